"""Joint statements about a Gaussian or log-Gaussian field (Low, Dolan and Khosla, 2009)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from isopleth.estimation.kriging import Kriging
from isopleth.estimation.model import FieldModel
from isopleth.estimation.solver import Solver, cholesky
from isopleth.estimation.variogram import Variogram
from isopleth.space import Floats, as_points

LOG_2_PI_E = math.log(2 * math.pi * math.e)


class GaussianProcess(Kriging):
    """Kriging from all samples at once, which also knows how points vary together.

    With `model.mean` set this is the usual Gaussian process, and with `model.transform="log"` the
    log-Gaussian one. Without a mean, the uncertainty of estimating it is included. Entropies are in nats.

    >>> from isopleth.estimation import Readings
    >>> process = GaussianProcess(Variogram(family="gaussian", partial_sill=1, range=10))
    >>> process = process.fit(Readings([[0, 0]], [3.0]))
    >>> process.entropy([[1, 0]]) < process.entropy([[50, 0]])
    True
    """

    def __init__(self, model: FieldModel | Variogram) -> None:
        super().__init__(Kriging(model).model.model_copy(update={"neighbours": "all"}))

    def covariance(self, points: ArrayLike) -> Floats:
        """The posterior covariance of the field at the points, on the model's scale."""
        deviation = np.sqrt(self.predict(points, iv=False).variance_factor)
        return Posterior(self._exact, as_points(points)).matrix() * np.outer(deviation, deviation)

    def entropy(self, points: ArrayLike) -> float:
        """The joint entropy of new readings at the points."""
        covariance, means = self._of_readings(as_points(points))
        # The entropy of exp(Z) is that of Z plus its mean.
        return gaussian_entropy(covariance) + (float(means.sum()) if self.model.transform == "log" else 0)

    def mutual_information(self, first: ArrayLike, second: ArrayLike) -> float:
        """How much readings at one set of points tell about readings at another."""
        split = len(as_points(first))
        joint = self._of_readings(np.vstack([as_points(first), as_points(second)]))[0]
        parts = gaussian_entropy(joint[:split, :split]) + gaussian_entropy(joint[split:, split:])
        return max(0.0, parts - gaussian_entropy(joint))

    def simulate(self, points: ArrayLike, rng: np.random.Generator, count: int = 1) -> Floats:
        """`count` rows, each a field at the points that is consistent with the readings."""
        prediction = self.predict(points, iv=False)
        means = prediction.latent_mean
        factor = cholesky(self.covariance(points), self.model.variogram.sill)[0]
        return prediction.to_values(means + rng.standard_normal((count, len(means))) @ factor.T)

    def log_likelihood(self) -> float:
        """Of the pooled readings on the model's scale, at the known or the likeliest mean."""
        solver = self._exact
        squares = float(solver.residuals @ solver.residuals)
        return -0.5 * (squares + solver.log_determinant + len(solver.sites) * math.log(2 * math.pi))

    @property
    def _exact(self) -> Solver:
        assert isinstance(self.solver, Solver)
        return self.solver

    def _of_readings(self, points: Floats) -> tuple[Floats, Floats]:
        means = self.predict(points, iv=False).latent_mean
        noise = self.model.noise_on_model_scale(self.model.reading_variance, means)
        return self.covariance(points) + np.diag(noise), means


class Posterior:
    """The covariance of the field over some points, as prior less a low-rank part that grows with each sample.

    Variances do not depend on what is read, so a planner can `observe` a point before any robot has been there.
    """

    def __init__(self, source: Solver | Variogram, points: Floats) -> None:
        self.points = points
        self._places = source.sites.place(points) if isinstance(source, Solver) else points
        self.variogram = source if isinstance(source, Variogram) else source.variogram
        self._explained: Floats = np.empty((0, len(points)))
        self._unknown_mean = np.zeros(len(points))
        if isinstance(source, Solver):
            self._explained = source.whiten(self._places).T
            if source.known_mean is None:
                self._unknown_mean = (1 - source.ones @ self._explained) / math.sqrt(source.mean_precision)
        self._planned = np.empty((0, len(points)))
        explained = np.einsum("ij,ij->j", self._explained, self._explained)
        self.variance: Floats = np.maximum(self.variogram.sill - explained + self._unknown_mean**2, 0)

    def matrix(self, rows: ArrayLike | slice = slice(None)) -> Floats:
        """Covariances of some of the points (rows) with all of them."""
        chosen = rows if isinstance(rows, slice) else np.ravel(rows)
        matrix = self.variogram.between(self._places[chosen], self._places)
        matrix += np.outer(self._unknown_mean[chosen], self._unknown_mean)
        for part in (self._explained, self._planned):
            matrix -= part[:, chosen].T @ part
        return matrix

    def observe(self, index: int, noise: float = 0) -> None:
        """Condition on a reading at one of the points."""
        total = max(self.variance[index] + noise, 1e-9 * self.variogram.sill)
        row = self.matrix([index]) / math.sqrt(total)
        self._planned = np.vstack([self._planned, row])
        self.variance = np.maximum(self.variance - row[0] ** 2, 0)


def gaussian_entropy(covariance: Floats) -> float:
    if not len(covariance):
        return 0.0
    factor = cholesky(covariance.copy(), max(float(np.diag(covariance).max()), 1e-300))[0]
    return 0.5 * len(covariance) * LOG_2_PI_E + float(np.log(np.diag(factor)).sum())
