"""Samples from a user's file: previewed first, stored all or not at all, and undone as a whole."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import compress, islice

import numpy as np
from pydantic import Field
from sqlalchemy import delete

from isopleth.errors import AmbiguityError, IsoplethError, NotFoundError
from isopleth.estimation import layout
from isopleth.estimation.readings import LARGEST_VALUE
from isopleth.formats import depths, names, plausibility, systems
from isopleth.formats.account import printable
from isopleth.formats.inspection import non_detects, statistics
from isopleth.formats.plausibility import Place
from isopleth.formats.samples import ReadOptions, SampleFile, read_samples
from isopleth.missions.core import flags
from isopleth.missions.core.survey import Survey
from isopleth.missions.core.terrain import Terrain
from isopleth.missions.operate import sample_intake
from isopleth.missions.plan import setup
from isopleth.missions.view.views import View
from isopleth.space import Floats, Site
from isopleth.store.documents.fields import Name, Position
from isopleth.store.tables import Import, Sample
from isopleth.store.tables.record import IMPORTED


class ImportOptions(ReadOptions):
    variables: dict[Name, str] | None = Field(
        default=None,
        description="The column for each variable. A name that the mission lacks becomes a new variable. "
        "By default, columns are matched to the mission's variables by name.",
    )
    sensor_depth: str | None = Field(
        default=None,
        description="The column of the sensor's depths, or `none`. By default one called sensor_depth.",
    )


class NonDetects(View):
    count: int
    limits: list[float] = Field(description="The detection limits that the file states, or the user.")


class ColumnSummary(View):
    unit: str
    count: int
    min: float
    max: float
    mean: float


class ImportPreview(View):
    rows: int
    columns: list[str]
    numeric: dict[str, ColumnSummary]
    non_detects: dict[str, NonDetects] = Field(description="By column, for those that have any.")
    position_columns: tuple[str, str] | None
    time_columns: list[str]
    first_time: datetime | None
    crs: str | None
    variables: dict[str, str]
    sensor_depth: str | None
    points: list[Position] = Field(description="Up to 2,000 of the rows, in the mission's coordinates.")
    inside: int = Field(description="Rows that lie in the area.")
    warnings: list[str]
    problem: str | None = Field(description="Why the file cannot be imported with these options.")


class ImportView(View):
    id: str
    time: datetime
    name: str
    count: int = Field(description="Samples added. Rows that were already there are not added again.")
    warnings: list[str]


@dataclass(frozen=True)
class Parsed:
    """A file, placed on a mission's ground."""

    file: SampleFile
    places: Floats  # metres
    positions: Floats  # the mission's coordinates
    variables: dict[str, str]
    sensor_depth: str | None = None


def preview(data: bytes, options: ImportOptions, ground: Terrain, variables: list[str]) -> ImportPreview:
    file, problem = read_samples(data, options), None
    parsed = Parsed(file, np.empty((0, 2)), np.empty((0, 2)), {})
    try:
        parsed = place(file, options, ground, variables)
        _check(parsed, ground.site)
    except AmbiguityError:
        raise
    except IsoplethError as error:
        problem = str(error)
    stamps = np.empty(0) if file.times is None else file.times[np.isfinite(file.times)]
    shown = parsed.positions[layout.scatter(len(parsed.positions), 2000)]
    return ImportPreview(
        rows=len(file.lines),
        columns=file.columns,
        numeric={
            name: ColumnSummary(unit=file.units[name], **statistics(values))
            for name, values in file.variables.items()
        },
        non_detects={name: NonDetects(**non_detects(limits)) for name, limits in file.limits.items()},
        position_columns=file.position_columns,
        time_columns=file.time_columns,
        first_time=datetime.fromtimestamp(stamps[0], UTC) if len(stamps) else None,
        crs=file.crs,
        variables=parsed.variables,
        sensor_depth=parsed.sensor_depth,
        points=shown[ground.frame.is_valid(shown)].tolist(),
        inside=int(ground.site.area.contains(parsed.places).sum()),
        warnings=file.warnings,
        problem=problem,
    )


def parse(data: bytes, options: ImportOptions, ground: Terrain, variables: list[str]) -> Parsed:
    parsed = place(read_samples(data, options), options, ground, variables)
    _check(parsed, ground.site)
    return parsed


def place(file: SampleFile, options: ImportOptions, ground: Terrain, variables: list[str]) -> Parsed:
    frame, given = ground.frame, file.require_positions()
    if (
        file.crs is None
        and frame.is_geographic
        and frame.is_valid(given).mean() < 0.5
        and not plausibility.look_like_degrees(given)
    ):
        raise AmbiguityError(
            "The positions are not degrees, and the file does not name its coordinate system.", "crs", {}
        )
    places = frame.adopt(given, file.crs)
    is_near = sample_intake.near_site(ground.site, places)
    if not is_near.any():
        _explain_distance(Place("the samples", given, file.crs), ground, options)
    if is_near.any() and not is_near.all():
        file.warnings.append(
            f"{(~is_near).sum():,} rows are {flags.FAR_OUTSIDE}. They are stored, with a flag."
        )

    columns = list(file.variables)
    chosen = options.variables
    if chosen is None:
        chosen = {name: column for name in variables if (column := names.find(name, columns))}
        if not chosen and len(file.measured) == len(variables) == 1:
            chosen = {variables[0]: file.measured[0]}
            file.warnings.append(f"Column {file.measured[0]!r} is taken as {variables[0]!r}.")
    below = options.sensor_depth or next(
        (column for column in columns if column.lower() == "sensor_depth"), None
    )
    if below is None:
        file.warnings += depths.pooling_warning(
            file, list(chosen.values()), "Choose it as the sensor's depth."
        )
    positions = given if frame.is_own(file.crs) else frame.from_metres(places)
    return Parsed(file, places, positions, chosen, None if below == "none" else below)


def _explain_distance(samples: Place, ground: Terrain, options: ImportOptions) -> None:
    """Say what would bring the samples to the area, if anything would. A question is not asked twice."""
    area = Place.of_area(ground.site.area, ground.frame)
    try:
        plausibility.require_together(samples, area, reach=0.5)
    except AmbiguityError as question:
        if getattr(options, question.option) is None:
            if question.option == "axes":
                question.choices["as-named"] = "Keep them as they are"
            raise


def _check(parsed: Parsed, site: Site) -> None:
    if not sample_intake.near_site(site, parsed.places).any() or not np.isfinite(parsed.positions).all():
        raise IsoplethError(
            "The positions are far from the area. Check the columns and the coordinate system."
        )
    if not parsed.variables:
        raise IsoplethError(
            f"Choose a column for at least one variable. The numeric ones are: {', '.join(parsed.file.variables)}."
        )
    if parsed.sensor_depth:
        depths.sensor_depths(parsed.file, parsed.sensor_depth)
    for column in parsed.variables.values():
        if np.nanmax(np.abs(parsed.file.variable(column))) > LARGEST_VALUE:
            raise IsoplethError(
                f"Column {column!r} holds a value too large to be a reading. List it as missing."
            )


def store(survey: Survey, parsed: Parsed, name: str) -> ImportView:
    known = [variable.model_dump() for variable in survey.settings.variables]
    new = [
        {"name": variable, "unit": parsed.file.units.get(column, "")[:60]}
        for variable, column in parsed.variables.items()
        if all(variable != other["name"] for other in known)
    ]
    if new:
        setup.change(survey, {"variables": known + new})
    crs = parsed.file.crs
    if crs and not (survey.settings.file_crs or survey.frame.is_own(crs) or systems.is_geographic(crs)):
        survey.row.settings = survey.settings.model_copy(update={"file_crs": crs})
    record = Import(mission_id=survey.id, name=name, count=0, warnings=[])
    survey.session.add(record)
    survey.session.flush()

    for variable, limits in _limits(parsed).items():
        if any(map(math.isfinite, limits.values())):
            survey.row.extra_variables = list(
                dict.fromkeys([*survey.row.extra_variables, _limit_name(variable)])
            )
    rows, offered = _rows(survey, parsed, record.id), 0
    doubted = Counter[str | None]()
    while batch := list(islice(rows, 5000)):
        offered += len(batch)
        are_new = sample_intake.append(survey, batch)
        record.count += sum(are_new)
        doubted.update(row["flag"] for row in compress(batch, are_new) if row["flag"] in flags.NOTICES)
    warnings = [printable(warning) for warning in parsed.file.warnings]
    if empty := len(parsed.positions) - offered:
        warnings.append(f"{empty:,} rows had no value for any chosen variable.")
    if repeated := offered - record.count:
        warnings.append(f"{repeated:,} rows were already in the mission, and were not added again.")
    warnings += [f"{count:,} rows are stored, but left out: {flag}." for flag, count in doubted.items()]
    record.warnings = warnings
    view = ImportView.model_validate(record)
    if record.count:
        survey.log("import", f"Imported {record.count:,} samples from {name}.")
        survey.record_changed()
    else:
        survey.session.delete(record)
    return view


def _limits(parsed: Parsed) -> dict[str, dict[int, float]]:
    """The detection limit of each non-detect, by variable and row."""
    file = parsed.file
    return {
        variable: file.limits.get(names.find(column, list(file.variables)) or "", {})
        for variable, column in parsed.variables.items()
    }


def _limit_name(variable: str) -> str:
    """A non-detect's limit is stored with it under this name, and exported as an extra value."""
    return f"{variable} detection limit"


def _rows(survey: Survey, parsed: Parsed, import_id: str) -> Iterator[sample_intake.NewSample]:
    """A row's id comes from its content, so the same data is recognised however it is saved or named."""
    file, limits, seen = parsed.file, _limits(parsed), Counter[bytes]()
    columns = {name: file.variable(column).tolist() for name, column in sorted(parsed.variables.items())}
    sunk = (
        depths.sensor_depths(file, parsed.sensor_depth)
        if parsed.sensor_depth
        else np.full(len(file.lines), np.nan)
    )
    for row, ((x, y), depth) in enumerate(zip(parsed.positions.tolist(), sunk.tolist(), strict=True)):
        values = {name: column[row] for name, column in columns.items() if not math.isnan(column[row])}
        if not values:
            continue
        seconds = math.nan if file.times is None else float(file.times[row])
        # What stands for a non-detect is the user's choice, and no part of the row's content.
        measured = {name: value for name, value in values.items() if row not in limits[name]}
        below = {name: limits[name][row] for name in values if name not in measured}
        values |= {_limit_name(name): limit for name, limit in below.items() if math.isfinite(limit)}
        digest = hashlib.blake2b(
            f"{x:.13g} {y:.13g} {seconds:.3f} {measured}{'' if math.isnan(depth) else depth}".encode(),
            digest_size=8,
        ).digest()
        seen[digest] += 1
        particles = None
        if row in file.particles:
            cloud = np.array(file.particles[row], dtype=float)
            cloud[:, :2] = survey.frame.from_metres(survey.frame.adopt(cloud[:, :2], file.crs))
            particles = cloud.tolist()
        yield {
            "source": IMPORTED,
            "local_id": f"{digest.hex()}-{seen[digest]}",
            "import_id": import_id,
            "time": None if math.isnan(seconds) else datetime.fromtimestamp(seconds, UTC),
            "x": x,
            "y": y,
            "sensor_depth": None if math.isnan(depth) else depth,
            "readings": values,
            "particles": particles,
        }


def undo(survey: Survey, import_id: str) -> None:
    """Imported samples are copies of a file that the user has, so unlike a robot's they can be deleted."""
    record = survey.session.get(Import, import_id)
    if record is None or record.mission_id != survey.id:
        raise NotFoundError(f"There is no import {import_id!r}.")
    survey.session.execute(delete(Sample).filter_by(mission_id=survey.id, import_id=import_id))
    survey.row.sample_count -= record.count
    survey.session.delete(record)
    survey.log("import", f"Undid the import of {record.count:,} samples from {record.name}.")
    survey.record_changed()
