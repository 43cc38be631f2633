"""The two-class nearest-neighbour estimator and its metrics (Parker, Coogle and Howard, 2013)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from isopleth.space import Floats, Mask


@dataclass(frozen=True)
class TwoClassEstimator:
    """The paper leaves L (`neighbours`), R (`reach`) and gamma (`tie_share`) open.

    Without a `reach`, R is 1.25 times each point's distance to the farthest of its neighbours.
    """

    neighbours: int = 4
    reach: float | None = None
    tie_share: float = 0.5

    def margin(self, positions: Floats, is_above: Mask, points: Floats) -> Floats:
        """Equation (3) less equation (4): the sign is the class, and the size the confidence of equation (5)."""
        if not len(positions):
            return np.zeros(len(points))
        count = min(self.neighbours, len(positions))
        distances, nearest = KDTree(positions).query(points, list(range(1, count + 1)))
        reach = self.reach or np.maximum(1.25 * distances[:, -1:], 1e-12)
        # A class's weight u/L (1 - mean distance / R) is the sum of its neighbours' (1 - distance / R) / L.
        votes = np.maximum(1 - distances / reach, 0) / count
        return np.where(is_above[nearest], votes, -votes).sum(axis=1)

    def is_disputed(self, positions: Floats, is_above: Mask, points: Floats) -> Mask:
        """Where the neighbours are of both classes."""
        if not len(positions):
            return np.zeros(len(points), dtype=bool)
        nearest = KDTree(positions).query(points, list(range(1, min(self.neighbours, len(positions)) + 1)))[1]
        return is_above[nearest].any(axis=1) & ~is_above[nearest].all(axis=1)

    def classify(self, positions: Floats, is_above: Mask, points: Floats, rng: np.random.Generator) -> Mask:
        """Equation (2)."""
        margin = self.margin(positions, is_above, points)
        return np.where(np.abs(margin) < 1e-12, rng.random(len(points)) < self.tie_share, margin > 0)


def resources(positions: Floats, cell_size: float, cells: int) -> float:
    """Equation (9), in percent: the mean distance to the nearest sample, over the swath spacing."""
    nearest = KDTree(positions).query(positions, 2)[0][:, 1]
    return float(100 * nearest.mean() / (cell_size * cells / len(positions)))
