"""Kriging from a few samples to millions: one interface, and a solver chosen by size."""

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
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Progress, Solver
from isopleth.estimation.stability import stabilise
from isopleth.estimation.variogram import Variogram
from isopleth.space import as_points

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

    @property
    def solver(self) -> Solver | NearestSolver | PatchSolver:
        if self._solver is None:
            raise IsoplethError("Call fit(readings) first.")
        return self._solver

    def fit(self, readings: Readings) -> Self:
        readings.require_some()
        sites = Sites.of(readings, self._requested)
        self.model, note = stabilise(self._requested, sites)
        self.notes = [note] if note else []
        self._solver = self._choose_solver(sites)
        return self

    def predict(self, points: ArrayLike, *, iv: bool = True, progress: Progress | None = None) -> Prediction:
        """Estimate the field at points. `iv=False` skips the interpolation variance and halves the work."""
        targets = as_points(points)
        if not np.isfinite(targets).all():
            raise IsoplethError("Some of the points to predict at have no finite position.")
        return Prediction(self.model, self.solver.predict(targets, iv=iv, progress=progress))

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
        if sites.clouds is None and track_gap(sites.positions, ratio=2.5) is None:
            return NearestSolver(variogram, sites, mean, neighbours)
        reason = "positions are uncertain" if sites.clouds else "the nearest samples all lie on one track"
        if len(sites) <= MOST_EXACT:
            self.notes.append(f"All samples were used in place of the {neighbours} nearest: {reason}.")
            return Solver(variogram, sites, mean)
        self.notes.append(f"Blended patches were used in place of the {neighbours} nearest: {reason}.")
        return PatchSolver(variogram, sites, mean, size=neighbours)
