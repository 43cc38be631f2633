"""iMASP as a live mission."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.estimation import (
    FieldModel,
    GaussianProcess,
    ModelSettings,
    Variogram,
    choose_model,
    layout,
)
from isopleth.planning.hotspot.policies import Lattice
from isopleth.planning.hotspot.settings import HotspotMemory, HotspotSettings
from isopleth.planning.hotspot.turn import Turn
from isopleth.planning.knowledge import has_outgrown
from isopleth.planning.scores import error_figures
from isopleth.planning.strategy import (
    Figure,
    Findings,
    Forecast,
    Known,
    Plan,
    Situation,
    Strategy,
)
from isopleth.space import Grid, Site
from isopleth.space.site import MAX_SPAN

_MOST_CELLS = 60_000
_SHARE_SAMPLED = (
    0.5  # of the cells, if every move were to a neighbour. At 0.3 the robots saw too little ground.
)
_SCORED_CELLS = 600


@lru_cache(maxsize=4)
def _lattice(site: Site, step: float) -> Lattice:
    grid = Grid.over(site.area, step, max_cells=20 * _MOST_CELLS, max_span=MAX_SPAN)
    cells = grid.cells_in(site.router.fairway)
    places = np.column_stack(np.divmod(cells, grid.columns))
    return Lattice.of(
        places, grid.centres(cells), lambda a, b: site.router.fairway.contains_legs(a, b).tolist()
    )


class Hotspot(Strategy[HotspotSettings, HotspotMemory]):
    """Moves from cell to cell towards high and uncertain readings, looking several moves ahead, and travels on from a
    hotspot that is used up. For skewed fields where each sample is dear and travel is cheap."""

    name = "imasp"
    title = "Hotspot search (iMASP)"
    settings_type = HotspotSettings
    memory_type = HotspotMemory

    def check(self, site: Site, robots: int) -> None:
        if (step := self.settings.step) and not 4 <= site.area.size / step**2 <= _MOST_CELLS:
            raise IsoplethError(f"A step of {step:g} m must divide the area into 4 to {_MOST_CELLS:,} cells.")

    def _model(self, situation: Situation, memory: HotspotMemory) -> FieldModel:
        readings = situation.readings
        if situation.model_is_fixed and situation.model.transform == "log":
            return situation.model
        if not len(readings):
            variogram = Variogram(
                family="matern", partial_sill=1, range=situation.site.extent / 15, nugget=0.01
            )
            return FieldModel(variogram=variogram, transform="log", mean=0)
        model = memory.model
        if (
            model is None
            or has_outgrown(memory.fitted_to, len(readings))
            or not model.admits(readings.values)
        ):
            wanted = ModelSettings(
                method="gp", family="matern", transform="log", anisotropy="off", calibrate=False
            )
            model = choose_model(
                readings, wanted, region=np.reshape(situation.site.area.bounds, (2, 2))
            ).model
            memory.model, memory.fitted_to = model, len(readings)
        return model

    def _turn(self, situation: Situation) -> Turn:
        site, memory, settings = situation.site, self.recall(situation), self.settings
        if not memory.step:
            budgets = [robot.budget for robot in situation.robots] or [0.0]
            natural = _SHARE_SAMPLED * site.area.size / max(sum(budgets), 1e-9)
            finest = max(site.grid.cell_size, math.sqrt(site.area.size / _MOST_CELLS))
            longest = min(math.sqrt(site.area.size) / 6, max(budgets) / 8)
            memory.step = settings.step or max(finest, min(natural, longest))
        situation = replace(situation, model=self._model(situation, memory))
        return Turn(situation, _lattice(site, memory.step), memory.step, settings, memory)

    def plan(self, situation: Situation) -> Plan:
        turn = self._turn(situation)
        stops = turn.take()
        is_done = len(turn.observed) == len(turn.lattice.points) and not turn.pending and not stops
        return Plan(stops, turn.memory, complete=is_done)

    def forecast(self, situation: Situation, field: Known | None) -> Forecast:
        turn = self._turn(situation)
        stops = turn.take()
        left = len(turn.lattice.points) - len(turn.observed) - sum(map(len, stops.values()))
        return Forecast(stops, max(left, 0) * turn.step, turn.step)

    def findings(self, situation: Situation) -> Findings | None:
        if (bounds := self.recall(situation).bounds) is None:
            return None
        (low, high), (least, most) = bounds.adaptive, bounds.gain
        detail = partial(Figure, unit="nats", is_detail=True)
        return Findings(
            figures=[
                detail(
                    label="Expected entropy of the plan",
                    title="What the next moves should reveal",
                    value=low,
                    lower=low,
                    upper=high,
                    note=f"The best plan for {bounds.moves} moves lies within these bounds.",
                ),
                detail(
                    label="Gap between the bounds",
                    title="How far the search is from sure",
                    value=high - low,
                    note=f"After {bounds.paths:,} futures. More search time narrows it.",
                ),
                detail(
                    label="Gain from adapting",
                    title="What steering by the readings adds",
                    value=least,
                    lower=least,
                    upper=most,
                    note="Over the best fixed path. At 0, the search has yet to prove any gain.",
                ),
            ]
        )

    def scores(self, situation: Situation, truth: Known | None) -> list[Figure]:
        """ERR over all cells, and ENT over those not sampled. Of a large lattice, a spread-out part is taken."""
        if not (len(situation.readings) and self.recall(situation).step):
            return []
        turn, readings = self._turn(situation), situation.readings
        cells = layout.scatter(len(turn.lattice.points), _SCORED_CELLS)
        if not len(cells):
            return []
        some = readings.take(layout.spread(readings.positions, 2 * _SCORED_CELLS))
        process, points = GaussianProcess(turn.situation.model).fit(some), turn.lattice.points[cells]
        left = points[~np.isin(cells, list(turn.observed))]
        entropy = Figure(
            label="Map entropy (ENT)",
            title="Uncertainty left in the map",
            value=process.entropy(left) if len(left) else 0,
            unit="nats",
            note=f"Of {len(left):,} cells that are not sampled. Lower is better.",
            is_detail=True,
        )
        return [*error_figures("ERR", process.predict(points, iv=False), truth and truth(points)), entropy]
