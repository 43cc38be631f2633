"""The informed lawnmower in whole missions: the paper's experiment, and beside the plain one on real fields.

python -m benchmarks.informed [paper] [fields] [--journal FILE]
"""

import itertools
import math
from typing import get_args

import numpy as np
import shapely
from scipy import ndimage

from benchmarks.common import Bench, paired_ratio, table, with_error
from benchmarks.surveys import FIELDS, SAMPLE_SPACING, final_run, study_of
from isopleth.planning import RobotState, make_strategy
from isopleth.planning.informed import Style
from isopleth.simulation.fields import TrueField
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Area, Site

TERRAIN = Site.lay_out(Area(shapely.box(0, 0, 200, 200)), 1)
# The defaults were chosen on `smooth`, `bloom` and the first of the real fields.
HELD_OUT = FIELDS[1:]
BUDGETS = ("equal range, stops only", "equal range, sampling under way", "equal samples")


def on_terrain(coverage: int, style: Style, seed: int) -> tuple[float, ...]:
    """One sample in each column of each swath. Returns equation (6), equation (9), samples, and metres."""
    terrain = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(200, 200)), 50)
    settings = {
        "style": style,
        "threshold": terrain.mean(),
        "spacing": 100 / coverage,
        "sample_spacing": 1,
        "bearing": 90,
    }
    rover = RobotState("rover", (0.5, 0.5), (0.5, 0.5), 1, 1e7, 1e7)
    strategy = make_strategy("informed-lawnmower", settings)
    flight = VirtualMission(TERRAIN, strategy, [Rig(rover)], TrueField(TERRAIN.grid, terrain), seed).fly()
    figures = {figure.label: figure.value for figure in flight.findings.figures}
    return figures["Error"], figures["Resources"], len(flight.samples), flight.distance


def paper(bench: Bench) -> None:
    seeds, cases = bench.seeds(12), list(itertools.product([2], get_args(Style)))
    found = bench.results(on_terrain, [(*case, seed) for case in cases for seed in seeds])
    rows = []
    for coverage, style in cases:
        errors, *rest = np.transpose([found[coverage, style, seed] for seed in seeds])
        rows.append((f"{coverage}%", style, with_error(errors), *(float(each.mean()) for each in rest)))
    header = ["Coverage", "Style", "Error (%)", "Resources (%)", "Samples", "Metres"]
    table(f"{len(seeds)} terrains of 200 x 200 cells of 1 m", header, rows)


def on_field(name: str, budget: str, strategy: str, seed: int) -> tuple[float, ...]:
    spacing, is_ranged = SAMPLE_SPACING if "under way" in budget else None, "range" in budget
    study = study_of(name, 100 + seed, 10 if is_ranged else 60, spacing=spacing, goal="threshold")
    side = math.sqrt(study.site.area.size)
    run = final_run(
        study, strategy, **({} if is_ranged else {"spacing": side / 6, "sample_spacing": side / 20})
    )
    return run.misclassified, len(run.samples), run.distance, run.distance / study.rigs[0].state.range


def fields(bench: Bench) -> None:
    seeds, names = bench.seeds(2), {"real": HELD_OUT, "generated": ("smooth", "bloom", "patchy", "plume")}
    strategies = ("informed-lawnmower", "lawnmower")
    found = bench.results(
        on_field, itertools.product(itertools.chain(*names.values()), BUDGETS, strategies, seeds)
    )
    rows = []
    for budget, (kind, some) in itertools.product(BUDGETS, names.items()):
        ours, plain = (
            np.array([found[n, budget, each, s] for n in some for s in seeds]).T for each in strategies
        )
        used = f"{ours[3].mean():.0%}" if "range" in budget else ""
        rows.append((budget, kind, ours.shape[1], *map(paired_ratio, ours[:3], plain[:3]), used))
    header = ["Budget", "Fields", "Runs", "Misclassified", "Samples", "Metres", "Range used"]
    table("Over the plain lawnmower's", header, rows)


if __name__ == "__main__":
    Bench(__doc__, paper, fields).run()
