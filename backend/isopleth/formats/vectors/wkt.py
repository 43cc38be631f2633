"""Well-known text, by itself or as a column of a table."""

import re

import numpy as np
import shapely

from isopleth.errors import IsoplethError
from isopleth.formats import systems
from isopleth.formats.recognition import WKT_OPENING, Source
from isopleth.formats.table import Table
from isopleth.formats.vectors.features import Feature, Layer

_MOST_COLLECTIONS = 100  # GEOS follows nested ones by recursion, on a stack that has an end


def read_wkt(source: Source, warnings: list[str]) -> list[Layer]:
    """One geometry or many, each perhaps over several lines, and perhaps after PostGIS's SRID=…;"""
    texts, start, depth = [], 0, 0
    for mark in re.finditer(r"(?i)[()]|EMPTY", source.text):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if depth == 0:
            texts.append(source.text[start : mark.end()])
            start = mark.end()
    texts = [text for part in [*texts, source.text[start:]] if (text := part.strip(" \t\n;,"))]
    features = [_feature(text, {}) for text in texts]
    if all(feature.is_broken for feature in features):
        raise IsoplethError(
            "The WKT is damaged or cut short. Check that its brackets pair up, and each point has two numbers."
        )
    return [Layer(features, _system(texts[0]))]


def has_shapes(text: str) -> bool:
    """Whether the first rows of delimited text hold lines or polygons."""
    return bool(re.search(r"(?i)(?:POLYGON|LINESTRING) ?[ZM]{0,2} ?\(+ ?-?\d", text[:20_000]))


def shapes_in(table: Table) -> Layer | None:
    """The lines or polygons in a table's column of WKT, if it has one."""
    for name in table.columns:
        example = table.example(name)
        if WKT_OPENING.match(example) and "POINT" not in example[:30].upper():
            others = [other for other in table.columns if other != name]
            features = [
                _feature(text, {other: table.columns[other][row] for other in others})
                for row, text in enumerate(table.columns[name])
            ]
            return Layer(features, _system(example))
    return None


def _system(text: str) -> str | None:
    opening = WKT_OPENING.match(text)
    return systems.stated(f"EPSG:{opening[1]}") if opening and opening[1] and opening[1] != "0" else None


def _feature(text: str, properties: dict[str, str]) -> Feature:
    if not text:
        return Feature(properties)
    opening = WKT_OPENING.match(text)
    if (
        not opening
        or text.upper().count("COLLECTION") > _MOST_COLLECTIONS
        or re.search("(?i)CURVE|CIRCULAR|SURFACE", text)
    ):
        return Feature(properties, is_broken=True)
    with np.errstate(all="ignore"):
        return Feature.of_shape(shapely.from_wkt(text[opening.end() :], on_invalid="fix"), properties)
