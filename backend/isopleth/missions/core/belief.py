"""What the server believes about a robot, read from its tracker. Positions and distances are in metres."""

import math
from dataclasses import replace

from sqlalchemy.orm.attributes import flag_modified

from isopleth.estimation.tracking import Course, Gauge
from isopleth.missions.core.survey import Survey
from isopleth.planning.handling import Handling
from isopleth.space import Point
from isopleth.store.documents.tracker import Tracker
from isopleth.store.tables import Robot

_OUTLINE_ERROR = 1.0  # however good a fix, a shore is not drawn more finely than this
_SPENT_BELOW = 0.1  # of its range above the reserve: too little to be worth another launch


def tracker_to_change(survey: Survey, robot: Robot) -> Tracker:
    """The robot's tracker, which will be saved. Until it has reported, that has it at home."""
    if robot.tracker is None:
        place = position_of(survey, robot)
        robot.tracker = Tracker(course=Course(place, place, total=robot.travelled))
    robot.tracker.gauge.level = charge_of(robot)
    flag_modified(robot, "tracker")
    return robot.tracker


def renew_battery(survey: Survey, robot: Robot) -> None:
    robot.travelled_at_swap = robot.travelled
    tracker = tracker_to_change(survey, robot)
    tracker.gauge, tracker.drift.extra, robot.battery = Gauge(), 0.0, None


def home_of(survey: Survey, robot: Robot) -> Point:
    return survey.frame.point_to_metres(robot.spec.home)


def position_of(survey: Survey, robot: Robot) -> Point:
    """A robot that has not reported is taken to be at home."""
    if robot.x is None or robot.y is None:
        return home_of(survey, robot)
    return survey.frame.point_to_metres((robot.x, robot.y))


def afloat(survey: Survey, place: Point) -> Point:
    """Routes begin in the water, also where a fix puts a robot just ashore."""
    water = survey.site.router.water
    return place if water.contains(place)[0] else water.nearest(place)


def handling_of(robot: Robot) -> Handling:
    """As its description has it, or with the larger position error that its reports show."""
    handling, noise = robot.spec.handling, robot.tracker.course.noise if robot.tracker else 0.0
    return replace(handling, position_error=noise) if noise > handling.position_error else handling


def charge_of(robot: Robot) -> float | None:
    """Share of a full battery. A robot of format 1 has only its last reading."""
    gauge = robot.tracker.gauge if robot.tracker else Gauge()
    return robot.battery if gauge.level is None and not gauge.odd else gauge.level


def range_left(robot: Robot) -> float:
    """By the odometer or by the battery, whichever says less."""
    full = robot.spec.range
    left = (
        full
        - (robot.travelled - robot.travelled_at_swap)
        - (robot.tracker.drift.extra if robot.tracker else 0)
    )
    if (charge := charge_of(robot)) is not None:
        left = min(left, charge * (robot.tracker.gauge.per_charge(full) if robot.tracker else full))
    return max(0.0, left)


def spare_share(survey: Survey, robot: Robot) -> float:
    """The share of its range that a robot has left above the reserve."""
    return range_left(robot) / robot.spec.range - survey.settings.reserve


def is_home(survey: Survey, robot: Robot) -> bool:
    near = max(survey.site.grid.cell_size / 2, handling_of(robot).seen_within)
    return math.dist(position_of(survey, robot), home_of(survey, robot)) <= near


def is_docked(robot: Robot) -> bool:
    return bool(robot.tracker and robot.tracker.is_docked)


def is_spent(survey: Survey, robot: Robot) -> bool:
    """Home from an outing, and done until it gets a new battery."""
    has_been_out = robot.travelled - robot.travelled_at_swap > _SPENT_BELOW * robot.spec.range
    return is_parked(robot) and has_been_out and spare_share(survey, robot) < _SPENT_BELOW


def is_parked(robot: Robot) -> bool:
    return robot.mode == "return" and not robot.waypoints


def is_waiting(robot: Robot) -> bool:
    """For another robot to get out of its way."""
    return bool(robot.waypoints) and not robot.waypoints[0].is_cleared


def is_out(survey: Survey, robot: Robot) -> bool:
    """Driving, or lying somewhere on its way. A robot that is only switched on, in a draft, is not."""
    if robot.waypoints or robot.has_left:
        return not robot.has_left
    has_set_out = survey.row.state != "draft" or robot.commanded
    return has_set_out and not (is_docked(robot) or is_parked(robot) or is_home(survey, robot))


def is_ashore(survey: Survey, robot: Robot, place: Point, *, doubly: bool = False) -> bool:
    """Whether a fix is farther from the water than its error explains, or `doubly` so."""
    tolerance = max(_OUTLINE_ERROR, handling_of(robot).tolerance)
    return survey.site.router.water.distance(place) > (2 if doubly else 1) * tolerance


def predicament(survey: Survey, robot: Robot, *, if_certain: bool) -> str | None:
    """Why no safe route leads from where the robot is. `if_certain` leaves out what one bad fix could explain."""
    place, router = position_of(survey, robot), survey.site.router
    if is_ashore(survey, robot, place, doubly=if_certain):
        return f"it is {router.water.distance(place):,.0f} m outside the area"
    if router.basin(afloat(survey, place)) != router.basin(home_of(survey, robot)):
        return f"no route with {router.clearance:.3g} m of clearance leads from where it is to its home"
    return None
