"""Reads areas from GeoJSON, KML, KMZ, zipped shapefiles, GPX, and ground stations' files."""

import io
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

import shapely
from shapely.errors import ShapelyError

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats import fences, text
from isopleth.formats.samples import LONGITUDE_LATITUDE, ReadOptions, read_samples
from isopleth.space import Frame, parse_outline

Ring = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Outline:
    name: str
    geometry: dict[str, Any]  # a GeoJSON Polygon or MultiPolygon, not yet checked for crossings


@dataclass
class OutlineFile:
    outlines: list[Outline]
    crs: str | None  # None where the file does not say and the numbers cannot be degrees
    warnings: list[str] = field(default_factory=list)

    def pick(self, wanted: str | None) -> Outline:
        """The outline with a name or number (from 0), or the only one."""
        for number, outline in enumerate(self.outlines):
            if (wanted or "").casefold() in (str(number), outline.name.casefold()) or len(self.outlines) == 1:
                return outline
        listing = ", ".join(f"{number} ({outline.name})" for number, outline in enumerate(self.outlines))
        raise IsoplethError(f"The file has several outlines. Choose one with --feature: {listing}.")


def is_outline(data: bytes) -> bool:
    """Whether a file that could hold either samples or areas is better taken for areas."""
    if text.is_zip(data):
        return any(name.lower().endswith((".kml", ".shp")) for name in text.unzip(data))
    try:
        content = text.decode(data, [])
    except IsoplethError:
        return False
    if content.lstrip().startswith("{"):
        return bool(re.search(r'Polygon"|LineString"|"fileType"', content))
    return bool(re.search(r"<(\w+:)?kml|QGC WPL|#saved by", content[:2000]))


def read_outlines(data: bytes) -> OutlineFile:
    warnings: list[str] = []
    try:
        outlines, crs = _unzipped(data, warnings) if text.is_zip(data) else _from_text(data, warnings)
        if not outlines:
            raise IsoplethError("The file holds no polygon, and no line that could be closed into one.")
        vertices = shapely.get_coordinates([shapely.geometry.shape(o.geometry) for o in outlines])
    except IsoplethError:
        raise
    except (
        AttributeError,
        IndexError,
        KeyError,
        TypeError,
        ValueError,
        RecursionError,
        ShapelyError,
    ) as error:
        raise IsoplethError(f"The file's geometry is malformed ({error}).") from None
    if crs is None and (abs(vertices) <= [360, 90]).all():
        crs = LONGITUDE_LATITUDE
    elif crs is None:
        warnings.append(
            "The file names no coordinate system, and its numbers are not longitude and latitude."
        )
    return OutlineFile(outlines, crs, warnings)


def describe_outlines(data: bytes, crs: str | None, to: str | None) -> dict[str, Any]:
    """Each outline with its size or its problem, in the system `to`: by default longitude and latitude, or local."""
    file = read_outlines(data)
    if (source := crs or file.crs) is None:
        raise AmbiguityError(
            "The file does not name its coordinate system.", "crs", {"local": "Plain metres"}
        )
    target = to or ("local" if source == "local" else LONGITUDE_LATITUDE)
    described = []
    for outline in file.outlines:
        shape, size, problem = shapely.geometry.shape(outline.geometry), None, None
        frame = Frame.around(source, shapely.get_coordinates(shape))
        try:
            size = parse_outline(outline.geometry, source, frame)[1].size
        except IsoplethError as error:
            problem = str(error)
        if frame.is_geographic and target == "local":
            raise IsoplethError("The file is in longitude and latitude, and the mission in local metres.")
        if not frame.is_own(target):
            shape = shapely.transform(
                shape, lambda points, frame=frame: frame.export(frame.to_metres(points), target)
            )
        holes = int(shapely.get_num_interior_rings(shapely.get_parts(shape)).sum())
        geometry = shapely.geometry.mapping(shape)
        described.append(
            {"name": outline.name, "geometry": geometry, "area_m2": size, "holes": holes, "problem": problem}
        )
    return {"crs": target, "outlines": described, "warnings": [] if crs and not file.crs else file.warnings}


def _from_text(data: bytes, warnings: list[str]) -> tuple[list[Outline], str | None]:
    content = text.decode(data, warnings).lstrip()
    if content.startswith("<"):
        root = text.parse_xml(content)
        return list((_gpx if root.tag == "gpx" else _kml)(root, warnings)), LONGITUDE_LATITUDE
    if content.startswith("{"):
        document = text.parse_json(content)
        if document.get("fileType") != "Plan":
            # Only a name is taken from the old `crs` member; a link to a definition is never followed.
            crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
            return list(_geojson(document, "", warnings)), LONGITUDE_LATITUDE if "CRS84" in str(crs) else crs
        found = fences.read_plan(document, warnings)
    elif content.startswith(("QGC WPL", "#saved by")):
        found = fences.read_mission_planner(content, warnings)
    else:
        table = read_samples(data, ReadOptions(time="none"))
        if table.variables:
            raise IsoplethError(
                "This is a table of samples. An outline's table has only the corners' positions."
            )
        return [_outline("Outline", [[table.require_positions().tolist()]])], table.crs
    return [Outline(name, shapely.geometry.mapping(shape)) for name, shape in found], LONGITUDE_LATITUDE


def _outline(name: str, polygons: Sequence[Sequence[Ring]]) -> Outline:
    def closed(ring: Ring) -> list[list[float]]:
        points = [[float(x), float(y)] for x, y, *_ in ring]
        return points if points[0] == points[-1] else [*points, points[0]]

    coordinates = [[closed(ring) for ring in rings] for rings in polygons]
    if len(coordinates) == 1:
        return Outline(name or "Unnamed", {"type": "Polygon", "coordinates": coordinates[0]})
    return Outline(name or "Unnamed", {"type": "MultiPolygon", "coordinates": coordinates})


def _from_line(name: str, line: Ring, warnings: list[str]) -> Iterator[Outline]:
    if len(line) >= 3:
        if list(line[0][:2]) != list(line[-1][:2]):
            warnings.append(f"The line {name or 'Unnamed'!r} was closed by joining its ends.")
        yield _outline(name, [[line]])


def _name_among(properties: dict[str, Any]) -> str:
    labels = {
        key: value.strip() for key, value in properties.items() if isinstance(value, str) and value.strip()
    }
    return next(
        (value for key, value in labels.items() if "name" in key.lower()), next(iter(labels.values()), "")
    )


def _geojson(node: dict[str, Any], name: str, warnings: list[str]) -> Iterator[Outline]:
    match node.get("type"):
        case "FeatureCollection" | "GeometryCollection":
            for child in node.get("features") or node.get("geometries") or []:
                yield from _geojson(child, name, warnings)
        case "Feature":
            yield from _geojson(
                node.get("geometry") or {}, _name_among(node.get("properties") or {}), warnings
            )
        case "Polygon":
            yield _outline(name, [node["coordinates"]])
        case "MultiPolygon":
            yield _outline(name, node["coordinates"])
        case "LineString":
            yield from _from_line(name, node["coordinates"], warnings)


def _kml(root: Element, warnings: list[str]) -> Iterator[Outline]:
    def ring(element: Element) -> Ring:
        tuples = re.sub(r"\s*,\s*", ",", element.text or "").split()
        return [[float(number) for number in triple.split(",")[:2]] for triple in tuples]

    for placemark in root.iter("Placemark"):
        name = (placemark.findtext("name") or "").strip()
        polygons = [
            [
                ring(e)
                for side in ("outer", "inner")
                for e in polygon.findall(f"{side}BoundaryIs//coordinates")
            ]
            for polygon in placemark.iter("Polygon")
        ]
        if polygons:
            yield _outline(name, polygons)
        else:
            for line in placemark.findall(".//LineString/coordinates"):
                yield from _from_line(name, ring(line), warnings)


def _gpx(root: Element, warnings: list[str]) -> Iterator[Outline]:
    for line_tag, point_tag in (("trk", "trkpt"), ("rte", "rtept")):
        for line in root.iter(line_tag):
            points = [[float(p.attrib["lon"]), float(p.attrib["lat"])] for p in line.iter(point_tag)]
            yield from _from_line((line.findtext("name") or "").strip(), points, warnings)


def _unzipped(data: bytes, warnings: list[str]) -> tuple[list[Outline], str | None]:
    members = {name.lower(): content for name, content in text.unzip(data).items()}
    wanted = [name for name in members if name.endswith((".shp", ".kml"))]
    if not wanted:
        raise IsoplethError("The zip archive holds neither a shapefile (.shp) nor a KML file.")
    if len(wanted) > 1:
        warnings.append(f"The archive holds {len(wanted)} layers, and only {wanted[0]!r} was read.")
    if wanted[0].endswith(".kml"):
        return _from_text(members[wanted[0]], warnings)

    import shapefile

    stem = wanted[0].removesuffix("shp")
    parts: dict[str, Any] = {
        p: io.BytesIO(members[stem + p]) for p in ("shp", "shx", "dbf") if stem + p in members
    }
    try:
        reader = shapefile.Reader(**parts, encodingErrors="replace")
        shapes: list[Any] = [shape.__geo_interface__ if shape.points else {} for shape in reader.shapes()]
        records = [record.as_dict() for record in reader.records()] if "dbf" in parts else []
    except (shapefile.ShapefileException, struct.error) as error:
        raise IsoplethError(f"The shapefile is damaged: {error}.") from None
    labels = (
        [_name_among(record) for record in records] if len(records) == len(shapes) else [""] * len(shapes)
    )
    outlines = [
        o for shape, name in zip(shapes, labels, strict=True) for o in _geojson(dict(shape), name, warnings)
    ]
    return outlines, text.decode(members[stem + "prj"], []).strip() if stem + "prj" in members else None
