"""The safety gate. Whatever a strategy or an operator asks for becomes orders only through `clear`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from isopleth.planning.strategy import RobotState, Waypoint
from isopleth.space import Point, Router, as_point, as_points

# A robot may steer straight in degrees rather than on our plane; over this distance the two differ by centimetres.
LONGEST_LEG = 1000.0
_SLACK = 1e-6
_MOST_TURNS_HOME = 16  # right angles


@dataclass(frozen=True)
class Clearance:
    waypoints: list[Waypoint]  # to follow the robot's committed ones
    refused: list[tuple[Waypoint, str]]


def clear(
    router: Router, robot: RobotState, stops: Sequence[Waypoint], *, then_home: bool = False
) -> Clearance:
    """Route the stops, in order, so that every straight leg is safe and the way home is always affordable.

    A stop is refused if it is outside the area, nearer to land than the clearance (unless a person asked for it),
    cut off, or would eat into the reserve. The way home is never
    refused for range: a robot that is short of it is still best off heading there.
    """
    site, router = router, robot.waters or router
    least, _, most = robot.current.extremes(robot.speed) if robot.current else (1, 1, 1)
    places = as_points([stop.position for stop in stops])
    inside = router.area.contains(places)
    allowed = inside & (
        router.fairway.contains(places) | np.array([stop.pinned for stop in stops], dtype=bool)
    )
    to_home = np.full(len(stops), np.inf)
    to_home[allowed] = router.distances(robot.home, places[allowed])
    follows_clear = np.r_[False, router.fairway.contains_legs(places[:-1], places[1:])]

    waypoints: list[Waypoint] = []
    refused: list[tuple[Waypoint, str]] = []
    approach, budget, last = robot.approach, robot.spare, -2
    for index, stop in enumerate(stops):
        if not inside[index]:
            is_shallow = site.fairway.contains(stop.position)[0]
            why = (
                "the map does not show it to be deep enough"
                if is_shallow
                else "it is outside the area or in a no-go zone"
            )
            refused.append((stop, why))
            continue
        if not allowed[index]:
            refused.append((stop, f"it is within the {router.clearance:.3g} m that routes keep from land"))
            continue
        here = approach[-1]
        turns: list[Point] | None = [stop.position]
        # The straight line is a lower bound, and spares routing to a stop that is plainly too far.
        is_near = least * (math.dist(here, stop.position) + to_home[index]) <= budget + _SLACK
        if is_near and not (last == index - 1 and follows_clear[index]):
            turns = router.route(here, stop.position)
        if turns is None or math.isinf(to_home[index]):
            refused.append((stop, "no route inside the area leads there"))
            continue
        path, behind = [*approach, *turns], robot.effort(approach)
        behind -= robot.stop_cost * stop.sample
        cost = robot.effort(path) - behind
        round_trip = cost + to_home[index]
        is_close_call = cost + most * to_home[index] + _MOST_TURNS_HOME * robot.turn_cost > budget
        if (robot.turn_cost or robot.current) and is_near and is_close_call:
            round_trip = robot.effort([*path, *(router.route(stop.position, robot.home) or [])]) - behind
        if not is_near or (is_close_call and round_trip > budget + _SLACK):
            need = f"{round_trip:,.0f} m there and home, and {max(budget, 0):,.0f} m is left"
            refused.append((stop, f"it takes {need} above the reserve"))
        else:
            waypoints += legs(here, turns, stop)
            approach, budget, last = path[-2:], budget - cost, index

    here = approach[-1]
    is_away = then_home and math.dist(here, robot.home) > _SLACK
    if is_away and (turns := router.route(here, robot.home) or site.route(here, robot.home)):
        waypoints += legs(here, turns, Waypoint(robot.home, sample=False, reason="Home"))
    return Clearance(waypoints, refused)


def way_out(router: Router, robot: RobotState) -> list[Waypoint]:
    """For a robot with nowhere to go: the shortest way out of a no-go zone, if it is in one."""
    if router.area.contains(robot.position)[0] or not router.water.contains(robot.position)[0]:
        return []
    turns = (router.way_in(robot.position) or [])[1:]
    return [Waypoint(turn, sample=False, reason="Out of the no-go zone") for turn in turns]


def legs(start: Point, turns: list[Point], stop: Waypoint) -> list[Waypoint]:
    """A router's turns as waypoints, the last being the stop, with none farther apart than `LONGEST_LEG`."""
    points: list[Point] = []
    for turn in turns:
        if (pieces := math.ceil(math.dist(start, turn) / LONGEST_LEG)) > 1:
            points += map(as_point, np.linspace(start, turn, pieces + 1)[1:-1])
        points.append(start := turn)
    on_the_way = Waypoint(start, sample=False, reason="On the way")
    return [*(replace(on_the_way, position=point) for point in points[:-1]), stop]
