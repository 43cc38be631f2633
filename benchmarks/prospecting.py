"""Cluster estimators, tours, and the cluster paper's comparison of designs.

python -m benchmarks.prospecting [--runs 10]
"""

import argparse
import time
from functools import partial

import numpy as np
import shapely

from benchmarks.common import best_time, geometric_mean, table
from isopleth.estimation.clusters import cluster_estimates, grow
from isopleth.planning import RobotState, make_strategy
from isopleth.planning.tours.problem import TourProblem
from isopleth.planning.tours.search import improve_tours
from isopleth.planning.tours.spanning import spanning_tree_tours
from isopleth.simulation.fields import TrueField
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Area, Site

SITE = Site.lay_out(Area(shapely.box(0, 0, 280, 200)), 10)
ROVERS = [
    RobotState(str(n), (140, 100), (140, 100), 1, 1e6, 1e6, sample_time=10, energy_per_sample=10)
    for n in range(4)
]


def estimators() -> None:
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


def tours() -> None:
    ratios = []
    for seed in range(10):
        places = SITE.grid.centres(np.random.default_rng(seed).choice(SITE.cells, 150, replace=False))
        robots = [RobotState(rover.id, rover.home, rover.home, 1, 1e6, 1e6) for rover in ROVERS]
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


def designs(runs: int) -> None:
    rows, columns = np.mgrid[:20, :28]
    deposits = sum(
        9 * np.exp(-((rows - r) ** 2 + (columns - c) ** 2) / 5) for r, c in ((4, 6), (14, 12), (8, 22))
    )
    field = np.where(deposits > 1, deposits, 0)
    truth, rigs, lines = TrueField(SITE.grid, field), [Rig(rover) for rover in ROVERS], []
    cases = [
        (name, size) for size in (40, 80, 240) for name in ("cluster", "random", "systematic", "stratified")
    ]
    for name, size in [*cases, ("raster", 560)]:
        settings = (
            {"routing": "spanning-tree"}
            | ({} if name == "raster" else {"size": size})
            | ({"threshold": 1} if name == "cluster" else {})
        )
        results = []
        for seed in range(1 if name == "raster" else runs):
            flight = VirtualMission(SITE, make_strategy(name, settings), rigs, truth, seed).fly()
            assert flight.findings
            error = flight.findings.figures[0].value - field.mean()
            results.append(
                (
                    error**2,
                    len(flight.samples),
                    flight.samples[:, 2].sum() / field.sum(),
                    flight.energy / 1000,
                    flight.seconds / 60,
                )
            )
        squared, samples, share, energy, minutes = np.mean(results, axis=0).tolist()
        lines.append((size, name, f"{squared**0.5:.3f}", f"{samples:.0f}", f"{share:.0%}", energy, minutes))
    header = ["Initial cells", "Design", "RMSE of the mean", "Samples", "Yield", "Energy (kJ)", "Minutes"]
    table(f"Designs on three simulated deposits (true mean {field.mean():.3f}), {runs} runs", header, lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    estimators()
    tours()
    designs(parser.parse_args().runs)
