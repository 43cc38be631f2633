"""One round of iMASP in a mission: a next cell for each robot that has none."""

import math
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from isopleth.estimation import FieldModel, Kriging, layout
from isopleth.planning.hotspot.board import Walker
from isopleth.planning.hotspot.policies import Episode, Lattice
from isopleth.planning.hotspot.settings import MOST_MOVES, HotspotMemory, HotspotSettings
from isopleth.planning.strategy import RobotState, Situation, Waypoint
from isopleth.space import Floats, as_point

_FAR_CANDIDATES = 600
_MUCH_BETTER = 2.0  # times the variance that a move to the next cell would remove, for each move's length
_REASONS = {
    "urtdp": "Readings on the way ahead are likely to be high, and uncertain",
    "adaptive-greedy": "The reading here is likely to be high, and uncertain",
    "greedy-mi": "Tells most about the cells around it",
}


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


class Turn:
    """Gives a next cell to each robot that has none. Others are taken to be where they are heading, so none waits."""

    def __init__(
        self,
        situation: Situation,
        lattice: Lattice,
        step: float,
        settings: HotspotSettings,
        memory: HotspotMemory,
    ) -> None:
        self.situation, self.lattice, self.step = situation, lattice, step
        self.settings, self.memory = settings, memory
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
            idle = [robot for robot in idle if not self._go_far(robot)]
            robots = [robot for robot in robots if robot.id not in self.stops]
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

    @cached_property
    def _kriging(self) -> Kriging:
        return Kriging(self.situation.model).fit(self.situation.readings)

    def _open(self, cells: Iterable[int]) -> list[int]:
        return [cell for cell in cells if cell not in self.observed and cell not in self.pending]

    def _go_far(self, robot: RobotState) -> bool:
        """The search sees only a few moves. This takes a robot on from a hotspot that it has used up."""
        situation = self.situation
        if self.settings.travel == "when-boxed-in" or not len(situation.readings):
            return False
        beside = self._open(self.lattice.neighbours[int(self.tree.query(robot.start)[1])])
        heading_for = [cell for other in self.pending for cell in self.lattice.neighbours[other]]
        some = set(layout.scatter(len(self.lattice.points), _FAR_CANDIDATES).tolist())
        cells = beside + self._open(sorted(some.difference(beside, heading_for)))
        if len(cells) == len(beside):
            return False
        points = self.lattice.points[cells]
        prediction = self._kriging.predict(points, iv=False)
        is_adaptive = self.settings.policy in ("urtdp", "adaptive-greedy")
        variance = prediction.field_variance if is_adaptive else prediction.latent_variance
        moves = np.maximum(situation.site.router.distances(robot.start, points) / self.step, 1)
        worth = np.where(
            (self._spare(robot, cells) >= 0) & ~situation.is_shunned(points), variance / moves, 0
        )
        best = int(np.argmax(worth))
        if best >= len(beside) and worth[best] > _MUCH_BETTER * worth[: len(beside)].max(initial=0):
            self._send(robot, cells[best], "Much more uncertain than the cells nearby")
        return robot.id in self.stops

    def _travel_on(self, robot: RobotState) -> None:
        """For a robot that is off the lattice or boxed in: the nearest open cell that it can afford."""
        order = np.argsort(np.hypot(*(self.lattice.points - robot.start).T)).tolist()
        cells = self._open(order)[:200]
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
        horizon = min(self.settings.horizon, MOST_MOVES // len(robots))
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
            means = self._kriging.predict(episode.points, iv=False).latent_mean
        waiting = {robots.index(robot) for robot in idle}
        for served in range(len(idle)):
            until = settings.seconds * (group + (served + 1) / len(idle)) / groups
            moves = episode.ranked_moves(
                settings.policy,
                means,
                situation.rng,
                intervals=settings.intervals,
                tolerance=settings.tolerance,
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
            self._send(robots[robot], cell, _REASONS.get(settings.policy, "The most uncertain way on"))
            self.memory.behind = self.memory.behind | {robots[robot].id: kept.ends[robot]}
            kept.ends[robot] = cell
            kept.readings += 1
        kept.premises = kept.premises._replace(cells_claimed=len(self.observed | self.pending))
        self.memory.episode = int(situation.rng.integers(1, 2**53))
        _episodes[self.memory.episode] = kept
        while len(_episodes) > 2:
            _episodes.popitem(last=False)
