"""Sensor variance from readings repeated at one place."""

import numpy as np

from isopleth.estimation.readings import Readings
from isopleth.estimation.sites import group_rows

_FEWEST_REPEATS = 3


def estimate_sensor_variances(readings: Readings) -> dict[int, float]:
    """The pooled variance of repeats, for each sensor that states no variance and has at least three."""
    unknown = np.isnan(readings.sensor_variance)
    sensor, values = readings.sensor[unknown], readings.values[unknown]
    if not len(values):
        return {}
    # The readings of a cast share a position, but repeat nothing.
    depths = np.nan_to_num(readings.depths[unknown]) * readings.is_layered
    group, first = group_rows(np.column_stack([readings.positions[unknown], depths, sensor]))
    offsets = values - values[first][group]
    squares = (offsets - (np.bincount(group, offsets) / np.bincount(group))[group]) ** 2
    estimates = {}
    for label in np.unique(sensor):
        repeats = np.count_nonzero(sensor == label) - np.count_nonzero(sensor[first] == label)
        if repeats >= _FEWEST_REPEATS:
            estimates[int(label)] = float(squares[sensor == label].sum() / repeats)
    return estimates
