"""Stand-ins for a standard normal reading that bound the expectation of any convex function of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from isopleth.space import Floats

# The upper bound needs a bounded support. Readings beyond this many deviations, 6 in 100,000, count as at it.
TRUNCATION = 4.0


@dataclass(frozen=True)
class Outcomes:
    points: Floats
    chances: Floats

    @classmethod
    def jensen(cls, intervals: int) -> Self:
        """From below: the means of equally likely intervals. With one, readings never change the plan."""
        edges = ndtri(np.linspace(0, 1, intervals + 1))
        return cls(-np.diff(_density(edges)) * intervals, np.full(intervals, 1 / intervals))

    @classmethod
    def edmundson_madansky(cls, intervals: int) -> Self:
        """From above: each interval's chance is shared between its ends, so that its mean stays."""
        edges = np.clip(ndtri(np.linspace(0, 1, intervals + 1)), -TRUNCATION, TRUNCATION)
        chance = np.diff(ndtr(edges))
        upper_share = (-np.diff(_density(edges)) / chance - edges[:-1]) / np.diff(edges)
        tail = ndtr(-TRUNCATION)
        return cls(edges, np.r_[chance * (1 - upper_share), tail] + np.r_[tail, chance * upper_share])


def _density(points: Floats) -> Floats:
    return np.exp(-(points**2) / 2) / np.sqrt(2 * np.pi)
