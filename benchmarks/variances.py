"""The kriging paper's comparisons, in rehearsals: its two planners, and its four treatments of noise.

python -m benchmarks.variances [planners] [treatments] [--journal FILE]
"""

import itertools
from dataclasses import replace
from typing import get_args

import numpy as np

from benchmarks.common import Bench, paired_ratio, table, with_error
from benchmarks.surveys import LAKE_SIDE, final_run, ground, study_of
from isopleth.estimation import ModelSettings, Readings, choose_model
from isopleth.estimation.model import Treatment

FIELDS = ("baja_sst", "baja_chlorophyll", "cook_farm_eca", "ak_n17e073")
# The paper's: ordinary kriging with a spherical variogram.
MODEL = ModelSettings(
    family="spherical",
    transform="none",
    anisotropy="off",
    barrier="off",
    shore_drift="off",
    local_variance="off",
    lag=0,
)
BUDGETS = {
    "70 samples": {"reach": 1000, "most_samples": 70},
    "equal range": {"reach": 8},
    "long range": {"reach": 24},
}
PLANNERS = ("interpolation-variance", "kriging-variance")
# Standard deviations: in square roots of the area, and in the field's own.
POSITION_NOISE, SENSOR_NOISE = 0.02, 0.3


def planned(name: str, budget: str, weight: float, planner: str, seed: int) -> tuple[float, ...]:
    study = study_of(name, seed, model=MODEL, **BUDGETS[budget])
    run = final_run(study, planner, travel_weight=weight, lookahead=1)
    return run.rmse, len(run.samples), run.distance


def planners(bench: Bench) -> None:
    seeds, settings = bench.seeds(3), list(itertools.product(BUDGETS, (0, 0.75)))[:-1]
    found = bench.results(
        planned, [(n, *each, p, s) for each in settings for n in FIELDS for p in PLANNERS for s in seeds]
    )
    rows = []
    for each in settings:
        iv, kv = (
            np.array([found[n, *each, planner, s] for n in FIELDS for s in seeds]).T for planner in PLANNERS
        )
        rows.append((*each, *map(paired_ratio, iv, kv)))
    header = ["Budget", "Travel weight", "RMSE", "Samples", "Metres"]
    table(f"IV's over KV's, {len(FIELDS) * len(seeds)} pairs", header, rows)


def treated(name: str, treatment: Treatment, is_stated: bool, seed: int) -> tuple[float, float]:
    """With the variogram fitted to the noisy samples, or stated, as the paper's is from a good sensor."""
    field, model = ground(name, LAKE_SIDE), MODEL
    if is_stated:
        exact = Readings(field.points[:400], field.values[:400])
        model = MODEL.model_copy(update={"variogram": choose_model(exact, MODEL).model.variogram})
    study = study_of(name, seed, 10, model=model)
    noise = {"sensor_noise": SENSOR_NOISE * field.values.std(), "position_noise": POSITION_NOISE * field.side}
    run = final_run(replace(study, rigs=[replace(study.rigs[0], **noise)]), "lawnmower", treatment=treatment)
    return run.rmse, run.coverage


def treatments(bench: Bench) -> None:
    seeds, cases = bench.seeds(4), list(itertools.product((True, False), get_args(Treatment)))
    found = bench.results(treated, [(n, t, stated, s) for stated, t in cases for n in FIELDS for s in seeds])
    rows = []
    for stated, treatment in cases:
        ours, plain = (
            np.array([found[n, t, stated, s] for n in FIELDS for s in seeds]).T for t in (treatment, "PBMB")
        )
        rows.append(
            (
                "stated" if stated else "fitted",
                treatment,
                paired_ratio(ours[0], plain[0]),
                with_error(ours[1]),
            )
        )
    header = ["Variogram", "Treatment", "RMSE over PBMB's", "90% intervals held"]
    table(f"{len(FIELDS) * len(seeds)} noisy surveys", header, rows)


if __name__ == "__main__":
    Bench(__doc__, planners, treatments).run()
