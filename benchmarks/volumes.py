"""How often the interval of a lake's volume holds the true one, over simulated surveys of two lakes.

python -m benchmarks.volumes [--journal FILE]
"""

import itertools

import numpy as np

from benchmarks.common import Bench, table, with_error
from benchmarks.surveys import STRATEGIES, fly, ground
from isopleth.estimation import KrigingMap, ModelSettings, Readings, Surroundings, summarise
from isopleth.planning.knowledge import fit_model

SEEDS = {"clear_lake_depth": 30, "lake_rotoma": 10}
FIRST_SEED = 38  # the allowance for beaches was chosen on those before


def surveyed(lake: str, strategy: str, seed: int) -> tuple[float, ...]:
    """The volume and its interval's ends, as shares of the truth, and whether a user is shown them."""
    field, rows = ground(lake), fly(lake, strategy, seed)
    site, points = field.site, field.site.grid.centres(field.site.cells)
    readings = Readings(rows[:, :2], rows[:, 2], surroundings=Surroundings(site.area))
    prediction = KrigingMap(fit_model(site, readings, ModelSettings()).model, points).update(readings)
    summary = summarise(
        readings, prediction, points, site.area.size, None, np.random.default_rng(seed), is_depth=True
    )
    assert summary.total is not None
    true = float(field.truth.at(points).mean()) * site.area.size
    lower, upper = sorted((summary.total.lower / true, summary.total.upper / true))
    return summary.total.value / true, lower, upper, summary.known


def volumes(bench: Bench) -> None:
    rows = []
    for (lake, count), strategy in itertools.product(SEEDS.items(), STRATEGIES):
        cases = [(lake, strategy, FIRST_SEED + seed) for seed in bench.seeds(count)]
        runs = np.array(list(bench.results(surveyed, cases).values()))
        value, lower, upper, _ = runs[runs[:, 3] == 1].T
        percentages = (with_error(100 * each, 1) for each in (value - 1, value - lower, upper - value))
        rows.append(
            (
                lake,
                strategy,
                f"{len(value)} of {len(runs)}",
                with_error((lower <= 1) & (upper >= 1)),
                *percentages,
            )
        )
    header = [
        "Lake",
        "Strategy",
        "Shown",
        "90% interval held",
        "Error (%)",
        "Interval below (%)",
        "above (%)",
    ]
    table("A lake's volume", header, rows)


if __name__ == "__main__":
    Bench(__doc__, volumes).run()
