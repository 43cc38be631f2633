"""A robot's path while it is being optimised."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from isopleth.planning.strategy import RobotState, range_used
from isopleth.space import Floats, Point, Router, as_point, as_points


@dataclass(frozen=True)
class Path:
    """Vertices from the robot's start, which is fixed. If the path is `closed`, the last is home and fixed too.

    Every leg is clear of land. A robot that samples only at stops samples at each free vertex.
    """

    robot: RobotState
    vertices: Floats
    budget: float
    closed: bool = True

    @classmethod
    def through(
        cls, router: Router, robot: RobotState, places: Floats, budget: float, *, closed: bool = True
    ) -> Self:
        """Places that cannot be reached are left out."""
        wanted = np.vstack([robot.start, as_points(places), *([robot.home] if closed else [])])
        is_clear = router.fairway.contains_legs(wanted[:-1], wanted[1:])
        vertices: list[Point] = [robot.start]
        for before, place, clear in zip(wanted[:-1].tolist(), wanted[1:].tolist(), is_clear, strict=True):
            is_straight = clear and vertices[-1] == tuple(before)
            vertices += (
                [as_point(place)] if is_straight else router.route(vertices[-1], as_point(place)) or []
            )
        return cls(robot, as_points(vertices), budget, closed)

    @property
    def free(self) -> slice:
        return slice(1, -1 if self.closed else None)

    @property
    def legs(self) -> Floats:
        return np.hypot(*np.diff(self.vertices, axis=0).T)

    @property
    def cost(self) -> float:
        """Range used, with the turn onto the first leg."""
        if not self.robot.turn_cost:
            return float(self.legs.sum())
        behind = self.robot.approach[0]
        return range_used(np.vstack([behind, self.vertices]), self.robot.turn_cost) - math.dist(
            behind, self.vertices[0]
        )

    def moved(self, vertices: Floats) -> Self:
        return replace(self, vertices=vertices)

    def evened(self, router: Router, step: float) -> Self:
        """With legs of about `step`: long ones are split, and short ones merged where that is clear of land."""
        vertices = list(self.without_short_legs(router, 0.55 * step).vertices)
        split = [vertices[0][None]]
        for start, end in pairwise(vertices):
            pieces = max(1, round(math.dist(start, end) / step))
            split.append(np.linspace(start, end, pieces + 1)[1:])
        return self.moved(np.vstack(split))

    def without_short_legs(self, router: Router, shortest: float) -> Self:
        kept, vertices = [self.vertices[0]], self.vertices
        for index in range(1, len(vertices) - 1):
            is_last = self.closed and index == len(vertices) - 2
            is_short = math.dist(kept[-1], vertices[index]) < shortest or (
                is_last and math.dist(vertices[index], vertices[-1]) < shortest
            )
            if not (is_short and router.fairway.contains_legs(kept[-1], vertices[index + 1])[0]):
                kept.append(vertices[index])
        return self.moved(np.vstack([*kept, *vertices[1:][-1:]]))

    def within_budget(self, router: Router) -> Self:
        """Cut corners, the one that just suffices or else the deepest, until the path fits."""
        path = self
        while (excess := path.cost - path.budget) > 0 and len(path.vertices[path.free]):
            vertices, legs = path.vertices, path.legs
            if not path.closed:
                keep = 1 - min(1.0, (excess + 1e-9) / max(legs[-1], 1e-12))
                end = [vertices[-2] + keep * (vertices[-1] - vertices[-2])] if keep > 0.2 else []
                path = path.moved(np.vstack([vertices[:-1], *end]))
                continue
            savings = legs[:-1] + legs[1:] - np.hypot(*(vertices[2:] - vertices[:-2]).T)
            savings[~router.fairway.contains_legs(vertices[:-2], vertices[2:])] = -1
            enough = np.flatnonzero(savings >= excess)
            index = int(enough[np.argmin(savings[enough])] if len(enough) else np.argmax(savings))
            if savings[index] < 0:
                # What is left is wound round islands. Give up the last stop, and take the short way home.
                return self._turned_back(router, path)
            path = path.moved(np.delete(vertices, index + 1, axis=0))
        return path

    def _turned_back(self, router: Router, path: Self) -> Self:
        reach = np.cumsum(path.legs)[:-1] + router.distances(self.robot.home, path.vertices[1:-1])
        for count in [*(np.flatnonzero(reach <= path.budget)[::-1] + 1), 0]:
            if (
                shorter := self.through(router, self.robot, path.vertices[1 : count + 1], path.budget)
            ).cost <= path.budget:
                break
        return shorter

    def samples(self, pitch: float) -> tuple[Floats, float]:
        """The matrix that gives sample positions from the vertices, and how many real samples each stands for."""
        count, spacing, legs = len(self.vertices), self.robot.sample_spacing, self.legs
        if spacing is None or not legs.sum():
            return np.eye(count)[self.free], 1.0
        along = np.r_[0, np.cumsum(legs)]
        pieces = max(1, round(along[-1] / max(pitch, spacing)))
        places = np.interp((np.arange(pieces) + 0.5) * along[-1] / pieces, along, np.arange(count))
        return np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0), max(
            1.0, along[-1] / pieces / spacing
        )
