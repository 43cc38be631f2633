"""The adaptive planner against the best lawnmower of the same range, on real fields with noise.

python -m benchmarks.adaptive [goals] [fleets] [cheapness] [--journal FILE]

Both are scored by the same estimator, `auto`. The lawnmower takes the best of 12 bearings, each at the closest
spacing that fits, judged by its distance from the ground and never by the truth.
"""

import itertools
import math
import time
from dataclasses import replace

import numpy as np
import shapely

from benchmarks.common import Bench, geometric_mean, paired_ratio, table, with_error
from benchmarks.surveys import FIELDS, LAKE_SIDE, OTHER_FIELDS, final_run, ground, study_of
from isopleth.estimation import Readings
from isopleth.estimation.selection import prior_model
from isopleth.planning import RobotState, Situation, make_strategy
from isopleth.planning.lawnmower import Mower
from isopleth.planning.strategy import range_used
from isopleth.simulation.study import Entry, Study, run_one
from isopleth.space import Area, Floats, Site, path_length

TUNED_ON = ("ak_n17e073", "baja_chlorophyll", "clear_lake_depth", "volcano")
# In square roots of the area. Even seeds have sparse samples, and odd ones a dense log.
RANGE, SPACINGS, TURN_COST = 12, (1 / 15, 1 / 60), 0.005
NOISE, SEPARATION = 0.05, 5.0  # in the field's standard deviations, and in metres
LONGER = 1.6
GOALS = ("map", "hotspots", "threshold")


def study_for(name: str, seed: int, share: float = 1) -> Study:
    study = study_of(name, seed, share * RANGE, 2, SPACINGS[seed % 2], TURN_COST, separation=SEPARATION)
    noise = NOISE * float(ground(name, LAKE_SIDE).values.std())
    return replace(study, rigs=[replace(rig, sensor_noise=noise) for rig in study.rigs])


def flown(name: str, plan: str, seed: int) -> tuple[float, ...]:
    """The three goals' errors, and the right angles turned. `plan` is a goal, `mown` or `mown farther`."""
    study = study_for(name, seed, LONGER if plan == "mown farther" else 1)
    if plan in GOALS:
        run = final_run(replace(study, goal=plan), "adaptive")  # type: ignore[arg-type]
    else:
        robots = [rig.state for rig in study.rigs]
        mower = Mower(study.site, study.site.router.basin(robots[0].home) or 0, robots)
        run = final_run(
            study, "lawnmower", bearing=min(map(mower.closest, mower.bearings(12)), key=mower.gap).bearing
        )
    turned = sum(range_used(path, 1) - path_length(path) for path in run.paths)
    return run.rmse, run.top_rmse or 0, run.misclassified, turned


def goals(bench: Bench) -> None:
    seeds, names = bench.seeds(10), (*FIELDS, *OTHER_FIELDS)
    cases = [(name, plan, seed) for seed in seeds for name in names for plan in (*GOALS, "mown")]
    # How fast a lawnmower's error falls with range needs fewer runs.
    found = bench.results(flown, [*cases, *itertools.product(names, ["mown farther"], seeds[:4])])

    def of(some: tuple[str, ...], plan: str, column: int, chosen: range = seeds) -> Floats:
        return np.array([found[name, plan, seed][column] for name in some for seed in chosen])

    def row(label: str, some: tuple[str, ...], chosen: range = seeds) -> list[str]:
        pairs = [(goal, "mown", column) for column, goal in enumerate(GOALS)] + [
            ("hotspots", "map", 1),
            ("map", "mown", 3),
        ]
        return [label, *(paired_ratio(of(some, a, n, chosen), of(some, b, n, chosen)) for a, b, n in pairs)]

    others = tuple(name for name in names if name not in TUNED_ON)
    rows = [row(name + " (tuned on)" * (name in TUNED_ON), (name,)) for name in names]
    rows += [row("All", names), row("Those not tuned on", others)]
    rows += [row("Those, sparse samples", others, seeds[::2]), row("Those, dense log", others, seeds[1::2])]
    header = ["Field", *GOALS, "hotspots over map", "Turning"]
    table(f"Over the best lawnmower's, {len(seeds)} paired seeds", header, rows)

    def saved(name: str, column: int) -> float:
        """The logarithm of adaptive's range over that which the lawnmower needs for the same error."""
        gain = geometric_mean(of((name,), GOALS[column], column) / of((name,), "mown", column))
        farther = geometric_mean(
            of((name,), "mown farther", column, seeds[:4]) / of((name,), "mown", column, seeds[:4])
        )
        return math.log(gain) / max(-math.log(farther) / math.log(LONGER), 0.2)

    shares = [[math.exp(saved(name, column)) for name in others] for column in range(3)]
    rows = [[goal, with_error(100 - 100 * np.array(own), 0)] for goal, own in zip(GOALS, shares, strict=True)]
    table("Range saved at equal error, on the fields not tuned on", ["Goal", "Saved (%)"], rows)


def fleets(_: Bench) -> None:
    site, nothing, rows = Site.lay_out(Area(shapely.box(0, 0, 3000, 3000))), Readings([], []), []
    for count in (10, 25, 100, 250):
        robots = [
            RobotState(str(n), home, home, 1.5, 8000, 8000, sample_spacing=25)
            for n, home in enumerate(site.berths(count, 15))
        ]
        situation = Situation(
            site, nothing, prior_model(nothing, site.extent), robots, np.random.default_rng(0)
        )
        started = time.process_time()
        plan = make_strategy("adaptive", {}).plan(situation)
        seconds = time.process_time() - started
        rows.append((count, sum(map(bool, plan.stops.values())), seconds, 1000 * seconds / count))
    table("A first plan on a 3 km square", ["Robots", "With work", "Seconds", "Milliseconds a robot"], rows)


def cheapness(_: Bench) -> None:
    seconds: dict[str, list[float]] = {"adaptive": [], "lawnmower": []}
    for name, seed, strategy in itertools.product(TUNED_ON, range(2), seconds):
        study, started = study_for(name, seed), time.process_time()
        run_one(study, Entry(strategy, strategy), 0)
        seconds[strategy].append(time.process_time() - started)
    row = (*map(with_error, seconds.values()), paired_ratio(*seconds.values()))
    table("Seconds of a core for a whole run of a rehearsal", [*seconds, "Ratio"], [row])


if __name__ == "__main__":
    Bench(__doc__, goals, fleets, cheapness).run()
