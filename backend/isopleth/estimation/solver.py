"""The one linear solver behind kriging and Gaussian processes.

With K = L L' the sites' covariance and k a target's covariance with them, every result follows from the
whitened vector v = inv(L) k. Inverting L once turns each batch of targets into one triangular product.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import blas, lapack

from isopleth.errors import IsoplethError
from isopleth.estimation.sites import Sites
from isopleth.estimation.variogram import Variogram
from isopleth.space import Floats

# Rows: mean and variance on the model's scale and, where the interpolation variance is wanted, the mean
# and the variance of the raw readings under the kriging weights. One column per target.
Moments: TypeAlias = Floats
Progress: TypeAlias = Callable[[float], None]

_JITTERS = (0, 1e-10, 1e-8, 1e-6, 1e-4)


class Solver:
    """Exact prediction from all of some sites. Without a known `mean` this is ordinary kriging."""

    def __init__(self, variogram: Variogram, sites: Sites, mean: float | None = None) -> None:
        self.variogram = variogram
        self.known_mean = mean
        factor, self.jitter = cholesky(sites.covariance(variogram), variogram.sill)
        self._adopt(sites, lapack.dtrtri(factor, lower=1, overwrite_c=1)[0])

    def _adopt(self, sites: Sites, inverse_factor: Floats) -> None:
        self.sites = sites
        self.inverse_factor = inverse_factor
        # Working about one of the values keeps the digits of a small signal on a large offset.
        self._centre = sites.values[0]
        self.ones = inverse_factor.sum(axis=1)
        self.data = inverse_factor @ (sites.values - self._centre)
        self.mean_precision = float(self.ones @ self.ones)
        fitted = self._centre + self.ones @ self.data / self.mean_precision
        self.mean = float(fitted if self.known_mean is None else self.known_mean)

    @property
    def residuals(self) -> Floats:
        """The whitened values less the mean: independent and standard normal if the model is right."""
        return self.data - (self.mean - self._centre) * self.ones

    @property
    def log_determinant(self) -> float:
        return -2 * float(np.log(np.diag(self.inverse_factor)).sum())

    def precision(self, *, mean_is_known: bool) -> Floats:
        """The inverse covariance, with the mean projected out unless it is known."""
        lower = lapack.dlauum(self.inverse_factor, lower=1)[0]
        matrix = lower + np.tril(lower, -1).T
        if not mean_is_known:
            totals = self.inverse_factor.T @ self.ones
            matrix -= np.outer(totals, totals / self.mean_precision)
        return matrix

    def left_out_errors(self) -> Floats:
        """Each site's value less what all the others predict for it, in standard deviations (Dubrule, 1983)."""
        precision = np.einsum("ij,ij->j", self.inverse_factor, self.inverse_factor)
        if self.known_mean is None:
            precision -= (self.ones @ self.inverse_factor) ** 2 / self.mean_precision
        return self.residuals @ self.inverse_factor / np.sqrt(precision)

    def regress(self, predictors: Floats) -> tuple[Floats, Floats]:
        """Generalised least squares on some columns and a constant: their slopes, and the whitened residuals."""
        design = np.column_stack([self.inverse_factor @ predictors, self.ones])
        sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        slopes = np.linalg.lstsq(design / sizes, self.data)[0] / sizes
        return slopes[:-1], self.data - design @ slopes

    def whiten(self, targets: Floats) -> Floats:
        """One row v for each target."""
        covariance = self.sites.covariance_with(self.variogram, targets)
        return blas.dtrmm(1, self.inverse_factor, covariance.T, lower=1, overwrite_b=1).T

    def predict(self, targets: Floats, *, iv: bool, progress: Progress | None = None) -> Moments:
        moments = np.empty((4 if iv else 2, len(targets)))
        for batch in self.batches(len(targets)):
            whitened = self.whiten(targets[batch])
            sums = self.sums(whitened)
            moments[:2, batch] = self.moments(sums)
            if iv:
                moments[2:, batch] = self.dispersion(whitened, sums)
            if progress:
                progress(batch.stop / len(targets))
        return moments

    def batches(self, count: int) -> list[slice]:
        step = max(1024, 1_000_000 // len(self.sites))
        return [slice(start, min(start + step, count)) for start in range(0, count, step)]

    def sums(self, whitened: Floats, first: int = 0) -> Floats:
        """v.data, v.ones and v.v over the sites from `first` on. Sums over separate sites add up."""
        products = blas.dgemm(1, np.stack([self.data[first:], self.ones[first:]]), whitened.T)
        return np.vstack([products, np.einsum("ij,ij->i", whitened, whitened)])

    def moments(self, sums: Floats) -> Moments:
        on_data, on_ones, explained = sums
        mean = self._centre + on_data + (1 - on_ones) * (self.mean - self._centre)
        variance = self.variogram.sill - explained
        if self.known_mean is None:
            variance += (1 - on_ones) ** 2 / self.mean_precision
        return np.stack([mean, np.maximum(variance, 0)])

    def dispersion(self, whitened: Floats, sums: Floats) -> Moments:
        """The last two rows of the moments. Overwrites `whitened`."""
        rows = blas.dger(1 / self.mean_precision, self.ones, 1 - sums[1], a=whitened.T, overwrite_a=1)
        weights = blas.dtrmm(1, self.inverse_factor, rows, lower=1, trans_a=1, overwrite_b=1)
        # Negative weights could make the variance negative: drop them and rescale (Yamamoto, 2000).
        np.maximum(weights, 0, out=weights)
        centre = self.sites.raw_mean.mean()
        offsets = self.sites.raw_mean - centre
        powers = np.stack([np.ones_like(offsets), offsets, offsets**2 + self.sites.raw_spread])
        total, first, second = blas.dgemm(1, powers, weights)
        return np.stack([centre + first / total, np.maximum(second / total - (first / total) ** 2, 0)])

    def extend(self, sites: Sites) -> tuple[Floats, Floats] | None:
        """Take in `sites`, which begin with the present ones, at the cost of the new rows only.

        Returns the new rows of L left of the diagonal block, and that block's inverse. Returns None and
        changes nothing where the new sites are too close to the old for the update to be accurate.
        """
        known = len(self.sites)
        rows = sites.covariance(self.variogram, known)
        left = rows[:, :known] @ self.inverse_factor.T
        remainder = rows[:, known:] - left @ left.T + self.jitter * np.eye(len(rows))
        corner, failed = lapack.dpotrf(remainder, lower=1, clean=1)
        if failed or np.diag(corner).min() ** 2 < 1e-8 * self.variogram.sill:
            return None
        corner = lapack.dtrtri(corner, lower=1)[0]
        inverse = np.zeros((len(sites), len(sites)), order="F")
        inverse[:known, :known] = self.inverse_factor
        inverse[known:, :known] = -corner @ (left @ self.inverse_factor)
        inverse[known:, known:] = corner
        self._adopt(sites, inverse)
        return left, corner


def cholesky(matrix: Floats, scale: float) -> tuple[Floats, float]:
    """The lower factor, and the least that had to be added to the diagonal for it to be accurate."""
    diagonal = np.diag(matrix).copy()
    for jitter in _JITTERS:
        np.fill_diagonal(matrix, diagonal + jitter * scale)
        factor, failed = lapack.dpotrf(matrix.T, lower=1, clean=1)
        if not failed and np.diag(factor).min() ** 2 > 1e-11 * scale:
            return factor, jitter * scale
    raise IsoplethError("The variogram does not give a valid covariance for these samples. Add a nugget.")
