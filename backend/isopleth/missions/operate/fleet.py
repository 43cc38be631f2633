"""Adding robots to a mission, changing them, and taking them off it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import select

from isopleth.errors import ConflictError, IsoplethError
from isopleth.missions.core import belief, clearance, lifecycle, orders, truth, waters
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import team
from isopleth.space import Point
from isopleth.store.documents.robot import PlacedRobot, RobotSpec, Simulator
from isopleth.store.tables import Member, Reject, Robot

MAX_ROBOTS = 250


def add_robot(survey: Survey, spec: RobotSpec) -> Robot:
    """It has no token yet. A finished mission goes on with it."""
    if len(survey.all_robots) >= MAX_ROBOTS:
        raise ConflictError(f"A mission can have at most {MAX_ROBOTS} robots.")
    number = max((robot.number + 1 for robot in survey.all_robots), default=0)
    robot = Robot(mission_id=survey.id, number=number, spec=_checked(survey, spec, None))
    survey.session.add(robot)
    survey.session.flush()
    with _minding_simulated(survey):
        survey.all_robots.append(robot)
    _fit_in(survey, robot, has_own_home=spec.home is not None)
    if spec.simulator and survey.row.state != "draft":
        truth.request(survey)
    lifecycle.reopen(survey, robot)
    orders.resume(survey, robot)
    survey.overrule_plans()
    survey.request("findings")
    # With nothing to do yet, these start their workers, which then need not start while robots wait.
    survey.request("plan")
    if not survey.row.sample_count:
        survey.request("fit", survey.settings.steering_variable.name)
    if survey.row.state != "draft":
        waters.check(survey)
    survey.log("fleet", f"Added {robot.name}{' (simulated)' if spec.simulator else ''}.")
    return robot


def assign(survey: Survey, member: Member, home: Point | None) -> Robot:
    """Put a robot of the team on this mission, with its token. It leaves the one that it was on."""
    former = team.post_of(survey.session, member)
    if former and former.mission_id == survey.id:
        raise ConflictError(f"{former.name} is on this mission already.")
    if former:
        _let_go(Survey.open(survey.session, former.mission_id, survey.actor, lock=True), former, survey)
    robot = next((robot for robot in survey.all_robots if robot.member_id == member.id), None)
    spec = fitted_spec(survey, member.spec, home or (robot.spec.home if robot else None))
    if robot is None:
        robot = add_robot(survey, spec)
    else:
        robot.has_left = robot.retired = robot.commanded = robot.lost = False
        robot.x = robot.y = robot.tracker = None
        robot.last_seen = survey.now
        belief.renew_battery(survey, robot)
        change_robot(survey, robot, spec)
        lifecycle.reopen(survey, robot)
    robot.member_id, robot.token_hash, robot.assigned_at = member.id, member.token_hash, survey.now
    if former:
        # What it still has to say about its last orders must not be taken for news of these.
        robot.came_from = former.id
        robot.orders_version = max(robot.orders_version, former.orders_version)
        robot.waypoints_issued = max(robot.waypoints_issued, former.waypoints_issued)
        robot.waypoints = []
        orders.restate(survey, robot)
    orders.resume(survey, robot)
    return robot


def fitted_spec(survey: Survey, spec: RobotSpec, home: Point | None) -> RobotSpec:
    """A team robot's description, less the sensors that this mission has no use for."""
    names = {variable.name for variable in survey.settings.variables}
    return spec.model_copy(update={"home": home, **_by_variable(spec, lambda name: name in names)})


def _by_variable(spec: RobotSpec, is_kept: Callable[[str], bool]) -> dict[str, dict[str, float]]:
    return {
        "sensor_variance": {name: value for name, value in spec.sensor_variance.items() if is_kept(name)},
        "sensor_offset": {name: value for name, value in spec.sensor_offset.items() if is_kept(name)},
    }


def is_free(survey: Survey, robot: Robot) -> bool:
    """Whether it may leave the mission. One that ended its day by the shore may never have said so."""
    if survey.row.state in ("running", "paused") and not robot.retired:
        return False
    is_heard = (
        robot.last_seen and (survey.now - robot.last_seen).total_seconds() <= survey.settings.lost_after
    )
    return not (is_heard and belief.is_out(survey, robot))


def _let_go(survey: Survey, robot: Robot, bound_for: Survey) -> None:
    if not is_free(survey, robot):
        raise ConflictError(
            f"{robot.name} is at work on {survey.settings.name!r}. Finish that mission or retire the robot, and "
            "let it get home."
        )
    robot.has_left, robot.token_hash, robot.held_because, robot.controller = True, None, None, None
    orders.send(survey, robot, "hold")
    survey.overrule_plans()
    survey.log("fleet", f"{robot.name} left for {bound_for.settings.name!r}.")
    survey.session.flush()


@contextmanager
def _minding_simulated(survey: Survey) -> Iterator[None]:
    """Whether simulated samples count depends on whether there are real robots."""
    before = survey.has_simulated_results
    yield
    if survey.has_simulated_results != before:
        survey.log("sample", f"Simulated samples {'no longer count' if before else 'count again'}.")
        survey.record_changed()


def change_robot(survey: Survey, robot: Robot, spec: RobotSpec) -> None:
    if survey.row.state != "draft" and bool(spec.simulator) != bool(robot.spec.simulator):
        raise ConflictError("A robot cannot change between real and simulated once the mission has started.")
    team.require_present(robot)
    with _minding_simulated(survey):
        before, robot.spec = robot.spec, _checked(survey, spec, robot)
    if spec.sensor_offset != before.sensor_offset:
        survey.record_changed()
    if spec.simulator:
        _release(survey, robot)
    elif robot.member_id:
        member = team.find(survey.session, robot.member_id)
        names = {variable.name for variable in survey.settings.variables}
        elsewhere = _by_variable(member.spec, lambda name: name not in names)
        fuller = {field: values | getattr(spec, field) for field, values in elsewhere.items()}
        member.spec = team.portable(spec.model_copy(update=fuller))
    elif robot.token_hash:
        member = team.enrol(survey.session, spec)
        robot.member_id, member.token_hash = member.id, robot.token_hash
    _fit_in(survey, robot, has_own_home=spec.home is not None)
    if robot.spec.home != before.home and robot.tracker:
        belief.tracker_to_change(survey, robot).is_docked = False
    orders.reroute(survey, robot)
    survey.overrule_plans()
    survey.log("fleet", f"Changed {robot.name}.")


def remove_robot(survey: Survey, robot: Robot) -> None:
    if survey.row.state != "draft" or robot.sample_count or _has_rejects(survey, robot):
        raise ConflictError(f"{robot.name} is part of the record and cannot be removed. Retire it instead.")
    _release(survey, robot)
    with _minding_simulated(survey):
        survey.all_robots.remove(robot)
    survey.session.delete(robot)
    clearance.refit(survey)
    survey.overrule_plans()
    survey.log("fleet", f"Removed {robot.name}.")


def _has_rejects(survey: Survey, robot: Robot) -> bool:
    return survey.session.scalar(select(Reject.id).filter_by(robot_id=robot.id).limit(1)) is not None


def _release(survey: Survey, robot: Robot) -> None:
    """Part a robot from the team's. One that was only ever set up for this mission leaves the team too."""
    if robot.member_id and not robot.has_left and robot.assigned_at is None:
        survey.session.delete(team.find(survey.session, robot.member_id))
    elif robot.member_id:
        robot.token_hash = None
    robot.member_id = None


def _fit_in(survey: Survey, robot: Robot, *, has_own_home: bool) -> None:
    """The clearance may widen for this robot, and a default home then moves out with the open water."""
    clearance.refit(survey)
    if not has_own_home:
        robot.spec = robot.spec.model_copy(
            update={"home": survey.frame.point_from_metres(survey.site.launch_point)}
        )


def _checked(survey: Survey, spec: RobotSpec, existing: Robot | None) -> PlacedRobot:
    if any(other.name == spec.name and other is not existing for other in survey.all_robots):
        raise ConflictError(f"The mission already has a robot called {spec.name!r}.")
    played = spec.simulator or Simulator()
    for name in (
        spec.sensor_variance
        | spec.sensor_offset
        | played.sensor_noise
        | played.sensor_lag
        | played.sensor_bias
    ):
        if all(variable.name != name for variable in survey.settings.variables):
            raise IsoplethError(
                f"The robot's sensor settings name {name!r}, which is not a variable of the mission."
            )
    home = spec.home or survey.frame.point_from_metres(survey.site.launch_point)
    place, router = survey.frame.point_to_metres(home), survey.site.router
    if (distance := router.water.distance(place)) > 0:
        how_far = f"{distance:,.1f} m" if distance < 1e5 else "far"
        raise IsoplethError(
            f"The home {survey.frame.describe(home)} is {how_far} outside the area. Put it inside; "
            "positions are [x, y], longitude first."
        )
    if router.area.distance(place) > 0:
        raise IsoplethError(f"The home {survey.frame.describe(home)} is in a no-go zone.")
    if router.basin(place) is None:
        raise IsoplethError(
            f"No route with {router.clearance:.3g} m of clearance leads from the home {survey.frame.describe(home)}."
        )
    return PlacedRobot(**dict(spec) | {"home": home})
