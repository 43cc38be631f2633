"""MEPP(m), M2IPP(m) and the two greedy baselines. Each gives a policy: what to sample next, after any history."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.estimation.process import LOG_2_PI_E
from isopleth.planning.transect.strip import Strip
from isopleth.space import Floats, Indices

Planner: TypeAlias = Literal["mepp", "m2ipp", "greedy-entropy", "greedy-mi"]
Rows: TypeAlias = tuple[int, ...]
# Given a column and the rows that the policy wants there, the rows that are really sampled.
Outcome: TypeAlias = Callable[[int, Rows], Rows]

MOST_BYTES = 2_000_000_000
PLANNING_SECONDS = 0.5
_UNASKED_BYTES = 200_000_000
_LARGEST_M = 15
_NUMBERS_AT_ONCE = 2_000_000


class Policy(Protocol):
    def follow(self, outcome: Outcome | None = None) -> tuple[list[Rows], float]:
        """The path, and the planner's objective along it."""


@dataclass(frozen=True)
class Cost:
    terms: int  # entropies to evaluate
    bytes: int
    seconds: float  # a rough figure for one core


def cost_of(strip: Strip, planner: Planner, robots: int, m: int) -> Cost:
    choices, cells = math.comb(strip.rows, robots), strip.rows * strip.columns
    metrics = 16 * cells * (strip.reach + 1) * strip.rows
    if planner.startswith("greedy"):
        terms = choices * strip.columns
        return Cost(
            terms, metrics + 40 * cells**2 + 24 * choices * robots**2, 1e-10 * cells**3 + 3e-7 * terms
        )
    terms = min(choices ** (m + 1 if planner == "mepp" else 2 * m + 1), 10**30)
    stage = min(choices**m, 10**30)
    memory = metrics + 32 * terms + 4 * strip.columns * stage + 24 * choices * (robots + strip.rows) ** 2
    return Cost(terms, memory, 1e-8 * robots**2 * terms + 2e-9 * strip.columns * stage * choices)


def _longest_memory(strip: Strip, planner: Planner) -> int:
    return min(_LARGEST_M, (strip.columns - 1) // (1 if planner == "mepp" else 2))


def wanted_m(strip: Strip, planner: Planner) -> int:
    """Columns farther back than two length scales are all but independent. M2IPP(m) looks back 2m."""
    columns = 2 * strip.length[0] / strip.spacing[0]
    return max(1, min(math.ceil(columns / (1 if planner == "mepp" else 2)), _longest_memory(strip, planner)))


def choose_m(strip: Strip, planner: Planner, robots: int, seconds: float = PLANNING_SECONDS) -> int:
    """As long a memory as the correlation asks for, or else the longest that takes no more than `seconds`."""
    costs = {m: cost_of(strip, planner, robots, m) for m in range(1, wanted_m(strip, planner) + 1)}
    fitting = [m for m, cost in costs.items() if cost.seconds <= seconds and cost.bytes <= _UNASKED_BYTES]
    return 1 if planner.startswith("greedy") else max(fitting, default=1)


def check(strip: Strip, planner: Planner, robots: int, m: int) -> None:
    """Refuse, before any work, a setting that cannot be run."""
    if not 1 <= robots <= strip.rows:
        raise IsoplethError(f"A strip of {strip.rows} rows takes 1 to {strip.rows} robots, not {robots}.")
    if m < 1:
        raise IsoplethError("m must be at least 1.")
    is_greedy = planner.startswith("greedy")
    longest = _longest_memory(strip, planner)
    fitting = [n for n in range(1, longest + 1) if cost_of(strip, planner, robots, n).bytes <= MOST_BYTES]
    remedy = (
        f"The largest m that fits is {fitting[-1]}."
        if fitting and not is_greedy
        else "Use fewer rows, columns or robots."
    )
    if (needed := cost_of(strip, planner, robots, min(m, 100)).bytes) > MOST_BYTES:
        setting = planner if is_greedy else f"{planner} with m = {m}"
        raise IsoplethError(
            f"{setting} would need {needed / 1e9:.3g} GB of memory, and the limit is {MOST_BYTES / 1e9:g}. {remedy}"
        )
    if m > longest and not is_greedy:
        raise IsoplethError(
            f"m = {m} is too large for {planner} on {strip.columns} columns. "
            f"{remedy if fitting else 'Use more columns.'}"
        )


def solve(strip: Strip, planner: Planner, robots: int, m: int = 1) -> Policy:
    """
    >>> strip = Strip(5, 30, spacing=(5, 5), length=(40.45, 16), signal_variance=0.1542, noise_variance=0.0036)
    >>> path, objective = solve(strip, "mepp", robots=1, m=1).follow()
    >>> path[:3], round(objective, 3)
    ([(0,), (4,), (0,)], 11.688)
    """
    check(strip, planner, robots, m)
    choices = np.array(list(itertools.combinations(range(strip.rows), robots)))
    if planner.startswith("greedy"):
        return _Greedy(strip, choices, mutual=planner == "greedy-mi")
    return _Programme(
        choices, (_entropy_terms if planner == "mepp" else _information_terms)(strip, choices, m)
    )


def _half_log_dets(matrix: Floats, choices: Indices, rows: int) -> Floats:
    """For every way to take one choice from each column of `matrix`, half the log-determinant of that part.

    The result has one axis per column. Ways that begin alike share the elimination of their first columns.
    """
    columns, count = len(matrix) // rows, len(choices)

    def descend(matrices: Floats) -> Floats:
        """The matrices are conditional on earlier choices, and have the batch as their last axis."""
        size, batch = len(matrices), matrices.shape[2]
        kept = np.hstack([choices, np.tile(np.arange(rows, size), (count, 1))]).T
        step = max(1, _NUMBERS_AT_ONCE // (count * len(kept) ** 2))
        result = np.empty((batch, count, count ** (size // rows - 1)))
        for start in range(0, batch, step):
            part = matrices[:, :, start : start + step][kept[:, None], kept[None, :]].reshape(
                len(kept), len(kept), -1
            )
            total = np.zeros(part.shape[2])
            for _ in range(choices.shape[1]):
                total += np.log(part[0, 0])
                part = part[1:, 1:] - part[1:, :1] * (part[:1, 1:] / part[0, 0])
            rest = descend(part) if len(part) else 0
            result[start : start + step] = (
                (0.5 * total[:, None] + rest).reshape(count, -1, result.shape[2]).swapaxes(0, 1)
            )
        return result.reshape(batch, -1)

    return descend(matrix[:, :, None]).reshape((count,) * columns)


def _entropy_terms(strip: Strip, choices: Indices, m: int) -> list[list[Floats]]:
    """Equations (7) and (8). For each column, the terms that end there, with one axis for each column they span."""
    constant = 0.5 * choices.shape[1] * LOG_2_PI_E
    first, longer = (_half_log_dets(strip.window(n), choices, strip.rows) for n in (m, m + 1))
    longer += constant - first[..., None]
    return [
        *([] for _ in range(m - 1)),
        [first + m * constant],
        *([longer] for _ in range(strip.columns - m)),
    ]


def _information_terms(strip: Strip, choices: Indices, m: int) -> list[list[Floats]]:
    """Equations (12) and (13).

    The entropy of a window without some places S is the window's own plus half the log-determinant of its
    precision on S. So a stage's term splits in two: one of the m + 1 columns up to its middle, and one of the
    m + 1 from there on. Only the last term spans all 2m + 1, and the stages between are as cheap as MEPP's.
    """
    rows, columns = strip.rows, strip.columns

    def table(matrix: Floats, start: int = 0) -> Floats:
        return _half_log_dets(matrix[start * rows :, start * rows :], choices, rows)

    def padded(term: Floats, axes: int) -> Floats:
        return term.reshape(term.shape + (1,) * axes)

    past, short, wide = table(strip.window(m)), np.linalg.inv(strip.window(2 * m)), strip.window(2 * m + 1)
    precision = np.linalg.inv(wide)
    from_middle = table(precision, m)
    looking_back = table(strip.window(m + 1)) - padded(past, 1)
    looking_ahead = from_middle - table(precision, m + 1)
    last = table(wide)
    last += from_middle
    last -= padded(past, m + 1)

    terms: list[list[Floats]] = [[] for _ in range(columns)]
    terms[m - 1].append(past)
    terms[2 * m - 1].append(table(short) - table(short, m))
    for column in range(2 * m, columns - 1):
        terms[column - m].append(looking_back)
        terms[column].append(looking_ahead)
    terms[-1].append(last)
    return terms


class _Programme:
    """Dynamic programming from the last column back. Arrays broadcast on their last axes, the latest columns."""

    def __init__(self, choices: Indices, terms: Sequence[Sequence[Floats]]) -> None:
        self._choices: list[Rows] = [tuple(rows) for rows in choices.tolist()]
        self._terms = terms
        self._best: list[Indices] = []
        value = np.zeros(len(choices))
        for ending_here in reversed(terms):
            for term in ending_here:
                value = value + term
            self._best.append(value.argmax(axis=-1).astype(np.int32))
            value = value.max(axis=-1) if value.ndim > 1 else np.zeros(len(choices))
        self._best.reverse()

    def follow(self, outcome: Outcome | None = None) -> tuple[list[Rows], float]:
        history: list[int] = []
        objective = 0.0
        for column, (best, ending_here) in enumerate(zip(self._best, self._terms, strict=True)):
            choice = int(best[tuple(history[column - best.ndim :])])
            history.append(self._choices.index(outcome(column, self._choices[choice])) if outcome else choice)
            objective += sum(float(term[tuple(history[-term.ndim :])]) for term in ending_here)
        return [self._choices[choice] for choice in history], objective


class _Greedy:
    """Equations (14) and (15). The information that S has about all else is H(S) with the covariance, plus the
    same with the precision in its place, so both baselines are one conditioning loop."""

    def __init__(self, strip: Strip, choices: Indices, *, mutual: bool) -> None:
        self._strip, self._choices = strip, choices
        covariance = strip.window(strip.columns)
        self._matrices = [covariance, np.linalg.inv(covariance)] if mutual else [covariance]
        self._constant = 0.0 if mutual else 0.5 * choices.shape[1] * LOG_2_PI_E

    def follow(self, outcome: Outcome | None = None) -> tuple[list[Rows], float]:
        rows, robots, options = (
            self._strip.rows,
            self._choices.shape[1],
            [tuple(c) for c in self._choices.tolist()],
        )
        explained = [np.zeros((robots * self._strip.columns, len(matrix))) for matrix in self._matrices]
        path, objective = [], 0.0
        for column in range(self._strip.columns):
            start, used = column * rows, column * robots
            left = [
                matrix[start : start + rows, start:]
                - known[:used, start : start + rows].T @ known[:used, start:]
                for matrix, known in zip(self._matrices, explained, strict=True)
            ]
            gains = np.sum([_half_log_dets(part[:, :rows], self._choices, rows) for part in left], axis=0)
            chosen = options[int(np.argmax(gains))]
            path.append(chosen := outcome(column, chosen) if outcome else chosen)
            objective += float(gains[options.index(chosen)]) + self._constant
            for part, known in zip(left, explained, strict=True):
                factor = np.linalg.cholesky(part[np.ix_(chosen, chosen)])
                known[used : used + robots, start:] = np.linalg.solve(factor, part[list(chosen)])
        return path, objective
