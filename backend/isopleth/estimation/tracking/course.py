"""Where a robot is, how it moves, and how far it has gone. Distances are metres, and times seconds."""

import math
import statistics
from dataclasses import dataclass, field

from isopleth.space import Point

_RESIDUALS_KEPT, _FEWEST_RESIDUALS = 15, 5
_RAYLEIGH_MEDIAN = math.sqrt(2 * math.log(2))
# Two fixes of one spot differ by more than 6 standard errors once in 8,000 times, and by 8 once in 9 million.
_JUMP_SIGMAS, _DEADBAND_SIGMAS = 6.0, 8.0
TOP_SPEED = 2.0  # times the stated speed


@dataclass
class Course:
    """Distance is counted from anchor to anchor. In between, jitter about one spot adds nothing."""

    position: Point  # the latest fix that was believed
    anchor: Point
    total: float = 0.0  # up to the anchor
    age: float = 0.0  # of `position`
    anchor_age: float = 0.0  # since the last anchor that was a fix
    step: float = 0.0  # between the last two believed fixes
    velocity: Point = (0.0, 0.0)
    stray: Point | None = None  # the latest fix, if the robot cannot have got there
    recent: list[tuple[float, float, float]] = field(
        default_factory=list
    )  # x, y, seconds since the fix before
    noise: float = 0.0  # the standard deviation per axis by which fixes scatter; 0 until it is known
    residuals: list[float] = field(default_factory=list)

    @property
    def distance(self) -> float:
        return self.total + math.dist(self.anchor, self.position)

    def wait(self, seconds: float) -> None:
        self.age += seconds
        self.anchor_age += seconds

    def learn_noise(self, fix: Point, seconds: float, *, has_turned: bool) -> None:
        """At rest or on a straight course, only noise puts a fix off the line between its neighbours."""
        self.recent = [*([] if has_turned else self.recent[-2:]), (*fix, seconds)]
        if len(self.recent) == 3:
            (x0, y0, _), (x1, y1, before), (x2, y2, after) = self.recent
            share = before / (before + after) if before + after > 0 else 0.5
            off = math.hypot(x1 - x0 - share * (x2 - x0), y1 - y0 - share * (y2 - y0))
            residual = round(off / math.sqrt(1 + share**2 + (1 - share) ** 2), 2)
            self.residuals = [*self.residuals[1 - _RESIDUALS_KEPT :], residual]
            if len(self.residuals) >= _FEWEST_RESIDUALS:
                # The median ignores wild fixes, and the running mean steadies it once there are enough.
                weight = 0.1 if len(self.residuals) == _RESIDUALS_KEPT else 1.0
                self.noise += weight * (statistics.median(self.residuals) / _RAYLEIGH_MEDIAN - self.noise)

    def is_possible(self, origin: Point, fix: Point, seconds: float, speed: float, error: float) -> bool:
        """Whether a robot of that speed and position error can give this fix so long after being at `origin`."""
        return math.dist(origin, fix) <= TOP_SPEED * speed * seconds + _JUMP_SIGMAS * max(error, self.noise)

    def is_too_fast(self, fix: Point, speed: float, error: float) -> bool:
        """Whether steps that could each be noise have added up to more than the robot can drive."""
        deadband, metres = _DEADBAND_SIGMAS * max(error, self.noise), math.dist(self.anchor, fix)
        return metres > max(deadband, TOP_SPEED * speed * self.anchor_age + deadband / 2)

    def pass_through(self, waypoint: Point) -> None:
        """A reached waypoint is a corner that the fixes may have missed."""
        self.total += math.dist(self.anchor, waypoint)
        self.anchor = waypoint

    def turn_short_of(self, waypoint: Point, fix: Point, reach: float) -> None:
        """Pass a waypoint that counts as reached from `reach` away. If it is still ahead of the fix, the robot turns
        without going there, and the way there and back must not be counted."""
        start, end = complex(*self.anchor), complex(*waypoint)
        if end != start and abs(end - complex(*fix)) <= reach:
            line = (end - start) / abs(end - start)
            end -= line * min(max(((end - complex(*fix)) / line).real, 0.0), abs(end - start))
        self.pass_through((end.real, end.imag))

    def drive_to(self, fix: Point, speed: float, error: float) -> None:
        if self.age > 0:
            # Over this long, noise adds about a sixth of the speed to the velocity.
            memory = _DEADBAND_SIGMAS * self.noise / speed
            east, north = (
                (old * memory + new - was) / (memory + self.age)
                for old, new, was in zip(self.velocity, fix, self.position, strict=True)
            )
            self.velocity = east, north
        self.step = min(math.dist(self.position, fix), TOP_SPEED * speed * self.age)
        self.position, self.age, self.stray = fix, 0.0, None
        if math.dist(self.anchor, fix) > _DEADBAND_SIGMAS * max(error, self.noise):
            self.pass_through(fix)
            self.anchor_age = 0.0

    def put_at(self, fix: Point) -> None:
        """The robot is there, but not by its own motor."""
        self.position = self.anchor = fix
        self.age = self.anchor_age = self.step = 0.0
        self.velocity, self.stray = (0.0, 0.0), None
