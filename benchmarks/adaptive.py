"""The adaptive planner against the best lawnmower of the same range.

    python -m benchmarks.adaptive [--seeds 20] [--fields NAME ...] [--saving]

Both are scored by the same estimator, `auto`. The lawnmower takes the best of 12 bearings, each at the closest
spacing that fits, judged by its distance from the ground and never by the truth. Each seed moves the home and,
for generated fields, draws a new field.
"""

import argparse
import itertools
import json
import math
from concurrent.futures import Executor
from dataclasses import astuple, dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import shapely

from benchmarks.common import data_file, geometric_mean, table
from isopleth.cli.scenes import load_scene
from isopleth.formats.truth import read_field
from isopleth.planning import RobotState
from isopleth.planning.lawnmower import Mower
from isopleth.processes import open_pool
from isopleth.simulation.fields import TrueField, generate_lake
from isopleth.simulation.mission import Rig
from isopleth.simulation.study import Entry, Study, run_one
from isopleth.space import Area, Site, as_point, parse_outline

# The fleet's whole range, and the distance between samples, in sides of a square of the site's area.
BUDGETS = {"sparse": 8, "dense": 16}
SAMPLE_SPACING = 1 / 30

FILES = {
    "walker_lake": ("walker_lake/walker_exhaustive.csv", "V", None),
    "volcano": ("volcano/volcano.tif", None, None),
    "lake_rotoma": ("lake_rotoma/depth_points.csv", "depth", "lake_rotoma/shoreline.geojson"),
    "meuse_grid": ("meuse/sp_test_grid.asc", None, None),
}
TARGETS = [("hotspots", name) for name in ("patchy", "plume")]
TARGETS += [
    (goal, name) for goal in ("threshold", "map") for name in ("walker_lake", "volcano", "lake_rotoma")
]


@dataclass(frozen=True)
class Case:
    goal: str
    field: str
    robots: int
    budget: str
    seed: int


@cache
def ground(name: str) -> tuple[Site, TrueField | str]:
    if name.endswith("@lake"):
        return Site.lay_out(generate_lake(np.random.default_rng(7))), name.removesuffix("@lake")
    if name not in FILES:
        return Site.lay_out(Area(shapely.box(0, 0, 1200, 1000))), name
    path, column, outline = FILES[name]
    scene = load_scene(data_file(path), data_file(outline) if outline else None, None, None)
    frame, area = parse_outline(scene.outline, scene.crs)
    site = Site.lay_out(area)
    assert scene.field
    return site, TrueField.tabulate(site, read_field(scene.field, frame, column))


def study_of(case: Case, share: float = 1) -> Study:
    site, fields = ground(case.field)
    side, rng = math.sqrt(site.area.size), np.random.default_rng(case.seed)
    shore = (
        max(site.router.fairway.parts, key=lambda part: part.area)
        .buffer(-site.grid.cell_size / 2)
        .convex_hull.exterior
    )
    home = site.router.fairway.nearest(as_point(shore.interpolate(rng.random(), normalized=True).coords[0]))
    reach = share * BUDGETS[case.budget] * side / case.robots
    state = RobotState("", home, home, 1.5, reach, reach, sample_spacing=SAMPLE_SPACING * side)
    rigs = [Rig(replace(state, id=str(number))) for number in range(case.robots)]
    return Study(site, rigs, [], fields, case.goal, seed=case.seed)  # type: ignore[arg-type]


def adaptive_error(case: Case, share: float = 1) -> float:
    return run_one(study_of(case, share), Entry("adaptive", "adaptive"), 0).error


@cache
def _lawnmower_errors(case: Case) -> dict[str, float]:
    study = study_of(case)
    robots = [rig.state for rig in study.rigs]
    mower = Mower(study.site, study.site.router.basin(robots[0].home) or 0, robots)
    best = min(map(mower.closest, mower.bearings(12)), key=mower.gap)
    run = run_one(study, Entry("lawnmower", "lawnmower", {"bearing": best.bearing}), 0)
    return {"map": run.rmse, "hotspots": run.rmse, "threshold": run.misclassified}


def lawnmower_error(case: Case) -> float:
    """The lawnmower flies the same pattern whatever the goal."""
    return _lawnmower_errors(replace(case, goal="map"))[case.goal]


def ratios(cases: list[Case]) -> list[float]:
    return [adaptive_error(case) / lawnmower_error(case) for case in cases]


def matching_share(cases: list[Case]) -> float:
    """The share of the range at which adaptive's error equals the lawnmower's, by interpolation in log-log."""
    target, shares, errors = geometric_mean(map(lawnmower_error, cases)), [], []
    for share in (1, 0.8, 0.62, 0.48, 0.36):
        shares.append(share)
        errors.append(geometric_mean(adaptive_error(case, share) for case in cases))
        if errors[-1] > target and len(errors) > 1:
            break
    (near, far), (low, high) = np.log(shares[-2:]), np.log(errors[-2:])
    return float(np.exp(near + (np.log(target) - low) * (far - near) / (high - low)))


def _run(pool: Executor, groups: list[list[Case]], journal: Path | None) -> dict[Case, float]:
    lines = journal.read_text().splitlines() if journal and journal.exists() else []
    results = {Case(*case): ratio for *case, ratio in map(json.loads, lines)}
    waiting = [group for group in groups if not all(case in results for case in group)]
    for group, found in zip(waiting, pool.map(ratios, waiting), strict=True):
        results |= zip(group, found, strict=True)
        if journal:
            with journal.open("a") as file:
                file.writelines(json.dumps([*astuple(case), results[case]]) + "\n" for case in group)
    return {case: results[case] for group in groups for case in group}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--fields", nargs="*", help="GOAL:FIELD pairs, in place of the usual eight")
    parser.add_argument("--saving", action="store_true", help="find the range at which the errors match")
    parser.add_argument("--journal", type=Path, help="keeps finished runs, to resume after a break")
    options = parser.parse_args()
    targets = [tuple(pair.split(":")) for pair in options.fields] if options.fields else TARGETS
    seeds = range(options.first_seed, options.first_seed + options.seeds)

    with open_pool(2) as pool:
        if options.saving:
            groups = [[Case(goal, name, 1, "dense", seed) for seed in seeds] for goal, name in targets]
            rows = [
                (*target, share, f"{1 - share:.0%}")
                for target, share in zip(targets, pool.map(matching_share, groups), strict=True)
            ]
            table(
                f"Range at equal error, one robot, dense budget, {len(seeds)} seeds",
                ["Goal", "Field", "Share of the range", "Saving"],
                rows,
            )
            return
        settings = list(itertools.product((1, 3), BUDGETS))
        # Goals that share a field go to one process, so that its lawnmower is flown once.
        groups = [
            [Case(goal, name, *setting, seed) for goal, field in targets if field == name]
            for seed in seeds
            for name in dict.fromkeys(name for _, name in targets)
            for setting in settings
        ]
        results = _run(pool, groups, options.journal)

    rows = []
    for goal, name in targets:
        own = {case: ratio for case, ratio in results.items() if (case.goal, case.field) == (goal, name)}
        cells = [
            geometric_mean(r for case, r in own.items() if (case.robots, case.budget) == setting)
            for setting in settings
        ]
        lost = f"{sum(ratio > 1 for ratio in own.values())} of {len(own)}"
        rows.append((goal, name, *(f"{cell:.2f}" for cell in (*cells, geometric_mean(own.values()))), lost))
    header = [
        "Goal",
        "Field",
        *(f"{robots} robot{'s' * (robots > 1)}, {budget}" for robots, budget in settings),
        "All",
        "Runs lost",
    ]
    table(
        f"Adaptive's error over the best lawnmower's, geometric mean of {len(seeds)} paired seeds",
        header,
        rows,
    )
    for goal in dict.fromkeys(goal for goal, _ in targets):
        print(f"{goal}: {geometric_mean(ratio for case, ratio in results.items() if case.goal == goal):.3f}")


if __name__ == "__main__":
    main()
