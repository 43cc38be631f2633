"""A region of the plane, and what lies inside it."""

import math
import threading

import numpy as np
import shapely
from numpy.typing import ArrayLike

from isopleth.space.arrays import Mask, Point, as_point, as_points

# Points on the boundary must still count as inside after a round trip through degrees.
_TOLERANCE = 1e-4


class Area:
    """One or more polygons in metres. They may be concave and have holes; the boundary counts as inside."""

    def __init__(self, geometry: shapely.Polygon | shapely.MultiPolygon) -> None:
        # A geometry with a precision grid would round every later buffer to it.
        self.geometry = geometry = shapely.set_precision(geometry, 0, mode="pointwise")
        self.is_convex = bool(geometry.equals(geometry.convex_hull))
        self._tolerant = geometry.buffer(_TOLERANCE, join_style="mitre")
        shapely.prepare(self._tolerant)
        # GEOS builds a prepared geometry's index on first use, without a lock of its own.
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Area"], tuple[shapely.Geometry]]:
        return Area, (self.geometry,)

    @property
    def size(self) -> float:
        """Square metres."""
        return float(self.geometry.area)

    @property
    def width(self) -> float:
        """Metres: twice the size over the length of the shore, which for a channel is its mean width."""
        return 2 * self.size / self.geometry.length

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.geometry.bounds

    @property
    def parts(self) -> list[shapely.Polygon]:
        return list(shapely.get_parts(self.geometry))

    def contains(self, points: ArrayLike) -> Mask:
        with self._lock:
            return shapely.intersects_xy(self._tolerant, *as_points(points).T)

    def meets_boxes(self, lows: ArrayLike, highs: ArrayLike) -> Mask:
        """Which rectangles, given by their south-west and north-east corners, touch the area."""
        with self._lock:
            return shapely.intersects(self._tolerant, shapely.box(*as_points(lows).T, *as_points(highs).T))

    def contains_legs(self, starts: ArrayLike, ends: ArrayLike) -> Mask:
        """Which straight legs stay inside from end to end. Either argument may be a single point."""
        starts, ends = as_points(starts), as_points(ends)
        legs = np.empty((len(ends) if len(starts) == 1 else len(starts), 2, 2))
        legs[:, 0], legs[:, 1] = starts, ends
        if not len(legs):
            return np.zeros(0, dtype=bool)
        if self.is_convex:
            return self.contains(legs[:, 0]) & self.contains(legs[:, 1])
        with self._lock:
            return shapely.contains_properly(self._tolerant, shapely.linestrings(legs))

    def distance(self, point: Point) -> float:
        """Metres from a point to the area: 0 inside."""
        x, y = point
        if not (math.isfinite(x) and math.isfinite(y)):
            return math.inf
        with self._lock:
            is_inside = shapely.intersects_xy(self._tolerant, x, y)
        return 0.0 if is_inside else float(self.geometry.distance(shapely.Point(point)))

    def nearest(self, point: Point) -> Point:
        """The point of the area that is closest to `point`."""
        return as_point(shapely.shortest_line(self.geometry, shapely.Point(point)).coords[0])
