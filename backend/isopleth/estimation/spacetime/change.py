"""Whether a field changed during its survey, from where tracks cross or come back.

It needs no model, since a model of a changing field that takes it for steady has already explained the change away.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr, stdtrit

from isopleth.estimation import layout
from isopleth.estimation.spacetime.solver import Points
from isopleth.space import Floats, Indices

Change: TypeAlias = Literal["changed", "steady", "unknown"]

ENOUGH_CROSSINGS = 3
_MOST_READINGS, _NEIGHBOURS, _MOST_LAYERS = 4000, 12, 8
_STEP = 1 / 60  # of the extent: differences over no less than this are the yardstick
_LATER = 0.12  # of the survey's duration
_LEAST_CHANGE = 0.2  # of the readings' deviation: any less is not worth a model
_PARALLEL, _ON_THE_TRACK = 0.35, 0.15  # the sine of an angle, and a share of a step
_TREND_SIGMAS, _PATTERN_SIGMAS = 3.5, 2.5

WORDS: dict[Change, str] = {
    "changed": "The field changed during the survey. The map is for one moment, and less sure where readings are old.",
    "steady": "Where the tracks cross or come back, the field shows no change over time.",
    "unknown": "The tracks seldom come back to a place, so a change over time cannot be told from one over distance.",
}


class Crossings(NamedTuple):
    """For each: the later reading less the earlier, the seconds between, and how much neighbours there differ."""

    differences: Floats
    seconds: Floats
    yardsticks: Floats


def judge(points: Points, *, is_layered: bool) -> Change:
    points = points.take(layout.scatter(len(points.values), _MOST_READINGS))
    layers, values = [np.arange(len(points.values))], points.values
    if is_layered:
        edges = np.unique(np.quantile(points.depths, np.linspace(0, 1, 4 * _MOST_LAYERS + 1)[1:-1]))
        level = np.searchsorted(edges, points.depths)
        layers = [np.flatnonzero(level == each) for each in np.unique(level)]
        layers = layers[:: 1 + (len(layers) - 1) // _MOST_LAYERS]
    found = [crossings(points.positions[rows], points.times[rows], values[rows]) for rows in layers]
    # The layers of one place are hardly more evidence than one of them.
    verdicts = [
        _verdict(each, float(values[rows].std()), float(np.ptp(points.times)))
        for each, rows in zip(found, layers, strict=True)
    ]
    if verdicts.count("changed") > (len(verdicts) > 3):
        return "changed"
    return "steady" if "steady" in verdicts else "unknown"


def crossings(positions: Floats, times: Floats, values: Floats) -> Crossings:
    extent, span = (
        layout.extent(positions) if len(times) > _NEIGHBOURS else 0,
        float(np.ptp(times)) if len(times) else 0.0,
    )
    if not (extent and span):
        return Crossings(*np.empty((3, 0)))
    visits = np.floor((times - times.min()) / (_LATER * span)).astype(np.intp)
    rows = np.unique(layout.blocks(positions, _STEP * extent) * 16 + visits, return_index=True)[1]
    if len(rows) <= _NEIGHBOURS:
        return Crossings(*np.empty((3, 0)))
    gaps, near = (each[:, 1:] for each in KDTree(positions[rows]).query(positions[rows], _NEIGHBOURS + 1))
    is_fresh = np.abs(times[rows[near]] - times[rows, None]) < _LATER * span / 2
    beside, has_one = np.argmax(is_fresh, axis=1)[:, None], is_fresh.any(axis=1)
    if not has_one.any():
        return Crossings(*np.empty((3, 0)))
    steps = np.take_along_axis(gaps, beside, 1)[has_one, 0]
    first, second = rows[has_one], rows[np.take_along_axis(near, beside, 1)[has_one, 0]]
    squares, step = (values[first] - values[second]) ** 2, float(np.median(steps))

    earlier, later = _returns(positions, times, 0.6 * step, _LATER * span)
    # Tracks that only run side by side say nothing: a boat that follows the contours would find a slope to be a trend.
    place, before, after = (
        positions @ [1, 1j],
        *(_heading(positions, times, each, span) for each in (earlier, later)),
    )
    is_met = (np.abs((after / before).imag) > _PARALLEL) | (
        np.abs(((place[later] - place[earlier]) / before).imag) < _ON_THE_TRACK * step
    )
    earlier, later = earlier[is_met], later[is_met]
    around = KDTree(positions[first]).query(positions[later], list(range(1, min(8, len(squares)) + 1)))[1]
    yardsticks = np.sqrt(
        squares[around].mean(axis=1) + 0.25 * np.median(squares) + 1e-6 * values.var() + 1e-300
    )
    return Crossings(values[later] - values[earlier], times[later] - times[earlier], yardsticks)


def _heading(positions: Floats, times: Floats, rows: Indices, span: float) -> np.ndarray:
    """Of the track at each of `rows`, as a complex number of length 1: to the nearest other place of the same pass."""
    offsets = (positions @ [1, 1j])[None] - (positions[rows] @ [1, 1j])[:, None]
    gaps = np.where(np.abs(times - times[rows, None]) < _LATER * span / 2, np.abs(offsets), np.inf)
    gaps[gaps < _STEP * layout.extent(positions) / 2] = np.inf
    return np.exp(1j * np.angle(offsets[np.arange(len(rows)), gaps.argmin(axis=1)]))


def _returns(positions: Floats, times: Floats, near: float, seconds: float) -> tuple[Indices, Indices]:
    """Pairs of readings that are near in place and far in time: the nearest one in each neighbourhood."""
    gaps, others = KDTree(positions).query(positions, min(40, len(times)))
    gaps[times[:, None] - times[others] < seconds] = np.inf
    best = gaps.argmin(axis=1)
    gaps, others = gaps[np.arange(len(best)), best], others[np.arange(len(best)), best]
    later = np.argsort(gaps)[: np.count_nonzero(gaps <= near)]
    later = (
        later[layout.thin(positions[later], max(4 * near, layout.extent(positions) / 15))]
        if len(later)
        else later
    )
    return others[later], later


def _verdict(found: Crossings, deviation: float, span: float) -> Change:
    if (count := len(found.seconds)) < ENOUGH_CROSSINGS:
        return "unknown"
    changes, times = found.differences / found.yardsticks, found.seconds / found.yardsticks
    rate = changes @ times / (times @ times)
    scatter = max(float(np.sqrt(np.sum((changes - rate * times) ** 2) / (count - 1))), 0.3)
    # With few crossings their scatter may be small by chance. Then only a change beyond the yardsticks counts.
    needed = min(scatter * stdtrit(count - 1, ndtr(_TREND_SIGMAS)), 1.5 * _TREND_SIGMAS * max(scatter, 1))
    is_trend = abs(rate) * np.linalg.norm(times) > needed and abs(rate) * span > _LEAST_CHANGE * deviation
    is_large = np.abs(found.differences) > np.maximum(
        _PATTERN_SIGMAS * found.yardsticks, _LEAST_CHANGE * deviation
    )
    return "changed" if is_trend or is_large.sum() >= max(3, count / 5) else "steady"
