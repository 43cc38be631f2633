"""What an outline tells a map: how far the shore is, and which near places are far apart by water."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from isopleth.estimation import layout
from isopleth.space import Area, Floats, Grid, Indices, Mask
from isopleth.space.surface import Surface

DETOUR_AXES = 4
_SHORE_POINTS = 4000
_TOLERANCE = (
    0.02  # of a distance. In the middle of a round lake, an exact search would try every point of the shore.
)
_NODES, _MOST_CELLS, _LANDMARKS = 2000, 200_000, 150
# Nodes are linked to their 20 nearest on the lattice. Paths along such links are up to 3% longer than straight.
_LINK_CELLS, _LATTICE_EXCESS = 2.3, 1.03
_SWEEPS, _BLENDED_NODES = 30, 4
_BATCH = 100_000
_NEARNESS_CELLS, _NEARNESS_WIDTH = 20_000, 0.04  # the width is in square roots of the area


class _Lattice(NamedTuple):
    """Evenly spaced nodes in the water, and how far each is at least from the shore."""

    nodes: KDTree
    spacing: float
    clearances: Floats


class Shoreline:
    """Everything is worked out when first asked for, and kept. Distances are metres."""

    def __init__(self, area: Area) -> None:
        self.area = area
        self.side = math.sqrt(area.size)
        self._step = area.geometry.length / _SHORE_POINTS

    @cached_property
    def _shore(self) -> KDTree:
        return KDTree(shapely.get_coordinates(shapely.segmentize(self.area.geometry.boundary, self._step)))

    @cached_property
    def _segments(self) -> shapely.STRtree:
        rings = map(shapely.get_coordinates, shapely.get_rings(self.area.parts))
        ends = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        return shapely.STRtree(shapely.linestrings(ends))

    @property
    def nodes(self) -> Floats:
        """About 2,000 points, spread evenly over the water."""
        return self._lattice.nodes.data

    def distance(self, points: Floats) -> Floats:
        """To the nearest shore, and 0 on land."""
        distance = self._shore.query(points, eps=_TOLERANCE)[0]
        # Close in, the spacing of the shore's points would show.
        close = np.flatnonzero(distance < 2 * self._step)
        (found, _), exact = self._segments.query_nearest(
            shapely.points(points[close]), return_distance=True, all_matches=False
        )
        distance[close[found]] = exact
        return np.where(self.area.contains(points), distance, 0)

    @cached_property
    def nearness(self) -> Surface:
        """1 at the shore, fading to 0 in open water. It is coarse, and quick to read."""
        west, south, east, north = self.area.bounds
        size = math.sqrt((east - west) * (north - south) / _NEARNESS_CELLS)
        grid = Grid.covering(self.area.bounds, size, max_cells=_MOST_CELLS)
        distance = self._shore.query(grid.centres(), eps=_TOLERANCE)[0].reshape(grid.shape)
        return Surface(grid, np.exp(-distance / (_NEARNESS_WIDTH * self.side)))

    def detours(self, points: Floats) -> Floats:
        """Further coordinates, in which the straight distance between two points is about that by water.

        A covariance of distances by water need not be valid. One of straight distances in more dimensions is.
        """
        lattice, detours = self._lattice, np.zeros((len(points), DETOUR_AXES))
        if lattice.nodes.n <= DETOUR_AXES:
            return detours
        for start in range(0, len(points), _BATCH):
            some = points[start : start + _BATCH]
            gaps, near = lattice.nodes.query(some, _BLENDED_NODES)
            seen = self._in_sight(near.ravel(), np.repeat(some, _BLENDED_NODES, axis=0)).reshape(near.shape)
            # A point that sees no node, such as a fix on the bank, goes by nearness alone.
            weights = (seen + 1e-6) / (gaps + lattice.spacing / 4) ** 2
            weights /= weights.sum(axis=1, keepdims=True)
            detours[start : start + _BATCH] = np.einsum("pn,pna->pa", weights, self._node_detours[near])
        return detours

    def _in_sight(self, nodes: Indices, ends: Floats) -> Mask:
        starts = self._lattice.nodes.data[nodes]
        seen = np.hypot(*(ends - starts).T) < self._lattice.clearances[nodes]
        seen[~seen] = self.area.contains_legs(starts[~seen], ends[~seen])
        return seen

    @cached_property
    def _lattice(self) -> _Lattice:
        west, south, east, north = self.area.bounds
        spacing = math.sqrt(max(self.area.size / _NODES, (east - west) * (north - south) / _MOST_CELLS))
        centres = Grid.covering(self.area.bounds, spacing, max_cells=10 * _MOST_CELLS).centres()
        places = centres[self.area.contains(centres)]
        return _Lattice(KDTree(places), spacing, self._shore.query(places)[0] - self._step)

    @cached_property
    def _node_detours(self) -> Floats:
        nodes, spacing, _ = self._lattice
        places, links = nodes.data, nodes.query_pairs(_LINK_CELLS * spacing, output_type="ndarray")
        first, second = links[self._in_sight(links[:, 0], places[links[:, 1]])].T
        lengths = np.hypot(*(places[first] - places[second]).T)
        graph = sparse.csr_array((lengths, (first, second)), shape=(nodes.n, nodes.n))
        landmarks = layout.spread(places, _LANDMARKS)
        straight = cdist(places[landmarks], places)
        # Separate waters count as a whole side apart.
        by_water = dijkstra(graph, directed=False, indices=landmarks) / _LATTICE_EXCESS
        by_water = np.clip(by_water, straight, straight + self.side)

        # Classical scaling from landmarks gives a start. It serves long distances, but kriging lives on short
        # ones, so majorisation then reduces the relative error.
        excess = by_water**2 - straight**2
        excess -= excess[:, landmarks].mean(axis=1, keepdims=True)
        sizes, axes = np.linalg.eigh(-0.5 * (excess - excess.mean(axis=0))[:, landmarks])
        sizes, axes = sizes[-DETOUR_AXES:], axes[:, -DETOUR_AXES:]
        coordinates = -0.5 * excess.T @ (axes / np.sqrt(np.where(sizes > spacing**2, sizes, np.inf)))
        weights = (by_water + 2 * spacing) ** -2
        weights /= weights.sum(axis=0)
        for _ in range(_SWEEPS):
            apart = np.sqrt(straight**2 + cdist(coordinates[landmarks], coordinates, "sqeuclidean"))
            push = weights * by_water / np.maximum(apart, 1e-9 * spacing)
            coordinates = (weights - push).T @ coordinates[landmarks] + push.sum(axis=0)[
                :, None
            ] * coordinates
        return coordinates


@lru_cache(maxsize=8)
def shoreline_of(geometry: shapely.Geometry) -> Shoreline:
    """One for each outline, however many fits and maps ask."""
    return Shoreline(Area(geometry))
