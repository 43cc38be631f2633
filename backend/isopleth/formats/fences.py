"""Areas in the files of QGroundControl and Mission Planner. These give latitude first; the results do not."""

from typing import Any

import shapely

from isopleth.errors import IsoplethError
from isopleth.space import Frame

Named = tuple[str, shapely.Geometry]

_INCLUDE_VERTEX, _EXCLUDE_VERTEX, _INCLUDE_CIRCLE, _EXCLUDE_CIRCLE = 5001, 5002, 5003, 5004


def read_plan(plan: dict[str, Any], warnings: list[str]) -> list[Named]:
    """The geofence, then the polygon of each survey pattern."""
    fence = plan.get("geoFence") or {}
    zones = [(zone["inclusion"], _polygon(zone["polygon"])) for zone in fence.get("polygons", [])]
    for zone in fence.get("circles", []):
        latitude, longitude = zone["circle"]["center"]
        zones.append((zone["inclusion"], _circle(latitude, longitude, zone["circle"]["radius"])))
    found = _fenced(zones)
    for number, item in enumerate(plan["mission"]["items"], 1):
        if item.get("complexItemType") == "StructureScan":
            warnings.append(
                f"Item {number} is a structure scan: its polygon outlines the thing flown around."
            )
        if item.get("polygon"):
            found.append(
                (f"{item.get('complexItemType', 'Pattern')} (item {number})", _polygon(item["polygon"]))
            )
    if not found:
        raise IsoplethError("The plan holds a route, but no geofence or survey polygon to use as an area.")
    return found


def read_mission_planner(content: str, warnings: list[str]) -> list[Named]:
    """Fence items in waypoint text, or a saved polygon."""
    header, *lines = content.strip().split("\n")
    rows = [[float(cell) for cell in line.split()] for line in lines if line.strip() and line[0] != "#"]
    if not header.startswith("QGC WPL"):
        return [("Polygon", _polygon(rows))]

    zones = []
    rings: list[tuple[float, float, list[list[float]]]] = []
    for _, _, _, command, size, _, _, _, latitude, longitude, *_ in rows:
        if command in (_INCLUDE_CIRCLE, _EXCLUDE_CIRCLE):
            zones.append((command == _INCLUDE_CIRCLE, _circle(latitude, longitude, size)))
        elif command in (_INCLUDE_VERTEX, _EXCLUDE_VERTEX):
            if not rings or rings[-1][:2] != (command, size) or len(rings[-1][2]) == size:
                rings.append((command, size, []))
            rings[-1][2].append([latitude, longitude])
    for command, size, corners in rings:
        if len(corners) != size:
            warnings.append(f"A fence declares {size:g} vertices but lists {len(corners)}; those were used.")
        zones.append((command == _INCLUDE_VERTEX, _polygon(corners)))
    if not (found := _fenced(zones)):
        raise IsoplethError("The file holds a route, but no inclusion fence to use as an area.")
    return found


def _fenced(zones: list[tuple[bool, shapely.Polygon]]) -> list[Named]:
    allowed = [shape for is_inclusion, shape in zones if is_inclusion]
    barred = [shape for is_inclusion, shape in zones if not is_inclusion]
    return [
        (
            f"Fence {number}" if len(allowed) > 1 else "Fence",
            shape.difference(shapely.union_all(barred)) if barred else shape,
        )
        for number, shape in enumerate(allowed, 1)
    ]


def _polygon(corners: list[list[float]]) -> shapely.Polygon:
    return shapely.Polygon([(longitude, latitude) for latitude, longitude, *_ in corners])


def _circle(latitude: float, longitude: float, radius: float) -> shapely.Polygon:
    return shapely.transform(
        shapely.Point(0, 0).buffer(radius), Frame("EPSG:4326", (longitude, latitude)).from_metres
    )
