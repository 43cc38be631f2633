"""What a model says about the field at some points."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from isopleth.errors import IsoplethError
from isopleth.estimation.model import FieldModel
from isopleth.estimation.solver import Moments
from isopleth.space import Floats


class Prediction:
    """One value per point in each array. All but the `latent_` ones are in the readings' own units."""

    def __init__(self, model: FieldModel, moments: Moments) -> None:
        self.model = model
        self.latent_mean: Floats = moments[0]
        self.latent_variance: Floats = moments[1]
        self._dispersion = moments[2:]

    @cached_property
    def mean(self) -> Floats:
        """The expected value; for a log model, exp(mean + variance / 2)."""
        if self.model.transform == "none":
            return self.latent_mean
        return self.model.from_model_scale(self.latent_mean + self.latent_variance / 2)

    @cached_property
    def field_variance(self) -> Floats:
        """Uncertainty about the field itself."""
        if self.model.transform == "none":
            return self.latent_variance
        return np.expm1(np.minimum(self.latent_variance, 40)) * (self.mean + self.model.shift) ** 2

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

    def interval(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """Bounds that hold a new reading with probability `level`. Under a log model they are lopsided."""
        noise = self.model.noise_on_model_scale(self.model.reading_variance, self.latent_mean)
        width = ndtri(0.5 + level / 2) * np.sqrt(self.latent_variance + noise)
        back = self.model.from_model_scale
        return back(self.latent_mean - width), back(self.latent_mean + width)

    def exceedance(self, limit: float) -> Floats:
        """The probability that the field is above `limit`."""
        if self.model.transform == "log" and limit + self.model.shift <= 0:
            return np.ones_like(self.latent_mean)
        excess = self.latent_mean - self.model.to_model_scale(np.array(float(limit)))
        deviation = np.sqrt(self.latent_variance)
        certain = deviation == 0
        return np.where(certain, excess > 0, ndtr(excess / np.where(certain, 1, deviation)))
