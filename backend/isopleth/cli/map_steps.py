"""The steps of `isopleth map`, once its files are read."""

import sys
from itertools import chain
from pathlib import Path

import numpy as np

from isopleth import __version__
from isopleth.cli.common import say
from isopleth.cli.map_inputs import Targets
from isopleth.errors import IsoplethError
from isopleth.estimation import ModelChoice, Readings
from isopleth.estimation.model import log_shift
from isopleth.formats.pages import Page
from isopleth.formats.rasters import write_geotiff
from isopleth.formats.samples import SampleFile
from isopleth.formats.spreadsheets import write_csv
from isopleth.space import Floats, Frame

_RASTERS = (".tif", ".tiff")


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
