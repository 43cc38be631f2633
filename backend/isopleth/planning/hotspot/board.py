"""The tree of moves. Variances depend only on where samples are, so all outcomes of a move share one node."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from isopleth.estimation.process import LOG_2_PI_E
from isopleth.space import Floats, Indices

OUT_OF_REACH = -1e9
_LEAST_NOISE = 1e-12  # where every cell in reach has been read exactly, an entropy would be minus infinity


class Walker(NamedTuple):
    cell: int
    moves_left: int
    behind: int = -1  # a cell that it may not move to next: the paper's robots go front, left or right


Team = tuple[Walker, ...]
Move = tuple[int, int]  # robot, cell


@dataclass
class Position:
    """A sequence of moves, with the best way on from it that is known, whatever the readings."""

    team: Team
    onward: list[Move] = field(default_factory=list)
    onward_entropy: float = 0.0  # of the logs along that way
    options: "Options | None" = None

    @property
    def moves_left(self) -> int:
        return sum(walker.moves_left for walker in self.team)


@dataclass
class Options:
    """The moves from a position. Arrays have one row per move; `near` lists the cells that any can still reach."""

    moves: list[Move]
    cells: Indices
    children: list[Position]
    entropies: Floats
    shifts: Floats  # how each cell's mean moves per standard deviation of the reading
    near: Indices
    near_entropies: Floats  # OUT_OF_REACH where a cell is not within reach after that move
    near_deviations: Floats


class Board:
    """The cells within the robots' reach, so that nothing here grows with the map.

    `covariance` is of the field's logarithm given the samples so far, and `noise` is a reading's variance. A
    robot that boxes itself in forfeits its remaining moves, each at `forfeit`, which is below any real reward.
    """

    def __init__(
        self,
        places: Indices,
        neighbours: Sequence[Sequence[int]],
        covariance: Floats,
        noise: float,
        observed: Sequence[int],
        team: Team,
    ) -> None:
        self.places, self.neighbours, self.covariance = places, neighbours, covariance
        self.noise = max(noise, 1e-9 * float(np.diag(covariance).max()), _LEAST_NOISE)
        self.root = Position(team)
        self.bytes_held = 0
        self._rows = np.empty((self.root.moves_left + 1, len(places)))
        self._history: list[int] = []
        self._observed = set(observed)
        self._variances = [np.maximum(np.diag(covariance), 0) + self.noise]

    @property
    def variance(self) -> Floats:
        """Of a reading at each cell, after the moves that have been stepped through."""
        return self._variances[-1]

    def step(self, cell: int, shifts: Floats | None = None) -> Floats:
        shifts = self._shifts(cell) if shifts is None else shifts
        self._rows[len(self._history)] = shifts
        self._history.append(cell)
        self._observed.add(cell)
        self._variances.append(np.maximum(self.variance - shifts * shifts, self.noise))
        return shifts

    def step_back(self, count: int = 1) -> None:
        for _ in range(count):
            self._observed.remove(self._history.pop())
            self._variances.pop()

    def advance(self, move: Move, means: Floats) -> None:
        """Make a move for good. Its part of the tree is kept, and the rest is let go."""
        options = self.options(self.root, means)
        index = options.moves.index(move)
        self.step(move[1], options.shifts[index])
        self.root = options.children[index]
        self.bytes_held = _bytes_under(self.root)

    def _shifts(self, cell: int) -> Floats:
        """One more row of the Cholesky factor."""
        known = self._rows[: len(self._history)]
        return (self.covariance[cell] - known[:, cell] @ known) / math.sqrt(self.variance[cell])

    def moves(self, team: Team) -> Iterator[Move]:
        for robot, walker in enumerate(team):
            if walker.moves_left:
                yield from (
                    (robot, c)
                    for c in self.neighbours[walker.cell]
                    if c not in self._observed and c != walker.behind
                )

    def options(self, position: Position, means: Floats) -> Options:
        """Call this with the board stepped to `position`. `means` only guide the first guess of the ways on."""
        if position.options is None:
            position.options = self._expand(position, means)
            self.bytes_held += _bytes_of(position.options)
        return position.options

    def _expand(self, position: Position, means: Floats) -> Options:
        moves = list(self.moves(position.team))
        cells = np.array([cell for _, cell in moves], dtype=np.intp)
        shifts, in_reach = (
            np.empty((len(moves), len(self.places))),
            np.zeros((len(moves), len(self.places)), dtype=bool),
        )
        children = [Position(moved(position.team, move)) for move in moves]
        for index, (move, child) in enumerate(zip(moves, children, strict=True)):
            is_known = position.onward[:1] == [move]
            entropy = entropy_of(self.variance[move[1]])
            shifts[index] = self.step(move[1])
            if is_known:
                child.onward, child.onward_entropy = position.onward[1:], position.onward_entropy - entropy
            else:
                self._roll_out(child, means)
            if child.moves_left == 1:
                in_reach[index, [cell for _, cell in self.moves(child.team)]] = True
            else:
                for walker in child.team:
                    in_reach[index] |= self._steps_from(walker.cell) <= walker.moves_left
                in_reach[index, list(self._observed)] = False
            self.step_back()

        near = np.flatnonzero(in_reach.any(axis=0))
        variances = np.maximum(self.variance[near] - shifts[:, near] ** 2, self.noise)
        near_entropies = np.where(in_reach[:, near], 0.5 * (LOG_2_PI_E + np.log(variances)), OUT_OF_REACH)
        entropies = 0.5 * (LOG_2_PI_E + np.log(self.variance[cells]))
        deviations = np.sqrt(variances - self.noise) + 1e-9
        return Options(moves, cells, children, entropies, shifts, near, near_entropies, deviations)

    def _steps_from(self, cell: int) -> Indices:
        return np.abs(self.places[:, 0] - self.places[cell, 0]) + np.abs(
            self.places[:, 1] - self.places[cell, 1]
        )

    def _roll_out(self, position: Position, means: Floats) -> None:
        """A greedy way on, as the first lower bound."""
        team = position.team
        while moves := list(self.moves(team)):
            variance = self.variance
            move = max(moves, key=lambda move: means[move[1]] + 0.5 * math.log(variance[move[1]]))
            position.onward.append(move)
            position.onward_entropy += entropy_of(variance[move[1]])
            self.step(move[1])
            team = moved(team, move)
        self.step_back(len(position.onward))


def entropy_of(variance: float) -> float:
    return 0.5 * (LOG_2_PI_E + math.log(variance))


def moved(team: Team, move: Move) -> Team:
    robot, cell = move
    return (*team[:robot], Walker(cell, team[robot].moves_left - 1), *team[robot + 1 :])


def _bytes_of(options: Options) -> int:
    python = sum(400 + 70 * len(child.onward) for child in options.children) + 1000
    return python + options.shifts.nbytes + 3 * options.near_entropies.nbytes


def _bytes_under(position: Position) -> int:
    options = position.options
    return _bytes_of(options) + sum(map(_bytes_under, options.children)) if options else 0
