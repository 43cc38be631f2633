"""Keeps a live mission's robots apart, by `planning.traffic`."""

import math
from dataclasses import replace

from isopleth.missions.core import belief, orders, waters
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import watch
from isopleth.planning import STRATEGIES
from isopleth.planning.traffic import Mover, arrange
from isopleth.space import path_length
from isopleth.store.tables import Robot

# For so many seconds a silent robot is trusted to hear in time that it must stop.
_HEARING = 30.0
_STUCK_AFTER = 3  # times the patience for an alert
_LARGEST_AT_ONCE = 10  # robots; a larger fleet is looked at once a second, and not for each report


def is_due(survey: Survey, robot: Robot) -> bool:
    """Whether a robot that has just reported has new waypoints, or is about to run out of those it was told."""
    waypoints = robot.waypoints
    if not waypoints or waypoints[-1].is_cleared:
        return False
    is_due = waypoints[-1].is_cleared is None or not waypoints[0].is_cleared
    if not is_due and not waypoints[1].is_cleared:
        end = survey.frame.point_to_metres(waypoints[0].position)
        is_due = math.dist(belief.position_of(survey, robot), end) < _lead(survey, robot) / 2
    return is_due and len(survey.present_robots) <= _LARGEST_AT_ONCE


def review(survey: Survey) -> None:
    """A lost robot is left out: nobody knows where it is, and it must not hold the others up for ever."""
    if not any(robot.waypoints for robot in survey.present_robots):
        return
    if not orders.has_traffic(survey):
        for robot in survey.present_robots:
            if robot.waypoints != orders.told(robot.waypoints):
                orders.issue(survey, robot, robot.mode, orders.load(survey, robot.waypoints))
        return
    robots = [robot for robot in survey.present_robots if not robot.lost]
    movers = [_mover(survey, robot) for robot in robots]
    before = [(list(mover.waypoints), mover.cleared) for mover in movers]
    silent = [
        (robot, mover) for robot, mover in zip(robots, movers, strict=True) if _is_silent(survey, robot)
    ]
    if movers:
        arrange(survey.site.router, movers + [_as_last_heard(survey, *each) for each in silent])
    for robot, mover, old in zip(robots, movers, before, strict=True):
        is_unjudged = bool(old[0]) and robot.waypoints[-1].is_cleared is None
        is_hidden = bool(robot.waypoints) and (not old[0] or _is_silent(survey, robot))
        if ((mover.waypoints, mover.cleared) != old or is_unjudged) and not is_hidden:
            orders.issue(survey, robot, robot.mode, mover.waypoints, mover.cleared)


def _lead(survey: Survey, robot: Robot) -> float:
    step = robot.tracker.course.step if robot.tracker else 0.0
    return 2 * step + robot.spec.speed * (_HEARING + orders.pace_of(survey, robot))


def _is_silent(survey: Survey, robot: Robot) -> bool:
    return robot.last_seen is not None and (survey.now - robot.last_seen).total_seconds() > _HEARING


def _mover(survey: Survey, robot: Robot) -> Mover:
    handling, place = belief.handling_of(robot), belief.afloat(survey, belief.position_of(survey, robot))
    radius = 0.6 * survey.settings.separation + handling.clearance
    mover = Mover(robot.id, place, [], robot.spec.speed, radius, shortest_move=handling.seen_within)
    is_stuck = (
        robot.tracker is not None and robot.tracker.headway.stalled_for > _STUCK_AFTER * watch.patience(robot)
    )
    if belief.is_home(survey, robot):
        mover.standing = "moored"
    elif is_stuck or robot.mode in ("hold", "manual") or _is_silent(survey, robot):
        mover.standing = "held"
    if robot.x is None or is_stuck or not robot.waypoints:
        return mover
    mover.waypoints, mover.cleared = orders.load(survey, robot.waypoints), len(orders.told(robot.waypoints))
    mover.firm, mover.waters = _lead(survey, robot), waters.waters_for(survey, robot)
    if STRATEGIES[survey.settings.strategy.name].needs_results:
        mover.tightest = survey.settings.separation
    ahead = path_length([place, *(each.position for each in mover.waypoints)]) + robot.waypoints[-1].to_home
    mover.spare = belief.range_left(robot) - ahead - survey.settings.reserve / 2 * robot.spec.range
    if _is_silent(survey, robot):
        mover.waypoints, mover.firm = mover.waypoints[: mover.cleared], math.inf
    return mover


def _as_last_heard(survey: Survey, robot: Robot, mover: Mover) -> Mover:
    """It may never have got its present orders."""
    echoed = None if robot.echoed_version is None else orders.issued(survey, robot, robot.echoed_version)
    old = orders.told(orders.after(echoed.waypoints, robot.last_reached)) if echoed else []
    return replace(mover, waypoints=orders.load(survey, old), cleared=len(old), firm=math.inf)
