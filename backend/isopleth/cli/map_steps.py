"""The steps of `isopleth map`."""

import sys
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import shapely

from isopleth import __version__
from isopleth.cli.common import read_file, say
from isopleth.errors import IsoplethError
from isopleth.estimation import ModelChoice, Readings
from isopleth.estimation.model import log_shift
from isopleth.formats.outlines import read_outlines
from isopleth.formats.pages import Page
from isopleth.formats.rasters import write_geotiff
from isopleth.formats.samples import ReadOptions, SampleFile, read_samples
from isopleth.formats.spreadsheets import write_csv
from isopleth.space import Area, Floats, Frame, Grid, Indices, parse_outline

_RASTERS = (".tif", ".tiff")


@dataclass(frozen=True)
class Targets:
    metres: Floats
    positions: Floats
    grid: Grid | None = None
    cells: Indices | None = None


def check_output(out: Path, *, is_grid: bool) -> None:
    if out.suffix.lower() in _RASTERS and not is_grid:
        raise IsoplethError("A GeoTIFF needs a grid. Use --cell-size, or write a .csv file.")
    if not out.parent.is_dir():
        raise IsoplethError(f"There is no folder {out.parent} to write {out.name} in.")


def readings_of(
    file: SampleFile,
    values: Floats,
    frame: Frame,
    variance: float | None,
    error: float,
    limit: float | None,
    *,
    log: bool,
) -> tuple[Readings, float | None]:
    """The readings and the limit, both as logarithms if asked."""
    if log:
        if shift := log_shift(values[np.isfinite(values)]):
            say(f"Some values are 0 or less, so the map is of log(value + {shift:.6g}).")
        values, limit = (
            np.log(values + shift),
            limit if limit is None else float(np.log(max(limit + shift, 1e-300))),
        )
    particles = {
        row: np.column_stack([frame.to_metres(np.array(c)[:, :2]), np.array(c)[:, 2]])
        for row, c in file.particles.items()
    }
    positions, noise = frame.to_metres(file.require_positions()), np.nan if variance is None else variance
    robots = np.unique(file.robots, return_inverse=True)[1] if file.robots else 0
    return Readings(
        positions, values, sensor_variance=noise, position_error=error, particles=particles, sensor=robots
    ), limit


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
    readings: Readings, frame: Frame, cell_size: float, area: Path | None, feature: str | None, most: int
) -> Targets:
    readings.require_some()
    if area is None:
        (west, south), (east, north) = readings.positions.min(axis=0), readings.positions.max(axis=0)
        grid = Grid.covering((west, south, east, north), cell_size, max_cells=most)
        cells = np.arange(grid.size)
    else:
        file = read_outlines(read_file(area))
        outline = shapely.geometry.shape(file.pick(feature).geometry)
        in_metres = shapely.transform(
            outline, lambda points: frame.adopt(points, file.crs if frame.plane else None)
        )
        water: Area = parse_outline(shapely.geometry.mapping(in_metres), "local")[1]
        grid = Grid.covering(water.bounds, cell_size, max_cells=most)
        cells = np.flatnonzero(water.contains(grid.centres()))
    return Targets(grid.centres(cells), frame.from_metres(grid.centres(cells)), grid, cells)


def describe(choice: ModelChoice) -> list[str]:
    variogram, validation = choice.model.variogram, choice.validation
    lines = [
        f"{choice.description}: psill {variogram.partial_sill:.4g}, range {variogram.range:.4g} m, nugget "
        f"{variogram.nugget:.4g}."
    ]
    if validation:
        held = (
            f"in stretches of {validation.stretch_length:.3g} m"
            if validation.stretch_length
            else "one at a time"
        )
        lines.append(
            f"With {validation.count:,} samples held out {held}: RMSE {validation.rmse:.4g}, and 90% "
            f"intervals held {validation.coverage:.0%}."
        )
    return lines + choice.notes


def write(out: Path, targets: Targets, columns: dict[str, Floats], frame: Frame) -> None:
    if out.suffix.lower() in _RASTERS and targets.grid and targets.cells is not None:
        bands = {name: targets.grid.paint(targets.cells, values) for name, values in columns.items()}
        out.write_bytes(write_geotiff(targets.grid, frame, bands))
        return
    table = np.column_stack([targets.positions, *columns.values()])
    rows = (row for start in range(0, len(table), 10_000) for row in table[start : start + 10_000].tolist())
    chunks = write_csv(chain([["x", "y", *columns]], rows), line_end="\n")
    if str(out) == "-":
        sys.stdout.writelines(chunks)
    else:
        with out.open("w", encoding="utf-8", newline="") as file:
            file.writelines(chunks)


def write_report(path: Path, title: str, choice: ModelChoice) -> None:
    page = Page(f"Model of {title}", f"By Isopleth {__version__}.")
    page.model(choice, "")
    path.write_text(page.render(), encoding="utf-8")
