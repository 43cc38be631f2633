"""What a study's runs add up to."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, Field
from scipy.special import stdtrit

from isopleth.estimation.estimates import Estimate
from isopleth.planning.adaptive.belief import Goal
from isopleth.simulation.cost import Cost
from isopleth.simulation.study import Failure, Run
from isopleth.space import Floats

_SMALLEST_DIFFERENCE = 0.02
_METRICS = {
    "map": "Root mean square error",
    "hotspots": "Root mean square error on the highest twentieth",
    "monitor": "Root mean square error, on average over time",
    "threshold": "Share of the area misclassified",
}


class CurvePoint(BaseModel):
    seconds: float
    distance: float
    energy: float
    error: Estimate


class Standing(BaseModel):
    """Means over the runs, with 90% intervals."""

    strategy: str
    error: Estimate
    relative: Estimate = Field(
        description="Error over the best strategy's in the same run, as a geometric mean."
    )
    curve: list[CurvePoint]


class Verdict(BaseModel):
    metric: str
    standings: list[Standing] = Field(description="The best first.")
    winner: str | None = Field(description="Null where there is no clear difference.")
    recommendation: str
    cost: Cost | None = Field(default=None, description="If a target error was given.")
    failures: list[str] = Field(
        default_factory=list, description="A sentence for each strategy that had any."
    )


def _mean(values: Floats, level: float = 0.9) -> Estimate:
    count, mean = len(values), float(np.mean(values))
    width = (
        stdtrit(count - 1, 0.5 + level / 2) * np.std(values, ddof=1) / math.sqrt(count) if count > 1 else 0
    )
    return Estimate(value=mean, lower=mean - width, upper=mean + width)


def _describe(failures: Sequence[Failure]) -> list[str]:
    by_label: dict[str, list[Failure]] = {}
    for failure in failures:
        by_label.setdefault(failure.strategy, []).append(failure)
    return [
        f"{label} failed in {len(own)} {'run' if len(own) == 1 else 'runs'}, first in run {own[0].run}: {own[0].cause}"
        for label, own in by_label.items()
    ]


def _paired(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """Each strategy's runs on the fields that all of them finished. One that would leave none is left out."""
    by_label: dict[str, dict[int, Run]] = {}
    for run in runs:
        by_label.setdefault(run.strategy, {})[run.run] = run
    common, kept = {run.run for run in runs}, set()
    for label in sorted(by_label, key=lambda label: -len(by_label[label])):
        if shared := common & by_label[label].keys():
            common = shared
            kept.add(label)
    return {label: [own[run] for run in sorted(common)] for label, own in by_label.items() if label in kept}


def judge(runs: Sequence[Run], goal: Goal, failures: Sequence[Failure] = ()) -> Verdict:
    """A winner must beat every other strategy in paired runs, by at least 2% and with 95% confidence."""
    by_label = _paired(runs)
    # A perfect run must not make a ratio infinite.
    floor = 1e-3 * max(run.error for run in runs) + 1e-300
    logs = {label: np.log([run.error + floor for run in own]) for label, own in by_label.items()}
    best, *others = sorted(logs, key=lambda label: logs[label].mean())

    standings = []
    for label in (best, *others):
        own, ratio = by_label[label], _mean(logs[label] - logs[best])
        curve = [
            CurvePoint(
                **{
                    name: float(np.mean([getattr(p, name) for p in points]))
                    for name in ("seconds", "distance", "energy")
                },
                error=_mean(np.array([point.error for point in points])),
            )
            for points in zip(*(run.curve for run in own), strict=True)
        ]
        relative = Estimate(**{name: math.exp(value) for name, value in ratio})
        standings.append(Standing(strategy=label, error=curve[-1].error, relative=relative, curve=curve))

    count = len(by_label[best])
    gaps = {label: _mean(logs[label] - logs[best], 0.95) for label in others}
    close = [label for label, gap in gaps.items() if gap.lower <= 0 or gap.value < _SMALLEST_DIFFERENCE]
    winner = None
    if not others:
        sentence = f"Only {best} has results, so there is nothing to compare it with."
    elif count < 3:
        sentence = "There is no clear difference yet: it takes at least three runs to tell strategies apart."
    elif close:
        sentence = f"There is no clear difference between {best} and {' or '.join(close)} over {count} runs."
    else:
        winner, what = best, "area misclassified" if goal == "threshold" else "error"
        saving = 1 - math.exp(-gaps[others[0]].value)
        sentence = f"Use {best}: over {count} runs it left {saving:.0%} less {what} than {others[0]}"
        sentence += ", the next best." if len(others) > 1 else "."
    return Verdict(
        metric=_METRICS[goal],
        standings=standings,
        winner=winner,
        recommendation=sentence,
        failures=_describe(failures),
    )
