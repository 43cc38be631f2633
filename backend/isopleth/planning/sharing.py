"""Cuts one long pattern into a stretch for each robot."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from isopleth.planning.strategy import RobotState
from isopleth.space import Floats, Indices, Mask, Router, as_point

_MOST_ORDERS_TRIED, _MOST_COSTS_KEPT = 6, 64


def by_basin(router: Router, robots: Sequence[RobotState]) -> dict[int, list[RobotState]]:
    """The robots that can reach each part of the fairway."""
    fleets = defaultdict(list)
    for robot in robots:
        if (basin := router.basin(robot.home)) is not None:
            fleets[basin].append(robot)
    return dict(fleets)


def distance_along(router: Router, points: Floats) -> Floats:
    """Metres from the first point to each, by way of those between."""
    legs = np.hypot(*np.diff(points, axis=0).T)
    for leg in np.flatnonzero(~router.fairway.contains_legs(points[:-1], points[1:])):
        legs[leg] = router.distances(as_point(points[leg]), points[leg + 1])[0]
    return np.r_[0, np.cumsum(legs)]


def share(
    router: Router, points: Floats, robots: Sequence[RobotState], *, home: bool = True
) -> tuple[dict[str, Indices], float]:
    """Each robot's stretch, and the largest share of its budget that any needs, travel to and fro included.

    That load is made as small as it can be. Above 1, the pattern is too long for the fleet.
    """
    robots = [robot for robot in robots if robot.budget > 0]
    if not robots or not len(points):
        return {}, np.inf if len(points) else 0.0
    along = distance_along(router, points)
    from_place = cache(lambda place: router.distances(place, points))
    out = {robot.id: from_place(robot.start) for robot in robots}
    back = {robot.id: from_place(robot.home) if home else np.zeros(len(points)) for robot in robots}
    budgets = {robot.id: robot.budget for robot in robots}
    # Right angles turned up to each point, with two more for joining and leaving the pattern.
    legs = np.diff(points @ [1, 1j])
    turned = np.cumsum(np.r_[0, 0, np.abs(np.angle(legs[1:] * legs[:-1].conj()))] / (np.pi / 2))[
        : len(points)
    ]
    efforts = {robot.id: along + robot.turn_cost * turned for robot in robots}
    joining = {robot.id: 2 * robot.turn_cost for robot in robots}

    @lru_cache(_MOST_COSTS_KEPT)
    def costs(name: str, first: int) -> tuple[Floats, Mask]:
        """From `first` on: the least that it takes to get at least so far, and whether to go forwards."""
        forwards, backwards = out[name][first] + back[name][first:], out[name][first:] + back[name][first]
        cost = efforts[name][first:] - efforts[name][first] + np.minimum(forwards, backwards) + joining[name]
        return np.minimum.accumulate(cost[::-1])[::-1], forwards <= backwards

    def cut(order: Sequence[str], load: float) -> dict[str, range] | None:
        """Let each robot in turn take all it can at this load; None if points are left over."""
        stretches, first = {}, 0
        for name in order:
            if first == len(points):
                break
            least, is_forwards = costs(name, first)
            if count := int(least.searchsorted(load * budgets[name], "right")):
                stretches[name] = range(first, first + count)[:: 1 if is_forwards[count - 1] else -1]
                first += count
        return stretches if first == len(points) else None

    farthest = max(each.max() for each in [*out.values(), *back.values()])
    longest = max(each[-1] for each in efforts.values()) + max(joining.values()) + 2 * farthest + 1
    if not np.isfinite(longest):
        return {}, np.inf

    def lightest(order: Sequence[str]) -> tuple[dict[str, range], float]:
        low, high = 0.0, float(2 * longest / max(budgets.values()))
        while high - low > 1e-3 * high + 1e-9:
            middle = (low + high) / 2
            low, high = (middle, high) if cut(order, middle) is None else (low, middle)
        return cut(order, high) or {}, high

    nearest_first = sorted(budgets, key=lambda name: int(np.argmin(out[name] + back[name])))
    is_alike = len({(robot.start, robot.home, robot.budget) for robot in robots}) == 1
    orders = itertools.islice(itertools.permutations(nearest_first), 1 if is_alike else _MOST_ORDERS_TRIED)
    stretches, load = min(map(lightest, orders), key=lambda result: result[1])
    return {name: np.array(stretch) for name, stretch in stretches.items()}, load
