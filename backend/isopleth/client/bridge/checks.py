"""The check before launch. Each line says what was found and, if that will not do, what to do about it."""

from dataclasses import dataclass

from isopleth.client.bridge import earth
from isopleth.client.bridge.briefing import Briefing
from isopleth.client.bridge.fencing import Fencing
from isopleth.client.bridge.questions import FAILSAFES
from isopleth.client.bridge.sensors import Sensors
from isopleth.client.bridge.stored import StoredList
from isopleth.client.bridge.vehicle import ROVER, Vehicle

_LOW_BATTERY = 0.3
_SAME_HOME = 30.0  # metres: about the length of a jetty
_CIRCLE, _POLYGON = 2, 4  # bits of FENCE_TYPE
# Rover's actions, in FS_ACTION, FENCE_ACTION and BATT_FS_*_ACT. RTL drives straight home over whatever is in the
# way, and the plain SmartRTL falls back on it.
_NOTHING, _OVER_LAND = 0, (1, 3)
_EKF_HOLD = 1
_UNREAD = "Wait a few seconds. If it stays so, the link carries nothing to the vehicle."


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    text: str
    remedy: str = ""


def _verdict(name: str, found: str, faults: list[tuple[str, str]]) -> Check:
    """`faults` are pairs of a sentence and its remedy."""
    text = " ".join([*(fault for fault, _ in faults), found]).strip()
    return Check(name, not faults, text, " ".join(dict.fromkeys(remedy for _, remedy in faults)))


def link(vehicle: Vehicle, address: str, mission: StoredList, now: float) -> Check:
    """Both ways: the vehicle is heard, and has taken the mission that lets a pilot select AUTO."""
    if not vehicle.is_present(now):
        remedy = "Check the vehicle's power, the radio or cable, the address and --baud."
        return Check("Link", False, f"No heartbeat on {address}.", remedy)
    found = " ".join(filter(None, ["ArduPilot", vehicle.version, f"on {address}."]))
    if not mission.is_current:
        return Check("Link", False, f"{found} It has not taken the bridge's mission.", _UNREAD)
    return Check("Link", True, found)


def fix(vehicle: Vehicle, now: float) -> Check:
    """The GPS and the EKF."""
    if trouble := vehicle.fix.trouble(now):
        return Check(
            "Fix", False, trouble, "Give the antenna a clear sky, and keep the vehicle still a minute."
        )
    satellites = vehicle.fix.satellites
    return Check("Fix", True, f"Good, with {satellites} satellites." if satellites else "Good.")


def fence(vehicle: Vehicle, fencing: Fencing | None, briefing: Briefing) -> Check:
    """It is on the vehicle, switched on, round the vehicle, and does no harm when it acts."""
    if fencing is None:
        remedy = "Leave out --no-fence, or load a fence of your own."
        return Check("Fence", False, "The bridge was told to send none.", remedy)
    settings, faults, found = vehicle.parameters, [], ""
    if fencing.list.refusal:
        remedy = "Close any ground station's upload, and use MAVLink 2 (SERIALn_PROTOCOL 2)."
        if "NO_SPACE" in fencing.list.refusal:
            remedy = "Simplify the area or remove a zone, or pass --no-fence."
        faults.append((f"The vehicle refused it: {fencing.list.refusal}.", remedy))
    elif fencing.list.is_current and not fencing.is_put_off:
        found = f"{len(fencing.list.stored)} corners are on the vehicle."
    elif not fencing.is_put_off:
        faults.append(("It is being sent.", "Wait for it."))
    here = vehicle.fix.position
    if fencing.is_put_off or vehicle.is_outside_fence or (here and not briefing.fence.holds([here])):
        faults.append(("The vehicle is outside it.", "Bring the vehicle into the survey area."))
    if "FENCE_ENABLE" not in settings:
        faults.append(("FENCE_ENABLE has not been read.", _UNREAD))
    elif not settings["FENCE_ENABLE"]:
        faults.append(("It is switched off.", "Set FENCE_ENABLE to 1."))
    kinds = int(settings.get("FENCE_TYPE", _POLYGON))
    if not kinds & _POLYGON:
        faults.append(("FENCE_TYPE leaves out polygons.", "Set FENCE_TYPE to 4."))
    reach = max(earth.metres(briefing.home, corner) for corner in briefing.fence.rings[0])
    if kinds & _CIRCLE and (radius := settings.get("FENCE_RADIUS", reach)) < reach:
        faults.append((f"A circle of {radius:g} m cuts the area short.", "Set FENCE_TYPE to 4."))
    if vehicle.family is ROVER and (action := settings.get("FENCE_ACTION")) in (_NOTHING, *_OVER_LAND):
        harm = "does nothing" if action == _NOTHING else "may send it home over land"
        faults.append((f"A breach {harm}.", "Set FENCE_ACTION to 2 (Hold)."))
    if fencing.margin >= briefing.fence_room:
        fault = f"Routes may pass {briefing.fence_room:g} m from it, within FENCE_MARGIN, and stick there."
        faults.append((fault, "Use a FENCE_MARGIN of 2 and a clearance of at least 3 m."))
    return _verdict("Fence", found, faults)


def failsafes(vehicle: Vehicle) -> Check:
    """Something stops the vehicle when it loses its pilot or its position, and nothing sends it over land."""
    settings, faults = vehicle.parameters, []
    known = [name for name in ("FS_ACTION", *FAILSAFES) if name in settings]
    if not known:
        return Check("Failsafes", False, "They have not been read.", _UNREAD)
    if not (settings.get("FS_THR_ENABLE") or settings.get("FS_GCS_ENABLE")):
        faults.append(("Nothing acts on a lost link.", "Set FS_THR_ENABLE or FS_GCS_ENABLE to 1."))
    if vehicle.family is ROVER:
        if settings.get("FS_ACTION") == _NOTHING:
            faults.append(("A failsafe does nothing.", "Set FS_ACTION to 2 (Hold)."))
        for name in ("FS_ACTION", "BATT_FS_LOW_ACT", "BATT_FS_CRT_ACT"):
            if settings.get(name) in _OVER_LAND:
                faults.append(("RTL goes home over land.", f"Set {name} to 2 (Hold)."))
        if settings.get("FS_EKF_ACTION", _EKF_HOLD) != _EKF_HOLD:
            faults.append(("It drives on without a position.", "Set FS_EKF_ACTION to 1 (Hold)."))
    found = ", ".join(f"{name} {settings[name]:g}" for name in known)
    return _verdict("Failsafes", f"{found}.", list(dict.fromkeys(faults)))


def home(vehicle: Vehicle, briefing: Briefing) -> Check:
    """Return goes to the mission's home, and the autopilot's own RTL to where it was last armed."""
    if vehicle.home is None:
        return Check("Home", False, "The autopilot has no home yet.", "Wait for a fix.")
    apart = earth.metres(vehicle.home, briefing.home)
    text = f"The autopilot's is {apart:,.0f} m from the mission's."
    if apart > _SAME_HOME:
        return Check("Home", False, text, "Move the robot's home to where you launch, or arm it at its home.")
    return Check("Home", True, text)


def battery(vehicle: Vehicle, now: float) -> Check:
    """Its charge is known, and enough to be worth setting out on."""
    if (charge := vehicle.battery(now)) is None:
        return Check("Battery", False, "Its charge is not reported.", "Set BATT_MONITOR and BATT_CAPACITY.")
    text = f"{charge:.0%}" + (f", {vehicle.volts:.1f} V." if vehicle.volts else ".")
    if charge < _LOW_BATTERY:
        return Check("Battery", False, text, "Charge or change the battery.")
    return Check("Battery", True, text)


def arming(vehicle: Vehicle, now: float) -> Check:
    """The autopilot's own checks."""
    if vehicle.is_armed or not vehicle.refuses_arming:
        return Check("Arming", True, "Armed." if vehicle.is_armed else "The autopilot would arm.")
    reasons = "; ".join(vehicle.warnings(now, on_arming=True)) or "The autopilot's own checks fail"
    return Check(
        "Arming", False, f"{reasons}.", "Put right what the autopilot names. It repeats it every 30 s."
    )


def reading(sensors: Sensors, variable: str, now: float) -> Check:
    """A variable has a source, which gives good values."""
    if (source := sensors.feed(variable)) is None:
        remedy = f"Name its source with --sensor NAME={variable}, or its port with --serial."
        if variable.casefold() == "depth":
            remedy = (
                f"For a sounder on the autopilot, set RNGFND1_TYPE, and RNGFND1_ORIENT to 25. Else: {remedy}"
            )
        offer = ", ".join(sensors.sources) or "nothing"
        return Check(variable, False, f"Nothing feeds it. On offer: {offer}.", remedy)
    if source.fault:
        remedy = "Put the sensor in the water. For a sounder, check RNGFND1_MIN_CM and RNGFND1_MAX_CM."
        return Check(variable, False, f"{source}.", remedy)
    if not source.is_live(now):
        return Check(variable, False, f"{source.name} has gone silent.", "Check its power and its cable.")
    return Check(variable, True, f"{source}.")


def untried(vehicle: Vehicle) -> Check | None:
    """For any vehicle but a boat or a rover."""
    if vehicle.family is None or vehicle.family is ROVER:
        return None
    if vehicle.family.flies:
        text = "Aircraft are untried with the bridge, even in a simulator. It neither takes off nor lands."
        return Check(
            "Vehicle", False, text, "Take off by hand, then select AUTO. Keep a pilot at the sticks."
        )
    text = "Submarines are untried with the bridge, even in a simulator."
    return Check("Vehicle", False, text, "Keep a pilot at the controls.")
