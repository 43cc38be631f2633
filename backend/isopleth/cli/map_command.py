"""`isopleth map`: a map from a file of samples."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from isopleth.cli.common import (
    Crs,
    Feature,
    parse_named,
    progress_bar,
    read_file,
    say,
)
from isopleth.cli.read_options import Axes, Decimal, Encoding, Missing, Sheet, X, Y, read_options
from isopleth.errors import IsoplethError

if TYPE_CHECKING:
    from isopleth.estimation import Variogram


def _variogram(text: str) -> "Variogram":
    from isopleth.estimation import Variogram

    family, parameters = parse_named("--variogram", text)
    names = {"psill": "partial_sill"}
    return Variogram.model_validate(
        {"family": family} | {names.get(key, key): value for key, value in parameters.items()}
    )


def make_map(
    samples: Annotated[
        Path, typer.Argument(help="A table, spreadsheet, NMEA log, GPX file, or JSON array of samples.")
    ],
    value: Annotated[str, typer.Option(help="The column to map.")],
    out: Annotated[Path, typer.Option(help="A .csv or .tif file, or - for CSV on standard output.")],
    at: Annotated[Path | None, typer.Option(help="A table of points to estimate at.")] = None,
    cell_size: Annotated[float | None, typer.Option(help="Or a grid with cells of so many metres.")] = None,
    area: Annotated[
        Path | None, typer.Option(help="An outline for the grid. Default: the samples' bounds.")
    ] = None,
    x: X = None,
    y: Y = None,
    crs: Crs = None,
    log: Annotated[
        bool, typer.Option("--log", help="Map the natural logarithm; results stay on that scale.")
    ] = False,
    transform: Annotated[
        Literal["auto", "none", "log"],
        typer.Option(help="The scale to model on; results are in the value's own units."),
    ] = "auto",
    variogram: Annotated[
        str | None,
        typer.Option(
            help="A family to fit, or a whole model: "
            "spherical:psill=0.59,range=897,nugget=0.05[,angle=,ratio=,smoothness=]. Exponential is exp(-h/range)."
        ),
    ] = None,
    method: Annotated[
        Literal["kriging", "gp"], typer.Option(help="Ordinary kriging, or a Gaussian process.")
    ] = "kriging",
    sensor_variance: Annotated[
        float | None, typer.Option(min=0, help="Default: estimated from repeated readings.")
    ] = None,
    noise_in_weights: Annotated[
        bool, typer.Option(help="Let sensor noise smooth the map, or only add it to kv.")
    ] = True,
    pose: Annotated[
        Literal["best", "particles"],
        typer.Option(help="Use each sample's best position, or all its particles."),
    ] = "best",
    position_error: Annotated[
        float, typer.Option(min=0, help="Standard error of the positions, in metres.")
    ] = 0,
    neighbours: Annotated[str, typer.Option(help="A number, `all`, or `auto` to choose by size.")] = "auto",
    interval: Annotated[
        bool, typer.Option("--interval", help="Add the 90% interval: lower and upper.")
    ] = False,
    limit: Annotated[float | None, typer.Option(help="Add the probability of exceeding this.")] = None,
    report: Annotated[
        Path | None, typer.Option(help="Write the variogram and the validation to an HTML file.")
    ] = None,
    axes: Axes = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    missing: Missing = None,
    feature: Feature = None,
) -> None:
    """Krige a file of samples: the mean, the kriging variance (kv) and the interpolation variance (iv)."""
    from isopleth.cli import map_inputs, map_steps
    from isopleth.estimation import Kriging, ModelSettings, choose_model

    if (at is None) == (cell_size is None):
        raise IsoplethError("Say where to estimate: give either --at POINTS.csv or --cell-size METRES.")
    map_steps.check_output(out, is_grid=at is None)
    if neighbours not in ("all", "auto") and not neighbours.isdigit():
        raise IsoplethError(f"--neighbours takes a number, `all` or `auto`, not {neighbours!r}.")
    fixed = _variogram(variogram) if variogram and ":" in variogram else None
    settings = ModelSettings.model_validate(
        {
            "method": method,
            "variogram": fixed,
            "family": variogram.lower() if variogram and not fixed else "auto",
            "transform": "none" if log else transform,
            "treatment": "PUMU" if pose == "particles" or position_error else "PBMU",
            "noise_in_weights": noise_in_weights,
            "neighbours": int(neighbours) if neighbours.isdigit() else neighbours,
        }
    )

    options = read_options(
        missing, x=x, y=y, crs=crs, axes=axes, decimal=decimal, encoding=encoding, sheet=sheet, time="none"
    )
    file, values, frame = map_inputs.samples_from(samples, options, value)
    if file.particles and pose == "best":
        say("Each sample is placed at its heaviest particle. --pose particles uses them all.")
    readings, limit = map_steps.readings_of(
        file, values, frame, sensor_variance, position_error, limit, log=log
    )
    targets = (
        map_inputs.points_from(read_file(at), options, frame)
        if at
        else map_inputs.grid_over(readings, frame, cell_size or 0, area, feature)
    )

    with progress_bar("Mapping") as advance:
        choice = choose_model(readings, settings, region=targets.metres[:: 1 + len(targets.metres) // 2000])
        kriging = Kriging(choice.model).fit(readings)
        prediction = kriging.predict(targets.metres, progress=advance)
    say(*map_steps.describe(choice), *kriging.notes)

    columns = {"mean": prediction.mean, "kv": prediction.kv, "iv": prediction.iv}
    if interval:
        columns["lower"], columns["upper"] = prediction.interval()
    if limit is not None:
        columns["probability"] = prediction.exceedance(limit)
    map_steps.write(out, targets, columns, frame)
    if report:
        map_steps.write_report(report, f"{'log ' if log else ''}{value} from {samples.name}", choice)
