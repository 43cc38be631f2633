"""What `isopleth map` reads: the samples, and where to estimate."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from isopleth.cli.common import read_file, say
from isopleth.errors import IsoplethError
from isopleth.estimation import Readings
from isopleth.formats.outlines import read_outlines
from isopleth.formats.samples import ReadOptions, SampleFile, read_samples
from isopleth.space import Area, Floats, Frame, Grid, Indices, parse_outline

_MOST_CELLS = 25_000_000


@dataclass(frozen=True)
class Targets:
    metres: Floats
    positions: Floats
    grid: Grid | None = None
    cells: Indices | None = None


def samples_from(path: Path, options: ReadOptions, value: str) -> tuple[SampleFile, Floats, Frame]:
    """The file, its column called `value`, and a frame around its positions."""
    file = read_samples(read_file(path), options)
    values = file.variable(value)
    say(*file.warnings_about(value))
    return file, values, Frame.around(file.own_crs(), file.require_positions())


def points_from(data: bytes, options: ReadOptions, frame: Frame) -> Targets:
    """The points' columns may be named as the samples' are, or in any usual way."""
    plain = ReadOptions(time="none", decimal=options.decimal)
    try:
        file = read_samples(data, plain.model_copy(update={"x": options.x, "y": options.y, "crs": "local"}))
    except IsoplethError:
        file = read_samples(data, plain.model_copy(update={"crs": "local"}))
    positions = file.require_positions()
    say(*(f"Points: {warning}" for warning in file.warnings if "left out" in warning))
    metres = frame.to_metres(positions)
    if not (np.isfinite(metres).all() and frame.is_valid(positions).all()):
        raise IsoplethError("Some of the --at points do not exist in the samples' coordinate system.")
    return Targets(metres, positions)


def grid_over(
    readings: Readings, frame: Frame, cell_size: float, area: Path | None, feature: str | None
) -> Targets:
    readings.require_some()
    if area is None:
        (west, south), (east, north) = readings.positions.min(axis=0), readings.positions.max(axis=0)
        grid = Grid.covering((west, south, east, north), cell_size, max_cells=_MOST_CELLS)
        cells = np.arange(grid.size)
    else:
        file = read_outlines(read_file(area))
        outline = shapely.geometry.shape(file.pick(feature).geometry)
        in_metres = shapely.transform(
            outline, lambda points: frame.adopt(points, file.crs if frame.plane else None)
        )
        water: Area = parse_outline(shapely.geometry.mapping(in_metres), "local")[1]
        grid = Grid.covering(water.bounds, cell_size, max_cells=_MOST_CELLS)
        cells = np.flatnonzero(water.contains(grid.centres()))
    return Targets(grid.centres(cells), frame.from_metres(grid.centres(cells)), grid, cells)
