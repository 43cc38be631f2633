"""Depth and time: ocean models beside mapping each layer alone, the test for change, and the goal `monitor`.

python -m benchmarks.spacetime [layers] [change] [monitor] [--journal FILE]
"""

import itertools
from dataclasses import replace

import numpy as np
from scipy.io import netcdf_file

from benchmarks.common import Bench, data_file, paired_ratio, table, with_error
from benchmarks.surveys import FIELDS, SAMPLE_SPACING, study_of
from isopleth.estimation import Kriging, ModelSettings, Readings, choose_model
from isopleth.planning import make_strategy
from isopleth.simulation.mission import VirtualMission
from isopleth.simulation.study import Entry, run_one

OCEANS = ("barents_4d", "baja_temperature_3d")
DESIGNS = ("casts", "staggered")
PLACES, NOISE = 70, 0.02  # for each layer; degrees


def layered(name: str, design: str, seed: int) -> tuple[float, ...]:
    """RMSE and coverage over all layers: of one model, and then of one for each layer."""
    with netcdf_file(data_file(f"field_{name}/field.nc"), mmap=False) as file:
        cube, depths, x, y = (
            np.array(file.variables[each][:], float) for each in ("temperature", "depth", "x", "y")
        )
    rng, grid = np.random.default_rng(seed), np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
    cube = cube[seed % len(cube)].reshape(len(depths), -1)
    casts, parts = rng.choice(np.flatnonzero(np.isfinite(cube[0])), PLACES, replace=False), []
    for depth, values in zip(depths, cube, strict=True):
        wet = np.flatnonzero(np.isfinite(values))
        cells = np.intersect1d(casts, wet) if design == "casts" else rng.choice(wet, PLACES, replace=False)
        parts.append(
            np.column_stack([grid[cells], rng.normal(values[cells], NOISE), np.full(len(cells), depth)])
        )
    rows = np.vstack(parts)
    together = Readings(rows[:, :2], rows[:, 2], depths=rows[:, 3])
    whole, scores = Kriging(choose_model(together, region=grid).model).fit(together), []
    for depth, values, part in zip(depths, cube, parts, strict=True):
        own, cells = Readings(part[:, :2], part[:, 2]), rng.choice(np.flatnonzero(np.isfinite(values)), 600)
        alone = Kriging(choose_model(own, region=grid[cells]).model).fit(own)
        for found in (whole.predict(grid[cells], depth=depth), alone.predict(grid[cells])):
            lower, upper = found.interval()
            scores.append(
                [
                    np.mean((found.mean - values[cells]) ** 2),
                    np.mean((lower <= values[cells]) & (values[cells] <= upper)),
                ]
            )
    (squares, held), (squares_alone, held_alone) = np.reshape(scores, (-1, 2, 2)).mean(axis=0)
    return squares**0.5, held, squares_alone**0.5, held_alone


def layers(bench: Bench) -> None:
    seeds, rows = bench.seeds(8), []
    found = bench.results(layered, itertools.product(OCEANS, DESIGNS, seeds))
    for case in itertools.product(OCEANS, DESIGNS):
        rmse, held, alone, held_alone = np.transpose([found[*case, seed] for seed in seeds])
        rows.append((*case, paired_ratio(rmse, alone), with_error(held), with_error(held_alone)))
    header = ["Field", "Design", "RMSE over each layer alone", "90% intervals held", "Held, each layer alone"]
    table(f"{PLACES} places a layer, {len(seeds)} seeds", header, rows)


def judged(name: str, strategy: str, seed: int) -> tuple[float, ...]:
    """Whether a change was found, whether that could not be told, and the RMSE at the end with time and without."""
    study = study_of(name, seed, 12, spacing=SAMPLE_SPACING)
    site, truth = study.site, study.truth_of(0)
    points = site.grid.centres(site.lattice(1000))
    rigs = [replace(rig, sensor_noise=0.05 * truth.at(points).std()) for rig in study.rigs]
    samples = VirtualMission(site, make_strategy(strategy, {}), rigs, truth, seed).fly().samples
    readings = Readings(samples[:, :2], samples[:, 2], times=samples[:, 3])
    choices = [choose_model(readings, region=points)]
    choices.append(
        choose_model(readings, ModelSettings(time="off"), region=points)
        if choices[0].model.spacetime
        else choices[0]
    )
    true = truth.sample(points, 0, samples[-1, 3])
    errors = (
        np.sqrt(np.mean((Kriging(each.model).fit(readings).predict(points).mean - true) ** 2))
        for each in choices
    )
    return choices[0].change == "changed", choices[0].change == "unknown", *errors


def change(bench: Bench) -> None:
    groups = {
        "real, steady": list(itertools.product(FIELDS, bench.seeds(1))),
        "generated, warming": [("warming", s) for s in bench.seeds(8)],
    }
    strategies, rows = ("lawnmower", "adaptive"), []
    found = bench.results(
        judged, [(name, each, seed) for some in groups.values() for name, seed in some for each in strategies]
    )
    for (label, some), strategy in itertools.product(groups.items(), strategies):
        changed, unknown, rmse, flat = np.transpose([found[name, strategy, seed] for name, seed in some])
        rows.append(
            (label, strategy, len(some), int(changed.sum()), int(unknown.sum()), paired_ratio(rmse, flat))
        )
    table(
        "The test for change",
        ["Fields", "Strategy", "Surveys", "Changed", "Cannot tell", "RMSE over a flat map's"],
        rows,
    )


def watched(strategy: str, seed: int) -> tuple[float]:
    study = study_of("drifting", seed, 6, spacing=1 / 20, goal="monitor", batteries=6)
    return (
        run_one(
            replace(study, rigs=[replace(study.rigs[0], sensor_noise=0.1)]), Entry(strategy, strategy), 0, 12
        ).error,
    )


def monitor(bench: Bench) -> None:
    seeds, strategies = bench.seeds(10), ("adaptive", "lawnmower")
    found = bench.results(watched, [(strategy, seed) for seed in seeds for strategy in strategies])
    ours, mown = (np.array([found[strategy, seed][0] for seed in seeds]) for strategy in strategies)
    row = paired_ratio(ours, mown), int((ours > mown).sum())
    table(
        f"A drifting plume, 6 batteries, {len(seeds)} seeds",
        ["RMSE over a repeated lawnmower's", "Runs lost"],
        [row],
    )


if __name__ == "__main__":
    Bench(__doc__, layers, change, monitor).run()
