"""The adaptive policy and the paper's four baselines, on a lattice of cells, with the metrics to compare them."""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from isopleth.estimation.process import Posterior
from isopleth.planning.hotspot.board import Board, Move, Walker
from isopleth.planning.hotspot.outcomes import Outcomes
from isopleth.planning.hotspot.urtdp import Search
from isopleth.space import Floats, Indices

Policy: TypeAlias = Literal["urtdp", "adaptive-greedy", "max-entropy", "greedy-entropy", "greedy-mi"]


@dataclass(frozen=True)
class Lattice:
    """Cells with their (row, column), their centres in metres, and the neighbours that each can move to."""

    places: Indices
    points: Floats
    neighbours: Sequence[Sequence[int]]

    @classmethod
    def of(
        cls,
        places: Indices,
        points: Floats,
        is_clear: Callable[[Floats, Floats], Sequence[bool]] | None = None,
    ) -> "Lattice":
        number = {(row, column): cell for cell, (row, column) in enumerate(places.tolist())}
        pairs = [
            (cell, number[other])
            for (row, column), cell in number.items()
            for other in ((row + 1, column), (row, column + 1))
            if other in number
        ]
        if is_clear and pairs:
            pairs = list(itertools.compress(pairs, is_clear(*points[np.array(pairs).T])))
        neighbours: list[list[int]] = [[] for _ in places]
        for first, second in pairs:
            neighbours[first].append(second)
            neighbours[second].append(first)
        return cls(places, points, neighbours)

    def within(self, team: Sequence[Walker], margin: int = 0) -> Indices:
        steps = [np.abs(self.places - self.places[w.cell]).sum(axis=1) - w.moves_left for w in team]
        return np.flatnonzero(np.min(steps, axis=0) <= margin)


@dataclass(frozen=True)
class Bounds:
    """In nats, on the expected entropy of the next `moves` samples."""

    moves: int
    paths: int
    adaptive: tuple[float, float]
    non_adaptive: tuple[float, float]

    @property
    def gain(self) -> tuple[float, float]:
        """What adapting to the readings is worth."""
        return max(0.0, self.adaptive[0] - self.non_adaptive[1]), max(
            0.0, self.adaptive[1] - self.non_adaptive[0]
        )


class Episode:
    """A team's next moves, with the tree that is kept from one step to the next. Cells are the lattice's."""

    def __init__(
        self,
        lattice: Lattice,
        team: Sequence[Walker],
        observed: Collection[int],
        posterior: Callable[[Floats], Posterior],
        noise: float,
        pending: Collection[int] = (),
        margin: int = 0,
    ) -> None:
        """`pending` cells will be sampled but have no reading yet. `margin` widens the board, for `greedy-mi`."""
        self.cells = lattice.within(team, margin)
        self.points = lattice.points[self.cells]
        self._local = local = {cell: index for index, cell in enumerate(self.cells.tolist())}
        field = posterior(self.points)
        for cell in sorted(pending):
            if cell in local:
                field.observe(local[cell], noise)
        self._variogram, self._noise = field.variogram, noise
        self._closed = {local[cell] for cell in (*observed, *pending) if cell in local}
        self.board = Board(
            lattice.places[self.cells],
            [[local[other] for other in lattice.neighbours[cell] if other in local] for cell in local],
            field.matrix(),
            noise,
            list(self._closed),
            tuple(Walker(local[w.cell], w.moves_left, local.get(w.behind, -1)) for w in team),
        )
        self.bounds: Bounds | None = None

    @cached_property
    def _prior(self) -> Floats:
        return self._variogram.covariance(self.points, self.points) + self.board.noise * np.eye(
            len(self.points)
        )

    def ranked_moves(
        self,
        policy: Policy,
        means: Floats,
        rng: np.random.Generator,
        *,
        intervals: int = 4,
        paths: int = 200,
        tolerance: float = 0.0,
        most_bytes: int = 200_000_000,
        is_late: Callable[[], bool] = bool,
    ) -> list[Move]:
        """Every possible next move, best first. `means` are the posterior means of the logs at `points`.

        A search stops once its bounds are within `tolerance` nats of each other: the paper's alpha.
        """
        board = self.board
        if policy in ("urtdp", "max-entropy"):
            searches = [
                Search(
                    board,
                    means if policy == "urtdp" else None,
                    Outcomes.jensen(intervals if policy == "urtdp" else 1),
                    rng,
                )
            ]
            if policy == "urtdp":
                searches += [
                    Search(board, means, outcomes, rng)
                    for outcomes in (Outcomes.jensen(1), Outcomes.edmundson_madansky(intervals))
                ]
            # Most paths go to the search that decides. The other two give the bounds that are shown.
            turns = itertools.cycle([0, 1, 0, 1, 0, 2] if policy == "urtdp" else [0])
            for turn in itertools.islice(turns, paths):
                if (
                    is_late()
                    or all(s.is_solved for s in searches)
                    or searches[0].upper - searches[0].lower < tolerance
                    or board.bytes_held + sum(s.bytes_held for s in searches) > most_bytes
                ):
                    break
                if not searches[turn].is_solved:
                    searches[turn].simulate_path()
            if policy == "urtdp":
                lower, fixed, upper = searches
                adaptive = max(lower.lower, fixed.lower), upper.upper
                self.bounds = Bounds(
                    board.root.moves_left,
                    sum(s.paths for s in searches),
                    adaptive,
                    (fixed.lower, fixed.upper),
                )
                searches.sort(key=lambda search: -search.lower if search is not upper else np.inf)
            moves = searches[0].ranked_moves()
        else:
            worth = 0.5 * np.log(board.variance) + (means if policy == "adaptive-greedy" else 0)
            if policy == "greedy-mi":
                # The gain in mutual information: the entropy given the samples, less that given all else.
                rest = np.setdiff1d(np.arange(len(self.points)), list(self._closed))
                worth[rest] += 0.5 * np.log(np.diag(np.linalg.inv(self._prior[np.ix_(rest, rest)])))
            moves = sorted(board.moves(board.root.team), key=lambda move: -worth[move[1]])
        return [(robot, int(self.cells[cell])) for robot, cell in moves]

    def make(self, move: Move, means: Floats) -> None:
        self._closed.add(self._local[move[1]])
        self.board.advance((move[0], self._local[move[1]]), means)
