"""Things that go wrong in the field, for simulated robots to suffer."""

from collections.abc import Callable

import httpx
import numpy as np
from pydantic import BaseModel, ConfigDict, Field


class Faults(BaseModel):
    """Chances are per report. Times are simulated seconds."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    link_loss: float = Field(default=0, ge=0, le=1, description="Chance that an outage begins.")
    outage: float = Field(default=120, gt=0, description="Mean length of an outage.")
    duplicates: float = Field(
        default=0, ge=0, le=1, description="Chance that a reply is lost, so all is resent."
    )
    delay: float = Field(default=0, ge=0, le=1, description="Chance that a report arrives after later ones.")
    clock_skew: float = Field(default=0, ge=-1e9, le=1e9, description="How far the robot's clock is ahead.")
    gps_jumps: float = Field(default=0, ge=0, le=1, description="Chance that a reported position is far off.")
    jump: float = Field(default=200, ge=0, le=1e6, description="Metres of such a jump.")
    dies_after: float | None = Field(default=None, ge=0, description="When the robot stops for good.")
    battery_drain: float = Field(
        default=1, ge=1, le=100, description="How many times faster the battery empties."
    )


class FaultyLink(httpx.BaseTransport):
    """Loses, repeats and reorders requests on their way through another transport."""

    def __init__(
        self, inner: httpx.BaseTransport, faults: Faults, rng: np.random.Generator, clock: Callable[[], float]
    ) -> None:
        self._inner, self._faults, self._rng, self._clock = inner, faults, rng, clock
        self._down_until = 0.0
        self._held: httpx.Request | None = None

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
