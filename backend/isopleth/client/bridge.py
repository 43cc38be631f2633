"""Between an ArduPilot vehicle and the server.

Orders become a mission that the vehicle flies in AUTO. The bridge acts only while the vehicle is armed and in
AUTO, or in the holding mode that the bridge itself set. Any other mode is the pilot's or a failsafe's, and the
bridge then only reports, until the pilot selects AUTO again. It has no code that arms.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from isopleth.client.mavlink import Item, Link, VehicleError, mavlink
from isopleth.client.robot import Orders, Robot, Waypoint
from isopleth.errors import IsoplethError

log = logging.getLogger(__name__)

_MOST_ITEMS = 100  # uploaded at a time
_FRESH = 2.0  # seconds for which a position or a value counts as the present one
_HOLDING_MODES = ("LOITER", "POSHOLD", "HOLD")
_SURFACE_KINDS = (mavlink.MAV_TYPE_GROUND_ROVER, mavlink.MAV_TYPE_SURFACE_BOAT, mavlink.MAV_TYPE_SUBMARINE)


class Bridge:
    def __init__(
        self,
        link: Link,
        robot: Robot,
        sensors: Mapping[str, str],
        *,
        altitude: float | None = None,
        fence: bool = True,
        report_period: float = 1.0,
    ) -> None:
        """`sensors` maps the names of NAMED_VALUE_FLOAT messages to the mission's variables."""
        self._link, self._robot, self._vehicle = link, robot, link.state
        self._sensors, self._altitude, self._wants_fence, self._period = (
            dict(sensors),
            altitude,
            fence,
            report_period,
        )
        self._briefing: dict[str, Any] | None = None
        self._fence: Any = None
        self._flying: list[Waypoint] = []  # the vehicle's mission; item 0 is home, so these are 1 and up
        self._passed = 0
        self._is_holding = False  # in the holding mode, by the bridge's doing
        self._sampled_at: tuple[float, float] | None = None
        self._applied: int | None = None
        self._failure: Exception | None = None
        link.on_message = self._observe

    def run(self, stop: Callable[[], bool] = bool) -> None:
        """Talking to the server has its own thread, so that a slow link never delays the vehicle's messages."""
        done = threading.Event()
        reporter = threading.Thread(target=self._report, args=(done,), daemon=True)
        reporter.start()
        log.info("Waiting for the vehicle and the server.")
        try:
            while not stop():
                if self._failure:
                    raise self._failure
                self._link.listen(0.1)
                if self._briefing and self._vehicle.is_present(time.monotonic()):
                    try:
                        self._steer(self._briefing)
                    except VehicleError as error:
                        log.warning("The vehicle is not following: %s. Trying again.", error)
                        self._link.listen(1)
        finally:
            done.set()
            reporter.join()
            self._link.close()

    def _report(self, done: threading.Event) -> None:
        briefed_for: object = ()
        try:
            while not done.wait(self._period):
                vehicle = self._vehicle
                # A stale position is not reported, so that the operator sees a lost vehicle as lost.
                if vehicle.position and time.monotonic() - vehicle.position_at < 5:
                    self._robot.report(
                        vehicle.position, battery=vehicle.battery, following=self._applied or 0
                    )
                if (version := self._robot.orders.version) != briefed_for and (
                    briefing := self._robot.briefing()
                ):
                    self._briefing, briefed_for = briefing, version
        except Exception as error:
            self._failure = error

    def _check(self, briefing: dict[str, Any]) -> None:
        if briefing["crs"].upper() != "EPSG:4326":
            raise IsoplethError("The bridge needs a mission in longitude and latitude (EPSG:4326).")
        if self._vehicle.autopilot != mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            raise IsoplethError(
                "The bridge knows only ArduPilot's modes. For another autopilot, export a .plan file."
            )
        if self._vehicle.kind not in _SURFACE_KINDS and self._altitude is None:
            raise IsoplethError("This vehicle flies. Give the height of its waypoints with --altitude.")
        if unknown := set(self._sensors.values()) - set(briefing["variables"]):
            raise IsoplethError(
                f"The mission has no variable {min(unknown)!r}. It has: {', '.join(briefing['variables'])}."
            )

    def _observe(self) -> None:
        """After every message: note arrivals, and take samples."""
        if self._briefing is None:
            return
        while self._passed < min(self._vehicle.reached, len(self._flying)):
            waypoint = self._flying[self._passed]
            self._passed += 1
            if waypoint.sample:
                self._sample(self._briefing, waypoint)
            self._robot.reach(waypoint)
        spacing, here = self._briefing["sample_spacing"], self._vehicle.position
        if spacing and here and (self._sampled_at is None or _metres(here, self._sampled_at) >= spacing):
            self._sample(self._briefing, None)

    def _sample(self, briefing: dict[str, Any], waypoint: Waypoint | None) -> None:
        vehicle, now = self._vehicle, time.monotonic()
        sensors = self._sensors or {name[:10]: name for name in briefing["variables"]}
        values = {
            sensors[name]: value
            for name, (value, at) in vehicle.values.items()
            if name in sensors and now - at < _FRESH
        }
        if values and vehicle.position and now - vehicle.position_at < _FRESH:
            self._robot.record(vehicle.position, values, waypoint=waypoint)
            self._sampled_at = vehicle.position
        elif waypoint:
            log.warning("There was no fresh reading or position at waypoint %s.", waypoint.id)

    def _has_control(self) -> bool:
        vehicle, holding = self._vehicle, self._link.mode_number(*_HOLDING_MODES)
        self._is_holding &= vehicle.mode == holding and vehicle.is_armed
        return vehicle.is_armed and (self._is_holding or vehicle.mode == self._link.mode_number("AUTO"))

    def _steer(self, briefing: dict[str, Any]) -> None:
        self._check(briefing)
        if time.monotonic() - self._vehicle.position_at > 5:
            self._link.command(
                mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 250_000
            )
            self._link.listen(1)
        orders, has_control = self._robot.orders, self._has_control()
        ahead = self._flying[self._passed :]
        is_current = bool(ahead) and [w.id for w in ahead] == [w.id for w in orders.waypoints[: len(ahead)]]
        if has_control and not is_current:
            # An upload is not atomic, so the vehicle waits while its mission is replaced.
            self._switch(holding=True)
        if (
            self._wants_fence
            and briefing["fence"] != self._fence
            and orders.waypoints
            and (has_control or not self._vehicle.is_armed)
        ):
            self._upload_fence(briefing["fence"])
        if (
            orders.waypoints
            and not is_current
            and (self._has_control() or not self._vehicle.is_armed or not self._flying)
        ):
            self._upload_route(briefing, self._robot.orders)
        elif self._has_control():
            self._switch(holding=not orders.waypoints)
            self._applied = orders.version

    def _switch(self, *, holding: bool) -> None:
        vehicle = self._vehicle
        before, wanted = vehicle.mode, self._link.mode_number(*(_HOLDING_MODES if holding else ("AUTO",)))
        if before == wanted:
            return
        flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        try:
            self._link.command(
                mavlink.MAV_CMD_DO_SET_MODE, flags, wanted, unless=lambda: vehicle.mode != before
            )
            self._link.listen(3 * (vehicle.mode == before), lambda _: vehicle.mode != before)
        finally:
            self._is_holding = vehicle.mode == wanted if holding else vehicle.mode == before

    def _upload_route(self, briefing: dict[str, Any], orders: Orders) -> None:
        waypoints, height = list(orders.waypoints[:_MOST_ITEMS]), self._altitude or 0.0
        home = Item(mavlink.MAV_CMD_NAV_WAYPOINT, tuple(briefing["home"]))
        items = [
            replace(home, position=w.position, altitude=height, parameter=briefing["sample_time"] * w.sample)
            for w in waypoints
        ]
        self._flying, self._passed = [], 0
        if not waypoints:
            return
        self._link.upload([home, *items], mavlink.MAV_MISSION_TYPE_MISSION)
        self._link.command(mavlink.MAV_CMD_DO_SET_MISSION_CURRENT, 1)
        # Whatever was heard before this is about the old mission.
        self._vehicle.reached, self._flying = 0, waypoints
        log.info(
            "Uploaded %d waypoints.%s",
            len(waypoints),
            "" if self._has_control() else " Arm and select AUTO to begin.",
        )

    def _upload_fence(self, fence: dict[str, Any]) -> None:
        commands = (
            mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION,
            mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION,
        )
        items = [
            Item(commands[number > 0], (x, y), parameter=len(ring) - 1)
            for number, ring in enumerate(fence["coordinates"])
            for x, y in ring[:-1]
        ]
        try:
            self._link.upload(items, mavlink.MAV_MISSION_TYPE_FENCE)
        except VehicleError as error:
            raise VehicleError(
                f"{error}, for a fence of {len(items)} corners; simplify the area or pass --no-fence"
            ) from None
        self._fence = fence


def _metres(first: tuple[float, float], second: tuple[float, float]) -> float:
    east = ((first[0] - second[0] + 180) % 360 - 180) * math.cos(math.radians(first[1]))
    return 111_320 * math.hypot(east, first[1] - second[1])
