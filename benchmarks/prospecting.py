"""Cluster estimators, tours, and the cluster paper's comparison of designs.

python -m benchmarks.prospecting [estimators] [tours] [precision] [effort] [--journal FILE]
"""

import itertools
import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from benchmarks.common import Bench, best_time, geometric_mean, table, with_error
from isopleth.estimation import Readings
from isopleth.estimation.clusters import cluster_estimates, efficiency, grow
from isopleth.estimation.selection import prior_model
from isopleth.planning import RobotState, Situation, make_strategy
from isopleth.planning.designs.base import task_of
from isopleth.planning.strategy import Result
from isopleth.planning.tours.problem import TourProblem
from isopleth.planning.tours.search import improve_tours
from isopleth.planning.tours.spanning import spanning_tree_tours
from isopleth.simulation.fields import TrueField
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Area, Floats, Site, as_point, path_length

SITE = Site.lay_out(Area(shapely.box(0, 0, 280, 200)), 10)
# The paper's ground and rovers.
MOON, CENTRE = Site.lay_out(Area(shapely.box(0, 0, 28 * 231, 20 * 231)), 231), (14.5 * 231, 10.5 * 231)
ROVERS = [
    RobotState(
        str(n),
        CENTRE,
        CENTRE,
        0.425,
        1e7,
        1e7,
        sample_time=7200,
        energy_per_metre=28.2,
        energy_per_sample=9500,
    )
    for n in range(4)
]
INITIAL_SIZES, RICH = (40, 80, 240), 1.0


def estimators(_: Bench) -> None:
    rows = []
    for count in (25, 50, 100, 200):
        field, rng = np.zeros((3 * count, 30)), np.random.default_rng(0)
        for number in range(count):
            field[3 * number + 1, 1 : rng.integers(3, 12)] = rng.uniform(1, 9)
        initial = [(3 * n + 1, 1) for n in range(count)] + [(row, 25) for row in range(2 * count)]
        sample = grow(np.ones(field.shape, bool), initial, dict(np.ndenumerate(field)), 1)
        assert np.isfinite([(each.mean, each.variance) for each in cluster_estimates(sample).values()]).all()
        rows.append((count, 1000 * best_time(partial(cluster_estimates, sample))))
    table(
        "All four estimators",
        ["Networks", "Milliseconds", "Relative", "Quadratic would be"],
        [(n, t, t / rows[0][1], (n // 25) ** 2) for n, t in rows],
    )


def tours(_: Bench) -> None:
    ratios = []
    for seed in range(10):
        places = SITE.grid.centres(np.random.default_rng(seed).choice(SITE.cells, 150, replace=False))
        robots = [RobotState(rover.id, (140, 100), (140, 100), 1, 1e6, 1e6) for rover in ROVERS]
        problem = TourProblem.of(SITE.router, places, robots, "time")
        baseline, started = spanning_tree_tours(problem), time.perf_counter()
        found = improve_tours(
            problem,
            baseline,
            iterations=10**6,
            seed=seed,
            share_used=lambda zero=started: time.perf_counter() - zero,
        )  # type: ignore[misc]
        ours, theirs = (
            max(problem.length(*each) for each in enumerate(routes)) for routes in (found, baseline)
        )
        ratios.append(ours / theirs)
    table(
        "Longest tour over the spanning tree's: 4 robots, 150 cells, 1 s, 10 seeds",
        ["Geometric mean", "Best", "Worst"],
        [(geometric_mean(ratios), min(ratios), max(ratios))],
    )


def ore() -> Floats:
    """Three deposits that peak near 3.5, on a background of 0 to 0.9, as the paper's zirconium does."""
    rows, columns = np.mgrid[:20, :28]
    waves = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(20, 28)), 3)
    deposits = sum(
        3 * np.exp(-((rows - r) ** 2 + (columns - c) ** 2) / 3.5) for r, c in ((4, 6), (14, 12), (8, 22))
    )
    return 0.9 * (waves - waves.min()) / np.ptp(waves) + deposits


def settings_of(name: str, initial: int) -> dict[str, Any]:
    """A baseline gets as many cells as the cluster design takes on average."""
    if name == "cluster":
        return {"size": initial, "threshold": RICH}
    return {"size": round(efficiency(ore(), initial, RICH).expected_size)}


def errors_of(name: str, initial: int, draws: int) -> list[float]:
    """Each draw's errors, by estimator. The strategy draws and estimates, and is given every cell's reading."""
    field, centres = ore().ravel(), map(as_point, MOON.grid.centres())
    results = {task_of(cell): Result(field[cell], "0", place, place) for cell, place in enumerate(centres)}
    strategy, nothing = make_strategy(name, settings_of(name, initial)), Readings([], [])
    start = Situation(
        MOON, nothing, prior_model(nothing, 1), ROVERS, np.random.default_rng(0), results=results
    )
    return [
        figure.value - field.mean()
        for seed in range(draws)
        for figure in strategy.findings(replace(start, seed=seed)).figures
        if not figure.label.startswith("Total")
    ]


def precision(bench: Bench) -> None:
    draws = len(bench.seeds(1500))
    names = {
        "cluster": [*(f"cluster, {each}" for each in ("RBHT", "RBHH", "HT", "HH")), "cluster, plain mean"],
        **{name: [name] for name in ("random", "systematic", "stratified")},
    }
    found = bench.results(errors_of, itertools.product(names, INITIAL_SIZES, [draws]))

    def rmse(name: str, initial: int, column: int) -> str:
        squares = found[name, initial, draws].reshape(draws, -1)[:, column] ** 2
        root = math.sqrt(squares.mean())
        return f"{root:.4f} ± {squares.std() / math.sqrt(draws) / (2 * root):.4f}"

    table(
        f"RMSE of the mean ({ore().mean():.3f}), {draws:,} draws",
        ["Design", *(f"{n} drawn, {settings_of('random', n)['size']} in all" for n in INITIAL_SIZES)],
        [
            (label, *(rmse(name, initial, column) for initial in INITIAL_SIZES))
            for name, labels in names.items()
            for column, label in enumerate(labels)
        ],
    )


def effort_of(name: str, initial: int, seed: int) -> tuple[float, ...]:
    truth, strategy = TrueField(MOON.grid, ore()), make_strategy(name, settings_of(name, initial))
    flight = VirtualMission(MOON, strategy, [Rig(rover) for rover in ROVERS], truth, seed).fly()
    nothing = Readings([], [])
    start = Situation(MOON, nothing, prior_model(nothing, 1), ROVERS, np.random.default_rng(0), seed)
    forecast = strategy.forecast(start, truth.at)
    tours = sum(
        path_length([CENTRE, *(stop.position for stop in stops), CENTRE]) for stops in forecast.stops.values()
    )
    share = flight.samples[:, 2].sum() / ore().sum()
    return (
        100 * share,
        flight.energy / 1e6,
        flight.seconds / 3600,
        flight.distance / (tours + forecast.more_metres),
    )


def effort(bench: Bench) -> None:
    seeds, names = bench.seeds(10), ("cluster", "random", "systematic")
    found = bench.results(effort_of, itertools.product(names, [80], seeds))
    table(
        f"Whole missions of 4 rovers, 80 drawn, {len(seeds)} seeds",
        ["Design", "Yield (%)", "Energy (MJ)", "Hours", "Distance over the preview's"],
        [(name, *map(with_error, np.transpose([found[name, 80, seed] for seed in seeds]))) for name in names],
    )


if __name__ == "__main__":
    Bench(__doc__, estimators, tours, precision, effort).run()
