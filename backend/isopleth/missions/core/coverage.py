"""What a survey has really covered. A stop without a reading is not done, and neither is a basin without a sample."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from sqlalchemy import select

from isopleth.missions.core import belief, flags, sample_arrays
from isopleth.missions.core.survey import Survey
from isopleth.space import Point, as_point
from isopleth.store.tables import Robot, Sample, Visit

COMPLETE, INCOMPLETE = "The survey is complete", "The survey is not complete"
_LEAST_BASIN = 0.01  # of the area; smaller scraps of fairway are the ends of creeks
_LATEST_SAMPLES = (
    200  # among which a stop's reading is looked for, if it came before the robot said it was there
)


class Reading(NamedTuple):
    """Where a sample was taken, in the mission's coordinates, and for which waypoint."""

    x: float
    y: float
    waypoint: str | None


def settle(survey: Survey, robot: Robot, made: Sequence[Visit], arrived: Sequence[Reading]) -> None:
    """Match the stops that a robot has just made, and those that still lack a reading, with what it has read."""
    if robot.unread_stops and arrived:
        survey.session.flush()
        query = (
            select(Visit).filter_by(mission_id=survey.id, robot_id=robot.id).where(Visit.reading.is_not(None))
        )
        older = [visit for visit in survey.session.scalars(query) if visit not in made]
        left = _unread(survey, robot, older, arrived)
        robot.unread_stops = sum(visit.reading == "awaited" for visit in left)
        if len(left) < len(older) and str(survey.row.end_reason).startswith(INCOMPLETE):
            survey.session.flush()
            survey.row.end_reason = verdict(survey)
    if waiting := _unread(survey, robot, made, arrived):
        latest = select(Sample.x, Sample.y, Sample.waypoint).filter_by(mission_id=survey.id, source=robot.id)
        latest = latest.where(flags.IS_USABLE)
        rows = survey.session.execute(latest.order_by(Sample.number.desc()).limit(_LATEST_SAMPLES))
        robot.unread_stops += len(_unread(survey, robot, waiting, [Reading(*row) for row in rows]))


def _unread(
    survey: Survey, robot: Robot, visits: Sequence[Visit], readings: Sequence[Reading]
) -> list[Visit]:
    """Mark the visits that a reading names, or that one for no waypoint is beside. Returns the others."""
    named = {reading.waypoint for reading in readings}
    for visit in visits:
        if visit.waypoint in named:
            visit.reading = None
    if (left := [visit for visit in visits if visit.reading]) and None in named:
        loose = survey.frame.to_metres([reading[:2] for reading in readings if reading.waypoint is None])
        near = max(
            survey.site.grid.cell_size, belief.handling_of(robot).seen_within, robot.spec.sample_spacing or 0
        )
        for visit, stop in zip(left, survey.frame.to_metres([(v.x, v.y) for v in left]), strict=True):
            if np.hypot(*(loose - stop).T).min() <= near:
                visit.reading = None
    return [visit for visit in left if visit.reading]


def _unread_visits(survey: Survey) -> list[Visit]:
    settled = select(Visit.task).filter_by(mission_id=survey.id, reading=None)
    query = select(Visit).filter_by(mission_id=survey.id).where(Visit.task.not_in(settled))
    return list(survey.session.scalars(query))


def try_unread_stops_again(survey: Survey, *, all_of_them: bool = False) -> bool:
    """Put stops without a reading back among those to be made, and return whether there were any.

    Unless it is for `all_of_them`, a stop gets one more try, and none if its robot has never sent a reading.
    """
    visits = _unread_visits(survey)
    tried = {visit.task for visit in visits if visit.reading == "again"}
    again = [
        visit
        for visit in visits
        if all_of_them or (visit.task not in tried and survey.robot(visit.robot_id).sample_count)
    ]
    for visit in again:
        robot = survey.robot(visit.robot_id)
        visit.reading, robot.unread_stops = "again", max(0, robot.unread_stops - 1)
    if again:
        survey.log(
            "plan", f"{_stops(len({visit.task for visit in again}))} without a reading will be made again."
        )
    return bool(again)


def verdict(survey: Survey) -> str:
    """Why the mission ends, once its strategy has nothing more to ask for."""
    lacks = []
    if unread := len({visit.task for visit in _unread_visits(survey)}):
        lacks.append(f"{_stops(unread)} gave no reading")
    if basins := _unsampled_basins(survey):
        places = ", ".join(
            survey.frame.describe(survey.frame.point_from_metres(place)) for place in basins[:3]
        )
        lacks.append(f"there is no sample from the water at {places}")
    if lacks:
        return f"{INCOMPLETE}: {', and '.join(lacks)}."
    if skipped := len(survey.skipped_stops()):
        return f"{COMPLETE}, but for {_stops(skipped)} that {'was' if skipped == 1 else 'were'} skipped."
    return f"{COMPLETE}."


def _stops(count: int) -> str:
    return f"{count:,} {'stop' if count == 1 else 'stops'}"


def _unsampled_basins(survey: Survey) -> list[Point]:
    """A point in each, the largest first. A pond too narrow for any route is a basin too."""
    site = survey.site
    basins = [part for part in site.router.fairway.parts if part.area >= _LEAST_BASIN * site.area.size]
    basins += [
        part
        for part in site.router.area.parts
        if part.area >= site.grid.cell_size**2 and not shapely.intersects(part, basins).any()
    ]
    if len(basins) < 2:
        return []
    stride = math.ceil(max(1, survey.row.sample_count) / 20_000)
    query = select(Sample.x, Sample.y).where(sample_arrays.counted(survey), Sample.number % stride == 0)
    places = shapely.points(survey.frame.to_metres(survey.session.execute(query).all()))
    sampled = set(shapely.STRtree(basins).nearest(places).tolist())
    empty = sorted((b for index, b in enumerate(basins) if index not in sampled), key=lambda b: -b.area)
    return [as_point(basin.point_on_surface().coords[0]) for basin in empty]
