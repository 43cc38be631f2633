"""URTDP: an anytime search that narrows bounds on the expected entropy of the best adaptive policy."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from isopleth.planning.hotspot.board import Board, Move, Options, Position, entropy_of
from isopleth.planning.hotspot.outcomes import Outcomes
from isopleth.space import Floats

_SETTLED = 1e-10
_NODE_BYTES = 900


@dataclass
class _Node:
    """A position and the readings that led to it. Bounds are on what follows each move (rows) and outcome."""

    rewards: Floats
    lower: Floats
    upper: Floats
    children: dict[tuple[int, int], "_Node"] = field(default_factory=dict)


class Search:
    """The paper's algorithm 1, for the problem in which a reading takes one of `outcomes`.

    With Jensen's outcomes `lower` is below the true optimum, and with Edmundson and Madansky's `upper` is above
    it. With a single outcome this is the non-adaptive problem, and a plain heuristic search. `means` are the
    posterior means of the logs; without them the process is Gaussian, and only variances count.
    """

    def __init__(
        self, board: Board, means: Floats | None, outcomes: Outcomes, rng: np.random.Generator
    ) -> None:
        self._board, self._outcomes, self._rng = board, outcomes, rng
        self._is_logged = means is not None
        self._means = np.zeros(len(board.places)) if means is None else means
        self._forfeit = (
            float(self._means.min())
            + entropy_of(board.noise)
            - 4 * self._is_logged * float(np.sqrt(board.variance.max()))
            - 1
        )
        self.paths = self.bytes_held = 0
        self._root = self._expand(board.root, self._means)

    @property
    def lower(self) -> float:
        return self._value(self._root, self._root.lower, self._board.root)

    @property
    def upper(self) -> float:
        return self._value(self._root, self._root.upper, self._board.root)

    @property
    def is_solved(self) -> bool:
        return self.upper - self.lower <= _SETTLED

    def ranked_moves(self) -> list[Move]:
        """The first moves, best first by their lower bounds."""
        values = self._root.rewards + self._root.lower @ self._outcomes.chances
        moves = self._board.options(self._board.root, self._means).moves
        return [moves[index] for index in np.argsort(-values, kind="stable")]

    def simulate_path(self) -> None:
        board, chances = self._board, self._outcomes.chances
        node, position, means = self._root, board.root, self._means
        trail: list[tuple[_Node, Position, Floats, int, int]] = []
        while len(node.rewards):
            move = int(np.argmax(node.rewards + node.upper @ chances))
            doubt = np.cumsum(chances * np.maximum(node.upper[move] - node.lower[move], 0))
            if doubt[-1] <= _SETTLED / 100:
                break
            outcome = min(
                int(np.searchsorted(doubt, self._rng.random() * doubt[-1], side="right")), len(chances) - 1
            )
            trail.append((node, position, means, move, outcome))
            options = board.options(position, means)
            board.step(int(options.cells[move]), options.shifts[move])
            position = options.children[move]
            if self._is_logged:
                means = means + self._outcomes.points[outcome] * options.shifts[move]
            if (move, outcome) not in node.children:
                node.children[move, outcome] = self._expand(position, means)
            node = node.children[move, outcome]

        board.step_back(len(trail))
        for parent, earlier, means, move, outcome in reversed(trail):
            parent.lower[move, outcome] = max(
                parent.lower[move, outcome], self._value(node, node.lower, position)
            )
            parent.upper[move, outcome] = min(
                parent.upper[move, outcome], self._value(node, node.upper, position)
            )
            self._keep_better_way(earlier, move, means)
            node, position = parent, earlier
        self.paths += 1

    def _value(self, node: _Node, bounds: Floats, position: Position) -> float:
        if not len(node.rewards):
            return position.moves_left * self._forfeit
        return float((node.rewards + bounds @ self._outcomes.chances).max())

    def _fixed_way(self, position: Position, means: Floats) -> float:
        """What the known way on earns. Readings average out along a fixed way, so this is a lower bound."""
        earned = position.onward_entropy + sum(means[cell] for _, cell in position.onward)
        return earned + (position.moves_left - len(position.onward)) * self._forfeit

    def _keep_better_way(self, position: Position, move: int, means: Floats) -> None:
        """Good ways outlive this search: they are the first bounds for other outcomes, and for the next step."""
        options = self._board.options(position, means)
        child = options.children[move]
        if options.entropies[move] + means[options.cells[move]] + self._fixed_way(
            child, means
        ) > self._fixed_way(position, means):
            position.onward = [options.moves[move], *child.onward]
            position.onward_entropy = float(options.entropies[move]) + child.onward_entropy

    def _expand(self, position: Position, means: Floats) -> _Node:
        options = self._board.options(position, means)
        points = self._outcomes.points * self._is_logged
        self.bytes_held += _NODE_BYTES + 16 * len(options.moves) * len(points)
        lower: Floats = np.empty((len(options.moves), len(points)))
        for index, child in enumerate(options.children):
            slope = options.shifts[index, [cell for _, cell in child.onward]].sum()
            lower[index] = self._fixed_way(child, means) + slope * points

        left = position.moves_left - 1
        upper: Floats = np.full_like(lower, max(left, 0) * self._forfeit)
        if left > 0 and len(options.near):
            worth = (means[options.near] + options.near_entropies)[:, None] + points[
                :, None
            ] * options.shifts[:, None, options.near]
            upper = self._in_hindsight(worth, options, left)
            lower = upper.copy() if left == 1 else lower
        return _Node(options.entropies + means[options.cells], lower, np.maximum(upper, lower))

    def _in_hindsight(self, worth: Floats, options: Options, left: int) -> Floats:
        """An upper bound: the best `left` cells in reach, in any order, at their present entropies.

        Where readings will reveal more, for any level c that is at most left * c + sum E[(worth - c)+].
        """
        is_certain = left == 1 or not self._is_logged or len(self._outcomes.points) == 1
        count = min(left, worth.shape[2])
        if is_certain:
            best = np.maximum(np.partition(worth, -count, axis=2)[:, :, -count:], self._forfeit)
            return best.sum(axis=2) + (left - count) * self._forfeit
        deviations = options.near_deviations[:, None]
        # The best level is the one that `left` cells are expected to exceed; this guess is close to it.
        lift = max(0.0, 1 - 2 * count / worth.shape[2]) * 0.6
        level = np.maximum(
            np.partition(worth + lift * deviations, -count, axis=2)[:, :, -count], self._forfeit
        )
        gaps = np.maximum((worth - level[:, :, None]) / deviations, -30)
        excess = deviations * (
            gaps * ndtr(gaps) + np.exp(-0.5 * np.minimum(gaps, 30) ** 2) / np.sqrt(2 * np.pi)
        )
        return left * level + excess.sum(axis=2)
