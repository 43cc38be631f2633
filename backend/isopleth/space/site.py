"""The ground of one survey: its area, its grid, and the ways across it."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from isopleth.errors import IsoplethError
from isopleth.space.area import Area
from isopleth.space.arrays import Floats, Indices, Point, as_point
from isopleth.space.grid import Grid, default_cell_size
from isopleth.space.router import Router

MAX_CELLS = 1_000_000  # in the area
MAX_SPAN = (
    16_000_000  # in its bounding box: a map is drawn on one canvas, and tablets allow about 4,096 by 4,096
)


def least_clearance(grid: Grid) -> float:
    """Metres that even a perfect robot keeps from land, since an outline is no finer than the map."""
    return min(grid.cell_size / 5, 5.0)


class Site:
    def __init__(self, area: Area, grid: Grid, clearance: float, no_go: Sequence[Area] = ()) -> None:
        self.area = area
        self.grid = grid
        self.router = Router(area, clearance, no_go)
        self._no_go = no_go
        self._lattices = lru_cache(maxsize=8)(self._lattice)

    def __reduce__(self) -> tuple[type["Site"], tuple[object, ...]]:
        return Site, (self.area, self.grid, self.router.clearance, self._no_go)

    @classmethod
    def lay_out(
        cls,
        area: Area,
        cells: Grid | float | None = None,
        clearance: float | None = None,
        no_go: Sequence[Area] = (),
    ) -> Self:
        """`cells` is a grid or a cell size. By default `default_cell_size`, and the least clearance."""
        if isinstance(cells, Grid):
            grid = cells
        else:
            size = cells or default_cell_size(area, max_cells=MAX_CELLS, max_span=MAX_SPAN)
            grid = Grid.over(area, size, max_cells=MAX_CELLS, max_span=MAX_SPAN)
        site = cls(area, grid, least_clearance(grid) if clearance is None else clearance, no_go)
        if not len(site.open_cells):
            raise IsoplethError(f"No cell of {grid.cell_size:g} m fits in the area. Use a smaller cell size.")
        return site

    def without(self, zone: Area) -> "Site":
        return Site(self.area, self.grid, self.router.clearance, [*self._no_go, zone])

    @cached_property
    def cells(self) -> Indices:
        """The cells that are mapped: those whose centre is in the area."""
        return self.grid.cells_in(self.area)

    @cached_property
    def open_cells(self) -> Indices:
        """The cells whose centre a robot may be sent to."""
        return self.cells[self.router.fairway.contains(self.grid.centres(self.cells))]

    @property
    def extent(self) -> float:
        west, south, east, north = self.area.bounds
        return math.hypot(east - west, north - south)

    @property
    def launch_point(self) -> Point:
        """A default home: by the southern shore of the largest stretch of open water."""
        largest = max(self.router.fairway.parts, key=lambda part: part.area)
        south = shapely.Point(largest.centroid.x, largest.bounds[1])
        inner = largest.buffer(-self.grid.cell_size / 2)
        return as_point(shapely.shortest_line(largest if inner.is_empty else inner, south).coords[0])

    def berths(self, count: int, apart: float) -> list[Point]:
        """Homes for a fleet, round the launch point. If there is no room for so many, they are shared."""
        launch, side = self.launch_point, math.ceil(2 * math.sqrt(count)) + 2
        offsets = apart * (np.argwhere(np.ones((2 * side + 1, 2 * side + 1))) - side)
        places = launch + offsets[np.argsort(np.hypot(*offsets.T), kind="stable")]
        places = places[self.router.fairway.contains(places)]
        places = places[np.isfinite(self.router.distances(launch, places))]
        return [as_point(places[number % len(places)]) for number in range(count)]

    def lattice(self, most: int) -> Indices:
        """Evenly spaced open cells: all of them, or about `most`."""
        return self._lattices(math.ceil(math.sqrt(len(self.open_cells) / most)))

    def _lattice(self, stride: int) -> Indices:
        row, column = np.divmod(self.open_cells, self.grid.columns)
        _, first = np.unique(row // stride * self.grid.columns + column // stride, return_index=True)
        regular = (row % stride == stride // 2) & (column % stride == stride // 2)
        # A strip narrower than the stride could fall between the regular lines.
        return self.open_cells[regular if regular.sum() > len(first) / 2 else first]

    def is_covered_by(self, positions: Floats) -> bool:
        """Whether samples have been roughly everywhere, so that a model fitted to them speaks for the site."""
        if not len(positions):
            return False
        gaps = KDTree(positions).query(self.grid.centres(self.lattice(1000)))[0]
        return bool(np.quantile(gaps, 0.9) <= max(math.sqrt(self.area.size) / 5, self.extent / 10))
