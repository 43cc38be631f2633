"""Adaptive cluster sampling and its unbiased estimators (Thompson, 1990; Low, Gordon, Dolan and Khosla, 2005)."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
from scipy import ndimage
from scipy.special import gammaln

from isopleth.errors import IsoplethError
from isopleth.estimation.designs import DesignEstimate, simple_random
from isopleth.space import Floats, Indices, Mask

Cell: TypeAlias = tuple[int, int]  # row, column
Neighbours: TypeAlias = Literal[4, 8]

_STEPS = ((-1, 0), (0, -1), (0, 1), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))


@dataclass(frozen=True)
class ClusterSample:
    """What an initial sample has grown into. It is complete when nothing is `missing`."""

    values: Mapping[Cell, float]  # of the design's cells only
    population: int
    initial: frozenset[Cell]  # those that have been read
    networks: list[list[Cell]]  # of cells that meet the condition
    edge_units: frozenset[Cell]
    missing: frozenset[Cell]


def grow(
    frame: Mask,
    initial: Collection[Cell],
    values: Mapping[Cell, float],
    threshold: float,
    neighbours: Neighbours = 4,
) -> ClusterSample:
    """Follow each initial cell with a value of at least `threshold` to its neighbours, as far as `values` go.

    `frame` marks the cells that could have been drawn.

    >>> sorted(grow(np.ones((1, 5), bool), [(0, 0), (0, 3)], {(0, 0): 1, (0, 3): 10}, threshold=5).missing)
    [(0, 2), (0, 4)]
    """

    def around(cell: Cell) -> Iterator[Cell]:
        for down, right in _STEPS[:neighbours]:
            row, column = cell[0] + down, cell[1] + right
            if 0 <= row < frame.shape[0] and 0 <= column < frame.shape[1] and frame[row, column]:
                yield row, column

    missing = {cell for cell in initial if cell not in values}
    read = frozenset(initial) - missing
    hot: set[Cell] = set()
    networks, edge_units = [], set()
    for seed in sorted(read):
        if seed in hot or values[seed] < threshold:
            continue
        hot.add(seed)
        networks.append(network := [seed])
        for cell in network:  # which grows meanwhile
            for other in around(cell):
                if other not in values:
                    missing.add(other)
                elif values[other] < threshold:
                    edge_units.add(other)
                elif other not in hot:
                    hot.add(other)
                    network.append(other)
    used = {cell: values[cell] for cell in read | hot | edge_units}
    return ClusterSample(used, int(frame.sum()), read, networks, frozenset(edge_units), frozenset(missing))


def cluster_estimates(sample: ClusterSample) -> dict[str, DesignEstimate]:
    """Horvitz-Thompson (`ht`), Hansen-Hurwitz (`hh`), and their Rao-Blackwell forms (`rbht`, `rbhh`)."""
    drawn, values = len(sample.initial), sample.values
    if drawn < 2:
        raise IsoplethError("A variance needs at least two initial cells.")
    networks = [(len(cells), math.fsum(values[cell] for cell in cells)) for cells in sample.networks]
    hits = [len(sample.initial.intersection(cells)) for cells in sample.networks]
    cold = sample.initial.difference(*sample.networks)
    cold_values = [values[cell] for cell in sorted(cold)]

    ht = _horvitz_thompson(networks + [(1, value) for value in cold_values], sample.population, drawn)
    averages = [total / size for size, total in networks]
    hh = simple_random([*np.repeat(averages, hits), *cold_values], sample.population)

    # Any initial sample that leads to the same cells takes every lone cold cell, one or more of each network,
    # and any edge units. So the estimators vary only with the edge units drawn and, for HH, the hits.
    edges = np.array([values[cell] for cell in sorted(sample.edge_units)])
    spare = drawn - len(cold - sample.edge_units) - len(networks)
    drawn_edges = math.fsum(values[cell] for cell in cold & sample.edge_units)
    sizes = [size for size, _ in networks]
    estimates = {"ht": ht, "hh": hh}
    for name, per_hit in (("ht", [0.0] * len(sizes)), ("hh", averages)):
        expected, variance = _over_compatible_samples(sizes, per_hit, edges, spare)
        observed = drawn_edges + math.fsum(
            (count - 1) * value for count, value in zip(hits, per_hit, strict=True)
        )
        parent = estimates[name]
        estimates[f"rb{name}"] = DesignEstimate(
            parent.mean + (expected - observed) / drawn,
            parent.variance - variance / drawn**2,
            drawn - 1,
            parent.variance,
        )
    return estimates


def _horvitz_thompson(networks: list[tuple[int, float]], population: int, drawn: int) -> DesignEstimate:
    """Equations (2) and (4), with networks grouped by size. Probabilities are exact, since they nearly cancel."""

    @cache
    def hit(size: int) -> Fraction:
        fewer, more = sorted((size, drawn))
        return 1 - Fraction(math.perm(population - more, fewer), math.perm(population, fewer))

    counts = Counter(size for size, _ in networks)
    totals: dict[int, float] = defaultdict(float)
    squares: dict[int, float] = defaultdict(float)
    for size, total in networks:
        totals[size] += total
        squares[size] += total**2

    terms = [squares[size] * float((1 - hit(size)) / hit(size) ** 2) for size in counts]
    for first in counts:
        for second in counts:
            if first < second or (first == second and counts[first] > 1):
                both = hit(first) + hit(second) - hit(first + second)
                products = (
                    totals[first] ** 2 - squares[first]
                    if first == second
                    else 2 * totals[first] * totals[second]
                )
                terms.append(products * float(1 / (hit(first) * hit(second)) - 1 / both))
    mean = math.fsum(total / float(hit(size)) for size, total in totals.items()) / population
    return DesignEstimate(mean, math.fsum(terms) / population**2, drawn - 1)


def _over_compatible_samples(
    sizes: list[int], per_hit: list[float], edges: Floats, spare: int
) -> tuple[float, float]:
    """Mean and variance of what `spare` draws add, beyond one draw in each network, over all ways to place them.

    Entry j of each array describes the ways to place j draws in the blocks so far: the logarithm of their
    number, and their mean and variance. Taking in a block multiplies two polynomials. Nothing cancels or
    overflows, and the cost is spare x cells, where the closed forms take 2^networks.
    """
    taken = np.arange(spare + 1)
    count, mean, variance = _log_choose(len(edges), taken), np.zeros(spare + 1), np.zeros(spare + 1)
    if len(edges):
        mean = taken * edges.mean()
        variance = taken * np.maximum(len(edges) - taken, 0) / max(len(edges) - 1, 1) * edges.var()
    for size, value in zip(sizes, per_hit, strict=True):
        extra = np.arange(min(size, spare + 1))[:, None]
        before = np.maximum(taken - extra, 0)
        ways = np.where(taken >= extra, count[before] + _log_choose(size, extra + 1), -np.inf)
        count = np.logaddexp.reduce(ways, axis=0)
        share = np.exp(ways - np.where(np.isfinite(count), count, 0))
        share /= np.maximum(share.sum(axis=0), 1e-300)
        means = mean[before] + extra * value
        mean = (share * means).sum(axis=0)
        variance = (share * (variance[before] + (means - mean) ** 2)).sum(axis=0)
    return float(mean[spare]), float(variance[spare])


def _log_choose(total: int | Indices, taken: Indices) -> Floats:
    return gammaln(total + 1) - gammaln(taken + 1) - gammaln(np.maximum(total - taken + 1, 0))


@dataclass(frozen=True)
class Efficiency:
    """Cluster sampling against simple random sampling of as many cells as it is expected to take."""

    expected_size: float
    cluster_variance: float  # of the Hansen-Hurwitz estimator
    random_variance: float
    lucky_size: float  # if it hits every network that it has one chance in ten of hitting

    @property
    def pays(self) -> bool:
        """Equation (25)."""
        return self.cluster_variance < self.random_variance


def efficiency(field: Floats, drawn: int, threshold: float, neighbours: Neighbours = 4) -> Efficiency:
    """For a known field, with NaN outside the population."""
    frame = np.isfinite(field)
    population = int(frame.sum())
    labels, _ = ndimage.label(frame & (field >= threshold), np.ones((3, 3)) if neighbours == 8 else None)
    sizes = np.bincount(labels.ravel())
    averages = np.where(
        labels > 0,
        (np.bincount(labels.ravel(), np.nan_to_num(field).ravel()) / np.maximum(sizes, 1))[labels],
        field,
    )

    # A cell is sampled if the draw hits it, its network, or a network that it borders.
    sizes[0] = 0
    padded, (rows, columns) = np.pad(labels, 1), field.shape
    near = np.sort(
        [padded[1 + d : 1 + d + rows, 1 + r : 1 + r + columns] for d, r in ((0, 0), *_STEPS[:neighbours])],
        axis=0,
    )
    ways = ((np.diff(near, axis=0, prepend=0) > 0) * sizes[near]).sum(axis=0) + (labels == 0)
    missed = np.exp(
        _log_choose(population - ways[frame], np.array(drawn)) - _log_choose(population, np.array(drawn))
    )
    size = float((1 - missed).sum())
    return Efficiency(
        size,
        float((1 / drawn - 1 / population) * averages[frame].var(ddof=1)),
        float((1 / size - 1 / population) * field[frame].var(ddof=1)),
        float(np.where((ways[frame] > 1) & (missed < 0.9), 1, 1 - missed).sum()),
    )
