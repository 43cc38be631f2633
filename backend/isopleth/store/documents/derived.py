"""What is noted about maps, models and files."""

from typing import Literal

from pydantic import BaseModel

from isopleth.estimation.summary import MapSummary
from isopleth.space import Grid


class Suspect(BaseModel):
    """A reading far from what its neighbours read."""

    sample: int
    value: float
    neighbours: float


class DrawnSummary(MapSummary):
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
