"""The empirical variogram, and a model fitted to it by weighted least squares."""

import math

import numpy as np
from pydantic import BaseModel
from scipy import optimize

from isopleth.errors import IsoplethError
from isopleth.estimation import layout
from isopleth.estimation.readings import Readings
from isopleth.estimation.variogram import Family, Variogram

_MOST_READINGS = 3_000


class EmpiricalVariogram(BaseModel):
    """For each occupied distance class: mean distance in metres, semivariance, and number of pairs."""

    lags: list[float]
    semivariances: list[float]
    pairs: list[int]
    bearing: float | None = None


def empirical_variogram(
    readings: Readings,
    *,
    bins: int = 15,
    cutoff: float | None = None,
    bearing: float | None = None,
    tolerance: float = 22.5,
) -> EmpiricalVariogram:
    """Matheron's estimator, in classes [a, b) up to `cutoff` (default: a third of the extent).

    With a `bearing` (degrees clockwise from north) only pairs within `tolerance` degrees of it count.
    Of more than 3,000 readings, that many are used, taken evenly through the record.

    >>> empirical_variogram(Readings([[0, 0], [1, 0], [2, 0]], [0, 2, 2]), bins=3, cutoff=3).semivariances
    [1.0, 2.0]
    """
    readings.require_some()
    some = layout.scatter(len(readings), _MOST_READINGS)
    positions, values = readings.positions[some], readings.values[some]
    cutoff = cutoff or layout.extent(positions) / 3 or 1.0
    totals = np.zeros((3, bins))
    for start in range(0, len(values), 256):
        rows = slice(start, start + 256)
        east, north = np.moveaxis(positions[rows, None] - positions[start:], -1, 0)
        distance = np.sqrt(east**2 + north**2)
        wanted = np.triu((distance > 0) & (distance < cutoff), 1)
        if bearing is not None:
            along = east * math.sin(math.radians(bearing)) + north * math.cos(math.radians(bearing))
            wanted &= np.abs(along) >= distance * (math.cos(math.radians(tolerance)) - 1e-12)
        lags, differences = distance[wanted], (values[rows, None] - values[start:])[wanted]
        classes = np.minimum(lags / (cutoff / bins), bins - 1).astype(np.intp)
        totals += [np.bincount(classes, weights, bins) for weights in (None, lags, differences**2 / 2)]
    pairs, lags, squares = totals[:, totals[0] > 0]
    return EmpiricalVariogram(
        lags=(lags / pairs).tolist(),
        semivariances=(squares / pairs).tolist(),
        pairs=pairs.astype(int).tolist(),
        bearing=bearing,
    )


def fit_variogram(empirical: EmpiricalVariogram, family: Family, *, sensor_variance: float = 0) -> Variogram:
    """The isotropic model closest to the classes, weighted by pairs / distance^2 as gstat does.

    `sensor_variance` lifts every class alike, and is kept out of the nugget.
    """
    lags = np.array(empirical.lags)
    observed = np.array(empirical.semivariances) - sensor_variance
    if len(lags) < 3 or observed.max() <= 0:
        raise IsoplethError(
            "Fitting a variogram takes three distance classes, and variation beyond the noise."
        )
    weights = np.sqrt(empirical.pairs) / lags

    def solve(log_range: float) -> tuple[Variogram, float]:
        shape = Variogram(family=family, partial_sill=1, range=math.exp(log_range))
        design = np.column_stack([shape.semivariance(lags), np.ones_like(lags)])
        (partial_sill, nugget), misfit = optimize.nnls(design * weights[:, None], observed * weights)
        return shape.replace(partial_sill=partial_sill, nugget=nugget), misfit

    # The sills are linear given the range, so only the range is searched: coarsely, then closely.
    ladder = np.linspace(math.log(lags[0] / 3), math.log(lags[-1] * 3), 40)
    best = int(np.argmin([solve(step)[1] for step in ladder]))
    bounds = ladder[max(best - 1, 0)], ladder[min(best + 1, len(ladder) - 1)]
    closest = optimize.minimize_scalar(lambda step: solve(step)[1], bounds=bounds, options={"xatol": 1e-8})
    variogram = solve(closest.x)[0]
    return variogram if variogram.sill > 0 else variogram.replace(nugget=observed.max())
