"""From a plan to routes. Live missions and studies share these rules."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from isopleth.planning import gate
from isopleth.planning.strategy import AnyStrategy, Plan, RobotState, Waypoint
from isopleth.space import Point, Router

MOST_STOPS = 500  # in one robot's orders; a longer plan is topped up as it goes
_TOP_UP_BELOW = 50


@dataclass(frozen=True)
class Route:
    waypoints: list[Waypoint]
    homeward: bool


def commitment(position: Point, waypoints: Sequence[Waypoint], lead: float = 0) -> tuple[Waypoint, ...]:
    """The waypoints that a replan must leave alone.

    They run to the next stop, and on past any waypoint within `lead` metres, since the robot may have passed
    that one by the time it hears of the new plan.
    """
    count = next((index for index, waypoint in enumerate(waypoints) if waypoint.is_stop), 0) + 1
    count = max([count, *(index + 1 for index, waypoint in enumerate(waypoints) if waypoint.pinned)])
    travelled = 0.0
    for index, waypoint in enumerate(waypoints):
        travelled += math.dist(position, waypoint.position)
        position = waypoint.position
        if travelled >= lead:
            break
        count = max(count, index + 2)
    return tuple(waypoints[:count])


def needs_replan(strategy: type[AnyStrategy], stops_left: int, made: int = 1) -> bool:
    """Whether to plan again, now that a robot has made so many stops and has so many left.

    A fixed design is looked at when the orders need topping up, and when they run out.
    """
    return strategy.reactive or stops_left < _TOP_UP_BELOW <= stops_left + made or stops_left <= 1


def dispatch(
    router: Router,
    robots: Sequence[RobotState],
    plan: Plan,
    done: frozenset[str],
    ready: Mapping[str, Route] | None = None,
    were_busy: Collection[str] = (),
) -> dict[str, Route]:
    """Each robot's whole route under a plan. `robots` and `done` may be newer than what the plan saw.

    `ready` holds routes from an earlier call for the same commitments. They are kept where still valid.
    `were_busy` names the robots that still had a stop to make when the plan began. That it has nothing for one of
    them says nothing about the next plan, so they are not sent home.
    """
    taken = done | {waypoint.task for robot in robots for waypoint in robot.committed if waypoint.task}
    routes = {}
    for robot in robots:
        route = (ready or {}).get(robot.id)
        if route is None or any(w.task in taken for w in route.waypoints[len(robot.committed) :]):
            route = _route(router, robot, plan, taken, was_busy=robot.id in were_busy)
        routes[robot.id] = route
    return routes


def _route(router: Router, robot: RobotState, plan: Plan, taken: frozenset[str], *, was_busy: bool) -> Route:
    planned = plan.stops.get(robot.id, ())
    wanted = list(islice((stop for stop in planned if stop.task not in taken), MOST_STOPS))
    waypoints = [*robot.committed, *gate.clear(router, robot, wanted).waypoints]
    # If its stops were all made while the plan was computed, the robot's next plan is on its way.
    was_overtaken = bool(planned) and not wanted
    if plan.more_to_come or was_busy or was_overtaken or any(waypoint.is_stop for waypoint in waypoints):
        return Route(waypoints, homeward=False)
    return Route(waypoints + gate.clear(router, robot, [], then_home=True).waypoints, homeward=True)
