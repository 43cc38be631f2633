"""The speed of maps: beside PyKrige's fastest back end, beside GPBoost's Vecchia model, and at a million samples.

    python -m benchmarks.kriging [pykrige] [gpboost] [million]

Every measurement has a process of its own, so that its peak memory is its own. GPBoost is not among the project's
requirements: `pip install gpboost` first.
"""

import importlib.util
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import best_time, table
from isopleth.estimation import Kriging, KrigingMap, Readings, Variogram, choose_model
from isopleth.estimation.model import FieldModel
from isopleth.space import Floats

Result = TypeVar("Result")
VARIOGRAM = Variogram(family="spherical", partial_sill=1, range=300, nugget=0.05)
AXIS = np.linspace(0, 1000, 200)
EXPONENTIAL = Variogram(
    family="exponential", partial_sill=1, range=1000, nugget=0.04
)  # GPBoost has no spherical


def field(places: Floats) -> Floats:
    return np.sin(places[:, 0] / 90) + np.cos(places[:, 1] / 130)


def survey(count: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 1000, (count, 2))
    return places, field(places) + rng.normal(0, 0.2, count)


def grid(axis: Floats = AXIS) -> Floats:
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def ours(count: int, neighbours: int | None, iv: bool) -> float:
    model = FieldModel(variogram=VARIOGRAM, neighbours=neighbours or "auto")
    return best_time(lambda: Kriging(model).fit(Readings(*survey(count))).predict(grid(), iv=iv))


def peers(count: int, neighbours: int | None, backend: str) -> float:
    from pykrige import OrdinaryKriging

    places, values = survey(count)
    parameters = {"psill": 1, "range": 300, "nugget": 0.05}
    return best_time(
        lambda: OrdinaryKriging(*places.T, values, "spherical", parameters).execute(
            "grid", AXIS, AXIS, backend=backend, n_closest_points=neighbours
        ),
        repeats=3 if count < 1000 else 1,
    )


def one_more(iv: bool) -> float:
    places, values = survey(520)
    live, counts = KrigingMap(VARIOGRAM, grid()), iter(range(500, 520))

    def update() -> None:
        count = next(counts)
        live.update(Readings(places[:count], values[:count]), iv=iv)

    update()
    return best_time(update, 5)


def whole_map(count: int, side: int, fit: bool) -> tuple[float, float]:
    """Processor seconds for all that `isopleth map` computes, and the map's RMSE."""
    readings, points = Readings(*survey(count)), grid(np.linspace(0, 1000, side))
    with threadpool_limits(1):
        started = time.process_time()
        model = choose_model(readings).model if fit else EXPONENTIAL
        prediction = Kriging(model).fit(readings).predict(points)
        mean, *_ = prediction.mean, prediction.kv, prediction.iv, prediction.supported
        return time.process_time() - started, float(np.sqrt(np.mean((mean - field(points)) ** 2)))


def vecchia_map(count: int, side: int, fit: bool) -> tuple[float, float]:
    """The same for GPBoost's mean and variance, with its default numbers of neighbours."""
    import gpboost

    (places, values), points = survey(count), grid(np.linspace(0, 1000, side))
    started, level = time.process_time(), values.mean()
    smoothness = 1.5 if fit else 0.5
    model = gpboost.GPModel(
        gp_coords=places,
        cov_function="matern",
        cov_fct_shape=smoothness,
        gp_approx="vecchia",
        num_parallel_threads=1,
    )
    given = {
        "y": values - level,
        "cov_pars": [EXPONENTIAL.nugget, EXPONENTIAL.partial_sill, EXPONENTIAL.range],
    }
    if fit:
        model.fit(y=values - level)
    mean = level + model.predict(gp_coords_pred=points, predict_var=True, **{} if fit else given)["mu"]
    return time.process_time() - started, float(np.sqrt(np.mean((mean - field(points)) ** 2)))


def _with_memory(work: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    result = work(*arguments)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def alone(work: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    """The result, and megabytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, work, *arguments).result()


def beside_pykrige() -> None:
    """Both get the same variogram. PyKrige has no interpolation variance, so ours is timed without it and with it."""
    rows, peer = [], {}

    def add(label: str, theirs: tuple[float, float], work: Callable[..., float], *arguments: object) -> None:
        own, with_iv = (alone(work, *arguments, iv) for iv in (False, True))
        rows.append((label, *own, *theirs, theirs[0] / own[0], theirs[0] / with_iv[0]))

    for count, neighbours, backends in (
        (500, None, ("vectorized", "C")),
        (2000, None, ("vectorized",)),
        (10_000, 16, ("C",)),
    ):
        peer[count] = min(alone(peers, count, neighbours, backend) for backend in backends)
        label = f"{count:,} samples" + (", 16 neighbours" if neighbours else "")
        add(label, peer[count], ours, count, neighbours)
    add("One more after 500", peer[500], one_more)
    header = ["Case", "Seconds", "MB", "PyKrige seconds", "PyKrige MB", "Times faster", "With IV"]
    table("Kriging on 200 x 200 cells", header, rows)


def beside_gpboost() -> None:
    if importlib.util.find_spec("gpboost") is None:
        print("GPBoost is left out, since it is not installed: pip install gpboost")
        return
    rows = []
    for count, side, fit in (
        (2000, 200, False),
        (10_000, 200, False),
        (100_000, 316, False),
        (10_000, 200, True),
    ):
        (own, memory), (theirs, their_memory) = (
            alone(work, count, side, fit) for work in (whole_map, vecchia_map)
        )
        label = f"{count:,} on {side} x {side}, {'fitted' if fit else 'given'} variogram"
        rows.append((label, *own, memory, *theirs, their_memory, theirs[0] / own[0]))
    header = [
        "Case",
        "Seconds",
        "RMSE",
        "MB",
        "GPBoost seconds",
        "GPBoost RMSE",
        "GPBoost MB",
        "Times faster",
    ]
    table("Whole maps, in processor time on one thread", header, rows)


def at_a_million() -> None:
    sizes = (100_000, 316), (1_000_000, 1000)
    results = [alone(whole_map, count, side, True) for count, side in sizes]
    rows = [
        (f"{count:,} on {side} x {side}", seconds, memory, seconds / results[0][0][0])
        for (count, side), ((seconds, _), memory) in zip(sizes, results, strict=True)
    ]
    table(
        "Choosing a model and mapping",
        ["Samples and grid", "Processor seconds", "MB", "Time, relative"],
        rows,
    )


def main() -> None:
    parts = {"pykrige": beside_pykrige, "gpboost": beside_gpboost, "million": at_a_million}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()!r}. There are: {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
