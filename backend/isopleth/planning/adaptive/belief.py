"""What the planner believes about the field, and from that, what variance costs at each place."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree
from scipy.special import stdtr

from isopleth.estimation import FieldModel, ModelSettings, Readings, Variogram, layout
from isopleth.estimation.drifts import learn_drifts
from isopleth.estimation.likelihood import Likelihood
from isopleth.estimation.model import log_shift
from isopleth.estimation.roughness import Roughness
from isopleth.estimation.selection import FEWEST_TO_FIT, stand_in_variogram
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.estimation.trend import Trend
from isopleth.planning.strategy import Situation
from isopleth.space import Floats

Goal: TypeAlias = Literal["map", "hotspots", "threshold", "monitor"]

MOST_SITES, _FITTING_SITES = 220, 130
# Every place keeps this share of the mean cost, since the model may be wrong about where nothing is.
_FLOORS = {"map": 0.0, "hotspots": 0.03, "threshold": 0.03, "monitor": 0.25}
# A whole path is staked on the roughness seen so far. Taken in full, it left 7% more error on the volcano than this.
_TRUST_IN_ROUGHNESS = 0.6
HOT_SHARE = 0.05  # of the area: what counts as its hotspots


@dataclass(frozen=True)
class Belief:
    """The expected loss is sum(weights * variance ** power) over `points`, with the variance on the model's scale."""

    variogram: Variogram
    noise: float
    sites: Floats  # where samples already are
    points: Floats
    weights: Floats
    variance: Floats  # as it is now
    power: float = 1.0
    staleness: Floats = field(
        default_factory=lambda: np.empty(0)
    )  # for the first sites: more noise, in sills


def blank_belief(situation: Situation, points: Floats, spacing: float) -> Belief:
    """For even coverage, when the readings say nothing yet."""
    variogram = Variogram(family="matern", partial_sill=1, range=spacing, nugget=0.01)
    noise, sites = 0.0, situation.readings.positions
    if situation.model_is_fixed:
        variogram, noise = situation.model.variogram, situation.reading_noise
    sites = sites[layout.spread(sites, MOST_SITES)]
    variance = np.full(len(points), variogram.sill)
    if len(sites):
        variance = variogram.semivariance(KDTree(sites).query(points)[0])
    return Belief(variogram, noise, sites, points, np.ones(len(points)), variance)


def form_belief(
    situation: Situation, points: Floats, spacing: float, goal: Goal, threshold: float | None
) -> Belief:
    """`spacing` is the distance between swaths that the fleet's whole range would buy."""
    readings = situation.readings
    if len(readings) < FEWEST_TO_FIT or np.ptp(readings.values) == 0:
        return blank_belief(situation, points, spacing)
    model = _model_for(situation, goal)
    sites = Sites.of(readings, model)
    if len(sites) < FEWEST_TO_FIT or np.ptp(sites.values) == 0:
        return blank_belief(situation, points, spacing)
    if not situation.model_is_fixed:
        model, sites = _fitted(model, sites, readings, spacing)
    roughness: Floats = np.ones(len(points))
    if model.local_variance:
        roughness = Roughness(model, sites, readings.surroundings).at(points)
    sites, variogram = sites.take(layout.spread(sites.positions, MOST_SITES)), model.variogram

    mean, variance = Solver(variogram, sites).predict(points, iv=False)
    variance = np.maximum(variance - variogram.nugget, 1e-6 * variogram.sill)
    # A smooth model overshoots where it extrapolates.
    mean = np.clip(mean, sites.values.min(), sites.values.max() + 0.1 * np.ptp(sites.values))
    mean += Trend.at(points, readings.surroundings, model.drifts, None).level
    weights, power = stakes(model, mean, variance, roughness, goal, threshold)
    noise = float(np.median(sites.noise))
    return Belief(variogram, noise, sites.positions, points, weights, variance, power)


def stakes(
    model: FieldModel, mean: Floats, variance: Floats, roughness: Floats, goal: Goal, threshold: float | None
) -> tuple[Floats, float]:
    """What variance costs at each point, and the power to which it does."""
    local, weights, power = roughness * variance, roughness**_TRUST_IN_ROUGHNESS, 1.0
    if goal == "threshold" and threshold is not None and model.admits(np.array(threshold)):
        # A place is misclassified about as often as the density at the limit times the error there.
        gap = (mean - model.to_model_scale(np.array(threshold))) / np.sqrt(local)
        weights, power = (1 + gap**2 / 5) ** -3 / np.sqrt(variance), 0.5
    elif model.transform == "log":
        weights = weights * np.exp(2 * (mean - mean.max()) + np.minimum(local, 1.0))
    if goal == "hotspots":
        weights = weights * _chance_of_being_hot(mean, np.sqrt(local))
    return weights / weights.mean() + _FLOORS[goal], power


def _chance_of_being_hot(mean: Floats, deviation: Floats) -> Floats:
    """With heavy tails, since a peak is just what a model does not expect."""

    def chance(level: float) -> Floats:
        return stdtr(4, (mean - level) / deviation)

    low, high = (mean - 10 * deviation).min(), (mean + 10 * deviation).max()
    return chance(
        brentq(lambda level: chance(level).mean() - HOT_SHARE, low, high, xtol=1e-3 * deviation.mean())
    )


def _model_for(situation: Situation, goal: Goal) -> FieldModel:
    """The user's model, or a scale to fit on. Either way the sensors are corrected as they are for the map."""
    model = situation.model
    if not situation.model_is_fixed:
        model = scale_for(situation.readings.values, goal).replace(lag=model.lag, offsets=model.offsets)
    # The loss knows only straight distances in open water.
    return model.replace(treatment="PBMU", barrier=0, shore=None)


def _fitted(model: FieldModel, sites: Sites, readings: Readings, spacing: float) -> tuple[FieldModel, Sites]:
    """With a variogram, and with the covariate and local variance where the readings support them."""
    model = model.replace(variogram=quick_fit(sites, spacing))
    if readings.surroundings.covariate:
        model = learn_drifts(readings, model, ModelSettings(shore_drift="off"))
    if model.drifts:
        sites = Sites.of(readings, model)
        model = model.replace(variogram=quick_fit(sites, spacing))
    return model.replace(local_variance=Roughness(model, sites, readings.surroundings).is_evident), sites


def scale_for(values: Floats, goal: Goal) -> FieldModel:
    centred = values - values.mean()
    skewness = np.mean((centred / centred.std()) ** 3)
    is_log = goal == "hotspots" or (skewness > 1.5 and values.min() >= 0)
    # A little more than the least shift keeps readings near 0 from dominating the logarithms' variogram.
    shift = (
        max(log_shift(values), 0.1 * float(np.mean(values - min(values.min(), 0))) - min(values.min(), 0))
        if is_log
        else 0.0
    )
    scaled = np.log(values + shift) if is_log else values
    return FieldModel(
        variogram=stand_in_variogram(scaled, 1), transform="log" if is_log else "none", shift=shift
    )


def quick_fit(sites: Sites, spacing: float) -> Variogram:
    """A quick fit at the scale that planning is about: the gaps between tracks, not the steps along one."""
    some = sites.take(layout.spread(sites.positions, _FITTING_SITES))
    likelihood = Likelihood(some if np.ptp(some.values) else sites, restricted=True)
    variogram = max(
        (likelihood.maximise(family) for family in ("exponential", "matern")), key=lambda fit: fit[1]
    )[0]
    # With no correlation to go by, any path would be as good as any other. Even coverage is the safe one.
    stretch = max(1.0, 1.5 * spacing / variogram.practical_range)
    return variogram.replace(
        range=stretch * variogram.range,
        partial_sill=max(variogram.partial_sill, variogram.sill / 2),
        nugget=np.clip(variogram.nugget, 1e-4 * variogram.sill, variogram.sill / 2),
    )


def swath_spacing(area: float, total_range: float) -> float:
    return min(area / max(total_range, 1e-9), math.sqrt(area) / 2)
