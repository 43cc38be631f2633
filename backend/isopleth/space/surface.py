"""Values on a grid, read at any point."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from isopleth.errors import IsoplethError
from isopleth.space.arrays import Floats, as_points
from isopleth.space.grid import Grid

_SAMPLED_CELLS = 360_000


@dataclass(frozen=True, eq=False)
class Surface:
    """A raster in metres, read between cell centres by bilinear interpolation, and beyond them at its edge."""

    grid: Grid
    values: Floats

    @classmethod
    def filled(cls, grid: Grid, values: Floats) -> Self:
        """Cells without a finite value take that of the nearest which has one."""
        missing = ~np.isfinite(values)
        if missing.all():
            raise IsoplethError("The raster has no data on this ground. Check the coordinate system of both.")
        nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
        return cls(grid, values[tuple(nearest)].astype(np.float32))

    @classmethod
    def around(cls, points: Floats, function: Callable[[Floats], Floats]) -> Self:
        """A function of metres, sampled finely over the points' bounding box, with its gaps filled."""
        (west, south), (width, height) = points.min(axis=0), np.ptp(points, axis=0)
        size = max(math.sqrt(width * height / _SAMPLED_CELLS), max(width, height, 1e-3) / 10_000)
        bounds = west - size, south - size, west + width + size, south + height + size
        grid = Grid.covering(bounds, size, max_cells=2 * _SAMPLED_CELLS)
        return cls.filled(grid, function(grid.centres()).reshape(grid.shape))

    def at(self, points: ArrayLike) -> Floats:
        x, y = as_points(points).T
        row = (self.grid.north - y) / self.grid.cell_size - 0.5
        column = (x - self.grid.west) / self.grid.cell_size - 0.5
        return ndimage.map_coordinates(self.values, [row, column], output=float, order=1, mode="nearest")
