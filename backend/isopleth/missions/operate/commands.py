"""What an operator can tell robots. Each command rewrites the orders at once, and voids plans in progress."""

from isopleth.errors import ConflictError, IsoplethError, NotFoundError
from isopleth.missions.core import belief, lifecycle, orders
from isopleth.missions.core.specs import Command
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import team
from isopleth.planning import Waypoint, gate
from isopleth.store.base import new_id
from isopleth.store.tables import Robot
from isopleth.store.tables.fleet import Mode


def command_fleet(survey: Survey, name: str) -> None:
    """Hold, return or resume for all, the retired too. Resuming leaves alone the robots that someone is driving,
    and lets the retired go on home."""
    for robot in survey.present_robots:
        if not (name == "resume" and robot.controller):
            own = "return" if name == "resume" and robot.retired else name
            _apply(survey, robot, Command.model_validate({"command": own}))
    _conclude(survey, f"{name.capitalize()}: all robots.")


def command_robot(survey: Survey, robot: Robot, command: Command) -> None:
    team.require_present(robot)
    if robot.retired and command.command not in ("hold", "return", "resume"):
        raise ConflictError(f"{robot.name} is retired. Resume it first.")
    # Anyone may stop a robot or call it home. All else is up to its controller.
    if (
        robot.controller not in (None, survey.actor)
        and command.command not in ("hold", "return")
        and not command.force
    ):
        raise ConflictError(
            f"{robot.controller} is in control of {robot.name}. Ask them to hand it back, or force it."
        )
    _apply(survey, robot, command)
    where = (
        f" at {survey.frame.describe(command.position)}"
        if command.position and command.command in ("goto", "sample")
        else ""
    )
    _conclude(survey, f"{command.command.replace('-', ' ').capitalize()}: {robot.name}{where}.")


def _conclude(survey: Survey, text: str) -> None:
    survey.log("command", text)
    survey.overrule_plans()
    lifecycle.finish_if_all_home(survey)


def _apply(survey: Survey, robot: Robot, command: Command) -> None:
    match command.command:
        case "hold":
            _override(survey, robot, "hold")
        case "return":
            _override(survey, robot, "return")
        case "take-control":
            _override(survey, robot, "manual")
            robot.controller = survey.actor
        case "goto":
            _override(survey, robot, "manual", _stop_at(survey, robot, command, sample=False))
            robot.controller = survey.actor
        case "sample":
            _ask_for_sample(survey, robot, command)
        case "skip":
            _skip(survey, robot, command.waypoint)
        case "retire":
            _override(survey, robot, "return")
            robot.retired, robot.controller, robot.suspended = True, None, []
        case "swap-battery":
            belief.renew_battery(survey, robot)
            lifecycle.reopen(survey, robot)
            # Whoever holds a robot, or is in control of it, may have their hands on it.
            if robot.controller is None and not (robot.commanded and robot.mode in ("hold", "manual")):
                _release(survey, robot)
        case "resume":
            _release(survey, robot)


def _override(survey: Survey, robot: Robot, mode: Mode, *stops: Waypoint) -> None:
    orders.suspend(survey, robot)
    robot.commanded = True
    orders.send(survey, robot, mode, stops)


def _release(survey: Survey, robot: Robot) -> None:
    robot.commanded, robot.controller, robot.retired, robot.held_because = False, None, False, None
    orders.resume(survey, robot)


def _stop_at(survey: Survey, robot: Robot, command: Command, *, sample: bool) -> Waypoint:
    assert command.position is not None
    if why := belief.predicament(survey, robot, if_certain=True):
        raise ConflictError(f"{robot.name} cannot be sent anywhere: {why}.")
    place = survey.frame.point_to_metres(command.position)
    stop = Waypoint(place, sample, f"request {new_id()}", f"Asked for by {survey.actor}", pinned=True)
    refusals = [
        reason for _, reason in gate.clear(survey.site.router, orders.state_of(survey, robot), [stop]).refused
    ]
    if refusals:
        raise IsoplethError(
            f"{robot.name} cannot go to {survey.frame.describe(command.position)}: {refusals[0]}."
        )
    return stop


def _ask_for_sample(survey: Survey, robot: Robot, command: Command) -> None:
    """A surveying robot goes there next and then carries on. Any other goes there and waits."""
    stop = _stop_at(survey, robot, command, sample=True)
    if survey.is_surveying and not robot.commanded:
        orders.send(survey, robot, "survey", [stop, *orders.stops_of(survey, robot)])
    else:
        _override(survey, robot, "manual", stop)
        robot.controller = survey.actor


def _skip(survey: Survey, robot: Robot, name: str | None) -> None:
    wanted = [entry for entry in robot.waypoints if (entry.id == name if name else entry.task)]
    if not wanted:
        raise NotFoundError(f"{robot.name} has no {f'waypoint {name!r}' if name else 'stop'} left to skip.")
    entry = wanted[0]
    if not entry.task:
        raise ConflictError(f"Waypoint {name} is a turning point that keeps the route off land. Skip a stop.")
    orders.skip(survey, robot, entry)
