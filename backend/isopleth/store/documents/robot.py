"""A robot's description."""

from typing import Literal

from pydantic import Field

from isopleth.simulation.faults import Faults
from isopleth.store.documents.fields import Amount, Name, Position, Size, Spec


class Simulator(Spec):
    sensor_noise: dict[Name, Amount] = Field(
        default_factory=dict, description="Standard deviation by variable."
    )
    position_noise: Amount = Field(default=0, description="Standard deviation per axis, in metres.")
    faults: Faults = Field(default_factory=Faults)


class RobotSpec(Spec):
    name: Name
    home: Position | None = Field(default=None, description="By default, a point off the southern shore.")
    speed: Size = Field(default=1.5, description="Metres per second.")
    range: Size = Field(description="Metres on a full battery.")
    kind: Literal["boat", "underwater", "drone", "rover"] = "boat"
    sample_spacing: Size | None = Field(
        default=None, description="Metres; set it if the robot samples under way."
    )
    sample_time: Amount = Field(default=0, description="Seconds at each sampling stop.")
    sensor_variance: dict[Name, Amount] = Field(
        default_factory=dict, description="By variable. Where absent, it is estimated from repeated readings."
    )
    position_error: Amount = Field(default=0, description="Standard error per axis, in metres.")
    energy_per_metre: Amount = Field(default=30, description="Joules.")
    energy_per_sample: Amount = Field(default=0, description="Joules.")
    turn_cost: Amount = Field(default=0, description="Metres of range that a right-angle turn uses.")
    shortest_leg: Amount = Field(default=0, description="Metres between stops, at least, for `adaptive`.")
    simulator: Simulator | None = Field(
        default=None, description="Set this to have the server play the robot."
    )


class PlacedRobot(RobotSpec):
    """As it is stored: with its home settled."""

    home: Position
