"""From readings to maps with honest error bars. Arrays in, arrays out; distances are metres.

>>> import numpy as np
>>> positions = np.random.default_rng(0).uniform(0, 100, (80, 2))
>>> readings = Readings(positions, np.sin(positions[:, 0] / 20))
>>> choice = choose_model(readings)
>>> round(float(Kriging(choice.model).fit(readings).predict([[31.4, 50]]).mean[0]), 1)
1.0
"""

from isopleth.estimation.choice import ModelChoice
from isopleth.estimation.empirical import EmpiricalVariogram, empirical_variogram, fit_variogram
from isopleth.estimation.incremental import KrigingMap
from isopleth.estimation.kriging import Kriging
from isopleth.estimation.model import FieldModel, ModelSettings
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.process import GaussianProcess
from isopleth.estimation.readings import Readings
from isopleth.estimation.selection import choose_model
from isopleth.estimation.summary import MapSummary, summarise
from isopleth.estimation.surroundings import Surroundings
from isopleth.estimation.variogram import Variogram

__all__ = [
    "EmpiricalVariogram",
    "FieldModel",
    "GaussianProcess",
    "Kriging",
    "KrigingMap",
    "MapSummary",
    "ModelChoice",
    "ModelSettings",
    "Prediction",
    "Readings",
    "Surroundings",
    "Variogram",
    "choose_model",
    "empirical_variogram",
    "fit_variogram",
    "summarise",
]
