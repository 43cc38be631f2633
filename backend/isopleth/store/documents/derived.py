"""What is noted about maps, models and files."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from isopleth.estimation.estimates import Estimate
from isopleth.estimation.hotspots import Hotspot
from isopleth.estimation.summary import MapSummary
from isopleth.space import Grid


class Suspect(BaseModel):
    """A reading far from what its neighbours read."""

    sample: int
    value: float
    neighbours: float


class Doubt(BaseModel):
    """The ground on which the map still leaves its question open. The layer `uncertain` marks it."""

    share: float = Field(description="Of the area.")
    error: float = Field(
        description="Where there is no limit, the standard deviation beyond which it counts."
    )


class WaterColumn(BaseModel):
    """Of a layered field. The other figures of its map are for the layer `at_depth`."""

    at_depth: float
    top: float
    bottom: float
    has_bed: bool = Field(
        description="Whether a map of the depth bounds it. Otherwise it goes down to `bottom`."
    )
    volume_above: Estimate | None = Field(description="Cubic metres in which it exceeds the limit.")
    volume_below: Estimate | None


class Conclusions(MapSummary):
    """With positions in the mission's coordinates."""

    hotspots: list[Hotspot] = Field(default_factory=list, description="The highest first.")
    regions: dict[str, MapSummary] = Field(
        default_factory=dict, description="For each that lies in the area."
    )
    doubt: Doubt | None = None
    column: WaterColumn | None = None
    at_time: datetime | None = Field(
        default=None, description="The moment that a changing field is mapped for."
    )


class DrawnSummary(Conclusions):
    model_id: int
    route: str
    notes: list[str]


class TruthDetails(BaseModel):
    key: str
    source: str
    grid: Grid
    generated: bool


class BasemapDetails(BaseModel):
    key: str
    source: str
    kind: Literal["image", "tiles"]
    extent: tuple[float, float, float, float] | None = None
    zooms: tuple[int, int] | None = None
    attribution: str = ""
