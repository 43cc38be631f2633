"""Rehearsal from the command line."""

import json
import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from isopleth.cli.common import (
    AsJson,
    Crs,
    Feature,
    parse_named,
    parse_pair,
    print_json,
    print_table,
    progress_bar,
    say,
)
from isopleth.cli.read_options import Angles, Axes, Decimal, NonDetects
from isopleth.errors import IsoplethError

_MOST_CELLS = 100_000


def _setting(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def study(
    strategy: Annotated[
        list[str],
        typer.Option(help="NAME or NAME:key=value,key=value. Repeat it to compare. One key is `treatment`."),
    ],
    reach: Annotated[float, typer.Option("--range", help="Metres for each robot, the way home included.")],
    field: Annotated[
        Path | None, typer.Option(help="The true field: a raster, or a table of points.")
    ] = None,
    generate: Annotated[
        Literal["bloom", "smooth", "patchy", "plume", "layered", "warming", "drifting"] | None,
        typer.Option(help="Or a new field of this kind for each run."),
    ] = None,
    pilot: Annotated[
        Path | None, typer.Option(help="Or fields drawn from the posterior of these samples.")
    ] = None,
    value: Annotated[
        str | None, typer.Option(help="The column, band or NetCDF variable; NAME:all for every layer.")
    ] = None,
    area: Annotated[
        Path | None, typer.Option(help="An outline. Default: wherever the field has data.")
    ] = None,
    crs: Crs = None,
    feature: Feature = None,
    axes: Axes = None,
    angles: Angles = None,
    decimal: Decimal = None,
    non_detects: NonDetects = "half-limit",
    goal: Annotated[Literal["map", "hotspots", "threshold", "monitor"], typer.Option()] = "map",
    threshold: Annotated[
        float | None, typer.Option(help="Default: what a fifth of the field exceeds.")
    ] = None,
    robots: Annotated[int, typer.Option(min=1, max=250)] = 1,
    sample_spacing: Annotated[
        float | None, typer.Option(help="Metres between samples under way. Default: only at stops.")
    ] = None,
    home: Annotated[
        str | None, typer.Option(metavar="X,Y", help="Default: a berth each, off the southern shore.")
    ] = None,
    separation: Annotated[float, typer.Option(min=0, help="Metres that robots keep apart.")] = 5,
    current: Annotated[
        str | None, typer.Option(metavar="EAST,NORTH", help="Metres per second: two numbers, or two rasters.")
    ] = None,
    draught: Annotated[
        float, typer.Option(min=0, help="The least depth for a robot, if the field is one.")
    ] = 0,
    profiler: Annotated[
        str | None,
        typer.Option(help="casts:bottom=20,step=1 or yo-yo:top=1,bottom=20, with depths in metres."),
    ] = None,
    batteries: Annotated[int, typer.Option(min=1, max=1000, help="For each robot, one after another.")] = 1,
    target_error: Annotated[
        float | None, typer.Option(help="Also find the range that this error takes.")
    ] = None,
    target_uncertainty: Annotated[
        float | None, typer.Option(help="End each mission at this uncertainty.")
    ] = None,
    speed: Annotated[float, typer.Option(help="Metres per second.")] = 1.5,
    reserve: Annotated[float, typer.Option(min=0, max=0.9, help="Share of the range to bring home.")] = 0,
    sensor_noise: Annotated[float, typer.Option(min=0, help="Standard deviation.")] = 0,
    position_noise: Annotated[float, typer.Option(min=0, help="Standard deviation per axis, in metres.")] = 0,
    turn_cost: Annotated[float, typer.Option(min=0, help="Metres of range for each right angle.")] = 0,
    shortest_leg: Annotated[float, typer.Option(min=0, help="Metres between adaptive stops, at least.")] = 0,
    cell_size: Annotated[
        float | None, typer.Option(help="Metres. Default: the raster's own, or about 8,000 cells.")
    ] = None,
    runs: Annotated[int, typer.Option(min=1, max=10_000)] = 10,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    workers: Annotated[int | None, typer.Option(min=1, help="Default: one for each core.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write a self-contained HTML report.")] = None,
    as_json: AsJson = False,
) -> None:
    """Fly strategies many times on simulated fields, and compare their maps."""
    import shapely

    from isopleth.cli.scenes import load_current, load_scene
    from isopleth.estimation import Readings, choose_model
    from isopleth.estimation.quantity import Quantity
    from isopleth.formats.plausibility import Place, require_together
    from isopleth.formats.samples import ReadOptions, read_samples
    from isopleth.missions.core.true_fields import read_truth
    from isopleth.missions.plan import study_report
    from isopleth.planning import RobotState
    from isopleth.planning.profiler import Profiler
    from isopleth.simulation.cost import cost_of
    from isopleth.simulation.mission import Rig
    from isopleth.simulation.study import Entry, Failure, Study, run_study
    from isopleth.simulation.verdict import judge
    from isopleth.space import Site, parse_outline
    from isopleth.store.documents.robot import RobotSpec

    if sum(source is not None for source in (field, generate, pilot)) != 1:
        raise IsoplethError("Give exactly one of --field, --generate and --pilot.")
    if pilot and not value:
        raise IsoplethError("--pilot needs --value, the column that was measured.")
    if report and not report.parent.is_dir():
        raise IsoplethError(f"There is no folder {report.parent} to write the report in.")
    if any(each is not None and not 0 < each < math.inf for each in (target_error, target_uncertainty)):
        raise IsoplethError("A target must be a number above 0.")
    kind, figures = parse_named("--profiler", profiler) if profiler else ("", {})
    sonde = Profiler.model_validate({"kind": kind, **figures}) if profiler else None
    RobotSpec(name="robot", speed=speed, range=reach, sample_spacing=sample_spacing, profiler=sonde)
    options = ReadOptions(
        crs=crs, time="none", axes=axes, angles=angles, decimal=decimal, non_detects=non_detects
    )
    scene = load_scene(field or pilot, area, options, feature)
    frame, water = parse_outline(scene.outline, scene.crs)
    if cell_size is None and scene.pixel_area:
        pixels = shapely.geometry.shape(scene.outline).area / scene.pixel_area
        cell_size = math.sqrt(water.size / min(pixels, _MOST_CELLS))
    site = Site.lay_out(water, cell_size)
    start = frame.point_to_metres(parse_pair("--home", home)) if home else site.launch_point
    if water.distance(start):
        raise IsoplethError(f"--home {home} is outside the area.")

    fields: Any = generate
    readings = None
    if pilot and scene.field:
        file = read_samples(scene.field, options).without_strays()
        say(*file.warnings_about(value or ""))
        samples = Place("the pilot samples", file.require_positions(), file.crs)
        require_together(samples, Place.of_area(water, frame), can_correct=False)
        readings = Readings(frame.adopt(file.require_positions(), file.crs), file.variable(value or ""))
        fields = choose_model(readings).model
    elif scene.field:
        warnings: list[str] = []
        fields = read_truth(scene.field, site, frame, value, options, warnings)
        say(*warnings)
    handling: dict[str, Any] = {
        "sample_spacing": sample_spacing,
        "energy_per_metre": 30.0,
        "turn_cost": turn_cost,
        "shortest_leg": shortest_leg,
        "draught": draught,
        "profiler": sonde,
        "sample_time": sonde.cast_seconds if sonde else 0,
        "current": load_current(current, site, frame, options) if current else None,
    }
    berths = [start] * robots if home else site.berths(robots, 3 * separation)
    states = [
        RobotState(f"robot-{n}", berth, berth, speed, reach, reach, reserve * reach, **handling)
        for n, berth in enumerate(berths)
    ]
    named = {text: parse_named("--strategy", text) for text in strategy}
    entries = [
        Entry(text, name, {key: _setting(v) for key, v in given.items()})
        for text, (name, given) in named.items()
    ]
    design = Study(
        site,
        [Rig(s, sensor_noise, position_noise) for s in states],
        entries,
        fields,
        goal,
        threshold,
        runs,
        seed,
        pilot=readings,
        crs=scene.crs,
        origin=frame.origin,
        quantity=Quantity(measure="depth" if draught else None),
        target=target_uncertainty,
        separation=separation,
        batteries=batteries,
    )

    failures: list[Failure] = []
    with progress_bar("Rehearsing") as advance:
        results = run_study(design, workers=workers, progress=advance, failed=failures.append)
    verdict = judge(results, goal, failures)
    if target_error:
        fly = partial(run_study, workers=workers)
        verdict.cost = cost_of(design, results, verdict.standings[0].strategy, target_error, fly)
    say(*verdict.failures)
    if report:
        facts = {
            "Goal": goal,
            "Field": generate or (field or pilot or Path()).name,
            "Robots": f"{robots}, with {reach:g} m each",
            "Runs": runs,
            "Seed": seed,
        }
        report.write_text(
            study_report.render("Rehearsal", facts, results, verdict, water, frame), encoding="utf-8"
        )
    if as_json:
        print_json({"runs": [run.model_dump() for run in results], **verdict.model_dump()})
        return
    rows = [
        (s.strategy, s.error.value, f"{s.error.lower:.4g} to {s.error.upper:.4g}", f"{s.relative.value:.2f}")
        for s in verdict.standings
    ]
    print_table(["strategy", verdict.metric.lower(), "90% interval", "relative to the best"], rows)
    print(verdict.recommendation, *([verdict.cost.sentence] if verdict.cost else []), sep="\n")
