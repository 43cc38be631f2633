"""Samples as arrays, for the workers. A worker keeps what it has read, and fetches only what is new."""

from collections import OrderedDict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, func, select

from isopleth.estimation import Readings, Surroundings
from isopleth.missions.core import belief, covariates, flags, screening
from isopleth.missions.core.survey import Survey
from isopleth.planning.knowledge import readings_from
from isopleth.planning.strategy import Result
from isopleth.space import Floats, Indices, as_point
from isopleth.store.documents.mission import Variable
from isopleth.store.tables import Import, Sample, Visit

_CACHE_ROWS = 5_000_000
_MOST_MONITORED = 20_000  # samples: a watch may go on for ever, and its work must not grow


_ROW = np.dtype(
    [
        ("number", np.intp),
        ("position", float, 2),  # metres
        ("value", float),
        ("sensor", np.intp),
        ("is_vouched", bool),
        ("time", float),  # Unix seconds
        ("depth", float),
    ]
)


@dataclass
class _Loaded:
    last_sample: int = 0
    rows: NDArray[np.void] = field(default_factory=lambda: np.empty(0, _ROW))
    particles: dict[int, Floats] = field(default_factory=dict)  # by sample number
    doubts: dict[int, str] = field(default_factory=dict)  # likewise
    screened: tuple[object, ...] = ()  # the last sample and the valid range that `doubts` are for


_cache: OrderedDict[tuple[str, ...], _Loaded] = OrderedDict()


def counted(survey: Survey) -> ColumnElement[bool]:
    """Selects the mission's samples of which at least one reading counts."""
    is_usable = (Sample.mission_id == survey.id) & flags.IS_USABLE
    return is_usable if survey.counts_simulated else is_usable & ~Sample.simulated


def sensors_of(survey: Survey) -> dict[int, tuple[str, str]]:
    """The id and name of each robot and import, by the number that its readings carry: for imports, below 0."""
    imports = select(Import.id, Import.name).filter_by(mission_id=survey.id).order_by(Import.time, Import.id)
    files = {-place: (row.id, row.name) for place, row in enumerate(survey.session.execute(imports), 1)}
    return files | {robot.number: (robot.id, robot.name) for robot in survey.all_robots}


def _load(survey: Survey, variable: str) -> _Loaded:
    key = survey.id, survey.row.record_key, variable, str(survey.is_monitoring)
    loaded = _cache.pop(key, None)
    if loaded is None or loaded.last_sample > survey.row.last_sample:
        loaded = _Loaded()
    _catch_up(survey, variable, loaded)
    _screen(survey.variable(variable), loaded)
    _cache[key] = loaded
    while len(_cache) > 1 and (
        len(_cache) > 64 or sum(len(kept.rows) for kept in _cache.values()) > _CACHE_ROWS
    ):
        _cache.popitem(last=False)
    return loaded


def _screen(variable: Variable, loaded: _Loaded) -> None:
    if loaded.screened != (state := (loaded.last_sample, variable.valid_min, variable.valid_max)):
        rows, doubts = loaded.rows, screening.doubts_among(variable, loaded.rows["value"])
        loaded.doubts = {
            int(rows["number"][i]): flag for i, flag in doubts.items() if not rows["is_vouched"][i]
        }
        loaded.screened = state


def doubts_of(survey: Survey, variable: str) -> dict[int, str]:
    """By sample number, the readings that `readings_of` leaves out although they have no flag yet."""
    return _load(survey, variable).doubts


def _trusted(loaded: _Loaded) -> NDArray[np.void]:
    return loaded.rows[~np.isin(loaded.rows["number"], list(loaded.doubts))] if loaded.doubts else loaded.rows


def readings_of(survey: Survey, variable: str) -> tuple[Readings, Indices]:
    """The readings of a variable that count, in order of arrival, and their sample numbers."""
    loaded = _load(survey, variable)
    rows = _trusted(loaded)
    numbers = rows["number"].copy()
    readings = readings_from(
        rows["position"],
        rows["value"],
        rows["time"],
        rows["sensor"],
        {robot.number: robot.spec.instrument(variable) for robot in survey.all_robots},
        Surroundings(survey.site.area, covariates.load(survey, variable)),
        {
            int(np.searchsorted(numbers, number)): cloud
            for number, cloud in loaded.particles.items()
            if number not in loaded.doubts
        },
        # The bed is where it is, from whatever depth it was sounded.
        np.nan if survey.variable(variable).quantity.measure == "depth" else rows["depth"],
    )
    return readings, numbers


def _forget_before(number: int, loaded: _Loaded) -> None:
    loaded.rows, loaded.last_sample = (
        loaded.rows[loaded.rows["number"] > number],
        max(loaded.last_sample, number),
    )
    loaded.particles = {kept: cloud for kept, cloud in loaded.particles.items() if kept > number}


def _catch_up(survey: Survey, variable: str, loaded: _Loaded) -> None:
    if loaded.last_sample == survey.row.last_sample:
        return
    if survey.is_monitoring:
        _forget_before(survey.row.last_sample - _MOST_MONITORED, loaded)
    sensors = {source: number for number, (source, _) in sensors_of(survey).items()}
    columns = (
        Sample.number,
        Sample.x,
        Sample.y,
        Sample.readings,
        func.coalesce(Sample.import_id, Sample.source),
        Sample.particles,
    )
    query = (
        select(*columns, Sample.time, Sample.sensor_depth, Sample.is_vouched, Sample.flagged_variables)
        .where(counted(survey), Sample.number > loaded.last_sample, Sample.number <= survey.row.last_sample)
        .order_by(Sample.number)
        .execution_options(yield_per=20_000)
    )
    blocks = [loaded.rows]
    for part in survey.session.connection().execute(query).partitions():
        rows = []
        for number, x, y, values, source, particles, time, depth, is_vouched, flagged in part:
            if variable in values and variable not in (flagged or ()):
                if particles:
                    cloud = loaded.particles[number] = np.array(particles, dtype=float)
                    cloud[:, :2] = survey.frame.to_metres(cloud[:, :2])
                seconds = time.timestamp() if time else np.nan
                rows.append(
                    (number, (x, y), values[variable], sensors.get(source, -1), is_vouched, seconds, depth)
                )
        block = np.array(rows, _ROW)
        block["position"] = survey.frame.to_metres(block["position"])
        blocks.append(block)
    loaded.rows, loaded.last_sample = np.concatenate(blocks), survey.row.last_sample


def results_of(survey: Survey, variable: str) -> dict[str, Result]:
    """What was read at each stop of the design. Imported samples, and those taken for other stops, never count.

    A sample counts if it names the stop's waypoint, or names none and was taken there by the robot that made
    the stop. Of several, the nearest counts, and none that is farther off than the robot can have been on arriving.
    """
    visits = survey.session.scalars(select(Visit).filter_by(mission_id=survey.id).order_by(Visit.id))
    query = select(Sample.number, Sample.source, Sample.waypoint, Sample.x, Sample.y, Sample.readings).where(
        counted(survey), Sample.import_id.is_(None)
    )
    usable = set(_trusted(_load(survey, variable))["number"].tolist())
    groups: dict[tuple[str, str | None], list[tuple[float, float, float]]] = {}
    for number, source, waypoint, x, y, values in survey.session.execute(query.order_by(Sample.number)):
        if number in usable:
            groups.setdefault((source, waypoint), []).append((x, y, values[variable]))
    arrays = {key: np.array(rows) for key, rows in groups.items()}
    places = {key: survey.frame.to_metres(rows[:, :2]) for key, rows in arrays.items()}

    cell = survey.site.grid.cell_size
    reaches = {robot.id: belief.handling_of(robot).seen_within for robot in survey.all_robots}
    results: dict[str, Result] = {}
    for visit in visits:
        key = (visit.robot_id, visit.waypoint if (visit.robot_id, visit.waypoint) in arrays else None)
        if key in arrays and visit.task not in results:
            stop = survey.frame.point_to_metres((visit.x, visit.y))
            offsets = np.abs(places[key] - stop).max(axis=1)
            limit = max(cell, reaches[visit.robot_id]) if key[1] else 0 if visit.skipped else cell / 2
            if offsets.min() <= limit:
                nearest = np.argmin(offsets)
                results[visit.task] = Result(
                    float(arrays[key][nearest, 2]), visit.robot_id, as_point(places[key][nearest]), stop
                )
    return results
