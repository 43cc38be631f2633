"""How much farther a fleet must drive for its map to reach a target uncertainty."""

import math

import numpy as np

from isopleth.estimation import Kriging, layout
from isopleth.estimation.selection import FEWEST_TO_FIT
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.planning.strategy import Situation
from isopleth.space import Floats

_POINTS, _MOST_KNOWN, _MOST_PLANNED = 400, 300, 700
_LONGEST = 40  # sides of a square of the area: denser lines than that are not resolved
_SHORTEST = 0.25


def can_tell(situation: Situation) -> bool:
    """Whether there is a target, and a model that speaks for the whole area."""
    is_known = situation.model_is_fixed or situation.site.is_covered_by(situation.readings.positions)
    is_flat = not situation.model.spacetime
    return bool(situation.target and is_flat and len(situation.readings) >= FEWEST_TO_FIT and is_known)


def forecast(situation: Situation) -> str | None:
    """In words, for a mission with a target."""
    if not situation.target or situation.is_over or situation.model.spacetime:
        return None
    if not can_tell(situation):
        return "What the target will take can be told once there are samples from all over the area."
    metres, robots = metres_to_reach(situation, situation.target), situation.robots
    if math.isinf(metres):
        return f"An uncertainty of {situation.target:g} is out of reach: the field varies too much between any lines."
    if not metres:
        return f"The uncertainty is within the target of {situation.target:g} already."
    text = f"An uncertainty of {situation.target:g} should take about {metres / 1000:,.1f} km more"
    if not robots:
        return f"{text}."
    left = sum(max(robot.budget - robot.way_home(situation.site.router), 0) for robot in robots)
    minutes = metres / sum(robot.speed for robot in robots) / 60
    verdict = "That is enough." if left >= metres else "That falls short: add batteries or robots."
    return f"{text}, or {minutes:,.0f} minutes of driving. The robots have {left / 1000:,.1f} km. {verdict}"


def uncertainty(situation: Situation) -> float:
    """The map's root mean variance, which is what a target is for."""
    points = situation.site.grid.centres(situation.site.lattice(_POINTS))
    prediction = Kriging(situation.model).fit(situation.readings).predict(points, iv=False)
    return math.sqrt(prediction.field_variance.mean())


def metres_to_reach(situation: Situation, target: float) -> float:
    """Along evenly spread lines, by the present model. It is infinite if no density of them would do."""
    if (wanted := (target / uncertainty(situation)) ** 2) >= 1:
        return 0.0
    site, model = situation.site, situation.model
    points, sites = site.grid.centres(site.lattice(_POINTS)), Sites.of(situation.readings, model)
    known = sites.positions[layout.spread(sites.positions, _MOST_KNOWN)]
    spacing = min((robot.sample_spacing or math.inf for robot in situation.robots), default=math.inf)

    def variance(more: Floats, share: float = 1) -> float:
        places = np.vstack([known, more])
        noise = (
            situation.reading_noise * np.r_[np.ones(len(known)), np.full(len(more), share)]
            + 1e-6 * model.variogram.sill
        )
        blank = np.zeros(len(places))
        return float(
            Solver(model.variogram, Sites(places, blank, noise, blank, blank))
            .predict(points, iv=False)[1]
            .mean()
        )

    def is_enough(metres: float) -> bool:
        apart = site.area.size / metres
        step = max(min(spacing, apart), metres / _MOST_PLANNED)
        west, south, east, north = site.area.bounds
        x, y = np.meshgrid(
            np.arange(west + 0.37 * step, east, step), np.arange(south + 0.43 * apart, north, apart)
        )
        lines = np.column_stack([x.ravel(), y.ravel()])
        return variance(lines[site.area.contains(lines)], min(1, spacing / step)) <= wanted * now

    now, side = variance(known[:0]), math.sqrt(site.area.size)
    low, high = _SHORTEST * side, _LONGEST * side
    if not is_enough(high):
        return math.inf
    for _ in range(7):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high
