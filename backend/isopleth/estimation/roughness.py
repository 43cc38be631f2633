"""How the variance in each place compares with the variogram's, which is the same everywhere.

Two things tell where the ground is rough: how far each sample is from what the others predict for it (its miss),
and how much neighbouring samples differ, which on a survey also looks across the gaps between tracks. Each is taken
relative to what the variogram expects, and averaged nearby. Where there is an outline, misses are also averaged over
all samples as near to the shore, since one rough bank warns of another that no boat has seen.

The mean is left alone: letting it follow the roughness too made it no better on real fields.
"""

import math
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from isopleth.estimation import layout
from isopleth.estimation.model import FieldModel
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.estimation.surroundings import Surroundings
from isopleth.space import Floats, Grid
from isopleth.space.surface import Surface

FEWEST_SITES = 30
_MOST_SITES = 600
# The factor is _LEVEL times each average raised to its power. These were fitted to the interval score and the coverage
# on seeds 0 to 5 of benchmarks/accuracy.py. _LEVEL is above 1 because such a product is mostly below it.
_LEVEL, _MISS_POWER, _CONTRAST_POWER, _SHORE_POWER = 1.47, 0.38, 0.64, 0.6
_ALIKE_NEARNESS, _SHORE_PRIOR = 0.15, 2.0  # a standard deviation, and samples' worth of belief in the average
_MOST_FOR_LOGS = 3.0  # of logarithms, a higher factor makes the upper bound absurd
# A sample's weight is (1 + (distance / core) ** 2) ** -decay, with distances in sample spacings.
_MISS_KERNEL, _CONTRAST_KERNEL = (0.5, 2), (2.0, 3)
_FORGOTTEN_BY = (
    4  # spacings from any sample, at which the ground is as likely to be average as like its neighbours
)
_MOST_SPACINGS, _CELLS_PER_SPACING = 60, 2


class Roughness:
    """The pattern that some sites show under a model. With few of them, or all alike, it is even."""

    def __init__(self, model: FieldModel, sites: Sites, surroundings: Surroundings) -> None:
        # Errors from one step to the next along a dense track say little about the gaps between tracks.
        sites = sites.take(layout.spread(sites.positions, 4 * _MOST_SITES))
        if gap := layout.track_gap(sites.positions, ratio=1.15):
            sites = sites.take(
                layout.thin(sites.positions, min(0.7 * gap, layout.extent(sites.positions) / 50))
            )
        self._sites = sites = sites.take(layout.spread(sites.positions, _MOST_SITES))
        self._variogram, self._surroundings = model.variogram, surroundings
        self._most = _MOST_FOR_LOGS if model.transform == "log" else math.inf
        self._is_even = len(sites) < FEWEST_SITES or np.ptp(sites.values) == 0

    def at(self, points: Floats) -> Floats:
        """The factor on the kriging variance at each point."""
        if self._is_even:
            return np.ones(len(points))
        by_shore = self._by_shore(points) ** _SHORE_POWER if self._surroundings.area else 1
        return np.minimum(by_shore * self._surface.at(points), self._most)

    @property
    def is_evident(self) -> bool:
        """Whether the size of a sample's error is better foretold by its neighbours' than by the average.

        Each error here is of a sample given those before it. Such errors are independent if the variogram holds
        everywhere, so no sample can vouch for itself through its neighbours.
        """
        if self._is_even:
            return False
        sizes = np.abs(self._solver.residuals)
        sizes /= sizes.mean()
        positions = self._sites.positions
        weights = _weight(cdist(positions, positions) / self._spacing, _CONTRAST_KERNEL)
        np.fill_diagonal(weights, 0)
        foretold = (weights @ sizes + 1) / (weights.sum(axis=1) + 1)
        # The gain in log-likelihood for Laplace errors, which one outlier does not rule.
        return bool(np.sum(sizes - sizes / foretold - np.log(foretold)) > 0)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._variogram, self._sites)

    @cached_property
    def _misses(self) -> Floats:
        return np.abs(self._solver.left_out_errors())

    def _by_shore(self, points: Floats) -> Floats:
        """The squared mean miss of samples about as near to the shore as each point, relative to all samples'."""
        nearness, levels = self._surroundings.shoreline.nearness, np.linspace(0, 1, 21)
        weights = np.exp(
            -0.5 * ((levels[:, None] - nearness.at(self._sites.positions)) / _ALIKE_NEARNESS) ** 2
        )
        means = (weights @ self._misses / self._misses.mean() + _SHORE_PRIOR) / (
            weights.sum(axis=1) + _SHORE_PRIOR
        )
        return np.interp(nearness.at(points), levels, means**2)

    @cached_property
    def _triangles(self) -> Delaunay:
        positions = self._sites.positions
        return Delaunay(
            positions - positions.mean(axis=0), qhull_options="QJ"
        )  # QJ copes with a straight line

    @cached_property
    def _spacing(self) -> float:
        """Metres: the side of the square that a typical sample has to itself."""
        corners = self._sites.positions[self._triangles.simplices]
        twice_the_areas = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
        return max(
            math.sqrt(np.median(twice_the_areas)), layout.extent(self._sites.positions) / _MOST_SPACINGS
        )

    @cached_property
    def _surface(self) -> Surface:
        positions, margin = self._sites.positions, 1.5 * _FORGOTTEN_BY * self._spacing
        (west, south), (east, north) = positions.min(axis=0) - margin, positions.max(axis=0) + margin
        grid = Grid.covering((west, south, east, north), self._spacing / _CELLS_PER_SPACING, max_cells=10**6)
        misses = _nearby_mean(grid, positions, self._misses**2, _MISS_KERNEL)
        contrasts = _nearby_mean(grid, *self._contrasts(), _CONTRAST_KERNEL) ** 2
        return Surface(grid, _LEVEL * misses**_MISS_POWER * contrasts**_CONTRAST_POWER)

    def _contrasts(self) -> tuple[Floats, Floats]:
        """The middle of each pair of neighbours, and their difference in standard deviations."""
        sites, variogram = self._sites, self._variogram
        starts, second = self._triangles.vertex_neighbor_vertices
        first = np.repeat(np.arange(len(sites)), np.diff(starts))
        first, second = first[first < second], second[first < second]
        places = variogram.whiten(sites.places)
        covariance = variogram.at_lags(np.linalg.norm(places[first] - places[second], axis=1))
        expected = 2 * ((1 + 1e-9) * variogram.sill - covariance) + sites.noise[first] + sites.noise[second]
        middles = (sites.positions[first] + sites.positions[second]) / 2
        return middles, np.abs(sites.values[first] - sites.values[second]) / np.sqrt(expected)


def _weight(spacings: Floats | float, kernel: tuple[float, int]) -> Floats:
    core, decay = kernel
    return 1 / (1 + np.square(spacings / core)) ** decay


def _nearby_mean(grid: Grid, places: Floats, sizes: Floats, kernel: tuple[float, int]) -> Floats:
    """A raster of the weighted mean of the sizes, relative to their overall mean, and 1 far from them all."""
    cells = grid.cells_at(places)
    piles = [np.bincount(cells, each, grid.size).reshape(grid.shape) for each in (sizes / sizes.mean(), None)]
    # Twice the grid's size, so that nothing wraps round.
    shape = [fft.next_fast_len(2 * side, real=True) for side in grid.shape]
    rows, columns = (fft.fftfreq(side, _CELLS_PER_SPACING / side) for side in shape)
    spread = fft.rfft2(_weight(np.hypot(rows[:, None], columns), kernel))
    total, weight = fft.irfft2(fft.rfft2(np.array(piles, dtype=float), shape) * spread, shape)
    prior = _weight(_FORGOTTEN_BY, kernel)
    return ((total + prior) / (weight + prior))[: grid.rows, : grid.columns]
