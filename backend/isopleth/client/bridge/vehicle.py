"""What the vehicle's messages so far say about it."""

import logging
import math
import re
from dataclasses import dataclass

from pymavlink import mavutil

from isopleth.client.bridge import earth
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.fix import Fix
from isopleth.client.bridge.link import Message, mavlink

log = logging.getLogger(__name__)

LOST_AFTER = 5.0  # seconds: five heartbeats missed
_BATTERY_AGE = 10.0
_WARNING_SECONDS = 30.0  # for which a warning stands. ArduPilot repeats its refusals to arm at this pace.
_REBOOT_STEP = 3000  # milliseconds by which the vehicle's clock must go back; less is a late message
_TROUBLE = re.compile(r"failsafe|breach|crash|battery.* is (low|critical)", re.IGNORECASE)
_ALL_CLEAR = re.compile(r"cleared|continuing", re.IGNORECASE)


@dataclass(frozen=True)
class Family:
    """Vehicles that share their modes."""

    holding_mode: str
    blind_mode: str  # the one to wait in without a position
    flies: bool = False
    floats: bool = False  # so that a range downwards is a depth


ROVER = Family("LOITER", "HOLD", floats=True)
# A copter's LOITER and POSHOLD climb and sink with the throttle stick. BRAKE takes no notice of the sticks.
_COPTER = Family("BRAKE", "BRAKE", flies=True)
_SUBMARINE = Family("POSHOLD", "POSHOLD")


class Vehicle:
    def __init__(self) -> None:
        self.fix = Fix()
        self.kind = self.autopilot = self.mode = 0
        self.is_armed = self.is_in_failsafe = self.is_outside_fence = self.refuses_arming = False
        self.heard_at = -math.inf  # its last heartbeat
        self.boots = 0  # times that it has restarted
        self.version = ""
        self.home: Position | None = None
        self.volts: float | None = None
        self.parameters: dict[str, float] = {}
        self._modes: dict[str, int] = {}
        self._uptime = 0
        self._charge: tuple[float, float] | None = None
        self._warnings: dict[str, float] = {}

    @property
    def family(self) -> Family | None:
        """None for a vehicle that cannot stop at a point, such as an aeroplane."""
        if self.kind in (mavlink.MAV_TYPE_GROUND_ROVER, mavlink.MAV_TYPE_SURFACE_BOAT):
            return ROVER
        if self.kind == mavlink.MAV_TYPE_SUBMARINE:
            return _SUBMARINE
        return _COPTER if "BRAKE" in self._modes else None

    @property
    def mode_name(self) -> str:
        return next((name for name, mode in self._modes.items() if mode == self.mode), f"mode {self.mode}")

    def mode_number(self, name: str) -> int:
        """Modes are numbered differently in each family."""
        return self._modes[name]

    def is_present(self, now: float) -> bool:
        """Whether its heartbeat is being heard."""
        return now - self.heard_at < LOST_AFTER

    def battery(self, now: float) -> float | None:
        """Share of a full charge, if it has said so lately."""
        return self._charge[0] if self._charge and now - self._charge[1] < _BATTERY_AGE else None

    def warnings(self, now: float, *, on_arming: bool = False) -> list[str]:
        """What it has lately said of failsafes, or else of why it will not arm."""
        self._warnings = {text: at for text, at in self._warnings.items() if now - at < _WARNING_SECONDS}
        return [text for text in self._warnings if _is_on_arming(text) == on_arming]

    def take(self, message: Message, now: float) -> None:
        """Note a message."""
        match message.get_type():
            case "HEARTBEAT":
                self._take_heartbeat(message, now)
            case "GLOBAL_POSITION_INT":
                if message.time_boot_ms < self._uptime - _REBOOT_STEP:
                    log.warning("The autopilot has restarted.")
                    self.boots, self.home, self.parameters = self.boots + 1, None, {}
                self._uptime = message.time_boot_ms
            case "SYS_STATUS":
                failing = message.onboard_control_sensors_present & ~message.onboard_control_sensors_health
                self.is_outside_fence = bool(failing & mavlink.MAV_SYS_STATUS_GEOFENCE)
                failing &= message.onboard_control_sensors_enabled
                self.refuses_arming = bool(failing & mavlink.MAV_SYS_STATUS_PREARM_CHECK)
                self.volts = message.voltage_battery / 1000 if 0 < message.voltage_battery < 65_535 else None
                self._take_charge(message, now)
            case "BATTERY_STATUS" if message.id == 0:
                self._take_charge(message, now)
            case "HOME_POSITION":
                self.home = earth.from_mavlink(message.latitude, message.longitude)
            case "PARAM_VALUE":
                self.parameters[message.param_id] = message.param_value
            case "AUTOPILOT_VERSION":
                self.version = ".".join(map(str, message.flight_sw_version.to_bytes(4)[:3]))
            case "STATUSTEXT":
                self._take_text(message.text, message.severity, now)
        self.fix.take(message, now)

    def _take_heartbeat(self, message: Message, now: float) -> None:
        if message.type != self.kind:
            self._modes = mavutil.mode_mapping_byname(message.type) or {}
        self.kind, self.autopilot, self.mode = message.type, message.autopilot, message.custom_mode
        self.is_armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self.is_in_failsafe = message.system_status in (
            mavlink.MAV_STATE_CRITICAL,
            mavlink.MAV_STATE_EMERGENCY,
        )
        self.heard_at = now

    def _take_charge(self, message: Message, now: float) -> None:
        if message.battery_remaining >= 0:
            self._charge = message.battery_remaining / 100, now

    def _take_text(self, text: str, severity: int, now: float) -> None:
        is_warning = severity <= mavlink.MAV_SEVERITY_WARNING
        if is_warning and text not in self._warnings:
            log.warning("The autopilot says: %s", text)
        if _ALL_CLEAR.search(text):
            subject = text.split()[0]
            self._warnings = {said: at for said, at in self._warnings.items() if not said.startswith(subject)}
        elif _is_on_arming(text) or (is_warning and _TROUBLE.search(text)):
            self._warnings[text] = now


def _is_on_arming(text: str) -> bool:
    return text.startswith(("PreArm", "Arm:"))
