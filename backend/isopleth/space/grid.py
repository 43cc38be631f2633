"""The square cells on which maps are drawn."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from isopleth.errors import IsoplethError
from isopleth.space.arrays import Floats, Indices, as_points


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
        if not (cell_size >= 1e-6 and math.isfinite(cell_size)):
            raise IsoplethError(f"The cell size must be a positive number of metres, not {cell_size:g}.")
        rows, columns = (max(1, math.ceil(side / cell_size - 1e-9)) for side in (north - south, east - west))
        if rows * columns > max_cells:
            enough = 1.06 * max(cell_size * math.sqrt(rows * columns / max_cells), cell_size)
            raise IsoplethError(
                f"Cells of {cell_size:g} m make a grid of {rows:,} x {columns:,}, and the limit is "
                f"{max_cells:,} cells. Use a cell size of {float(f'{enough:.2g}'):g} m or more."
            )
        return cls(west, north, cell_size, rows, columns)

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

    def paint(self, cells: Indices, values: ArrayLike) -> Floats:
        """A raster with `values` in `cells` and NaN elsewhere."""
        raster = np.full(self.size, np.nan, dtype=np.float32)
        raster[cells] = values
        return raster.reshape(self.shape)


def round_cell_size(area: float, cells: int = 8000) -> float:
    """A round cell size that divides `area` square metres into roughly so many cells."""
    exact = math.sqrt(area / cells)
    decade = 10 ** math.floor(math.log10(exact))
    return min((step * decade for step in (1, 1.5, 2, 2.5, 4, 5, 8, 10)), key=lambda size: abs(size - exact))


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
