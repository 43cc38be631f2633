"""Files of points, lines and polygons, read into layers. None is opened by GDAL, which would follow links."""

from isopleth.formats.account import damaged
from isopleth.formats.recognition import Kind, Source
from isopleth.formats.vectors import geojson, geopackage, shapefiles, stations, wkt, xml
from isopleth.formats.vectors.features import Layer

_READERS = {
    Kind.JSON: geojson.read_json,
    Kind.JSON_LINES: geojson.read_sequence,
    Kind.KML: xml.read_kml,
    Kind.GPX: xml.read_gpx,
    Kind.WKT: wkt.read_wkt,
    Kind.SHAPEFILE: shapefiles.read_shapefile,
    Kind.GEOPACKAGE: geopackage.read_geopackage,
    Kind.QGROUNDCONTROL: stations.read_qgroundcontrol,
    Kind.MISSION_PLANNER: stations.read_mission_planner,
}


def holds_layers(source: Source) -> bool:
    """Whether `read_layers` takes the file. JSON may hold plain records instead."""
    return (
        geojson.has_geometry(source)
        if source.kind in (Kind.JSON, Kind.JSON_LINES)
        else source.kind in _READERS
    )


def read_layers(source: Source, warnings: list[str]) -> list[Layer]:
    """Every layer of a file, with every feature, even those that have no geometry that can be used."""
    warnings += source.warnings
    with damaged(f"The {source.kind}"):
        layers = _READERS[source.kind](source, warnings)
    for layer in layers:
        layer.name = layer.name or source.name
    return layers
