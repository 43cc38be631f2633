"""What a clearance costs: how much of it an area has room for, and which channels it closes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay

from isopleth.space.area import Area
from isopleth.space.arrays import Point, as_point
from isopleth.space.router import Router

_LEAST_SHARE_LEFT = 0.2
_MOST_POINTS, _MOST_TRIED, _MOST_CHANNELS = 3000, 150, 20
_SLACK = 1.2  # of the band, for the corners that the fairway's edge cuts


class _Channel(NamedTuple):
    middle: Point
    size: float  # metres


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
    """A point in each channel that the clearance closes."""
    if not router.clearance:
        return []
    found: list[_Channel] = []
    for channel in [*_necks(router), *_passages(router)]:
        if not any(
            math.dist(channel.middle, other.middle) < max(channel.size, other.size) for other in found
        ):
            found.append(channel)
    return [channel.middle for channel in found[:_MOST_CHANNELS]]


def _passages(router: Router) -> Iterator[_Channel]:
    """Water of any shape that is out of reach from the fairway, and leads from it and back to it."""
    in_reach = router.fairway.geometry.buffer(_SLACK * router.band, quad_segs=4)
    for rest in shapely.get_parts(router.area.geometry.difference(in_reach)):
        mouths = shapely.get_parts(rest.buffer(0.01 * router.band, quad_segs=1).intersection(in_reach))
        if len(mouths) > 1:
            middle = as_point(rest.point_on_surface().coords[0])
            yield _Channel(middle, shapely.minimum_bounding_radius(rest) + 2 * router.band)


def _necks(router: Router) -> list[_Channel]:
    """Short, straight crossings over water that routes must go far round, or cannot make at all."""
    edge = router.fairway.geometry.boundary
    points = shapely.get_coordinates(edge.segmentize(max(router.band, edge.length / _MOST_POINTS)))
    # Points along a straight shore are collinear, which only a joggled triangulation always survives.
    triangles = Delaunay(points - points.mean(axis=0), qhull_options="QJ").simplices
    sides = np.unique(np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)), axis=0)
    crossings = points[sides]
    middles = crossings.mean(axis=1)
    lengths = np.hypot(*(crossings[:, 0] - crossings[:, 1]).T)
    suspects = np.flatnonzero(~router.fairway.contains(middles))
    suspects = suspects[router.area.contains_legs(*crossings[suspects].swapaxes(0, 1))]
    # One that skirts a bend of the fairway is never far from it.
    depth = shapely.distance(router.fairway.geometry, shapely.points(middles[suspects]))
    suspects = suspects[depth > 0.25 * lengths[suspects]]
    found: list[_Channel] = []
    for index in suspects[np.argsort(lengths[suspects])][:_MOST_TRIED]:
        (start, end), middle, length = crossings[index], as_point(middles[index]), lengths[index]
        if any(math.dist(middle, other) < width + length for other, width in found):
            continue
        if router.distances(as_point(start), end)[0] > 2 * length + 4 * router.band:
            found.append(_Channel(middle, 2 * router.band + length))
    return found
