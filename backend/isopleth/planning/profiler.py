"""How a robot samples below the surface. Its route stays in the plane."""

from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

_MOST_IN_A_CAST = 500


class Profiler(BaseModel):
    """It `casts` at each stop, or goes up and down under way like a `yo-yo`. Depths are in metres."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kind: Literal["casts", "yo-yo"] = "casts"
    top: float = Field(default=0.5, ge=0, le=11_000)
    bottom: float = Field(gt=0, le=11_000)
    step: float = Field(default=1, gt=0, description="Between the readings of a cast.")
    vertical_speed: float = Field(default=0.5, ge=1e-3, description="Metres per second.")
    cast_energy: float = Field(default=0, ge=0, le=1e12, description="Joules, which come off the range.")

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        if self.bottom <= self.top:
            raise ValueError("the bottom must be deeper than the top")
        if (self.bottom - self.top) / self.step > _MOST_IN_A_CAST:
            raise ValueError(f"a cast has at most {_MOST_IN_A_CAST} readings: use a larger step")
        return self

    @property
    def round_trip(self) -> float:
        """Seconds down and up again."""
        return 2 * (self.bottom - self.top) / self.vertical_speed

    @property
    def cast_seconds(self) -> float:
        return self.round_trip * (self.kind == "casts")

    def range_of_a_cast(self, energy_per_metre: float) -> float:
        return self.cast_energy / energy_per_metre if energy_per_metre and self.kind == "casts" else 0.0

    def depths(self, seconds: float, *, is_stop: bool) -> list[float]:
        """Of the readings that it takes at a moment."""
        if self.kind == "yo-yo":
            return [self.bottom - abs(1 - 2 * (seconds / self.round_trip % 1)) * (self.bottom - self.top)]
        return np.arange(self.top, self.bottom + 1e-9, self.step).tolist() if is_stop else [self.top]
