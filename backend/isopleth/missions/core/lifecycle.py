"""A mission's states: draft, running, paused, finished."""

from datetime import timedelta

from isopleth.errors import ConflictError
from isopleth.missions.core import orders, truth
from isopleth.missions.core.survey import Survey

OUT_OF_RANGE = "The robots have used their range."


def start(survey: Survey) -> None:
    """Start a draft, or carry on after a pause. Starting a running mission changes nothing."""
    mission = survey.row
    if mission.state == "running":
        return
    survey.require("draft", "paused", to="start")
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


def pause(survey: Survey) -> None:
    """Every robot stops, also one that an operator had sent somewhere."""
    if survey.row.state == "paused":
        return
    survey.require("running", to="pause")
    survey.row.state = "paused"
    survey.log("state", "Paused the mission.")
    for robot in survey.robots:
        orders.suspend(survey, robot)
        orders.send(survey, robot, "hold")
    survey.overrule_plans()


def finish(survey: Survey) -> None:
    """End the mission now, and send every robot home. Their samples are still taken in."""
    if survey.row.state == "finished":
        return
    survey.require("running", "paused", to="finish")
    for robot in survey.robots:
        robot.commanded, robot.controller = False, None
    wind_down(survey, survey.row.end_reason or f"Finished by {survey.actor}.")
    _close(survey)


def wind_down(survey: Survey, reason: str) -> None:
    """Stop planning, and call home the robots that no operator holds."""
    survey.row.end_reason = reason
    survey.overrule_plans()
    for robot in survey.robots:
        if not robot.commanded and robot.mode != "return":
            orders.send(survey, robot, "return")


def end(survey: Survey, reason: str) -> None:
    """For a mission that has met a goal or a limit. It is finished once the robots are home."""
    if survey.is_surveying:
        survey.log("state", f"{reason} The robots are coming home.")
        wind_down(survey, reason)
        finish_if_all_home(survey)


def check_budget(survey: Survey) -> None:
    budget, started = survey.settings.budget, survey.row.started_at
    if budget.samples and sum(robot.sample_count for robot in survey.all_robots) >= budget.samples:
        end(survey, f"The budget of {budget.samples:,} samples is used.")
    elif budget.minutes and started and survey.now - started >= timedelta(minutes=budget.minutes):
        end(survey, f"The budget of {budget.minutes:g} minutes is used.")


def finish_if_all_home(survey: Survey) -> None:
    """A lost robot holds the mission open only if no other is in contact. Its samples count whenever they come."""
    if survey.row.state != "running":
        return
    is_over = survey.row.end_reason is not None
    present = [robot for robot in survey.robots if not robot.lost]
    is_home = [r.mode == "return" and not r.waypoints and (is_over or not r.commanded) for r in present]
    if all(is_home) and (present or is_over):
        survey.row.end_reason = survey.row.end_reason or OUT_OF_RANGE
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
    if mission.end_reason != OUT_OF_RANGE:
        raise ConflictError(f"The mission cannot go on. {mission.end_reason}")
    mission.state, mission.end_reason, mission.finished_at, mission.archived = "running", None, None, False
    survey.log("state", "The mission goes on with a fresh battery.")
