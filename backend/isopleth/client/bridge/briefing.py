"""What the server tells a robot about its mission."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import shapely

from isopleth.client.bridge import earth
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.link import mavlink
from isopleth.client.bridge.stored import Item
from isopleth.errors import IsoplethError


@dataclass(frozen=True)
class Fence:
    """Rings of corners: the water's edge first, then islands and no-go zones."""

    rings: tuple[tuple[Position, ...], ...]
    _shape: shapely.Polygon = field(init=False, compare=False)

    def __post_init__(self) -> None:
        shell, *holes = (self._in_metres(ring) for ring in self.rings)
        object.__setattr__(self, "_shape", shapely.Polygon(shell, holes))

    @property
    def items(self) -> tuple[Item, ...]:
        """As the autopilot stores it."""
        commands = (
            mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION,
            mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION,
        )
        return tuple(
            Item(commands[number > 0], corner, parameter=len(ring))
            for number, ring in enumerate(self.rings)
            for corner in ring
        )

    def holds(self, path: Sequence[Position], margin: float = 0.0) -> bool:
        """Whether straight legs through these positions stay inside, by `margin` metres."""
        points = self._in_metres(path)
        line = shapely.LineString(points) if len(set(points)) > 1 else shapely.Point(points[0])
        return bool(self._shape.covers(line) and self._shape.boundary.distance(line) >= margin)

    def _in_metres(self, path: Sequence[Position]) -> list[tuple[float, float]]:
        return [earth.offset(self.rings[0][0], position) for position in path]


@dataclass(frozen=True)
class Briefing:
    """Lengths are in metres, and times in seconds."""

    home: Position
    variables: tuple[str, ...]
    sample_spacing: float | None
    sample_time: float
    acceptance_radius: float
    fence: Fence
    fence_room: float

    @classmethod
    def read(cls, document: dict[str, Any]) -> Self:
        """From the server's reply."""
        if document["crs"].upper() != "EPSG:4326":
            raise IsoplethError("The bridge needs a mission in longitude and latitude (EPSG:4326).")
        return cls(
            home=(document["home"][0], document["home"][1]),
            variables=tuple(document["variables"]),
            sample_spacing=document["sample_spacing"],
            sample_time=document["sample_time"],
            acceptance_radius=document["acceptance_radius"],
            fence=Fence(
                tuple(tuple((x, y) for x, y in ring[:-1]) for ring in document["fence"]["coordinates"])
            ),
            fence_room=document["fence_room"],
        )
