"""GeoJSON, whole or one feature to a line, and Esri's JSON."""

import re
from typing import Any

from isopleth.errors import IsoplethError
from isopleth.formats import systems, unread
from isopleth.formats.account import MALFORMED
from isopleth.formats.logs.records import flatten, objects_in
from isopleth.formats.recognition import Kind, Source
from isopleth.formats.vectors.features import Feature, Layer, closed, nested

_GEOMETRY = re.compile(
    r'"(?:features|geometry|geometries|rings|paths|spatialReference)"\s*:|'
    r'"type"\s*:\s*"(?:Topology|FeatureCollection|(?:Multi)?(?:Point|LineString|Polygon))"'
)
_SIGNS = {
    "features",
    "geometry",
    "geometries",
    "coordinates",
    "rings",
    "paths",
    "spatialReference",
    "arcs",
    "layers",
}
_ESRI = {"rings", "paths", "points", "x", "curveRings", "curvePaths", "xmin"}
_FIRST_ESRI_CODE = 32_768  # below it, a well-known id is EPSG's


def has_geometry(source: Source) -> bool:
    """Whether JSON holds features, as against plain records."""
    if not _GEOMETRY.search(source.text):
        return False
    top = next(objects_in(source.text, []))[1] if source.kind is Kind.JSON_LINES else source.document
    top = top[0] if isinstance(top, list) and top else top
    return isinstance(top, dict) and bool(top.keys() & _SIGNS or top.get("type") == "FeatureCollection")


def read_json(source: Source, warnings: list[str]) -> list[Layer]:
    """A collection, a feature, a bare geometry, an array of any of those, or the layers of an Esri service."""
    document = source.document
    if isinstance(document, dict) and document.get("type") == "Topology":
        raise unread.refusal("TopoJSON", "Convert it to GeoJSON, with QGIS or mapshaper.")
    if isinstance(document, dict) and "features" not in document and isinstance(document.get("layers"), list):
        return [
            _layer([layer.get("featureSet", layer)], f"layer {at}")
            for at, layer in enumerate(document["layers"])
        ]
    return [_layer(document if isinstance(document, list) else [document])]


def read_sequence(source: Source, warnings: list[str]) -> list[Layer]:
    """GeoJSON with one feature on each line."""
    return [_layer([item for _, item in objects_in(source.text, warnings)])]


def _layer(nodes: list[Any], name: str = "") -> Layer:
    members = [member for node in nodes for member in _members(node)]
    first = members[0] if members and isinstance(members[0], dict) else {}
    holders = (holder for holder in (nodes[0], first, first.get("geometry")) if isinstance(holder, dict))
    return Layer(
        [_feature(member) for member in members], next(filter(None, map(_system, holders)), None), name
    )


def _members(node: Any) -> list[Any]:
    if not isinstance(node, dict) or not ("features" in node or node.get("type") == "GeometryCollection"):
        return [node]
    return [
        member for child in node.get("features") or node.get("geometries") or [] for member in _members(child)
    ]


def _feature(node: Any) -> Feature:
    if not isinstance(node, dict):
        return Feature(is_broken=node is not None)
    geometry = node.get("geometry") if "geometry" in node or node.get("type") == "Feature" else node
    properties = node.get("properties") or node.get("attributes")
    properties = flatten(properties) if isinstance(properties, dict) else {}
    if isinstance(geometry, dict) and "type" not in geometry and geometry.keys() & _ESRI:
        try:
            geometry = _from_esri(geometry)
        except MALFORMED:
            return Feature(properties, is_broken=True)
    return Feature.of(geometry, properties)


def _from_esri(geometry: dict[str, Any]) -> dict[str, Any] | None:
    if "rings" in geometry:
        rings = Feature.of({"type": "MultiLineString", "coordinates": geometry["rings"]})
        if rings.is_broken:
            raise ValueError("rings")
        return {
            "type": "MultiPolygon",
            "coordinates": nested([closed(ring) for ring in rings.lines]) if rings.lines else [],
        }
    if "paths" in geometry:
        return {"type": "MultiLineString", "coordinates": geometry["paths"]}
    if "points" in geometry:
        # A third number is a measure along a route unless the geometry says that it is a height.
        return {
            "type": "MultiPoint",
            "coordinates": [p if geometry.get("hasZ") else p[:2] for p in geometry["points"]],
        }
    if "xmin" in geometry:
        west, south, east, north = (geometry[side] for side in ("xmin", "ymin", "xmax", "ymax"))
        return {
            "type": "Polygon",
            "coordinates": [[[west, south], [east, south], [east, north], [west, north]]],
        }
    if geometry["x"] in (None, "NaN"):
        return None
    return {"type": "Point", "coordinates": [geometry["x"], geometry["y"], geometry.get("z")]}


def _system(node: dict[str, Any]) -> str | None:
    if isinstance(reference := node.get("spatialReference"), dict):
        code = reference.get("latestWkid") or reference.get("wkid")
        if code:
            return systems.stated(f"{'EPSG' if int(code) < _FIRST_ESRI_CODE else 'ESRI'}:{int(code)}")
        return systems.stated(reference["wkt"]) if reference.get("wkt") else None
    if not (member := node.get("crs")):
        return None
    if isinstance(member, str):
        return systems.stated(member)
    properties = member.get("properties") or {}
    if "code" in properties:
        return systems.stated(f"EPSG:{properties['code']}")
    # A link to a definition is never followed, but its address may end in a code.
    link = re.search(r"(?i)epsg/(?:0/)?(\d+)", str(properties.get("href")))
    if not (name := properties.get("name") or (link and f"EPSG:{link[1]}")):
        return None
    if not isinstance(name, str):
        raise IsoplethError(f"The GeoJSON's crs must have a name such as EPSG:32633, not {name!r}.")
    return systems.stated(name)
