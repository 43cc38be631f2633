"""Fits one candidate model at a time, and scores it on held-out samples."""

import math
from dataclasses import dataclass

import numpy as np

from isopleth.estimation import layout
from isopleth.estimation.empirical import empirical_variogram, fit_variogram
from isopleth.estimation.likelihood import Likelihood
from isopleth.estimation.model import FieldModel, ModelSettings
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.readings import Readings
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.estimation.stability import overshoot
from isopleth.estimation.validation import Folds, HeldOut
from isopleth.estimation.variogram import Family, Variogram
from isopleth.space import Floats

_MARGIN = 0.99  # a later, bolder candidate must score this much better to win


@dataclass(frozen=True)
class Trial:
    model: FieldModel
    sites: Sites
    held: HeldOut
    scale: float  # the factor on the variance that the held-out errors call for
    score: float
    log_likelihood: float
    is_wild: bool

    def beats(self, other: "Trial") -> bool:
        """Clearly better intervals, without giving up the accuracy of the mean."""
        if self.is_wild != other.is_wild:
            return other.is_wild
        return self.score < _MARGIN * other.score and self.held.rmse < 1.03 * other.held.rmse


class Trials:
    """Candidates meet the same folds. Those depend on where the readings are taken to lie, and so on the lag."""

    def __init__(self, settings: ModelSettings, ground: Floats, sites: Sites) -> None:
        self._settings = settings
        self._probes = layout.probes(ground, 300)
        self.folds = Folds(sites.positions)

    def run(self, model: FieldModel, sites: Sites, family: Family, *, anisotropic: bool) -> Trial:
        """`model` says how the sites were made. Its variogram is replaced with one fitted to them."""
        if self._settings.fit == "least-squares" and not anisotropic:
            empirical = empirical_variogram(Readings(sites.positions, sites.values))
            variogram = fit_variogram(empirical, family, sensor_variance=float(sites.noise.mean()))
            log_likelihood = math.nan
        else:
            likelihood = Likelihood(sites, restricted=self._settings.method == "kriging")
            variogram, log_likelihood = likelihood.maximise(family, anisotropic=anisotropic)
        model = self.with_variogram(model, variogram, sites)
        held = self.folds.hold_out(model, sites)
        scale = self._scale(held)
        is_wild = self._is_wild(rescaled(model, scale), sites)
        return Trial(model, sites, held, scale, held.score(scale), log_likelihood, is_wild)

    def with_variogram(self, model: FieldModel, variogram: Variogram, sites: Sites) -> FieldModel:
        mean = None
        if self._settings.method == "gp":
            mean = Solver(variogram, sites.take(layout.spread(sites.positions, 1000))).mean
        return model.replace(variogram=variogram, mean=mean)

    def _is_wild(self, model: FieldModel, sites: Sites) -> bool:
        solver = Solver(model.variogram, sites.take(layout.spread(sites.positions, 600)), model.mean)
        # It is the variogram that is on trial, so neither the trend nor a bound may add to its swings or hide them.
        unbounded = model.replace(lowest=None, highest=None, sign=0)
        estimates = Prediction(unbounded, solver.predict(self._probes, iv=False)).mean
        return overshoot(estimates, model.from_model_scale(sites.values)) > 0.5

    def _scale(self, held: HeldOut) -> float:
        """Trusted as far as the number of errors allows."""
        if not self._settings.calibrate:
            return 1.0
        count = len(held.sites)
        return float(np.clip(held.variance_scale, 0.7, 100) ** (count / (count + 10)))


def rescaled(model: FieldModel, scale: float) -> FieldModel:
    variogram = model.variogram
    scaled = variogram.replace(partial_sill=variogram.partial_sill * scale, nugget=variogram.nugget * scale)
    return model.replace(variogram=scaled)
