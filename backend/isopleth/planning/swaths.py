"""Back-and-forth patterns clipped to a polygon."""

import math

import numpy as np
import shapely

from isopleth.space import Floats

_ROWS_AT_ONCE = 32  # runs whose reversals are weighed in one array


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
    starts, ends = _chain(runs).swapaxes(0, 1)
    lengths = np.hypot(*(ends - starts).T)
    # Stopping short of the shore covers as much ground, and shortens every turn.
    margins = np.minimum(0.5, min(spacing, step) / 2 / lengths)
    gaps = np.ceil(lengths * (1 - 2 * margins) / step - 1e-9).astype(np.intp)
    run = np.repeat(np.arange(len(gaps)), gaps + 1)
    number = np.arange(len(run)) - np.searchsorted(run, run)
    shares = margins[run] + number * ((1 - 2 * margins) / np.maximum(gaps, 1))[run]
    return starts[run] + shares[:, None] * (ends - starts)[run]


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
    ends = runs @ [1, 1j]
    left, chain = ends.copy(), [ends[0]]
    left[0] = np.inf
    for _ in ends[1:]:
        index, end = divmod(int(np.abs(left - chain[-1][1]).argmin()), 2)
        chain.append(ends[index, :: -1 if end else 1])
        left[index] = np.inf
    ordered = np.array(chain)
    while _shorten(ordered):
        pass
    return np.stack([ordered.real, ordered.imag], axis=2)


def _shorten(runs: np.ndarray) -> bool:
    """One pass of 2-opt, in place, over runs whose ends are complex numbers. Returns whether it changed any."""
    first, count, has_changed = 0, len(runs), False
    while first < count:
        # Reversing the runs from a row's to a column's changes only the link before them and the link after.
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, count))[:, None]
        starts, ends, following, before = runs[rows, 0], runs[:, 1], runs[1:, 0], runs[rows - 1, 1]
        gains = (np.abs(starts - before) - np.abs(ends - before)) * (rows > 0)
        gains[:, :-1] += np.abs(following - ends[:-1]) - np.abs(following - starts)
        gains[np.arange(count) < rows] = 0
        if len(useful := np.flatnonzero(gains.max(axis=1) > 1e-6)):
            first += int(useful[0])
            stretch = slice(first, int(gains[useful[0]].argmax()) + 1)
            runs[stretch] = runs[stretch][::-1, ::-1].copy()
            first, has_changed = first + 1, True
        else:
            first += len(rows)
    return has_changed
