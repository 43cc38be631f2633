"""Which waypoints a report settles: those that the robot reached, and those that it gave up."""

import math
from dataclasses import dataclass, field

from sqlalchemy import update

from isopleth.estimation.tracking.course import TOP_SPEED
from isopleth.missions.core import belief, orders
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate.messages import SampleReport, Telemetry
from isopleth.planning import STRATEGIES
from isopleth.planning.dispatch import needs_replan
from isopleth.space import Point, as_point
from isopleth.store.documents.orders import StoredWaypoint
from isopleth.store.tables import Robot, Visit

# An acceptance radius may be larger than it is said to be. Beyond this many times, "reached" means "given up".
_MOST_REACHES = 3.0


@dataclass(frozen=True)
class Passage:
    reached: list[StoredWaypoint] = field(default_factory=list)
    given_up: list[StoredWaypoint] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)


def settle(survey: Survey, robot: Robot, report: Telemetry, place: Point | None, seconds: float) -> Passage:
    """Take waypoints off the robot's list, and note its stops as made or skipped.

    `place` is the report's position in metres, unless that is old or no fix. `seconds` have passed since the
    robot's last believed position.
    """
    samples = {s.waypoint: s for s in report.samples if isinstance(s, SampleReport) and s.waypoint}
    names, refused = {*report.reached, *samples}, set(report.skipped)
    if not names and not refused:
        return Passage()
    followed = _followed(survey, robot, report)
    if belated := names - {waypoint.id for waypoint in followed}:
        made = update(Visit).filter_by(mission_id=survey.id, robot_id=robot.id, skipped=True)
        survey.session.execute(made.where(Visit.waypoint.in_(list(belated)[:500])).values(skipped=False))

    passed = _up_to_last(followed, names)
    reached = [waypoint for waypoint in passed if waypoint.id in names]
    if place is not None:
        reached = _within_reach(survey, robot, reached, place, seconds, samples)
    made_ids = {waypoint.id for waypoint in reached}
    given_up = [w for w in passed if w.id not in made_ids and (w.task or w.id in names or w.id in refused)]
    given_up += [waypoint for waypoint in followed[len(passed) :] if waypoint.id in refused]

    crossed = _up_to_last(robot.waypoints, names)
    robot.waypoints = [w for w in robot.waypoints[len(crossed) :] if w.id not in refused]
    if passed:
        robot.last_reached = passed[-1].id
    return Passage(reached, given_up, _note(survey, robot, Passage(reached, given_up)))


def _followed(survey: Survey, robot: Robot, report: Telemetry) -> list[StoredWaypoint]:
    """A robot out of touch goes on with the orders it has. What it did there must not be done again."""
    version = robot.echoed_version if report.orders_version is None else report.orders_version
    older = (
        None if version is None or version == robot.orders_version else orders.issued(survey, robot, version)
    )
    if older is None:
        return robot.waypoints
    old = orders.after(older.waypoints, robot.last_reached)
    named = {*report.reached, *report.skipped} | {
        s.waypoint for s in report.samples if isinstance(s, SampleReport)
    }
    only_new = {waypoint.id for waypoint in robot.waypoints} - {waypoint.id for waypoint in old}
    # It has the new orders after all, if it names a waypoint of theirs.
    return robot.waypoints if named & only_new else old


def _up_to_last(waypoints: list[StoredWaypoint], names: set[str]) -> list[StoredWaypoint]:
    return waypoints[: max((index for index, w in enumerate(waypoints, 1) if w.id in names), default=0)]


def _within_reach(
    survey: Survey,
    robot: Robot,
    claimed: list[StoredWaypoint],
    place: Point,
    seconds: float,
    samples: dict[str, SampleReport],
) -> list[StoredWaypoint]:
    """Those that the robot can have got near in the time, or that its position or a sample's shows it did."""
    if robot.x is None or not claimed:
        return claimed
    near = max(_MOST_REACHES * belief.handling_of(robot).reach, survey.site.grid.cell_size / 2)
    places = survey.frame.to_metres([waypoint.position for waypoint in claimed])
    if math.dist(place, places[-1]) <= near:
        return claimed
    kept, here, metres = [], belief.position_of(survey, robot), TOP_SPEED * robot.spec.speed * seconds
    is_wild = math.dist(here, place) > metres + near
    for waypoint, there in zip(claimed, places, strict=True):
        sample, leg = samples.get(waypoint.id), max(0.0, math.dist(here, there) - near)
        sampled_at = survey.frame.point_to_metres(sample.position) if sample and sample.position else place
        back = 0.0 if is_wild else max(0.0, math.dist(there, place) - near)
        if leg + back <= metres or math.dist(sampled_at, there) <= near:
            kept.append(waypoint)
            here, metres = as_point(there), max(0.0, metres - leg)
    return kept


def _note(survey: Survey, robot: Robot, passage: Passage) -> list[Visit]:
    made = [waypoint for waypoint in passage.reached if waypoint.task]
    skipped = [waypoint for waypoint in passage.given_up if waypoint.task]
    visits = [orders.note_visit(survey, robot, stop, skipped=stop in skipped) for stop in made + skipped]
    if skipped:
        more = f", and {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
        survey.log(
            "skip", f"{robot.name} gave up the stop at {survey.frame.describe(skipped[0].position)}{more}."
        )
    stops_left = sum(bool(waypoint.task) for waypoint in robot.waypoints)
    is_due = skipped or (
        made and needs_replan(STRATEGIES[survey.settings.strategy.name], stops_left, len(made))
    )
    if is_due or (passage.reached and robot.mode == "survey" and not robot.waypoints):
        survey.request_plan()
    return visits
