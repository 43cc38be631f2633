"""Puts the parts together, and runs them."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime

from isopleth.client.bridge import checks
from isopleth.client.bridge.briefing import Briefing
from isopleth.client.bridge.checks import Check
from isopleth.client.bridge.console import Console
from isopleth.client.bridge.fencing import Fencing
from isopleth.client.bridge.helm import STAY_PUT, Helm
from isopleth.client.bridge.link import Link, mavlink
from isopleth.client.bridge.navigator import Navigator
from isopleth.client.bridge.questions import Questions
from isopleth.client.bridge.sampler import Sampler
from isopleth.client.bridge.sensors import Sensors
from isopleth.client.bridge.serial_sensor import SerialSensor
from isopleth.client.bridge.stored import StoredList
from isopleth.client.bridge.uplink import Status, Uplink
from isopleth.client.bridge.vehicle import Vehicle
from isopleth.client.bridge.wire import Wire
from isopleth.client.robot import Robot, RobotError
from isopleth.errors import IsoplethError

log = logging.getLogger(__name__)

# All in seconds.
_TICK, _STATUS_PERIOD, _REPORT_PERIOD = 0.02, 0.25, 1.0
_LISTENING = 3.0, 10.0  # before the first check is printed: at least, and at most
_SERVER_SILENCE = 10.0
# A silent vehicle is reported as such for this long. Then the bridge falls silent too, so that the server comes
# to count the robot as lost, and gives its work to others.
_LAST_WORDS = 20.0
_PARTING = 8.0  # for the vehicle to confirm that it holds: about ten tries


class Bridge:
    """Drives one vehicle by the server's orders, and reports for it. It has no code that arms."""

    def __init__(
        self,
        wire: Wire,
        robot: Robot,
        sensors: Mapping[str, str],
        *,
        ports: Sequence[SerialSensor] = (),
        altitude: float | None = None,
        fence: bool = True,
        calendar: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        """`sensors` maps the names of sources to the mission's variables. `altitude` is in metres above home."""
        self._robot, self._ports, self._altitude, self._calendar = robot, ports, altitude, calendar
        self._link = link = Link(wire)
        self._vehicle = vehicle = Vehicle()
        self.uplink = Uplink(robot)
        self._questions = Questions(link, vehicle)
        self._mission = StoredList(link, mavlink.MAV_MISSION_TYPE_MISSION)
        self._mission.want(STAY_PUT)
        self._fencing = Fencing(link, vehicle) if fence else None
        self._lists = [self._mission, *([self._fencing.list] if self._fencing else [])]
        self._helm = Helm(link, vehicle, altitude or 0.0)
        self._sensors = Sensors(vehicle, sensors)
        self._sampler = Sampler(robot, self._sensors, calendar)
        self._navigator = Navigator(robot, vehicle, self._helm, self._sampler, self.uplink, self._fencing)
        self._console = Console()
        self._started_at: float | None = None
        self._met_at: float | None = None
        self._status_at = self._server_at = -math.inf
        self._is_ready = False  # a bridge that may yet refuse to start takes no control
        self._is_leaving = False

    def run(self, stop: Callable[[], bool] = bool) -> None:
        """Until `stop` says so, or something fails. However it ends, a vehicle under its control is held."""
        done = threading.Event()

        def report() -> None:
            while True:
                self.uplink.exchange()
                if done.wait(_REPORT_PERIOD):
                    return

        log.info("Waiting for the vehicle and the server.")
        with ThreadPoolExecutor(1) as pool:
            reporting = pool.submit(report)
            try:
                while not (stop() or reporting.done()):
                    self.tick(time.monotonic())
                    time.sleep(_TICK)
            finally:
                done.set()
                self._part()
        with suppress(RobotError):
            self.uplink.exchange()
        reporting.result()

    def tick(self, now: float) -> None:
        """Do all that is due, without waiting. `now` is in seconds, on any clock that never goes back."""
        vehicle, briefing = self._vehicle, self.uplink.briefing
        if self._started_at is None:
            self._started_at = self._server_at = now
        self._listen(now)
        if vehicle.is_present(now):
            self._require_suitable()
            self._met_at = now if self._met_at is None else self._met_at
            self._questions.tick(now)
            if briefing:
                self._sensors.require_known(briefing.variables)
                self._is_ready = True
                self._mission.tick(now)
                if self._fencing:
                    self._fencing.tick(briefing.fence, now)
        if briefing:
            self._navigator.tick(briefing, now)
            self._sampler.sample_under_way(briefing, now)
        if now - self._status_at >= _STATUS_PERIOD:
            self._status_at = now
            if self._robot.connected or (briefing and not self.uplink.status):
                self._server_at = now
            self._console.tell_server(now - self._server_at < _SERVER_SILENCE)
            if briefing:
                self._take_stock(briefing, now)

    def leave(self, now: float) -> bool:
        """In place of `tick`, on the way out. True once the vehicle holds, or is not the bridge's to hold."""
        self._is_leaving = True
        self._listen(now)
        if self._helm.has_control:
            self._helm.halt(now)
        if briefing := self.uplink.briefing:
            self._take_stock(briefing, now)
        return self._helm.is_halted or not self._helm.has_control

    def _part(self) -> None:
        deadline = time.monotonic() + _PARTING
        while not (is_safe := self.leave(time.monotonic())) and time.monotonic() < deadline:
            time.sleep(_TICK)
        if not is_safe:
            log.error(
                "The vehicle has not confirmed that it holds. It will stop at its waypoint: take it over."
            )
        elif self._helm.has_control:
            log.info("The vehicle holds in %s.", self._vehicle.mode_name)

    def _listen(self, now: float) -> None:
        for message in self._link.receive(now):
            boots = self._vehicle.boots
            self._vehicle.take(message, now)
            self._questions.take(message)
            if self._is_ready:
                self._helm.take(message, now)
            self._sensors.take(message, now)
            for stored in self._lists:
                if boots != self._vehicle.boots:
                    stored.forget()
                stored.take(message, now)
        for port in self._ports:
            port.tick(self._sensors, now)

    def _require_suitable(self) -> None:
        family = self._vehicle.family
        if self._vehicle.autopilot != mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            raise IsoplethError(
                "The bridge knows only ArduPilot's modes. For another autopilot, export a .plan file."
            )
        if family is None:
            raise IsoplethError(
                f"The bridge needs a vehicle that can stop at a point, and MAV_TYPE {self._vehicle.kind} is not "
                "one. Export a .plan file for it."
            )
        if family.flies and self._altitude is None:
            raise IsoplethError("This vehicle flies. Give the height of its waypoints with --altitude.")

    def _take_stock(self, briefing: Briefing, now: float) -> None:
        vehicle, started_at = self._vehicle, self._started_at or 0.0
        is_present = vehicle.is_present(now)
        lines = self._checks(briefing, now)
        waited = now - (started_at if self._met_at is None else self._met_at)
        is_informed = self._questions.is_answered and all(stored.is_current for stored in self._lists)
        has_listened = waited >= _LISTENING[0 if is_informed else 1]
        problems = self._problems(briefing, now) if has_listened or self._met_at is not None else []
        if has_listened and not self._is_leaving:
            if is_present:
                self._console.tell_sensors(self._sensors, briefing.variables)
            self._console.tell_checks(lines, now)
            self._console.tell_problems(problems)

        is_silent = now - max(vehicle.heard_at, started_at) > _LAST_WORDS and not self._robot.waiting
        if is_silent or not (has_listened or vehicle.fix.position):
            self.uplink.status = None
            return
        self.uplink.status = Status(
            at=now,
            time=self._calendar(),
            position=vehicle.fix.here(now) or vehicle.fix.position or briefing.home,
            has_fix=not vehicle.fix.trouble(now),
            battery=vehicle.battery(now),
            version=self._navigator.version,
            vehicle={
                "mode": vehicle.mode_name if is_present else "",
                "armed": vehicle.is_armed if is_present else None,
                "following": self._is_following(now),
                "problems": problems,
                "checks": [vars(line) for line in lines],
            },
        )

    def _is_following(self, now: float) -> bool:
        vehicle, helm = self._vehicle, self._helm
        if not vehicle.is_present(now):
            return False
        if not vehicle.is_armed:
            return not self._robot.orders.waypoints
        return helm.has_control and not (helm.is_unheeded(now) or self._is_leaving)

    def _checks(self, briefing: Briefing, now: float) -> list[Check]:
        vehicle = self._vehicle
        lines: list[Check | None] = [checks.link(vehicle, self._link.wire.name, self._mission, now)]
        if vehicle.is_present(now):
            lines += [
                checks.untried(vehicle),
                checks.fix(vehicle, now),
                checks.fence(vehicle, self._fencing, briefing),
                checks.failsafes(vehicle),
                checks.home(vehicle, briefing),
                checks.battery(vehicle, now),
                checks.arming(vehicle, now),
                *(checks.reading(self._sensors, variable, now) for variable in briefing.variables),
            ]
        return [line for line in lines if line]

    def _problems(self, briefing: Briefing, now: float) -> list[str]:
        """These raise an alert, so each keeps its words for as long as it lasts."""
        vehicle, fencing = self._vehicle, self._fencing
        if self._is_leaving:
            return ["The bridge has been stopped."] if vehicle.is_armed else []
        if not vehicle.is_present(now):
            return ["The bridge does not hear the vehicle."]
        problems = [f"The autopilot says: {text}." for text in vehicle.warnings(now)]
        if vehicle.is_in_failsafe:
            problems.append("A failsafe is active.")
        if fencing and fencing.list.refusal:
            problems.append("The vehicle has refused the fence, and drives without it.")
        if self._helm.is_unheeded(now):
            problems.append("The vehicle does not take the bridge's commands.")
        if vehicle.is_armed and vehicle.is_outside_fence:
            problems.append("The vehicle is outside its fence.")
        if self._helm.is_driving:
            sources = {variable: self._sensors.feed(variable) for variable in briefing.variables}
            for variable, source in sources.items():
                # A variable with no source may be another robot's to read, but not if all are like that.
                if not (source.is_live(now) if source else any(sources.values())):
                    problems.append(f"There is no good reading of {variable}.")
        return problems
