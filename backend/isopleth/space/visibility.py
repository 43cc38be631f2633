"""Exact shortest paths inside a polygon with holes, by a reduced visibility graph."""

from functools import lru_cache

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from isopleth.space.area import Area
from isopleth.space.arrays import Floats, Indices, Mask, Point, as_point, as_points

_BATCH = 500_000


class VisibilityGraph:
    """A shortest path bends only at reflex corners, and only along lines that graze them.

    Testing for that tangency is cheap, and spares all but a few of the costly line-of-sight tests.
    """

    def __init__(self, area: Area) -> None:
        self.area = area
        self._corners, self._back, self._ahead = _reflex_corners(area)
        first, second, lengths = self._link_corners()
        # A sparse graph takes a length of zero for no edge.
        self._links = sparse.csr_array(
            (np.tile(np.maximum(lengths, 1e-12), 2), (np.r_[first, second], np.r_[second, first])),
            shape=(len(self._corners),) * 2,
        )
        self._spread = lru_cache(maxsize=256)(self._spread_from)

    def distances(self, origin: Point, targets: Floats) -> Floats:
        """Path length to each target; infinite where there is no path."""
        lengths = np.hypot(*(targets - origin).T)
        hidden = np.flatnonzero(~self.area.contains_legs(origin, targets) & (lengths > 0))
        for batch in self._batches(hidden):
            lengths[batch] = self._last_corners(origin, targets[batch])[1]
        return lengths

    def path(self, origin: Point, target: Point) -> list[Point] | None:
        """The turning points after `origin`, ending with `target`; None where there is no path."""
        if origin == target or self.area.contains_legs(origin, target)[0]:
            return [target]
        corner = int(self._last_corners(origin, as_points(target))[0][0])
        if corner < 0:
            return None
        previous = self._spread(origin)[1]
        turns = [target]
        while corner != len(self._corners):
            turns.append(as_point(self._corners[corner]))
            corner = previous[corner]
        return turns[::-1]

    def _batches(self, indices: Indices) -> list[Indices]:
        step = max(1, _BATCH // max(1, len(self._corners)))
        return [indices[start : start + step] for start in range(0, len(indices), step)]

    def _grazes(self, points: Floats, corners: Indices | slice = slice(None)) -> Mask:
        """Whether the line from a point to a corner leaves both of the corner's walls on one side."""
        x, y = points[..., 0] - self._corners[corners, 0], points[..., 1] - self._corners[corners, 1]
        back, ahead = self._back[corners], self._ahead[corners]
        sides = (x * back[:, 1] - y * back[:, 0]) * (x * ahead[:, 1] - y * ahead[:, 0])
        return sides >= -1e-6 * (x * x + y * y) - 1e-8

    def _link_corners(self) -> tuple[Indices, Indices, Floats]:
        pairs = [np.empty((2, 0), dtype=np.intp)]
        for batch in self._batches(np.arange(len(self._corners))):
            rows, second = np.nonzero(self._grazes(self._corners[batch, None]))
            first = batch[rows]
            keep = (first < second) & self._grazes(self._corners[second], first)
            first, second = first[keep], second[keep]
            clear = self.area.contains_legs(self._corners[first], self._corners[second])
            pairs.append(np.stack([first[clear], second[clear]]))
        first, second = np.hstack(pairs)
        return first, second, np.hypot(*(self._corners[first] - self._corners[second]).T)

    def _spread_from(self, origin: Point) -> tuple[Floats, Indices]:
        """Distance to every corner and the corner before it. The origin is the graph's last node."""
        count = len(self._corners)
        reach = np.hypot(*(self._corners - origin).T)
        seen = np.flatnonzero(self._grazes(np.array(origin)))
        seen = seen[self.area.contains_legs(origin, self._corners[seen]) | (reach[seen] == 0)]
        links = self._links
        rows = (
            np.concatenate([links.data, np.maximum(reach[seen], 1e-12)]),
            np.concatenate([links.indices, seen], dtype=np.int32),
            np.concatenate([links.indptr, [links.nnz + len(seen)]], dtype=np.int32),
        )
        graph = sparse.csr_array(rows, shape=(count + 1, count + 1))
        distance, previous = dijkstra(graph, indices=count, return_predecessors=True)
        return distance[:count], previous

    def _last_corners(self, origin: Point, targets: Floats) -> tuple[Indices, Floats]:
        """For targets out of sight: the last corner on the way (-1 for none) and the path's length."""
        corners, lengths = np.full(len(targets), -1), np.full(len(targets), np.inf)
        if not len(self._corners):
            return corners, lengths
        totals = cdist(targets, self._corners) + self._spread(origin)[0]
        totals[~self._grazes(targets[:, None])] = np.inf
        # Try corners from the shortest total up: the first that the target can see is the answer.
        open_rows = np.arange(len(targets))
        for candidates in np.argsort(totals, axis=1).T:
            open_rows = open_rows[np.isfinite(totals[open_rows, candidates[open_rows]])]
            if not len(open_rows):
                break
            tried = candidates[open_rows]
            clear = self.area.contains_legs(targets[open_rows], self._corners[tried])
            solved = open_rows[clear]
            corners[solved], lengths[solved] = tried[clear], totals[solved, tried[clear]]
            open_rows = open_rows[~clear]
        return corners, lengths


def _reflex_corners(area: Area) -> tuple[Floats, Floats, Floats]:
    """Corners that jut into the area, with unit vectors along their two walls."""
    oriented = shapely.orient_polygons(shapely.remove_repeated_points(area.geometry))
    found = [np.empty((0, 6))]
    for ring in shapely.get_rings(shapely.get_parts(oriented)):
        points = shapely.get_coordinates(ring)[:-1]
        back, ahead = np.roll(points, 1, axis=0) - points, np.roll(points, -1, axis=0) - points
        back, ahead = (wall / np.hypot(*wall.T)[:, None] for wall in (back, ahead))
        reflex = back[:, 0] * ahead[:, 1] - back[:, 1] * ahead[:, 0] > 0
        found.append(np.hstack([points, back, ahead])[reflex])
    table = np.vstack(found)
    return table[:, :2], table[:, 2:4], table[:, 4:]
