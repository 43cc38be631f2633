"""A geofence small enough for an autopilot, which never takes in land and leaves room round the routes."""

import heapq
import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import shapely

from isopleth.space.arrays import Floats, Point, as_point
from isopleth.space.router import Router

# ArduPilot announces room for 84 items, which is 672 bytes at 8 a corner. But 5 of those bytes go to a header and
# an end mark, and 2 to each ring, so 84 corners are refused as well. It forgets to count the end mark itself, and
# takes a fence that leaves no room for one, which is then corrupt.
_STORAGE_BYTES, _HEADER_BYTES, _RING_BYTES, _CORNER_BYTES = 672, 5, 2, 8
LEAST_ROOM = 3.0  # metres. ArduPilot stops a vehicle at FENCE_MARGIN from a fence, which is 2 by default.
_ROOM_SHARE = 0.6  # of the clearance. The rest is the strip in which corners can be saved.
_ROUNDING = 0.03  # metres. MAVLink rounds a corner to 1e-7 degrees, about a centimetre.
_CORRIDOR_ROOMS = 8  # half the width of a fence that only follows a route, in units of the room round it
# Where a corner that replaces two may go: along their edge, and across it, in lengths of that edge.
_SCATTER = np.array(list(itertools.product((0.0, 0.25, 0.5, 0.75, 1.0), (-0.3, -0.1, -0.03, 0.03, 0.1, 0.3))))


def fits_autopilot(fence: shapely.Polygon) -> bool:
    """Whether ArduPilot can store this polygon, with its holes as exclusion zones."""
    rings = 1 + len(fence.interiors)
    return _fits(rings, int(shapely.get_num_coordinates(fence)) - rings)


def fit_fence(router: Router, home: Point, route: Sequence[Point] = ()) -> shapely.Polygon | None:
    """A fence within the water and outside no-go zones that `fits_autopilot`. All in metres.

    It holds the whole fairway where that can be done, and else gives up the least water that it can. It always
    holds `route`, by `LEAST_ROOM` wherever the water does. None if no such fence was found.

    >>> from isopleth.space import Area
    >>> pond = shapely.Point(0, 0).buffer(300, quad_segs=100)
    >>> fence = fit_fence(Router(Area(pond), clearance=10), home=(0, -280))
    >>> fits_autopilot(pond), fits_autopilot(fence), pond.covers(fence)
    (False, True, True)
    """
    basin = min(router.area.parts, key=shapely.Point(route[-1] if route else home).distance)
    room = max(_ROOM_SHARE * router.clearance, LEAST_ROOM)
    launch = tuple(router.way_in(as_point(home)) or [as_point(home)])
    water, fence = _round_fairway(basin, router.fairway.geometry, launch, room)
    path = _path(route or launch)
    if fits_autopilot(fence) and fence.buffer(_ROUNDING).covers(_near(path, LEAST_ROOM, water)):
        return fence

    keeps = [_near(path, metres, water) for metres in (room, LEAST_ROOM)]
    # Only a corridor gets rid of islands, each of which takes three corners however small it is.
    corridor = _near(path, _CORRIDOR_ROOMS * room, water)
    for start in (fence.union(keeps[0]), corridor):
        fence = _reduce(_main_part(start, path), water, keeps)
        if fits_autopilot(fence) and not fence.is_empty:
            return fence
    return None


@lru_cache(maxsize=16)
def _round_fairway(
    basin: shapely.Polygon, fairway: shapely.Geometry, launch: tuple[Point, ...], room: float
) -> tuple[shapely.Polygon, shapely.Polygon]:
    """The water, and the nearest thing to a fitting fence round all of its fairway."""
    water = _main_part(basin.buffer(-_ROUNDING, join_style="mitre"), fairway)
    if fits_autopilot(water):
        return water, water
    used = shapely.GeometryCollection([fairway, _path(launch)])
    keeps = [_near(used, metres, water) for metres in (room, LEAST_ROOM)]
    # A surveyed shore has thousands of corners. Most go in one step, by drawing back and then simplifying.
    step = room / 4
    rough = water.buffer(-step, join_style="mitre", mitre_limit=2).simplify(0.9 * step)
    start = _main_part(rough.union(keeps[0]).intersection(water), fairway)
    return water, _reduce(min(start, water, key=shapely.get_num_coordinates), water, keeps)


def _fits(rings: int, corners: int) -> bool:
    return _HEADER_BYTES + _RING_BYTES * rings + _CORNER_BYTES * corners <= _STORAGE_BYTES


def _path(points: Sequence[Point]) -> shapely.Geometry:
    return shapely.LineString(points) if len(set(points)) > 1 else shapely.Point(points[0])


def _near(shape: shapely.Geometry, metres: float, water: shapely.Polygon) -> shapely.Geometry:
    return shape.buffer(metres, quad_segs=3).intersection(water)


def _main_part(shape: shapely.Geometry, wanted: shapely.Geometry) -> shapely.Polygon:
    """The largest of the polygons that are nearest to what is wanted."""
    parts = [part for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon)]
    return min(parts, key=lambda part: (part.distance(wanted), -part.area), default=shapely.Polygon())


def _reduce(
    fence: shapely.Polygon, water: shapely.Polygon, keeps: Sequence[shapely.Geometry]
) -> shapely.Polygon:
    """Take corners out until the fence fits, giving up each of `keeps` only when it allows no more."""
    for keep in keeps:
        for scatter in (_SCATTER[:0], _SCATTER):
            if fence.is_empty or fits_autopilot(fence):
                return fence
            fence = _Reduction(fence, water, keep, scatter).run()
    return fence


class _Reduction:
    """Replaces two neighbouring corners by one, again and again, always where that loses the least water."""

    def __init__(
        self, fence: shapely.Polygon, water: shapely.Polygon, keep: shapely.Geometry, scatter: Floats
    ) -> None:
        fence = shapely.orient_polygons(fence)  # so that water lies to the left of every edge
        self._rings = [
            [as_point(corner) for corner in ring.coords[:-1]] for ring in (fence.exterior, *fence.interiors)
        ]
        # A hair of slack each way, since edges run along both of these.
        self._water = water.buffer(_ROUNDING / 10, join_style="mitre")
        self._keep = keep.intersection(fence).buffer(-_ROUNDING / 10, join_style="mitre")
        shapely.prepare([self._water, self._keep])
        self._scatter = scatter

    def run(self) -> shapely.Polygon:
        rings = self._rings
        moves = [
            move
            for number, ring in enumerate(rings)
            for place in range(len(ring))
            for move in self._best_move(number, place)
        ]
        heapq.heapify(moves)
        while moves and not _fits(len(rings), sum(map(len, rings))):
            _, number, chain, corner = heapq.heappop(moves)
            ring = rings[number]
            if len(ring) == 3 or chain[0] not in ring:
                continue
            place = ring.index(chain[0])
            turned = ring[place:] + ring[:place]
            if tuple(turned[:4]) != chain:
                continue
            rings[number] = [turned[0], corner, *turned[3:]]
            if not self._is_sound(chain, corner):
                rings[number] = ring
                continue
            for place in range(-2, 2):
                for move in self._best_move(number, place):
                    heapq.heappush(moves, move)
        return self._polygon()

    def _polygon(self) -> shapely.Polygon:
        shell, *holes = (shapely.linearrings(np.array(ring)) for ring in self._rings)
        return shapely.Polygon(shell, holes)

    def _is_sound(self, chain: tuple[Point, ...], corner: Point) -> bool:
        """Edges that are clear may still cross another edge, or have jumped over an island or a route."""
        swept = shapely.make_valid(shapely.Polygon([*chain, corner]))
        return bool(
            self._water.covers(swept) and not self._keep.intersects(swept) and self._polygon().is_valid
        )

    def _best_move(self, number: int, place: int) -> Iterator[tuple[float, int, tuple[Point, ...], Point]]:
        """For the four corners from `place` on, the best one to stand for the middle two, if any will do."""
        ring = self._rings[number]
        if len(ring) == 3:
            return
        chain = tuple(ring[(place + step) % len(ring)] for step in range(4))
        first, second, third, last = np.array(chain)
        edge = third - second
        corners = np.vstack(
            [
                second,
                third,
                *_crossing(first, second, third, last),
                second + self._scatter @ np.array([edge, [-edge[1], edge[0]]]),
            ]
        )
        before = _cross(second - first, third - first) + _cross(third - first, last - first)
        losses = before - _cross(corners - first, last - first)
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(first, corners, last), axis=1))
        clear = np.flatnonzero(~shapely.intersects(self._keep, lines))
        for index in clear[np.argsort(losses[clear])]:
            if self._water.covers(lines[index]):
                yield float(losses[index]), number, chain, as_point(corners[index])
                return


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _crossing(first: Floats, second: Floats, third: Floats, last: Floats) -> list[Floats]:
    """Where the edge into `second` and the edge out of `third` would meet, if they were long enough."""
    into, out = second - first, last - third
    if abs(turn := _cross(into, out)) < 1e-9:
        return []
    share = _cross(third - first, out) / turn
    return [first + share * into] if share > 0 else []
