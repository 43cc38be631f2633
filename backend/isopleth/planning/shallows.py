"""Keeps a robot with a draught in water that the map shows to be deep enough, and has it feel its way beyond."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, compress
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.special import ndtri

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, Kriging, Readings
from isopleth.estimation.selection import FEWEST_TO_FIT
from isopleth.estimation.shoreline import shoreline_of
from isopleth.planning.strategy import Plan, RobotState, Situation, Waypoint
from isopleth.space import Area, Floats, Router, Site, as_point, as_points
from isopleth.space.contours import Contours

# Far beyond the usual 95%: a survey asks this of thousands of cells, and a bed's errors have heavy tails.
SURE = 0.9999
PROBING = "Sounds the edge of the water that is known to be deep enough"
_FIRST_SOUNDINGS, _MOST_TRIED = 30, 40
# In steps, which are the cell size or the clearance, whichever is larger.
_LAUNCH = 2.5  # so far round its home, a robot is taken to float
_FARTHEST = 4  # from a sounding: a smooth model would vouch for more, and be blind to a shoal
_NEXT = 2.2  # so near to one, the plain kriging variance is enough
_FAR = 10  # a stop so far beyond the deep is given up only when there is nothing else to do
_DETOUR = 3  # how much farther from a stop than the nearest sounding a new one may be, to get round something
_NEW, _WELL_APART = 0.8, 1.8  # from every sounding: for one that gets nearer to a stop, and for any other
# Rises of the bed, beyond the nearest sounding. Water is never trusted if a gentle one would make it too shallow. It
# needs no support from held-out samples if a steep one would not, or next to the sounding a moderate one.
_GENTLE, _MODERATE, _STEEP = 0.05, 0.1, 0.25
_SLOWER = 1.4  # than driving known water, is feeling the way
_THIN = 0.05  # metres
_NEWS = 0.02  # of the area


def _step(site: Site) -> float:
    return max(site.grid.cell_size, site.router.clearance)


class Chart(NamedTuple):
    """Routes run in the `deep`. Plans are made for all but the `shoals`, which is more until it has been sounded."""

    deep: shapely.Geometry
    shoals: shapely.Geometry

    def planning_site(self, site: Site) -> Site:
        return site if self.shoals.is_empty else _without(site, self.shoals.wkb)


@lru_cache(maxsize=4)
def _without(site: Site, shoals: bytes) -> Site:
    try:
        smaller = site.without(Area(shapely.from_wkb(shoals)))
    except IsoplethError:
        return site
    return smaller if len(smaller.open_cells) else site


def chart(
    site: Site,
    soundings: Readings,
    model: FieldModel | None,
    draught: float,
    robots: Sequence[RobotState],
    before: Chart | None,
    per_metre: float = 1.0,
) -> Chart:
    """`draught` is in the soundings' unit, of which there are so many `per_metre`. Their sign may be either.

    The deep always holds the water round each home, and the way there that each robot had before.
    """
    parts, shoals, step, router = [], shapely.Polygon(), _step(site), site.router
    if model is not None and len(soundings) >= FEWEST_TO_FIT:
        points = site.grid.centres(site.cells)
        prediction = Kriging(model).fit(soundings).predict(points, iv=False)
        gaps, nearest = KDTree(soundings.positions).query(points)
        slopes = (np.abs(soundings.values[nearest]) - draught) / per_metre / np.maximum(gaps, _THIN)
        is_down = np.median(soundings.values) >= 0
        chance = prediction.exceedance(draught) if is_down else 1 - prediction.exceedance(-draught)
        is_near = (gaps <= _FARTHEST * step) & (slopes >= np.where(prediction.supported, _GENTLE, _STEEP))
        # A young survey doubts its own model so much that it might never take another step.
        is_next = (gaps <= _NEXT * step) & (slopes >= _MODERATE)
        is_plainly_deep = ndtri(chance) * np.sqrt(prediction.variance_factor) >= ndtri(SURE)
        is_deep = (is_near & (chance >= SURE)) | (is_next & is_plainly_deep)
        # Nor where an even slope from the nearest sounding up to the shore would be too shallow.
        ashore = shoreline_of(site.area.geometry).distance
        is_deep &= (
            np.abs(soundings.values[nearest]) * ashore(points)
            >= draught * ashore(soundings.positions)[nearest]
        )
        # The line runs through the middle of the last deep cells.
        shown = Contours(site.grid, site.grid.paint(site.cells, is_deep), site.area).between(0.95, math.inf)
        parts.append(shown.buffer(-router.band, 2).simplify(router.band - router.clearance))
        # Or else nearly too shallow, and so near to soundings that another would not settle it.
        is_marginal = (gaps <= 2.5 * step) & (np.abs(prediction.mean) < 1.5 * draught) & (chance < SURE)
        is_shoal = (chance < 0.5) | is_marginal
        shoals = Contours(site.grid, site.grid.paint(site.cells, is_shoal), site.area).between(0.5, math.inf)
        shoals = shoals.buffer(step, 2).simplify(step / 2)
    launches = [
        shapely.Point((router.way_in(r.home) or [r.home])[-1]).buffer(_LAUNCH * step, 3) for r in robots
    ]
    for robot in robots:
        ahead = [robot.position, *(waypoint.position for waypoint in robot.committed)]
        back = (robot.waters or router).route(robot.start, robot.home) or [robot.start]
        parts.append(shapely.LineString([*ahead, *back]).buffer(_THIN, 1))
    shoals = shoals.difference(shapely.union_all(launches))
    # Any change to them has the strategy plan afresh.
    if before and shoals.symmetric_difference(before.shoals).area < _NEWS * site.area.size:
        shoals = before.shoals
    return Chart(shapely.union_all([*parts, *launches]), shoals)


def waters_within(site: Site, deep: shapely.Geometry, homes: Floats) -> Router:
    """The part of `deep` that lies in the fairway and is joined to a home."""
    ways_in = [shapely.LineString([home, *(site.router.way_in(as_point(home)) or [home])]) for home in homes]
    jetties = shapely.union_all(shapely.buffer(ways_in, _THIN, quad_segs=1))
    water = deep.intersection(site.router.fairway.geometry).union(jetties)
    parts = [part for part in shapely.get_parts(water) if part.area and part.intersects(jetties)]
    return Router(Area(shapely.MultiPolygon(parts)), 0)


def feel_the_way(situation: Situation, plan: Plan, sounded: Floats, *, stops_are_exact: bool) -> Plan:
    """A plan made for a chart's `planning_site`, kept to each robot's `waters`. Depths are known at `sounded`.

    Before a stop that lies beyond them, a robot sounds their edge, which moves it out. Where it will move no more,
    the stop is made as near as is safe; or not at all, if `stops_are_exact`.
    """
    stops, taken = dict(plan.stops), situation.taken
    for robot in situation.robots:
        if robot.waters:
            wanted = [stop for stop in stops.get(robot.id, ()) if stop.task not in taken]
            stops[robot.id] = _kept_to(robot.waters, situation.site, robot, wanted, sounded, stops_are_exact)
            sounded = np.vstack([sounded, *(w.position for w in stops[robot.id] if w.reason == PROBING)])
    # What one robot sounds may open the way for another.
    ahead = chain(*stops.values(), *(robot.committed for robot in situation.robots))
    return replace(
        plan, stops=stops, more_to_come=plan.more_to_come or any(w.reason == PROBING for w in ahead)
    )


def _kept_to(
    waters: Router, site: Site, robot: RobotState, wanted: list[Waypoint], sounded: Floats, are_exact: bool
) -> list[Waypoint]:
    if any(waypoint.reason == PROBING for waypoint in robot.committed):
        return []
    step, area, kept = _step(site), waters.area, list[Waypoint]()
    edge = shapely.get_coordinates(area.geometry.buffer(-2 * _THIN).boundary.segmentize(step / 2))
    fairway = site.router.fairway
    edge = edge[
        fairway.contains(edge)
        & (shapely.distance(fairway.geometry.boundary, shapely.points(edge)) > step / 4)
    ]
    wanted = list(compress(wanted, fairway.contains(as_points([each.position for each in wanted]))))
    places, put_off = as_points([each.position for each in wanted]), list[Waypoint]()
    gaps = shapely.distance(area.geometry, shapely.points(places))
    is_put_off = np.zeros(len(wanted), dtype=bool)
    for index, (stop, is_safe) in enumerate(zip(wanted, area.contains(places), strict=True)):
        if is_put_off[index]:
            continue
        if kept and not (
            is_safe and area.geometry.covers(shapely.LineString([kept[-1].position, stop.position]))
        ):
            break  # By the time it has made those, the map will have grown.
        if not kept and (probe := _probe(waters, site, robot, stop, edge, sounded, is_safe=is_safe)):
            return [probe]
        if is_safe:
            kept.append(stop)
        elif gaps[index] > _FAR * step:
            # The way there may open as the map gets surer. Its neighbours would fare no better now.
            is_put_off |= np.hypot(*(places - places[index]).T) < gaps[index] / 2
            put_off.append(stop)
        elif not are_exact:
            kept.append(_as_near_as_is_safe(stop, area, robot, sounded, step))
    return (
        kept
        or [_as_near_as_is_safe(stop, area, robot, sounded, step) for stop in put_off if not are_exact][:1]
    )


def _as_near_as_is_safe(
    stop: Waypoint, area: Area, robot: RobotState, sounded: Floats, step: float
) -> Waypoint:
    """If that has been sounded, the stop is crossed off where the robot is, so that the strategy moves on."""
    nearest = area.nearest(stop.position)
    is_news = np.hypot(*(sounded - nearest).T).min(initial=math.inf) > _WELL_APART * step
    return replace(stop, position=nearest if is_news else robot.start, sample=stop.sample and is_news)


def _probe(
    waters: Router,
    site: Site,
    robot: RobotState,
    stop: Waypoint,
    edge: Floats,
    sounded: Floats,
    *,
    is_safe: bool,
) -> Waypoint | None:
    """The place on the edge by way of which the stop seems nearest, taking unknown water to be deep."""
    step, known = _step(site), waters.distances(robot.start, [stop.position])[0] if is_safe else math.inf
    if not len(edge) or known < _SLOWER * math.dist(robot.start, stop.position) + step:
        return None
    apart = KDTree(sounded).query(edge)[0] if len(sounded) else np.full(len(edge), np.inf)
    edge, apart = edge[apart > _NEW * step], apart[apart > _NEW * step]
    onward = site.router.distances(stop.position, edge)
    least = np.hypot(*(edge - robot.start).T) + _SLOWER * onward
    if is_safe:
        is_useful = (least < known - step) & (apart > _WELL_APART * step)
    elif len(sounded) < _FIRST_SOUNDINGS:
        is_useful = np.isfinite(least)
    else:
        best = site.router.distances(stop.position, sounded).min()
        is_useful = (onward < best - step / 2) | (
            (onward < best + _DETOUR * step) & (apart > _WELL_APART * step)
        )
        if not is_useful.any():
            return None
        # Or else from where the robot is, though another track has been nearer.
        here = site.router.distances(stop.position, [robot.start])[0]
        is_useful |= (onward < here - step) & (apart > _WELL_APART * step) & (best > _DETOUR * step)
    tried = np.flatnonzero(is_useful)[np.argsort(least[is_useful])[:_MOST_TRIED]]
    if not len(tried):
        return None
    costs = waters.distances(robot.start, edge[tried]) + _SLOWER * onward[tried]
    costs[~robot.can_afford(waters, edge[tried])] = np.inf
    return (
        Waypoint(as_point(edge[tried[np.argmin(costs)]]), reason=PROBING)
        if costs.min() < known - step
        else None
    )
