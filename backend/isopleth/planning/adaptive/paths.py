"""A robot's path while it is being optimised."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isopleth.planning.strategy import RobotState
from isopleth.space import Floats, Point, Router, as_point, as_points

_MOST_KNOTS = 6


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
        """Of its budget, with the turn onto the first leg, and the current."""
        robot = self.robot
        if not (robot.turn_cost or robot.current or robot.stop_cost):
            return float(self.legs.sum())
        effort = robot.effort(np.vstack([robot.approach[0], self.vertices])) - robot.effort(robot.approach)
        effort += robot.stop_cost * len(self.vertices[self.free])
        return (effort - robot.drift(robot.start, as_point(self.vertices[-1]))) / robot.stretch

    def the_cheaper_way(self) -> Self:
        """A round trip is made in the direction that goes with an eddy."""
        if not (self.robot.current and (self.vertices[0] == self.vertices[-1]).all()):
            return self
        return min(self, self.moved(self.vertices[::-1]), key=lambda path: path.cost)

    def unknotted(self, router: Router) -> Self:
        """Where it crosses itself, the loop is driven the other way round, which is shorter and covers as much."""
        vertices = self.vertices.copy()
        for _ in range(_MOST_KNOTS):
            starts, legs = vertices[:-1] @ [1, 1j], np.diff(vertices @ [1, 1j])
            sides = [
                ((ends - starts[:, None]) * legs.conj()[:, None]).imag for ends in (starts, starts + legs)
            ]
            is_astride = sides[0] * sides[1] < 0
            for first, second in np.argwhere(np.triu(is_astride & is_astride.T, 2)):
                if router.fairway.contains_legs(
                    vertices[[first, first + 1]], vertices[[second, second + 1]]
                ).all():
                    vertices[first + 1 : second + 1] = vertices[second:first:-1]
                    break
            else:
                break
        return self.moved(vertices)

    def moved(self, vertices: Floats) -> Self:
        return replace(self, vertices=vertices)

    def evened(self, router: Router, step: float) -> Self:
        """With legs of about `step`: long ones are split, and short ones merged where that is clear of land."""
        merged = self.without_short_legs(router, 0.55 * step)
        pieces = np.maximum(1, np.round(merged.legs / step))
        ends = np.concatenate([[0], np.cumsum(pieces)])
        places = np.arange(ends[-1] + 1)
        return self.moved(np.column_stack([np.interp(places, ends, axis) for axis in merged.vertices.T]))

    def without_short_legs(self, router: Router, shortest: float) -> Self:
        vertices = self.vertices.tolist()
        kept = vertices[:1]
        for index in range(1, len(vertices) - 1):
            is_last = self.closed and index == len(vertices) - 2
            is_short = math.dist(kept[-1], vertices[index]) < shortest or (
                is_last and math.dist(vertices[index], vertices[-1]) < shortest
            )
            if not (is_short and router.fairway.contains_legs(kept[-1], vertices[index + 1])[0]):
                kept.append(vertices[index])
        return self.moved(np.vstack([*kept, *vertices[1:][-1:]]))

    def within_budget(self, router: Router, kept: Container[Point] = ()) -> Self:
        """Cut corners, the one that just suffices or else the deepest, until the path fits. Those `kept` go last."""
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
            if kept and (is_kept := np.array([as_point(v) in kept for v in vertices[1:-1]])).any():
                savings[is_kept] = np.minimum(savings[is_kept], 0)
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
