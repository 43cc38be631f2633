"""Samples as arrays, for the workers. A worker keeps what it has read, and fetches only what is new."""

from collections import OrderedDict
from dataclasses import dataclass, field

import numpy as np
from sqlalchemy import select

from isopleth.estimation import Readings
from isopleth.missions.core import belief
from isopleth.missions.core.survey import Survey
from isopleth.planning.strategy import Result
from isopleth.space import Floats, Indices, as_point
from isopleth.store.tables import Sample, Visit

IMPORTED_SENSOR = -1
_CACHE_ROWS = 5_000_000


@dataclass
class _Loaded:
    last_sample: int = 0
    # Columns: number, x, y (metres), value, sensor.
    rows: Floats = field(default_factory=lambda: np.empty((0, 5)))
    particles: dict[int, Floats] = field(default_factory=dict)


_cache: OrderedDict[tuple[str, ...], _Loaded] = OrderedDict()


def readings_of(survey: Survey, variable: str) -> tuple[Readings, Indices]:
    """The unflagged readings of a variable in order of arrival, and their sample numbers."""
    key = survey.id, survey.row.record_key, variable
    loaded = _cache.pop(key, None)
    if loaded is None or loaded.last_sample > survey.row.last_sample:
        loaded = _Loaded()
    _catch_up(survey, variable, loaded)
    _cache[key] = loaded
    while len(_cache) > 1 and (
        len(_cache) > 64 or sum(len(kept.rows) for kept in _cache.values()) > _CACHE_ROWS
    ):
        _cache.popitem(last=False)

    numbers, sensors = loaded.rows[:, 0].astype(np.intp), loaded.rows[:, 4].astype(np.intp)
    # By robot number; the last entry serves IMPORTED_SENSOR.
    size = max((robot.number for robot in survey.all_robots), default=0) + 2
    variances, errors = np.full(size, np.nan), np.zeros(size)
    for robot in survey.all_robots:
        variances[robot.number] = robot.spec.sensor_variance.get(variable, np.nan)
        errors[robot.number] = robot.spec.position_error
    readings = Readings(
        loaded.rows[:, 1:3],
        loaded.rows[:, 3],
        sensor=sensors,
        sensor_variance=variances[sensors],
        position_error=errors[sensors],
        particles=loaded.particles,
    )
    return readings, numbers


def _catch_up(survey: Survey, variable: str, loaded: _Loaded) -> None:
    sensors = {robot.id: robot.number for robot in survey.all_robots}
    query = (
        select(Sample.number, Sample.x, Sample.y, Sample.readings, Sample.source, Sample.particles)
        .where(Sample.mission_id == survey.id, Sample.number > loaded.last_sample, Sample.flag.is_(None))
        .order_by(Sample.number)
        .execution_options(yield_per=20_000)
    )
    blocks, count = [loaded.rows], len(loaded.rows)
    for part in survey.session.connection().execute(query).partitions():
        rows: list[tuple[float, ...]] = []
        for number, x, y, values, source, particles in part:
            if variable in values:
                if particles:
                    cloud = loaded.particles[count + len(rows)] = np.array(particles, dtype=float)
                    cloud[:, :2] = survey.frame.to_metres(cloud[:, :2])
                rows.append((number, x, y, values[variable], sensors.get(source, IMPORTED_SENSOR)))
        block = np.array(rows, dtype=float).reshape(-1, 5)
        block[:, 1:3] = survey.frame.to_metres(block[:, 1:3])
        blocks.append(block)
        count += len(block)
    loaded.rows, loaded.last_sample = np.vstack(blocks), survey.row.last_sample


def results_of(survey: Survey, variable: str) -> dict[str, Result]:
    """What was read at each stop of the design. Imported samples, and those taken for other stops, never count.

    A sample counts if it names the stop's waypoint, or names none and was taken there by the robot that made
    the stop. Of several, the nearest counts, and none that is farther off than the robot can have been on arriving.
    """
    visits = survey.session.scalars(select(Visit).filter_by(mission_id=survey.id).order_by(Visit.id))
    query = select(Sample.source, Sample.waypoint, Sample.x, Sample.y, Sample.readings).where(
        Sample.mission_id == survey.id, Sample.flag.is_(None), Sample.import_id.is_(None)
    )
    groups: dict[tuple[str, str | None], list[tuple[float, float, float]]] = {}
    for source, waypoint, x, y, values in survey.session.execute(query.order_by(Sample.number)):
        if variable in values:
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
