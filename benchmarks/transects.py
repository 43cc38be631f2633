"""The transect planners: speed beside term-by-term Cholesky, growth with length, and the greedy baselines.

python -m benchmarks.transects
"""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import best_time, table
from isopleth.planning.transect.planners import Planner, solve
from isopleth.planning.transect.strip import Strip

STRIP, ROBOTS = (
    Strip(8, 45, spacing=(39.2, 39.2), length=(27.5, 134.6), signal_variance=2.152, noise_variance=0.041),
    3,
)


def by_batched_cholesky() -> None:
    """One stage of M2IPP(1), which all stages share: I(middle; unsampled | first) for every three columns."""
    choices = np.array(list(itertools.combinations(range(STRIP.rows), ROBOTS)))
    window, rows = STRIP.window(3), STRIP.rows
    triples = np.array(list(itertools.product(range(len(choices)), repeat=3)))
    for part in np.array_split(triples, 40):
        sampled = (choices[part] + rows * np.arange(3)[:, None]).reshape(len(part), -1)
        is_left = np.ones((len(part), 3 * rows), bool)
        np.put_along_axis(is_left, sampled, False, axis=1)
        first, middle, left = (
            sampled[:, :ROBOTS],
            sampled[:, ROBOTS : 2 * ROBOTS],
            np.nonzero(is_left)[1].reshape(len(part), -1),
        )
        for sets in ((first, middle), (first, left), (first,), (first, middle, left)):
            cells = np.hstack(sets)
            np.log(np.einsum("nii->ni", np.linalg.cholesky(window[cells[:, :, None], cells[:, None]]))).sum(
                axis=1
            )


def plan(strip: Strip, planner: Planner, m: int = 1) -> list[tuple[int, ...]]:
    return solve(strip, planner, ROBOTS, m).follow()[0]


def main() -> None:
    baseline, rows = best_time(by_batched_cholesky, 1), []
    cases: list[tuple[Planner, int]] = [
        ("m2ipp", 1),
        ("mepp", 1),
        ("mepp", 2),
        ("greedy-entropy", 1),
        ("greedy-mi", 1),
    ]
    for planner, m in cases:
        name = planner if planner.startswith("greedy") else f"{planner}({m})"
        rows.append(
            (
                name,
                best_time(partial(plan, STRIP, planner, m)),
                *(f"{x:.1f}" for x in STRIP.metrics(plan(STRIP, planner, m))),
            )
        )
    table(
        "8 x 45 strip, 3 robots",
        ["Planner", "Seconds", "EN (lower is better)", "MI (higher is better)"],
        rows,
    )
    print(f"\nBatched Cholesky: {baseline:.2f} s, {baseline / rows[0][1]:.1f} times M2IPP(1).")
    lengths = [(n, best_time(partial(plan, replace(STRIP, columns=n), "m2ipp"), 2)) for n in (45, 450, 4500)]
    table(
        "M2IPP(1) by length",
        ["Columns", "Seconds", "Milliseconds a column"],
        [(n, t, 1000 * t / n) for n, t in lengths],
    )


if __name__ == "__main__":
    main()
