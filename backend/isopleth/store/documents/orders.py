"""Waypoints as robots are given them, and plans that await approval."""

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from isopleth.store.documents.fields import Position


class OrderedWaypoint(BaseModel):
    """As much of a waypoint as a robot is told."""

    model_config = ConfigDict(frozen=True)

    id: str
    position: Position
    sample: bool


class StoredWaypoint(OrderedWaypoint):
    """A `planning.Waypoint` in the mission's coordinates. It has an id once it has been issued."""

    id: str = ""
    task: str | None
    reason: str
    pinned: bool
    to_home: float = Field(
        default=0, description="Metres, so that every report can be checked without routing."
    )
    is_cleared: bool | None = Field(
        default=True,
        description="Whether the other robots leave room to tell it this one; None until that is judged.",
    )


class StoredProposal(BaseModel):
    id: str
    routes: dict[str, list[StoredWaypoint]]
    memory: dict[str, JsonValue] = Field(description="In the shape of the strategy's `memory_type`.")
    more_to_come: bool
