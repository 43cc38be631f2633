"""Kriging from a few samples to millions: one interface, and a solver chosen by size."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from isopleth.errors import IsoplethError
from isopleth.estimation.layout import track_gap
from isopleth.estimation.model import FieldModel
from isopleth.estimation.nearest import NearestSolver
from isopleth.estimation.patches import PatchSolver
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.readings import Readings
from isopleth.estimation.roughness import Roughness
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Moments, Progress, Solver
from isopleth.estimation.spacetime.solver import SpacetimeSolver
from isopleth.estimation.stability import stabilise
from isopleth.estimation.support import supported
from isopleth.estimation.surroundings import Surroundings
from isopleth.estimation.trend import Trend
from isopleth.estimation.variogram import Variogram
from isopleth.space import Floats, as_points

MOST_EXACT = 2_000
_MOST_ON_REQUEST = 15_000


class Kriging:
    """Kriging with sensor noise and position uncertainty (Kim, Shell, Ho and Saripalli).

    After `fit`, `model` is the model really used and `notes` says where it departs from the one given.

    >>> kriging = Kriging(Variogram(family="spherical", partial_sill=1, range=1))
    >>> readings = Readings([[-0.5, -0.5], [0.5, -0.5]], [1, 2])
    >>> prediction = kriging.fit(readings).predict([[0, 0]])
    >>> prediction.mean.round(3).tolist(), prediction.kv.round(3).tolist()
    ([1.5], [1.268])
    """

    def __init__(self, model: FieldModel | Variogram) -> None:
        self._requested = FieldModel(variogram=model) if isinstance(model, Variogram) else model
        self.model = self._requested
        self.notes: list[str] = []
        self._solver: Solver | NearestSolver | PatchSolver | None = None
        self.spacetime: SpacetimeSolver | None = None
        self._surroundings = Surroundings()
        self._roughness: Roughness | None = None

    @property
    def solver(self) -> Solver | NearestSolver | PatchSolver:
        if self._solver is None:
            raise IsoplethError(
                "That takes a flat, steady model." if self.spacetime else "Call fit(readings) first."
            )
        return self._solver

    def fit(self, readings: Readings) -> Self:
        readings.require_some()
        if self.model.spacetime:
            self.spacetime = SpacetimeSolver(self.model, readings)
            return self
        sites = Sites.of(readings, self._requested)
        self.model, note = stabilise(self._requested, sites)
        self.notes = [note] if note else []
        self._solver = self._choose_solver(sites)
        self.follow(readings)
        return self

    def follow(self, readings: Readings) -> None:
        """Bring all but the solver up to date with the readings, which the solver has taken in."""
        self._surroundings = readings.surroundings
        if self._requested.sign:
            is_kept = self.model.sign_of(readings) == self._requested.sign
            self.model = self.model.replace(sign=self._requested.sign if is_kept else 0)
        if self.model.local_variance:
            self._roughness = Roughness(self.model, self.solver.sites, readings.surroundings)

    def predict(
        self,
        points: ArrayLike,
        *,
        iv: bool = True,
        progress: Progress | None = None,
        depth: Floats | float | None = None,
        time: float | None = None,
    ) -> Prediction:
        """Estimate the field at points. `iv=False` skips the interpolation variance and halves the work.

        `depth` and `time` replace the model's `at_depth` and `at_time`. A flat, steady model has no use for them.
        """
        targets = as_points(points)
        if not np.isfinite(targets).all():
            raise IsoplethError("Some of the points to predict at have no finite position.")
        if self.spacetime:
            return self.spacetime.predict(targets, depth, time)
        places = self.solver.sites.place(targets)
        return self.finish(
            places, self.solver.predict(places, iv=iv, progress=progress), self.trend_at(targets)
        )

    def trend_at(self, points: Floats) -> Trend:
        return Trend.at(points, self._surroundings, self.model.drifts, self.model.shore)

    def finish(self, places: Floats, moments: Moments, trend: Trend) -> Prediction:
        """The prediction that follows from the solver's moments at some places."""
        factor = self.model.doubt * (self._roughness.at(places[:, :2]) if self._roughness else 1.0)
        support = partial(supported, self.model, self.solver.sites, places)
        return Prediction(self.model, moments, trend, factor, support)

    def _choose_solver(self, sites: Sites) -> Solver | NearestSolver | PatchSolver:
        variogram, mean, neighbours = self.model.variogram, self.model.mean, self.model.neighbours
        if neighbours == "all" and len(sites) > _MOST_ON_REQUEST:
            raise IsoplethError(
                f"Using all {len(sites):,} places at once would take {16e-9 * len(sites) ** 2:,.0f} GB. "
                f"The limit is {_MOST_ON_REQUEST:,}: set neighbours to auto or to a number."
            )
        if neighbours == "all" or len(sites) <= (MOST_EXACT if neighbours == "auto" else neighbours):
            return Solver(variogram, sites, mean)
        if neighbours == "auto":
            return PatchSolver(variogram, sites, mean)
        if not (sites.clouds or sites.barrier) and track_gap(sites.positions, ratio=2.5) is None:
            return NearestSolver(variogram, sites, mean, neighbours)
        reason = "the nearest samples all lie on one track"
        if sites.clouds or sites.barrier:
            reason = "positions are uncertain" if sites.clouds else "the nearest samples may lie across land"
        if len(sites) <= MOST_EXACT:
            self.notes.append(f"All samples were used in place of the {neighbours} nearest: {reason}.")
            return Solver(variogram, sites, mean)
        self.notes.append(f"Blended patches were used in place of the {neighbours} nearest: {reason}.")
        return PatchSolver(variogram, sites, mean, size=neighbours)
