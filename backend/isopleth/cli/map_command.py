"""`isopleth map`: a map from a file of samples."""

import math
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
from isopleth.cli.read_options import (
    Angles,
    AreaCrs,
    Axes,
    Date,
    DateOrder,
    Decimal,
    DetectionLimit,
    Encoding,
    KeepFar,
    Missing,
    NonDetects,
    Sheet,
    UtcOffset,
    X,
    Y,
    read_options,
)
from isopleth.errors import IsoplethError

if TYPE_CHECKING:
    from isopleth.estimation import Variogram

_Switch = Literal["auto", "on", "off"]


def _variogram(text: str) -> "Variogram":
    from isopleth.estimation import Variogram

    family, parameters = parse_named("--variogram", text)
    names = {"psill": "partial_sill"}
    return Variogram.model_validate(
        {"family": family} | {names.get(key, key): value for key, value in parameters.items()}
    )


def make_map(
    samples: Annotated[
        Path, typer.Argument(help="A table, a log, a layer of points, or a JSON array of samples.")
    ],
    value: Annotated[str, typer.Option(help="The column to map.")],
    out: Annotated[Path, typer.Option(help="A .csv, .tif or .nc file, or - for CSV on standard output.")],
    at: Annotated[Path | None, typer.Option(help="A table of points to estimate at.")] = None,
    cell_size: Annotated[float | None, typer.Option(help="Or a grid with cells of so many metres.")] = None,
    area: Annotated[
        Path | None, typer.Option(help="The outline of the water. Default: the samples' bounds.")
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
        bool,
        typer.Option(
            "--interval", help="Add the 90% interval, lower and upper, and whether it is supported."
        ),
    ] = False,
    limit: Annotated[float | None, typer.Option(help="Add the probability of exceeding this.")] = None,
    lowest: Annotated[
        float | None,
        typer.Option(help="The least that the value can be. Default: 0 if no reading is negative."),
    ] = None,
    highest: Annotated[
        float | None, typer.Option(help="The most that it can be. Default: 0 if no reading is positive.")
    ] = None,
    keep_sign: Annotated[bool, typer.Option(help="Readings of one sign give a map of that sign.")] = True,
    shore: Annotated[
        float | None, typer.Option(help="The value at the edge of --area, such as 0 for depth.")
    ] = None,
    barrier: Annotated[_Switch, typer.Option(help="Measure distances round the land of --area.")] = "auto",
    local_variance: Annotated[_Switch, typer.Option(help="Let kv follow how rough the ground is.")] = "auto",
    covariate: Annotated[
        Path | None, typer.Option(help="A raster that the value may follow. It is used if it helps.")
    ] = None,
    lag: Annotated[
        float | None, typer.Option(min=0, help="Seconds by which the sensor trails. Default: estimated.")
    ] = None,
    time: Annotated[str | None, typer.Option(help="The column of times.")] = None,
    at_time: Annotated[
        str | None,
        typer.Option(help="Map a changing field at this ISO time. Default: the latest, if it changes."),
    ] = None,
    sensor_depth: Annotated[str | None, typer.Option(help="The column of the sensor's depths.")] = None,
    at_depth: Annotated[float | None, typer.Option(help="Metres. Default: the shallowest reading's.")] = None,
    vertical_range: Annotated[float | None, typer.Option(help="Metres. Default: fitted.")] = None,
    time_range: Annotated[float | None, typer.Option(help="Seconds. Default: fitted.")] = None,
    offset: Annotated[
        list[str] | None,
        typer.Option(help="ROBOT=NUMBER to add to one robot's readings, or NUMBER for all. Repeatable."),
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option(help="Write the average, the total, the hotspots and the areas about --limit as JSON."),
    ] = None,
    contours: Annotated[
        Path | None, typer.Option(help="Write contour lines to a .geojson, .gpkg, .kml or .dxf file.")
    ] = None,
    contour_interval: Annotated[
        float | None, typer.Option(help="Default: a round one, for about ten lines.")
    ] = None,
    out_crs: Annotated[
        str | None, typer.Option(help="For --out and --contours: a code such as EPSG:28992, `utm` or `auto`.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(help="Write the variogram and the validation to an HTML file.")
    ] = None,
    axes: Axes = None,
    angles: Angles = None,
    keep_far: KeepFar = False,
    area_crs: AreaCrs = None,
    date_order: DateOrder = None,
    date: Date = None,
    utc_offset: UtcOffset = None,
    non_detects: NonDetects = "half-limit",
    detection_limit: DetectionLimit = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    missing: Missing = None,
    feature: Feature = None,
) -> None:
    """Krige a file of samples: the mean, the kriging variance (kv) and the interpolation variance (iv)."""
    from isopleth.cli import map_ground, map_inputs, map_steps
    from isopleth.estimation import Kriging, ModelSettings, choose_model
    from isopleth.formats import linework
    from isopleth.formats.projection import AUTO, Projection

    if (at is None) == (cell_size is None):
        raise IsoplethError("Say where to estimate: give either --at POINTS.csv or --cell-size METRES.")
    map_steps.check_output(out, is_grid=at is None)
    for path in filter(None, (summary, contours)):
        map_steps.check_folder(path)
    if contour_interval is not None and not (contours and 0 < contour_interval < math.inf):
        raise IsoplethError("--contour-interval takes a number above 0, and needs --contours FILE.")
    if area is None and (shore is not None or barrier == "on"):
        raise IsoplethError(
            "--shore and --barrier need to know where the shore is. Give its outline with --area."
        )
    if neighbours not in ("all", "auto") and not neighbours.isdigit():
        raise IsoplethError(f"--neighbours takes a number, `all` or `auto`, not {neighbours!r}.")
    if sensor_depth is None and (at_depth is not None or vertical_range is not None):
        raise IsoplethError(
            "--at-depth and --vertical-range need the column of depths. Name it with --sensor-depth."
        )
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
            "lowest": lowest,
            "highest": highest,
            "keep_sign": keep_sign,
            "shore": shore,
            "barrier": barrier,
            "local_variance": local_variance,
            "lag": "auto" if lag is None else lag,
            "at_depth": at_depth,
            "vertical_range": vertical_range,
            "time_range": time_range,
            **({"at_time": map_steps.seconds_of(at_time), "time": "on"} if at_time else {}),
        }
    )

    options = read_options(
        missing,
        x=x,
        y=y,
        crs=crs,
        axes=axes,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        time=time,
        angles=angles,
        date_order=date_order,
        date=date,
        utc_offset=utc_offset,
        non_detects=non_detects,
        detection_limit=detection_limit,
        keep_far=keep_far,
    )
    file, values, frame = map_steps.samples_from(samples, options, value, settings)
    # Whatever is wrong with these is said before the work, and not after.
    projection = Projection.choose(frame, out_crs or AUTO)
    if contours:
        projection = linework.projection_for(map_ground.format_of(contours), frame, out_crs or AUTO)
    if file.particles and pose == "best":
        say("Each sample is placed at its heaviest particle. --pose particles uses them all.")
    offsets = map_steps.offsets_of(file, offset or [])
    if log:
        values, offsets, settings, limit = map_steps.as_logarithms(values, offsets, settings, limit)
    readings = map_steps.readings_of(
        file,
        values,
        frame,
        sensor_variance,
        position_error,
        offsets,
        map_steps.depths_of(file, value, sensor_depth),
    )
    readings.require_some()
    water = map_inputs.area_from(area, feature, area_crs, readings, frame) if area else None
    targets = (
        map_inputs.points_from(read_file(at), options, frame, readings)
        if at
        else map_inputs.grid_in(water, readings, frame, cell_size or 0)
    )
    readings.surroundings = map_ground.surroundings_from(
        water, covariate, frame, readings.positions, targets.metres
    )

    with progress_bar("Mapping") as advance:
        choice = choose_model(readings, settings, region=targets.metres[:: 1 + len(targets.metres) // 2000])
        kriging = Kriging(choice.model).fit(readings)
        prediction = kriging.predict(targets.metres, progress=advance)
    say(*map_steps.describe(choice, file.robots), *kriging.notes)

    map_steps.write(
        out, targets, map_steps.columns_of(prediction, limit, interval=interval), frame, value, out_crs
    )
    if summary or contours:
        whole = map_ground.Whole.of(kriging, readings, targets, prediction)
        if summary:
            map_ground.write_summary(summary, whole, readings, frame, "" if log else value, limit)
        if contours:
            map_ground.write_contours(contours, whole, projection, contour_interval)
    if report:
        map_steps.write_report(report, f"{'log ' if log else ''}{value} from {samples.name}", choice)
