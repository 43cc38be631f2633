"""The square cells on which maps are drawn."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from isopleth.errors import IsoplethError
from isopleth.space.area import Area
from isopleth.space.arrays import Floats, Indices, as_points

_BLOCK = 32  # cells along a side of the squares that are tested against an area before their cells are
_CELLS_ACROSS = 4  # the fewest that show a channel's middle apart from its two banks
_ROUND_SIZES = (1, 1.5, 2, 2.5, 4, 5, 8, 10)


@dataclass(frozen=True)
class Grid:
    """A north-up raster in metres. Cells are numbered row by row from the north-west corner."""

    west: float
    north: float
    cell_size: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, bounds: tuple[float, float, float, float], cell_size: float, *, max_cells: int) -> Self:
        """The smallest grid over (west, south, east, north)."""
        west, south, east, north = bounds
        _require_positive(cell_size)
        rows, columns = (max(1, math.ceil(side / cell_size - 1e-9)) for side in (north - south, east - west))
        if rows * columns > max_cells:
            enough = 1.06 * max(cell_size * math.sqrt(rows * columns / max_cells), cell_size)
            raise IsoplethError(
                f"Cells of {cell_size:g} m make a grid of {rows:,} x {columns:,}, and the limit is "
                f"{max_cells:,} cells. Use a cell size of {float(f'{enough:.2g}'):g} m or more."
            )
        return cls(west, north, cell_size, rows, columns)

    @classmethod
    def over(cls, area: Area, cell_size: float, *, max_cells: int, max_span: int) -> Self:
        """The grid over an area. `max_cells` limits the cells in it, and `max_span` those of its bounding box.

        Computing costs by the first, and only the rasters that carry a map cost by the second.
        """
        _require_positive(cell_size)
        finest = math.sqrt(area.size / max_cells)
        if cell_size < finest:
            enough = max(_round_up(finest), _finest_spanning(area, max_span))
            raise IsoplethError(
                f"Cells of {cell_size:g} m make {area.size / cell_size**2:,.0f} in the area, and the limit is "
                f"{max_cells:,} cells. Use a cell size of {enough:g} m or more."
            )
        return cls.covering(area.bounds, cell_size, max_cells=max_span)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def size(self) -> int:
        return self.rows * self.columns

    def centres(self, cells: ArrayLike | None = None) -> Floats:
        """Centres of the given cells, or of all."""
        row, column = np.divmod(np.arange(self.size) if cells is None else np.ravel(cells), self.columns)
        return np.column_stack(
            [self.west + (column + 0.5) * self.cell_size, self.north - (row + 0.5) * self.cell_size]
        )

    def cells_at(self, points: ArrayLike) -> Indices:
        """The cell under each point, or -1 off the grid."""
        x, y = as_points(points).T
        column = np.floor((x - self.west) / self.cell_size)
        row = np.floor((self.north - y) / self.cell_size)
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(inside, row * self.columns + column, -1).astype(np.intp)

    def cells_in(self, area: Area) -> Indices:
        """The cells whose centre is in an area, in order. The dry land around a river costs next to nothing."""
        side = _BLOCK * self.cell_size
        blocks = Grid(self.west, self.north, side, -(-self.rows // _BLOCK), -(-self.columns // _BLOCK))
        middles = blocks.centres()
        wet = np.flatnonzero(area.meets_boxes(middles - side / 2, middles + side / 2))
        down, across = np.divmod(np.arange(_BLOCK**2), _BLOCK)
        found = []
        for some in np.array_split(wet, 1 + len(wet) // 1000):
            top, left = np.divmod(some[:, None], blocks.columns)
            row, column = top * _BLOCK + down, left * _BLOCK + across
            cells = (row * self.columns + column)[(row < self.rows) & (column < self.columns)]
            found.append(cells[area.contains(self.centres(cells))])
        return np.sort(np.concatenate(found))

    def paint(self, cells: Indices, values: ArrayLike) -> Floats:
        """A raster with `values` in `cells` and NaN elsewhere."""
        raster = np.full(self.size, np.nan, dtype=np.float32)
        raster[cells] = values
        return raster.reshape(self.shape)


def round_cell_size(area: float, cells: int = 8000) -> float:
    """A round cell size that divides `area` square metres into roughly so many cells."""
    exact = math.sqrt(area / cells)
    decade = 10 ** math.floor(math.log10(exact))
    return min((step * decade for step in _ROUND_SIZES), key=lambda size: abs(size - exact))


def default_cell_size(area: Area, *, max_cells: int, max_span: int) -> float:
    """About 8,000 cells, or as many more as a narrow water needs, within the limits of `Grid.over`."""
    size = round_cell_size(area.size)
    # The allowance keeps the two ends of a channel, which count as bank, from costing it a whole step.
    if size > (narrow := 1.02 * area.width / _CELLS_ACROSS):
        decade = 10 ** math.floor(math.log10(narrow))
        size = max((step * decade for step in _ROUND_SIZES if step * decade <= narrow), default=decade)
    finest = max(_round_up(math.sqrt(area.size / max_cells)), _finest_spanning(area, max_span))
    if finest > max(size, area.width):
        raise IsoplethError(
            f"The area is about {area.width:.2g} m wide, and so long that its cells could be no finer than "
            f"{finest:g} m. Divide it into shorter stretches, or set the cell size."
        )
    return max(size, finest)


def _finest_spanning(area: Area, cells: int) -> float:
    """A cell size at which the area's bounding box has at most so many cells, part cells included."""
    west, south, east, north = area.bounds
    box, edges = (east - west) * (north - south), (east - west) + (north - south)
    return _round_up((edges + math.sqrt(edges**2 + 4 * (cells - 1) * box)) / (2 * (cells - 1)))


def _round_up(size: float) -> float:
    """To two significant digits."""
    step = 10 ** (math.floor(math.log10(size)) - 1)
    return float(f"{math.ceil(size / step) * step:.2g}")


def _require_positive(cell_size: float) -> None:
    if not (cell_size >= 1e-6 and math.isfinite(cell_size)):
        raise IsoplethError(f"The cell size must be a positive number of metres, not {cell_size:g}.")


def hilbert_order(points: Floats) -> Indices:
    """An order of the points in which neighbours in the list are neighbours on the ground."""
    side = 1 << 16
    x, y = (
        ((points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1) * (side - 1)).astype(np.int64).T
    )
    distance = np.zeros(len(points), dtype=np.int64)
    while side := side // 2:
        right, upper = x >= side, y >= side
        distance += side * side * ((3 * right) ^ upper)
        x, y = x % side, y % side
        mirrored = right & ~upper
        x, y = np.where(mirrored, side - 1 - x, x), np.where(mirrored, side - 1 - y, y)
        x, y = np.where(upper, x, y), np.where(upper, y, x)
    return np.argsort(distance, kind="stable")
