"""What `isopleth map` knows of the ground: its outline and covariate, and figures for the whole of it."""

import json
from pathlib import Path

import numpy as np
import shapely

from isopleth.cli.common import read_file, say
from isopleth.cli.map_inputs import Targets
from isopleth.errors import IsoplethError
from isopleth.estimation import Kriging, Prediction, Readings, Surroundings, summarise
from isopleth.estimation.summary import ENOUGH_SUPPORT
from isopleth.formats.rasters import read_raster
from isopleth.space import Area, Floats, Frame, Grid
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


def write_summary(
    path: Path,
    kriging: Kriging,
    readings: Readings,
    targets: Targets,
    prediction: Prediction,
    limit: float | None,
) -> None:
    """Over the outline, or else the grid. A list of points stands for no area, so a grid is made for it."""
    water, points = readings.surroundings.area, targets.metres
    if targets.grid:
        size = water.size if water else len(points) * targets.grid.cell_size**2
    else:
        water = water or Area(shapely.box(*readings.positions.min(axis=0), *readings.positions.max(axis=0)))
        if not (size := water.size):
            raise IsoplethError("The samples span no area to summarise. Give one with --area.")
        grid = Grid.covering(water.bounds, round_cell_size(size), max_cells=25 * MAX_CELLS)
        points = grid.centres(grid.cells_in(water))
        prediction = kriging.predict(points, iv=False)

    summary = summarise(readings, prediction, points, size, limit, np.random.default_rng(0))
    figures = summary.model_dump(include={"mean", "total", "area_above"})
    if not summary.known:
        figures = dict.fromkeys(figures)
        say(
            f"The samples support {summary.supported:.0%} of the area, so its average, total and area above "
            f"a limit are not yet known. They need {ENOUGH_SUPPORT:.0%}."
        )
    path.write_text(json.dumps(figures | {"supported": summary.supported}, indent=2) + "\n", encoding="utf-8")
