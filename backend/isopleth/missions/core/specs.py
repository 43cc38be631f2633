"""What users ask for that is not stored as it stands: a new mission, and commands."""

from typing import Literal, Self

from pydantic import Field, model_validator

from isopleth.store.documents.fields import Name, Position, Spec
from isopleth.store.documents.mission import GroundSpec, MissionSettings


class MissionSpec(GroundSpec, MissionSettings):
    pass


class Command(Spec):
    command: Literal[
        "hold", "resume", "return", "goto", "take-control", "sample", "skip", "swap-battery", "retire"
    ]
    position: Position | None = Field(default=None, description="For `goto` and `sample`.")
    waypoint: Name | None = Field(default=None, description="For `skip`. By default the next stop.")
    force: bool = Field(default=False, description="Take the robot from another controller.")

    @model_validator(mode="after")
    def _has_position(self) -> Self:
        if self.command in ("goto", "sample") and self.position is None:
            raise ValueError(f"{self.command} needs a position")
        return self


class FleetCommand(Spec):
    command: Literal["hold", "resume", "return"]
