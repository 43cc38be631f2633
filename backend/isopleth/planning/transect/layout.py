"""Where a strip lies on the ground."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from isopleth.errors import IsoplethError
from isopleth.planning import swaths
from isopleth.space import Floats, Point, Site, as_point


@dataclass(frozen=True)
class Layout:
    """Places are the centres of a rows x columns division of the strip. Row 0 is on the left, looking along it."""

    start: Point
    end: Point
    width: float
    rows: int
    columns: int

    @classmethod
    def fitting(cls, site: Site, width: float | None, rows: int, columns: int) -> Self:
        """The longest strip along the area's long axis. Without a width, a fifth of the area's size or less."""
        water = max(site.router.fairway.parts, key=lambda part: part.area)
        for trial in [width] if width else math.sqrt(water.area) / 5 * 0.7 ** np.arange(8):
            parts = shapely.get_parts(water.buffer(-0.501 * trial))
            runs = [
                swaths.swaths(part, site.extent / 200, swaths.long_axis(water))
                for part in parts
                if not part.is_empty
            ]
            if candidates := [run for some in runs for run in some if math.dist(*run) > trial]:
                start, end = max(candidates, key=lambda run: math.dist(*run))
                return cls(as_point(start), as_point(end), float(trial), rows, columns)
        raise IsoplethError("No strip of that width fits in the area. Make it narrower, or give its line.")

    @property
    def spacing(self) -> tuple[float, float]:
        return math.dist(self.start, self.end) / self.columns, self.width / self.rows

    @property
    def bearing(self) -> float:
        return math.degrees(math.atan2(self.end[0] - self.start[0], self.end[1] - self.start[1]))

    @property
    def _axes(self) -> Floats:
        east, north = np.subtract(self.end, self.start) / math.dist(self.start, self.end)
        return np.array([[east, north], [north, -east]])

    def place(self, column: float, row: float) -> Point:
        offset = np.array([column + 0.5, row - (self.rows - 1) / 2]) * self.spacing
        return as_point(self.start + offset @ self._axes)

    @property
    def places(self) -> Floats:
        """All of them, column by column."""
        column, row = np.divmod(np.arange(self.rows * self.columns), self.rows)
        offsets = np.column_stack([column + 0.5, row - (self.rows - 1) / 2]) * self.spacing
        return self.start + offsets @ self._axes

    @property
    def outline(self) -> list[Point]:
        """The strip's corners, and the first again."""
        ends, sides = (-0.5, self.columns - 0.5), (-0.5, self.rows - 0.5)
        return [self.place(ends[end], sides[side]) for end, side in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]

    def row_at(self, point: Point) -> float:
        return float(np.subtract(point, self.start) @ self._axes[1] / self.spacing[1] + (self.rows - 1) / 2)

    def check(self, site: Site) -> None:
        if math.dist(self.start, self.end) < 1e-6:
            raise IsoplethError("The two ends of the strip's line are the same point.")
        corners = [self.place(column, row) for column in (0, self.columns - 1) for row in (0, self.rows - 1)]
        used = shapely.MultiPoint(corners).convex_hull
        # Zones may be added later; the gate takes robots round those.
        outside = used.difference(site.area.geometry.buffer(1e-3))
        if not outside.is_empty:
            along = (shapely.get_coordinates(outside) - self.start) @ self._axes[0]
            raise IsoplethError(
                f"The strip crosses land or leaves the area, first at {max(along.min(), 0):,.0f} m along its line. "
                "Move the line, or make the strip shorter or narrower."
            )
