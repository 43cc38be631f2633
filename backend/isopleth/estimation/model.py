"""What a user may ask of the field model, and the fully specified model that results."""

import math
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy.special import ndtri, stdtrit

from isopleth.estimation.readings import Readings
from isopleth.estimation.spacetime.terms import Spacetime
from isopleth.estimation.trend import Drift, Shore
from isopleth.estimation.variogram import Family, Variogram
from isopleth.space import Floats

Treatment: TypeAlias = Literal["PBMB", "PBMU", "PUMB", "PUMU"]
Switch: TypeAlias = Literal["auto", "on", "off"]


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
    lowest: float | None = Field(default=None, description="The least that the field can be.")
    highest: float | None = Field(default=None, description="The most that the field can be.")
    at_depth: float | None = Field(
        default=None,
        description="Metres: what a layered field's map is for. By default the shallowest reading's.",
    )
    at_time: float | None = Field(
        default=None,
        description="Unix seconds: what a changing field's map is for. By default the latest reading's.",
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
        if self.lowest is not None and self.highest is not None and self.lowest >= self.highest:
            raise ValueError(f"lowest ({self.lowest:g}) must be below highest ({self.highest:g})")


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
    local_variance: Switch = Field(
        default="auto", description="Let the variance follow how rough the ground is in each place."
    )
    keep_sign: bool = Field(default=True, description="Readings of one sign give a map of that sign.")
    shore: float | None = Field(default=None, description="The value at the shore, such as 0 for depth.")
    shore_drift: Literal["auto", "off"] = Field(
        default="auto", description="Let the mean rise or fall towards the shore."
    )
    barrier: Switch = Field(default="auto", description="Measure distances round land, not across it.")
    covariate: Switch = Field(
        default="auto", description="Let the mean follow the covariate, if there is one."
    )
    lag: Literal["auto"] | Annotated[float, Field(ge=0, le=86_400)] = Field(
        default="auto", description="Seconds by which the sensor trails the water that it is in."
    )
    offsets: Literal["auto", "off"] = Field(
        default="auto", description="Even out sensors that disagree. Either way, they are reported."
    )
    time: Switch = Field(default="auto", description="Let the field change during the survey.")
    vertical_range: float | None = Field(default=None, gt=0, description="Metres, in place of a fitted one.")
    time_range: float | None = Field(
        default=None, gt=0, description="Seconds, likewise. It switches `time` on."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.barrier == "on" and (self.variogram.family if self.variogram else self.family) == "spherical":
            raise ValueError(
                "a spherical variogram is not valid for distances round land: choose another family"
            )
        if self.shore is not None and (
            (self.lowest is not None and self.shore < self.lowest)
            or (self.highest is not None and self.shore > self.highest)
        ):
            raise ValueError(f"the value at the shore ({self.shore:g}) must lie between lowest and highest")
        return self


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
    local_variance: bool = Field(default=False, description="The variance follows local roughness.")
    degrees_of_freedom: float | None = Field(
        default=None, ge=1, description="How well the variogram is known; None takes it as exact."
    )
    reach: float | None = Field(
        default=None, ge=0, description="Metres for which a sample speaks; None takes the variogram's range."
    )
    sign: Literal[-1, 0, 1] = Field(default=0, description="Kept by the map while all readings have it.")
    shore: Shore | None = None
    drifts: list[Drift] = Field(default_factory=list)
    barrier: float = Field(default=0, ge=0, description="How much a detour round land counts; 1 is in full.")
    lag: float = Field(
        default=0, ge=0, description="Seconds by which readings are moved back on their track."
    )
    offsets: dict[int, float] = Field(
        default_factory=dict, description="By sensor: added to readings that do not state theirs."
    )
    spacetime: Spacetime | None = Field(default=None, description="For a field that is layered, or changes.")

    def replace(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def for_fitting(self) -> Self:
        """With samples at their best positions, and the sensor's noise kept out of the variogram."""
        return self.replace(treatment="PB" + self.treatment[2:], noise_in_weights=True)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the most that a map may show. A stated bound outranks the readings' sign."""
        lowest = self.lowest if self.lowest is not None else 0 if self.sign > 0 else -math.inf
        highest = self.highest if self.highest is not None else 0 if self.sign < 0 else math.inf
        return lowest, highest

    @property
    def uses_covariate(self) -> bool:
        return any(drift.source != "shore" for drift in self.drifts)

    @property
    def doubt(self) -> float:
        """The factor on the variance that gives 90% intervals the width of Student's."""
        freedom = self.degrees_of_freedom
        return float(stdtrit(freedom, 0.95) / ndtri(0.95)) ** 2 if freedom else 1.0

    def corrected_values(self, readings: Readings) -> Floats:
        """The readings with their sensors' offsets added."""
        assumed = np.zeros(len(readings))
        for sensor, offset in self.offsets.items():
            assumed[readings.sensor == sensor] = offset
        return readings.values + np.where(np.isnan(readings.offset), assumed, readings.offset)

    def sign_of(self, readings: Readings) -> Literal[-1, 0, 1]:
        """1 or -1 if no reading, stated bound or value at the shore has the other sign."""
        stated = [self.lowest, self.highest, self.shore.value if self.shore else None]
        values = np.r_[readings.values + np.nan_to_num(readings.offset), [v for v in stated if v is not None]]
        above, below = (values > 0).any(), (values < 0).any()
        return 0 if above == below else 1 if above else -1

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
