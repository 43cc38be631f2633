"""A robot's body: it drives straight at a constant speed, takes time to sample, and runs out of range."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from isopleth.space import Floats, Point, as_point


@dataclass(frozen=True)
class Target:
    id: str
    position: Point
    sample: bool


@dataclass(frozen=True)
class Measurement:
    seconds: float
    position: Point  # where the robot believes it was
    values: dict[str, float]
    waypoint: str | None


@dataclass
class Vehicle:
    """Has no clock of its own: time passes when `advance` is called. Noises are standard deviations."""

    position: Point
    speed: float
    range: float
    fields: Mapping[str, Callable[[Point], Floats]]
    rng: np.random.Generator
    sample_time: float = 0.0
    sample_spacing: float | None = None
    sensor_noise: Mapping[str, float] = field(default_factory=dict)
    position_noise: float = 0.0
    turn_cost: float = 0.0  # range used per right angle
    drain: float = 1.0  # range used per metre; above 1 for a failing battery
    used: float = 0.0
    travelled: float = 0.0
    seconds: float = 0.0
    _heading: complex = 0j
    _since_sample: float = 0.0
    _sampling: tuple[str, float] = ("", 0.0)  # the waypoint, and seconds spent at it

    @property
    def battery(self) -> float:
        return max(0.0, 1 - self.used / self.range)

    def fix(self) -> Point:
        """The position as the robot's receiver gives it."""
        return as_point(self.rng.normal(self.position, self.position_noise))

    def seconds_to(self, target: Target) -> float:
        """Until the target is reached and sampled, if the battery lasts."""
        spent = self._sampling[1] if self._sampling[0] == target.id else 0.0
        return (
            math.dist(self.position, target.position) / self.speed
            + (self.sample_time - spent) * target.sample
        )

    def is_stranded(self, target: Target) -> bool:
        return self.range - self.used <= 1e-9 < math.dist(self.position, target.position)

    def advance(self, seconds: float, targets: Sequence[Target]) -> tuple[list[str], list[Measurement]]:
        """Follow the targets for so long. Returns the ids of those reached, and what was measured."""
        end = self.seconds + seconds
        reached: list[str] = []
        measured: list[Measurement] = []
        for target in targets:
            if not self._drive(target.position, end, measured):
                break
            if target.sample:
                if not self._dwell(target.id, end):
                    break
                measured.append(self._measure(target.id))
            reached.append(target.id)
        self.seconds = end
        return reached, measured

    def _drive(self, goal: Point, end: float, measured: list[Measurement]) -> bool:
        while (remaining := math.dist(self.position, goal)) > 1e-9:
            possible = min(
                (end - self.seconds) * self.speed, (self.range * (1 + 1e-9) - self.used) / self.drain
            )
            if possible <= 1e-9:
                return False
            until_sample = (self.sample_spacing or math.inf) - self._since_sample
            step = min(remaining, possible, until_sample)
            (x, y), share = self.position, step / remaining
            self.position = goal if share == 1 else (x + share * (goal[0] - x), y + share * (goal[1] - y))
            heading = complex(goal[0] - x, goal[1] - y)
            if self._heading:
                self.used += self.turn_cost * abs(cmath.phase(heading / self._heading)) / (math.pi / 2)
            self._heading = heading
            self.used += step * self.drain
            self.travelled += step
            self._since_sample += step
            self.seconds += step / self.speed
            if step == until_sample:
                measured.append(self._measure(None))
        return True

    def _dwell(self, waypoint: str, end: float) -> bool:
        spent = self._sampling[1] if self._sampling[0] == waypoint else 0.0
        wait = min(self.sample_time - spent, max(0.0, end - self.seconds))
        self.seconds += wait
        self._sampling = waypoint, spent + wait
        return spent + wait >= self.sample_time - 1e-9

    def _measure(self, waypoint: str | None) -> Measurement:
        self._since_sample = 0.0
        values = {
            name: float(self.rng.normal(read(self.position)[0], self.sensor_noise.get(name, 0.0)))
            for name, read in self.fields.items()
        }
        return Measurement(self.seconds, self.fix(), values, waypoint)
