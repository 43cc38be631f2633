"""Moves all vertices of all paths down the loss's gradient, holding each path to its budget and off the land."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from scipy.linalg import solveh_banded
from scipy.spatial import KDTree

from isopleth.planning.adaptive.loss import Loss
from isopleth.planning.adaptive.paths import Path
from isopleth.space import Floats, Router

_MOMENTUM = 0.5
# The pull towards less turning, as a share of a stride; and the angle below which a turn is no longer minded in full.
_STRAIGHTENING, _SLIGHT_TURN = 0.3, 0.25


class Refiner:
    """`pitch` is the distance between the points that stand for a path's samples, `step` that between vertices."""

    def __init__(self, router: Router, loss: Loss, pitch: float, step: float | None) -> None:
        """Without a `step`, the number of vertices stays as it is."""
        self._router, self._loss, self._pitch, self._step = router, loss, pitch, step

    def judge(self, paths: Sequence[Path], *, slope: bool = False) -> tuple[float, list[Floats]]:
        """The loss after following the paths, and if asked for, its gradient at each path's vertices."""
        layouts = [path.samples(self._pitch) for path in paths]
        samples = np.vstack(
            [matrix @ path.vertices for (matrix, _), path in zip(layouts, paths, strict=True)]
        )
        if not len(samples):
            return np.inf, [np.zeros_like(path.vertices) for path in paths]
        noise = np.concatenate([np.full(len(matrix), self._loss.noise / count) for matrix, count in layouts])
        loss, gradient = self._loss.at(samples, noise, slope=slope)
        if not slope:
            return loss, []
        parts = np.split(gradient, np.cumsum([len(matrix) for matrix, _ in layouts])[:-1])
        return loss, [matrix.T @ part for (matrix, _), part in zip(layouts, parts, strict=True)]

    def refine(
        self,
        paths: Sequence[Path],
        steps: range,
        iterations: int,
        stride: float,
        is_late: Callable[[], bool] = bool,
    ) -> tuple[list[Path], float]:
        """Take some `steps` of so many `iterations`. Returns paths within their budgets, and their loss.

        Vertices move by about `stride` at first, and less later."""
        current = list(paths)
        velocities: list[Floats] = []
        for iteration in steps:
            if is_late():
                break
            if self._step and iteration % 6 == 0:
                current, velocities = (
                    [
                        path.unknotted(self._router).evened(
                            self._router,
                            max(self._step, 1.6 * path.robot.shortest_leg, 1.5 * path.robot.stop_cost),
                        )
                        for path in current
                    ],
                    [],
                )
            slopes = self.judge(current, slope=True)[1]
            if velocities:
                slopes = [
                    slope + _MOMENTUM * before for slope, before in zip(slopes, velocities, strict=True)
                ]
            velocities = slopes
            reach = stride * (1 - 0.85 * iteration / iterations)
            eases = self._eases(current, slopes, reach)
            current = [
                self._advance(
                    path, slope + _STRAIGHTENING * reach * _turning_slope(path) / ease[:, None], ease
                )
                for path, slope, ease in zip(current, slopes, eases, strict=True)
            ]
        # A small tangle of stops can be merged away altogether, which would send its robot home.
        done = [
            self._settle(path if len(path.vertices[path.free]) else first)
            for path, first in zip(current, paths, strict=True)
        ]
        return done, self.judge(done)[0]

    def _eases(self, paths: Sequence[Path], slopes: Sequence[Floats], stride: float) -> list[Floats]:
        """How far each vertex yields to a unit of force: less where forces are strong, so that none overshoots."""
        vertices, forces = np.vstack([path.vertices for path in paths]), np.hypot(*np.vstack(slopes).T)
        near = KDTree(vertices).query(vertices, list(range(1, min(7, len(vertices)) + 1)))[1]
        typical = np.sqrt((forces[near] ** 2).mean(axis=1)) + 0.3 * np.sqrt((forces**2).mean()) + 1e-300
        return np.split(stride / typical, np.cumsum([len(path.vertices) for path in paths])[:-1])

    def _advance(self, path: Path, slope: Floats, ease: Floats) -> Path:
        if not len(path.vertices[path.free]):
            return path
        return self._kept_off_land(path, _drawn_tight(path, path.vertices - ease[:, None] * slope, ease))

    def _settle(self, path: Path) -> Path:
        if path.robot.shortest_leg:
            path = path.without_short_legs(self._router, path.robot.shortest_leg)
        for _ in range(3):
            if path.cost > path.budget:
                path = self._advance(path, np.zeros_like(path.vertices), np.ones(len(path.vertices)))
        path = path.within_budget(self._router)
        return (
            path.without_short_legs(self._router, path.robot.shortest_leg)
            if path.robot.shortest_leg
            else path
        )

    def _kept_off_land(self, path: Path, wanted: Floats) -> Path:
        """Vertices on land slide along the shore. Those whose legs would cross it move less, or not at all."""
        fairway, before = self._router.fairway, path.vertices
        has_moved = (wanted != before).any(axis=1)
        if (aground := has_moved & ~fairway.contains(wanted)).any():
            lines = shapely.shortest_line(fairway.geometry, shapely.points(wanted[aground]))
            wanted[aground] = shapely.get_coordinates(lines)[::2]
        # A leg from a jetty lies partly in the margin, and need only stay in the area.
        is_in_margin = ~fairway.contains(before)
        uses_margin = is_in_margin[:-1] | is_in_margin[1:]
        doubtful = np.flatnonzero(has_moved[:-1] | has_moved[1:])
        for attempt in range(len(before) + 3):
            is_clear = fairway.contains_legs(wanted[doubtful], wanted[doubtful + 1])
            lenient = uses_margin[doubtful]
            is_clear[lenient] = self._router.area.contains_legs(
                wanted[doubtful[lenient]], wanted[doubtful[lenient] + 1]
            )
            ends = np.union1d(doubtful[~is_clear], doubtful[~is_clear] + 1)
            ends = ends[(wanted[ends] != before[ends]).any(axis=1)]
            if not len(ends):
                break
            wanted[ends] = before[ends] + (0.3 if attempt == 0 else 0) * (wanted[ends] - before[ends])
            doubtful = np.intersect1d(np.r_[ends - 1, ends], np.arange(len(before) - 1))
        return path.moved(wanted)


def _turning_slope(path: Path) -> Floats:
    """How the sum of a path's turns grows as each vertex moves by a leg's length. On an even curve it does not."""
    legs = np.diff(np.vstack([path.robot.approach[0], path.vertices]) @ [1, 1j])
    is_real = np.abs(legs) > 1e-9
    turns = np.tanh(np.angle(legs[1:] * legs[:-1].conj()) / _SLIGHT_TURN)
    by_leg = np.diff(np.concatenate([[0], turns, [0]])) * -1j * np.exp(1j * np.angle(legs)) * is_real
    slope = by_leg - np.concatenate([by_leg[1:], [0]])
    return np.column_stack([slope.real, slope.imag])


def _drawn_tight(path: Path, wanted: Floats, ease: Floats) -> Floats:
    """The vertices nearest to those wanted that fit the budget: the path as a string, under just enough tension.

    Each leg is a spring of stiffness 1 / its length, so that it pulls with the same force however long it is.
    """
    free, vertices, legs = path.free, path.vertices, path.legs
    springs = 1 / np.maximum(legs, 0.1 * legs.mean() + 1e-12)
    inner = np.r_[springs, 0][1:][: len(vertices[free])]
    pulls = np.zeros_like(vertices)
    pulls[1] += springs[0] * vertices[0]
    if path.closed:
        pulls[-2] += springs[-1] * vertices[-1]

    def under(tension: float) -> Floats:
        bands = np.stack([1 / ease[free] + tension * (springs[: len(inner)] + inner), -tension * inner])
        result = vertices.copy()
        right = wanted[free] / ease[free, None] + tension * pulls[free]
        result[free] = (
            solveh_banded(bands, right, lower=True, check_finite=False)
            if len(inner) > 1
            else right / bands[0]
        )
        return result

    def excess(tension: float) -> float:
        return path.moved(under(tension)).cost - (1 - 1e-6) * path.budget

    low, high = 0.0, 0.1 * legs.mean() / float(np.median(ease[free]))
    over = excess(low)
    if over <= 0:
        return under(low)
    # A path far over budget is shortened over several steps, so that the loss has a say in where.
    for _ in range(4):
        if (under_budget := excess(high)) <= 0:
            break
        low, over, high = high, under_budget, 3 * high
    else:
        return under(low)
    for _ in range(5):
        if under_budget > -1e-3 * path.budget:
            break
        middle = low + (high - low) * min(max(over / (over - under_budget), 0.1), 0.9)
        if (gap := excess(middle)) > 0:
            low, over = middle, gap
        else:
            high, under_budget = middle, gap
    return under(high)
