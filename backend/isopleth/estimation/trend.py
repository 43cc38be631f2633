"""The part of a map that follows from the surroundings. What is left of the readings is kriged."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from isopleth.estimation.surroundings import Surroundings
from isopleth.space import Floats, Indices

# A reading on the very shore says nothing about open water. This keeps its noise from being magnified without end.
_LEAST_GAIN_OF_A_READING = 0.15


class Drift(BaseModel):
    """A term of the mean on the model's scale: slope x (predictor - centre)."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    source: Literal["shore", "covariate", "log-covariate"]
    slope: float = 0
    centre: float = 0
    width: float = Field(
        default=1, gt=0, description="The shore's predictor is exp(-metres from it / width)."
    )
    span: tuple[float, float] | None = Field(
        default=None, description="The covariate is held within this, near the values that were sampled."
    )

    def predictor(self, surroundings: Surroundings, points: Floats) -> Floats:
        if self.source == "shore":
            return np.exp(-surroundings.shoreline.distance(points) / self.width)
        values = surroundings.covariate_at(points)
        if self.span:
            values = np.clip(values, *self.span)
        return np.log(values) if self.source == "log-covariate" else values


class Shore(BaseModel):
    """The field is value + (1 - exp(-metres from the shore / width)) x (an open-water field - value)."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    value: float
    width: float = Field(gt=0)
    sheer: bool = Field(default=False, description="A cliff: every reading, however near, is of open water.")


@dataclass(frozen=True)
class Trend:
    """For each of some points: the drifts' sum, and the open-water field's share of the value."""

    level: Floats
    gain: Floats
    shore: Shore | None = None

    @classmethod
    def flat(cls, count: int) -> Self:
        return cls(np.zeros(count), np.ones(count))

    @classmethod
    def at(cls, points: Floats, surroundings: Surroundings, drifts: list[Drift], shore: Shore | None) -> Self:
        level = np.zeros(len(points))
        for drift in drifts:
            level += drift.slope * (drift.predictor(surroundings, points) - drift.centre)
        if shore is None:
            return cls(level, np.ones(len(points)))
        return cls(level, -np.expm1(-surroundings.shoreline.distance(points) / shore.width), shore)

    def for_readings(self) -> Self:
        least = 1 if self.shore and self.shore.sheer else _LEAST_GAIN_OF_A_READING
        return replace(self, gain=np.maximum(self.gain, least))

    def take(self, indices: Indices) -> Self:
        return replace(self, level=self.level[indices], gain=self.gain[indices])

    def towards_shore(self, open_water: Floats) -> Floats:
        if self.shore is None:
            return open_water
        return self.shore.value + self.gain * (open_water - self.shore.value)

    def in_open_water(self, values: Floats) -> Floats:
        if self.shore is None:
            return values
        return self.shore.value + (values - self.shore.value) / np.maximum(self.gain, 1e-12)
