"""A robot's body, as awkward as a real boat's: it turns wide, cuts corners, drifts, and is unsure where it is."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from isopleth.simulation.vehicle import Measurement, Target, Vehicle
from isopleth.space import Point

_TICK, _SHORTEST_TICK = 0.5, 0.05  # seconds
_LONGEST_TICK = 4.0  # on a straight course far from any waypoint
_WANDER_SECONDS = 90.0  # for which a receiver's error stays much the same
_MOORING = (
    12.0  # metres from home within which someone ties an idle boat up, and later points it the right way
)


@dataclass(frozen=True)
class Weed:
    centre: Point
    radius: float
    until: float = math.inf  # by the vehicle's seconds


@dataclass
class Hull(Vehicle):
    """Steers as autopilots do: along the line from the last waypoint, by where it believes it is.

    A waypoint is reached within `acceptance_radius` of it, or on passing abeam. Distances are metres. Places on
    the plane are complex numbers inside this class.
    """

    home: Point = (0.0, 0.0)
    turning_radius: float = 0.0
    acceptance_radius: float = 0.0
    current: Point = (0.0, 0.0)  # metres a second, east and north
    position_wander: float = (
        0.0  # standard deviation of an error that lingers, and so misleads the steering too
    )
    weeds: list[Weed] = field(default_factory=list)
    jammed_until: float = 0.0
    wake: list[Point] | None = None  # give a list to have every true position added to it
    stuck_for: float = 0.0  # seconds
    _error: complex = 0j
    _leg: tuple[str, complex] | None = None  # the waypoint ahead, and where the line to it starts
    _is_there: bool = False  # and only sampling is left

    def __post_init__(self) -> None:
        self._error = self.position_wander * complex(*self.rng.standard_normal(2))

    def fix(self) -> Point:
        x, y = super().fix()
        return x + self._error.real, y + self._error.imag

    def advance(self, seconds: float, targets: Sequence[Target]) -> tuple[list[str], list[Measurement]]:
        end = self.seconds + seconds
        reached: list[str] = []
        measured: list[Measurement] = []
        for target in targets:
            if self._leg is None or self._leg[0] != target.id:
                self._leg, self._is_there = (target.id, self._believed), False
            goal = complex(*target.position)
            self._is_there = self._is_there or self._steer(self._leg[1], goal, end, measured)
            if not self._is_there or (target.sample and not self._dwell(target.id, end)):
                break
            if target.sample:
                measured += self._measure(target.id)
            reached.append(target.id)
            following = targets[len(reached) : len(reached) + 1]
            self._leg, self._is_there = (following[0].id, goal) if following else None, False
        else:
            self._keep_station(end - self.seconds)
        self.seconds = end
        return reached, measured

    def drift(self, seconds: float) -> None:
        """Lie with the motor off."""
        if not self._is_moored:
            self._shift(complex(*self.current) * seconds)
        self._leg = None
        self._pass(seconds)

    def put(self, position: Point, seconds: float) -> None:
        """Be somewhere else after so long, by hands and wheels."""
        self.position, self._leg, self._heading = position, None, 0j
        self._pass(seconds)

    def weed_ahead(self, radius: float, seconds: float) -> None:
        centre = complex(*self.position) + (radius + 2 * self.speed) * (self._heading or 1)
        self.weeds.append(Weed((centre.real, centre.imag), radius, self.seconds + seconds))

    @property
    def _believed(self) -> complex:
        return complex(*self.position) + self._error

    @property
    def _turning_tick(self) -> float:
        """Short enough to turn by no more than about a radian."""
        return max(_SHORTEST_TICK, min(_TICK, (self.turning_radius or math.inf) / self.speed))

    @property
    def _is_moored(self) -> bool:
        return self._leg is None and math.dist(self.position, self.home) <= _MOORING + self.acceptance_radius

    def _keep_station(self, seconds: float) -> None:
        """Holding against a current takes the motor."""
        self._leg, self.stuck_for = None, 0.0
        if self._is_moored:
            self._heading = 0j
        else:
            self.used += math.hypot(*self.current) * seconds * self.drain
        self._pass(seconds)

    def _steer(self, start: complex, goal: complex, end: float, measured: list[Measurement]) -> bool:
        """Follow a line until the time `end`. Returns whether its goal was reached."""
        length = abs(goal - start)
        line = (goal - start) / length if length else 1 + 0j
        while True:
            offset = (self._believed - start) / line  # along the line, and to its left
            to_go = length - offset.real
            if to_go <= 1e-6 or abs(goal - self._believed) <= self.acceptance_radius:
                return True
            if self.seconds >= end - 1e-9:
                return False
            if self.used >= self.range:
                self._shift(complex(*self.current) * (end - self.seconds))
                self._pass(end - self.seconds)
                return False

            lookahead = max(2 * self.turning_radius, 2 * self.speed * _TICK)
            course = line * complex(lookahead, -offset.imag)
            wanted = self._crab(course / abs(course))
            turn = cmath.phase(wanted / self._heading) if self._heading else 0.0
            is_settled = abs(turn) < 0.3 and abs(offset.imag) < 0.3 * lookahead and not self.weeds
            tick = min(_LONGEST_TICK, lookahead / self.speed) if is_settled else self._turning_tick
            short_of_goal = max(to_go - self.acceptance_radius, min(to_go, self.speed * _TICK))
            spacing = self.sample_spacing or math.inf
            to_sample = max(spacing - self._since_sample, 0.01)
            tick = min(tick, end - self.seconds, min(short_of_goal, to_sample) / self.speed)
            self._make_way(wanted, turn, tick, measured)

    def _crab(self, course: complex) -> complex:
        """The heading that makes good a course across the current."""
        sideways = (complex(*self.current) / course).imag / self.speed
        return course * cmath.exp(-1j * math.asin(max(-1.0, min(1.0, sideways))))

    def _make_way(self, wanted: complex, turn: float, tick: float, measured: list[Measurement]) -> None:
        metres = self.speed * tick
        sharpest = metres / self.turning_radius if self.turning_radius else math.pi
        turn = sharpest if self.seconds < self.jammed_until else max(-sharpest, min(sharpest, turn))
        before = self._heading or wanted
        self._heading = before * cmath.exp(1j * turn)
        # Along the arc's chord; a boat that can pivot turns first.
        direction = before * cmath.exp(0.5j * turn) if self.turning_radius else self._heading
        step = direction * metres + complex(*self.current) * tick
        self.used += metres * self.drain + self.turn_cost * abs(turn) / (math.pi / 2)
        self._pass(tick)
        if self._is_blocked(step):
            self.stuck_for += tick
            return
        self._shift(step)
        self.stuck_for = 0.0
        self.travelled += abs(step)
        self._since_sample += abs(step)
        if self.sample_spacing and (overshoot := self._since_sample - self.sample_spacing) > -1e-9:
            measured += self._measure(None)
            self._since_sample = overshoot

    def _is_blocked(self, step: complex) -> bool:
        """Weed lets a boat out, but no farther in."""
        self.weeds = [weed for weed in self.weeds if weed.until > self.seconds]
        offsets = ((complex(*self.position) - complex(*weed.centre), weed.radius) for weed in self.weeds)
        return any(abs(offset + step) < min(radius, abs(offset)) for offset, radius in offsets)

    def _shift(self, step: complex) -> None:
        self.position = self.position[0] + step.real, self.position[1] + step.imag
        if self.wake is not None:
            self.wake.append(self.position)

    def _pass(self, seconds: float) -> None:
        """The wandering error is a first-order Gauss-Markov process."""
        self.seconds += seconds
        if self.position_wander and seconds > 0:
            kept = math.exp(-seconds / _WANDER_SECONDS)
            fresh = self.position_wander * math.sqrt(1 - kept**2) * complex(*self.rng.standard_normal(2))
            self._error = kept * self._error + fresh
