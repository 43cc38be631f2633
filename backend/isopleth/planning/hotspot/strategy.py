"""iMASP as a live mission."""

import math
from collections import OrderedDict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, Kriging, ModelSettings, Variogram, choose_model
from isopleth.planning.hotspot.board import Walker
from isopleth.planning.hotspot.policies import Bounds, Episode, Lattice, Policy
from isopleth.planning.strategy import (
    Figure,
    Findings,
    Memory,
    Plan,
    RobotState,
    Settings,
    Situation,
    Strategy,
    Waypoint,
)
from isopleth.space import Floats, Grid, Site, as_point
from isopleth.space.site import MAX_SPAN

_MOST_CELLS = 60_000
_MOST_MOVES = 24
_SHARE_SAMPLED = 0.3
_REFIT_GROWTH = 1.4
_REASONS = {
    "urtdp": "Highest expected entropy over the moves ahead",
    "greedy-mi": "Highest gain in mutual information",
}


class HotspotSettings(Settings):
    policy: Policy = Field(
        default="urtdp", description="The adaptive search, or one of the paper's four baselines."
    )
    step: float | None = Field(
        default=None, gt=0, description="Metres between cells. Left empty, it follows from the range."
    )
    horizon: int = Field(default=8, ge=1, le=_MOST_MOVES, description="Moves that each robot looks ahead.")
    moves: Literal["any", "front-left-right"] = Field(
        default="any", description="Whether a robot may turn about."
    )
    intervals: int = Field(
        default=4, ge=1, le=32, description="Into how many outcomes a future reading is divided."
    )
    seconds: float = Field(
        default=1, gt=0, le=600, description="Search time for each step of a live mission."
    )
    paths: int = Field(
        default=30, ge=1, le=1_000_000, description="Simulated paths for each step of a rehearsal."
    )
    memory: int = Field(default=200, ge=1, le=8000, description="Megabytes that the search tree may take.")


class HotspotMemory(Memory):
    step: float = Field(default=0, description="Metres between cells; 0 until the first plan.")
    model: FieldModel | None = None
    fitted_to: int = Field(default=0, description="Readings behind `model`.")
    bounds: Bounds | None = None
    behind: dict[str, int] = Field(default_factory=dict, description="The cell that each robot came from.")
    episode: int = Field(default=0, description="Names the search tree in the process that made it.")


class _Premises(NamedTuple):
    model: FieldModel
    lattice: bytes
    robots: list[str]
    cells_claimed: int


@dataclass
class _Kept:
    """An episode, and what must still hold for its variances to be right."""

    episode: Episode
    premises: _Premises
    ends: list[int]
    readings: int


# A tree is too large for the mission's memory, so it stays in the process that made it. Losing it costs only time.
_episodes: OrderedDict[int, _Kept] = OrderedDict()


@lru_cache(maxsize=4)
def _lattice(site: Site, step: float) -> Lattice:
    grid = Grid.over(site.area, step, max_cells=20 * _MOST_CELLS, max_span=MAX_SPAN)
    cells = grid.cells_in(site.router.fairway)
    places = np.column_stack(np.divmod(cells, grid.columns))
    return Lattice.of(
        places, grid.centres(cells), lambda a, b: site.router.fairway.contains_legs(a, b).tolist()
    )


class Hotspot(Strategy[HotspotSettings, HotspotMemory]):
    """Moves from cell to cell towards high and uncertain readings, looking several moves ahead. For skewed fields
    where each sample is dear and travel is cheap."""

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
            or len(readings) > _REFIT_GROWTH * memory.fitted_to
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

    def plan(self, situation: Situation) -> Plan:
        site, memory, settings = situation.site, self.recall(situation), self.settings
        if not memory.step:
            natural = (
                _SHARE_SAMPLED * site.area.size / max(sum(robot.budget for robot in situation.robots), 1e-9)
            )
            finest = max(site.grid.cell_size, math.sqrt(site.area.size / _MOST_CELLS))
            longest = min(math.sqrt(site.area.size) / 6, max(robot.budget for robot in situation.robots) / 8)
            memory.step = settings.step or max(finest, min(natural, longest))
        situation = replace(situation, model=self._model(situation, memory))
        turn = _Turn(situation, _lattice(site, memory.step), memory.step, settings, memory)
        stops = turn.take()
        return Plan(
            stops,
            memory,
            complete=len(turn.observed) == len(turn.lattice.points) and not turn.pending and not stops,
        )

    def findings(self, situation: Situation) -> Findings | None:
        if (bounds := self.recall(situation).bounds) is None:
            return None
        (low, high), (least, most) = bounds.adaptive, bounds.gain
        return Findings(
            figures=[
                Figure(
                    label="Expected entropy of the plan",
                    value=low,
                    lower=low,
                    upper=high,
                    unit="nats",
                    note="The best policy lies within these bounds.",
                ),
                Figure(
                    label="Gap between the bounds",
                    value=high - low,
                    unit="nats",
                    note="More search time narrows it.",
                ),
                Figure(
                    label="Gain from adapting",
                    value=least,
                    lower=least,
                    upper=most,
                    unit="nats",
                    note="Over the best fixed path.",
                ),
            ],
            notes=[f"For the next {bounds.moves} moves, after {bounds.paths:,} simulated paths."],
        )


class _Turn:
    """Gives a next cell to each robot that has none. Others are taken to be where they are heading, so none waits."""

    def __init__(
        self,
        situation: Situation,
        lattice: Lattice,
        step: float,
        settings: HotspotSettings,
        memory: HotspotMemory,
    ) -> None:
        self.situation, self.lattice, self.step, self.settings, self.memory = (
            situation,
            lattice,
            step,
            settings,
            memory,
        )
        self.tree = KDTree(lattice.points)
        tasks = [self._task(cell) for cell in range(len(lattice.points))]
        self.observed = {cell for cell, task in enumerate(tasks) if task in situation.done}
        if len(situation.readings) and len(tasks):
            self.observed |= set(
                np.flatnonzero(
                    KDTree(situation.readings.positions).query(lattice.points)[0] < step / 4
                ).tolist()
            )
        taken = situation.taken
        self.pending = {cell for cell, task in enumerate(tasks) if task in taken} - self.observed
        self.stops: dict[str, list[Waypoint]] = {}

    def _task(self, cell: int) -> str:
        return "hotspot cell {} {}".format(*self.lattice.places[cell])

    def _send(self, robot: RobotState, cell: int, reason: str) -> None:
        self.stops[robot.id] = [
            Waypoint(as_point(self.lattice.points[cell]), task=self._task(cell), reason=reason)
        ]
        self.pending.add(cell)

    def _spare(self, robot: RobotState, cells: list[int]) -> Floats:
        router, points = self.situation.site.router, self.lattice.points[cells]
        return robot.budget - router.distances(robot.start, points) - router.distances(robot.home, points)

    def take(self) -> dict[str, list[Waypoint]]:
        robots = list(self.situation.robots)
        idle = [robot for robot in robots if not any(waypoint.is_stop for waypoint in robot.committed)]
        if idle and len(self.lattice.points):
            # A large fleet plans in small groups: the tree's breadth grows with their size.
            for first in range(0, len(idle), 4):
                group = idle[first : first + 4]
                busy = sorted(
                    (r for r in robots if r not in idle), key=lambda r: math.dist(r.start, group[0].start)
                )
                self._choose(
                    sorted(group + busy[: 4 - len(group)], key=lambda robot: robot.id),
                    group,
                    math.ceil(len(idle) / 4),
                    first // 4,
                )
            for robot in idle:
                if robot.id not in self.stops:
                    self._travel_on(robot)
        return self.stops

    def _travel_on(self, robot: RobotState) -> None:
        """For a robot that is off the lattice or boxed in: the nearest open cell that it can afford."""
        order = np.argsort(np.hypot(*(self.lattice.points - robot.start).T)).tolist()
        cells = [cell for cell in order if cell not in self.observed and cell not in self.pending][:200]
        lengths = self.situation.site.router.distances(robot.start, self.lattice.points[cells])
        lengths[self._spare(robot, cells) < 0] = np.inf
        if np.isfinite(lengths).any():
            self._send(robot, cells[int(np.argmin(lengths))], "The nearest cell not yet sampled")

    def _walker(self, robot: RobotState, horizon: int) -> Walker:
        cell = int(self.tree.query(robot.start)[1])
        spare = self._spare(robot, [cell])[0]
        is_on_lattice = cell in self.observed or cell in self.pending
        behind = self.memory.behind.get(robot.id, -1) if self.settings.moves == "front-left-right" else -1
        return Walker(
            cell,
            int(np.clip(spare // (2 * self.step), 1, horizon)) if is_on_lattice and spare > 0 else 0,
            behind,
        )

    def _episode(self, robots: list[RobotState]) -> _Kept:
        situation = self.situation
        horizon = min(self.settings.horizon, _MOST_MOVES // len(robots))
        team = [self._walker(robot, horizon) for robot in robots]
        premises = _Premises(
            situation.model,
            self.lattice.points.tobytes(),
            [robot.id for robot in robots],
            len(self.observed | self.pending),
        )
        kept = _episodes.pop(self.memory.episode, None)
        if (
            kept
            and kept.premises == premises
            and kept.ends == [w.cell for w in team]
            and len(situation.readings) <= kept.readings
        ):
            pairs = zip(kept.episode.board.root.team, team, strict=True)
            if all(
                2 * old.moves_left >= new.moves_left and old.moves_left <= new.moves_left
                for old, new in pairs
            ):
                return kept
        margin = 6 if self.settings.policy == "greedy-mi" else 0
        episode = Episode(
            self.lattice,
            team,
            self.observed,
            situation.posterior,
            situation.reading_noise,
            self.pending,
            margin,
        )
        return _Kept(episode, premises, [w.cell for w in team], len(situation.readings) + len(self.pending))

    def _choose(self, robots: list[RobotState], idle: list[RobotState], groups: int, group: int) -> None:
        situation, settings, timer = self.situation, self.settings, self.situation.timer
        kept = self._episode(robots)
        episode = kept.episode
        means: Floats = np.zeros(len(episode.points))
        if len(situation.readings):
            means = (
                Kriging(situation.model).fit(situation.readings).predict(episode.points, iv=False).latent_mean
            )
        waiting = {robots.index(robot) for robot in idle}
        for served in range(len(idle)):
            until = settings.seconds * (group + (served + 1) / len(idle)) / groups
            moves = episode.ranked_moves(
                settings.policy,
                means,
                situation.rng,
                intervals=settings.intervals,
                paths=10**9 if timer else settings.paths,
                most_bytes=settings.memory * 10**6,
                is_late=lambda until=until: bool(timer and timer() > until),  # type: ignore[misc]
            )
            move = next(
                (m for m in moves if m[0] in waiting and self._spare(robots[m[0]], [m[1]])[0] >= 0), None
            )
            if move is None:
                break
            if episode.bounds and not served:
                self.memory.bounds = episode.bounds
            robot, cell = move
            episode.make(move, means)
            waiting.remove(robot)
            self._send(robots[robot], cell, _REASONS.get(settings.policy, "Highest entropy"))
            self.memory.behind = self.memory.behind | {robots[robot].id: kept.ends[robot]}
            kept.ends[robot] = cell
            kept.readings += 1
        kept.premises = kept.premises._replace(cells_claimed=len(self.observed | self.pending))
        self.memory.episode = int(situation.rng.integers(1, 2**53))
        _episodes[self.memory.episode] = kept
        while len(_episodes) > 2:
            _episodes.popitem(last=False)
