"""How often the interval of a lake's volume holds the true one, over simulated surveys of Clear Lake.

python -m benchmarks.volumes [--journal FILE]
"""

import itertools

import numpy as np

from benchmarks.common import Bench, table, with_error
from benchmarks.surveys import STRATEGIES, fly, ground
from isopleth.estimation import KrigingMap, ModelSettings, Readings, Surroundings, summarise
from isopleth.planning.knowledge import fit_model

LAKE = "clear_lake_depth"


def surveyed(strategy: str, seed: int) -> tuple[float, ...]:
    """The volume and its interval's ends, as shares of the truth, and whether a user is shown them."""
    field, rows = ground(LAKE), fly(LAKE, strategy, seed)
    site, points = field.site, field.site.grid.centres(field.site.cells)
    readings = Readings(rows[:, :2], rows[:, 2], surroundings=Surroundings(site.area))
    prediction = KrigingMap(fit_model(site, readings, ModelSettings()).model, points).update(readings)
    summary = summarise(readings, prediction, points, site.area.size, None, np.random.default_rng(seed))
    assert summary.total is not None
    true = float(field.truth.at(points).mean()) * site.area.size
    return summary.total.value / true, summary.total.lower / true, summary.total.upper / true, summary.known


def volumes(bench: Bench) -> None:
    seeds, rows = bench.seeds(30), []
    found = bench.results(surveyed, itertools.product(STRATEGIES, seeds))
    for strategy in STRATEGIES:
        runs = np.array([found[strategy, seed] for seed in seeds])
        value, lower, upper, _ = runs[runs[:, 3] == 1].T
        held, error, width = (lower <= 1) & (upper >= 1), 100 * (value - 1), 100 * (upper - lower) / 2
        rows.append((strategy, len(value), with_error(held), with_error(error, 1), with_error(width, 1)))
    header = ["Strategy", "Shown", "90% interval held", "Error (%)", "Half width (%)"]
    table(f"Clear Lake's volume, {len(seeds)} seeds", header, rows)


if __name__ == "__main__":
    Bench(__doc__, volumes).run()
