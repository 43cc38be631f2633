"""The transect planners: speed beside term-by-term Cholesky, and whole missions beside the greedy baselines.

python -m benchmarks.transects [speed] [missions] [--journal FILE]
"""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from benchmarks.common import Bench, best_time, paired_ratio, table
from isopleth.planning import RobotState, make_strategy
from isopleth.planning.transect.planners import Planner, solve
from isopleth.planning.transect.strip import Strip
from isopleth.simulation.fields import TrueField
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Area, Grid, Site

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


def speed(_: Bench) -> None:
    baseline, ours = best_time(by_batched_cholesky, 1), best_time(partial(plan, STRIP, "m2ipp"))
    print(f"\nBatched Cholesky: {baseline:.2f} s, {baseline / ours:.1f} times M2IPP(1).")
    lengths = [(n, best_time(partial(plan, replace(STRIP, columns=n), "m2ipp"), 2)) for n in (45, 450, 4500)]
    table(
        "M2IPP(1) by length",
        ["Columns", "Seconds", "Milliseconds a column"],
        [(n, t, 1000 * t / n) for n, t in lengths],
    )


# The paper's temperature fields c and d, and its plankton, with the robots for each.
_LAKE = Strip(5, 30, spacing=(5, 5), length=(40.45, 16), signal_variance=0.1542, noise_variance=0.0036)
FIELDS = {"c": (replace(_LAKE, length=(40.45, 5)), 1), "d": (_LAKE, 1), "plankton": (STRIP, 2)}
PLANNERS = (("mepp", 0), ("mepp", 1), ("mepp", 2), ("m2ipp", 0), ("greedy-entropy", 0), ("greedy-mi", 0))


def mission(name: str, planner: Planner, m: int, seed: int) -> tuple[float, ...]:
    """On a field drawn from the strip's own process. An m of 0 is left to the strategy."""
    (strip, robots), rng = FIELDS[name], np.random.default_rng(seed)
    cell = strip.spacing[0]
    length, width = strip.columns * cell, strip.rows * cell
    grid = Grid(0, width, cell, strip.rows, strip.columns)
    values = 20 + np.linalg.cholesky(strip.window(strip.columns)) @ rng.normal(size=grid.size)
    settings = {
        "line": [[0, width / 2], [length, width / 2]],
        "width": width,
        "planner": planner,
        "m": m or None,
    }
    settings |= {"rows": strip.rows, "columns": strip.columns}
    settings |= {"length_along": strip.length[0], "length_across": strip.length[1]}
    settings |= {"signal_variance": strip.signal_variance, "noise_variance": strip.noise_variance}
    flight = VirtualMission(
        Site.lay_out(Area(shapely.box(0, 0, length, width)), grid),
        make_strategy("transect", settings),
        [
            Rig(RobotState(str(n), (cell / 2, cell * (n + 1)), (cell / 2, cell), 1, 1e6, 1e6))
            for n in range(robots)
        ],
        TrueField(grid, values.reshape(strip.columns, strip.rows).T),
        seed,
    ).fly()
    figures = {figure.label.partition("(")[2][:-1]: figure.value for figure in flight.findings.figures}
    return figures.get("m", 0), figures["EN"], figures["MI"], figures["ER"]


def missions(bench: Bench) -> None:
    seeds = bench.seeds(16)
    found = bench.results(
        mission, [(name, *each, seed) for name in FIELDS for each in PLANNERS for seed in seeds]
    )
    rows = []
    for name, (planner, m) in itertools.product(FIELDS, PLANNERS):
        ours, greedy = (
            np.array([found[name, *each, s] for s in seeds]).T for each in ((planner, m), PLANNERS[-2])
        )
        memory = f"{ours[0, 0]:.0f}{'' if m else ', chosen'}" if ours[0, 0] else ""
        rows.append(
            (
                name,
                planner,
                memory,
                f"{ours[1, 0]:.1f}",
                f"{ours[2, 0]:.1f}",
                paired_ratio(ours[3], greedy[3]),
            )
        )
    table(
        f"{len(seeds)} drawn fields", ["Field", "Planner", "m", "EN", "MI", "ER over greedy entropy's"], rows
    )


if __name__ == "__main__":
    Bench(__doc__, speed, missions).run()
