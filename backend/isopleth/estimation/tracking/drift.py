"""The current, as learnt from how a robot makes way.

At speed s through water that flows at c, the velocity g over the ground has |g - c| = s. So |g|² = 2 g·c + s² - |c|²,
which is linear in c and a constant. Speeds here are shares of the robot's stated one.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from isopleth.space import Point

_SETTLING, _SHORTEST_RUN = 6.0, 15.0  # seconds: after a turn, and for one measurement
_RUN_IN_ERRORS = 16  # position errors that one measurement spans
_HALF_LIFE = 1800.0  # seconds under way, since tides turn
_NOISE, _LIKELY_FLOW, _LIKELY_CONSTANT = 0.2, 0.35, 0.2  # standard deviations
_WEAKEST, _SURE_WITHIN, _NEWS = 0.12, 0.06, 0.07
_STUCK, _CARRIED = 0.25, 1.7  # any slower or faster, and it is not the current that does it


@dataclass
class Drift:
    flow: Point | None = None  # metres a second, once it is plain that there is one
    is_sure: bool = False  # until it has driven several ways, a current and a wrong speed look alike
    # Range that the current, and any casts, have taken from this battery, beyond the metres driven.
    extra: float = 0.0
    start: Point | None = None
    seconds: float = 0.0  # since `start`, or since the last turn
    sums: list[float] = field(default_factory=list)  # the regression's 3 by 4 normal equations

    def interrupt(self) -> None:
        self.start, self.seconds = None, 0.0

    def note(self, fix: Point, seconds: float, speed: float, error: float) -> bool:
        """For a robot that has driven straight since its last fix. Returns whether the estimate has moved much."""
        self.seconds += seconds
        if self.start is None:
            if self.seconds >= _SETTLING:
                self.start, self.seconds = fix, 0.0
            return False
        if self.seconds < max(_SHORTEST_RUN, _RUN_IN_ERRORS * error / speed):
            return False
        velocity, fading = (
            np.subtract(fix, self.start) / self.seconds / speed,
            0.5 ** (self.seconds / _HALF_LIFE),
        )
        self.start, self.seconds, before = fix, 0.0, self.flow or (0.0, 0.0)
        if _STUCK < math.hypot(*velocity) < _CARRIED:
            row = np.array([*2 * velocity, 1, velocity @ velocity - 1]) / _NOISE
            self.sums = (
                (fading * np.array(self.sums or 0.0) + np.outer(row[:3], row).ravel()).round(3).tolist()
            )
            self._solve(speed)
        if math.dist(before, self.flow or (0, 0)) < _NEWS * speed and self.flow:
            self.flow = before
        return before != (self.flow or (0, 0))

    def _solve(self, speed: float) -> None:
        sums, prior = (
            np.reshape(self.sums, (3, 4)),
            np.array([_LIKELY_FLOW, _LIKELY_FLOW, _LIKELY_CONSTANT]) ** -2.0,
        )
        covariance, flow = np.linalg.inv(sums[:, :3] + np.diag(prior))[:2], np.zeros(2)
        for _ in range(3):
            flow = covariance @ (sums[:, 3] - prior * [0, 0, flow @ flow])
        is_plain = flow @ flow > _WEAKEST**2 and flow @ np.linalg.solve(covariance[:, :2], flow) > 4
        self.flow = (speed * float(flow[0]), speed * float(flow[1])) if is_plain else None
        self.is_sure = bool(np.linalg.eigvalsh(covariance[:, :2]).max() < _SURE_WITHIN**2)
