"""Before the start: how many cells a design will take, whether the range suffices, and what cell size would fit."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from isopleth.planning.strategy import Forecast, Plan, Situation
from isopleth.space import Grid, Indices
from isopleth.space.site import MAX_CELLS, MAX_SPAN

MOST_ROUTED = 1000  # cells for which tours are searched, and held to the range
# A short tour through n random places in an area A is about this times sqrt(n A), with the edges' share.
_TOUR = 0.8
# Cells are added while robots are on their way, so each takes more than a cell's width. benchmarks/prospecting.py
# compares whole missions with the distance that this foretells.
_WIDTHS_PER_ADDED_CELL = 1.6
# Where the deposits are met decides how often a robot doubles back: 54 simulated surveys took 0.7 to 1.46 of the usual.
_BAD_LUCK = 1.35
_COARSER = (1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32)
_FEWEST_CELLS = 20


class Demand(NamedTuple):
    drawn: int
    added: float = 0.0  # expected, as neighbours of rich cells
    most_added: float = 0.0  # if the deposits are all found, which is what the range must suffice for
    basis: str = ""  # for that expectation


def foresee(situation: Situation, plan: Plan, demand_on: Callable[[Grid, Indices], Demand]) -> Forecast:
    site, robots = situation.site, situation.robots
    places, water = site.grid.centres(site.lattice(300)), site.router.fairway.size
    # Each robot that is needed drives out to its part of the area, and back.
    nearest = [
        np.quantile(site.router.distances(robot.home, places), 0.1, method="lower") for robot in robots
    ]
    approaches = 2 * float(np.minimum(nearest, site.extent).sum())
    budget, turn_cost = (
        sum(max(robot.budget, 0) for robot in robots),
        max(robot.turn_cost for robot in robots),
    )

    def metres(demand: Demand, cell_size: float) -> float:
        tour = max(_TOUR * math.sqrt(demand.drawn * water), demand.drawn * cell_size)
        growth = _WIDTHS_PER_ADDED_CELL * cell_size * demand.most_added
        usual = approaches + tour + growth + turn_cost * (demand.drawn + demand.most_added)
        return usual * (_BAD_LUCK if demand.added else 1)

    def fitting_size() -> float | None:
        for factor in _COARSER:
            size = float(f"{factor * site.grid.cell_size:.2g}")
            grid = Grid.over(site.area, size, max_cells=MAX_CELLS, max_span=MAX_SPAN)
            if len(cells := grid.cells_in(site.router.fairway)) < _FEWEST_CELLS:
                return None
            if metres(demand_on(grid, cells), size) <= budget:
                return size
        return None

    size = site.grid.cell_size
    demand = demand_on(site.grid, site.open_cells)
    need, count = metres(demand, size), f"{demand.drawn:,} cells"
    if demand.basis:
        count = f"about {demand.drawn + demand.added:,.0f} cells: {demand.drawn:,} drawn, and the rest {demand.basis}"
    # The tours themselves tell whether the drawn cells fit. Only for added ones does it take the estimate.
    is_toured = sum(map(len, plan.stops.values())) >= demand.drawn
    fits = need <= budget if demand.added or demand.drawn > MOST_ROUTED else is_toured
    need = min(need, budget) if fits else max(need, budget)
    driving = f"{'up to' if demand.added else 'about'} {_length(need)} of driving"
    text = f"The design takes {count}. That is {driving}, and the robots have {_length(budget)}."
    per_cell = _WIDTHS_PER_ADDED_CELL * size
    forecast = Forecast(plan.stops, per_cell * demand.added, per_cell)
    if fits:
        return replace(forecast, notes=[f"{text} The range suffices."])
    fitting = fitting_size()
    remedy = (
        f"Cells of {fitting:g} m would fit." if fitting else "No cell size would: draw fewer, or add range."
    )
    return replace(forecast, warnings=[f"{text} The range does not suffice. {remedy}"])


def _length(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.0f} m"
