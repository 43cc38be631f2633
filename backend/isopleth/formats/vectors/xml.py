"""KML and GPX."""

import html
import re
from collections import Counter
from typing import Any
from xml.etree.ElementTree import Element

from isopleth.errors import IsoplethError
from isopleth.formats import text
from isopleth.formats.account import counted, tally
from isopleth.formats.recognition import Source
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.formats.table import Table, from_records
from isopleth.formats.vectors.features import Feature, Layer

_NOT_OPENED = ("NetworkLink", "GroundOverlay", "PhotoOverlay", "Model")
_PAIR_OF_CELLS = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)
_GPX_POINTS = {"trkpt": "track points", "rtept": "route points", "wpt": "waypoints"}


def read_kml(source: Source, warnings: list[str]) -> list[Layer]:
    """The placemarks, as one layer. Each moment of a track is a feature as well, with its time and data."""
    root = text.parse_xml(source.text)
    if linked := Counter(element.tag for element in root.iter() if element.tag in _NOT_OPENED):
        warnings.append(f"Pictures and links to other files are not opened: {tally(linked)}.")
    features = []
    for placemark in root.iter("Placemark"):
        try:
            geometry = {"type": "GeometryCollection", "geometries": _geometries(placemark)}
            features.append(Feature.of(geometry, _properties(placemark)))
            features += [moment for track in placemark.iter("Track") for moment in _moments(track)]
        except ValueError:
            features.append(Feature(_properties(placemark), is_broken=True))
    if not features:
        raise IsoplethError(" ".join(["The KML file has no placemarks.", *warnings[-1:]]))
    return [Layer(features, LONGITUDE_LATITUDE)]


def _coordinates(element: Element) -> list[list[float]]:
    tuples = re.sub(r" ?, ?", ",", " ".join((element.findtext(".//coordinates") or "").split())).split()
    return [[float(number) for number in triple.split(",") if number] for triple in tuples]


def _geometries(parent: Element) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for element in parent:
        match element.tag:
            case "Point":
                found.append({"type": "MultiPoint", "coordinates": _coordinates(element)})
            case "LineString":
                found.append({"type": "LineString", "coordinates": _coordinates(element)})
            case "LinearRing":
                found.append({"type": "Polygon", "coordinates": [_coordinates(element)]})
            case "Polygon":
                rings = [
                    ring
                    for side in ("outer", "inner")
                    for ring in element.findall(f"{side}BoundaryIs//LinearRing")
                ]
                found.append(
                    {"type": "Polygon", "coordinates": [_coordinates(ring) for ring in rings or [element]]}
                )
            case "Track":
                found.append({"type": "LineString", "coordinates": _track(element)})
            case "MultiGeometry" | "MultiTrack":
                found += _geometries(element)
    return found


def _track(track: Element) -> list[list[float]]:
    return [[float(number) for number in (coord.text or "").split()] for coord in track.findall("coord")]


def _moments(track: Element) -> list[Feature]:
    series = {
        array.get("name", ""): [value.text for value in array] for array in track.iter("SimpleArrayData")
    }
    series["time"] = [when.text for when in track.findall("when")]
    return [
        Feature.of(
            {"type": "Point", "coordinates": point},
            {name: values[at] for name, values in series.items() if at < len(values)},
        )
        for at, point in enumerate(_track(track))
    ]


def _properties(placemark: Element) -> dict[str, Any]:
    description = placemark.findtext("description") or ""
    # ArcGIS leaves a feature's attributes only in an HTML table in its description.
    listed = {
        html.unescape(name).strip(): html.unescape(value)
        for name, value in _PAIR_OF_CELLS.findall(description)
    }
    given = {
        "name": placemark.findtext("name"),
        "description": None if listed else description,
        "time": placemark.findtext("TimeStamp/when") or placemark.findtext("TimeSpan/begin"),
        **listed,
        **{data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")},
        **{data.get("name", ""): data.text for data in placemark.iter("SimpleData")},
    }
    return {name: value for name, value in given.items() if value}


def read_gpx(source: Source, warnings: list[str]) -> list[Layer]:
    """Tracks and routes as lines, and waypoints as points."""
    root = text.parse_xml(source.text)

    def feature(kind: str, holder: Element, points: list[Element]) -> Feature:
        coordinates = [[point.get("lon"), point.get("lat")] for point in points]
        return Feature.of({"type": kind, "coordinates": coordinates}, {"name": holder.findtext("name")})

    features = [
        feature("LineString", line, list(line.iter(f"{tag}pt")))
        for tag in ("trk", "rte")
        for line in root.iter(tag)
    ]
    return [
        Layer(
            features + [feature("MultiPoint", point, [point]) for point in root.iter("wpt")],
            LONGITUDE_LATITUDE,
        )
    ]


def read_gpx_points(content: str, warnings: list[str]) -> Table:
    """Track points, or else route points or waypoints, with everything that they carry."""
    root = text.parse_xml(content)
    found = [(label, points) for tag, label in _GPX_POINTS.items() if (points := list(root.iter(tag)))]
    if not found:
        raise IsoplethError("The GPX file has no points.")
    for label, others in found[1:]:
        warnings.append(
            f"Only the {found[0][0]} were read, not the {counted(len(others), label.removesuffix('s'))}."
        )
    records = [
        {"longitude": point.get("lon", ""), "latitude": point.get("lat", "")}
        | {
            "elevation" if leaf.tag == "ele" else leaf.tag: leaf.text
            for leaf in point.iter()
            if leaf is not point and not len(leaf)
        }
        for point in found[0][1]
    ]
    table = from_records(records, units={"elevation": "m", "depth": "m"}, noun="point")
    table.axes, table.crs = ("longitude", "latitude"), LONGITUDE_LATITUDE
    return table
