"""Esri shapefiles."""

import codecs
import io
import logging
import warnings as python_warnings
from typing import Any

from isopleth.formats import systems, text
from isopleth.formats.account import damaged
from isopleth.formats.recognition import Source
from isopleth.formats.table import require_room
from isopleth.formats.vectors.features import Feature, Layer

logging.getLogger("shapefile").setLevel(logging.ERROR)  # it would log each ring that runs the wrong way round


def read_shapefile(source: Source, warnings: list[str]) -> list[Layer]:
    """The shapes, with the attributes and the coordinate system of whichever side files came with them."""
    import shapefile

    sides, label = source.side_files, f"The shapefile {source.name!r}" if source.name else "The shapefile"
    if "dbf" not in sides:
        warnings.append(
            f"{label} came without its .dbf, so it has no attributes. Zip the .shp, .dbf and .prj together."
        )
    # The index (.shx) is not needed to read from first to last, and a damaged one could only mislead.
    parts: dict[str, Any] = {"shp": io.BytesIO(source.data)} | (
        {"dbf": io.BytesIO(sides["dbf"])} if "dbf" in sides else {}
    )
    with (
        damaged(label, shapefile.ShapefileException, OSError),
        python_warnings.catch_warnings(action="ignore"),
    ):
        require_room(_count_shapes(source.data))
        reader = shapefile.Reader(**parts, encoding=_encoding(source), encodingErrors="replace")
        shapes = [_geometry(shape) for shape in reader.iterShapes()]
        records = [record.as_dict() for record in reader.iterRecords()] if "dbf" in sides else []
    if "dbf" in sides and len(records) != len(shapes):
        warnings.append(
            f"{label} has {len(shapes):,} shapes but {len(records):,} rows of attributes, so those were not read."
        )
    attributes = records if len(records) == len(shapes) else [{}] * len(shapes)
    crs = systems.stated(text.decode(sides["prj"], []).strip()) if sides.get("prj", b"").strip() else None
    features = [Feature.of(shape, record) for shape, record in zip(shapes, attributes, strict=True)]
    return [Layer(features, crs, source.name)]


def _count_shapes(data: bytes) -> int:
    """Walks the records, since pyshp would go round for ever on one whose length is negative."""
    at, count = 100, 0
    while at < len(data):
        at, count = at + 8 + 2 * int.from_bytes(data[at + 4 : at + 8], "big"), count + 1
    if at != len(data):
        raise ValueError("its last shape runs past its end")
    return count


def _encoding(source: Source) -> str:
    declared = source.side_files.get("cpg", b"").decode("ascii", "ignore").strip().removeprefix("ANSI ")
    try:
        return codecs.lookup(declared).name if b"a".decode(declared) else "utf-8"
    except (LookupError, ValueError):
        table = source.side_files.get("dbf", b"")
        body = table[int.from_bytes(table[8:10], "little") :]
        return "cp1252" if "\ufffd" in body.decode(errors="replace") else "utf-8"


def _geometry(shape: Any) -> dict[str, Any] | None:
    if not shape.points:
        return None
    if "POINT" in shape.shapeTypeName:
        heights = list(getattr(shape, "z", None) or []) or [None] * len(shape.points)
        return {
            "type": "MultiPoint",
            "coordinates": [[*p[:2], z] for p, z in zip(shape.points, heights, strict=True)],
        }
    try:
        return dict(shape.__geo_interface__)
    except Exception:  # pyshp's own errors for a ring that it cannot place derive from nothing narrower
        return {"type": shape.shapeTypeName}
