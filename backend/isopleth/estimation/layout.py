"""How samples are laid out, and small subsets that stand for a large survey. Nothing here is random."""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from isopleth.space import Floats, Indices

# Steps of the R2 sequence, which fills a square evenly at every length.
_R2 = np.array([0.7548776662466927, 0.5698402909980532])


def extent(positions: Floats) -> float:
    """The diagonal of the bounding box."""
    return float(np.hypot(*np.ptp(positions, axis=0)))


def probes(positions: Floats, count: int, margin: float = 0) -> Floats:
    """Points spread evenly over the bounding box, grown on each side by a share of its size."""
    unit = (0.5 + np.arange(count)[:, None] * _R2) % 1
    return positions.min(axis=0) + (unit * (1 + 2 * margin) - margin) * np.ptp(positions, axis=0)


def scatter(total: int, count: int) -> Indices:
    """Up to `count` of `total` indices, spread out without the period of a plain stride."""
    if total <= count:
        return np.arange(total)
    return ((np.arange(count) + np.arange(count) * _R2[0] % 1) * (total / count)).astype(np.intp)


def blocks(positions: Floats, size: float) -> Indices:
    """Number the occupied squares of a lattice, and give each position its square."""
    column, row = ((positions - positions.min(axis=0)) // size).astype(np.int64).T
    return np.unique(row * (column.max() + 1) + column, return_inverse=True)[1]


def thin(positions: Floats, spacing: float) -> Indices:
    """The first position in each square of a lattice."""
    return np.sort(np.unique(blocks(positions, spacing), return_index=True)[1])


def spread(positions: Floats, count: int) -> Indices:
    """At most `count` positions that cover the same ground as all of them."""
    if len(positions) <= count:
        return np.arange(len(positions))
    pool = scatter(len(positions), 50 * count)
    spacing = max(extent(positions), 1e-9) / count
    while len(kept := thin(positions[pool], spacing)) > count:
        # A step leaves about 1 / 1.2 ** 2 of the squares or more, so those that cannot be the last are skipped.
        for _ in range(max(1, int(math.log(len(kept) / count, 1.2**2)) - 1)):
            spacing *= 1.2
    return pool[kept]


def windows(positions: Floats, count: int, size: int) -> list[Indices]:
    """`count` groups of `size` neighbouring positions, each ordered from its middle outwards."""
    groups: list[Indices] = []
    for middle in positions[scatter(len(positions), 2 * count)[1::2]]:
        distance = np.hypot(*(positions - middle).T)
        near = np.argpartition(distance, size)[:size] if size < len(positions) else np.arange(len(positions))
        groups.append(near[np.argsort(distance[near])])
    return groups


def track_gap(positions: Floats, ratio: float) -> float | None:
    """For samples along tracks, the median distance from the ground between them to a sample; else None.

    That distance is about 0.85 of the samples' own spacing where they are scattered. Tracks begin at `ratio`.
    """
    if len(positions) < 30:
        return None
    tree = KDTree(positions, balanced_tree=False)
    some = positions[scatter(len(positions), 2000)]
    # The fourth neighbour is two steps away on a track, and is not fooled by samples that come in pairs.
    step = float(np.median(tree.query(some, 5)[0][:, 4])) / 2
    points = probes(some, 1000)
    points = points[shapely.intersects_xy(shapely.MultiPoint(some).convex_hull, *points.T)]
    gap = float(np.median(tree.query(points)[0])) if len(points) >= 20 else 0.0
    if gap > ratio * step:
        return gap
    thinnest, longest = np.linalg.svd(some - some.mean(axis=0), compute_uv=False)[::-1]
    return extent(positions) / 40 if thinnest < 0.01 * longest else None
