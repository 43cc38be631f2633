"""Turns readings into samples. A sample always has the position and the time at which it was read."""

import logging
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta

from isopleth.client.bridge import earth
from isopleth.client.bridge.briefing import Briefing
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.sensors import Reading, Sensors
from isopleth.client.robot import Robot, Waypoint

log = logging.getLogger(__name__)

_TOGETHER = 1.0  # metres within which readings of different variables make one sample
_APPROACH = 2.0  # seconds before arriving from which a reading will do, if the stop has no time to settle
_ON_STATION = 2.0  # metres that a waiting boat may drift from where it stopped: the default LOIT_RADIUS


class Sampler:
    def __init__(self, robot: Robot, sensors: Sensors, calendar: Callable[[], datetime]) -> None:
        self._robot, self._sensors, self._calendar = robot, sensors, calendar
        self._recorded: dict[str, Reading] = {}

    def sample_under_way(self, briefing: Briefing, now: float) -> None:
        """Record each variable once in every `sample_spacing` metres, or as often as its sensor allows."""
        if not briefing.sample_spacing:
            return
        new = {
            variable: reading
            for variable, reading in self._placed(briefing).items()
            if reading is not self._recorded.get(variable)
        }
        for variable, reading in new.items():
            last = self._recorded.get(variable)
            if last is None or (last is not reading and _apart(last, reading) >= briefing.sample_spacing):
                beside = {name: other for name, other in new.items() if _apart(other, reading) <= _TOGETHER}
                self._record(beside, None, now)

    def finish_stop(
        self, briefing: Briefing, stop: Waypoint, radius: float, arrived_at: float, now: float
    ) -> bool:
        """Whether the vehicle may leave a stop: it has read within `radius` metres, or has waited long enough."""
        settled_at = arrived_at + briefing.sample_time
        if now < settled_at:
            return False
        readings = {
            variable: reading
            for variable, reading in self._placed(briefing).items()
            if reading.at >= (settled_at if briefing.sample_time else arrived_at - _APPROACH)
            and reading is not self._recorded.get(variable)
            and earth.metres(_place(reading), stop.position) <= radius + _ON_STATION
        }
        missing = [variable for variable in briefing.variables if variable not in readings]
        # A variable that this vehicle has never measured may be another robot's to read.
        awaited = [v for v in missing if self._is_live(v, now)] if readings else missing
        if any(now - settled_at < self._sensors.patience(variable) for variable in awaited):
            return False
        if readings:
            self._record(readings, stop, now)
            self._robot.reach(stop)
        else:
            log.warning("There was no reading at waypoint %s, so it is reported as skipped.", stop.id)
            self._robot.skip(stop)
        return True

    def _is_live(self, variable: str, now: float) -> bool:
        source = self._sensors.feed(variable)
        return source is not None and source.is_live(now)

    def _placed(self, briefing: Briefing) -> dict[str, Reading]:
        sources = {variable: self._sensors.feed(variable) for variable in briefing.variables}
        return {
            variable: source.reading
            for variable, source in sources.items()
            if source and source.reading and source.reading.position
        }

    def _record(self, readings: Mapping[str, Reading], stop: Waypoint | None, now: float) -> None:
        """One sample for each place. The first variable's stands for the stop."""
        left = dict(readings)
        while left:
            first = next(iter(left.values()))
            group = {name: left.pop(name) for name in list(left) if _apart(left[name], first) <= _TOGETHER}
            self._robot.record(
                _place(first),
                {name: reading.value for name, reading in group.items()},
                waypoint=stop,
                time=self._calendar() - timedelta(seconds=now - first.at),
            )
            stop = None
        self._recorded |= readings


def _place(reading: Reading) -> Position:
    assert reading.position is not None
    return reading.position


def _apart(first: Reading, second: Reading) -> float:
    return earth.metres(_place(first), _place(second))
