"""Figures about a whole map, and readings that do not fit it."""

import numpy as np
from pydantic import BaseModel, Field
from scipy.spatial import KDTree

from isopleth.estimation import layout
from isopleth.estimation.model import FieldModel
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.process import Posterior
from isopleth.estimation.readings import Readings
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver, cholesky
from isopleth.space import Floats, Indices

_POINTS, _DRAWS = 400, 400
ENOUGH_SUPPORT = 0.9  # the share of the area from which whole-area figures are shown
# Errors on real fields share a sign over more ground than a fitted variogram says. On seeds 0 to 5 of
# benchmarks/accuracy.py, this factor on the width took the average's interval from holding 87% of the time to 92%.
_WIDER_IF_FITTED = 1.25
_NEIGHBOURS, _SUSPECT_SPREADS = 8, 8.0


class Estimate(BaseModel):
    """A value and its 90% interval."""

    value: float
    lower: float
    upper: float

    def times(self, factor: float) -> "Estimate":
        return Estimate(value=factor * self.value, lower=factor * self.lower, upper=factor * self.upper)


class MapSummary(BaseModel):
    """Figures for the whole area. Until they are `known` they rest on ground that no sample speaks for."""

    known: bool = Field(
        default=True, description="Whether the samples support enough of the area to show them."
    )
    supported: float | None = Field(
        default=None, description="The share of the area that the samples support."
    )
    mean: Estimate = Field(description="The field's average over the area.")
    total: Estimate | None = Field(default=None, description="Its integral: the unit times square metres.")
    limit: float | None = None
    area_above: Estimate | None = Field(
        default=None, description="Square metres in which it exceeds the limit."
    )


def summarise(
    readings: Readings,
    prediction: Prediction,
    points: Floats,
    area: float,
    limit: float | None,
    rng: np.random.Generator,
) -> MapSummary:
    """Values come from the whole map. Intervals come from fields drawn at up to 400 of its points.

    `points` are those of the prediction, spread evenly over `area` square metres.
    """
    model, some = prediction.model, layout.spread(points, _POINTS)
    correlation = _correlation(model, readings, points[some])
    noise = rng.standard_normal((_DRAWS, len(some))) @ cholesky(correlation, 1.0)[0].T
    deviation = np.sqrt(prediction.latent_variance[some])
    fields = prediction.to_values(prediction.latent_mean[some] + noise * deviation, some)
    widening = _WIDER_IF_FITTED if model.degrees_of_freedom else 1

    def estimate(value: float, draws: Floats, least: float, most: float) -> Estimate:
        lower, upper = np.clip(
            value + widening * np.quantile(draws - draws.mean(), [0.05, 0.95]), least, most
        )
        return Estimate(value=value, lower=lower, upper=upper)

    mean = estimate(float(prediction.mean.mean()), fields.mean(axis=1), *model.bounds)
    share = float(prediction.supported.mean())
    summary = MapSummary(
        known=share >= ENOUGH_SUPPORT, supported=share, mean=mean, total=mean.times(area), limit=limit
    )
    if limit is not None:
        above = area * float(prediction.exceedance(limit).mean())
        summary.area_above = estimate(above, area * (fields > limit).mean(axis=1), 0, area)
    return summary


def _correlation(model: FieldModel, readings: Readings, points: Floats) -> Floats:
    sites = Sites.of(readings, model.model_copy(update={"treatment": "PB" + model.treatment[2:]}))
    solver = Solver(model.variogram, sites.take(layout.spread(sites.positions, 600)), model.mean)
    covariance = Posterior(solver, points).matrix() + 1e-7 * model.variogram.sill * np.eye(len(points))
    deviation = np.sqrt(np.abs(np.diag(covariance)))
    return covariance / np.outer(deviation, deviation)


def find_suspects(readings: Readings, model: FieldModel, most: int = 100) -> tuple[Indices, Floats]:
    """Rows that differ grossly from their neighbours, worst first, with the neighbours' median.

    The yardsticks are medians, since the outliers themselves inflate a fitted variogram. A steep slope is not
    suspect: there the neighbours differ among themselves as well.
    """
    if len(readings) < 3 * _NEIGHBOURS:
        return np.empty(0, dtype=np.intp), np.empty(0)
    values = model.to_model_scale(readings.values)
    tree = KDTree(readings.positions, balanced_tree=False)
    typical, spread = np.empty((2, len(values)))
    for start in range(0, len(values), 100_000):
        rows = slice(start, start + 100_000)
        around = values[tree.query(readings.positions[rows], _NEIGHBOURS + 1)[1]]
        low, typical[rows], high = np.quantile(around, [0.125, 0.5, 0.875], axis=1)
        spread[rows] = (high - low) / 2
    floor = max(float(np.median(spread)), 0.1 * float(np.subtract(*np.quantile(values, [0.99, 0.01]))) / 2)
    surprise = np.abs(values - typical) / np.maximum(spread, floor or 1e-9 * np.abs(values).max() or 1)
    worst = np.argsort(-surprise)[:most]
    worst = worst[surprise[worst] > _SUSPECT_SPREADS]
    return worst, model.from_model_scale(typical[worst])
