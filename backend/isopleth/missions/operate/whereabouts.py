"""Where a robot was between its reports."""

import bisect
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from sqlalchemy import select

from isopleth.missions.core.survey import Survey
from isopleth.missions.operate.messages import SampleReport, Telemetry
from isopleth.missions.operate.tracking import Hearing
from isopleth.space import Point
from isopleth.store.tables import Robot, TrackPoint

_TRACK_POINTS_SEARCHED = 20_000
NEAR_IN_TIME = timedelta(seconds=30)  # beyond the ends of its track, a robot is taken to have been there
_OLDEST_FIX = 1e7  # seconds; only keeps a wild clock from leaving the calendar


class Fix(NamedTuple):
    """By the robot's clock, and in the mission's coordinates."""

    time: datetime
    x: float
    y: float


def last_fix(robot: Robot) -> Fix | None:
    if robot.x is None or robot.y is None or robot.position_time is None or robot.tracker is None:
        return None
    age = timedelta(seconds=min(robot.tracker.course.age, _OLDEST_FIX))
    return Fix(robot.position_time - age, robot.x, robot.y)


def leg_of(survey: Survey, before: Fix | None, hearing: Hearing, report: Telemetry) -> list[Fix]:
    """The way from the last fix to this report, by the waypoints reached.

    A waypoint has the time of its sample, if there is one. Between such times the robot kept an even pace.
    """
    reached = hearing.passage.reached
    places = [waypoint.position for waypoint in reached] + [report.position] * (hearing.verdict == "believed")
    if before is None or len(places) < 2 or before.time >= report.time:
        return [*filter(None, [before]), *(Fix(report.time, *place) for place in places)]

    steps = np.diff(survey.frame.to_metres([before[1:], *places]), axis=0)
    metres = np.hypot(*steps.T).cumsum().tolist()
    sampled = {s.waypoint: s.time for s in report.samples if isinstance(s, SampleReport) and s.time}
    known = [(0.0, before.time)]
    for waypoint, along in zip(reached, metres, strict=False):
        if known[-1][1] < sampled.get(waypoint.id, before.time) <= report.time:
            known.append((along, sampled[waypoint.id]))
    if metres[-1] > known[-1][0]:
        known.append((metres[-1], report.time))
    seconds = np.interp(
        metres, [along for along, _ in known], [(t - before.time).total_seconds() for _, t in known]
    )
    times = [*(before.time + timedelta(seconds=each) for each in seconds[:-1].tolist()), report.time]
    return [before, *(Fix(time, *place) for time, place in zip(times, places, strict=True))]


def track_since(survey: Survey, robot: Robot, earliest: datetime, known_at: datetime) -> list[Fix]:
    """In order of time. It goes no further back, since a clock that has stepped shows the same times twice."""
    query = select(TrackPoint.time, TrackPoint.x, TrackPoint.y).filter_by(
        mission_id=survey.id, robot_id=robot.id
    )
    query = query.where(TrackPoint.received_at <= known_at).order_by(TrackPoint.id.desc())
    fixes = []
    for row in survey.session.execute(query.limit(_TRACK_POINTS_SEARCHED)).all():
        fixes.append(Fix(*row))
        if row.time <= earliest:
            break
    return sorted(fixes)


def place_at(track: list[Fix], time: datetime, *, has_fix: bool) -> Point | None:
    """None for a time that the track says nothing of. Without a fix, that is any time after its end."""
    if not track or not track[0].time - NEAR_IN_TIME <= time <= track[-1].time + has_fix * NEAR_IN_TIME:
        return None
    index = bisect.bisect_left(track, time, key=lambda fix: fix.time)
    early, late = track[max(index - 1, 0)], track[min(index, len(track) - 1)]
    share = (time - early.time) / (late.time - early.time) if late.time > early.time else 0.0
    return early.x + share * (late.x - early.x), early.y + share * (late.y - early.y)
