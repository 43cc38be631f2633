"""A mission's ground and settings."""

import math
import secrets
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, JsonValue, StringConstraints, field_validator, model_validator

from isopleth.estimation import ModelSettings
from isopleth.estimation.quantity import Measure, Quantity
from isopleth.planning.registry import DEFAULT_STRATEGY
from isopleth.space import Grid, Point
from isopleth.store.documents.fields import Amount, Flow, Label, Name, Size, Spec

SAMPLE_COLUMNS = ("id", "robot", "time", "x", "y", "flag")

Crs = Annotated[str, StringConstraints(max_length=5000, pattern=r"^[^\x00]*$")]


class Polygonal(BaseModel):
    """A GeoJSON Polygon or MultiPolygon, in the mission's coordinates."""

    type: Literal["Polygon", "MultiPolygon"]
    coordinates: list[list[list[float]]] | list[list[list[list[float]]]]

    @field_validator("coordinates")
    @classmethod
    def _without_missing_heights(cls, parts: list[Any]) -> list[Any]:
        """Heights are never used, and JSON could not hold one that is NaN."""
        if parts and not isinstance(parts[0], list):
            return parts if all(map(math.isfinite, parts[2:])) else parts[:2]
        return [cls._without_missing_heights(part) for part in parts]


class Zone(Spec):
    id: Name = Field(default_factory=lambda: secrets.token_hex(4))
    name: Name = "No-go zone"
    geometry: Polygonal


class Region(Spec):
    """A part of the area that gets figures of its own."""

    name: Name
    geometry: Polygonal


class GroundSpec(Spec):
    crs: Crs = Field(
        default="EPSG:4326", description="EPSG:4326, any projected system, or `local` for plain metres."
    )
    area: Polygonal
    no_go: list[Zone] = Field(default_factory=list, max_length=100)
    cell_size: Size | None = Field(default=None, description="Metres. By default, about 8,000 cells.")
    clearance: Amount | None = Field(
        default=None,
        description="Metres that routes keep from land. By default, what the clumsiest robot needs.",
    )


class Ground(BaseModel):
    """The origin and the grid are kept beside the spec: maps and cell numbers depend on them to the last digit."""

    spec: GroundSpec
    origin: Point
    grid: Grid
    clearance: float | None = Field(default=None, description="In force. Format 1 has only the spec's.")


class MapStyle(Spec):
    """How a variable's map is drawn: on the page, in its picture and in the report."""

    ramp: Literal["viridis", "cividis", "magma", "blues", "red-blue"] = "viridis"
    low: float | None = Field(
        default=None, description="The value at the ramp's start. By default the least."
    )
    high: float | None = Field(default=None, description="Likewise at its end.")
    log: bool = Field(
        default=False, description="Spread the colours by logarithms, where all values are positive."
    )
    contour_interval: float | None = Field(default=None, ge=1e-30, description="By default a round one.")

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("the colours' low end must be below their high end")
        return self


class Variable(Spec):
    name: Name
    unit: Label = ""
    measure: Measure | None = Field(
        default=None,
        description="What a reading is, for totals: a depth, an amount per area, an amount in one cell, or none of "
        "these. Left empty, it follows from the name and the unit, where they tell.",
    )
    limit: float | None = Field(default=None, description="Map the probability of exceeding this.")
    limit_side: Literal["above", "below"] = Field(default="above", description="The side that matters.")
    style: MapStyle = Field(default_factory=MapStyle)
    model: ModelSettings = Field(default_factory=ModelSettings)
    valid_min: float | None = Field(default=None, description="A reading below this is kept, but flagged.")
    valid_max: float | None = Field(default=None, description="Likewise above this.")
    aliases: list[Name] = Field(
        default_factory=list, max_length=20, description="Other names under which robots send it."
    )

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.valid_min is not None and self.valid_max is not None and self.valid_min > self.valid_max:
            raise ValueError("valid_min is above valid_max")
        return self

    @property
    def quantity(self) -> Quantity:
        return Quantity.of(self.name, self.unit, self.measure)


class StrategyChoice(Spec):
    """Settings go under `settings`, or beside the name. `GET /strategies` lists both."""

    name: Name = DEFAULT_STRATEGY
    settings: dict[str, JsonValue] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _gather_settings(cls, given: object) -> object:
        if not isinstance(given, dict) or not isinstance(settings := given.get("settings", {}), dict):
            return given
        loose = {key: value for key, value in given.items() if key not in ("name", "settings")}
        return {"name": given.get("name", DEFAULT_STRATEGY), "settings": loose | settings}


class Budget(Spec):
    """The mission ends at the first of these, and in any case when the robots have used their range."""

    samples: int | None = Field(default=None, ge=1, le=10**9)
    minutes: Size | None = Field(default=None, description="Real minutes of running. A pause does not count.")
    uncertainty: float | None = Field(
        default=None, gt=0, description="Root mean variance of the steering variable's map, in its unit."
    )


class TileSource(Spec):
    """Fetched by the browser, never by the server."""

    url: Annotated[str, StringConstraints(max_length=1000, pattern=r"^https?://[^\s\x00]+\{z\}[^\s\x00]*$")]
    attribution: Label = ""


class MissionSettings(Spec):
    name: Name
    variables: list[Variable] = Field(min_length=1, max_length=32)
    steering: Name | None = Field(default=None, description="The variable that steers. By default the first.")
    strategy: StrategyChoice = Field(default_factory=StrategyChoice)
    budget: Budget = Field(default_factory=Budget)
    reserve: float = Field(
        default=0.1, ge=0, le=0.9, description="Share of its range that a robot brings home."
    )
    seed: int = Field(default_factory=lambda: secrets.randbelow(10**6), ge=0, lt=2**32)
    approval: bool = Field(default=False, description="New plans wait for an operator.")
    lost_after: Size = Field(
        default=120, description="Seconds of silence before a robot's work goes to others."
    )
    separation: Amount = Field(
        default=5, description="Metres that robots are kept apart. At 0 they ignore each other."
    )
    current: Flow | Literal["learn", "rasters", "none"] = Field(
        default="learn",
        description="Metres per second, east and north; or as each robot's own progress shows it; or as uploaded.",
    )
    time_multiplier: float = Field(default=1, ge=0.1, le=100_000, description="Pace of simulated robots.")
    use_simulated: bool = Field(
        default=False, description="Let simulated samples into the results although there are real robots."
    )
    tiles: TileSource | None = None
    regions: list[Region] = Field(default_factory=list, max_length=10)
    file_crs: Crs | None = Field(
        default=None,
        description="The coordinate system that the user's files come in, if it is not the mission's. Files that "
        "name none are read in it, and results can be had in it.",
    )

    @model_validator(mode="after")
    def _check_variables(self) -> Self:
        names = [variable.name for variable in self.variables]
        if len(set(names)) < len(names):
            raise ValueError("two variables have the same name")
        if taken := [name for name in names if name in SAMPLE_COLUMNS]:
            raise ValueError(f"a variable cannot be called {taken[0]!r}, which names a column of the samples")
        aliases = [alias for variable in self.variables for alias in variable.aliases]
        if twice := [alias for alias in aliases if alias in names or aliases.count(alias) > 1]:
            raise ValueError(f"the name {twice[0]!r} would stand for two variables")
        if len({region.name for region in self.regions}) < len(self.regions):
            raise ValueError("two regions have the same name")
        self.steering = self.steering or names[0]
        if self.steering not in names:
            raise ValueError(f"the steering variable {self.steering!r} is not among the variables")
        return self

    @property
    def steering_variable(self) -> Variable:
        return next(variable for variable in self.variables if variable.name == self.steering)
