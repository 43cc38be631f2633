"""What a clearance costs: how much of it an area has room for, and which channels it closes."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from isopleth.space.area import Area
from isopleth.space.arrays import Point, as_point
from isopleth.space.router import Router

_LEAST_SHARE_LEFT = 0.2
_MOST_POINTS, _MOST_TRIED, _MOST_CHANNELS = 3000, 150, 20


def affordable(area: Area, wanted: float, homes: Sequence[Point]) -> float:
    """The clearance wanted, or else about the widest that leaves a fifth of each water with a home in it."""
    parts = {min(area.parts, key=shapely.Point(home).distance) for home in homes}

    def fits(clearance: float) -> bool:
        inset = -Router.band_for(clearance)
        return all(part.buffer(inset, quad_segs=2).area >= _LEAST_SHARE_LEFT * part.area for part in parts)

    if fits(wanted):
        return wanted
    low, high = 0.0, min(wanted, math.sqrt(area.size))
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def closed_channels(router: Router) -> list[Point]:
    """The middles of short, straight crossings over water that routes must go far round, or cannot make at all."""
    if not router.clearance:
        return []
    edge = router.fairway.geometry.boundary
    points = edge.segmentize(max(router.band, edge.length / _MOST_POINTS))
    crossings = shapely.get_coordinates(shapely.delaunay_triangles(points, only_edges=True)).reshape(-1, 2, 2)
    middles = crossings.mean(axis=1)
    depth = shapely.distance(router.fairway.geometry, shapely.points(middles))
    lengths = np.hypot(*(crossings[:, 0] - crossings[:, 1]).T)
    # One that skirts a bend of the fairway is never far from it.
    suspects = np.flatnonzero((depth > 0.25 * lengths) & router.area.contains_legs(*crossings.swapaxes(0, 1)))
    found: list[tuple[Point, float]] = []
    for index in suspects[np.argsort(lengths[suspects])][:_MOST_TRIED]:
        (start, end), middle, length = crossings[index], as_point(middles[index]), lengths[index]
        if any(math.dist(middle, other) < width + length for other, width in found):
            continue
        if router.distances(as_point(start), end)[0] > 2 * length + 4 * router.band:
            found.append((middle, 2 * router.band + length))
    return [middle for middle, _ in found[:_MOST_CHANNELS]]
