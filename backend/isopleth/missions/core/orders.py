"""Between a robot's row and the planners' view of it. Every change of orders goes through `issue`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from itertools import takewhile

from sqlalchemy import select

from isopleth.missions.core import belief, currents, waters
from isopleth.missions.core.survey import Survey
from isopleth.planning import RobotState, Waypoint, gate
from isopleth.planning.dispatch import commitment
from isopleth.store.documents.orders import StoredWaypoint
from isopleth.store.documents.robot import RobotSpec
from isopleth.store.tables import IssuedOrders, Robot, Visit
from isopleth.store.tables.fleet import Mode

_SAME_PLACE = 1e-3
_SHARED_FIELDS = {field.name for field in fields(RobotState)} & set(RobotSpec.model_fields) - {
    "home",
    "sample_time",
    "profiler",
}


def load(survey: Survey, stored: Sequence[StoredWaypoint]) -> list[Waypoint]:
    places = survey.frame.to_metres([entry.position for entry in stored]).tolist()
    return [
        Waypoint((x, y), entry.sample, entry.task, entry.reason, entry.pinned)
        for entry, (x, y) in zip(stored, places, strict=True)
    ]


def dump(survey: Survey, waypoints: Sequence[Waypoint]) -> list[StoredWaypoint]:
    places = survey.frame.from_metres([waypoint.position for waypoint in waypoints]).tolist()
    return [
        StoredWaypoint(**vars(waypoint) | {"position": place})
        for waypoint, place in zip(waypoints, places, strict=True)
    ]


def stops_of(survey: Survey, robot: Robot) -> list[Waypoint]:
    return [waypoint for waypoint in load(survey, robot.waypoints) if waypoint.is_stop]


def pace_of(survey: Survey, robot: Robot) -> float:
    """Seconds that pass for a robot in one of the server's."""
    return survey.settings.time_multiplier if robot.spec.simulator else 1.0


def state_of(survey: Survey, robot: Robot, *, replan_in: float | None = None) -> RobotState:
    """As a replan that will be ready in so many seconds must see it; or else as a command does, uncommitted."""
    spec, position = robot.spec, belief.afloat(survey, belief.position_of(survey, robot))
    lead = 2 * robot.tracker.course.step if robot.tracker else 0.0
    if replan_in and robot.x is not None and not spec.stop_seconds:
        lead += replan_in * spec.speed * pace_of(survey, robot)
    return RobotState(
        id=robot.id,
        position=position,
        home=survey.frame.point_to_metres(robot.spec.home),
        range_left=belief.range_left(robot),
        reserve=survey.settings.reserve * spec.range,
        committed=commitment(position, load(survey, robot.waypoints), lead) if replan_in is not None else (),
        sample_time=spec.stop_seconds,
        profiler=spec.profiler,
        current=currents.current_for(survey, robot),
        waters=waters.waters_for(survey, robot),
        **spec.model_dump(include=_SHARED_FIELDS),
    )


def issue(
    survey: Survey, robot: Robot, mode: Mode, waypoints: Sequence[Waypoint], cleared: int | None = None
) -> None:
    """Give a robot waypoints that the gate has cleared. One that stays keeps its id; no change, no new version.

    A robot that has no safe way from where it is gets held instead. Among other robots, it is told only the `cleared`
    ones; without that, only those that it had, until `operate.traffic` has looked.
    """
    if mode == "return" and belief.is_docked(robot):
        waypoints = []
    elif (waypoints or mode in ("survey", "return")) and (
        why := belief.predicament(survey, robot, if_certain=True)
    ):
        hold_for(survey, robot, why)
        return
    before = robot.waypoints
    known = defaultdict(list)  # a route may round one corner twice
    for waypoint, entry in zip(load(survey, before), before, strict=True):
        known[_identity(waypoint)].append(entry)
    stored = []
    for waypoint, entry, to_home in zip(
        waypoints, dump(survey, waypoints), _ways_home(survey, robot, waypoints), strict=True
    ):
        if twins := known[_identity(waypoint)]:
            twin = twins.pop(0)
            name, position = twin.id, twin.position
        else:
            robot.waypoints_issued += 1
            name, position = f"w{robot.waypoints_issued}", entry.position
        stored.append(entry.model_copy(update={"id": name, "position": position, "to_home": to_home}))
    if stored and has_traffic(survey):
        stored = _with_clearance(stored, before, cleared)
    is_same = mode == robot.mode and _gist(stored) == _gist(before)
    if robot.tracker and (mode != robot.mode or (waypoints and robot.tracker.is_docked)):
        tracker = belief.tracker_to_change(survey, robot)
        tracker.is_docked &= not waypoints
        tracker.headway.renew()
    robot.mode, robot.waypoints = mode, stored
    if mode != "hold":
        robot.held_because = None
    if not is_same:
        restate(survey, robot)


def has_traffic(survey: Survey) -> bool:
    return survey.settings.separation > 0 and len(survey.present_robots) > 1


def told(stored: list[StoredWaypoint]) -> list[StoredWaypoint]:
    return stored if not stored or stored[-1].is_cleared else [entry for entry in stored if entry.is_cleared]


def _gist(stored: list[StoredWaypoint]) -> list[tuple[str, bool]]:
    return [(entry.id, bool(entry.is_cleared)) for entry in stored]


def _with_clearance(
    stored: list[StoredWaypoint], before: list[StoredWaypoint], cleared: int | None
) -> list[StoredWaypoint]:
    rest = None if cleared is None else False
    if cleared is None:
        pairs = zip(stored, told(before), strict=False)
        cleared = len(list(takewhile(lambda pair: pair[0].id == pair[1].id, pairs)))
    return [
        entry.model_copy(update={"is_cleared": index < cleared or rest}) for index, entry in enumerate(stored)
    ]


def restate(survey: Survey, robot: Robot) -> None:
    """Give the robot's orders a new version."""
    robot.orders_version += 1
    survey.session.add(
        IssuedOrders(
            mission_id=survey.id,
            robot_id=robot.id,
            time=survey.now,
            version=robot.orders_version,
            mode=robot.mode,
            waypoints=robot.waypoints,
        )
    )


def hold_for(survey: Survey, robot: Robot, why: str) -> None:
    """Hold a robot until a person resumes it. Whoever is carrying it must not have its motor start."""
    suspend(survey, robot)
    issue(survey, robot, "hold", [])
    robot.commanded, robot.held_because = True, why
    survey.log("command", f"Held {robot.name}: {why}.")
    survey.overrule_plans()


def _ways_home(survey: Survey, robot: Robot, waypoints: Sequence[Waypoint]) -> list[float]:
    """Metres from each waypoint."""
    if not waypoints:
        return []
    home = survey.frame.point_to_metres(robot.spec.home)
    distances = survey.site.router.distances(home, [waypoint.position for waypoint in waypoints])
    return [round(distance, 3) if math.isfinite(distance) else 0.0 for distance in distances.tolist()]


def after(stored: list[StoredWaypoint], name: str | None) -> list[StoredWaypoint]:
    """The waypoints that follow the one named; all of them if it is not there."""
    return stored[next((index + 1 for index, entry in enumerate(stored) if entry.id == name), 0) :]


def _identity(waypoint: Waypoint) -> tuple[object, ...]:
    return *(round(axis / _SAME_PLACE) for axis in waypoint.position), waypoint.sample, waypoint.task


def send(survey: Survey, robot: Robot, mode: Mode, stops: Sequence[Waypoint] = ()) -> None:
    """Route a robot afresh from where it is, through the gate. Stops that the gate refuses are dropped."""
    if mode == "hold":
        issue(survey, robot, mode, [])
        return
    router, state = survey.site.router, state_of(survey, robot)
    waypoints = gate.clear(router, state, stops, then_home=mode == "return").waypoints
    issue(survey, robot, mode, waypoints or (gate.way_out(router, state) if mode == "survey" else []))


def reroute(survey: Survey, robot: Robot) -> None:
    """The same orders, after a change to the ground or the robot."""
    send(survey, robot, robot.mode, stops_of(survey, robot))


def suspend(survey: Survey, robot: Robot) -> None:
    """Set a surveying robot's stops aside for `resume`."""
    if robot.mode == "survey":
        robot.suspended = dump(survey, stops_of(survey, robot))


def resume(survey: Survey, robot: Robot) -> None:
    """Put a robot that no operator holds back to what the mission's state asks of it."""
    if survey.row.state in ("draft", "paused"):
        send(survey, robot, "hold")
    elif not survey.is_surveying:
        send(survey, robot, "return")
    elif robot.mode != "survey":
        others = {entry.task for other in survey.robots if not other.lost for entry in other.waypoints}
        taken = survey.done_tasks() | others - {None}
        send(
            survey,
            robot,
            "survey",
            [stop for stop in load(survey, robot.suspended) if stop.task not in taken],
        )
        robot.suspended = []


def issued(survey: Survey, robot: Robot, version: int) -> IssuedOrders | None:
    query = select(IssuedOrders).where(IssuedOrders.robot_id == robot.id, IssuedOrders.version == version)
    return survey.session.scalar(query)


def skip(survey: Survey, robot: Robot, stop: StoredWaypoint) -> None:
    """Drop a stop for good, and route the robot to the rest."""
    note_visit(survey, robot, stop, skipped=True)
    send(survey, robot, robot.mode, [kept for kept in stops_of(survey, robot) if kept.task != stop.task])


def note_visit(survey: Survey, robot: Robot, stop: StoredWaypoint, *, skipped: bool) -> Visit:
    x, y = stop.position
    visit = Visit(
        mission_id=survey.id,
        robot_id=robot.id,
        waypoint=stop.id,
        task=stop.task,
        x=x,
        y=y,
        skipped=skipped,
        reading="awaited" if stop.sample and not skipped else None,
    )
    survey.session.add(visit)
    return visit
