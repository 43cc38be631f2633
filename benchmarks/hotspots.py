"""iMASP: the cost of a simulated path, the paper's table 1, and whole missions beside the lawnmower.

python -m benchmarks.hotspots [speed] [policies] [missions] [--journal FILE]
"""

import itertools
import time
from functools import partial
from typing import get_args
from unittest import mock

import numpy as np
import shapely
from scipy.linalg import cho_factor, cho_solve
from scipy.stats import binned_statistic_2d

from benchmarks.common import Bench, data_file, paired_ratio, table, with_error
from benchmarks.surveys import final_run, ground, study_of
from isopleth.estimation import FieldModel, GaussianProcess, ModelSettings, Readings, Variogram, choose_model
from isopleth.estimation.process import Posterior
from isopleth.formats.samples import read_samples
from isopleth.planning import RobotState, make_strategy
from isopleth.planning.hotspot.board import Board, Walker
from isopleth.planning.hotspot.outcomes import Outcomes
from isopleth.planning.hotspot.policies import Episode, Lattice, Policy
from isopleth.planning.hotspot.urtdp import Search
from isopleth.simulation.fields import TrueField
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Area, Floats, Grid, Site, as_point

LOG_GAUSSIAN = Variogram(family="gaussian", partial_sill=0.98, range=3, nugget=0.02)
MISSIONS = {
    "lawnmower": ("lawnmower", {}),
    "imasp": ("imasp", {}),
    "imasp, to neighbours only": ("imasp", {"travel": "when-boxed-in"}),
}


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


def speed(_: Bench) -> None:
    small = seconds_per_path(14, 12)
    cases = {"14 x 12": small, "140 x 120": seconds_per_path(140, 120)}
    cases["14 x 12, refactorising"] = seconds_per_path(14, 12, refactorise=True)
    rows = [(name, 1 / seconds, seconds / small) for name, seconds in cases.items()]
    table("Simulated paths, horizon 8", ["Grid", "Paths a second", "Time, relative"], rows)


def in_blocks(positions: Floats, values: Floats) -> Floats:
    """Means over 14 by 12 blocks, as in the paper. One without a reading is NaN."""
    means = binned_statistic_2d(-positions[:, 1], positions[:, 0], values, bins=(14, 12))
    return means.statistic


def field_of(name: str, seed: int) -> Floats:
    if name == "log-Gaussian":
        places, rng = np.argwhere(np.ones((14, 12))).astype(float), np.random.default_rng(seed)
        return np.exp(
            np.linalg.cholesky(LOG_GAUSSIAN.covariance(places, places)) @ rng.normal(size=168)
        ).reshape(14, 12)
    if name == "chlorophyll":
        return in_blocks(ground("baja_chlorophyll").points, ground("baja_chlorophyll").values)
    file = read_samples(data_file("brooms_barn/brooms_barn.csv").read_bytes())
    is_read = np.isfinite(file.variable("K"))
    return in_blocks(file.require_positions()[is_read], file.variable("K")[is_read])


def explore(name: str, policy: Policy, paths: int, robots: int, seed: int) -> tuple[float, float]:
    """ENT and ERR after 18 samples, from 20 known cells. The variogram is known, or fitted to the whole field."""
    values, rng, grid = field_of(name, seed), np.random.default_rng([seed, 1]), Grid(0, 14, 1, 14, 12)
    cells = np.flatnonzero(np.isfinite(values))
    centres = grid.centres(cells)
    site = Site.lay_out(
        Area(shapely.union_all(shapely.box(*(centres - 0.5).T, *(centres + 0.5).T))), grid, 0.01
    )
    everything = Readings(centres, values.ravel()[cells])
    settings = ModelSettings(
        method="gp",
        family="gaussian",
        transform="log",
        anisotropy="off",
        calibrate=False,
        shore_drift="off",
        barrier="off",
    )
    variogram = LOG_GAUSSIAN if name == "log-Gaussian" else choose_model(everything, settings).model.variogram
    # Robots start on known cells of the main water, and are not held back by their range.
    main = max(site.router.fairway.parts, key=lambda part: part.area)
    pilot = everything.take(
        rng.choice(np.flatnonzero(shapely.contains_xy(main, *centres.T)), 20, replace=False)
    )
    homes = map(as_point, pilot.positions[:robots])
    strategy = {
        "policy": policy,
        "step": 1,
        "horizon": 8 // robots,
        "paths": paths,
        "travel": "when-boxed-in",
    }
    flight = VirtualMission(
        site,
        make_strategy("imasp", strategy),
        [Rig(RobotState(str(number), home, home, 1, 1e4, 1e4)) for number, home in enumerate(homes)],
        TrueField.filled(grid, values),
        seed,
        model=settings.model_copy(update={"variogram": variogram}),
        pilot=pilot,
        most_samples=18,
    ).fly()
    figures = {figure.label[-4:-1]: figure.value for figure in flight.findings.figures}
    return figures["ENT"], figures["ERR"]


def policies(bench: Bench) -> None:
    seeds, fields = bench.seeds(24), ("log-Gaussian", "chlorophyll", "potassium")
    entries = [(policy, 30) for policy in get_args(Policy)] + [("urtdp", 300)]
    # Even seeds have one robot, and odd ones two.
    cases = [(name, *entry, 1 + seed % 2, seed) for entry in entries for name in fields for seed in seeds]
    found = bench.results(explore, [case for case in cases if case[2] == 30 or case[0] == fields[0]])

    def beside_urtdp(name: str, entry: tuple[str, int]) -> list[str]:
        if (name, *entry, 1, 0) not in found:
            return ["", ""]
        ours, urtdp = (
            np.array([found[name, *e, 1 + s % 2, s] for s in seeds]).T for e in (entry, entries[0])
        )
        return [with_error(ours[0] - urtdp[0], 1), paired_ratio(ours[1], urtdp[1])]

    table(
        f"ENT less URTDP's, and ERR over URTDP's, {len(seeds)} seeds",
        ["Policy", "Paths", *(f"{metric}, {name}" for name in fields for metric in ("ENT", "ERR"))],
        [(*entry, *(text for name in fields for text in beside_urtdp(name, entry))) for entry in entries[1:]],
    )


def mission(name: str, entry: str, seed: int) -> tuple[float, int]:
    strategy, settings = MISSIONS[entry]
    run = final_run(study_of(name, 100 + seed, reach=8, goal="hotspots"), strategy, **settings)
    return run.rmse, len(run.samples)


def missions(bench: Bench) -> None:
    seeds, fields = bench.seeds(8), ("patchy", "plume", "baja_chlorophyll")
    found = bench.results(mission, itertools.product(fields, MISSIONS, seeds))
    rows = []
    for entry in MISSIONS:
        ours, mown = (
            np.array([[found[n, e, s] for s in seeds] for n in fields]) for e in (entry, "lawnmower")
        )
        rows.append((entry, *map(paired_ratio, ours[:, :, 0], mown[:, :, 0]), f"{ours[:, :, 1].mean():.0f}"))
    table(f"RMSE over the lawnmower's, {len(seeds)} seeds", ["Strategy", *fields, "Samples"], rows)


if __name__ == "__main__":
    Bench(__doc__, speed, policies, missions).run()
