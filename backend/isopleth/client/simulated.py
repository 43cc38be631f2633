"""A simulated robot: an ordinary client of the telemetry route, with a simulated body."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np

from isopleth.client.link import FaultyLink
from isopleth.client.robot import Orders, Robot
from isopleth.simulation.faults import Faults, Mishap, MishapKind
from isopleth.simulation.hull import Hull
from isopleth.simulation.vehicle import Measurement, Target
from isopleth.space import Frame, Point, as_point

REPORT_PERIOD = 0.2  # real seconds

_SAG = 0.2  # of a full charge: a lead-acid battery's voltage under a heavy load
_FLAT = 0.05  # of a full charge, which is all that a failed battery has left
_WEED_RADIUS = 6.0  # metres
_GIVES_UP_AFTER = 40.0  # seconds stuck
_FILL_VALUE = -9999.0
_CAR_SPEED = 12.0  # metres a second


class SimulatedRobot:
    def __init__(
        self,
        url: str,
        token: str,
        vehicle: Hull,
        frame: Frame,
        *,
        faults: Faults | None = None,
        gauge_sag: float = 0.0,
        started: datetime | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        """`gauge_sag` is the share of a full charge by which the gauge reads low while the motor runs."""
        self.vehicle, self.frame = vehicle, frame
        self.faults = faults or Faults()
        self.sample_ids: list[str] = []
        vehicle.drain = self.faults.battery_drain
        self._gauge_sag = gauge_sag
        self._rng, self._sensor_rng = vehicle.rng.spawn(2)
        self._taken = 0  # since it was switched on
        self._zero = started or datetime.now(UTC) + timedelta(seconds=self.faults.clock_skew)
        self._zero -= timedelta(seconds=vehicle.seconds)
        self._link = FaultyLink(
            transport or httpx.HTTPTransport(), self.faults, self._rng, lambda: vehicle.seconds
        )
        self.client = Robot(url, token, spool=":memory:", transport=self._link)
        self._until: dict[MishapKind, float] = defaultdict(lambda: -math.inf)
        self._strikes: set[MishapKind] = set()  # at the next report, and only then
        self._bound_for: Point | None = None
        self._given_up: set[str] = set()
        self._awaits_orders = False  # its own are forgotten, or no longer safe
        self._fix = vehicle.fix()

    @property
    def clock(self) -> datetime:
        return self._time_at(self.vehicle.seconds)

    @property
    def is_carried(self) -> bool:
        return self._bound_for is not None

    @property
    def is_dead(self) -> bool:
        return self.faults.dies_after is not None and self.vehicle.seconds >= self.faults.dies_after

    @property
    def is_done(self) -> bool:
        orders = self.client.orders
        is_home = orders.mode == "return" and not orders.waypoints
        return self.is_dead or (orders.finished and is_home and not self.client.waiting)

    def suffer(self, mishap: Mishap) -> None:
        vehicle = self.vehicle
        match mishap.kind:
            case "lost-link":
                self._link.cut(mishap.seconds)
            case "lost-fix" | "sag" | "reboot":
                self._until[mishap.kind] = vehicle.seconds + mishap.seconds
                if mishap.kind == "reboot":
                    self._awaits_orders, self._taken = True, 0
            case "gps-jump" | "gauge-glitch":
                self._strikes.add(mishap.kind)
            case "flat-battery":
                vehicle.used = max(vehicle.used, (1 - _FLAT) * vehicle.range)
            case "clock-step":
                self._zero += timedelta(seconds=mishap.seconds)
            case "weed":
                vehicle.weed_ahead(_WEED_RADIUS, mishap.seconds)
            case "jammed-rudder":
                vehicle.jammed_until = vehicle.seconds + mishap.seconds
            case "carried":
                self._bound_for = (
                    self.frame.point_to_metres(mishap.position) if mishap.position else vehicle.home
                )

    def step(self, seconds: float) -> Orders:
        """Follow the orders for so many simulated seconds, then report."""
        if self.is_dead:
            return self.client.orders
        is_driving = False
        if self._bound_for:
            self._ride(self._bound_for, seconds)
        elif self._has("reboot") or self._has("lost-fix"):
            self.vehicle.drift(seconds)
        else:
            is_driving = self._drive(seconds)
        if not self._has("reboot"):
            self._report(is_driving)
        return self.client.orders

    def _has(self, kind: MishapKind) -> bool:
        return self.vehicle.seconds < self._until[kind]

    def _ride(self, goal: Point, seconds: float) -> None:
        here = np.array(self.vehicle.position)
        share = min(1.0, _CAR_SPEED * seconds / max(math.dist(here, goal), 1e-9))
        self.vehicle.put(as_point(here + share * (goal - here)), seconds)
        self._bound_for, self._awaits_orders = None if share == 1 else goal, True

    def _drive(self, seconds: float) -> bool:
        """Returns whether the motor is running."""
        waypoints = [
            w for w in self.client.orders.waypoints if not self._awaits_orders and w.id not in self._given_up
        ]
        places = self.frame.to_metres([waypoint.position for waypoint in waypoints]).tolist()
        targets = [Target(w.id, (x, y), w.sample) for w, (x, y) in zip(waypoints, places, strict=True)]
        reached, measured = self.vehicle.advance(seconds, targets)
        for sample in measured:
            self._record(sample)
        for waypoint in reached:
            self.client.reach(waypoint)
        ahead = targets[len(reached) :]
        if ahead and ahead[0].sample and self.vehicle.stuck_for >= _GIVES_UP_AFTER:
            self._give_up(ahead[0].id)
        return bool(ahead)

    def _record(self, sample: Measurement) -> None:
        self._taken += 1
        is_lost = self._sensor_rng.random() < self.faults.fill_values
        name = self.client.record(
            None if self.faults.omits_positions else self.frame.point_from_metres(sample.position),
            dict.fromkeys(sample.values, _FILL_VALUE) if is_lost else sample.values,
            waypoint=sample.waypoint,
            sensor_depth=sample.depth,
            time=self._time_at(sample.seconds),
            id=str(self._taken) if self.faults.counts_ids else None,
        )
        self.sample_ids.append(name)

    def _give_up(self, waypoint: str) -> None:
        match self.faults.gives_up:
            case "never":
                return
            case "says-skipped":
                self.client.skip(waypoint)
            case "says-reached":
                self.client.reach(waypoint)
            case "silently":
                self._given_up.add(waypoint)
        self.vehicle.stuck_for, self._awaits_orders = 0.0, True

    def _report(self, is_driving: bool) -> None:
        jump, glitch, bearing = self._rng.random(3)
        if has_fix := not self._has("lost-fix"):
            self._fix = self.vehicle.fix()
        x, y = self._fix
        if jump < self.faults.gps_jumps or "gps-jump" in self._strikes:
            x += self.faults.jump * math.cos(math.tau * bearing)
            y += self.faults.jump * math.sin(math.tau * bearing)
        # Gauges read in whole percent.
        battery = round(
            max(0.0, self.vehicle.battery - self._gauge_sag * is_driving - _SAG * self._has("sag")), 2
        )
        if glitch < self.faults.gauge_glitches or "gauge-glitch" in self._strikes:
            battery = 0.0
        self._strikes.clear()
        self.client.report(
            self.frame.point_from_metres((x, y)),
            battery=battery,
            time=self.clock,
            has_fix=has_fix,
        )
        self._awaits_orders &= not (self.client.connected and has_fix)

    def _time_at(self, seconds: float) -> datetime:
        return self._zero + timedelta(seconds=seconds)


def run_fleet(
    robots: Sequence[SimulatedRobot], time_multiplier: float, between_steps: Callable[[], None]
) -> None:
    """Run robots against the real clock, sped up, until their mission is over."""
    last = time.monotonic()
    while not all(robot.is_done for robot in robots):
        time.sleep(max(0.0, last + REPORT_PERIOD - time.monotonic()))
        elapsed, last = time.monotonic() - last, time.monotonic()
        between_steps()
        for robot in robots:
            # After a stall, or a laptop's sleep, the robots do not leap ahead.
            robot.step(min(elapsed, 3 * REPORT_PERIOD) * time_multiplier)
