"""Readings that must not steer a survey until a person has looked at them.

A survey is often after the one extreme value, so these rules catch only what no field could be. Lesser oddities
are listed as suspects, and still count.
"""

import math

import numpy as np

from isopleth.missions.core import flags
from isopleth.space import Floats, Mask
from isopleth.store.documents.mission import Variable

# What loggers write for "no reading": nines, and the ends of their integers.
_FILL_VALUES = (-99999, -9999.9, -9999, -999.99, -999.9, -999, 9999, 99999, -32768, -32767, 32767, 65535)
_HUGE = 1e30  # and beyond this lie the fill values of floats
_GROSS_GAP = 50.0  # times the size of all the readings nearer the middle
_FEWEST = 5
_NEXT_TO_NOTHING = 0.1  # a background whose low end is under this share of its high end may be empty ground


def doubt_about(variable: Variable, value: float) -> str | None:
    """The flag that a reading gets by itself. A stated range is trusted over any guess at a fill value."""
    low, high = _valid_range(variable)
    if not low <= value <= high:
        return flags.INVALID
    is_unbounded = math.isinf(low if value < 0 else high)
    return flags.GROSS if is_unbounded and (value in _FILL_VALUES or abs(value) > _HUGE) else None


def doubts_among(variable: Variable, values: Floats) -> dict[int, str]:
    """The flags that readings get by themselves or beside the others, by index."""
    low, high = _valid_range(variable)
    odd = (values < low) | (values > high) | np.isin(values, _FILL_VALUES) | (np.abs(values) > _HUGE)
    doubts = {i: flag for i in np.flatnonzero(odd).tolist() if (flag := doubt_about(variable, values[i]))}
    rest = np.delete(np.arange(len(values)), list(doubts))
    is_unbounded = np.where(
        values[rest] < np.median(values[rest] if len(rest) else 0), math.isinf(low), math.isinf(high)
    )
    return doubts | dict.fromkeys(rest[_stand_apart(values[rest]) & is_unbounded].tolist(), flags.GROSS)


def _valid_range(variable: Variable) -> tuple[float, float]:
    low, high = variable.valid_min, variable.valid_max
    return -math.inf if low is None else low, math.inf if high is None else high


def _stand_apart(values: Floats) -> Mask:
    """Those beyond a wide gap. A field rises to its peaks through the values in between, and a glitch does not."""
    if len(values) < _FEWEST:
        return np.zeros(len(values), dtype=bool)
    low, high = np.quantile(values, [0.2, 0.8], method="nearest")
    size = max(high - low, abs(low), abs(high))
    # Over empty ground any peak stands apart, and it is what the survey is for.
    may_peak = low < _NEXT_TO_NOTHING * high or size == 0
    ceiling = math.inf if may_peak else high + _reach(values[values > high] - high, size)
    floor = low - _reach(low - values[values < low], size) if size else -math.inf
    return (values > ceiling) | (values < floor)


def _reach(distances: Floats, size: float) -> float:
    """How far from the middle the first wide gap lies."""
    steps = np.concatenate([[0], np.sort(distances)])
    wide = np.flatnonzero(np.diff(steps) > _GROSS_GAP * (size + steps[:-1]))
    return float(steps[wide[0] : wide[0] + 2].mean()) if len(wide) else math.inf
