"""Routes for ground stations and GPS tools. Positions come in as WGS 84 [longitude, latitude]."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import shapely

from isopleth.space import Point

_NAVIGATE, _GLOBAL, _RELATIVE_ALTITUDE = 16, 0, 3
_ARDUPILOT = 3
_VEHICLE_TYPES = {"drone": 2, "rover": 10, "boat": 11, "underwater": 12}

# XML has no way to write these, not even escaped.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class RouteFile:
    name: str
    note: str
    kind: str
    speed: float
    home: Point
    waypoints: Sequence[tuple[Point, bool]]  # position, and whether to sample there
    sample_time: float
    altitude: float  # metres above home
    inside: shapely.Polygon | None  # the fence. Its holes are to be kept out of.


def to_plan(route: RouteFile) -> str:
    def fence(ring: shapely.LinearRing, inclusion: bool) -> dict[str, object]:
        corners = list((ring.reverse() if ring.is_ccw else ring).coords)[:-1]
        # The documentation says version 2 here, but QGroundControl's loader accepts only 1.
        return {"inclusion": inclusion, "polygon": [[y, x] for x, y in corners], "version": 1}

    items = [
        {
            "type": "SimpleItem",
            "command": _NAVIGATE,
            "frame": _RELATIVE_ALTITUDE,
            "autoContinue": True,
            "doJumpId": number,
            "params": [route.sample_time if sample else 0, 0, 0, None, y, x, route.altitude],
        }
        for number, ((x, y), sample) in enumerate(route.waypoints, 1)
    ]
    rings = [] if route.inside is None else [route.inside.exterior, *route.inside.interiors]
    polygons = [fence(ring, inclusion=number == 0) for number, ring in enumerate(rings)]
    # Mission Planner declares both speeds as integers, and its JSON reader refuses 1.5 and even 2.0 for one.
    # Neither is sent to the vehicle: a ground station only estimates times from them.
    speed = max(round(route.speed), 1)
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Isopleth",
        "note": route.note,
        "mission": {
            "version": 2,
            "firmwareType": _ARDUPILOT,
            "vehicleType": _VEHICLE_TYPES[route.kind],
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "globalPlanAltitudeMode": 1,
            "plannedHomePosition": [route.home[1], route.home[0], 0],
            "items": items,
        },
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=2)


def to_waypoint_text(route: RouteFile) -> str:
    rows = [(1, _GLOBAL, 0.0, route.home, 0.0)]
    rows += [
        (0, _RELATIVE_ALTITUDE, route.sample_time * sample, at, route.altitude)
        for at, sample in route.waypoints
    ]
    lines = [
        f"{number}\t{current}\t{frame}\t{_NAVIGATE}\t{wait:g}\t0\t0\t0\t{y:.8f}\t{x:.8f}\t{altitude:g}\t1"
        for number, (current, frame, wait, (x, y), altitude) in enumerate(rows)
    ]
    return "\n".join(["QGC WPL 110", *lines, ""])


def to_gpx(route: RouteFile) -> str:
    root = Element("gpx", version="1.1", creator="Isopleth", xmlns="http://www.topografix.com/GPX/1/1")
    line = SubElement(root, "rte")
    SubElement(line, "name").text = route.name
    SubElement(line, "desc").text = route.note
    for number, ((x, y), sample) in enumerate([(route.home, False), *route.waypoints]):
        point = SubElement(line, "rtept", lat=f"{y:.8f}", lon=f"{x:.8f}")
        SubElement(point, "name").text = f"{'Sample' if sample else 'Turn'} {number}" if number else "Home"
    return _xml(root)


def to_kml(route: RouteFile) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = route.name
    SubElement(document, "description").text = route.note

    def place(name: str, kind: str, points: Sequence[Point]) -> None:
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = name
        SubElement(SubElement(placemark, kind), "coordinates").text = " ".join(
            f"{x:.8f},{y:.8f}" for x, y in points
        )

    place("Route", "LineString", [route.home, *(position for position, _ in route.waypoints)])
    place("Home", "Point", [route.home])
    for number, (position, sample) in enumerate(route.waypoints, 1):
        if sample:
            place(f"Sample {number}", "Point", [position])
    return _xml(root)


def _xml(root: Element) -> str:
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + text


WRITERS: dict[str, tuple[Callable[[RouteFile], str], str]] = {
    "plan": (to_plan, "application/json"),
    "waypoints": (to_waypoint_text, "text/plain"),
    "gpx": (to_gpx, "application/gpx+xml"),
    "kml": (to_kml, "application/vnd.google-earth.kml+xml"),
}
