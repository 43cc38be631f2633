"""Back-and-forth patterns clipped to a polygon."""

import math

import numpy as np
import shapely

from isopleth.space import Floats


def long_axis(polygon: shapely.Polygon) -> float:
    """The bearing, in degrees clockwise from north, along which swaths need the fewest turns."""
    sides = np.diff(shapely.get_coordinates(polygon.convex_hull), axis=0)
    normals = sides[:, ::-1] * [1, -1] / np.hypot(*sides.T)[:, None]
    widths = np.ptp(shapely.get_coordinates(polygon.convex_hull) @ normals.T, axis=0)
    east, north = sides[np.argmin(widths)]
    return math.degrees(math.atan2(east, north)) % 180


def mow(polygon: shapely.Polygon, spacing: float, bearing: float, step: float) -> Floats:
    """Points at most `step` apart along swaths `spacing` apart, in an order that a robot can follow."""
    runs = swaths(polygon, spacing, bearing)
    if not len(runs):
        return shapely.get_coordinates(polygon.representative_point())
    points = []
    for start, end in _chain(runs):
        length = math.dist(start, end)
        # Stopping short of the shore covers as much ground, and shortens every turn.
        margin = min(0.5, min(spacing, step) / 2 / length)
        count = math.ceil(length * (1 - 2 * margin) / step - 1e-9) + 1
        points.append(start + np.linspace(margin, 1 - margin, count)[:, None] * (end - start))
    return np.vstack(points)


def swaths(polygon: shapely.Polygon, spacing: float, bearing: float) -> Floats:
    """The pieces of parallel lines inside the polygon, from one side to the other: shape (n, 2 ends, 2)."""
    along = np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])
    across = np.array([along[1], -along[0]])
    corners = shapely.get_coordinates(polygon.exterior)
    sideways, lengthways = corners @ across, corners @ along
    count = max(1, round(np.ptp(sideways) / spacing))
    offsets = (sideways.min() + sideways.max()) / 2 + (np.arange(count) - (count - 1) / 2) * spacing
    ends = np.array([lengthways.min() - 1, lengthways.max() + 1])
    lines = shapely.linestrings(offsets[:, None, None] * across + ends[:, None] * along)
    pieces = shapely.get_parts(shapely.intersection(lines, polygon))
    pieces = pieces[shapely.length(pieces) > 1e-6]
    return np.stack([shapely.get_coordinates(shapely.get_point(pieces, end)) for end in (0, -1)], axis=1)


def _chain(runs: Floats) -> Floats:
    """Order and turn the runs so that the links between them are short: nearest end first, then 2-opt."""
    left = list(range(1, len(runs)))
    chain = [runs[0]]
    while left:
        gaps = np.linalg.norm(runs[left] - chain[-1][1], axis=2)
        index, end = divmod(int(np.argmin(gaps)), 2)
        chain.append(runs[left.pop(index)][:: -1 if end else 1])

    ordered = np.array(chain)
    improved = True
    while improved:
        improved = False
        for first in range(len(ordered)):
            # Reversing runs first..last changes only the link before them and the link after.
            ends, following = ordered[first:, 1], ordered[first + 1 :, 0]
            gain = np.zeros(len(ends))
            gain[:-1] = np.hypot(*(following - ends[:-1]).T) - np.hypot(*(following - ordered[first, 0]).T)
            if first:
                before = ordered[first - 1, 1]
                gain += math.dist(before, ordered[first, 0]) - np.hypot(*(ends - before).T)
            if gain.max() > 1e-6:
                stretch = slice(first, first + int(np.argmax(gain)) + 1)
                ordered[stretch] = ordered[stretch][::-1, ::-1].copy()
                improved = True
    return ordered
