"""What a user may ask of the field model, and the fully specified model that results."""

from typing import Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from isopleth.estimation.readings import Readings
from isopleth.estimation.variogram import Family, Variogram
from isopleth.space import Floats

Treatment: TypeAlias = Literal["PBMB", "PBMU", "PUMB", "PUMU"]


class _Handling(BaseModel):
    """The choices that pass unchanged from settings to model."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    treatment: Treatment = Field(
        default="PUMU",
        description="PB takes the best position and PU its whole distribution; "
        "MB takes readings as exact and MU as noisy.",
    )
    noise_in_weights: bool = Field(
        default=True,
        description="Sensor noise smooths the map. Otherwise it is only added to the kriging variance.",
    )
    neighbours: Literal["auto", "all"] | int = Field(
        default="auto", description="How many samples each estimate uses; auto chooses by their number."
    )

    @property
    def uses_pose(self) -> bool:
        return self.treatment.startswith("PU")

    @property
    def uses_noise(self) -> bool:
        return self.treatment.endswith("MU")

    def model_post_init(self, context: object) -> None:
        if isinstance(self.neighbours, int) and not 1 <= self.neighbours <= 500:
            raise ValueError("neighbours must be from 1 to 500, or 'all' or 'auto'")


class ModelSettings(_Handling):
    """What to hold fixed when choosing a model. By default cross-validation decides everything."""

    method: Literal["kriging", "gp"] = Field(
        default="kriging", description="Ordinary kriging, or a Gaussian process with a fitted constant mean."
    )
    family: Family | Literal["auto"] = "auto"
    transform: Literal["auto", "none", "log"] = "auto"
    anisotropy: Literal["auto", "on", "off"] = "auto"
    fit: Literal["likelihood", "least-squares"] = "likelihood"
    calibrate: bool = Field(default=True, description="Rescale a fitted variance so that 90% intervals hold.")
    variogram: Variogram | None = Field(
        default=None, description="Use this one and fit nothing. Under a log transform it is of the logs."
    )


class FieldModel(_Handling):
    """Everything needed to turn readings into a map."""

    variogram: Variogram
    transform: Literal["none", "log"] = "none"
    shift: float = Field(default=0, description="A log model describes log(value + shift).")
    mean: float | None = Field(
        default=None, description="Known mean on the model's scale; None estimates it."
    )
    sensor_variance: float = Field(
        default=0, ge=0, description="Of a new reading, and of any whose own is unknown."
    )
    sensor_variances: dict[int, float] = Field(
        default_factory=dict, description="By sensor, for readings that do not state theirs."
    )

    @property
    def reading_variance(self) -> float:
        """What a new reading adds to the field's own uncertainty, in the value's units."""
        return self.sensor_variance if self.uses_noise else 0.0

    def noise_of(self, readings: Readings) -> Floats:
        """The sensor variance that enters the weights, for each reading, in the value's units."""
        if not (self.uses_noise and self.noise_in_weights):
            return np.zeros(len(readings))
        assumed = np.full(len(readings), self.sensor_variance)
        for sensor, variance in self.sensor_variances.items():
            assumed[readings.sensor == sensor] = variance
        return np.where(np.isnan(readings.sensor_variance), assumed, readings.sensor_variance)

    def admits(self, values: Floats) -> bool:
        """Whether every value has a place on the model's scale."""
        return self.transform == "none" or bool((values + self.shift > 0).all())

    def to_model_scale(self, values: Floats) -> Floats:
        return values if self.transform == "none" else np.log(values + self.shift)

    def from_model_scale(self, values: Floats) -> Floats:
        return values if self.transform == "none" else np.exp(np.minimum(values, 80)) - self.shift

    def noise_on_model_scale(self, noise: Floats | float, at: Floats) -> Floats:
        """A sensor variance as seen at the model-scale values `at`."""
        if self.transform == "none":
            return np.broadcast_to(noise, at.shape)
        return np.log1p(noise * np.exp(-2 * np.maximum(at, -80)))


def log_shift(values: Floats) -> float:
    """What to add so that every value has a logarithm: 0 where all are positive already.

    Otherwise the smallest value is moved to a low quantile of the other values' excess over it. The quantile
    rises with the share of ties at the minimum, from 5% to the median, so that many zeros are not outliers.
    """
    lowest = values.min()
    if lowest > 0:
        return 0.0
    excess = values[values > lowest] - lowest
    if not len(excess):
        return float(1 - lowest)
    return float(np.quantile(excess, np.clip(1 - len(excess) / len(values), 0.05, 0.5)) - lowest)
