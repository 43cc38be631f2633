"""Design-based estimates of a finite population's mean. They assume nothing about the field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


@dataclass(frozen=True)
class DesignEstimate:
    """`variance` is the unbiased estimate where the design has one, and a Rao-Blackwell one may be negative."""

    mean: float
    variance: float
    degrees_of_freedom: int
    fallback_variance: float = 0.0  # for the interval, where `variance` is negative

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        variance = self.variance if self.variance >= 0 else max(self.fallback_variance, 0)
        width = float(stdtrit(max(1, self.degrees_of_freedom), 0.5 + level / 2)) * math.sqrt(variance)
        return self.mean - width, self.mean + width


def simple_random(values: ArrayLike, population: int) -> DesignEstimate:
    """For at least two cells drawn without replacement.

    >>> simple_random([1, 3], population=4)
    DesignEstimate(mean=2.0, variance=0.5, degrees_of_freedom=1, fallback_variance=0.0)
    """
    sample = np.asarray(values, dtype=float)
    count = len(sample)
    return DesignEstimate(
        float(sample.mean()), float((1 - count / population) * sample.var(ddof=1) / count), count - 1
    )


def systematic(values: ArrayLike, population: int) -> DesignEstimate:
    """For values in their order of selection. One systematic sample has no unbiased variance estimate; this
    one, from successive differences, is the usual approximation, and errs high on a smooth field."""
    sample = np.asarray(values, dtype=float)
    count = len(sample)
    variance = (1 - count / population) * np.mean(np.diff(sample) ** 2) / (2 * count)
    return DesignEstimate(float(sample.mean()), float(variance), count - 1)


def stratified(strata: Sequence[tuple[ArrayLike, int]]) -> DesignEstimate:
    """From each stratum's values, at least two, and its number of cells."""
    population = sum(size for _, size in strata)
    parts = [(size / population, simple_random(values, size)) for values, size in strata]
    return DesignEstimate(
        sum(share * part.mean for share, part in parts),
        sum(share**2 * part.variance for share, part in parts),
        sum(part.degrees_of_freedom for _, part in parts),
    )
