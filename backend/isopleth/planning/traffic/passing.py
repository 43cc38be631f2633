"""New routes for when one robot stands in another's way."""

import math
from dataclasses import replace

import numpy as np
import shapely

from isopleth.planning.strategy import Waypoint
from isopleth.planning.traffic.movers import ASIDE, SWERVING, Mover, passing_distance
from isopleth.space import Area, Point, Router, as_point, path_length
from isopleth.space.visibility import VisibilityGraph

_SIDES = 12
_WIDER = 1.02 / math.cos(math.pi / _SIDES)  # so that a polygon holds the whole circle
_WINDOW = 4  # times the two robots' radii: how far a swerve may lead from the one that it passes
_MOST_REFUGES_TRIED = 25


def _keep_out(mover: Mover, other: Mover) -> shapely.Polygon:
    radius = passing_distance(mover.radius + other.radius, math.dist(mover.position, other.position))
    return shapely.Point(other.position).buffer(_WIDER * float(radius), _SIDES // 4)


def to_nearest_stop(mover: Mover, other: Mover) -> float:
    return min(
        (math.dist(each.position, other.position) for each in mover.waypoints if each.is_stop),
        default=math.inf,
    )


def swerve(router: Router, mover: Mover, other: Mover, bodies: list[Mover]) -> list[Waypoint] | None:
    """The route with its first pass of `other` led round it. A stop that lies too near it is made beside it."""
    gap, waypoints = mover.radius + other.radius, list(mover.waypoints)
    window, disc = shapely.Point(other.position).buffer(_WINDOW * gap, 3), _keep_out(mover, other)
    near = [body for body in bodies if math.dist(body.position, other.position) < (_WINDOW + 1) * gap]
    points = [mover.position, *(waypoint.position for waypoint in waypoints)]
    legs = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
    is_inside = shapely.contains_xy(disc, *np.transpose(points))
    if not len(hits := np.flatnonzero(shapely.intersects(legs, disc.buffer(-0.005 * gap)))):
        return None
    first = int(hits[0])
    last = next((index for index in range(first + 1, len(points)) if not is_inside[index]), None)
    if last is None and not waypoints[-1].is_stop:
        return None  # Its home is there.
    stretch = points[first : None if last is None else last + 1]

    # The route itself counts as water, since by a jetty it runs outside the fairway.
    own = shapely.LineString(stretch)
    water = window.intersection(router.fairway.geometry).union(own.buffer(1e-3, cap_style="square"))
    water = water.difference(shapely.union_all([disc, *(_keep_out(mover, body) for body in near)]))
    parts = [part for part in shapely.get_parts(water) if part.distance(shapely.Point(stretch[0])) < 1e-3]
    if not parts:
        return None
    graph, here, passed = VisibilityGraph(Area(parts[0])), stretch[0], list[Waypoint]()
    for index in range(first + 1, first + len(stretch)):
        waypoint = waypoints[index - 1]
        if is_inside[index] and not waypoint.is_stop:
            continue
        if is_inside[index]:
            beside = as_point(shapely.shortest_line(parts[0], shapely.Point(waypoint.position)).coords[0])
            waypoint = replace(waypoint, position=beside)
        if (turns := graph.path(here, waypoint.position)) is None:
            return None
        passed += [*(Waypoint(turn, sample=False, reason=SWERVING) for turn in turns[:-1]), waypoint]
        here = waypoint.position
    waypoints[first : first + len(stretch) - 1] = passed
    return _if_affordable(mover, waypoints)


def squeeze_past(router: Router, mover: Mover, other: Mover, bodies: list[Mover]) -> list[Waypoint] | None:
    """A swerve that is tight enough to leave the stops where they are, as far as the mover's `tightest` allows."""
    gap = max(to_nearest_stop(mover, other) / (1.02 * _WIDER), mover.tightest or 0)
    return swerve(
        router, mover, replace(other, radius=gap - mover.radius), [b for b in bodies if b.name != other.name]
    )


def swerve_closely(
    router: Router, mover: Mover, other: Mover, bodies: list[Mover], share: float
) -> list[Waypoint] | None:
    """With only a share of the usual room, for when there is no more, or no range for it."""
    other, *bodies = (
        replace(each, radius=share * (mover.radius + each.radius) - mover.radius) for each in (other, *bodies)
    )
    return swerve(router, mover, other, bodies)


def make_way(router: Router, mover: Mover, other: Mover, bodies: list[Mover]) -> list[Waypoint] | None:
    """The route by way of the nearest place that is clear of the other's, and not beyond it or any of `bodies`."""
    if not other.waypoints or any(waypoint.reason == ASIDE for waypoint in mover.waypoints):
        return None
    gap = mover.radius + other.radius
    body = shapely.union_all([_keep_out(mover, each) for each in (other, *bodies) if each.name != mover.name])
    theirs = shapely.LineString(other.line())
    edge = router.fairway.geometry.difference(theirs.buffer(1.3 * gap, 3)).boundary
    if edge is None or edge.is_empty:
        return None
    places = shapely.get_coordinates(edge.segmentize(max(gap, edge.length / 2000)))
    places = places[np.argsort(np.hypot(*(places - mover.position).T))[: 20 * _MOST_REFUGES_TRIED]]
    metres = router.distances(mover.position, places)
    # What the other would reach sooner along the same way lies behind it.
    is_beyond = metres > router.distances(other.position, places) + 0.7 * math.dist(
        mover.position, other.position
    )
    for place in map(as_point, places[np.argsort(np.where(is_beyond, np.inf, metres))[:_MOST_REFUGES_TRIED]]):
        there = router.route(mover.position, place)
        back: list[Point] | None = (
            router.route(place, mover.waypoints[0].position) if mover.waypoints else [place]
        )
        if there and back and not shapely.LineString([mover.position, *there]).intersects(body):
            aside = [Waypoint(turn, sample=False, reason=ASIDE) for turn in there]
            aside += [Waypoint(turn, sample=False, reason="On the way") for turn in back[:-1]]
            return _if_affordable(mover, [*aside, *mover.waypoints])
    return None


def _if_affordable(mover: Mover, waypoints: list[Waypoint]) -> list[Waypoint] | None:
    old, new = (
        path_length([mover.position, *(waypoint.position for waypoint in each)])
        for each in (mover.waypoints, waypoints)
    )
    if new - old > mover.spare:
        return None
    mover.spare -= new - old
    return waypoints
