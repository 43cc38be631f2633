"""What `isopleth map` knows of the ground: its outline and covariate, and figures for the whole of it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import shapely

from isopleth.cli.common import read_file, say
from isopleth.cli.map_inputs import Targets
from isopleth.errors import IsoplethError
from isopleth.estimation import Kriging, Prediction, Readings, Surroundings, summarise
from isopleth.estimation.hotspots import find_hotspots
from isopleth.estimation.quantity import Quantity
from isopleth.estimation.summary import ENOUGH_SUPPORT
from isopleth.formats import linework
from isopleth.formats.projection import Projection
from isopleth.formats.rasters import read_raster
from isopleth.space import Area, Floats, Frame, Grid, Indices
from isopleth.space.grid import round_cell_size
from isopleth.space.site import MAX_CELLS
from isopleth.space.surface import Surface


def surroundings_from(
    water: Area | None,
    covariate: Path | None,
    frame: Frame,
    samples: Floats,
    targets: Floats,
) -> Surroundings:
    """The samples and the targets are in metres."""
    if covariate is None:
        return Surroundings(water)
    raster = read_raster(read_file(covariate))
    say(*(f"Covariate: {warning}" for warning in raster.warnings))

    def read(points: Floats) -> Floats:
        return raster.at(frame.export(points, raster.crs))

    missing = int(np.isnan(read(samples)).sum())
    if missing == len(samples):
        raise IsoplethError(
            f"The covariate {covariate.name} has no data at any sample. Check the coordinate system of both."
        )
    if missing:
        say(f"The covariate has no data at {missing:,} samples, so its nearest values are used there.")
    corners = np.reshape(water.bounds if water else [], (-1, 2))
    return Surroundings(water, Surface.around(np.vstack([samples, targets, corners]), read))


@dataclass(frozen=True)
class Whole:
    """A map of all the ground that figures and contours are for."""

    water: Area
    grid: Grid
    cells: Indices
    prediction: Prediction

    @classmethod
    def of(cls, kriging: Kriging, readings: Readings, targets: Targets, prediction: Prediction) -> Self:
        """The outline, or else the grid. A list of points stands for no area, so a grid is made for it."""
        water = readings.surroundings.area
        if (grid := targets.grid) and targets.cells is not None:
            south, east = grid.north - grid.rows * grid.cell_size, grid.west + grid.columns * grid.cell_size
            return cls(
                water or Area(shapely.box(grid.west, south, east, grid.north)),
                grid,
                targets.cells,
                prediction,
            )
        water = water or Area(shapely.box(*readings.positions.min(axis=0), *readings.positions.max(axis=0)))
        if not water.size:
            raise IsoplethError("The samples span no area to summarise. Give one with --area.")
        grid = Grid.covering(water.bounds, round_cell_size(water.size), max_cells=25 * MAX_CELLS)
        cells = grid.cells_in(water)
        return cls(water, grid, cells, kriging.predict(grid.centres(cells), iv=False))


def write_summary(
    path: Path, whole: Whole, readings: Readings, frame: Frame, value: str, limit: float | None
) -> None:
    points, rng = whole.grid.centres(whole.cells), np.random.default_rng(0)
    is_depth = Quantity.of(value, "").measure == "depth"
    summary = summarise(readings, whole.prediction, points, whole.water.size, limit, rng, is_depth=is_depth)
    figures = summary.model_dump(include={"mean", "total", "area_above", "area_below", "levels"})
    if not summary.known:
        figures = dict.fromkeys(figures)
        say(
            f"The samples support {summary.supported:.0%} of the area, so its average, total and area above "
            f"a limit are not yet known. They need {ENOUGH_SUPPORT:.0%}."
        )
    hotspots = [
        spot.model_dump() | dict(zip("xy", frame.point_from_metres((spot.x, spot.y)), strict=True))
        for spot in find_hotspots(whole.grid, whole.cells, whole.prediction)
    ]
    figures |= {"hotspots": hotspots, "supported": summary.supported}
    path.write_text(json.dumps(figures, indent=2) + "\n", encoding="utf-8")


def format_of(path: Path) -> linework.Format:
    suffix = path.suffix.lower().removeprefix(".")
    for kind in linework.MEDIA_TYPES:
        if kind == {"json": "geojson"}.get(suffix, suffix):
            return kind
    raise IsoplethError(f"--contours writes .geojson, .gpkg, .kml or .dxf, and not {path.name}.")


def write_contours(path: Path, whole: Whole, projection: Projection, step: float | None) -> None:
    found = {"mean": whole.prediction.mean, "supported": whole.prediction.supported}
    layers = {name: whole.grid.paint(whole.cells, values) for name, values in found.items()}
    features = linework.contours(whole.grid, layers, whole.water, step)
    path.write_bytes(linework.write(features, format_of(path), projection, "contours"))
    say(f"Wrote {len(features):,} contour lines, in {projection.title}.")
