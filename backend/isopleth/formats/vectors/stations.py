"""Areas in the files of QGroundControl and Mission Planner. These give latitude first; the results do not."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely
from pyproj import Geod

from isopleth.errors import IsoplethError
from isopleth.formats import unread
from isopleth.formats.account import counted
from isopleth.formats.recognition import Source
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.formats.vectors.features import Feature, Layer
from isopleth.space import Frame

_Zone: TypeAlias = tuple[bool, shapely.Polygon]  # whether a vehicle must stay in it, or else out of it

_INCLUDE_VERTEX, _EXCLUDE_VERTEX, _INCLUDE_CIRCLE, _EXCLUDE_CIRCLE = 5001, 5002, 5003, 5004
_CIRCLE_CORNERS = 64
_FENCE_COMMANDS = (_INCLUDE_VERTEX, _EXCLUDE_VERTEX, _INCLUDE_CIRCLE, _EXCLUDE_CIRCLE)


def read_qgroundcontrol(source: Source, warnings: list[str]) -> list[Layer]:
    """The geofence, then each survey's polygon or corridor, all less the keep-out fences.

    Before there were plans, a fence and a mission each had a file of their own. Those are read too.
    """
    plan = source.document
    fence = plan if plan["fileType"] == "GeoFence" else plan.get("geoFence") or {}
    zones = [(zone.get("inclusion", True), _polygon(zone["polygon"])) for zone in fence.get("polygons") or []]
    for zone in fence.get("circles") or []:
        zones.append(
            (zone.get("inclusion", True), _circle(zone["circle"]["center"], zone["circle"]["radius"]))
        )
    if fence.get("polygon"):  # version 1 had just the one
        zones.append((True, _polygon(fence["polygon"])))

    mission = plan.get("mission") or plan
    items, patterns = [*(mission.get("items") or []), *(mission.get("complexItems") or [])], {}
    for number, item in enumerate(items, 1):
        kind = item.get("complexItemType", "Pattern")
        if kind == "StructureScan":
            warnings.append(
                f"Item {number} is a structure scan: its polygon outlines the thing flown around."
            )
        if item.get("polygon"):
            patterns[f"{kind} (item {number})"] = _polygon(item["polygon"])
        elif item.get("polyline"):
            patterns[f"{kind} (item {number})"] = _corridor(item["polyline"], item["CorridorWidth"])
    if not patterns and not zones:
        raise IsoplethError(
            "The plan holds a route, but no geofence, survey polygon or corridor to use as an area."
        )
    rallies = (plan.get("rallyPoints") or {}).get("points") or []
    _note_unused({"route item": len(items) - len(patterns), "rally point": len(rallies)}, warnings)
    return [_layer(zones, patterns, warnings)]


def read_mission_planner(source: Source, warnings: list[str]) -> list[Layer]:
    """Fence items in waypoint text, a saved polygon (.poly), or a fence (.fen)."""
    header, *lines = source.text.strip().split("\n")
    if any(line.startswith("RALLY") for line in lines):
        raise unread.refusal(
            "a list of Mission Planner's rally points", "Save the fence or the polygon instead."
        )
    # Mission Planner writes numbers in the way of the computer's language.
    cells = [
        line.split() if len(line.split()) > 1 else line.split(",")
        for line in lines
        if line.strip() and line[0] != "#"
    ]
    rows = [[float(cell.strip(",").replace(",", ".")) for cell in row] for row in cells]
    if header.startswith("QGC WPL"):
        return [_layer(_fence_items(rows, warnings), {}, warnings)]
    # A .fen begins with the point to return to. Only its first line, or the corner that it closes on, says so.
    if len(rows) > 3 and rows[0] != rows[-1] and (rows[1] == rows[-1] or "APM Planner" in header):
        _note_unused({"return point": 1}, warnings)
        return [_layer([(True, _polygon(rows[1:]))], {}, warnings)]
    return [_layer([], {"Polygon": _polygon(rows)}, warnings)]


def _fence_items(rows: list[list[float]], warnings: list[str]) -> list[_Zone]:
    zones: list[_Zone] = []
    rings: list[tuple[float, float, list[list[float]]]] = []
    for _, _, _, command, size, _, _, _, latitude, longitude, *_ in rows:
        if command in (_INCLUDE_CIRCLE, _EXCLUDE_CIRCLE):
            zones.append((command == _INCLUDE_CIRCLE, _circle([latitude, longitude], size)))
        elif command in (_INCLUDE_VERTEX, _EXCLUDE_VERTEX):
            if not rings or rings[-1][:2] != (command, size) or len(rings[-1][2]) == size:
                rings.append((command, size, []))
            rings[-1][2].append([latitude, longitude])
    for command, size, corners in rings:
        if len(corners) != size:
            warnings.append(f"A fence declares {size:g} vertices but lists {len(corners)}; those were used.")
        zones.append((command == _INCLUDE_VERTEX, _polygon(corners)))
    if not zones:
        raise IsoplethError("The file holds a route, but no inclusion fence to use as an area.")
    _note_unused({"route item": sum(row[3] not in _FENCE_COMMANDS for row in rows)}, warnings)
    return zones


def _note_unused(counts: dict[str, int], warnings: list[str]) -> None:
    if unused := [counted(count, noun) for noun, count in counts.items() if count]:
        warnings.append(f"The file also has {' and '.join(unused)}, which an area does not need.")


def _layer(zones: list[_Zone], patterns: dict[str, shapely.Polygon], warnings: list[str]) -> Layer:
    allowed = [shape for is_inclusion, shape in zones if is_inclusion]
    barred = [shapely.make_valid(shape) for is_inclusion, shape in zones if not is_inclusion]
    areas = {
        f"Fence {n}" if len(allowed) > 1 else "Fence": shape for n, shape in enumerate(allowed, 1)
    } | patterns
    if not areas:
        raise IsoplethError(
            "The file has only keep-out fences, and no inclusion fence or survey to cut them from."
        )
    features = []
    for name, shape in areas.items():
        # One that crosses itself is left whole, to be refused with the place of the crossing.
        cutting = [zone for zone in barred if zone.intersects(shape)] if shape.is_valid else []
        if cutting:
            shape = shape.difference(shapely.union_all(cutting))
            warnings.append(f"{name!r} has {counted(len(cutting), 'keep-out fence')} cut out of it.")
        features.append(Feature.of_shape(shape, {"name": name}))
    if idle := sum(
        not any(zone.intersects(shapely.make_valid(shape)) for shape in areas.values()) for zone in barred
    ):
        warnings.append(f"{counted(idle, 'keep-out fence')} lay outside the area, and changed nothing.")
    return Layer(features, LONGITUDE_LATITUDE)


def _positions(corners: Sequence[Sequence[Any]]) -> list[tuple[float, float]]:
    positions = [(float(longitude), float(latitude)) for latitude, longitude, *_ in corners]
    for longitude, latitude in positions:
        if not (abs(longitude) <= 360 and abs(latitude) <= 90):
            raise IsoplethError(
                f"The file has a corner at latitude {latitude:g} and longitude {longitude:g}, which is impossible."
            )
    return positions


def _polygon(corners: Sequence[Sequence[Any]]) -> shapely.Polygon:
    if len(corners) < 3:
        raise IsoplethError(
            f"A fence or polygon in the file has {counted(len(corners), 'corner')}, and needs at least 3."
        )
    return shapely.Polygon(_positions(corners))


def _circle(centre: Sequence[float], radius: float) -> shapely.Polygon:
    bearings = np.linspace(0, 360, _CIRCLE_CORNERS, endpoint=False)
    (longitude, latitude), ones = _positions([centre])[0], np.ones(_CIRCLE_CORNERS)
    x, y, _ = Geod(ellps="WGS84").fwd(
        longitude * ones, latitude * ones, bearings, _metres(radius, "radius") * ones
    )
    return shapely.Polygon(np.column_stack([x, y]))


def _corridor(polyline: Sequence[Sequence[Any]], width: float) -> shapely.Polygon:
    """With square ends and sharp bends, as QGroundControl draws it."""
    frame = Frame.around(LONGITUDE_LATITUDE, positions := _positions(polyline))
    line = shapely.LineString(frame.to_metres(positions))
    strip = line.buffer(_metres(width, "width") / 2, cap_style="flat", join_style="mitre")
    return shapely.transform(strip, frame.from_metres)


def _metres(length: float, what: str) -> float:
    if not 0 < length < 1e6:
        raise IsoplethError(f"The file has a {what} of {length:g} m, which makes no area.")
    return length
