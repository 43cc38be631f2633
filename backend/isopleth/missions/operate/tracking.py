"""A report is evidence, not truth. This weighs each one, and brings the robot's tracker up to date."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from sqlalchemy import select

from isopleth.missions.core import belief, currents, orders
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import arrivals
from isopleth.missions.operate.arrivals import Passage
from isopleth.missions.operate.messages import Telemetry
from isopleth.planning.detours import DETOUR
from isopleth.space import Point, as_point
from isopleth.store.documents.tracker import Tracker
from isopleth.store.tables import Robot, TrackPoint

_LATEST_REPORT = 900.0  # seconds by which a report may be late; beyond that, the clock has moved
_TRACK_POINTS_SEARCHED = 1000
_LONGEST_BURST = 5.0  # seconds for which late reports may come with no current one among them
_LONGEST_WATCHED = 30.0  # seconds; what a robot did in a longer gap between reports is unknown

Verdict = Literal["believed", "doubted", "impossible", "no fix", "late"]


@dataclass(frozen=True)
class Hearing:
    verdict: Verdict  # on the position
    passage: Passage
    moved: float = 0.0  # metres since the last believed position
    has_range_changed: bool = False  # the gauge has stepped, or the current is not what it was


def hear(survey: Survey, robot: Robot, report: Telemetry, place: Point) -> Hearing:
    """`place` is the report's position in metres."""
    tracker = belief.tracker_to_change(survey, robot)
    if _is_late(survey, robot, report, place):
        tracker.late_reports += 1
        return Hearing("late", arrivals.settle(survey, robot, report, None, 0))

    course, was_busy, before = (
        tracker.course,
        bool(robot.waypoints) and not belief.is_waiting(robot),
        tracker.course.position,
    )
    seconds, waited = _elapsed(survey, robot, report)
    robot.position_time, robot.position_received_at = report.time, survey.now
    tracker.late_reports, tracker.has_fix = 0, report.has_fix is not False
    course.wait(seconds)
    is_usable = tracker.has_fix and _is_possible(survey, robot, place)
    passage = arrivals.settle(survey, robot, report, place if is_usable else None, course.age)
    via = [as_point(point) for point in survey.frame.to_metres([w.position for w in passage.reached])]
    for point in via:
        course.turn_short_of(point, place, robot.spec.handling.reach if is_usable else 0.0)

    verdict: Verdict = "impossible" if tracker.has_fix else "no fix"
    if is_usable:
        # A robot that is getting nowhere may be circling, which is no noise.
        may_circle = was_busy and tracker.headway.stalled_for > _LONGEST_WATCHED / 2
        is_straight = not via and robot.echoed_version == report.orders_version and not may_circle
        course.learn_noise(place, seconds, has_turned=not is_straight)
        verdict = "believed" if _locate(survey, robot, tracker, place, via, seconds, was_busy) else "doubted"
    if verdict == "believed":
        robot.x, robot.y = report.position
        _note_progress(survey, robot, tracker, passage, waited)
    elif via:
        course.position = via[-1]
        robot.x, robot.y = passage.reached[-1].position

    metres, robot.travelled = course.distance - robot.travelled, course.distance
    is_steady = verdict == "believed" and was_busy and not via and seconds <= _LONGEST_WATCHED
    is_steady &= (
        math.dist(before, course.position) < 2 * robot.spec.speed * seconds + robot.spec.handling.seen_within
    )
    has_turned_tide = _learn_current(survey, robot, tracker, seconds if is_steady else None)
    metres += _count_current(survey, robot, tracker, metres)
    if profiler := robot.spec.profiler:
        casts = profiler.range_of_a_cast(robot.spec.energy_per_metre) * sum(w.sample for w in passage.reached)
        tracker.drift.extra, metres = tracker.drift.extra + casts, metres + casts
    if was_busy and seconds < 86_400:
        robot.active_seconds += seconds
    has_stepped = False
    if report.battery is not None and 0 <= report.battery <= 1.05:
        is_making_way = was_busy and tracker.headway.stalled_for <= _LONGEST_WATCHED + robot.spec.stop_seconds
        robot.battery = min(report.battery, 1.0)
        has_stepped = tracker.gauge.read(
            robot.battery, waited, metres, robot.spec.range, is_making_way=is_making_way
        )
    return Hearing(verdict, passage, math.dist(before, course.position), has_stepped or has_turned_tide)


def _learn_current(survey: Survey, robot: Robot, tracker: Tracker, seconds: float | None) -> bool:
    """`seconds` are None unless it has driven straight on. Returns whether plans should change."""
    spec = robot.spec
    is_stalling = tracker.headway.stalled_for > 3 * progress_margin(robot) / spec.speed + (seconds or 0)
    if seconds is None or is_stalling or robot.echoed_version not in (None, robot.orders_version):
        tracker.drift.interrupt()
        return False
    is_news = tracker.drift.note(tracker.course.position, seconds, spec.speed, spec.handling.position_error)
    return is_news and survey.settings.current == "learn"


def _count_current(survey: Survey, robot: Robot, tracker: Tracker, metres: float) -> float:
    """The range that the current has added to so many metres over the ground."""
    here, velocity, speed = np.array(tracker.course.position), tracker.course.velocity, robot.spec.speed
    if not (metres and any(velocity) and (current := currents.current_for(survey, robot))):
        return 0.0
    stretch = float(current.stretch(np.array([here - velocity, here]), speed)[0])
    # A robot that makes good way is not fighting the current, whatever that is believed to be.
    extra = metres * (min(stretch, max(1.0, 1.2 * speed / math.hypot(*velocity))) - 1)
    tracker.drift.extra += extra
    return extra


def _elapsed(survey: Survey, robot: Robot, report: Telemetry) -> tuple[float, float]:
    """The robot's seconds since its last report: the most that they can be, and as many as are sure.

    Its clock may have stepped either way, or stopped. A simulated robot's runs at no known pace.
    """
    if robot.position_time is None or robot.position_received_at is None:
        return 0.0, 0.0
    by_robot = (report.time - robot.position_time).total_seconds()
    by_server = max(0.0, (survey.now - robot.position_received_at).total_seconds()) * orders.pace_of(
        survey, robot
    )
    if robot.spec.simulator and by_robot >= 0:
        return by_robot, min(by_robot, max(by_server, _LONGEST_WATCHED))
    return max(by_robot, by_server), max(min(by_robot, _LONGEST_WATCHED), by_server)


def _is_late(survey: Survey, robot: Robot, report: Telemetry, place: Point) -> bool:
    """A report from before the last one is either late, or the robot's clock has stepped back.

    It is late if it puts the robot where it was at that time, and not where it is now.
    """
    if robot.position_time is None or robot.position_received_at is None or robot.tracker is None:
        return False
    if not 0 < (robot.position_time - report.time).total_seconds() <= _LATEST_REPORT:
        return False
    course = robot.tracker.course
    if (
        robot.tracker.late_reports >= 2
        and (survey.now - robot.position_received_at).total_seconds() > _LONGEST_BURST
    ):
        return False
    query = select(TrackPoint.time, TrackPoint.x, TrackPoint.y).filter_by(
        mission_id=survey.id, robot_id=robot.id
    )
    track = survey.session.execute(query.order_by(TrackPoint.id.desc()).limit(_TRACK_POINTS_SEARCHED)).all()
    if not track:
        return False
    then = min(track, key=lambda point: abs(point.time - report.time))
    there, gap = survey.frame.point_to_metres((then.x, then.y)), abs(then.time - report.time).total_seconds()
    fits = course.is_possible(there, place, gap, robot.spec.speed, robot.spec.handling.position_error)
    return fits and math.dist(place, there) <= math.dist(place, course.position)


def _is_possible(survey: Survey, robot: Robot, place: Point) -> bool:
    west, south, east, north, extent = survey.terrain.box
    reach = max(robot.spec.range, extent)
    return west - reach < place[0] < east + reach and south - reach < place[1] < north + reach


def _locate(
    survey: Survey,
    robot: Robot,
    tracker: Tracker,
    place: Point,
    via: list[Point],
    seconds: float,
    was_busy: bool,
) -> bool:
    """Move the course to a fix, unless the robot cannot have got there and no second fix bears it out."""
    course, speed, error = tracker.course, robot.spec.speed, robot.spec.handling.position_error
    origin = via[-1] if via else course.position
    if robot.x is None and not via:
        course.put_at(place)
        return True
    was_ashore = belief.is_ashore(survey, robot, origin)
    if course.is_possible(origin, place, course.age, speed, error):
        # A robot with no waypoints may be driven by hand, or carried.
        is_watched = survey.row.state != "draft" and course.age <= _LONGEST_WATCHED
        is_driven = (was_busy or is_watched) and not was_ashore and not belief.is_ashore(survey, robot, place)
        if is_driven and not via and course.is_too_fast(place, speed, error):
            is_driven = _is_on_course(survey, robot, course.anchor, [origin, place])
    elif course.stray and _is_on_course(survey, robot, origin, [course.stray, place]):
        is_driven = True  # It is faster than it is said to be.
    elif (
        was_ashore
        or survey.row.state == "draft"
        or (course.stray and course.is_possible(course.stray, place, seconds, speed, error))
    ):
        is_driven = False
    else:
        course.stray = place
        return False
    if is_driven:
        course.drive_to(place, speed, error)
    else:
        course.put_at(place)
    return True


def _is_on_course(survey: Survey, robot: Robot, origin: Point, fixes: list[Point]) -> bool:
    if not robot.waypoints:
        return False
    leg = shapely.LineString([origin, survey.frame.point_to_metres(robot.waypoints[0].position)])
    near = max(belief.handling_of(robot).clearance, survey.site.router.clearance)
    return bool(shapely.distance(leg, shapely.points(fixes)).max() <= near)


def _note_progress(survey: Survey, robot: Robot, tracker: Tracker, passage: Passage, seconds: float) -> None:
    place = tracker.course.position
    if passage.reached:
        last = passage.reached[-1]
        # If the waypoint still lies ahead, the robot's acceptance radius is at least this.
        east, north = (a - b for a, b in zip(survey.frame.point_to_metres(last.position), place, strict=True))
        is_ahead = east * tracker.course.velocity[0] + north * tracker.course.velocity[1] >= 0
        tracker.short_by = math.hypot(east, north) if is_ahead and seconds <= 2 else 0.0
        if any(waypoint.reason != DETOUR for waypoint in passage.reached):
            tracker.headway.renew()
            seconds = 0
    if belief.is_waiting(robot):
        tracker.headway.wait(min(seconds, _LONGEST_WATCHED))
    elif robot.waypoints:
        head = robot.waypoints[0]
        metres = math.dist(place, survey.frame.point_to_metres(head.position))
        tracker.headway.note(head.id, metres, min(seconds, _LONGEST_WATCHED), progress_margin(robot))
    elif robot.mode == "return" and passage.reached and not passage.given_up:
        tracker.is_docked = True
    elif tracker.is_docked and not belief.is_ashore(survey, robot, place):
        tracker.is_docked = belief.is_home(survey, robot)


def progress_margin(robot: Robot) -> float:
    """Metres that a robot must gain for that to be more than noise."""
    return max(belief.handling_of(robot).tolerance, robot.spec.speed / 2)
