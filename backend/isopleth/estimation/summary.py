"""Figures about a whole map, or a part of it."""

import math
from collections.abc import Callable

import numpy as np
from pydantic import BaseModel, Field
from scipy.spatial import KDTree

from isopleth.estimation import layout
from isopleth.estimation.estimates import Estimate
from isopleth.estimation.model import FieldModel
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.process import Posterior
from isopleth.estimation.readings import Readings
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver, cholesky
from isopleth.space import Floats
from isopleth.space.contours import levels_between, round_step

_POINTS, _DRAWS = 400, 400
ENOUGH_SUPPORT = 0.9  # the share of the area from which whole-area figures are shown
# Errors on real fields share a sign over more ground than a fitted variogram says. On seeds 0 to 5 of
# benchmarks/accuracy.py, this factor on the width took the average's interval from holding 87% of the time to 92%.
_WIDER_IF_FITTED = 1.25
# How much of the worst that beaches could do is allowed for. On Clear Lake (seeds 0 to 7 of benchmarks/volumes.py) and
# the San Juan Islands, maps were too deep by 0.2 to 0.3 of it on average.
_BEACHES, _MOST_SOUNDINGS = 0.3, 50_000
_LEVELS = 8  # roughly, in the table of a lake's areas and volumes


class Level(BaseModel):
    """The water deeper than `depth`: its square metres, and those times the unit of depth."""

    depth: float
    area: Estimate
    volume: Estimate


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
    area_below: Estimate | None = Field(default=None, description="The rest.")
    levels: list[Level] = Field(default_factory=list, description="For a depth, from the surface down.")


def summarise(
    readings: Readings,
    prediction: Prediction,
    points: Floats,
    area: float,
    limit: float | None,
    rng: np.random.Generator,
    *,
    is_depth: bool = False,
) -> MapSummary:
    """Values come from the whole map. Intervals come from fields drawn at up to 400 of its points.

    `points` are those of the prediction, spread evenly over `area` square metres. A depth also gets its `levels`,
    and its intervals allow for a beach where no boat went.
    """
    model, some = prediction.model, layout.spread(points, _POINTS)
    correlation = (
        prediction.correlation(some)
        if prediction.correlation
        else _correlation(model, readings, points[some])
    )
    noise = rng.standard_normal((_DRAWS, len(some))) @ cholesky(correlation, 1.0)[0].T
    deviation = np.sqrt(prediction.latent_variance[some])
    fields = prediction.to_values(prediction.latent_mean[some] + noise * deviation, some)
    widening = _WIDER_IF_FITTED if model.degrees_of_freedom else 1

    cell_error = _cell_error(points)

    beach = prediction.mean * _beach(readings, points) if is_depth else prediction.mean

    def estimate(
        mapped: Floats, draws: Floats, least: float, most: float, lost: float, shift: float = 0
    ) -> Estimate:
        """Of the average of what is `mapped` at the points. A beach would move it by `lost`."""
        spread = np.hypot(widening * np.quantile(draws - draws.mean(), [0.05, 0.95]), cell_error(mapped))
        below, above = np.hypot(spread, _BEACHES * np.array([min(lost, 0), max(lost, 0)]))
        value, lower, upper = np.clip(mapped.mean() + shift + np.array([0, -below, above]), least, most)
        return Estimate(value=value, lower=lower, upper=upper)

    def level_at(depth: float, down: float) -> Level:
        # The map is smoother than the bed. The draws tell by how much that moves a figure.
        def average(function: Callable[[Floats], Floats], most: float) -> Estimate:
            mapped, draws = (
                function(down * prediction.mean - depth),
                function(down * fields - depth).mean(axis=1),
            )
            lost = function(down * beach - depth).mean() - mapped.mean()
            return estimate(mapped, draws, 0, most, lost, draws.mean() - mapped[some].mean()).times(area)

        volume = average(lambda below: np.maximum(below, 0), math.inf)
        return Level(depth=depth, area=average(lambda below: (below > 0).astype(float), 1), volume=volume)

    mean = estimate(
        prediction.mean, fields.mean(axis=1), *model.bounds, beach.mean() - prediction.mean.mean()
    )
    share = float(prediction.supported.mean())
    summary = MapSummary(
        known=share >= ENOUGH_SUPPORT, supported=share, mean=mean, total=mean.times(area), limit=limit
    )
    if limit is not None:
        lost = (beach > limit).mean() - (prediction.mean > limit).mean()
        above = estimate(prediction.exceedance(limit), (fields > limit).mean(axis=1), 0, 1, lost)
        summary.area_above = above.times(area)
        summary.area_below = Estimate(
            value=1 - above.value, lower=1 - above.upper, upper=1 - above.lower
        ).times(area)
    if is_depth:
        down = -1 if mean.value < 0 else 1
        deepest = float((down * prediction.mean).max())
        summary.levels = [
            level_at(each, down) for each in levels_between(0, deepest, round_step(0, deepest, _LEVELS))
        ]
    return summary


def _beach(readings: Readings, points: Floats) -> Floats:
    """The share of its mapped depth that each point has, if the bed rises to the shore from half way to a sounding.

    Tracks meet the shore at headlands, which are steep, and miss the coves. So a map errs the same way all round.
    """
    if readings.surroundings.area is None:
        return np.ones(len(points))
    ashore = readings.surroundings.shoreline.distance(points)
    soundings = KDTree(
        readings.positions[layout.scatter(len(readings), _MOST_SOUNDINGS)], balanced_tree=False
    )
    return np.minimum(2 * ashore / (ashore + soundings.query(points)[0] + 1e-9), 1)


def _cell_error(points: Floats) -> Callable[[Floats], float]:
    """How far an average over cells may be from the one over the ground, at 90%.

    Every third row and column gives nine coarser grids. At a shore or a limit, the error goes with the cells' size to
    the power 1.5.
    """
    column, row = (np.unique(axis, return_inverse=True)[1] % 3 for axis in points.T)
    _, grid, counts = np.unique(3 * row + column, return_inverse=True, return_counts=True)
    return lambda mapped: 1.645 * float(np.std(np.bincount(grid, mapped) / counts)) / 3**1.5


def _correlation(model: FieldModel, readings: Readings, points: Floats) -> Floats:
    sites = Sites.of(readings, model.model_copy(update={"treatment": "PB" + model.treatment[2:]}))
    solver = Solver(model.variogram, sites.take(layout.spread(sites.positions, 600)), model.mean)
    covariance = Posterior(solver, points).matrix() + 1e-7 * model.variogram.sill * np.eye(len(points))
    deviation = np.sqrt(np.abs(np.diag(covariance)))
    return covariance / np.outer(deviation, deviation)
