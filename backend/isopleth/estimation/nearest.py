"""Kriging from each target's nearest sites, with all the small systems solved side by side."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.spatial import KDTree

from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Moments, Progress
from isopleth.estimation.variogram import Variogram
from isopleth.space import Floats

_THREADS = 2


class NearestSolver:
    """The classic moving neighbourhood. Nearness is measured in units of the range in each direction."""

    def __init__(self, variogram: Variogram, sites: Sites, mean: float | None, count: int) -> None:
        self.variogram, self.sites, self.known_mean, self.count = variogram, sites, mean, count
        self._tree = KDTree(variogram.whiten(sites.positions), balanced_tree=False)
        self._x, self._y = self._tree.data.T.copy()

    def predict(self, targets: Floats, *, iv: bool, progress: Progress | None = None) -> Moments:
        step = max(32, 600_000 // self.count**2)
        batches = [slice(start, start + step) for start in range(0, len(targets), step)]
        moments = np.empty((4 if iv else 2, len(targets)))
        with ThreadPoolExecutor(_THREADS) as pool:
            results = pool.map(lambda batch: self._solve(targets[batch], iv), batches)
            for done, (batch, result) in enumerate(zip(batches, results, strict=True), 1):
                moments[:, batch] = result
                if progress:
                    progress(done / len(batches))
        return moments

    def _solve(self, targets: Floats, iv: bool) -> Moments:
        """Every array has the targets on its last axis, so each step of Cholesky is one long operation."""
        count, sill, sites = self.count, self.variogram.sill, self.sites
        lags, near = self._tree.query(self.variogram.whiten(targets), list(range(1, count + 1)))
        near = np.ascontiguousarray(near.T)
        x, y, values = self._x[near], self._y[near], sites.values[near]
        centre = values[0]

        # factor[j, i] is L[i, j]. Three extra rows carry the right-hand sides through the elimination.
        factor = np.empty((count, count + 3, len(targets)))
        factor[:, count] = self.variogram.at_lags(lags).T
        factor[:, count + 1] = 1
        factor[:, count + 2] = values - centre
        for j in range(count):
            column = factor[j, j:]
            column[0] = sill + sites.noise[near[j]]
            below = column[1 : count - j]
            np.sqrt((x[j + 1 :] - x[j]) ** 2 + (y[j + 1 :] - y[j]) ** 2, out=below)
            self.variogram.at_lags(below)
            column -= np.einsum("kit,kt->it", factor[:j, j:], factor[:j, j])
            # A site that the others already determine gets an infinite pivot, and so no weight.
            column[0] = np.where(column[0] > 1e-11 * sill, np.sqrt(np.abs(column[0])), np.inf)
            column[1:] /= column[0]

        whitened, ones, data = factor[:, count], factor[:, count + 1], factor[:, count + 2]
        precision, shortfall = _dot(ones, ones), 1 - _dot(whitened, ones)
        variance = sill - _dot(whitened, whitened)
        if self.known_mean is None:
            level = _dot(ones, data) / precision
            variance += shortfall**2 / precision
        else:
            level = self.known_mean - centre
        moments = [centre + _dot(whitened, data) + shortfall * level, np.maximum(variance, 0)]

        if iv:
            weights = whitened + ones * (shortfall / precision)
            for j in reversed(range(count)):
                weights[j] = (weights[j] - _dot(factor[j, j + 1 : count], weights[j + 1 :])) / factor[j, j]
            np.maximum(weights, 0, out=weights)
            weights /= weights.sum(axis=0)
            raw = sites.raw_mean[near]
            local = _dot(weights, raw)
            moments += [local, _dot(weights, (raw - local) ** 2 + sites.raw_spread[near])]
        return np.stack(moments)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("it,it->t", first, second)
