"""The automatic model's errors and intervals on eight real fields, beside the released model's on the same samples.

    python -m benchmarks.accuracy [--first-seed 6] [--seeds 3] [--journal FOLDER]

Constants were chosen on seeds 0 to 5. See docs/accuracy.md for the measures.
"""

import argparse
import itertools
import math
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import data_file, table
from benchmarks.mapper import make_map, time_live_map
from benchmarks.released import as_released
from benchmarks.surveys import FIELDS, STRATEGIES, Ground, ground, survey
from isopleth.estimation import Surroundings
from isopleth.estimation.layout import scatter
from isopleth.space import Floats, Mask

STAGES = (0.1, 0.25, 0.5, 1.0)
_LIVE_CELLS = 8000


@dataclass(frozen=True)
class Scored:
    """One map, against the truth."""

    field: Ground
    found: dict[str, Any]

    @property
    def rmse(self) -> float:
        return math.sqrt(np.mean((self.found["mean"] - self.field.values) ** 2))

    @property
    def interval_score(self) -> float:
        (lower, upper), true = self.found["interval"], self.field.values
        return float(np.mean(upper - lower + 20 * np.abs(true - np.clip(true, lower, upper))))

    def coverage(self, cells: Mask | slice = slice(None)) -> float:
        (lower, upper), true = self.found["interval"], self.field.values
        return float(((lower <= true) & (true <= upper))[cells].mean())

    @property
    def is_shown(self) -> bool:
        return self.found["summary"].get("known", True)

    def holds(self, figure: str) -> bool:
        summary, true = self.found["summary"], self.field.values
        value = true.mean() if figure == "mean" else np.mean(true > summary["limit"])
        return summary[figure]["lower"] <= value <= summary[figure]["upper"]


def average(values: Iterable[float]) -> str:
    """With its standard error."""
    array = np.array(list(values), dtype=float)
    return f"{array.mean():.3f} ± {array.std(ddof=1) / math.sqrt(len(array)):.3f}" if len(array) > 1 else "-"


def ratio(new: Iterable[float], old: Iterable[float]) -> str:
    """The geometric mean of paired ratios, with its standard error."""
    logs = np.log(np.divide(list(new), list(old)))
    return (
        f"{math.exp(logs.mean()):.3f} ± {math.exp(logs.mean()) * logs.std(ddof=1) / math.sqrt(len(logs)):.3f}"
    )


def plain_case(field: Ground, samples: Floats) -> dict[str, Any]:
    """What the release can be told."""
    return {
        "positions": samples[:, :2],
        "values": samples[:, 2],
        "sensor": samples[:, 4],
        "points": field.points,
    }


def mission_case(field: Ground, samples: Floats) -> dict[str, Any]:
    """What a mission knows now."""
    return plain_case(field, samples) | {
        "times": samples[:, 3],
        "surroundings": Surroundings(field.site.area),
    }


def map_both(journal: Path, runs: Sequence[tuple[Ground, Floats]], stage: float) -> list[list[Scored]]:
    parts = [(field, samples[: round(stage * len(samples))]) for field, samples in runs]
    limits = [{"limit": float(np.quantile(field.values, 0.8))} for field, _ in runs]
    old = as_released(
        journal, make_map, [plain_case(*p) | limit for p, limit in zip(parts, limits, strict=True)]
    )
    new = [make_map(**mission_case(*part), **limit) for part, limit in zip(parts, limits, strict=True)]
    return [
        [Scored(field, found) for (field, _), found in zip(runs, maps, strict=True)] for maps in (old, new)
    ]


def report_finished(names: list[str], old: list[Scored], new: list[Scored]) -> None:
    rows = []
    for name in (*dict.fromkeys(names), "All"):
        was, now = (
            [m for m, own in zip(maps, names, strict=True) if name in (own, "All")] for maps in (old, new)
        )
        rows.append(
            (
                name,
                ratio((m.rmse for m in now), (m.rmse for m in was)),
                ratio((m.interval_score for m in now), (m.interval_score for m in was)),
                *(average(m.coverage() for m in maps) for maps in (was, now)),
                *(average(m.coverage(m.field.is_rough) for m in maps) for maps in (was, now)),
            )
        )
    header = [
        "Field",
        "RMSE",
        "Interval score",
        "Coverage, released",
        "now",
        "Roughest quarter, released",
        "now",
    ]
    table(f"Finished surveys, {len(new)} runs", header, rows)
    faults = sum(bool(m.found["model"]["lag"] or m.found["model"]["offsets"]) for m in new)
    print(f"\nA lag or an offset was found in {faults} of these runs, all of which had sound sensors.")


def report_stages(stages: dict[float, list[list[Scored]]]) -> None:
    rows = []
    for (stage, both), (index, label) in itertools.product(stages.items(), enumerate(("released", "now"))):
        maps = both[index]
        coverages = np.array([m.coverage(m.found["supported"]) for m in maps if m.found["supported"].any()])
        shares, shown = [m.found["supported"].mean() for m in maps], [m for m in maps if m.is_shown]
        rows.append(
            (
                f"{stage:.0%}, {label}",
                f"{np.mean(shares):.2f} ({min(shares):.2f})",
                f"{average(coverages)} ({coverages.min():.2f})",
                f"{(coverages >= 0.8).sum()} of {len(coverages)}",
                len(shown),
                *(average(m.holds(figure) for m in shown) for figure in ("mean", "area_above")),
            )
        )
    header = [
        "Survey done",
        "Supported (least)",
        "Their coverage (least)",
        "Runs at 0.80 or more",
        "Figures shown",
    ]
    table("Along the way", [*header, "Average held", "Area held"], rows)


def report_splits(journal: Path) -> None:
    """Mean standardised log loss: against a Gaussian with the training values' mean and variance."""
    rows = []
    for name in FIELDS[:2]:
        train, test = (
            np.loadtxt(data_file(f"field_{name}/{part}.csv"), delimiter=",", skiprows=1)
            for part in ("train300", "test")
        )
        case, true = {"positions": train[:, :2], "values": train[:, 2], "points": test[:, :2]}, test[:, 2]
        trivial = np.log(train[:, 2].var()) + (true - train[:, 2].mean()) ** 2 / train[:, 2].var()
        maps = *as_released(journal, make_map, [case]), make_map(**case)
        losses = (np.log(found["kv"]) + (true - found["mean"]) ** 2 / found["kv"] for found in maps)
        errors = (math.sqrt(np.mean((found["mean"] - true) ** 2)) for found in maps)
        rows.append((name, *(float(np.mean(loss - trivial)) / 2 for loss in losses), *errors))
    table("The attentive kernel's splits", ["Field", "MSLL, released", "now", "RMSE, released", "now"], rows)


def report_times(journal: Path, runs: Sequence[tuple[Ground, Floats]]) -> None:
    """Each pair is timed back to back, so that both meet the same load."""
    fits, lives = [], []
    for field, samples in runs:
        cells = field.site.cells
        grid = {"points": field.site.grid.centres(cells[scatter(len(cells), _LIVE_CELLS)])}
        was, now = plain_case(field, samples), mission_case(field, samples)
        lives.append(
            (time_live_map(**now | grid), *as_released(journal, time_live_map, [was | grid], keep=False))
        )
        fits.append(
            (make_map(**now)["seconds"], as_released(journal, make_map, [was], keep=False)[0]["seconds"])
        )
    rows = [
        (label, float(np.mean(pairs, axis=0)[1]), ratio(*zip(*pairs, strict=True)))
        for label, pairs in (("A live map", lives), ("Choosing a model", fits))
    ]
    table("Processor time", ["Work", "Seconds, released", "Now, relative"], rows)


def options_of(description: str | None, seeds: int) -> tuple[Path, range]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--first-seed", type=int, default=6)
    parser.add_argument("--journal", type=Path, help="a folder that keeps the surveys and the release's maps")
    options = parser.parse_args()
    journal = options.journal or Path(tempfile.mkdtemp())
    return journal, range(options.first_seed, options.first_seed + options.seeds)


def main() -> None:
    journal, seeds = options_of(__doc__, seeds=3)
    keys = [(name, strategy, seed) for seed in seeds for strategy in STRATEGIES for name in FIELDS]
    runs = [(ground(key[0]), survey(journal, *key)) for key in keys]
    stages = {stage: map_both(journal, runs, stage) for stage in STAGES}
    report_finished([key[0] for key in keys], *stages[1.0])
    report_stages(stages)
    report_splits(journal)
    report_times(journal, runs[: len(FIELDS)])


if __name__ == "__main__":
    main()
