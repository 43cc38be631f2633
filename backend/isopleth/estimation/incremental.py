"""A map on fixed points that follows a growing survey."""

import numpy as np
from numpy.typing import ArrayLike

from isopleth.estimation.kriging import MOST_EXACT, Kriging
from isopleth.estimation.model import FieldModel
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.readings import Readings
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.estimation.stability import overshoot
from isopleth.estimation.surroundings import Surroundings
from isopleth.estimation.trend import Trend
from isopleth.estimation.variogram import Variogram
from isopleth.space import as_points


class KrigingMap:
    """Gives what `Kriging.fit` and `predict` would, but pays only for the samples that are new.

    The whitened covariances of the points are cached, up to `cache_bytes`. A new sample adds one row to them.
    Past the limit, or when an earlier reading changed, the map is computed afresh. `route` names the way that
    the last update took: incremental, exact, nearest or patches.
    """

    def __init__(
        self, model: FieldModel | Variogram, points: ArrayLike, *, cache_bytes: int = 320_000_000
    ) -> None:
        self.kriging = Kriging(model)
        self.points = as_points(points)
        self.route = "exact"
        self._places, self._trend = self.points, Trend.flat(len(self.points))
        self._surroundings = Surroundings()
        self._capacity = min(MOST_EXACT, cache_bytes // (8 * max(1, len(self.points))))
        self._solver: Solver | None = None
        # The system backs rows with memory only as they are written.
        self._rows = np.empty((self._capacity, len(self.points)))
        self._sums = np.empty((3, len(self.points)))

    @property
    def bytes_held(self) -> int:
        sites = len(self._solver.sites) if self._solver else 0
        return 8 * (sites * (sites + len(self.points)) + 5 * len(self.points))

    def update(self, readings: Readings, *, iv: bool = True) -> Prediction:
        """The map from `readings`, which are all the readings so far."""
        if self.kriging.model.spacetime:
            return self.kriging.fit(readings).predict(self.points)
        if readings.surroundings != self._surroundings:
            self._solver, self._surroundings = None, readings.surroundings
        if self._solver and self._extend(self._solver, Sites.of(readings, self.kriging.model)):
            self.kriging.follow(readings)
            self.route = "incremental"
            return self._from_cache(self._solver, iv)

        self._solver = None
        solver = self.kriging.fit(readings).solver
        self.route = {"Solver": "exact", "NearestSolver": "nearest"}.get(type(solver).__name__, "patches")
        if not isinstance(solver, Solver) or len(solver.sites) > self._capacity:
            self._capacity, self._rows = 0, self._rows[:0].copy()  # surveys only grow
            return self.kriging.predict(self.points, iv=iv)
        self._places, self._trend = solver.sites.place(self.points), self.kriging.trend_at(self.points)
        for batch in solver.batches(len(self.points)):
            whitened = solver.whiten(self._places[batch])
            self._rows[: len(solver.sites), batch] = whitened.T
            self._sums[:, batch] = solver.sums(whitened)
        self._solver = solver
        return self._from_cache(solver, iv)

    def _extend(self, solver: Solver, sites: Sites) -> bool:
        known, neighbours = len(solver.sites), self.kriging.model.neighbours
        most = min(self._capacity, neighbours) if isinstance(neighbours, int) else self._capacity
        if not known <= len(sites) <= most or not _same(solver.sites, sites.take(np.arange(known))):
            return False
        if len(sites) == known:
            return True
        if (update := solver.extend(sites)) is None:
            return False
        left, corner = update
        fresh = sites.take(np.arange(known, len(sites))).covariance_with(solver.variogram, self._places)
        rows = self._rows[known : len(sites)] = corner @ (fresh.T - left @ self._rows[:known])
        self._sums += solver.sums(rows.T, known)
        # A new reading may be the one that makes a smooth model swing; a fresh fit looks into that.
        return not solver.variogram.is_smooth or overshoot(solver.moments(self._sums)[0], sites.values) < 1

    def _from_cache(self, solver: Solver, iv: bool) -> Prediction:
        moments = solver.moments(self._sums)
        if iv:
            dispersion = np.empty_like(moments)
            for batch in solver.batches(len(self.points)):
                whitened = self._rows[: len(solver.sites), batch].T.copy()
                dispersion[:, batch] = solver.dispersion(whitened, self._sums[:, batch])
            moments = np.vstack([moments, dispersion])
        return self.kriging.finish(self._places, moments, self._trend)


def _same(old: Sites, new: Sites) -> bool:
    pairs = [(old.positions, new.positions), (old.values, new.values), (old.noise, new.noise)]
    pairs.append((old.raw_spread, new.raw_spread))
    if old.clouds and new.clouds:
        pairs += [(old.clouds.points, new.clouds.points), (old.clouds.weights, new.clouds.weights)]
    return (old.clouds is None) == (new.clouds is None) and all(np.array_equal(*pair) for pair in pairs)
