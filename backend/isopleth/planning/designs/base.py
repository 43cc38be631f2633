"""What all designs share: a draw that is kept with the mission, and tours through the cells it calls for."""

import base64
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np
from pydantic import Field

from isopleth.errors import IsoplethError
from isopleth.estimation.designs import DesignEstimate
from isopleth.estimation.quantity import Quantity
from isopleth.planning import sharing
from isopleth.planning.designs import outlook
from isopleth.planning.strategy import (
    Figure,
    Findings,
    Forecast,
    Known,
    Memory,
    Plan,
    Settings,
    Situation,
    Strategy,
    Waypoint,
    named,
)
from isopleth.planning.tours.problem import Objective, TourProblem
from isopleth.planning.tours.search import improve_tours
from isopleth.planning.tours.spanning import spanning_tree_tours
from isopleth.space import Floats, Grid, Indices, Mask, Site, as_point
from isopleth.space.grid import hilbert_order

_PLANS_TO_WAIT = 5  # for the reading of a cell that a robot has reported reaching


class DesignSettings(Settings):
    objective: Objective = Field(
        default="time",
        title="Keep down",
        description="The time is the slowest robot's, and the energy all of theirs.",
        json_schema_extra=named(time="The time", energy="The energy"),
    )
    routing: Literal["search", "spanning-tree"] = Field(
        default="search",
        title="Order of the stops",
        description="The paper's way is quicker to plan, and its tours are longer.",
        json_schema_extra=named(
            search="Search for short tours", spanning_tree="The paper's way (spanning tree)"
        ),
    )
    search_seconds: float = Field(
        default=1,
        gt=0,
        le=60,
        title="Seconds of search",
        description="The most that one search for tours takes.",
    )


SettingsT = TypeVar("SettingsT", bound=DesignSettings)


class DesignMemory(Memory):
    drawn: list[int] = Field(default_factory=list)
    frame: str = Field(
        default="", description="One bit for each cell of the grid, in base64: could it be drawn?"
    )
    tours: dict[str, list[int]] = Field(default_factory=dict)
    waited: int = Field(default=0, description="Plans in a row at which no robot had work.")


@dataclass(frozen=True)
class Progress:
    """`frame` marks the cells that could be drawn. Cells are the grid's numbers."""

    frame: Mask
    drawn: list[int]
    values: dict[int, float]
    quantity: Quantity
    cell_area: float  # square metres

    @property
    def population(self) -> int:
        return int(self.frame.sum())


def task_of(cell: int) -> str:
    return f"cell {cell}"


class Design(Strategy[SettingsT, DesignMemory]):
    memory_type = DesignMemory
    needs_results = True
    reactive = False

    @abstractmethod
    def _draw(self, cells: Indices, rng: np.random.Generator) -> Indices:
        """The first sample. `cells` are in an order that keeps neighbours together."""

    @abstractmethod
    def _estimate(self, progress: Progress, site: Site) -> Findings:
        """Called with at least two cells read."""

    def _required(self, progress: Progress) -> dict[int, str]:
        """Every cell that the design calls for so far, with the reason."""
        return dict.fromkeys(progress.drawn, "Drawn for the sample")

    def _demand(self, grid: Grid, cells: Indices, field: Known | None) -> outlook.Demand:
        """How many of those cells it would take."""
        return outlook.Demand(len(self._draw(cells, np.random.default_rng(0))))

    def forecast(self, situation: Situation, field: Known | None) -> Forecast:
        return outlook.foresee(
            situation, self.plan(situation), lambda grid, cells: self._demand(grid, cells, field)
        )

    def check(self, site: Site, robots: int) -> None:
        size = getattr(self.settings, "size", None) or 2
        if size > len(site.open_cells):
            raise IsoplethError(
                f"The design takes {size:,} cells, but the area has only {len(site.open_cells):,} that a robot can "
                "enter. Take fewer, or use a smaller cell size."
            )

    def _progress(self, situation: Situation) -> tuple[Progress, DesignMemory]:
        site, memory = situation.site, self.recall(situation)
        if not memory.drawn:
            cells = site.open_cells
            if situation.robots and len(site.router.fairway.parts) > 1:
                centres, homes = site.grid.centres(cells), {robot.home for robot in situation.robots}
                cells = cells[
                    np.any([np.isfinite(site.router.distances(home, centres)) for home in homes], axis=0)
                ]
            if len(cells) < 2:
                raise IsoplethError("Fewer than two cells can be reached from the robots' homes.")
            ordered = cells[hilbert_order(site.grid.centres(cells))]
            memory.drawn = self._draw(ordered, np.random.default_rng(situation.seed)).tolist()
            memory.frame = base64.b64encode(
                np.packbits(np.isin(np.arange(site.grid.size), cells)).tobytes()
            ).decode()
        bits = np.unpackbits(np.frombuffer(base64.b64decode(memory.frame), np.uint8), count=site.grid.size)
        stop_cells = site.grid.cells_at([result.stop for result in situation.results.values()]).tolist()
        values = {
            cell: result.value
            for cell, (task, result) in zip(stop_cells, situation.results.items(), strict=True)
            if task == task_of(cell)
        }
        frame = bits.astype(bool).reshape(site.grid.shape)
        progress = Progress(frame, memory.drawn, values, situation.quantity, site.grid.cell_size**2)
        # A stop that another robot stood on was made beside it, and so perhaps in the next cell.
        while len(values) < len(results := situation.results) and (
            beside := [
                cell for cell in self._required(progress) if cell not in values and task_of(cell) in results
            ]
        ):
            values.update({cell: results[task_of(cell)].value for cell in beside})
        return progress, memory

    def plan(self, situation: Situation) -> Plan:
        progress, memory = self._progress(situation)
        required, taken, grid = self._required(progress), situation.taken, situation.site.grid
        waiting = np.array([cell for cell in required if task_of(cell) not in taken], dtype=np.intp)
        waiting = waiting[situation.site.router.fairway.contains(grid.centres(waiting))]
        memory.tours = self._tours(situation, waiting.tolist(), memory.tours)
        stops = {
            robot: [
                Waypoint(as_point(grid.centres(cell)), task=task_of(cell), reason=required[cell])
                for cell in tour
            ]
            for robot, tour in memory.tours.items()
        }
        is_busy = any(stops.values()) or any(w.task for robot in situation.robots for w in robot.committed)
        is_unread = any(cell not in progress.values and task_of(cell) in situation.done for cell in required)
        memory.waited = 0 if is_busy else memory.waited + 1
        may_grow = self.reactive and (is_busy or (is_unread and memory.waited <= _PLANS_TO_WAIT))
        return Plan(
            stops,
            memory,
            complete=all(task_of(cell) in situation.done for cell in required),
            more_to_come=may_grow,
        )

    def _tours(
        self, situation: Situation, cells: list[int], before: Mapping[str, list[int]]
    ) -> dict[str, list[int]]:
        router, robots = situation.site.router, situation.robots
        places = situation.site.grid.centres(np.array(cells, dtype=np.intp))
        index = {cell: place for place, cell in enumerate(cells)}
        kept = [[index[cell] for cell in before.get(robot.id, []) if cell in index] for robot in robots]
        is_unchanged = before.keys() == {robot.id for robot in robots} and sum(map(len, kept)) == len(cells)
        if len(cells) > outlook.MOST_ROUTED or (not is_unchanged and len(situation.robots) > 50):
            tours = kept if is_unchanged else _along_a_curve(situation, places)
        else:
            problem = TourProblem.of(router, places, robots, self.settings.objective)
            is_anyone_idle = len(cells) >= len(robots) and not all(kept) and self.settings.objective == "time"
            tours = (
                kept
                if is_unchanged and problem.fits(kept) and not is_anyone_idle
                else self._search(situation, problem, kept)
            )
        return {robot.id: [cells[place] for place in tour] for robot, tour in zip(robots, tours, strict=True)}

    def _search(self, situation: Situation, problem: TourProblem, kept: list[list[int]]) -> list[list[int]]:
        tours = spanning_tree_tours(problem)
        if self.settings.routing == "spanning-tree":
            return tours
        is_fresh, timer = not any(kept), situation.timer
        return improve_tours(
            problem,
            tours if is_fresh else min(tours, problem.mend(kept), key=problem.rank),
            iterations=(20 if is_fresh else 2) * problem.places,
            seed=int(situation.rng.integers(2**31)),
            share_used=timer and (lambda: timer() / self.settings.search_seconds),
        )

    def findings(self, situation: Situation) -> Findings:
        progress, _ = self._progress(situation)
        required = self._required(progress)
        read = sum(cell in progress.values for cell in progress.drawn)
        findings = self._estimate(progress, situation.site) if read >= 2 else Findings()
        findings.cells = {"initial": progress.drawn} | findings.cells
        findings.provisional = _why_provisional(
            situation, [cell for cell in required if cell not in progress.values]
        )
        share = progress.population * progress.cell_area / situation.site.area.size
        findings.notes.append(
            f"The population is {progress.population:,} cells, of which {len(progress.values):,} are read. "
            f"A total is for those cells, which make {share:.0%} of the area. Intervals are 90%."
        )
        if situation.quantity.measure is None:
            findings.notes.append(
                "Nobody has said what a reading is, so the total takes it for the amount in one cell. "
                "If it is a density or a depth, say so under Goal."
            )
        yields: dict[str, float] = defaultdict(float)
        for result in (situation.results[task_of(cell)] for cell in required if cell in progress.values):
            yields[result.robot] += result.value
        findings.yields = dict(yields)
        return findings


def _along_a_curve(situation: Situation, places: Floats) -> list[list[int]]:
    """For more places than a search can handle. On a full raster the curve is close to the shortest tour."""
    router = situation.site.router
    tours: dict[str, list[int]] = {}
    for robots in sharing.by_basin(router, situation.robots).values():
        near = np.flatnonzero(np.isfinite(router.distances(robots[0].home, places)))
        order = near[hilbert_order(places[near])] if len(near) else near
        tours |= {
            name: order[stretch].tolist()
            for name, stretch in sharing.share(router, places[order], robots)[0].items()
        }
    return [tours.get(robot.id, []) for robot in situation.robots]


def _why_provisional(situation: Situation, unread: list[int]) -> str | None:
    if not unread:
        return None
    site, cells = situation.site, np.array(unread)
    is_visited = np.array([task_of(cell) in situation.done for cell in unread])
    is_barred = ~site.router.fairway.contains(site.grid.centres(cells)) & ~is_visited
    rest = "were not reached before the mission ended" if situation.is_over else "are still to be sampled"
    reasons = {
        rest: (~is_visited & ~is_barred).sum(),
        "cannot be reached, being in a no-go zone or too near to land": is_barred.sum(),
        "were skipped or have no usable reading": is_visited.sum(),
    }
    return (
        "Of the design's cells, "
        + "; ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
        + "."
    )


def figures_of(
    estimate: DesignEstimate, progress: Progress, note: str = "", method: str = "", *, is_detail: bool = False
) -> list[Figure]:
    """The mean, and the total in its own unit if the readings have one."""
    lower, upper = estimate.interval()
    if estimate.variance < -1e-12 * estimate.mean**2:
        note = f"{note} Its unbiased variance came out negative, so the interval uses the plain estimator's.".strip()
    suffix = f", {method}" if method else ""
    mean = Figure(
        label=f"Mean{suffix}",
        title="Average",
        value=estimate.mean,
        lower=lower,
        upper=upper,
        variance=estimate.variance,
        unit="{unit}",
        note=note,
        is_detail=is_detail,
    )
    quantity, area = progress.quantity, progress.population * progress.cell_area
    scale = replace(quantity, measure=quantity.measure or "count").scale(
        area * estimate.mean, progress.cell_area
    )
    if scale is None:
        return [mean]
    factor = scale.factor * area
    lower, upper = sorted((factor * lower, factor * upper))
    total = Figure(
        label=f"Total{suffix}",
        title=scale.name,
        value=factor * estimate.mean,
        lower=lower,
        upper=upper,
        variance=factor**2 * estimate.variance,
        unit=scale.unit,
        is_detail=is_detail,
    )
    return [mean, total]
