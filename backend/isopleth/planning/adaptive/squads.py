"""A large fleet works as squads, each on ground of its own, so that planning takes time in proportion to it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from isopleth.planning import sharing
from isopleth.planning.strategy import RobotState, Situation, Waypoint
from isopleth.space import Area, Floats, Site, as_point, as_points
from isopleth.space.grid import hilbert_order

_POINTS, _POINTS_OF_A_SQUAD = 2500, 250
_LARGEST_TEAM, _SQUAD = 10, 4


@dataclass(frozen=True)
class Squad:
    """`points` stand for the `area` that is theirs, in square metres. Without a `basin`, that is only part of one."""

    robots: list[RobotState]
    points: Floats
    area: float
    basin: int | None

    def own(self, situation: Situation) -> Situation:
        """With only the readings in and round its ground, and its own robots."""
        if self.basin is not None:
            return situation
        gaps = KDTree(self.points).query(situation.readings.positions)[0]
        near = situation.readings.take(np.flatnonzero(gaps < math.sqrt(self.area) / 4))
        return replace(situation, readings=near, robots=self.robots)

    def on_station(self, site: Site, robot: RobotState) -> RobotState:
        """As if the way to the squad's ground were committed to, and its edge were home."""
        if self.basin is not None:
            return robot
        entry, exit_ = (
            as_point(self.points[np.argmin(cdist([place], self.points))])
            for place in (robot.start, robot.home)
        )
        way = (
            site.router.route(robot.start, entry)
            if math.dist(robot.start, entry) > math.sqrt(self.area) / 4
            else None
        )
        back = robot.effort([exit_, *(site.router.route(exit_, robot.home) or [])])
        return replace(
            robot,
            committed=(*robot.committed, *(Waypoint(turn, sample=False) for turn in way or ())),
            home=exit_,
            reserve=robot.reserve + back + 2 * robot.turn_cost,
        )


def squads_of(site: Site, robots: list[RobotState]) -> list[Squad]:
    """The same for the same fleet, wherever its robots are."""
    squads, parts = [], site.router.fairway.parts
    for basin, fleet in sharing.by_basin(site.router, robots).items():
        count = 1 if len(fleet) <= _LARGEST_TEAM else math.ceil(len(fleet) / _SQUAD)
        points = site.grid.centres(site.lattice(max(_POINTS, count * _POINTS_OF_A_SQUAD)))
        points = points[Area(parts[basin]).contains(points)] if len(parts) > 1 else points
        if count == 1:
            squads.append(Squad(fleet, points, parts[basin].area, basin))
        else:
            squads += _divide(fleet, points, parts[basin].area, count)
    return squads


def _divide(fleet: list[RobotState], points: Floats, area: float, count: int) -> list[Squad]:
    """Into equal pieces of the ground that the robots can reach with some range to spare."""
    reaches = np.array([0.42 * (robot.range - robot.reserve) / robot.stretch for robot in fleet])
    homes, each = as_points([robot.home for robot in fleet]), area / max(len(points), 1)
    points = points[(cdist(points, homes) <= reaches).any(axis=1)]
    if len(points) < count:
        return [Squad(fleet, points, each * max(len(points), 1), None)] if len(points) else []
    pieces = np.array_split(points[hilbert_order(points)], count)
    seats = np.arange(len(fleet)) % count
    middles = np.array([piece.mean(axis=0) for piece in pieces])[seats]
    _, taken = linear_sum_assignment((cdist(homes, middles) / reaches[:, None]) ** 2)
    return [
        Squad(
            [robot for robot, seat in zip(fleet, taken, strict=True) if seats[seat] == number],
            piece,
            each * len(piece),
            None,
        )
        for number, piece in enumerate(pieces)
    ]
