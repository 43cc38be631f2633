"""A robot's body: it drives straight at a constant speed, takes time to sample, and runs out of range."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from isopleth.planning.profiler import Profiler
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
    depth: float | None = None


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
    stretch: Callable[[Point, Point], float] | None = None  # what a current does to a leg's time and range
    track: list[tuple[float, float, float]] = field(
        default_factory=list
    )  # seconds, x and y; kept once `mark` is called
    profiler: Profiler | None = None
    stop_cost: float = 0.0  # range used per sample at a stop
    depth: float = 0.0  # of its sensors
    used: float = 0.0
    travelled: float = 0.0
    seconds: float = 0.0
    _heading: complex = 0j
    _since_sample: float = 0.0
    _stretched: tuple[Point | None, float] = (None, 1.0)  # the goal of the present leg, and its stretch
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
            math.dist(self.position, target.position) * self._stretch_to(target.position) / self.speed
            + (self.sample_time - spent) * target.sample
        )

    def mark(self) -> None:
        """Add the present to the track. An entry that lies on the even way between its neighbours is dropped."""
        now, track = (self.seconds, *self.position), self.track
        if len(track) > 1 and now[0] > track[-2][0]:
            share = (track[-1][0] - track[-2][0]) / (now[0] - track[-2][0])
            if all(
                abs(a + share * (c - a) - b) < 1e-5 for a, b, c in zip(track[-2], track[-1], now, strict=True)
            ):
                track.pop()
        if not track or now[0] > track[-1][0]:
            track.append(now)

    def _stretch_to(self, goal: Point) -> float:
        if self.stretch and self._stretched[0] != goal:
            self._stretched = goal, self.stretch(self.position, goal)
        return self._stretched[1]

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
            if self.track:
                self.mark()
            if target.sample:
                if not self._dwell(target.id, end):
                    break
                measured += self._measure(target.id)
            reached.append(target.id)
        self.seconds = end
        if self.track:
            self.mark()
        return reached, measured

    def _drive(self, goal: Point, end: float, measured: list[Measurement]) -> bool:
        stretch = self._stretch_to(goal)
        while (remaining := math.dist(self.position, goal)) > 1e-9:
            possible = (
                min((end - self.seconds) * self.speed, (self.range * (1 + 1e-9) - self.used) / self.drain)
                / stretch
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
            self.used += step * stretch * self.drain
            self.travelled += step
            self._since_sample += step
            self.seconds += step * stretch / self.speed
            if step == until_sample:
                measured += self._measure(None)
        return True

    def _dwell(self, waypoint: str, end: float) -> bool:
        spent = self._sampling[1] if self._sampling[0] == waypoint else 0.0
        wait = min(self.sample_time - spent, max(0.0, end - self.seconds))
        self.seconds += wait
        self._sampling = waypoint, spent + wait
        return spent + wait >= self.sample_time - 1e-9

    def _measure(self, waypoint: str | None) -> list[Measurement]:
        self._since_sample, is_stop, measured = 0.0, waypoint is not None, []
        self.used += self.stop_cost * is_stop
        for depth in self.profiler.depths(self.seconds, is_stop=is_stop) if self.profiler else [None]:
            self.depth = depth or 0.0
            values = {
                name: float(self.rng.normal(read(self.position)[0], self.sensor_noise.get(name, 0.0)))
                for name, read in self.fields.items()
            }
            measured.append((values, depth))
        fix = self.fix()
        return [Measurement(self.seconds, fix, values, waypoint, depth) for values, depth in measured]
