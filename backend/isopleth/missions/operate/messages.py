"""What robots send and receive. Unknown fields are ignored, so that a robot may send more than we read."""

import math
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from isopleth.errors import explain
from isopleth.estimation.readings import LARGEST_VALUE
from isopleth.store.documents.fields import ONE_LINE, Coordinate, Position
from isopleth.store.documents.orders import OrderedWaypoint
from isopleth.store.documents.vehicle import VehicleStatus
from isopleth.store.tables.fleet import MissionState, Mode

MAX_SAMPLES = 10_000
MAX_PARTICLES = 5_000


def _in_utc(moment: datetime) -> datetime:
    if not 1900 < moment.year < 9000:
        raise ValueError("the year is implausible")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _finite_only(values: dict[str, float | None]) -> dict[str, float | None]:
    kept: dict[str, float | None] = {k: v for k, v in values.items() if v is not None and math.isfinite(v)}
    if not kept:
        raise ValueError("no value is a finite number")
    if any(abs(value or 0) > LARGEST_VALUE for value in kept.values()):
        raise ValueError(f"a value is beyond {LARGEST_VALUE:g}; send null for a missing reading")
    return kept


def _unless_unknown(position: Any) -> Any:
    """A receiver without a fix gives NaN, which a client may have written as null."""
    is_pair = isinstance(position, list) and len(position) == 2
    is_unknown = is_pair and any(a is None or (isinstance(a, float) and math.isnan(a)) for a in position)
    return None if is_unknown else position


def _has_weight(particles: list[tuple[float, float, float]]) -> list[tuple[float, float, float]]:
    if particles and not any(weight for _, _, weight in particles):
        raise ValueError("all weights are 0")
    return particles


Time = Annotated[datetime, AfterValidator(_in_utc), Field(description="ISO 8601; UTC if it names no zone.")]
Id = Annotated[str, StringConstraints(min_length=1, max_length=120, pattern=ONE_LINE)]
Particles = Annotated[
    list[tuple[Coordinate, Coordinate, Annotated[float, Field(ge=0, le=1e100, allow_inf_nan=False)]]],
    Field(max_length=MAX_PARTICLES),
    AfterValidator(_has_weight),
]


def _unless_nan(number: Any) -> Any:
    return None if isinstance(number, float) and math.isnan(number) else number


class SampleReport(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: Id = Field(description="The robot's own. Sending the same sample again is harmless.")
    time: Time | None = Field(default=None, description="By default the report's.")
    position: Annotated[Position | None, BeforeValidator(_unless_unknown)] = Field(
        default=None, description="By default, where the robot was at the sample's time."
    )
    values: Annotated[dict[Id, float | None], Field(max_length=100), AfterValidator(_finite_only)]
    waypoint: Id | None = Field(
        default=None, description="The waypoint it was taken for, which is then reached."
    )
    sensor_depth: Annotated[float | None, BeforeValidator(_unless_nan)] = Field(
        default=None,
        ge=-100,
        le=11_000,
        description="Metres below the surface. A cast is one sample for each depth.",
    )
    particles: Particles | None = Field(
        default=None, description="The position's distribution: [x, y, weight]."
    )


class Unreadable:
    """Takes the place of a sample that failed validation, so that the rest of its batch can go on."""

    def __init__(self, sample: Any, reason: str) -> None:
        name = sample.get("id") if isinstance(sample, dict) else None
        self.id = None if name is None else str(name)[:200].encode(errors="replace").decode()
        self.reason, self.body = reason, sample


def _or_unreadable(sample: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(sample)
    except ValidationError as error:
        return Unreadable(sample, explain(error.errors()))


_NullAsEmpty = BeforeValidator(lambda value: [] if value is None else value)


class Telemetry(BaseModel):
    time: Time
    position: Position
    battery: float | None = Field(default=None, description="Share of a full charge, from 0 to 1.")
    orders_version: int | None = Field(
        default=None, ge=0, lt=2**31, description="Of the orders being followed."
    )
    reached: Annotated[list[Id], _NullAsEmpty] = Field(default_factory=list, max_length=MAX_SAMPLES)
    skipped: Annotated[list[Id], _NullAsEmpty] = Field(
        default_factory=list, max_length=MAX_SAMPLES, description="Waypoints that the robot has given up on."
    )
    samples: Annotated[list[Annotated[SampleReport, WrapValidator(_or_unreadable)]], _NullAsEmpty] = Field(
        default_factory=list, max_length=MAX_SAMPLES
    )
    silent_for: float | None = Field(
        default=None, ge=0, le=1e7, description="Seconds for which the robot expects to be out of touch."
    )
    has_fix: bool | None = Field(
        default=None, description="False if `position` is only a guess, or an old one."
    )
    vehicle: VehicleStatus | None = None


class Orders(BaseModel):
    version: int
    mode: Mode
    waypoints: list[OrderedWaypoint] = Field(
        description="Drive straight to each in turn. With none, stay put."
    )


class Rejection(BaseModel):
    index: int = Field(description="Place in the report's samples, from 0.")
    id: str | None
    reason: str


class Reply(BaseModel):
    """Every sample is on disk. Those listed as rejected are kept apart, and count for nothing."""

    orders: Orders
    mission: MissionState
    ground: str = Field(
        description="Changes with the area, its zones or the clearance: time for a new briefing."
    )
    accepted: int
    duplicates: int
    rejected: list[Rejection]
    warnings: list[str]
