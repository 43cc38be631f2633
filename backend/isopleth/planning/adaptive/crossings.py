"""Takes a survey back to a few of its early readings, without which a change in time looks like one in space."""

import numpy as np
from scipy.spatial import KDTree

from isopleth.estimation import layout
from isopleth.estimation.spacetime import change
from isopleth.planning.adaptive.paths import Path
from isopleth.planning.strategy import Situation
from isopleth.space import Floats, Point, Router, as_point

_FROM_SHARE_USED = 0.4  # of the fleet's range
_EARLY = 0.7  # the share of the readings so far that are old enough
_APART = 1 / 10  # of the readings' extent: the test takes nearer crossings for one
_MOST_READINGS = 2000


def with_crossings(situation: Situation, paths: list[Path], reach: float) -> tuple[list[Path], set[Point]]:
    """The paths, with the stops that it costs least moved onto early readings, and the places that they now have.

    None moves by more than `reach` metres. Corners are cut elsewhere to pay for it.
    """
    router, (early, wanted) = situation.site.router, _early_readings(situation)
    if not wanted:
        return paths, set()
    tree, apart = KDTree(early), _APART * layout.extent(situation.readings.positions)
    moves = []
    for number, path in enumerate(paths):
        for index in range(1, len(path.vertices) - 1):
            gap, nearest = tree.query(path.vertices[index])
            if gap <= reach:
                legs = np.hypot(*(path.vertices[[index - 1, index + 1]] - early[nearest]).T)
                moves.append((legs.sum() - path.legs[index - 1 : index + 1].sum(), number, index, nearest))

    moved, places = list(paths), set[Point]()
    for _, number, index, nearest in sorted(moves):
        place = early[nearest]
        is_near_another = any(np.hypot(*(place - other)) <= apart for other in places)
        if len(places) == wanted or is_near_another or as_point(moved[number].vertices[index]) in places:
            continue
        if path_again := _through(router, moved[number], index, place):
            moved[number] = path_again
            places.add(as_point(place))
    return [path.within_budget(router, places) for path in moved], places


def _through(router: Router, path: Path, index: int, place: Floats) -> Path | None:
    vertices = path.vertices.copy()
    vertices[index], neighbours = place, vertices[[index - 1, index + 1]]
    is_long_enough = np.hypot(*(neighbours - place).T).min() > path.robot.shortest_leg
    return (
        path.moved(vertices)
        if is_long_enough and router.fairway.contains_legs(place, neighbours).all()
        else None
    )


def _early_readings(situation: Situation) -> tuple[Floats, int]:
    """Their places, and how many more crossings are wanted: one to spare, once the survey is well under way."""
    readings, robots = situation.readings, situation.robots
    some = readings.take(layout.scatter(len(readings), _MOST_READINGS))
    some = some.take(np.flatnonzero(np.isfinite(some.times)))
    is_early_yet = sum(r.budget for r in robots) > (1 - _FROM_SHARE_USED) * sum(r.range for r in robots)
    if is_early_yet or not len(some):
        return some.positions, 0
    found = len(change.crossings(some.positions, some.times, some.values).seconds)
    wanted = 0 if found >= change.ENOUGH_CROSSINGS else change.ENOUGH_CROSSINGS + 1 - found
    return some.positions[some.times <= np.quantile(some.times, _EARLY)], wanted
