"""The loss that would remain after sampling some places, and how it changes as they move."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from isopleth.planning.adaptive.belief import Belief
from isopleth.space import Floats, Indices
from isopleth.space.grid import hilbert_order

_NUDGE = 1e-4


class Loss:
    """Judged at up to `most` of the belief's points, drawn more densely where more is at stake.

    The unknown mean is a constant added to the kernel. With a rough kernel the points are lifted a little out
    of the plane; otherwise each would be a sharp pit that traps a passing path.
    """

    def __init__(self, belief: Belief, area: float, most: int) -> None:
        self._kernel = belief.variogram.replace(nugget=0, partial_sill=1)
        self._power = belief.power
        self.noise = (belief.noise + belief.variogram.nugget) / belief.variogram.partial_sill + 1e-6
        stake = belief.weights * belief.variance**belief.power
        chosen, chances = _draw(belief.points, np.sqrt(stake / (stake.mean() or 1)) + 0.05, most)
        self.points, self.weights = belief.points[chosen], belief.weights[chosen] / chances
        self.weights /= self.weights.sum()
        lift = (
            0 if belief.variogram.is_smooth else 0.25 * np.sqrt(area / len(chosen)) / belief.variogram.range
        )
        self._targets = np.column_stack([self._kernel.whiten(self.points), np.full(len(chosen), lift)])
        self._sites = self._flat(belief.sites)

        self._inverse_factor: Floats = np.empty((0, 0))
        if len(self._sites):
            noise = np.full(len(self._sites), self.noise)
            noise[: len(belief.staleness)] += belief.staleness
            known = self._covariance(self._sites, self._sites) + np.diag(noise)
            self._inverse_factor = _inverse_cholesky(known)
        self._explained = self._inverse_factor @ self._covariance(self._sites, self._targets)
        self._roughly = self._explained.astype(np.float32), self._inverse_factor.astype(np.float32)
        self.variance = 2 - np.einsum("ij,ij->j", self._explained, self._explained)

    def _flat(self, points: Floats) -> Floats:
        return np.column_stack([self._kernel.whiten(points), np.zeros(len(points))])

    def _covariance(self, first: Floats, second: Floats) -> Floats:
        return self._kernel.at_lags(cdist(first, second)) + 1

    def marginal_weights(self, variance: Floats) -> Floats:
        """What a unit of variance costs at each point."""
        return self.weights * self._power * np.maximum(variance, 1e-9) ** (self._power - 1)

    def among_points(self) -> Floats:
        """The present covariance of the points with one another."""
        return self._covariance(self._targets, self._targets) - self._explained.T @ self._explained

    def at(self, samples: Floats, noise: Floats | float, *, slope: bool = False) -> tuple[float, Floats]:
        """The loss, and if asked for, its gradient with respect to each sample's position."""
        planned = self._flat(samples)
        others = np.vstack([self._sites, self._targets, planned])
        lags = cdist(planned, others)
        kernel = self._kernel.at_lags(lags.copy())
        sites, targets = len(self._sites), len(self._sites) + len(self._targets)

        explained = (kernel[:, :sites] + 1) @ self._inverse_factor.T
        with_targets = kernel[:, sites:targets] + 1 - explained @ self._explained
        among = kernel[:, targets:] + 1 - explained @ explained.T
        among[np.diag_indices_from(among)] += noise
        inverse = _inverse_cholesky(among)
        whitened = inverse @ with_targets
        variance = np.maximum(self.variance - np.einsum("ij,ij->j", whitened, whitened), 1e-9)
        loss = float(self.weights @ variance**self._power)
        if not slope:
            return loss, np.empty((0, 2))

        # Back through the same steps, to the loss's derivative by every kernel entry. A slope needs few digits.
        gains = (inverse.T @ whitened).astype(np.float32)
        by_targets = gains * (-2 * self.marginal_weights(variance)).astype(np.float32)
        by_among = -by_targets @ gains.T
        known, factor = self._roughly
        by_sites = -(by_targets @ known.T + by_among @ explained.astype(np.float32)) @ factor
        pulls = self._pull(lags, kernel) * np.hstack([by_sites, by_targets, by_among])
        gradient = planned[:, :2] * pulls.sum(axis=1, keepdims=True) - pulls @ others[:, :2]
        return loss, gradient @ self._kernel.whiten(np.eye(2)).T

    def _pull(self, lags: Floats, kernel: Floats) -> Floats:
        """The kernel's slope over the lag."""
        if self._kernel.family == "exponential":
            return -kernel / np.maximum(lags, _NUDGE)
        if self._kernel.family == "matern" and self._kernel.smoothness == 1.5:
            return -kernel / (1 + lags)
        return (self._kernel.at_lags(lags + _NUDGE) - kernel) / (_NUDGE * np.maximum(lags, _NUDGE))


def _inverse_cholesky(matrix: Floats) -> Floats:
    jitter = 1e-8
    while (factored := lapack.dpotrf(matrix, lower=1, clean=1))[1]:
        matrix, jitter = matrix + jitter * np.eye(len(matrix)), 100 * jitter
    return lapack.dtrtri(factored[0], lower=1, overwrite_c=1)[0]


def _draw(points: Floats, sizes: Floats, count: int) -> tuple[Indices, Floats]:
    """Systematic sampling along a space-filling curve, with chances in proportion to size. Returns them too."""
    if len(points) <= count:
        return np.arange(len(points)), np.ones(len(points))
    chances = sizes * count / sizes.sum()
    for _ in range(5):
        chances = np.minimum(chances * count / chances.sum(), 1)
    order = hilbert_order(points)
    chosen = order[np.diff(np.floor(np.r_[0.5, 0.5 + np.cumsum(chances[order])])) > 0]
    return chosen, chances[chosen]
