"""Orders were safe from where a robot was. These are for when it turns out to be somewhere else."""

import math
from dataclasses import replace

import numpy as np

from isopleth.planning import gate
from isopleth.planning.strategy import Waypoint
from isopleth.space import Point, Router, as_point, path_length

DETOUR = "Back onto a clear course"
_BEARINGS = 16


def is_clear(router: Router, position: Point, target: Point) -> bool:
    """Whether a robot can drive straight on. Its leg may come close to land only where its ends make it."""
    if router.core.contains_legs(position, target)[0]:
        return True
    if not router.area.contains(position)[0]:
        return _leads_out(router, position, target)
    if not router.area.contains_legs(position, target)[0]:
        return False
    length = math.dist(position, target)
    first, last = (
        0.0
        if router.core.contains(end)[0] and router.fairway.contains([position, target]).any()
        else _approach(router, end)
        for end in (position, target)
    )
    if first + last >= length:
        return True
    middle = np.add(position, np.outer([first / length, 1 - last / length], np.subtract(target, position)))
    return bool(router.core.contains_legs(*middle)[0])


def _approach(router: Router, point: Point) -> float:
    return path_length(router.way_in(point) or [point])


def _leads_out(router: Router, position: Point, target: Point) -> bool:
    """Whether a robot in a no-go zone is already heading for about the nearest way out."""
    is_short = math.dist(position, target) <= 1.1 * _approach(router, position) + 2 * router.clearance
    return is_short and bool(router.water.contains_legs(position, target)[0])


def detour(router: Router, position: Point, target: Point, reach: float) -> list[Waypoint] | None:
    """The turning points to drive by before `target`, or None if there is no way.

    The robot takes whatever is within `reach` metres as reached. A corner that near would be crossed off without
    its moving, again and again, so it is sent wide of such a corner.
    """
    if (turns := router.route(position, target)) is None:
        return None
    if len(turns) > 1 and math.dist(position, turns[0]) <= reach and router.area.contains(position)[0]:
        turns = _swing_wide(router, position, target, reach) or turns
    return [replace(turn, reason=DETOUR) for turn in gate.legs(position, turns, Waypoint(target))[:-1]]


def _swing_wide(router: Router, position: Point, target: Point, reach: float) -> list[Point] | None:
    """The shortest way by a point some reaches off; if possible, one that is safe to turn short of."""
    angles = np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)
    around = np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.vstack([position + reaches * reach * around for reaches in (2, 3.5)])
    points = points[router.fairway.contains(points) & router.area.contains_legs(position, points)]
    lengths = np.hypot(*(points - position).T) + router.distances(target, points)
    fallback = None
    for index in np.argsort(lengths):
        point = as_point(points[index])
        if is_clear(router, position, point) and (onward := router.route(point, target)):
            short = as_point(point + np.subtract(position, point) * reach / math.dist(position, point))
            if is_clear(router, short, onward[0]):
                return [point, *onward]
            fallback = fallback or [point, *onward]
    return fallback
