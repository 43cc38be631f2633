"""Things that go wrong in the field, for simulated robots to suffer."""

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
