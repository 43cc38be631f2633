"""A limit on how fast one caller may send requests to one web process."""

import time

from isopleth.errors import TooManyRequestsError

BURST_SECONDS = 4
_MOST_CALLERS = 10_000


class Throttle:
    """A token bucket for each caller. Use it from the event loop only."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._burst = per_second, max(1.0, per_second * BURST_SECONDS)
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, caller: str) -> None:
        now = time.monotonic()
        level, then = self._buckets.pop(caller, (self._burst, now))
        level = min(self._burst, level + (now - then) * self._rate)
        self._buckets[caller] = (level - 1 if level >= 1 else level), now
        if len(self._buckets) > _MOST_CALLERS:
            del self._buckets[next(iter(self._buckets))]
        if level < 1:
            raise TooManyRequestsError(
                f"The limit is {self._rate:g} requests a second.", (1 - level) / self._rate
            )
