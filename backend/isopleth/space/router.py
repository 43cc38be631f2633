"""Routes that keep clear of the shore."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike

from isopleth.errors import IsoplethError
from isopleth.space.area import Area
from isopleth.space.arrays import Floats, Point, as_point, as_points, path_length
from isopleth.space.visibility import VisibilityGraph

_FINEST_MARGIN = 0.5  # metres; a creek with no room for this much is followed along its very banks


class Router:
    """Shortest routes inside an area that stay at least `clearance` metres from its edge.

    Routes run in the `fairway`, the area less that margin. An end in the margin, such as a jetty, joins the
    fairway by the shortest way, or up a creek with what margin there is room for. An end outside the area joins
    it at the nearest point, and one in a `no_go` zone leaves the zone by the shortest way over water.

    >>> lake = shapely.box(0, 0, 100, 100).difference(shapely.box(40, 0, 60, 80))
    >>> Router(Area(lake), clearance=0).route((10, 10), (90, 10))
    [(40.0, 80.0), (60.0, 80.0), (90.0, 10.0)]
    """

    def __init__(self, area: Area, clearance: float, no_go: Sequence[Area] = ()) -> None:
        self.water = area
        if no_go:
            area = Area(area.geometry.difference(shapely.union_all([zone.geometry for zone in no_go])))
        self.area = area
        self.clearance = clearance
        self.band = self.band_for(clearance)
        inset = area.geometry.buffer(-self.band, join_style="mitre", mitre_limit=2)
        if inset.is_empty:
            raise IsoplethError(
                f"No part of the area is wide enough to keep {clearance:g} m from its edge. "
                "Use a smaller clearance or cell size, or fewer no-go zones."
            )
        self.fairway = Area(inset.simplify(self.band - clearance)) if clearance else area
        self._last_matrix: tuple[dict[Point, int], Floats] = {}, np.zeros((1, 1))
        self.way_in = lru_cache(maxsize=1024)(self._find_way_in)

    @staticmethod
    def band_for(clearance: float) -> float:
        """The margin's usual width. Simplifying the fairway's outline gives back up to what is added here."""
        return clearance + min(clearance / 2, max(2.5, clearance / 10))

    def route(self, start: Point, end: Point) -> list[Point] | None:
        """The turning points after `start`, ending with `end`; None where there is no route."""
        start, end = as_point(start), as_point(end)
        way_in, way_out = self.way_in(start), self.way_in(end)
        if way_in is None or way_out is None:
            return None
        if (turns := self._along(way_out, start)) is not None:
            return turns
        if (turns := self._along(way_in, end)) is not None:
            return [*turns[-2::-1], end]
        middle = self._graph.path(way_in[-1], way_out[-1])
        if middle is None:
            return None
        turns = [start]
        for turn in [*way_in, *middle, *way_out[::-1]]:
            if math.dist(turn, turns[-1]) > 1e-6:
                turns.append(turn)
        return [*turns[1:-1], end]

    def _along(self, way_in: list[Point], point: Point) -> list[Point] | None:
        """From a point that lies beside a way in, the turns back to where that way begins."""
        if len(way_in) > 1 and not self.fairway.contains(point)[0]:
            for index, leg in enumerate(itertools.pairwise(way_in)):
                is_beside = shapely.LineString(leg).distance(shapely.Point(point)) <= self.clearance / 2
                if is_beside and self.area.contains_legs(point, leg[0])[0]:
                    return way_in[index::-1]
        return None

    def distances(self, origin: Point, targets: ArrayLike) -> Floats:
        """Route length from `origin` to each target; infinite where there is no route."""
        points = as_points(targets)
        lengths = np.full(len(points), np.inf)
        way_in = self.way_in(as_point(origin))
        if way_in is None:
            return lengths
        clear = self.fairway.contains(points)
        lengths[clear] = path_length(way_in) + self._graph.distances(way_in[-1], points[clear])
        for index in np.flatnonzero(~clear):
            if turns := self.route(origin, as_point(points[index])):
                lengths[index] = path_length([origin, *turns])
        return lengths

    def matrix(self, points: Floats) -> Floats:
        """Route lengths between all pairs. Those among the points of the call before are not worked out again."""
        keys = [as_point(point) for point in points]
        places, lengths = self._last_matrix
        known = np.array([places.get(key, -1) for key in keys])
        matrix = lengths[np.ix_(known, known)]
        waiting = np.ones(len(keys), dtype=bool)
        for index in np.flatnonzero(known < 0):
            matrix[index, waiting] = matrix[waiting, index] = self.distances(keys[index], points[waiting])
            waiting[index] = False
        self._last_matrix = {key: index for index, key in enumerate(keys)}, matrix.copy()
        return matrix

    def basin(self, point: Point) -> int | None:
        """Which part of the fairway a point leads to. Routes exist only within one basin."""
        way_in = self.way_in(as_point(point))
        if way_in is None:
            return None
        return int(np.argmin(shapely.distance(self.fairway.parts, shapely.Point(way_in[-1]))))

    @cached_property
    def core(self) -> Area:
        """The area less a third of the clearance. A robot about to leave it is well off any route."""
        return (
            Area(self.area.geometry.buffer(-self.clearance / 3, quad_segs=2)) if self.clearance else self.area
        )

    @cached_property
    def _narrower(self) -> "Router | None":
        return Router(self.area, self.clearance / 2) if self.clearance >= 2 * _FINEST_MARGIN else None

    @cached_property
    def _graph(self) -> VisibilityGraph:
        return VisibilityGraph(self.fairway)

    @cached_property
    def _shore_graph(self) -> VisibilityGraph:
        """Without any margin; built only for a point up a winding creek."""
        return VisibilityGraph(self.area)

    def _find_way_in(self, point: Point) -> list[Point] | None:
        """The path from a point to the fairway, both ends included."""
        if self.fairway.contains(point)[0]:
            return [point]
        lead = [point] if self.area.contains(point)[0] else [point, *self._way_back(point)]
        inside = lead[-1]
        lines = shapely.shortest_line(self.fairway.parts, shapely.Point(inside))
        entries = sorted((as_point(line.coords[0]) for line in lines), key=lambda p: math.dist(p, inside))
        is_in_sight = self.area.contains_legs(inside, entries[0])[0]
        # From a right-angled corner the fairway is 1.4 margins away. A longer way may graze the shore.
        if is_in_sight and math.dist(inside, entries[0]) <= 2 * self.band:
            return [*lead, entries[0]]
        best = entries[0]
        if not is_in_sight:
            best = entries[int(np.argmin(self._shore_graph.distances(inside, as_points(entries))))]
        turns, narrower = None, self._narrower
        while turns is None and narrower:
            turns, narrower = narrower.route(inside, best), narrower._narrower
        turns = turns or self._shore_graph.path(inside, best)
        return None if turns is None else [*lead, *turns]

    def _way_back(self, point: Point) -> list[Point]:
        """Into the area from land or from a no-go zone."""
        nearest = self.area.nearest(point)
        if not self.water.contains(point)[0] or self.water.contains_legs(point, nearest)[0]:
            return [nearest]
        graph, edge = VisibilityGraph(self.water), self.area.geometry.boundary
        exits = shapely.get_coordinates(edge.segmentize(edge.length / 2000))
        return graph.path(point, as_point(exits[np.argmin(graph.distances(point, exits))])) or [nearest]
