"""What a user gets from some samples with the default settings. It runs under this library and the released one."""

import time
from typing import Any

import numpy as np

from isopleth.estimation import Kriging, KrigingMap, ModelSettings, Readings, choose_model
from isopleth.estimation.summary import summarise
from isopleth.space import Floats


def make_map(
    positions: Floats,
    values: Floats,
    points: Floats,
    limit: float | None = None,
    settings: dict[str, Any] | None = None,
    **about: Any,
) -> dict[str, Any]:
    """`about` goes to `Readings`. The area above the limit comes as a share of the points."""
    readings, started = Readings(positions, values, **about), time.process_time()
    choice = choose_model(readings, ModelSettings(**settings or {}), region=points)
    seconds = time.process_time() - started
    prediction = Kriging(choice.model).fit(readings).predict(points, iv=False)
    return {
        "mean": prediction.mean,
        "kv": prediction.kv,
        "interval": prediction.interval(),
        "supported": getattr(prediction, "supported", np.ones(len(points), dtype=bool)),
        "summary": summarise(readings, prediction, points, 1, limit, np.random.default_rng(0)).model_dump(),
        "model": choice.model.model_dump(),
        "seconds": seconds,
    }


def time_live_map(positions: Floats, values: Floats, points: Floats, **about: Any) -> float:
    """Processor seconds for what a mission does when five more samples arrive: the least of five such updates."""

    def first(count: int) -> Readings:
        own = {name: given[:count] if np.ndim(given) else given for name, given in about.items()}
        return Readings(positions[:count], values[:count], **own)

    counts, times = range(len(values) - 25, len(values) + 1, 5), []
    live, limit = (
        KrigingMap(choose_model(first(counts[-1]), region=points).model, points),
        float(np.median(values)),
    )
    for readings in map(first, counts):
        started = time.process_time()
        prediction = live.update(readings)
        _ = prediction.mean, prediction.kv, prediction.iv, prediction.exceedance(limit)
        summarise(readings, prediction, points, 1, limit, np.random.default_rng(0))
        times.append(time.process_time() - started)
    return min(times[1:])
