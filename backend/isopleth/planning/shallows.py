"""Keeps a robot with a draught in water that the map shows to be deep enough, and has it feel its way beyond."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, Kriging, Readings
from isopleth.estimation.selection import FEWEST_TO_FIT
from isopleth.planning.strategy import Plan, RobotState, Situation, Waypoint
from isopleth.space import Area, Floats, Router, Site, as_point, as_points
from isopleth.space.contours import Contours

# Far beyond the usual 95%: a survey asks this of thousands of cells, and a bed's errors have heavy tails.
SURE = 0.9999
PROBING = "Sounds the edge of the water that is known to be deep enough"
_FIRST_SOUNDINGS = 30
# In steps, which are the cell size or the clearance, whichever is larger.
_LAUNCH = 2.5  # so far round its home, a robot is taken to float
_FARTHEST = 4  # from a sounding: a smooth model would vouch for more, and be blind to a shoal
_DETOUR = 3  # how much farther from a stop than the nearest safe place a sounding may be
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
) -> Chart:
    """`draught` is in the soundings' unit, whose sign may be either.

    The deep always holds the water round each home, and the way there that each robot had before.
    """
    parts, shoals, step, router = [], shapely.Polygon(), _step(site), site.router
    if model is not None and len(soundings) >= FEWEST_TO_FIT:
        points = site.grid.centres(site.cells)
        prediction, gaps = (
            Kriging(model).fit(soundings).predict(points, iv=False),
            KDTree(soundings.positions).query(points)[0],
        )
        is_down = np.median(soundings.values) >= 0
        chance = prediction.exceedance(draught) if is_down else 1 - prediction.exceedance(-draught)
        is_deep = prediction.supported & (gaps <= _FARTHEST * step) & (chance >= SURE)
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
    return replace(plan, stops=stops)


def _kept_to(
    waters: Router, site: Site, robot: RobotState, wanted: list[Waypoint], sounded: Floats, are_exact: bool
) -> list[Waypoint]:
    if any(waypoint.reason == PROBING for waypoint in robot.committed):
        return []
    step, area, kept = _step(site), waters.area, list[Waypoint]()
    edge = shapely.get_coordinates(area.geometry.buffer(-2 * _THIN).boundary.segmentize(step / 2))
    if len(sounded):
        edge = edge[KDTree(sounded).query(edge)[0] > 0.8 * step]
    fairway = site.router.fairway
    edge = edge[
        fairway.contains(edge)
        & (shapely.distance(fairway.geometry.boundary, shapely.points(edge)) > step / 4)
    ]
    wanted = list(compress(wanted, fairway.contains(as_points([each.position for each in wanted]))))
    for stop, is_safe in zip(
        wanted, area.contains(as_points([each.position for each in wanted])), strict=True
    ):
        if is_safe:
            kept.append(stop)
        elif kept:
            break  # By the time it has made those, the map will have grown.
        elif (probe := _probe(waters, robot, stop, edge, step, len(sounded))) is not None:
            return [probe]
        elif not are_exact:
            kept.append(replace(stop, position=area.nearest(stop.position)))
    return kept


def _probe(
    waters: Router, robot: RobotState, stop: Waypoint, edge: Floats, step: float, count: int
) -> Waypoint | None:
    gaps = np.hypot(*(edge - stop.position).T)
    farthest = math.inf if count < _FIRST_SOUNDINGS else waters.area.distance(stop.position) + _DETOUR * step
    is_useful = (gaps <= farthest) & robot.can_afford(waters, edge)
    if not is_useful.any():
        return None
    costs = np.where(is_useful, gaps + 0.3 * np.hypot(*(edge - robot.start).T), np.inf)
    return Waypoint(as_point(edge[np.argmin(costs)]), reason=PROBING)
