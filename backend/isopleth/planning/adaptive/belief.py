"""What the planner believes about the field, and from that, what variance costs at each place."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from isopleth.estimation import FieldModel, Variogram, layout
from isopleth.estimation.likelihood import Likelihood
from isopleth.estimation.model import log_shift
from isopleth.estimation.selection import FEWEST_TO_FIT, stand_in_variogram
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.planning.strategy import Situation
from isopleth.space import Floats

Goal: TypeAlias = Literal["map", "hotspots", "threshold"]

_MOST_SITES, _FITTING_SITES = 450, 160
# Every place keeps this share of the mean cost, since the model may be wrong about where nothing is.
_FLOORS = {"map": 0.0, "hotspots": 0.03, "threshold": 0.03}
_ROUGHNESS_PRIOR = 1.0  # readings' worth of belief that a place is as rough as the average
_ROUGHNESS_WIDTH = 0.7  # in swath spacings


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


def blank_belief(situation: Situation, points: Floats, spacing: float) -> Belief:
    """For even coverage, when the readings say nothing yet."""
    variogram = Variogram(family="matern", partial_sill=1, range=spacing, nugget=0.01)
    noise, sites = 0.0, situation.readings.positions
    if situation.model_is_fixed:
        variogram, noise = situation.model.variogram, situation.reading_noise
    sites = sites[layout.spread(sites, _MOST_SITES)]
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
    model = situation.model if situation.model_is_fixed else _scale_for(readings.values, goal)
    sites = Sites.of(readings, model.model_copy(update={"treatment": "PBMU"}))
    if len(sites) < FEWEST_TO_FIT or np.ptp(sites.values) == 0:
        return blank_belief(situation, points, spacing)
    sites = sites.take(layout.spread(sites.positions, _MOST_SITES))
    variogram = model.variogram if situation.model_is_fixed else _fit(sites, spacing)

    solver = Solver(variogram, sites)
    mean, variance = solver.predict(points, iv=False)
    variance = np.maximum(variance - variogram.nugget, 1e-6 * variogram.sill)
    roughness = np.ones(len(points)) if situation.model_is_fixed else _roughness(solver, points, spacing)
    # A smooth model overshoots where it extrapolates.
    mean = np.clip(mean, sites.values.min(), sites.values.max() + 0.1 * np.ptp(sites.values))
    local, power = roughness * variance, 1.0
    if goal == "threshold" and threshold is not None and model.admits(np.array(threshold)):
        # A place is misclassified about as often as the density at the limit times the error there.
        gap = (mean - model.to_model_scale(np.array(threshold))) / np.sqrt(local)
        weights, power = (1 + gap**2 / 5) ** -3 / np.sqrt(variance), 0.5
    elif model.transform == "log":
        weights = roughness * np.exp(2 * (mean - mean.max()) + np.minimum(local, 1.0))
    else:
        weights = roughness
    weights = weights / weights.mean() + _FLOORS[goal]
    noise = float(np.median(sites.noise))
    return Belief(variogram, noise, sites.positions, points, weights, variance, power)


def _scale_for(values: Floats, goal: Goal) -> FieldModel:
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


def _fit(sites: Sites, spacing: float) -> Variogram:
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


def _roughness(solver: Solver, points: Floats, spacing: float) -> Floats:
    """How the variance near each point compares with the model's, which is the same everywhere.

    Each site is predicted without its close neighbours, and the standardised errors are averaged locally.
    """
    positions = solver.sites.positions
    precision, weights = solver.precision(mean_is_known=False), solver.inverse_factor.T @ solver.residuals
    squares, errors = layout.blocks(positions, spacing / 2), np.empty(len(positions))
    for square in range(squares.max() + 1):
        group = np.flatnonzero(squares == square)
        covariance = (
            np.linalg.pinv(precision[np.ix_(group, group)], hermitian=True)
            if len(group) > 1
            else 1 / precision[group, group][:, None]
        )
        errors[group] = (covariance @ weights[group]) ** 2 / np.maximum(np.diag(covariance), 1e-300)
    shares = 1 / np.bincount(squares)[squares]
    errors /= float(np.average(errors, weights=shares)) or 1
    closeness = (
        np.exp(
            -np.minimum(cdist(points, positions, "sqeuclidean") / (2 * (_ROUGHNESS_WIDTH * spacing) ** 2), 50)
        )
        * shares
    )
    return (closeness @ np.minimum(errors, 20) + _ROUGHNESS_PRIOR) / (
        closeness.sum(axis=1) + _ROUGHNESS_PRIOR
    )


def swath_spacing(area: float, total_range: float) -> float:
    return min(area / max(total_range, 1e-9), math.sqrt(area) / 2)
