"""An outline round a survey's samples, for want of a shore."""

import numpy as np
import shapely
from scipy.spatial import Delaunay, QhullError

from isopleth.errors import IsoplethError
from isopleth.space.arrays import Floats

_ACROSS = 150  # squares along the longer side, of which one sample each is enough
_GAPS_BRIDGED = 3.0  # times the usual gap between samples or tracks


def outline_around(points: Floats) -> shapely.Polygon:
    """One polygon that holds all the points, in metres. It bridges the gaps between tracks, and follows bays."""
    if not (square := float(np.ptp(points, axis=0).max()) / _ACROSS):
        raise IsoplethError("All the samples are at one place, so they span no area.")
    some = points[np.unique((points - points.min(axis=0)) // square, axis=0, return_index=True)[1]]
    try:
        corners = some[Delaunay(some).simplices]
    except QhullError:
        return shapely.MultiPoint(points).convex_hull.buffer(3 * square, quad_segs=2)
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    longest, areas = sides.max(axis=1), shapely.area(shapely.polygons(corners))
    # The gap that is usual for the ground. A second round judges by the water alone, where bays are most of the hull.
    bridged = float(longest.max())
    for _ in range(2):
        kept = longest <= bridged
        bridged = _GAPS_BRIDGED * float(
            np.quantile(longest[kept], 0.4, weights=areas[kept] + 1e-12, method="inverted_cdf")
        )
    ratio = np.clip((bridged - sides.min()) / (np.ptp(sides) or 1), 0, 1)
    hull = shapely.concave_hull(shapely.MultiPoint(some), ratio)
    # Samples that were passed over may lie just outside.
    outside = points[~shapely.intersects_xy(hull, *points.T)]
    margin = shapely.distance(hull, shapely.points(outside)).max(initial=0) + square / 2
    return shapely.Polygon(hull.buffer(margin, quad_segs=2).simplify(square / 3).exterior)
