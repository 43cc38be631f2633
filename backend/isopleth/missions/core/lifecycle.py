"""A mission's states: draft, running, paused, finished."""

from datetime import timedelta

from sqlalchemy import select

from isopleth.errors import ConflictError
from isopleth.missions.core import belief, clearance, orders, truth
from isopleth.missions.core.survey import Survey
from isopleth.store.tables import Job, Robot

OUT_OF_RANGE = "The robots have used their range."
OUT_OF_REACH = "What is left to survey is out of the robots' reach."
_USED_UP = 0.15  # with no more than this share of its range above the reserve, a robot has used it


def start(survey: Survey) -> None:
    """Start a draft, or carry on after a pause. Starting a running mission changes nothing."""
    mission = survey.row
    if mission.state == "running":
        return
    survey.require("draft", "paused", to="start")
    if mission.state == "draft":
        clearance.refit(survey)
        for robot in survey.robots:
            _forget_link_test(survey, robot)
    survey.strategy.check(survey.site, max(1, len(survey.robots)))
    if any(robot.spec.simulator for robot in survey.robots):
        truth.request(survey)
    survey.log("state", "Started the mission." if mission.state == "draft" else "Resumed the mission.")
    mission.state, mission.archived = "running", False
    mission.started_at = mission.started_at or survey.now
    for robot in survey.robots:
        if not robot.commanded:
            orders.resume(survey, robot)
    survey.overrule_plans()


def _forget_link_test(survey: Survey, robot: Robot) -> None:
    """What a robot said from a workshop tells nothing of how it will be launched."""
    if robot.x is not None and belief.is_ashore(survey, robot, belief.position_of(survey, robot)):
        robot.x = robot.y = robot.battery = robot.tracker = None


def pause(survey: Survey) -> None:
    """Every robot stops, also one that is retired, or that an operator had sent somewhere."""
    if survey.row.state == "paused":
        return
    survey.require("running", to="pause")
    survey.row.state = "paused"
    survey.log("state", "Paused the mission.")
    for robot in survey.all_robots:
        orders.suspend(survey, robot)
        orders.send(survey, robot, "hold")
    survey.overrule_plans()


def finish(survey: Survey) -> None:
    """End the mission now, and send every robot home. Their samples are still taken in."""
    if survey.row.state == "finished":
        return
    survey.require("running", "paused", to="finish")
    for robot in survey.all_robots:
        robot.commanded, robot.controller = False, None
    wind_down(survey, survey.row.end_reason or f"Finished by {survey.actor}.")
    _close(survey)


def wind_down(survey: Survey, reason: str) -> None:
    """Stop planning, and call home the robots that no operator holds."""
    survey.row.end_reason = reason
    survey.overrule_plans()
    for robot in survey.all_robots:
        if not robot.commanded and robot.mode != "return":
            orders.send(survey, robot, "return")


def end(survey: Survey, reason: str) -> None:
    """For a mission that has met a goal or a limit. It is finished once the robots are home."""
    if survey.is_surveying:
        survey.log("state", f"{reason} The robots are coming home.")
        wind_down(survey, reason)
        finish_if_all_home(survey)


def complete(survey: Survey) -> None:
    """For a strategy that has nothing more to ask for."""
    skipped = len(survey.skipped_stops())
    but = (
        f", but for {skipped:,} {'stop that was' if skipped == 1 else 'stops that were'} skipped"
        if skipped
        else ""
    )
    end(survey, f"The survey is complete{but}.")


def check_budget(survey: Survey) -> None:
    budget, started = survey.settings.budget, survey.row.started_at
    if budget.samples and sum(robot.sample_count for robot in survey.all_robots) >= budget.samples:
        end(survey, f"The budget of {budget.samples:,} samples is used.")
    elif budget.minutes and started and survey.now - started >= timedelta(minutes=budget.minutes):
        end(survey, f"The budget of {budget.minutes:g} minutes is used.")


def finish_if_all_home(survey: Survey, *, is_planned: bool = False) -> None:
    """A lost robot holds the mission open only if no other is in contact. Its samples count whenever they come.

    A plan that is on its way may yet have work for the robots, unless this `is_planned` already.
    """
    if survey.row.state != "running":
        return
    is_over = survey.row.end_reason is not None
    present = [robot for robot in survey.robots if not robot.lost]
    if not all(belief.is_parked(robot) and (is_over or not robot.commanded) for robot in present):
        return
    if not is_over:
        pending = Job.wanted if is_planned else Job.wanted | (Job.state == "running")
        plan = select(Job.id).filter_by(mission_id=survey.id, kind="plan").where(pending)
        if not present or survey.row.proposal or survey.session.scalar(plan):
            return
        is_used_up = all(belief.spare_share(survey, robot) <= _USED_UP for robot in present)
        lost = [f" {robot.name} is out of contact." for robot in survey.robots if robot.lost]
        survey.row.end_reason = (OUT_OF_RANGE if is_used_up else OUT_OF_REACH) + "".join(lost[:5])
    _close(survey)


def _close(survey: Survey) -> None:
    survey.row.state, survey.row.finished_at = "finished", survey.now
    survey.log("state", f"The mission is finished. {survey.row.end_reason}")
    wind_down(survey, str(survey.row.end_reason))
    survey.request_maps()


def reopen(survey: Survey) -> None:
    """A fresh battery takes up a survey that ended only for want of range."""
    mission = survey.row
    if mission.state != "finished":
        return
    if not str(mission.end_reason).startswith((OUT_OF_RANGE, OUT_OF_REACH)):
        raise ConflictError(f"The mission cannot go on. {mission.end_reason}")
    mission.state, mission.end_reason, mission.finished_at, mission.archived = "running", None, None, False
    survey.log("state", "The mission goes on with a fresh battery.")
