"""The fixed pattern that ground stations fly, clipped to the area and shared among the robots."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from pydantic import BaseModel, Field, model_validator
from scipy.spatial import KDTree

from isopleth.errors import IsoplethError
from isopleth.planning import sharing, swaths
from isopleth.planning.strategy import Memory, Plan, RobotState, Settings, Situation, Strategy, Waypoint
from isopleth.space import Floats, Point, Router, Site, as_points

_MOST_STOPS = 20_000
_MOST_SWATHS = 500
# A pattern that was fitted to less than this share of the fleet's range is a makeshift.
_MAKESHIFT_BELOW = 0.5


class LawnmowerSettings(Settings):
    spacing: float | None = Field(
        default=None,
        gt=0,
        title="Between swaths (m)",
        description="Left empty, the closest that the range allows.",
    )
    bearing: float | None = Field(
        default=None,
        ge=0,
        le=360,
        title="Bearing of the swaths (°)",
        description="From north. Left empty, the one that covers best.",
    )
    sample_spacing: float | None = Field(
        default=None,
        gt=0,
        title="Between samples (m)",
        description="Along a swath. Left empty, half the swaths' spacing.",
    )


@dataclass(frozen=True)
class Pattern:
    points: Floats
    spacing: float
    bearing: float


class LaidPattern(BaseModel):
    """A pattern, in metres, and the numbers of the points that each robot of `fleet` has to make."""

    points: list[Point]
    spacing: float
    bearing: float
    home: Point  # of a robot that it was laid for
    makeshift_for: float | None = Field(
        default=None, description="The metres it had to fit, if batteries were low."
    )
    fleet: list[str] = Field(default_factory=list)
    shares: dict[str, list[int]] = Field(default_factory=dict)


class LawnmowerMemory(Memory):
    patterns: dict[str, LaidPattern] = Field(default_factory=dict)
    dropped: int = Field(
        default=0, description="Patterns that were replaced. Their names are not used again."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, stored: object) -> object:
        """That format has the patterns at the top."""
        return {"patterns": stored} if isinstance(stored, dict) and "patterns" not in stored else stored


class Mower:
    """Lays patterns over one part of the fairway."""

    def __init__(
        self,
        site: Site,
        basin: int,
        robots: Sequence[RobotState],
        step: float | None = None,
        *,
        home: bool = True,
    ) -> None:
        """Without `home`, the way back need not fit in the robots' budgets."""
        self.site, self.robots, self.step, self.home = site, robots, step, home
        self.water = site.router.fairway.parts[basin]
        self.budget = max(sum(max(robot.budget, 0) for robot in robots), 1e-9)

    def bearings(self, count: int) -> list[float]:
        return [(swaths.long_axis(self.water) + 180 * turn / count) % 180 for turn in range(count)]

    def at(self, spacing: float, bearing: float) -> Pattern:
        usual = min(spacing / 2, math.sqrt(self.water.area) / 8)
        step = self.step or max(usual, min(spacing, self.site.grid.cell_size))
        step = max(step, self.water.area / spacing / (5 * _MOST_STOPS))
        return Pattern(swaths.mow(self.water, spacing, bearing, step), spacing, bearing)

    def _load(self, points: Floats) -> float:
        return sharing.share(self.site.router, points, self.robots, home=self.home)[1]

    def closest(self, bearing: float) -> Pattern:
        """The closest spacing that the robots can do, to within 2%."""
        site = self.site
        least = max(site.grid.cell_size, math.sqrt(self.water.area / _MOST_STOPS), site.extent / _MOST_SWATHS)
        first = spacing = min(max(least, 0.8 * self.water.area / self.budget), site.extent)
        while spacing <= site.extent:
            pattern = self.at(spacing, bearing)
            if (load := self._load(pattern.points)) <= 1:
                return pattern
            spacing *= min(max(1.02, load**0.5), 1.3)
        return self._within_reach(self.at(max(least, min(first, self.budget / 8)), bearing))

    def _within_reach(self, pattern: Pattern) -> Pattern:
        """No pattern spans the area within range, so mow the part that is near."""
        points, router = pattern.points, self.site.router
        spare = np.max(
            [robot.budget - 2 * router.distances(robot.home, points) for robot in self.robots], axis=0
        )
        nearest_first = np.argsort(-spare)[: np.count_nonzero(spare >= 0)]
        while len(nearest_first) > 1 and self._load(points[np.sort(nearest_first)]) > 1:
            nearest_first = nearest_first[: int(0.9 * len(nearest_first))]
        return Pattern(points[np.sort(nearest_first)], pattern.spacing, pattern.bearing)

    def gap(self, pattern: Pattern) -> float:
        """The mean distance from the water to the pattern's line, with the ways there and back."""
        router, places = self.site.router, self.site.grid.centres(self.site.lattice(1500))
        stretches = sharing.share(router, pattern.points, self.robots, home=self.home)[0]
        lines = [
            shapely.LineString(
                [robot.start, *pattern.points[stretches[robot.id]], *([robot.home] if self.home else [])]
            )
            for robot in self.robots
            if robot.id in stretches
        ]
        track = shapely.get_coordinates(shapely.segmentize(lines, pattern.spacing / 6))
        return float(KDTree(track).query(places)[0].mean()) if len(track) else math.inf


class Lawnmower(Strategy[LawnmowerSettings, LawnmowerMemory]):
    """Parallel swaths over the whole area. Predictable and even, and blind to what it reads."""

    name = "lawnmower"
    title = "Lawnmower"
    settings_type = LawnmowerSettings
    memory_type = LawnmowerMemory
    reactive = False
    reason = "Next along the swath"

    def check(self, site: Site, robots: int) -> None:
        spacing = self.settings.spacing or site.extent
        step = self.settings.sample_spacing or spacing / 2
        if site.extent > _MOST_SWATHS * spacing or site.area.size > 5 * _MOST_STOPS * spacing * step:
            raise IsoplethError(
                f"That spacing makes more than {_MOST_SWATHS} swaths or {5 * _MOST_STOPS:,} stops. Widen it."
            )

    def plan(self, situation: Situation) -> Plan:
        router, taken, memory = situation.site.router, situation.taken, self.recall(situation)
        memory.patterns = dict(memory.patterns)
        stops: dict[str, list[Waypoint]] = {}
        for basin, robots in sharing.by_basin(router, situation.robots).items():
            name = self._lay(situation.site, basin, robots, memory)
            laid = memory.patterns[name]
            is_open = router.fairway.contains(laid.points)
            left = [index for index in np.flatnonzero(is_open).tolist() if _task(name, index) not in taken]
            laid = _shared(router, laid, left, robots)
            memory.patterns[name] = laid = _with_leftovers(router, laid, set(left), robots)
            for robot, stretch in laid.shares.items():
                stops[robot] = [
                    Waypoint(laid.points[index], task=_task(name, index), reason=self.reason)
                    for index in stretch
                    if is_open[index] and _task(name, index) not in taken
                ]
        is_done = all(
            laid.makeshift_for is None
            and all(
                _task(name, i) in situation.done
                for i in np.flatnonzero(router.fairway.contains(laid.points)).tolist()
            )
            for name, laid in memory.patterns.items()
        )
        return Plan(stops, memory, complete=is_done and bool(situation.done))

    def _lay(self, site: Site, basin: int, robots: list[RobotState], memory: LawnmowerMemory) -> str:
        """The name of the basin's pattern. It is laid now if there is none, or only a makeshift that is outgrown."""
        budget, full = sum(max(r.budget, 0) for r in robots), sum(r.range - r.reserve for r in robots)
        # A pattern belongs to the water it was laid in. Zones may since have renumbered the basins.
        for name, laid in list(memory.patterns.items()):
            if site.router.basin(laid.home) == basin:
                if laid.makeshift_for is None or budget < laid.makeshift_for + 0.1 * full:
                    return name
                del memory.patterns[name]
                memory.dropped += 1
        name, pattern = str(len(memory.patterns) + memory.dropped), self.pattern(site, basin, robots)
        memory.patterns[name] = LaidPattern(
            points=pattern.points.tolist(),
            spacing=pattern.spacing,
            bearing=pattern.bearing,
            home=robots[0].home,
            makeshift_for=budget if not self.settings.spacing and budget < _MAKESHIFT_BELOW * full else None,
        )
        return name

    def pattern(self, site: Site, basin: int, robots: list[RobotState]) -> Pattern:
        settings = self.settings
        mower = Mower(site, basin, robots, settings.sample_spacing)
        if settings.spacing:
            return mower.at(
                settings.spacing, mower.bearings(1)[0] if settings.bearing is None else settings.bearing
            )
        if settings.bearing is not None:
            return mower.closest(settings.bearing)
        # With many swaths the ways there and back no longer matter, and the long axis has the fewest turns.
        is_sparse = mower.budget < 30 * math.sqrt(mower.water.area) and len(robots) <= 10
        return min(map(mower.closest, mower.bearings(6 if is_sparse else 1)), key=mower.gap)


def _shared(router: Router, laid: LaidPattern, left: list[int], robots: list[RobotState]) -> LaidPattern:
    """Stretches stay as they are until a robot joins or drops out, or is out of work that the others cannot do."""
    fleet, waiting, points = sorted(robot.id for robot in robots), set(left), as_points(laid.points)
    if sorted(laid.fleet) == fleet:
        own = {robot.id: [i for i in laid.shares.get(robot.id, []) if i in waiting] for robot in robots}
        if all(own.values()) or not waiting:
            return laid
        is_covered = sum(map(len, own.values())) == len(waiting)
        if is_covered and all(sharing.share(router, points[own[r.id]], [r])[1] <= 1 for r in robots):
            return laid
    reachable = np.array(left, dtype=np.intp)[np.isfinite(router.distances(robots[0].home, points[left]))]
    stretches, _ = sharing.share(router, points[reachable], robots)
    shares = {robot: reachable[stretch].tolist() for robot, stretch in stretches.items()}
    return laid.model_copy(update={"fleet": fleet, "shares": shares})


def _with_leftovers(
    router: Router, laid: LaidPattern, left: set[int], robots: list[RobotState]
) -> LaidPattern:
    """A robot that can make none of its own stops takes those that it can make and their owners cannot."""
    points = as_points(laid.points)
    shares = {
        robot.id: [index for index in laid.shares.get(robot.id, []) if index in left] for robot in robots
    }

    def affordable(robot: RobotState, indices: list[int]) -> set[int]:
        return set(itertools.compress(indices, robot.can_afford(router, points[indices])))

    for robot in robots:
        if affordable(robot, shares[robot.id][:1]) or affordable(robot, shares[robot.id]):
            continue
        for owner in robots:
            if owner is not robot and (stretch := shares[owner.id]):
                taken = affordable(robot, stretch) - affordable(owner, stretch)
                shares[robot.id] += [index for index in stretch if index in taken]
                shares[owner.id] = [index for index in stretch if index not in taken]
    return laid.model_copy(update={"shares": shares})


def _task(pattern: str, index: int) -> str:
    return f"swath stop {pattern}.{index}"
