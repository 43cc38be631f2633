"""What an outline tells a map: how far the shore is, and which near places are far apart by water."""

import math
from functools import cached_property, lru_cache

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from isopleth.estimation import layout
from isopleth.space import Area, Floats, Grid, Mask

DETOUR_AXES = 4
_SHORE_POINTS = 4000
_NODES, _MOST_CELLS, _LANDMARKS = 2000, 200_000, 150
# Nodes are linked to their 20 nearest on the lattice. Paths along such links are up to 3% longer than straight.
_LINK_CELLS, _LATTICE_EXCESS = 2.3, 1.03
_SWEEPS, _BLENDED_NODES = 30, 4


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

    def distance(self, points: Floats) -> Floats:
        """To the nearest shore, and 0 on land."""
        distance = self._shore.query(points)[0]
        # Close in, the spacing of the shore's points would show.
        close = np.flatnonzero(distance < 2 * self._step)
        (found, _), exact = self._segments.query_nearest(
            shapely.points(points[close]), return_distance=True, all_matches=False
        )
        distance[close[found]] = exact
        return np.where(self.area.contains(points), distance, 0)

    def detours(self, points: Floats) -> Floats:
        """Further coordinates, in which the straight distance between two points is about that by water.

        A covariance of distances by water need not be valid. One of straight distances in more dimensions is.
        """
        nodes, coordinates, spacing = self._embedding
        if nodes.n < _BLENDED_NODES:
            return np.zeros((len(points), DETOUR_AXES))
        gaps, near = nodes.query(points, _BLENDED_NODES)
        seen = self._in_sight(np.repeat(points, _BLENDED_NODES, axis=0), nodes.data[near.ravel()])
        # A point that sees no node, such as a fix on the bank, goes by nearness alone.
        weights = (seen.reshape(near.shape) + 1e-6) / (gaps + spacing / 4) ** 2
        return np.einsum("pn,pna->pa", weights / weights.sum(axis=1, keepdims=True), coordinates[near])

    def _in_sight(self, starts: Floats, ends: Floats) -> Mask:
        lengths = np.hypot(*(ends - starts).T)
        seen = self._shore.query((starts + ends) / 2)[0] > lengths / 2 + self._step
        seen[~seen] = self.area.contains_legs(starts[~seen], ends[~seen])
        return seen

    @cached_property
    def _embedding(self) -> tuple[KDTree, Floats, float]:
        """A lattice of nodes in the water, their further coordinates, and their spacing."""
        west, south, east, north = self.area.bounds
        spacing = math.sqrt(max(self.area.size / _NODES, (east - west) * (north - south) / _MOST_CELLS))
        centres = Grid.covering(self.area.bounds, spacing, max_cells=10 * _MOST_CELLS).centres()
        nodes = KDTree(places := centres[self.area.contains(centres)])
        if nodes.n <= DETOUR_AXES:
            return nodes, np.zeros((nodes.n, DETOUR_AXES)), spacing

        links = nodes.query_pairs(_LINK_CELLS * spacing, output_type="ndarray")
        first, second = links[self._in_sight(*places[links.T])].T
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
        return nodes, coordinates, spacing


@lru_cache(maxsize=8)
def shoreline_of(geometry: shapely.Geometry) -> Shoreline:
    """One for each outline, however many fits and maps ask."""
    return Shoreline(Area(geometry))
