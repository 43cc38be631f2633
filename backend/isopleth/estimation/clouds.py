"""Uncertain positions as weighted points (Kim, Shell, Ho and Saripalli, equations 9 and 10)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from isopleth.space import Floats, Indices

# A centre and a hexagon match a round Gaussian's moments up to the fifth.
_TURNS = np.arange(6) * np.pi / 3
_GAUSSIAN_RULE = np.vstack(
    [[0, 0, 1 / 2], np.column_stack([2 * np.cos(_TURNS), 2 * np.sin(_TURNS), np.full(6, 1 / 12)])]
)


@dataclass(frozen=True)
class Clouds:
    """One cloud per site, stored end to end: cloud i is `points[starts[i]:starts[i + 1]]`."""

    points: Floats
    weights: Floats
    starts: Indices

    @classmethod
    def of(cls, clouds: Sequence[Floats]) -> Self:
        """From rows of [x, y, weight]; each cloud's weights sum to 1."""
        rows = np.vstack(clouds)
        return cls(rows[:, :2], rows[:, 2], np.r_[0, np.cumsum([len(cloud) for cloud in clouds])])

    @cached_property
    def averaging(self) -> sparse.csr_array:
        """The matrix that turns a value per point into its expectation per site."""
        return sparse.csr_array((self.weights, np.arange(len(self.weights)), self.starts))

    def take(self, sites: Indices) -> Self:
        sizes = self.starts[sites + 1] - self.starts[sites]
        starts = np.r_[0, np.cumsum(sizes)]
        rows = np.repeat(self.starts[sites] - starts[:-1], sizes) + np.arange(starts[-1])
        return type(self)(self.points[rows], self.weights[rows], starts)


def gaussian_cloud(position: Floats, error: float) -> Floats:
    """Stands for a position with a standard error of `error` metres on each axis."""
    rule = _GAUSSIAN_RULE if error else np.array([[0.0, 0.0, 1.0]])
    return rule * [error, error, 1] + [*position, 0]


def resample(cloud: Floats, most: int) -> Floats:
    """Normalise a cloud's weights, and reduce it to at most so many particles by systematic resampling."""
    weights = cloud[:, 2] / cloud[:, 2].sum()
    if len(cloud) <= most:
        return np.column_stack([cloud[:, :2], weights])
    drawn = np.searchsorted(np.cumsum(weights), (np.arange(most) + 0.5) / most)
    kept, counts = np.unique(drawn, return_counts=True)
    return np.column_stack([cloud[kept, :2], counts / most])
