"""A mission's states: draft, running, paused, finished."""

from sqlalchemy import select

from isopleth.errors import ConflictError
from isopleth.missions.core import belief, clearance, coverage, orders, truth, waters
from isopleth.missions.core.survey import Survey
from isopleth.store.tables import Job, Robot

OUT_OF_RANGE = "The robots have used their range."
OUT_OF_REACH = "What is left to survey is out of the robots' reach."
_USED_UP = 0.15  # with no more than this share of its range above the reserve, a robot has used it


def start(survey: Survey) -> None:
    """Start a draft, or carry on after a pause or the finish. Starting a running mission changes nothing."""
    mission = survey.row
    if mission.state == "running":
        return
    if mission.state == "draft":
        clearance.refit(survey)
        for robot in survey.robots:
            _forget_link_test(survey, robot)
    elif mission.state == "finished":
        if used := _budget_used(survey):
            raise ConflictError(f"{used} Raise it, and the mission can go on.")
        for robot in survey.robots:
            _ready_for_another_outing(survey, robot)
    _run(survey)


def reopen(survey: Survey, newcomer: Robot) -> None:
    """A new robot, or one with a new battery, takes up a finished mission whose budget is not used.

    Nobody expects that to start another motor, so the other real robots stay home until they are resumed.
    """
    if survey.row.state == "finished" and not _budget_used(survey):
        for robot in survey.robots:
            if robot is not newcomer and not robot.spec.simulator and not belief.is_spent(survey, robot):
                _keep_home(survey, robot, "Resume it to have it join in.")
        _run(survey)


def _ready_for_another_outing(survey: Survey, robot: Robot) -> None:
    """It may have been charged since. Its gauge will tell; without one, only a person can."""
    if belief.is_parked(robot) and (robot.spec.simulator or belief.charge_of(robot) is not None):
        belief.renew_battery(survey, robot)
    elif belief.is_spent(survey, robot) or (
        robot.travelled > robot.travelled_at_swap
        and str(survey.row.end_reason).startswith((OUT_OF_RANGE, OUT_OF_REACH))
    ):
        _keep_home(survey, robot, "Give it a new battery, or resume it with the range that it has.")


def _keep_home(survey: Survey, robot: Robot, remedy: str) -> None:
    robot.commanded = True
    survey.log("command", f"{robot.name} stays at home. {remedy}")


def _run(survey: Survey) -> None:
    mission = survey.row
    survey.strategy.check(survey.site, max(1, len(survey.robots)))
    waters.check(survey)
    if any(robot.spec.simulator for robot in survey.robots):
        truth.request(survey)
    words = {"draft": "Started", "paused": "Resumed", "finished": "Carried on with"}
    survey.log("state", f"{words[mission.state]} the mission.")
    if mission.state == "finished":
        coverage.try_unread_stops_again(survey, all_of_them=True)
        mission.end_reason = None
    if stopped_at := mission.stopped_at or mission.finished_at:
        mission.idle_seconds += (survey.now - stopped_at).total_seconds()
    mission.state, mission.archived, mission.stopped_at, mission.finished_at = "running", False, None, None
    mission.started_at, mission.resumed_at = mission.started_at or survey.now, survey.now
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
    survey.row.state, survey.row.stopped_at = "paused", survey.now
    survey.log("state", "Paused the mission.")
    for robot in survey.present_robots:
        orders.suspend(survey, robot)
        orders.send(survey, robot, "hold")
    survey.overrule_plans()


def finish(survey: Survey) -> None:
    """End the mission now, and send every robot home. Their samples are still taken in."""
    if survey.row.state == "finished":
        return
    survey.require("running", "paused", to="finish")
    for robot in survey.present_robots:
        robot.commanded, robot.controller = False, None
    wind_down(survey, survey.row.end_reason or f"Finished by {survey.actor}.")
    _close(survey)


def wind_down(survey: Survey, reason: str) -> None:
    """Stop planning, and call home the robots that no operator holds."""
    survey.row.end_reason = reason
    survey.overrule_plans()
    for robot in survey.present_robots:
        if not robot.commanded and robot.mode != "return":
            orders.send(survey, robot, "return")


def end(survey: Survey, reason: str) -> None:
    """For a mission that has met a goal or a limit. It is finished once the robots are home."""
    if survey.is_surveying:
        survey.log("state", f"{reason} The robots are coming home.")
        wind_down(survey, reason)
        finish_if_all_home(survey)


def running_seconds(survey: Survey) -> float:
    """For how long the mission has run, less its pauses and the time for which it lay finished."""
    mission = survey.row
    until = mission.stopped_at or mission.finished_at or survey.now
    return (until - mission.started_at).total_seconds() - mission.idle_seconds if mission.started_at else 0.0


def _budget_used(survey: Survey) -> str | None:
    budget = survey.settings.budget
    if budget.samples and sum(robot.sample_count for robot in survey.all_robots) >= budget.samples:
        return f"The budget of {budget.samples:,} samples is used."
    if budget.minutes and running_seconds(survey) >= 60 * budget.minutes:
        return f"The budget of {budget.minutes:g} minutes is used."
    return None


def check_budget(survey: Survey) -> None:
    if used := _budget_used(survey):
        end(survey, used)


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
    survey.row.stopped_at = survey.row.stopped_at or survey.now
    survey.log("state", f"The mission is finished. {survey.row.end_reason}")
    wind_down(survey, str(survey.row.end_reason))
    survey.request_maps()
