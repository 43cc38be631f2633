"""What needs an operator's attention, worked out afresh every second."""

import itertools
import math
from collections.abc import Iterator
from datetime import datetime, timedelta

from sqlalchemy import select

from isopleth.errors import NotFoundError
from isopleth.missions.core import orders
from isopleth.missions.core.survey import Survey
from isopleth.store.tables import Alert, Job, Robot

# The most urgent first.
RANKS = {
    "outside": 1,
    "low-range": 2,
    "too-close": 3,
    "lost-link": 4,
    "no-progress": 5,
    "stuck-sensor": 6,
    "job": 7,
}

_SAME_EPISODE = timedelta(minutes=5)
_SILENCE = 30.0
_STANDSTILL = 60.0
_STUCK_READINGS, _STUCK_ZEROS = 20, 100
_JOBS = {
    "plan": "Planning",
    "map": "Mapping",
    "fit": "Fitting the model",
    "findings": "Estimating",
    "truth": "Making the simulated field",
}

Condition = tuple[str, str, str]  # kind, subject, text


def silence_of(survey: Survey, robot: Robot, awake_since: datetime) -> float:
    """Seconds that a robot is overdue. An announced dive, and time when the server was down, do not count."""
    moments = [robot.last_seen or robot.created_at, robot.silent_until, survey.row.started_at, awake_since]
    return (survey.now - max(moment for moment in moments if moment)).total_seconds()


def review(survey: Survey, awake_since: datetime) -> None:
    """Raise and clear alerts. One that returns within five minutes is the same alert, acknowledgement and all."""
    query = select(Alert).where(
        Alert.mission_id == survey.id,
        Alert.cleared_at.is_(None) | (Alert.cleared_at > survey.now - _SAME_EPISODE),
    )
    recent = {(alert.kind, alert.subject): alert for alert in survey.session.scalars(query)}
    for kind, subject, text in _conditions(survey, awake_since):
        if (alert := recent.pop((kind, subject), None)) is None:
            survey.session.add(Alert(mission_id=survey.id, kind=kind, subject=subject, text=text))
            survey.log("alert", text)
        elif alert.cleared_at:
            alert.cleared_at, alert.count, alert.text = None, alert.count + 1, text
    for alert in recent.values():
        alert.cleared_at = alert.cleared_at or survey.now


def acknowledge(survey: Survey, alert_id: int) -> None:
    alert = survey.session.scalar(select(Alert).filter_by(mission_id=survey.id, id=alert_id))
    if alert is None:
        raise NotFoundError(f"There is no alert {alert_id}.")
    if alert.acknowledged_by is None:
        alert.acknowledged_by = survey.actor
        survey.log("alert", f"Acknowledged: {alert.text}")


def _conditions(survey: Survey, awake_since: datetime) -> Iterator[Condition]:
    failed = select(Job).where(Job.mission_id == survey.id, Job.kind.in_(_JOBS), Job.state == "failed")
    for job in survey.session.scalars(failed):
        yield "job", f"{job.kind} {job.subject}", f"{_JOBS[job.kind]} failed: {job.error}"

    afloat = []
    for robot in survey.robots:
        if survey.row.state != "running" and not robot.waypoints and orders.is_home(survey, robot):
            continue
        is_parked = robot.mode == "return" and not robot.waypoints
        if not is_parked and silence_of(survey, robot, awake_since) > min(
            _SILENCE, survey.settings.lost_after
        ):
            yield (
                "lost-link",
                robot.id,
                f"{robot.name} has {'stopped reporting' if robot.last_seen else 'not reported'}.",
            )
        elif robot.x is not None and not is_parked:
            yield from _robot_conditions(survey, robot)
            if not orders.is_home(survey, robot) and not robot.silent_until:
                afloat.append((robot, orders.position_of(survey, robot)))
    for (first, here), (second, there) in itertools.combinations(afloat, 2):
        if math.dist(here, there) < survey.settings.separation:
            yield (
                "too-close",
                f"{first.id} {second.id}",
                f"{first.name} and {second.name} are too close together.",
            )


def _robot_conditions(survey: Survey, robot: Robot) -> Iterator[Condition]:
    spec, router, state = robot.spec, survey.site.router, orders.state_of(survey, robot)
    if router.area.distance(state.position) > 3 * spec.position_error:
        where = "in a no-go zone" if router.water.contains(state.position)[0] else "outside the area"
        yield "outside", robot.id, f"{robot.name} is {where}."
    to_home = router.distances(state.home, state.position)[0]
    if state.range_left - to_home < state.reserve / 2 - 1e-3 * state.range and not orders.is_home(
        survey, robot
    ):
        yield "low-range", robot.id, f"{robot.name} may not have the range to get home."

    pace = orders.pace_of(survey, robot)
    patience = _STANDSTILL + (state.sample_time + 3 * survey.site.grid.cell_size / state.speed) / pace
    if (
        robot.waypoints
        and robot.last_seen
        and (robot.last_seen - robot.progress_at).total_seconds() > patience
    ):
        yield "no-progress", robot.id, f"{robot.name} is making no progress."
    # Long runs of zeros are usual where there is nothing to find.
    if robot.value_repeats + 1 >= (_STUCK_READINGS if robot.last_value else _STUCK_ZEROS):
        yield (
            "stuck-sensor",
            robot.id,
            f"{robot.name} keeps reading {robot.last_value:g}: its sensor may be stuck.",
        )
