"""Cross-validation that asks the question the map asks: how wrong is it as far from samples as its cells are?"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from isopleth.estimation import layout
from isopleth.estimation.model import FieldModel
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.space import Floats, Indices, Mask

_MOST_TOGETHER = 900
_MOST_PLOTTED = 500
_Z90 = float(ndtri(0.95))
_LEVELS = np.arange(0.05, 1, 0.1)


class Validation(BaseModel):
    """How well the model predicted samples that it was not shown."""

    scheme: Literal["points", "stretches", "casts"]
    stretch_length: float | None = Field(description="Metres of track held out at a time.")
    count: int
    rmse: float
    coverage: float = Field(description="Share of held-out samples inside their 90% interval.")
    observed: list[float] = Field(description="Up to 500 of the held-out samples, for plotting.")
    predicted: list[float]
    covered: list[bool]


@dataclass(frozen=True)
class HeldOut:
    """Held-out sites, and the model-scale mean and variance of a reading there given the others."""

    model: FieldModel
    sites: Sites
    mean: Floats
    variance: Floats

    @property
    def errors(self) -> Floats:
        """Absolute errors in standard deviations."""
        return np.abs(self.sites.values - self.mean) / np.sqrt(self.variance)

    @property
    def covered(self) -> Mask:
        return self.errors <= _Z90

    @property
    def predicted(self) -> Floats:
        return self._prediction.mean

    @property
    def _prediction(self) -> Prediction:
        field_variance = np.maximum(self.variance - self.sites.noise, 0)
        return Prediction(self.model, np.stack([self.mean, field_variance]), self.sites.trend)

    @property
    def rmse(self) -> float:
        return math.sqrt(np.mean((self.predicted - self.sites.raw_mean) ** 2))

    @property
    def variance_scale(self) -> float:
        """The factor on the variance at which 90% intervals would hold 90% of the time."""
        return float(np.quantile(self.errors, 0.9) / _Z90) ** 2

    def score(self, scale: float = 1) -> float:
        """The continuous ranked probability score in the readings' units, from ten quantiles. Low is good."""
        prediction = self._prediction
        quantiles = prediction.latent_mean + np.sqrt(scale * self.variance) * ndtri(_LEVELS)[:, None]
        misses = self.sites.raw_mean - prediction.to_values(quantiles)
        return 2 * float(np.mean(misses * (_LEVELS[:, None] - (misses < 0))))


class Folds:
    """Which sites are held out together.

    Scattered samples are left out one at a time. On a dense track that would leave both neighbours in, and
    flatter any model. There, whole stretches go, as long as the gaps between tracks are wide.
    """

    def __init__(self, positions: Floats) -> None:
        self._positions = positions
        gap = layout.track_gap(positions, ratio=1.15)
        self.stretch_length = None if gap is None else min(4 * gap, layout.extent(positions) / 8)
        kept: Indices = np.arange(len(positions))
        if self.stretch_length and len(kept) > _MOST_TOGETHER:
            kept = layout.thin(positions, self.stretch_length / 8)
        # Each part is its sites and the groups of them to hold out.
        self._parts: list[tuple[Indices, list[Indices]]] = []
        if len(kept) <= _MOST_TOGETHER:
            self._parts.append((kept, self._groups(positions[kept], len(kept))))
        else:
            for window in layout.windows(positions[kept], 10, 250):
                self._parts.append((kept[window], self._groups(positions[kept[window]], 100)))

    def _groups(self, positions: Floats, tested: int) -> list[Indices]:
        if self.stretch_length is None:
            return list(np.arange(tested)[:, None])
        squares = layout.blocks(positions, self.stretch_length)
        groups = [np.flatnonzero(squares == square) for square in np.unique(squares[:tested])]
        return [group for group in groups if len(group) < len(positions)]

    def __len__(self) -> int:
        return sum(len(groups) for _, groups in self._parts)

    def tested_distances(self) -> Floats:
        """Metres from each held-out site to the nearest that was left in."""
        found = []
        for members, groups in self._parts:
            distances = cdist(self._positions[members], self._positions[members])
            for group in groups:
                distances[np.ix_(group, group)] = np.inf
            found.append(distances[np.concatenate(groups)].min(axis=1))
        return np.concatenate(found)

    def hold_out(self, model: FieldModel, sites: Sites) -> HeldOut:
        """All folds follow from one inverse (Dubrule, 1983), so nothing is refitted."""
        tested, errors, variances = [], [], []
        for members, groups in self._parts:
            solver = Solver(model.variogram, sites.take(members), model.mean)
            precision = solver.precision(mean_is_known=model.mean is not None)
            weights = solver.inverse_factor.T @ solver.residuals
            for group in groups:
                block = precision[group][:, group]
                covariance = 1 / block if len(group) == 1 else np.linalg.pinv(block, hermitian=True)
                tested.append(members[group])
                errors.append(covariance @ weights[group])
                variances.append(np.diag(covariance))
        held = sites.take(np.concatenate(tested))
        variance = np.maximum(np.concatenate(variances), 1e-12 * model.variogram.sill)
        return HeldOut(model, held, held.values - np.concatenate(errors), variance)

    def report(self, held: HeldOut) -> Validation:
        shown = layout.scatter(len(held.sites), _MOST_PLOTTED)
        return Validation(
            scheme="stretches" if self.stretch_length else "points",
            stretch_length=self.stretch_length,
            count=len(held.sites),
            rmse=held.rmse,
            coverage=float(held.covered.mean()),
            observed=held.sites.raw_mean[shown].tolist(),
            predicted=held.predicted[shown].tolist(),
            covered=held.covered[shown].tolist(),
        )
