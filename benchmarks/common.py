"""Timing and tables for the benchmarks. Each prints Markdown, for docs/benchmarks.md."""

import argparse
import json
import math
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from isopleth.processes import open_pool

DATA = Path(os.environ.get("ISOPLETH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


Case = TypeVar("Case", bound=tuple[Any, ...])


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"{DATA / name} is missing. Set ISOPLETH_TEST_DATA to the folder of public data sets.")
    return DATA / name


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def geometric_mean(ratios: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(ratios)))))


def with_error(values: ArrayLike, digits: int = 2) -> str:
    """The mean and its standard error."""
    values = np.asarray(values, dtype=float)
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / math.sqrt(len(values)):.{digits}f}"


def paired_ratio(ours: ArrayLike, theirs: ArrayLike) -> str:
    """The geometric mean of the ratios, and its standard error. A perfect run counts as a thousandth of the mean."""
    floor = 1e-3 * np.mean(theirs)
    logs = np.log(np.add(ours, floor) / np.add(theirs, floor))
    ratio = math.exp(logs.mean())
    return f"{ratio:.2f} ± {ratio * logs.std(ddof=1) / math.sqrt(len(logs)):.2f}"


class Bench:
    """Works out cases in other processes, and keeps each result in a journal, so that a long run can resume."""

    def __init__(self, description: str | None, *parts: Callable[["Bench"], None]) -> None:
        parser, self._parts = argparse.ArgumentParser(description=description), {p.__name__: p for p in parts}
        parser.add_argument("parts", nargs="*", default=list(self._parts))
        parser.add_argument("--seeds", type=int, help="in place of each part's own number")
        parser.add_argument("--workers", type=int, default=2)
        parser.add_argument("--journal", type=Path)
        self._options = options = parser.parse_args()
        lines = (
            options.journal.read_text().splitlines() if options.journal and options.journal.exists() else []
        )
        self._known = dict(map(json.loads, lines))

    def run(self) -> None:
        with threadpool_limits(1):
            for name in self._options.parts:
                self._parts[name](self)

    def seeds(self, usually: int) -> range:
        return range(self._options.seeds or usually)

    def results(self, work: Callable[..., Sequence[float]], cases: Iterable[Case]) -> dict[Case, np.ndarray]:
        """`work` is called with each case's items."""
        keys = {case: f"{work.__name__}{case}" for case in cases}
        waiting = [case for case, key in keys.items() if key not in self._known]
        with open_pool(self._options.workers) as pool:
            for case, result in zip(waiting, pool.map(_alone, [work] * len(waiting), waiting), strict=True):
                self._known[keys[case]] = result
                if self._options.journal:
                    with self._options.journal.open("a") as file:
                        file.write(json.dumps([keys[case], result]) + "\n")
        return {case: np.array(self._known[key]) for case, key in keys.items()}


def _alone(work: Callable[..., Sequence[float]], case: tuple[Any, ...]) -> list[float]:
    with threadpool_limits(1):
        return [float(number) for number in work(*case)]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title} ({os.cpu_count()} cores, Python {platform.python_version()})\n")
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (
            f"{cell:,.0f}"
            if isinstance(cell, float) and cell >= 1000
            else f"{cell:.3g}"
            if isinstance(cell, float)
            else str(cell)
            for cell in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)
