"""Readings that do not fit their neighbours."""

import numpy as np
from scipy.spatial import KDTree

from isopleth.estimation.model import FieldModel
from isopleth.estimation.readings import Readings
from isopleth.space import Floats, Indices

_NEIGHBOURS, _SUSPECT_SPREADS = 8, 8.0


def find_suspects(readings: Readings, model: FieldModel, most: int = 100) -> tuple[Indices, Floats]:
    """Rows that differ grossly from their neighbours, worst first, with the neighbours' median.

    The yardsticks are medians, since the outliers themselves inflate a fitted variogram. A steep slope is not
    suspect: there the neighbours differ among themselves as well.
    """
    if len(readings) < 3 * _NEIGHBOURS or model.spacetime:
        return np.empty(0, dtype=np.intp), np.empty(0)
    values = model.to_model_scale(readings.values)
    tree = KDTree(readings.positions, balanced_tree=False)
    typical, spread = np.empty((2, len(values)))
    for start in range(0, len(values), 100_000):
        rows = slice(start, start + 100_000)
        around = values[tree.query(readings.positions[rows], _NEIGHBOURS + 1)[1]]
        low, typical[rows], high = np.quantile(around, [0.125, 0.5, 0.875], axis=1)
        spread[rows] = (high - low) / 2
    floor = max(float(np.median(spread)), 0.1 * float(np.subtract(*np.quantile(values, [0.99, 0.01]))) / 2)
    surprise = np.abs(values - typical) / np.maximum(spread, floor or 1e-9 * np.abs(values).max() or 1)
    worst = np.argsort(-surprise)[:most]
    worst = worst[surprise[worst] > _SUSPECT_SPREADS]
    return worst, model.from_model_scale(typical[worst])
