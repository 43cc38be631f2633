"""The planner's beliefs about a field that is layered, or that must be kept up with."""

from dataclasses import replace

import numpy as np

from isopleth.estimation import Kriging, layout
from isopleth.estimation.selection import FEWEST_TO_FIT
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.planning.adaptive.belief import (
    MOST_SITES,
    Belief,
    Goal,
    blank_belief,
    quick_fit,
    scale_for,
    stakes,
)
from isopleth.planning.strategy import Situation
from isopleth.space import Floats

_LEVELS = 8
_MOST_REMEMBERED = 3000  # readings
_STALE_AFTER = 2.0  # batteries: the time range, until a model has one
_STALEST = 50.0


def column_belief(
    situation: Situation,
    points: Floats,
    spacing: float,
    goal: Goal,
    threshold: float | None,
    band: tuple[float, float],
) -> Belief:
    """A stop is worth what it is at all the depths of a band together."""
    readings, model = situation.readings, situation.model
    top, bottom = np.clip(band, np.nanmin(readings.depths), np.nanmax(readings.depths))
    slack = 0.05 * (np.nanmax(readings.depths) - np.nanmin(readings.depths))
    own = readings.take(
        np.flatnonzero((readings.depths >= top - slack) & (readings.depths <= bottom + slack))
    )
    even = blank_belief(replace(situation, readings=own, model_is_fixed=False), points, spacing)
    if not (model.spacetime and model.reach != 0 and len(own)):
        return even
    some, depths = layout.spread(points, 400), np.linspace(top, bottom, _LEVELS)
    found = (
        Kriging(model)
        .fit(readings)
        .predict(np.tile(points[some], (_LEVELS, 1)), depth=np.repeat(depths, len(some)))
    )
    variance = np.maximum(found.latent_variance, 1e-9 * model.variogram.sill)
    weights, power = stakes(model, found.latent_mean, variance, np.ones(len(variance)), goal, threshold)
    at_stake = (weights * variance**power).reshape(_LEVELS, -1).mean(axis=0)

    stretch = max(1.0, 1.5 * spacing / model.variogram.practical_range)
    variogram = model.variogram.replace(
        range=stretch * model.variogram.range, nugget=0.02 * model.variogram.partial_sill
    )
    sites, blank = np.unique(even.sites, axis=0), np.zeros(len(np.unique(even.sites, axis=0)))
    flat = Solver(variogram, Sites(sites, blank, blank, blank, blank)).predict(points[some], iv=False)[1]
    weights = at_stake / (flat + variogram.nugget) ** power
    return Belief(variogram, 0.0, sites, points[some], weights / weights.mean(), flat, power)


def fading_belief(situation: Situation, points: Floats, spacing: float) -> Belief:
    """Each place is known by its latest reading, which is worth less with age. The work does not grow with the log."""
    count, terms = len(situation.readings), situation.model.spacetime
    readings = situation.readings.take(np.arange(max(0, count - _MOST_REMEMBERED), count)[::-1])
    if count < FEWEST_TO_FIT or not np.ptp(readings.values):
        return blank_belief(replace(situation, readings=readings), points, spacing)
    outing = float(np.mean([robot.range / robot.speed for robot in situation.robots]))
    seconds = (terms and terms.time_range) or _STALE_AFTER * outing
    step = spacing / 3
    while len(rows := layout.thin(readings.positions, step)) > MOST_SITES:
        step *= 1.2
    model, ages = (
        scale_for(readings.values, "map"),
        np.nan_to_num(readings.latest - readings.times[rows], nan=np.inf),
    )
    values, staleness = (
        model.to_model_scale(readings.values[rows]),
        np.minimum(np.expm1(np.minimum(ages / seconds, 9)), _STALEST),
    )
    sites = Sites(readings.positions[rows], values, np.zeros(len(rows)), values, np.zeros(len(rows)))
    if len(rows) < FEWEST_TO_FIT or not np.ptp(values):
        return blank_belief(replace(situation, readings=readings), points, spacing)
    variogram = quick_fit(sites, spacing)
    variance = Solver(variogram, replace(sites, noise=variogram.partial_sill * staleness)).predict(
        points, iv=False
    )[1]
    mean = np.clip(Solver(variogram, sites).predict(points, iv=False)[0], values.min(), values.max())
    variance = np.maximum(variance - variogram.nugget, 1e-6 * variogram.sill)
    # What stands out from the background is also what moves.
    unusual = (
        0.2 + (mean - np.median(mean)) ** 2 / (mean.var() or 1)
        if model.transform == "none"
        else np.ones(len(mean))
    )
    weights, _ = stakes(model, mean, variance, unusual, "monitor", None)
    return Belief(variogram, 0.0, sites.positions, points, weights, variance, staleness=staleness)
