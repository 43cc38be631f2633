"""Lines of equal value through a raster, and the ground on one side of such a line."""

import math

import contourpy
import numpy as np
import shapely

from isopleth.errors import IsoplethError
from isopleth.space.area import Area
from isopleth.space.arrays import Floats
from isopleth.space.grid import Grid
from isopleth.space.surface import Surface

MOST_LEVELS = 500
_USUAL_LEVELS = 10


def round_step(low: float, high: float, count: int = _USUAL_LEVELS) -> float:
    """1, 2 or 5 times a power of ten, such that about `count` of them span the range.

    >>> round_step(-83, 0), round_step(6.9, 8.4)
    (10.0, 0.2)
    """
    exact = (high - low) / count or 1.0
    decade = 10.0 ** math.floor(math.log10(exact))
    return min((factor * decade for factor in (1, 2, 5, 10)), key=lambda step: abs(math.log(step / exact)))


def levels_between(low: float, high: float, step: float | None = None) -> list[float]:
    """The multiples of `step`, by default a round one, that lie strictly inside the range."""
    step = step or round_step(low, high)
    if (high - low) / step > MOST_LEVELS:
        raise IsoplethError(
            f"Contours every {step:g} from {low:.4g} to {high:.4g} would be more than {MOST_LEVELS}. "
            f"Use an interval of {round_step(low, high, MOST_LEVELS // 3):g} or more."
        )
    return [float(f"{n * step:.12g}") for n in range(math.floor(low / step) + 1, math.ceil(high / step))]


class Contours:
    """For a raster that is NaN outside an area. Lines run right up to its shore, and are in metres."""

    def __init__(self, grid: Grid, values: Floats, area: Area) -> None:
        size, self._area = grid.cell_size, area
        self._generator = contourpy.contour_generator(
            grid.west + size * (np.arange(-1, grid.columns + 1) + 0.5),
            grid.north - size * (np.arange(-1, grid.rows + 1) + 0.5),
            np.pad(Surface.filled(grid, values).values, 1, mode="edge"),
            line_type="Separate",
            fill_type="OuterOffset",
        )

    def at(self, level: float) -> shapely.MultiLineString:
        lines = [np.asarray(line) for line in self._generator.lines(level) if len(line) > 1]
        return lines_of(shapely.MultiLineString(lines).intersection(self._area.geometry))

    def between(self, low: float, high: float) -> shapely.MultiPolygon:
        """The ground with a value above `low`, up to `high`. Either may be infinite."""
        polygons = []
        for points, offsets in zip(*self._generator.filled(low, high), strict=True):
            shell, *holes = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
            polygons.append(shapely.Polygon(shell, holes))
        ground = shapely.make_valid(shapely.MultiPolygon(polygons), method="structure")
        parts = shapely.get_parts(ground.intersection(self._area.geometry))
        return shapely.MultiPolygon([part for part in parts if part.area])


def lines_of(geometry: shapely.Geometry) -> shapely.MultiLineString:
    """Without the single points that clipping leaves, and with pieces that meet joined again."""
    pieces = shapely.MultiLineString([part for part in shapely.get_parts(geometry) if part.length])
    return shapely.MultiLineString(list(shapely.get_parts(shapely.line_merge(pieces))))
