"""What needs an operator's attention, worked out afresh every second."""

import itertools
import math
from collections.abc import Iterator, Sequence
from datetime import datetime

from sqlalchemy import select

from isopleth.errors import NotFoundError
from isopleth.missions.core import belief, notices, orders
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import watch
from isopleth.store.tables import Alert, Job, Robot

# The most urgent first.
KINDS = (
    "outside", "held", "low-range", "not-following", "vehicle", "position", "too-close", "lost-link", "no-progress",
    "no-worker", "noisy-position", "stuck-sensor", "no-reading", "job", *notices.KINDS,
)  # fmt: skip

_SILENCE, _LONG_WAIT = 30.0, 300.0
_DOUBTS = 3  # reports in a row
_UNREAD_STOPS = 3  # one or two readings may simply be on their way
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
    moments = [
        robot.last_seen or robot.created_at,
        robot.silent_until,
        survey.row.resumed_at,
        survey.row.started_at,
        awake_since,
    ]
    return (survey.now - max(moment for moment in moments if moment)).total_seconds()


def review(survey: Survey, awake_since: datetime, unmanned: Sequence[str]) -> None:
    """Raise and clear alerts. One that returns within five minutes is the same alert, acknowledgement and all."""
    query = select(Alert).where(
        Alert.mission_id == survey.id,
        Alert.kind.not_in(notices.KINDS),
        Alert.cleared_at.is_(None) | (Alert.cleared_at > survey.now - notices.SAME_EPISODE),
    )
    recent = {(alert.kind, alert.subject): alert for alert in survey.session.scalars(query)}
    for kind, subject, text in [*_job_conditions(survey, unmanned), *_fleet_conditions(survey, awake_since)]:
        if (alert := recent.pop((kind, subject), None)) is None:
            survey.session.add(Alert(mission_id=survey.id, kind=kind, subject=subject, text=text))
            survey.log("alert", text)
        elif alert.cleared_at:
            alert.cleared_at, alert.count, alert.text = None, alert.count + 1, text
        elif alert.text != text and kind in ("held", "vehicle"):
            # Another trouble needs another acknowledgement.
            alert.text, alert.acknowledged_by = text, None
    for alert in recent.values():
        alert.cleared_at = alert.cleared_at or survey.now


def acknowledge(survey: Survey, alert_id: int) -> None:
    alert = survey.session.scalar(select(Alert).filter_by(mission_id=survey.id, id=alert_id))
    if alert is None:
        raise NotFoundError(f"There is no alert {alert_id}.")
    if alert.acknowledged_by is None:
        alert.acknowledged_by = survey.actor
        if alert.kind in notices.KINDS:
            alert.cleared_at = survey.now
        survey.log("alert", f"Acknowledged: {alert.text}")


def _job_conditions(survey: Survey, unmanned: Sequence[str]) -> Iterator[Condition]:
    if stalled := [_JOBS[lane].lower() for lane in unmanned if lane in _JOBS]:
        yield "no-worker", "", f"No worker is alive for {', '.join(stalled)}. Start `isopleth worker`."
    failed = select(Job).where(Job.mission_id == survey.id, Job.kind.in_(_JOBS), Job.state == "failed")
    for job in survey.session.scalars(failed):
        yield "job", f"{job.kind} {job.subject}", f"{_JOBS[job.kind]} failed: {job.error}"


def _fleet_conditions(survey: Survey, awake_since: datetime) -> Iterator[Condition]:
    afloat = []
    for robot in survey.present_robots:
        if robot.unread_stops >= _UNREAD_STOPS and survey.row.state != "finished":
            yield "no-reading", robot.id, f"{robot.name} makes stops, and sends no usable reading for them."
        if robot.held_because:
            yield (
                "held",
                robot.id,
                f"{robot.name} is held: {robot.held_because}. Put that right, then resume it.",
            )
        is_expected = survey.row.state == "running" and not robot.retired and not belief.is_parked(robot)
        if not is_expected and not belief.is_out(survey, robot):
            continue
        if silence_of(survey, robot, awake_since) > min(_SILENCE, survey.settings.lost_after):
            yield (
                "lost-link",
                robot.id,
                f"{robot.name} has {'stopped reporting' if robot.last_seen else 'not reported'}.",
            )
            continue
        yield from _reported_conditions(robot)
        if robot.x is not None:
            yield from _robot_conditions(survey, robot)
            if not belief.is_home(survey, robot) and not robot.silent_until:
                afloat.append((robot, belief.position_of(survey, robot)))
    for (first, here), (second, there) in itertools.combinations(afloat, 2):
        if math.dist(here, there) < survey.settings.separation:
            yield (
                "too-close",
                f"{first.id} {second.id}",
                f"{first.name} and {second.name} are too close together.",
            )


def _reported_conditions(robot: Robot) -> Iterator[Condition]:
    vehicle, tracker = robot.vehicle, robot.tracker
    if (
        vehicle
        and vehicle.following is False
        and (orders.told(robot.waypoints) or (vehicle.armed and robot.mode == "hold"))
    ):
        state = ", ".join(filter(None, [vehicle.mode, "disarmed" if vehicle.armed is False else ""]))
        yield (
            "not-following",
            robot.id,
            f"{robot.name} is not following its orders{f' ({state})' if state else ''}.",
        )
    if vehicle and vehicle.problems:
        yield "vehicle", robot.id, f"{robot.name}: {' '.join(vehicle.problems[:3])}"
    if tracker and not tracker.has_fix:
        yield "position", robot.id, f"{robot.name} has no position fix."
    elif tracker and tracker.doubts >= _DOUBTS:
        yield (
            "position",
            robot.id,
            f"{robot.name} reports positions that cannot be right, and gets no waypoints.",
        )


def _robot_conditions(survey: Survey, robot: Robot) -> Iterator[Condition]:
    router, state, handling = survey.site.router, orders.state_of(survey, robot), belief.handling_of(robot)
    place, is_home = belief.position_of(survey, robot), belief.is_home(survey, robot)
    tracker = robot.tracker
    noise = tracker.course.noise if tracker else 0.0
    # Only at its dock has a robot any business by the shore. Elsewhere, no error is assumed that is not known.
    tolerance = (
        handling.tolerance if is_home or robot.spec.simulator else 3 * max(robot.spec.position_error, noise)
    )
    if router.area.distance(place) > tolerance and not belief.is_docked(robot):
        where = "in a no-go zone" if router.water.contains(place)[0] else "outside the area"
        yield "outside", robot.id, f"{robot.name} is {where}."
    to_home = state.stretch * router.distances(state.home, state.position)[0] + state.drift(
        state.position, state.home
    )
    is_short = state.range_left - to_home < state.reserve / 2 - 1e-3 * state.range
    if is_short and not is_home and not robot.held_because:
        yield "low-range", robot.id, f"{robot.name} may not have the range to get home."
    if robot.waypoints and tracker and tracker.headway.stalled_for > watch.patience(robot):
        yield "no-progress", robot.id, f"{robot.name} is making no progress."
    elif belief.is_waiting(robot) and tracker and tracker.headway.waited_for > _LONG_WAIT and not is_home:
        yield (
            "no-progress",
            robot.id,
            f"{robot.name} has long been waiting for another robot to get out of its way.",
        )
    # Sparse reports from a winding or circling course look like noise, so those are not judged.
    elif tracker and 3 * noise > router.clearance and tracker.course.step < router.clearance:
        yield (
            "noisy-position",
            robot.id,
            f"The fixes of {robot.name} scatter by {noise:.2g} m: too much for the clearance.",
        )
    # Long runs of zeros are usual where there is nothing to find.
    if robot.value_repeats + 1 >= (_STUCK_READINGS if robot.last_value else _STUCK_ZEROS):
        yield (
            "stuck-sensor",
            robot.id,
            f"{robot.name} keeps reading {robot.last_value:g}: its sensor may be stuck.",
        )
