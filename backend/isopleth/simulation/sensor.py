"""A sensor that is slow to respond, or reads high or low."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from isopleth.space import Floats, Point

_STEPS, _REMEMBERED_LAGS = 40, 8


@dataclass
class Sensor:
    """Stands in for a field in a vehicle's `fields`. `clock` gives the vehicle's seconds, and `speed` is in m/s.

    Like a sonde, it closes 63% of the gap to the water around it in `lag` seconds. Between two readings it is
    taken to have gone straight at full speed, and then to have waited. `bias` is added to every reading.
    """

    field: Callable[[ArrayLike], Floats]
    clock: Callable[[], float]
    speed: float
    lag: float = 0.0
    bias: float = 0.0
    _last: tuple[float, Point, float] | None = None  # when and where it was read, and its state then

    def __call__(self, position: Point) -> Floats:
        now = self.clock()
        if self.lag and self._last:
            state = self._response(now - self._last[0], self._last[1], position, self._last[2])
        else:
            state = float(self.field(position)[0])
        self._last = now, position, state
        return np.array([state + self.bias])

    def _response(self, seconds: float, start: Point, end: Point, state: float) -> float:
        ages = np.linspace(0, min(seconds, _REMEMBERED_LAGS * self.lag), _STEPS + 1)
        under_way = max(min(seconds, math.dist(start, end) / self.speed), 1e-9)
        progress = np.minimum((seconds - (ages[:-1] + ages[1:]) / 2) / under_way, 1)
        water = self.field(start + progress[:, None] * np.subtract(end, start))
        remaining = np.exp(-ages / self.lag)
        return float(-np.diff(remaining) @ water + remaining[-1] * state)
