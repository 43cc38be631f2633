"""Things that go wrong in the field, for simulated robots to suffer."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, model_validator

_Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]

MishapKind: TypeAlias = Literal[
    "lost-link", "lost-fix", "gps-jump", "sag", "gauge-glitch", "flat-battery", "reboot", "clock-step", "weed",
    "jammed-rudder", "carried",
]  # fmt: skip


class Mishap(BaseModel):
    """One thing that goes wrong, once."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    kind: MishapKind
    seconds: float = Field(
        default=120,
        ge=-1e9,
        le=1e9,
        description="How long it lasts. For `clock-step`, how far the clock moves.",
    )
    position: tuple[_Coordinate, _Coordinate] | None = Field(
        default=None, description="For `carried`: where the robot is put down. By default, its home."
    )

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.seconds < 0 and self.kind != "clock-step":
            raise ValueError("only a `clock-step` can have negative seconds")
        return self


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
    gauge_glitches: float = Field(default=0, ge=0, le=1, description="Chance that the battery reads 0.")
    fill_values: float = Field(default=0, ge=0, le=1, description="Chance that a sample reads -9999.")
    counts_ids: bool = Field(
        default=False, description="It numbers its samples, from 1 again after a reboot."
    )
    omits_positions: bool = Field(default=False, description="Its samples have a time, but no position.")
    gives_up: Literal["never", "says-skipped", "says-reached", "silently"] = Field(
        default="never", description="What it does about a stop that weed keeps it from."
    )
