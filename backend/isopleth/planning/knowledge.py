"""From samples to the readings and the model that a strategy plans with. Live and rehearsed missions share this."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from isopleth.estimation import ModelChoice, ModelSettings, Readings, Surroundings, choose_model
from isopleth.space import Floats, Indices, Site

_REFIT_GROWTH = 1.2
_REGION_POINTS = 500


class Instrument(NamedTuple):
    """What a robot states of its readings of one variable. NaN leaves it to be estimated."""

    variance: float = math.nan
    position_error: float = 0.0  # metres
    offset: float = math.nan


def readings_from(
    positions: Floats,
    values: Floats,
    times: Floats,
    sensors: Indices,
    instruments: Mapping[int, Instrument],
    surroundings: Surroundings,
    particles: Mapping[int, Floats] | None = None,
    depths: Floats | float = math.nan,
) -> Readings:
    """`instruments` are by sensor. Of any other, such as an imported file, nothing is known."""
    stated = np.tile(Instrument(), (len(sensors), 1))
    for sensor, instrument in instruments.items():
        stated[sensors == sensor] = instrument
    variances, errors, offsets = stated.T
    return Readings(
        positions,
        values,
        sensor=sensors,
        sensor_variance=variances,
        position_error=errors,
        times=times,
        offset=offsets,
        surroundings=surroundings,
        particles=particles,
        depths=depths,
    )


def fit_model(site: Site, readings: Readings, settings: ModelSettings) -> ModelChoice:
    """For a map of the whole site."""
    return choose_model(readings, settings, region=site.grid.centres(site.lattice(_REGION_POINTS)))


def has_outgrown(fitted_to: int, count: int) -> bool:
    """Whether a model of so many readings is due another fit, in a survey under way that now has `count`."""
    return count > _REFIT_GROWTH * fitted_to
