"""URTDP: the cost of a simulated path, and the hotspot paper's table 1 on Broom's Barn potassium.

python -m benchmarks.hotspots [--seeds 20]
"""

import argparse
import itertools
import time
from functools import partial
from typing import get_args
from unittest import mock

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from threadpoolctl import threadpool_limits

from benchmarks.common import data_file, table
from isopleth.estimation import FieldModel, GaussianProcess, ModelSettings, Readings, Variogram, choose_model
from isopleth.estimation.process import Posterior
from isopleth.formats.samples import read_samples
from isopleth.planning.hotspot.board import Board, Walker
from isopleth.planning.hotspot.outcomes import Outcomes
from isopleth.planning.hotspot.policies import Episode, Lattice, Policy, map_metrics
from isopleth.planning.hotspot.urtdp import Search
from isopleth.space import Floats


def seconds_per_path(rows: int, columns: int, *, refactorise: bool = False) -> float:
    """The same 20 samples lie round the robot on either grid."""
    places, rng = np.array(list(itertools.product(range(rows), range(columns)))), np.random.default_rng(0)
    middle = np.array([rows // 2, columns // 2])
    known = np.unique(np.vstack([middle, middle + rng.integers(-5, 6, (20, 2))]), axis=0)
    model = FieldModel(
        variogram=Variogram(family="gaussian", partial_sill=1, range=3), mean=0, sensor_variance=0.05
    )
    process = GaussianProcess(model).fit(Readings(known, rng.normal(size=len(known))))
    team, observed = [Walker(int(middle @ [columns, 1]), 8)], (known @ [columns, 1]).tolist()
    episode = Episode(
        Lattice.of(places, places.astype(float)), team, observed, partial(Posterior, process.solver), 0.05
    )

    def from_scratch(board: Board, cell: int, shifts: Floats | None = None) -> Floats:
        """The baseline: factorise the covariance of all samples so far at every node."""
        sites = np.vstack([known, episode.points[board._history]])
        factor = cho_factor(model.variogram.covariance(sites, sites) + 0.05 * np.eye(len(sites)))
        across = model.variogram.covariance(sites, episode.points)
        row = (
            model.variogram.covariance(episode.points[cell], episode.points)[0]
            - cho_solve(factor, across[:, cell]) @ across
        )
        return step(board, cell, row / np.sqrt(row[cell] + 0.05))

    step = Board.step
    with mock.patch.object(Board, "step", from_scratch if refactorise else step):
        search = Search(episode.board, process.predict(episode.points).mean, Outcomes.jensen(4), rng)
        started = time.process_time()
        for _ in range(400):
            search.simulate_path()
    return (time.process_time() - started) / 400


def potassium() -> tuple[Lattice, Floats]:
    """Means over blocks, 14 by 12 of them. Blocks without a reading are left out."""
    file = read_samples(data_file("brooms_barn/brooms_barn.csv").read_bytes())
    is_read = np.isfinite(file.variable("K"))
    positions, values = file.require_positions()[is_read], file.variable("K")[is_read]
    size = (np.ptp(positions, axis=0) + 1) / [12, 14]
    places, block = np.unique(
        ((positions - positions.min(axis=0)) // size).astype(int), axis=0, return_inverse=True
    )
    return Lattice.of(places, places * size), np.bincount(block, values) / np.bincount(block)


def explore(
    lattice: Lattice, truth: Floats, model: FieldModel, policy: Policy, robots: int, seed: int
) -> tuple[float, float]:
    rng = np.random.default_rng(seed)
    observed = rng.choice(len(truth), 20, replace=False).tolist()
    cells, left = observed[:robots], [18 // robots] * robots
    while any(left):
        process = GaussianProcess(model).fit(Readings(lattice.points[observed], truth[observed]))
        team = [Walker(cell, min(moves, 8 // robots)) for cell, moves in zip(cells, left, strict=True)]
        episode = Episode(
            lattice,
            team,
            observed,
            partial(Posterior, process.solver),
            0,
            margin=99 * (policy == "greedy-mi"),
        )
        means = process.solver.predict(episode.points, iv=False)[0]
        if moves := episode.ranked_moves(policy, means, rng, paths=40):
            robot, cell = moves[0]
        else:  # Boxed in: travel on to the nearest cell that is left.
            robot = int(np.argmax(left))
            cell = min(
                set(range(len(truth))) - set(observed),
                key=lambda c: np.abs(lattice.places[c] - lattice.places[cells[robot]]).sum(),
            )
        cells[robot], left[robot] = cell, left[robot] - 1
        observed.append(cell)
    return map_metrics(
        model, Readings(lattice.points[observed], truth[observed]), lattice.points, truth, observed
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = parser.parse_args().seeds
    small, large, naive = (
        seconds_per_path(14, 12),
        seconds_per_path(140, 120),
        seconds_per_path(14, 12, refactorise=True),
    )
    rows = [
        (name, 1 / seconds, seconds / small)
        for name, seconds in (("14 x 12", small), ("140 x 120", large), ("14 x 12, refactorising", naive))
    ]
    table("Simulated paths, horizon 8", ["Grid", "Paths a second", "Time, relative"], rows)

    lattice, truth = potassium()
    settings = ModelSettings(
        method="gp", family="gaussian", transform="log", anisotropy="off", calibrate=False
    )
    model = choose_model(Readings(lattice.points, truth), settings).model
    lines = []
    for policy in get_args(Policy):
        scores = [
            np.mean([explore(lattice, truth, model, policy, robots, seed) for seed in range(seeds)], axis=0)
            for robots in (1, 2)
        ]
        lines.append(
            (policy, *(text for entropy, error in scores for text in (f"{entropy:.1f}", f"{error:.4f}")))
        )
    table(
        f"Potassium, {len(truth)} cells, {seeds} seeds",
        ["Policy", "ENT, 1 robot", "ERR, 1 robot", "ENT, 2 robots", "ERR, 2 robots"],
        lines,
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
