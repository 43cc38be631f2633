"""A rehearsal's reverse question: how much range does a given error take?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from pydantic import BaseModel, Field

from isopleth.simulation.study import Run, Study

MOST_RUNS, TRIES = 3, 3
_LEAST, _MOST = 0.1, 10.0  # times the fleet's range
_USUAL_SLOPE = -0.7  # of the error's logarithm against the range's
_NEAR_ENOUGH = 0.04


class Cost(BaseModel):
    strategy: str
    target: float
    metres: float | None = Field(
        description="Of range, for the whole fleet. Null if ten times its own falls short."
    )
    batteries: int | None = Field(description="Or robots, with the range of this fleet's average one.")
    tried: list[tuple[float, float]] = Field(
        description="Metres of range, and the mean error that they left."
    )
    sentence: str


def cost_of(
    study: Study, runs: Sequence[Run], label: str, target: float, fly: Callable[[Study], list[Run]]
) -> Cost:
    """One strategy flies the first few fields again with other ranges. Between those, error is a power of range."""
    own = [run for run in runs if run.strategy == label]
    whole, few = sum(rig.state.range for rig in study.rigs), min(MOST_RUNS, study.runs)
    entries = [entry for entry in study.entries if entry.label == label]
    errors = {1.0: _mean(own)}
    # The first few fields may be easier or harder than the rest.
    correction = errors[1.0] / _mean([run for run in own if run.run < few] or own)
    for _ in range(TRIES):
        share = float(np.clip(_share_for(errors, target), _LEAST, _MOST))
        if any(abs(math.log(share / tried)) < _NEAR_ENOUGH for tried in errors):
            break
        rigs = [replace(rig, state=rig.state.with_range_times(share)) for rig in study.rigs]
        again = replace(study, rigs=rigs, entries=entries, runs=few, target=None, most_samples=None)
        errors[share] = correction * _mean(fly(again))

    share, each = max(_share_for(errors, target), _LEAST), whole / len(study.rigs)
    tried = sorted((whole * share, error) for share, error in errors.items())
    if share > _MOST:
        best = min(errors.values())
        sentence = f"Ten times the range would not bring {label} to an error of {target:g}. Its least was {best:.3g}."
        return Cost(
            strategy=label, target=target, metres=None, batteries=None, tried=tried, sentence=sentence
        )
    metres, count = share * whole, math.ceil(share * whole / each)
    fleet = "one robot on one battery" if count == 1 else f"{count} robots, or as many batteries among fewer"
    sentence = (
        f"An error of {target:g} takes {label} about {metres / 1000:,.1f} km of range, {share:.0%} of this fleet's. "
        f"At {each / 1000:,.3g} km each, that is {fleet}."
    )
    if count > len(study.rigs):
        sentence += " Allow more for the extra trips out and home."
    return Cost(strategy=label, target=target, metres=metres, batteries=count, tried=tried, sentence=sentence)


def _mean(runs: Sequence[Run]) -> float:
    return max(float(np.mean([run.error for run in runs])), 1e-300)


def _share_for(errors: dict[float, float], target: float) -> float:
    """From the two tries that came nearest."""
    nearest = np.log(sorted(errors.items(), key=lambda each: abs(math.log(each[1] / target)))[:2])
    slope = float(np.polyfit(nearest[:, 0], nearest[:, 1], 1)[0]) if len(nearest) > 1 else _USUAL_SLOPE
    return math.exp(min(nearest[0, 0] + (math.log(target) - nearest[0, 1]) / min(slope, -0.2), 50))
