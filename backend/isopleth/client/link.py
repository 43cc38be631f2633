"""A radio link as bad as one in the field, for simulated robots."""

from collections.abc import Callable

import httpx
import numpy as np

from isopleth.simulation.faults import Faults


class FaultyLink(httpx.BaseTransport):
    """Loses, repeats and reorders requests on their way through another transport."""

    def __init__(
        self, inner: httpx.BaseTransport, faults: Faults, rng: np.random.Generator, clock: Callable[[], float]
    ) -> None:
        self._inner, self._faults, self._rng, self._clock = inner, faults, rng, clock
        self._down_until = 0.0
        self._held: httpx.Request | None = None

    def cut(self, seconds: float) -> None:
        self._down_until = self._clock() + seconds

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        faults, (outage, delay, duplicate) = self._faults, self._rng.random(3)
        if self._clock() >= self._down_until and outage < faults.link_loss:
            self._down_until = self._clock() + self._rng.exponential(faults.outage)
        if self._clock() < self._down_until:
            raise httpx.ConnectError("simulated outage")
        if self._held is None and delay < faults.delay:
            self._held = request
            raise httpx.ReadTimeout("simulated delay")

        response = self._deliver(request)
        if self._held is not None:
            held, self._held = self._held, None
            self._deliver(held)
        if duplicate < faults.duplicates:
            raise httpx.ReadError("simulated loss of the reply")
        return response

    def _deliver(self, request: httpx.Request) -> httpx.Response:
        response = self._inner.handle_request(request)
        response.read()
        return response

    def close(self) -> None:
        self._inner.close()
