"""One optimisation: gather starting paths, refine each, and keep the best."""

import math
from collections.abc import Container, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from isopleth.planning import sharing
from isopleth.planning.adaptive.belief import Belief, Goal, blank_belief, form_belief, swath_spacing
from isopleth.planning.adaptive.changing import column_belief, fading_belief
from isopleth.planning.adaptive.crossings import with_crossings
from isopleth.planning.adaptive.loss import Loss
from isopleth.planning.adaptive.paths import Path
from isopleth.planning.adaptive.refining import Refiner
from isopleth.planning.adaptive.seeding import seed_paths
from isopleth.planning.adaptive.squads import Squad
from isopleth.planning.lawnmower import Mower, Pattern
from isopleth.planning.strategy import RobotState, Situation, Waypoint, range_used
from isopleth.space import Floats, Point, as_point, as_points

_LOSS_POINTS, _MOST_SAMPLES = 320, 110
_TURNS_MATTER = 0.1  # a plan that turns twice as much must leave 2 to this power less variance
_HORIZON = 17  # the most range that one plan can resolve, in sides of a square of the basin's area
_STRIDE = 0.15  # a vertex's first step, in swath spacings
_OUTGROWN = 0.4  # an old path that uses less than this share of its budget is no start for a new one
_CROSSING_REACH = 1.5  # in swath spacings


class Planned(NamedTuple):
    """A path, how many of its stops belong to the first look, and the places where it reads again."""

    path: Path
    scouted: int = 0
    again: Container[Point] = ()


def _turning(paths: list[Path]) -> float:
    """In right angles, and never quite none."""
    return 2 + sum(range_used(path.vertices, 1) - path.legs.sum() for path in paths)


class Optimiser:
    """One optimisation, for one squad. It plans no more than `most` metres, beyond the ways home."""

    def __init__(
        self, situation: Situation, iterations: int, squad: Squad, deadline: float, most: float = math.inf
    ) -> None:
        site, robots = situation.site, [squad.on_station(situation.site, robot) for robot in squad.robots]
        self.situation, self.iterations, self.deadline = squad.own(situation), iterations, deadline
        self.site, self.router = site, site.router
        self.basin, self.points, self.area = squad.basin, squad.points, squad.area
        self.robots = [
            robot for robot in robots if robot.budget > robot.way_home(site.router) + 1e-3 * robot.range
        ]
        self.budgets = np.array([robot.budget for robot in self.robots])
        horizon = _HORIZON * math.sqrt(self.area)
        whole = sum((r.range - r.reserve) / r.stretch for r in robots)
        whole = min(whole, whole - self.budgets.sum() + most)
        self.spacing = swath_spacing(self.area, min(horizon, whole))
        # With very little range, only the surroundings matter, and they need a finer scale.
        self.spacing = max(
            min(self.spacing, max(robot.range for robot in robots) / 6), site.grid.cell_size / 2
        )
        if self.budgets.sum() > (horizon := min(horizon, most)):
            ways_home = np.array([r.way_home(site.router) for r in self.robots])
            spare = self.budgets - ways_home
            self.budgets = np.minimum(self.budgets, ways_home + spare * horizon / max(spare.sum(), 1e-9))

    def _is_late(self, share: float = 1) -> bool:
        return bool(self.situation.timer and self.situation.timer() > share * self.deadline)

    def _with_planned(self, belief: Belief, paths: Sequence[Path] = ()) -> Belief:
        """Count as sampled what the robots are committed to, and these paths."""
        committed = [
            Path(r, as_points([r.position, *(w.position for w in r.committed)]), 0, closed=False)
            for r in self.situation.robots
        ]
        planned = [path.samples(self.spacing / 2)[0] @ path.vertices for path in [*committed, *paths]]
        return replace(belief, sites=np.vstack([belief.sites, *planned]))

    def _refiner(self, loss: Loss, length: float, spacing: float) -> Refiner:
        pitch = max(0.3 * spacing, length / _MOST_SAMPLES)
        stops_only = all(robot.sample_spacing is None for robot in self.robots)
        return Refiner(
            self.router,
            loss,
            pitch,
            max(0.55 * spacing, pitch, self.site.grid.cell_size if stops_only else 0),
        )

    def _seed(
        self, loss: Loss, robots: Sequence[RobotState], budgets: Floats, spacing: float, *, closed: bool
    ) -> list[Path]:
        return seed_paths(
            self.site, loss, robots, budgets, spacing, int(self.situation.rng.integers(2**31)), closed=closed
        )

    def _mown(self, budgets: Floats, *, closed: bool, bearings: int) -> list[list[Path]]:
        """The lawnmowers that cover best, of so many bearings."""
        if self.basin is None:
            return []
        robots = [
            replace(r, reserve=r.reserve + r.stretch * (r.budget - 1.03 * budget))
            for r, budget in zip(self.robots, budgets, strict=True)
        ]
        mower, patterns = Mower(self.site, self.basin, robots, home=closed), list[Pattern]()
        for bearing in mower.bearings(bearings):
            if not (patterns and self._is_late(0.3)):
                patterns.append(mower.closest(bearing))
        candidates = []
        for pattern in sorted(patterns, key=mower.gap)[:2]:
            stretches = sharing.share(self.router, pattern.points, robots, home=closed)[0]
            places = [pattern.points[stretches.get(robot.id, slice(0))] for robot in self.robots]
            candidates.append(
                [
                    Path.through(self.router, *each, closed=closed)
                    for each in zip(self.robots, places, budgets, strict=True)
                ]
            )
        return candidates

    def _best(
        self, refiner: Refiner, candidates: list[list[Path]], spacing: float, until: float = 1
    ) -> list[Path]:
        """All candidates get the first third of the steps, and only the best the rest."""
        candidates = [[path.the_cheaper_way() for path in candidate] for candidate in candidates]
        heat, results = math.ceil(self.iterations / 3) if len(candidates) > 1 else 0, []
        for turn, candidate in enumerate(candidates if heat else [], 1):
            is_late = partial(self._is_late, until * (0.5 + 0.3 * turn / len(candidates)))
            results.append(
                refiner.refine(candidate, range(heat), self.iterations, _STRIDE * spacing, is_late)
            )
        best = (
            min(results, key=lambda result: result[1] * _turning(result[0]) ** _TURNS_MATTER)[0]
            if heat
            else candidates[0]
        )
        steps = range(heat, self.iterations)
        return refiner.refine(best, steps, self.iterations, _STRIDE * spacing, partial(self._is_late, until))[
            0
        ]

    def scout(self, share: float) -> list[Planned]:
        """An even look with a share of the range, and a way home between its tracks in case no replan comes."""
        if not self.robots or not len(self.points):
            return []
        spacing, budgets = min(self.spacing / share, math.sqrt(self.area) / 2), share * self.budgets
        loss = Loss(
            self._with_planned(blank_belief(self.situation, self.points, spacing)), self.area, _LOSS_POINTS
        )
        candidates = [
            *self._mown(budgets, closed=False, bearings=4),
            self._seed(loss, self.robots, budgets, spacing, closed=False),
        ]
        first = self._best(self._refiner(loss, budgets.sum(), spacing), candidates, spacing, until=0.6)

        onward = [
            replace(p.robot, committed=(*p.robot.committed, *(Waypoint(as_point(v)) for v in p.vertices[1:])))
            for p in first
        ]
        loss = Loss(
            self._with_planned(blank_belief(self.situation, self.points, self.spacing), first),
            self.area,
            _LOSS_POINTS,
        )
        unplanned = np.array([robot.budget for robot in self.robots]) - self.budgets
        ways_home = [robot.way_home(self.router) + 1e-6 for robot in onward]
        budgets = np.array([robot.budget for robot in onward])
        budgets = np.maximum(np.minimum(budgets, np.maximum(budgets - unplanned, ways_home)), 1e-6)
        seeded = self._seed(loss, onward, budgets, self.spacing, closed=True)
        rest = self._best(self._refiner(loss, budgets.sum(), self.spacing), [seeded], self.spacing)
        return [
            Planned(
                Path(a.robot, np.vstack([a.vertices, b.vertices[1:]]), a.robot.budget).within_budget(
                    self.router
                ),
                len(a.vertices) - 1,
            )
            for a, b in zip(first, rest, strict=True)
        ]

    def exploit(
        self, old: dict[str, Floats], goal: Goal, threshold: float | None, band: tuple[float, float]
    ) -> list[Planned]:
        if not self.robots or not len(self.points):
            return []
        if goal == "monitor":
            belief = fading_belief(self.situation, self.points, self.spacing)
        elif self.situation.readings.is_layered:
            belief = column_belief(self.situation, self.points, self.spacing, goal, threshold, band)
        else:
            belief = form_belief(self.situation, self.points, self.spacing, goal, threshold)
        loss = Loss(
            self._with_planned(belief),
            self.area,
            _LOSS_POINTS if self.basin is not None else _LOSS_POINTS // 2,
        )
        candidates = [self._seed(loss, self.robots, self.budgets, self.spacing, closed=True)]
        if any(len(places) for places in old.values()):
            kept = [
                Path.through(self.router, robot, old[robot.id], budget)
                for robot, budget in zip(self.robots, self.budgets, strict=True)
            ]
            # A path that leaves a new battery unused turns little, and could win for that alone.
            candidates.append(
                [
                    path if path.cost >= _OUTGROWN * path.budget else seeded
                    for path, seeded in zip(kept, candidates[0], strict=True)
                ]
            )
        elif not self._is_late(0.4):
            candidates += self._mown(self.budgets, closed=True, bearings=4)
        paths = self._best(self._refiner(loss, self.budgets.sum(), self.spacing), candidates, self.spacing)
        if goal == "monitor":
            return [Planned(path) for path in paths]
        paths, again = with_crossings(self.situation, paths, _CROSSING_REACH * self.spacing)
        return [Planned(path, again=again) for path in paths]
