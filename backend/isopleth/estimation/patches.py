"""Kriging of any number of samples, without seams: overlapping patches, each solved exactly, then blended.

The plane is halved until no patch holds too many sites. Each patch also takes a sparse ring of sites from
every direction and scale beyond it, so that one lying on a single track still sees the tracks beside it, and
a skeleton of the whole survey, so that patches agree where they extrapolate.
A patch's weight falls smoothly to 0 at the edge of its overlap, so the blend is continuous. The blended
variance is an upper bound on the blend's true error variance, which is convex in the weights.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from isopleth.estimation import layout
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Moments, Progress, Solver
from isopleth.estimation.variogram import Variogram
from isopleth.space import Floats, Indices

_REACH = 1.5  # a patch's extent with its overlap, relative to its own cell
_SECTORS, _RINGS, _RINGS_PER_SECTOR, _RING_GROWTH = 16, 48, 5, 1.4
_MOST_CANDIDATES, _SKELETON = 3000, 48
_DEEPEST = 60
# Sites in a patch. On survey tracks the larger size halves the steps between neighbours, for 40% more time. That is
# a second or so up to `_MOST_FOR_LARGE` sites, and would be many beyond it.
_LARGE, _SMALL, _MOST_FOR_LARGE = 400, 200, 20_000


@dataclass(frozen=True)
class _Patch:
    centre: Floats
    half: Floats
    sites: Indices
    context: Indices
    targets: Indices
    depth: int = 0


class PatchSolver:
    """The patches depend on the sites alone, so a point's estimate does not depend on the other targets."""

    def __init__(self, variogram: Variogram, sites: Sites, mean: float | None, size: int = 0) -> None:
        """`size` asks for patches of more sites than usual."""
        self.variogram, self.sites, self.known_mean = variogram, sites, mean
        self.size = max(size, _LARGE if len(sites) <= _MOST_FOR_LARGE else _SMALL)
        self._points = variogram.whiten(sites.positions)
        self._skeleton = layout.spread(self._points, _SKELETON)
        low, high = self._points.min(axis=0), self._points.max(axis=0)
        self._centre, self._half = (low + high) / 2, np.full(2, max(0.55 * (high - low).max(), 1e-9))

    def predict(self, targets: Floats, *, iv: bool, progress: Progress | None = None) -> Moments:
        # A target beyond all patches is weighted as if it lay on their outer edge.
        places = np.clip(
            self.variogram.whiten(targets[:, :2]), self._centre - self._half, self._centre + self._half
        )
        everything = np.arange(len(self.sites))
        root = _Patch(self._centre, self._half, everything, everything[:0], np.arange(len(targets)))
        totals, weights = np.zeros((4 if iv else 2, len(targets))), np.zeros(len(targets))
        done = 0
        # Threads slow matrices this small down.
        with threadpool_limits(1):
            for patch in self._leaves(root, places):
                offsets = np.abs(places[patch.targets] - patch.centre) / patch.half
                ramp = np.clip((_REACH - offsets) / (2 * (_REACH - 1)), 0, 1)
                weight = (ramp**2 * (3 - 2 * ramp)).prod(axis=1)
                chosen = self.sites.take(np.unique(np.r_[patch.sites, patch.context, self._skeleton]))
                solver = Solver(self.variogram, chosen, self.known_mean)
                totals[:, patch.targets] += weight * solver.predict(targets[patch.targets], iv=iv)
                weights[patch.targets] += weight
                if progress:
                    done += int((offsets <= 1).all(axis=1).sum())
                    progress(min(1, done / len(targets)))
        return totals / weights

    def _leaves(self, patch: _Patch, places: Floats) -> Iterator[_Patch]:
        if len(patch.sites) <= self.size or patch.depth == _DEEPEST:
            yield patch
            return
        axis = patch.depth % 2
        half = patch.half.copy()
        half[axis] /= 2
        site_line, target_line = self._points[patch.sites, axis], places[patch.targets, axis]
        for side in (-1, 1):
            centre = patch.centre.copy()
            centre[axis] += side * half[axis]
            targets = patch.targets[np.abs(target_line - centre[axis]) < _REACH * half[axis]]
            if not len(targets):
                continue
            inside = np.abs(site_line - centre[axis]) < _REACH * half[axis]
            beyond = patch.sites[~inside]
            candidates = np.r_[beyond[:: 1 + len(beyond) // _MOST_CANDIDATES], patch.context]
            context = self._ring(candidates, centre, half)
            child = _Patch(centre, half, patch.sites[inside], context, targets, patch.depth + 1)
            yield from self._leaves(child, places)

    def _ring(self, candidates: Indices, centre: Floats, half: Floats) -> Indices:
        """The nearest candidate in each of the first few occupied rings of every sector."""
        x, y = ((self._points[candidates] - centre) / half).T
        reach = np.maximum(np.abs(x), np.abs(y))
        ring = np.clip(np.log(reach / _REACH) / np.log(_RING_GROWTH), 0, _RINGS - 1).astype(np.intp)
        sector = (np.arctan2(y, x) * (_SECTORS / (2 * np.pi)) + _SECTORS).astype(np.intp) % _SECTORS
        far_first = np.argsort(-reach)
        nearest = np.full((_SECTORS, _RINGS), -1)
        nearest[sector[far_first], ring[far_first]] = candidates[far_first]
        occupied = nearest >= 0
        return nearest[occupied & (np.cumsum(occupied, axis=1) <= _RINGS_PER_SECTOR)]
