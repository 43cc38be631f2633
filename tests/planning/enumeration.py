"""A case of reference/imasp.json solved by trying everything, with textbook formulas and none of the product."""

import itertools

import numpy as np

# The means of the two halves of a standard normal: the outcomes behind the reference's `jensen_2`.
HALVES = np.sqrt(2 / np.pi) * np.array([-1, 1])


class Enumeration:
    def __init__(self, case):
        self._cells = list(itertools.product(range(case["rows"]), range(case["columns"])))
        places = np.array(self._cells)
        squares = ((places[:, None] - places) ** 2).sum(axis=2)
        self._neighbours = [np.flatnonzero(row == 1).tolist() for row in squares]
        self._covariance = case["signal_variance"] * np.exp(-squares / (2 * case["length"] ** 2))
        self._covariance += case["noise_variance"] * np.eye(len(places))
        self._mean = case["log_mean"]
        self._logs = {self._cells.index((row, column)): np.log(y) for row, column, y in case["observed"]}
        self._team = [
            (self._cells.index(tuple(place)), moves)
            for place, moves in zip(case["robots"], case["moves_each"], strict=True)
        ]

    def best_policy(self, logged):
        """The expected entropy, in nats, when each move is chosen after seeing the readings before it."""

        def value(team, logs):
            if not any(left for _, left in team):
                return 0.0
            worths = [-np.inf]
            for cell, moved in self._moves(team, logs):
                mean, variance = self._posterior(cell, logs)
                readings = mean + np.sqrt(variance) * HALVES
                onward = sum(value(moved, logs | {cell: reading}) for reading in readings) / len(readings)
                worths.append(0.5 * np.log(2 * np.pi * np.e * variance) + logged * mean + onward)
            return max(worths)

        return value(self._team, self._logs)

    def best_fixed_paths(self):
        """The greatest joint entropy, in nats, of the logs along paths that are chosen before any reading."""

        def ends(team, seen):
            if not any(left for _, left in team):
                yield frozenset(seen)
            for cell, moved in self._moves(team, seen):
                yield from ends(moved, [*seen, cell])

        return max(map(self._entropy, set(ends(self._team, list(self._logs))))) - self._entropy(self._logs)

    def _moves(self, team, seen):
        for robot, (here, left) in enumerate(team):
            for cell in self._neighbours[here]:
                if left and cell not in seen:
                    yield cell, [*team[:robot], (cell, left - 1), *team[robot + 1 :]]

    def _posterior(self, cell, logs):
        seen = list(logs)
        between = self._covariance[cell, seen]
        weights = np.linalg.solve(self._covariance[np.ix_(seen, seen)], between)
        mean = self._mean + weights @ (np.array(list(logs.values())) - self._mean)
        return mean, self._covariance[cell, cell] - weights @ between

    def _entropy(self, cells):
        block = self._covariance[np.ix_(list(cells), list(cells))]
        return 0.5 * np.linalg.slogdet(2 * np.pi * np.e * block)[1]
