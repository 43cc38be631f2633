"""Orders were safe from where a robot was. After each report, this makes sure that they are from where it is."""

import math

from isopleth.missions.core import belief, currents, orders
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate.tracking import Hearing, progress_margin
from isopleth.planning import detours
from isopleth.space import Point
from isopleth.store.tables import Robot

_FIXES_TO_BE_SURE = 3
_STANDSTILL = 60.0  # seconds, beyond what a stop and a turn take


def keep_safe(survey: Survey, robot: Robot, hearing: Hearing, place: Point) -> None:
    """`place` is the report's position in metres, believed or not."""
    if hearing.passage.given_up:
        orders.reroute(survey, robot)
    if hearing.has_range_changed:
        survey.request_plan()
    if hearing.verdict == "late":
        return
    if robot.mode == "survey" and robot.waypoints and _is_overreaching(survey, robot):
        survey.log("range", f"{robot.name} has less range than planned, and is heading home.")
        orders.send(survey, robot, "return")
        survey.request_plan()

    is_safe = not robot.waypoints or (hearing.verdict == "no fix" and robot.x is not None)
    if not is_safe and hearing.verdict == "doubted":
        is_safe = detours.is_clear(survey.site.router, place, _head(survey, robot))
    elif not is_safe and hearing.verdict == "believed":
        _free_if_stuck(survey, robot)
        is_safe = not robot.waypoints or _make_safe(survey, robot, place, hearing.moved)
    _withhold(survey, robot, not is_safe)


def is_withheld(robot: Robot) -> bool:
    """Whether replies leave out the waypoints, until the next fixes show where the robot really is."""
    return bool(robot.tracker and robot.tracker.doubts)


def patience(robot: Robot) -> float:
    """The robot's seconds without progress after which something is wrong."""
    metres = 3 * progress_margin(robot) + math.tau * robot.spec.handling.turning_radius
    return _STANDSTILL + robot.spec.stop_seconds + metres / robot.spec.speed


def _head(survey: Survey, robot: Robot) -> Point:
    return survey.frame.point_to_metres(robot.waypoints[0].position)


def _is_overreaching(survey: Survey, robot: Robot) -> bool:
    """Whether the next waypoint and the way home from it would now use more than half the reserve."""
    here, head = belief.position_of(survey, robot), _head(survey, robot)
    need = math.dist(here, head) + robot.waypoints[0].to_home
    if currents.current_for(survey, robot):
        state = orders.state_of(survey, robot)
        need = (
            state.effort([here, head])
            + state.stretch * robot.waypoints[0].to_home
            + state.drift(head, state.home)
        )
    return belief.range_left(robot) - need < (survey.settings.reserve / 2 - 1e-4) * robot.spec.range


def _withhold(survey: Survey, robot: Robot, is_unsafe: bool) -> None:
    if is_unsafe != is_withheld(robot):
        orders.restate(survey, robot)
    tracker = belief.tracker_to_change(survey, robot)
    tracker.doubts = tracker.doubts + 1 if is_unsafe else 0


def _make_safe(survey: Survey, robot: Robot, place: Point, moved: float) -> bool:
    """Returns False if it takes more fixes to know what is safe."""
    router, tracker = survey.site.router, belief.tracker_to_change(survey, robot)
    # Orders that were made while it was out of touch lead back to where it was last seen, or thought to be.
    is_stale = (
        robot.echoed_version != robot.orders_version and moved > 2 * router.band + 10 * robot.spec.speed
    )
    if is_stale:
        orders.reroute(survey, robot)
        survey.request_plan()
    if not robot.waypoints or router.core.contains_legs(place, _head(survey, robot))[0]:
        return True
    if why := belief.predicament(survey, robot, if_certain=tracker.doubts + 1 < _FIXES_TO_BE_SURE):
        orders.hold_for(survey, robot, why)
        return True
    if belief.is_ashore(survey, robot, place):
        return False
    start = belief.afloat(survey, place)
    if detours.is_clear(router, start, _head(survey, robot)):
        return True

    waypoints = orders.load(survey, robot.waypoints)
    first = next((index for index, waypoint in enumerate(waypoints) if waypoint.is_stop), len(waypoints) - 1)
    handling = belief.handling_of(robot)
    reach = max(handling.acceptance_radius, tracker.short_by) + handling.position_error
    if (
        robot.spec.draught
        or (turns := detours.detour(router, start, waypoints[first].position, reach)) is None
    ):
        orders.reroute(survey, robot)
    else:
        orders.issue(survey, robot, robot.mode, [*turns, *waypoints[first:]])
    return True


def _free_if_stuck(survey: Survey, robot: Robot) -> None:
    """A robot that stays long beside a stop without reaching it cannot get there. Let it off one stop, and no more:
    if that does not move it, the stop was not the trouble."""
    headway, stop = belief.tracker_to_change(survey, robot).headway, robot.waypoints[0]
    if (
        headway.stalled_for <= 1.5 * patience(robot)
        or headway.was_let_off
        or robot.mode != "survey"
        or not stop.task
    ):
        return
    is_beside = headway.nearest <= 2 * max(belief.handling_of(robot).clearance, survey.site.grid.cell_size)
    if is_beside and not (robot.vehicle and robot.vehicle.following is False):
        headway.was_let_off = True
        survey.log(
            "skip",
            f"Dropped the stop at {survey.frame.describe(stop.position)}: {robot.name} cannot get to it.",
        )
        orders.skip(survey, robot, stop)
        survey.request_plan()
