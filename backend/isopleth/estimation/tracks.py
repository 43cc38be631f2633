"""Where each sensor was at any moment, from the times of its own readings."""

import numpy as np

from isopleth.estimation.readings import Readings
from isopleth.space import Floats, Indices


class Tracks:
    """A sensor moves straight and evenly between its readings. Readings without a time belong to no track."""

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        self._paths: dict[int, tuple[Floats, Floats]] = {}
        self.elapsed: Floats = np.full(len(readings), np.nan)  # seconds since the sensor's first reading
        timed = np.isfinite(readings.times)
        for sensor in np.unique(readings.sensor[timed]).tolist():
            own = timed & (readings.sensor == sensor)
            # A coarse clock gives several readings one time.
            times, moment, counts = np.unique(readings.times[own], return_inverse=True, return_counts=True)
            places = np.column_stack(
                [np.bincount(moment, axis) / counts for axis in readings.positions[own].T]
            )
            self._paths[sensor] = times, places
            self.elapsed[own] = readings.times[own] - times[0]

    @property
    def _legs(self) -> Floats:
        """The metres and the seconds from each reading to its sensor's next."""
        legs = [
            (np.hypot(*np.diff(places, axis=0).T), np.diff(times)) for times, places in self._paths.values()
        ]
        return np.hstack([np.empty((2, 0)), *legs])

    @property
    def speed(self) -> float:
        """Typical metres a second while under way; 0 if nothing moved."""
        metres, seconds = self._legs
        if not metres.any():
            return 0.0
        return float(np.quantile(metres / seconds, 0.5, weights=metres, method="inverted_cdf"))

    @property
    def step(self) -> float:
        """Typical metres between readings."""
        return float(np.median(self._legs[0]))

    def earlier(self, lag: float, rows: Indices | slice = slice(None)) -> Floats:
        """Where the sensor was `lag` seconds before each of these readings."""
        readings = self._readings
        positions, moments = readings.positions[rows].copy(), readings.times[rows]
        for sensor, (times, places) in self._paths.items():
            own = np.isfinite(moments) & (readings.sensor[rows] == sensor)
            for axis, line in enumerate(places.T):
                aside = positions[own, axis] - np.interp(moments[own], times, line)
                positions[own, axis] = np.interp(moments[own] - lag, times, line) + aside
        return positions
