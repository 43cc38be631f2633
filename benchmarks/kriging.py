"""Mean and variance on a 200 x 200 grid, beside PyKrige's fastest back end.

    python -m benchmarks.kriging

Every measurement has a process of its own, so that its peak memory is its own. Both get the same variogram.
"""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import best_time, table
from isopleth.estimation import Kriging, KrigingMap, Readings, Variogram, choose_model
from isopleth.estimation.model import FieldModel
from isopleth.space import Floats

VARIOGRAM = Variogram(family="spherical", partial_sill=1, range=300, nugget=0.05)
AXIS = np.linspace(0, 1000, 200)


def survey(count: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 1000, (count, 2))
    return places, np.sin(places[:, 0] / 90) + np.cos(places[:, 1] / 130) + rng.normal(0, 0.2, count)


def grid(axis: Floats = AXIS) -> Floats:
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def ours(count: int, neighbours: int | None) -> float:
    model = FieldModel(variogram=VARIOGRAM, neighbours=neighbours or "auto")
    return best_time(lambda: Kriging(model).fit(Readings(*survey(count))).predict(grid(), iv=False))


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


def one_more() -> float:
    places, values = survey(520)
    live, counts = KrigingMap(VARIOGRAM, grid()), iter(range(500, 520))

    def update() -> None:
        count = next(counts)
        live.update(Readings(places[:count], values[:count]), iv=False)

    update()
    return best_time(update, 5)


def fit_and_map(count: int, side: int) -> float:
    readings, points, started = (
        Readings(*survey(count)),
        grid(np.linspace(0, 1000, side)),
        time.perf_counter(),
    )
    Kriging(choose_model(readings).model).fit(readings).predict(points, iv=False)
    return time.perf_counter() - started


def _with_memory(work: Callable[..., float], *arguments: object) -> tuple[float, float]:
    seconds = work(*arguments)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def alone(work: Callable[..., float], *arguments: object) -> tuple[float, float]:
    """Seconds and megabytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, work, *arguments).result()


def main() -> None:
    rows, peer = [], {}
    for count, neighbours, backends in (
        (500, None, ("vectorized", "C")),
        (2000, None, ("vectorized",)),
        (10_000, 16, ("C",)),
    ):
        peer[count] = min(alone(peers, count, neighbours, backend) for backend in backends)
        own = alone(ours, count, neighbours)
        rows.append(
            (
                f"{count:,} samples" + (", 16 neighbours" if neighbours else ""),
                *own,
                *peer[count],
                peer[count][0] / own[0],
            )
        )
    own = alone(one_more)
    rows.append(("One more after 500", *own, *peer[500], peer[500][0] / own[0]))
    table("Kriging", ["Case", "Seconds", "MB", "PyKrige seconds", "PyKrige MB", "Times faster"], rows)
    tenth, whole = alone(fit_and_map, 100_000, 316), alone(fit_and_map, 1_000_000, 1000)
    rows = [("100,000 on 316 x 316", *tenth, 1.0), ("1,000,000 on 1000 x 1000", *whole, whole[0] / tenth[0])]
    table("Choosing a model and mapping", ["Samples and grid", "Seconds", "MB", "Time, relative"], rows)


if __name__ == "__main__":
    main()
