"""A strip of sampling places, its Gaussian process, and the paper's metrics of a path along it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import linalg, ndimage

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, Variogram
from isopleth.estimation.process import LOG_2_PI_E
from isopleth.space import Floats, Mask

Path: TypeAlias = Sequence[Sequence[int]]  # the rows sampled in each column


@dataclass(frozen=True)
class Strip:
    """Pairs are (along, across), in metres. The kernel is the squared exponential of the paper's equation (1)."""

    rows: int
    columns: int
    spacing: tuple[float, float]
    length: tuple[float, float]
    signal_variance: float
    noise_variance: float

    def __post_init__(self) -> None:
        sizes = (self.rows, self.columns, *self.spacing, *self.length, self.signal_variance)
        if not all(0 < size < math.inf for size in sizes):
            raise IsoplethError(
                "Rows, columns, spacings, lengths and the signal variance must all be positive."
            )
        if not 1e-9 * self.signal_variance <= self.noise_variance < math.inf:
            raise IsoplethError(
                "The noise variance must be at least a billionth of the signal variance. Without noise, "
                "the entropy of nearby samples has no lower bound."
            )

    @property
    def reach(self) -> int:
        """Columns beyond which the correlation is lost in rounding."""
        return min(self.columns - 1, math.ceil(9.2 * self.length[0] / self.spacing[0]))

    def model(self, bearing: float, mean: float) -> FieldModel:
        """The same process on the ground, for a strip on that bearing."""
        along, across = self.length
        variogram = Variogram(
            family="gaussian",
            partial_sill=self.signal_variance,
            range=math.sqrt(2) * max(self.length),
            angle=(bearing + 90 * (across > along)) % 180,
            ratio=min(self.length) / max(self.length),
        )
        return FieldModel(variogram=variogram, mean=mean, sensor_variance=self.noise_variance)

    def _correlation(self, axis: int, steps: Floats) -> Floats:
        kernel = Variogram(family="gaussian", partial_sill=1, range=math.sqrt(2) * self.length[axis])
        return kernel.at_lags(np.abs(steps) * (self.spacing[axis] / kernel.range))

    def window(self, columns: int) -> Floats:
        """The covariance of readings in so many adjacent columns, column by column."""
        along, across = (
            linalg.toeplitz(self._correlation(axis, np.arange(n, dtype=float)))
            for axis, n in enumerate((columns, self.rows))
        )
        return self.signal_variance * np.kron(along, across) + self.noise_variance * np.eye(
            columns * self.rows
        )

    def sampled(self, path: Path) -> Mask:
        """A path as a mask of shape (columns, rows)."""
        mask = np.zeros((self.columns, self.rows), dtype=bool)
        for column, rows in enumerate(path):
            mask[column, list(rows)] = True
        return mask

    def _factor(self, mask: Mask) -> Floats:
        """The banded Cholesky factor for some places, which keeps the cost linear in the strip's length."""
        column, row = np.nonzero(mask)
        along, across = (
            self._correlation(axis, np.arange(n, dtype=float))
            for axis, n in enumerate((self.columns, self.rows))
        )
        band = np.zeros((min(len(row), (self.reach + 1) * int(mask.sum(axis=1).max())), len(row)))
        for offset, diagonal in enumerate(band):
            end = len(row) - offset
            diagonal[:end] = along[column[offset:] - column[:end]] * across[np.abs(row[offset:] - row[:end])]
        band *= self.signal_variance
        band[0] += self.noise_variance
        return linalg.cholesky_banded(band, overwrite_ab=True, lower=True)

    def entropy(self, mask: Mask) -> float:
        return (
            float(0.5 * mask.sum() * LOG_2_PI_E + np.log(self._factor(mask)[0]).sum()) if mask.any() else 0.0
        )

    def metrics(self, path: Path) -> tuple[float, float]:
        """EN, the entropy left in the places not sampled, and MI, by how much the path has reduced it. In nats."""
        mask = self.sampled(path)
        left = self.entropy(np.ones_like(mask)) - self.entropy(mask)
        return left, self.entropy(~mask) - left

    def relative_error(self, path: Path, field: Floats, prior_mean: float | None = None) -> float:
        """ER: the mean squared error at the places not sampled, over their mean squared. `field` is (rows, columns)."""
        mask, truth = self.sampled(path), np.asarray(field, dtype=float).T
        level = truth[mask].mean() if prior_mean is None else prior_mean
        spread = np.zeros(mask.shape)
        spread[mask] = linalg.cho_solve_banded((self._factor(mask), True), truth[mask] - level)
        for axis, steps in enumerate((self.reach, self.rows - 1)):
            kernel = self._correlation(axis, np.arange(-steps, steps + 1, dtype=float))
            spread = ndimage.correlate1d(spread, kernel, axis, mode="constant")
        errors = (truth - level - self.signal_variance * spread)[~mask]
        return float(np.mean(errors**2) / truth[~mask].mean() ** 2)

    def loss_bound(self, planner: str, robots: int, m: int) -> float:
        """How far short of the best path MEPP(m) or M2IPP(m) can fall, in nats: theorems 2 and 4."""
        noise_share = self.noise_variance / self.signal_variance
        correlation = float(self._correlation(0, np.array([m + 1.0]))[0])
        term = math.log1p(correlation**2 / (noise_share * (1 + noise_share)))
        if planner == "mepp":
            return (robots * (self.columns - m)) ** 2 * term
        samples = robots * (self.columns - 2 * m)
        return samples * (self.rows * self.columns + samples / 2) * term
