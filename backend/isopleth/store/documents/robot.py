"""A robot's description."""

import math
from functools import lru_cache
from typing import Annotated, Self

from pydantic import Field, model_validator

from isopleth.planning.handling import USUAL, Handling, Kind
from isopleth.planning.knowledge import Instrument
from isopleth.planning.profiler import Profiler
from isopleth.simulation.faults import Faults
from isopleth.store.documents.fields import Amount, Flow, Name, Position, Size, Spec

_Offset = Annotated[float, Field(ge=-1e12, le=1e12)]


class Simulator(Spec):
    sensor_noise: dict[Name, Amount] = Field(
        default_factory=dict, description="Standard deviation by variable."
    )
    sensor_lag: dict[Name, Amount] = Field(default_factory=dict, description="Seconds, by variable.")
    sensor_bias: dict[Name, _Offset] = Field(
        default_factory=dict, description="Added to each reading, by variable."
    )
    position_noise: Amount = Field(
        default=0, description="Standard deviation per axis, in metres, of each fix."
    )
    position_wander: Amount = Field(
        default=0, description="Likewise, of an error that lasts a minute or two, and misleads the steering."
    )
    current: Flow = Field(default=(0, 0), description="Metres per second, east and north.")
    gauge_sag: float = Field(
        default=0, ge=0, le=0.5, description="Share of a charge by which the gauge reads low under way."
    )
    launch: Position | None = Field(default=None, description="Where it is put in. By default, at its home.")
    faults: Faults = Field(default_factory=Faults)


class RobotSpec(Spec):
    name: Name
    home: Position | None = Field(default=None, description="By default, a point off the southern shore.")
    speed: Size = Field(default=1.5, description="Metres per second.")
    range: Size = Field(description="Metres on a full battery.")
    kind: Kind = "boat"
    sample_spacing: Size | None = Field(
        default=None, description="Metres; set it if the robot samples under way."
    )
    sample_time: Amount = Field(default=0, description="Seconds at each sampling stop.")
    sensor_variance: dict[Name, Amount] = Field(
        default_factory=dict, description="By variable. Where absent, it is estimated from repeated readings."
    )
    sensor_offset: dict[Name, _Offset] = Field(
        default_factory=dict,
        description="By variable: what maps add to its readings, such as the transducer's depth. Samples stay as sent.",
    )
    position_error: Amount = Field(
        default=0,
        description="Standard error per axis, in metres. At 0, a real robot is steered as if it were 2.5.",
    )
    acceptance_radius: Amount | None = Field(
        default=None,
        description="Metres from a waypoint at which the robot takes it as reached. Left empty, what is usual for a "
        "real one of its kind, and 0 for a simulated one.",
    )
    turning_radius: Amount | None = Field(
        default=None, description="Metres, at its speed. Left empty, likewise."
    )
    draught: Amount = Field(
        default=0,
        description="The least depth that it may drive in, in metres, with a margin. It is then kept to water that "
        "the map of the mission's depth shows to be deeper.",
    )
    energy_per_metre: Amount = Field(default=30, description="Joules.")
    energy_per_sample: Amount = Field(default=0, description="Joules.")
    turn_cost: Amount = Field(default=0, description="Metres of range that a right-angle turn uses.")
    shortest_leg: Amount = Field(default=0, description="Metres between stops, at least, for `adaptive`.")
    simulator: Simulator | None = Field(
        default=None, description="Set this to have the server play the robot."
    )
    profiler: Profiler | None = Field(default=None, description="Set this if it samples below the surface.")

    @model_validator(mode="after")
    def _check_profiler(self) -> Self:
        if self.profiler and (self.profiler.kind == "casts") != (self.sample_spacing is None):
            raise ValueError("a yo-yo needs a sample_spacing, and a robot that casts at stops must have none")
        return self

    @property
    def stop_seconds(self) -> float:
        return self.sample_time + (self.profiler.cast_seconds if self.profiler else 0)


class PlacedRobot(RobotSpec):
    """As it is stored: with its home settled."""

    home: Position

    def instrument(self, variable: str) -> Instrument:
        variance, offset = (
            each.get(variable, math.nan) for each in (self.sensor_variance, self.sensor_offset)
        )
        return Instrument(variance, self.position_error, offset)

    @property
    def handling(self) -> Handling:
        """What is stated, and for the rest what is usual. A simulated robot is no worse than it is told to be."""
        noise = self.simulator and math.hypot(self.simulator.position_noise, self.simulator.position_wander)
        return _handling(self.kind, noise, self.position_error, self.acceptance_radius, self.turning_radius)


@lru_cache(maxsize=256)
def _handling(
    kind: Kind,
    simulated_noise: float | None,
    error: float,
    acceptance_radius: float | None,
    turning_radius: float | None,
) -> Handling:
    usual = USUAL[kind] if simulated_noise is None else Handling()
    return Handling(
        max(error, simulated_noise or 0) or usual.position_error,
        usual.acceptance_radius if acceptance_radius is None else acceptance_radius,
        usual.turning_radius if turning_radius is None else turning_radius,
    )
