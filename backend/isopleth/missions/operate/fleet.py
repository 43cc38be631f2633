"""Adding robots, and their tokens."""

from isopleth.errors import ConflictError, IsoplethError
from isopleth.missions.core import belief, clearance, orders, truth
from isopleth.missions.core.credentials import ROBOT_PREFIX, new_token
from isopleth.missions.core.survey import Survey
from isopleth.store.documents.robot import PlacedRobot, RobotSpec
from isopleth.store.tables import Robot

MAX_ROBOTS = 250


def add_robot(survey: Survey, spec: RobotSpec) -> tuple[Robot, str]:
    """Returns the robot and its token, of which only a hash is kept."""
    survey.require("draft", "running", "paused", to="add a robot")
    if len(survey.all_robots) >= MAX_ROBOTS:
        raise ConflictError(f"A mission can have at most {MAX_ROBOTS} robots.")
    number = max((robot.number + 1 for robot in survey.all_robots), default=0)
    robot = Robot(mission_id=survey.id, number=number, spec=_checked(survey, spec, None))
    survey.session.add(robot)
    survey.session.flush()
    survey.all_robots.append(robot)
    _fit_in(survey, robot, has_own_home=spec.home is not None)
    if spec.simulator and survey.row.state != "draft":
        truth.request(survey)
    orders.resume(survey, robot)
    survey.overrule_plans()
    survey.request("findings")
    # With nothing to do yet, these start their workers, which then need not start while robots wait.
    survey.request("plan")
    if not survey.row.sample_count:
        survey.request("fit", survey.settings.steering_variable.name)
    survey.log("fleet", f"Added {robot.name}{' (simulated)' if spec.simulator else ''}.")
    return robot, renew_token(robot)


def change_robot(survey: Survey, robot: Robot, spec: RobotSpec) -> None:
    if survey.row.state != "draft" and bool(spec.simulator) != bool(robot.spec.simulator):
        raise ConflictError("A robot cannot change between real and simulated once the mission has started.")
    old_home, robot.spec = robot.spec.home, _checked(survey, spec, robot)
    _fit_in(survey, robot, has_own_home=spec.home is not None)
    if robot.spec.home != old_home and robot.tracker:
        belief.tracker_to_change(survey, robot).is_docked = False
    orders.reroute(survey, robot)
    survey.overrule_plans()
    survey.log("fleet", f"Changed {robot.name}.")


def remove_robot(survey: Survey, robot: Robot) -> None:
    if survey.row.state != "draft" or robot.sample_count:
        raise ConflictError(f"{robot.name} is part of the record and cannot be removed. Retire it instead.")
    survey.all_robots.remove(robot)
    survey.session.delete(robot)
    clearance.refit(survey)
    survey.overrule_plans()
    survey.log("fleet", f"Removed {robot.name}.")


def renew_token(robot: Robot) -> str:
    token, robot.token_hash = new_token(f"{ROBOT_PREFIX}{robot.id}_")
    return token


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
    for name in [*spec.sensor_variance, *(spec.simulator.sensor_noise if spec.simulator else ())]:
        if all(variable.name != name for variable in survey.settings.variables):
            raise IsoplethError(f"The robot's noise names {name!r}, which is not a variable of the mission.")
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
