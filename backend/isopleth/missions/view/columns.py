"""A layered variable's latest map in three dimensions: its slices, profiles and sections."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel, Field
from scipy.special import ndtr
from sqlalchemy import select

from isopleth.errors import ConflictError, IsoplethError
from isopleth.estimation import Kriging, Readings
from isopleth.estimation.estimates import Estimate
from isopleth.estimation.spacetime.cube import Cube
from isopleth.formats import layers
from isopleth.missions.core import waters
from isopleth.missions.core.survey import Survey
from isopleth.space import Floats, Point
from isopleth.space.surface import Surface
from isopleth.store.base import new_id
from isopleth.store.documents.derived import TruthDetails, WaterColumn
from isopleth.store.tables import Asset, Map

_KIND = "cube"
_ALONG, _DOWN = 120, 60


class Section(BaseModel):
    """Each table has a row for each depth, and a column for each distance. Null is on land, or below the bed."""

    distances: list[float] = Field(description="Metres along the line; only 0 for a profile.")
    depths: list[float]
    mean: list[list[float | None]]
    deviation: list[list[float | None]] = Field(description="The standard error.")
    supported: list[list[bool]]


def bed_of(survey: Survey, variable: str) -> Surface | None:
    """In metres down, if another variable is the depth of the water and has a map."""
    depth = waters.depth_of(survey)
    if depth is None or depth.name == variable:
        return None
    query = select(Map).filter_by(mission_id=survey.id, variable=depth.name, has_layers=True)
    if (drawn := survey.session.scalar(query.order_by(Map.id.desc()).limit(1))) is None:
        return None
    return Surface.filled(
        survey.site.grid, np.abs(layers.unpack(drawn.layers or b"")["mean"]) / depth.quantity.per_metre
    )


def work_out(
    survey: Survey,
    variable: str,
    kriging: Kriging,
    readings: Readings,
    bed: Surface | None,
    limit: float | None,
) -> tuple[WaterColumn, Asset]:
    assert kriging.spacetime is not None
    area, above, below = survey.site.area, None, None
    cube, columns = Cube.of(kriging, readings, area)
    if limit is not None:
        floor = bed.at(columns.points) if bed else np.full(len(columns.points), np.inf)
        above, whole = columns.volume_above(
            limit, area.size, floor, np.random.default_rng(survey.settings.seed)
        )
        below = Estimate(value=whole - above.value, lower=whole - above.upper, upper=whole - above.lower)
    column = WaterColumn(
        at_depth=kriging.spacetime.usual_depth,
        top=cube.depths[0],
        bottom=cube.depths[-1],
        has_bed=bed is not None,
        volume_above=above,
        volume_below=below,
    )
    details = TruthDetails(grid=cube.grid, source="the map", generated=True, key=new_id())
    data = layers.pack({"depths": cube.depths, "layers": cube.layers})
    return column, Asset(mission_id=survey.id, kind=_KIND, name=variable, details=details, data=data)


@dataclass(frozen=True)
class Water:
    survey: Survey
    cube: Cube
    bed: Surface | None
    limit: float | None

    def _at(self, points: Floats, depths: Floats) -> Floats:
        is_wet = self.survey.site.area.contains(points) & (
            depths <= (self.bed.at(points) if self.bed else np.inf)
        )
        return np.where(is_wet, self.cube.at(points, depths), np.nan)

    def slice(self, depth: float) -> dict[str, Floats]:
        """On the mission's grid, with the names of a flat map's layers."""
        site, (top, bottom) = self.survey.site, self.cube.depths[[0, -1]]
        if not top - 1e-3 <= depth <= bottom * 1.001:
            raise IsoplethError(f"The map goes from {top:.4g} to {bottom:.4g} m.")
        mean, variance, support = self._at(site.grid.centres(site.cells), np.full(len(site.cells), depth))
        found = {"mean": mean, "kv": variance, "supported": np.round(support)}
        if self.limit is not None:
            found["probability"] = ndtr((mean - self.limit) / np.sqrt(np.maximum(variance, 1e-30)))
        return {name: site.grid.paint(site.cells, layer) for name, layer in found.items()}

    def section(self, start: Point, end: Point | None) -> Section:
        ends = self.survey.frame.to_metres([start, end or start])
        if not (np.abs(ends) < 1e8).all():
            raise IsoplethError("The position does not exist in the mission's coordinates.")
        points = np.linspace(ends[0], ends[1], _ALONG if end else 1)
        depths = np.linspace(self.cube.depths[0], self.cube.depths[-1], _DOWN)
        found = self._at(np.tile(points, (_DOWN, 1)), np.repeat(depths, len(points))).reshape(3, _DOWN, -1)
        mean, deviation = (
            [[None if math.isnan(value) else value for value in row] for row in each.tolist()]
            for each in (found[0], np.sqrt(found[1]))
        )
        return Section(
            distances=np.hypot(*(points - points[0]).T).tolist(),
            depths=depths.tolist(),
            mean=mean,
            deviation=deviation,
            supported=(found[2] >= 0.5).tolist(),
        )


def water_of(survey: Survey, drawn: Map) -> Water:
    asset = survey.session.get(Asset, (survey.id, _KIND, drawn.variable))
    if drawn.summary.column is None or asset is None or not isinstance(asset.details, TruthDetails):
        raise ConflictError(f"{drawn.variable} is not layered: its samples do not differ in `sensor_depth`.")
    cube = Cube(asset.details.grid, **layers.unpack(asset.data))
    return Water(survey, cube, bed_of(survey, drawn.variable), drawn.summary.limit)
