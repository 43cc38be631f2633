"""The steps of `isopleth map`, once its files are read."""

import contextlib
import math
import sys
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isopleth import __version__
from isopleth.cli import map_inputs
from isopleth.cli.common import say
from isopleth.cli.map_inputs import Targets
from isopleth.errors import IsoplethError
from isopleth.estimation import ModelChoice, ModelSettings, Prediction, Readings
from isopleth.estimation.model import log_shift
from isopleth.formats import depths
from isopleth.formats.grids import Bands, write_geotiff, write_netcdf
from isopleth.formats.pages import Page
from isopleth.formats.projection import AUTO, Projection
from isopleth.formats.samples import ReadOptions, SampleFile
from isopleth.formats.spreadsheets import write_csv
from isopleth.space import Floats, Frame

_RASTERS = (".tif", ".tiff", ".nc")


def check_output(out: Path, *, is_grid: bool) -> None:
    if out.suffix.lower() in _RASTERS and not is_grid:
        raise IsoplethError("A GeoTIFF or NetCDF file needs a grid. Use --cell-size, or write a .csv file.")
    check_folder(out)


def check_folder(out: Path) -> None:
    if not out.parent.is_dir():
        raise IsoplethError(f"There is no folder {out.parent} to write {out.name} in.")


def samples_from(
    path: Path, options: ReadOptions, value: str, settings: ModelSettings
) -> tuple[SampleFile, Floats, Frame]:
    """With their times, where they may be of use. Only a flag that needs them makes unreadable ones an error."""
    has_lag = settings.lag != "auto" and settings.lag > 0
    if has_lag or settings.time == "on" or settings.time_range:
        found = map_inputs.samples_from(path, options, value)
        if found[0].times is None or np.isnan(found[0].times).all():
            raise IsoplethError(
                f"{'--lag' if has_lag else 'A changing field'} needs the time of each sample, "
                "and none was found. Name its column with --time."
            )
        return found
    # Standard input cannot be read a second time.
    if settings.variogram is None and str(path) != "-":
        with contextlib.suppress(IsoplethError):
            return map_inputs.samples_from(path, options, value)
    return map_inputs.samples_from(path, options.model_copy(update={"time": "none"}), value)


def offsets_of(file: SampleFile, stated: list[str]) -> Floats:
    """For each row, from flags of the form ROBOT=VALUE, or VALUE for all; NaN where none is stated."""
    offsets = np.full(len(file.lines), np.nan)
    for text in stated:
        robot, _, number = text.rpartition("=")
        try:
            offset = float(number)
        except ValueError:
            offset = math.nan
        if not math.isfinite(offset):
            raise IsoplethError(f"--offset is written ROBOT=NUMBER, or NUMBER for all samples, not {text!r}.")
        if robot and robot not in file.robots:
            known = ", ".join(sorted(set(file.robots))) or "none, for want of a column called robot"
            raise IsoplethError(f"--offset names the robot {robot!r}. The samples' robots are: {known}.")
        offsets[np.array(file.robots) == robot if robot else slice(None)] = offset
    return offsets


def as_logarithms(
    values: Floats, offsets: Floats, settings: ModelSettings, limit: float | None
) -> tuple[Floats, Floats, ModelSettings, float | None]:
    """For --log: the same things, with whatever was given in the value's unit moved to its logarithm."""
    values = values + np.nan_to_num(offsets)
    if shift := log_shift(values[np.isfinite(values)]):
        say(f"Some values are 0 or less, so the map is of log(value + {shift:.6g}).")

    def logged(value: float | None) -> float | None:
        return None if value is None else math.log(max(value + shift, 1e-300))

    if settings.shore is not None and settings.shore + shift <= 0:
        raise IsoplethError(
            f"--shore {settings.shore:g} has no logarithm. Use --transform log in place of --log."
        )
    changes = {name: logged(getattr(settings, name)) for name in ("lowest", "highest", "shore")}
    # The sign of a logarithm means nothing.
    settings = settings.model_copy(update=changes | {"keep_sign": False})
    return np.log(values + shift), 0 * offsets, settings, logged(limit)


def seconds_of(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise IsoplethError(f"--at-time is written like 2026-06-01T10:00:00Z, not {text!r}.") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def depths_of(file: SampleFile, value: str, column: str | None) -> Floats | float:
    if column is None:
        say(*depths.pooling_warning(file, [value], "Name it with --sensor-depth."))
        return math.nan
    return depths.sensor_depths(file, column)


def readings_of(
    file: SampleFile,
    values: Floats,
    frame: Frame,
    variance: float | None,
    error: float,
    offsets: Floats,
    below: Floats | float,
) -> Readings:
    particles = {
        row: np.column_stack([frame.to_metres(np.array(c)[:, :2]), np.array(c)[:, 2]])
        for row, c in file.particles.items()
    }
    return Readings(
        frame.to_metres(file.require_positions()),
        values,
        sensor_variance=np.nan if variance is None else variance,
        position_error=error,
        particles=particles,
        sensor=np.unique(file.robots, return_inverse=True)[1] if file.robots else 0,
        times=np.nan if file.times is None else file.times,
        offset=offsets,
        depths=below,
    )


def describe(choice: ModelChoice, robots: list[str]) -> list[str]:
    variogram, validation = choice.model.variogram, choice.validation
    lines = [
        f"{choice.description}: psill {variogram.partial_sill:.4g}, range {variogram.range:.4g} m, nugget "
        f"{variogram.nugget:.4g}."
    ]
    if validation:
        held = (
            f"in stretches of {validation.stretch_length:.3g} m"
            if validation.stretch_length
            else "a cast at a time"
            if validation.scheme == "casts"
            else "one at a time"
        )
        lines.append(
            f"With {validation.count:,} samples held out {held}: RMSE {validation.rmse:.4g}, and 90% "
            f"intervals held {validation.coverage:.0%}."
        )
    names = dict(enumerate(sorted(set(robots))))
    return lines + choice.notes + [f"Warning: {each.describe(names)}" for each in choice.disagreements]


def columns_of(prediction: Prediction, limit: float | None, *, interval: bool) -> dict[str, NDArray[Any]]:
    columns: dict[str, NDArray[Any]] = {"mean": prediction.mean, "kv": prediction.kv, "iv": prediction.iv}
    if interval:
        columns["lower"], columns["upper"] = prediction.interval()
    if limit is not None:
        columns["probability"] = prediction.exceedance(limit)
    if interval:
        columns["supported"] = prediction.supported.astype(int)
    if beyond := int((~prediction.supported).sum()):
        say(
            f"{beyond:,} of the {len(prediction.mean):,} estimates are too far from any sample to be relied on."
        )
    return columns


def write(
    out: Path, targets: Targets, columns: dict[str, NDArray[Any]], frame: Frame, value: str, crs: str | None
) -> None:
    """Without a `crs`, a GeoTIFF is on the plane that the map was computed on, and CSV in the points' own system."""
    if out.suffix.lower() in _RASTERS and targets.grid and targets.cells is not None:
        layers = {name: targets.grid.paint(targets.cells, values) for name, values in columns.items()}
        bands, is_netcdf = Bands.on_plane(targets.grid, frame, layers), out.suffix.lower() == ".nc"
        if crs or is_netcdf:
            bands = bands.in_system(Projection.choose(frame, crs or AUTO, needs_plane=True))
        out.write_bytes(
            write_netcdf(bands, f"Map of {value}", value, "") if is_netcdf else write_geotiff(bands)
        )
        return
    positions = Projection.choose(frame, crs).points(targets.metres) if crs else targets.positions
    table = [*positions.T, *columns.values()]
    rows = chain.from_iterable(
        zip(*(column[start : start + 10_000].tolist() for column in table), strict=True)
        for start in range(0, len(targets.positions), 10_000)
    )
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
