"""A simulated robot: an ordinary client of the telemetry route, with a simulated body."""

import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np

from isopleth.client.link import FaultyLink
from isopleth.client.robot import Orders, Robot
from isopleth.simulation.faults import Faults
from isopleth.simulation.vehicle import Target, Vehicle
from isopleth.space import Frame

REPORT_PERIOD = 0.2


class SimulatedRobot:
    def __init__(
        self,
        url: str,
        token: str,
        vehicle: Vehicle,
        frame: Frame,
        *,
        faults: Faults | None = None,
        started: datetime | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self.vehicle, self.frame = vehicle, frame
        self.faults = faults or Faults()
        self.sample_ids: list[str] = []
        vehicle.drain = self.faults.battery_drain
        self._rng = vehicle.rng.spawn(1)[0]
        self._zero = started or datetime.now(UTC) + timedelta(seconds=self.faults.clock_skew)
        self._zero -= timedelta(seconds=vehicle.seconds)
        link = FaultyLink(transport or httpx.HTTPTransport(), self.faults, self._rng, lambda: vehicle.seconds)
        self.client = Robot(url, token, spool=":memory:", transport=link)

    @property
    def is_dead(self) -> bool:
        return self.faults.dies_after is not None and self.vehicle.seconds >= self.faults.dies_after

    @property
    def is_done(self) -> bool:
        orders = self.client.orders
        return self.is_dead or (orders.finished and not orders.waypoints and not self.client.waiting)

    def step(self, seconds: float) -> Orders:
        """Follow the orders for so many simulated seconds, then report."""
        if self.is_dead:
            return self.client.orders
        waypoints = self.client.orders.waypoints
        places = self.frame.to_metres([waypoint.position for waypoint in waypoints]).tolist()
        targets = [Target(w.id, (x, y), w.sample) for w, (x, y) in zip(waypoints, places, strict=True)]
        reached, measured = self.vehicle.advance(seconds, targets)
        for sample in measured:
            position = self.frame.point_from_metres(sample.position)
            moment = self._clock(sample.seconds)
            self.sample_ids.append(
                self.client.record(position, sample.values, waypoint=sample.waypoint, time=moment)
            )
        for waypoint in reached:
            self.client.reach(waypoint)

        fix = np.array(self.vehicle.fix())
        if self._rng.random() < self.faults.gps_jumps:
            turn = self._rng.uniform(0, 2 * np.pi)
            fix += self.faults.jump * np.array([np.cos(turn), np.sin(turn)])
        moment = self._clock(self.vehicle.seconds)
        return self.client.report(
            self.frame.point_from_metres(fix), battery=self.vehicle.battery, time=moment
        )

    def _clock(self, seconds: float) -> datetime:
        return self._zero + timedelta(seconds=seconds)


def run_fleet(
    robots: Sequence[SimulatedRobot], time_multiplier: float, stop: Callable[[], bool] = bool
) -> None:
    """Run robots against the real clock, sped up, until their mission is over or `stop` says so."""
    last = time.monotonic()
    while not stop() and not all(robot.is_done for robot in robots):
        time.sleep(max(0.0, last + REPORT_PERIOD - time.monotonic()))
        elapsed, last = time.monotonic() - last, time.monotonic()
        for robot in robots:
            # After a stall, or a laptop's sleep, the robots do not leap ahead.
            robot.step(min(elapsed, 3 * REPORT_PERIOD) * time_multiplier)
