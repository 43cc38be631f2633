"""What a model says about the field at some points."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from isopleth.errors import IsoplethError
from isopleth.estimation.model import FieldModel
from isopleth.estimation.solver import Moments
from isopleth.estimation.trend import Trend
from isopleth.space import Floats, Indices, Mask


class Prediction:
    """One value per point in each array. All but the `latent_` ones are in the readings' own units.

    `variance_factor` is what local roughness, and doubt about the variogram, did to the classical variance.
    """

    def __init__(
        self,
        model: FieldModel,
        moments: Moments,
        trend: Trend | None = None,
        variance_factor: Floats | float = 1.0,
        support: Callable[[], Mask] | None = None,
        correlation: Callable[[Indices], Floats] | None = None,
    ) -> None:
        """`correlation` gives that of the errors at some of the points, where a flat model would not."""
        self.model, self.correlation = model, correlation
        self.variance_factor: Floats = np.broadcast_to(variance_factor, moments[1].shape)
        self._trend = trend or Trend.flat(moments.shape[1])
        self.latent_mean: Floats = moments[0] + self._trend.level
        self.latent_variance: Floats = moments[1] * variance_factor
        self._classical_variance = moments[1]
        self._dispersion = moments[2:]
        self._support = support

    @cached_property
    def supported(self) -> Mask:
        """Where the samples speak for the map. Elsewhere neither the mean nor its interval has been tested."""
        return self._support() if self._support else np.ones(len(self.latent_mean), dtype=bool)

    def take(self, points: Indices) -> "Prediction":
        """At some of the points."""
        trend = self._trend.take(points)
        moments = np.vstack(
            [
                self.latent_mean[points] - trend.level,
                self._classical_variance[points],
                self._dispersion[:, points],
            ]
        )
        whole = self.correlation
        correlation = (lambda some: whole(points[some])) if whole else None
        return Prediction(
            self.model,
            moments,
            trend,
            self.variance_factor[points],
            lambda: self.supported[points],
            correlation,
        )

    def to_values(self, latent: Floats, points: Indices | None = None) -> Floats:
        """From the model's scale to the readings', within the bounds. The last axis is the points, or these."""
        trend = self._trend if points is None else self._trend.take(points)
        return np.clip(trend.towards_shore(self.model.from_model_scale(latent)), *self.model.bounds)

    @cached_property
    def mean(self) -> Floats:
        """The estimate; for a log model, exp(mean + variance / 2).

        That variance is the classical one. The local one is too unsteady for an exponent: on a real
        chlorophyll field it raised the error by a fifth.
        """
        return self.to_values(self._latent_estimate)

    @property
    def _latent_estimate(self) -> Floats:
        if self.model.transform == "none":
            return self.latent_mean
        return self.latent_mean + self._classical_variance / 2

    @cached_property
    def field_variance(self) -> Floats:
        """Uncertainty about the field itself."""
        variance = self.latent_variance
        if self.model.transform == "log":
            variance = np.expm1(np.minimum(variance, 40)) * np.exp(2 * np.minimum(self._latent_estimate, 80))
        return variance * self._trend.gain**2

    @property
    def kv(self) -> Floats:
        """Kriging variance: the uncertainty about a new reading, so it includes the sensor's variance."""
        return self.field_variance + self.model.reading_variance

    @property
    def iv(self) -> Floats:
        """Interpolation variance: the weighted scatter of the readings about the estimate."""
        if not len(self._dispersion):
            raise IsoplethError("The interpolation variance was not computed. Predict with iv=True.")
        local_mean, local_variance = self._dispersion
        return local_variance + (local_mean - self.mean) ** 2

    def interval(self, level: float = 0.9, *, of_field: bool = False) -> tuple[Floats, Floats]:
        """Bounds that hold a new reading, or the field itself, with probability `level`.

        Under a log model they are lopsided.
        """
        noise = (not of_field) * self.model.reading_variance / self._trend.for_readings().gain ** 2
        noise = self.model.noise_on_model_scale(noise, self.latent_mean)
        width = ndtri(0.5 + level / 2) * np.sqrt(self.latent_variance + noise)
        return self.to_values(self.latent_mean - width), self.to_values(self.latent_mean + width)

    def exceedance(self, limit: float) -> Floats:
        """The probability that the field is above `limit`."""
        model, (lowest, highest) = self.model, self.model.bounds
        if not lowest <= limit < highest:
            return np.full_like(self.latent_mean, limit < lowest)
        limits = self._trend.in_open_water(np.full_like(self.latent_mean, limit))
        is_too_low = (limits + model.shift <= 0) & (model.transform == "log")
        excess = self.latent_mean - model.to_model_scale(np.where(is_too_low, 1 - model.shift, limits))
        deviation = np.sqrt(self.latent_variance)
        certain = (deviation == 0) | (self._trend.gain == 0)
        chance = np.where(certain, self.mean > limit, ndtr(excess / np.where(certain, 1, deviation)))
        return np.where(is_too_low, 1, chance)
