"""Contours and the ground beyond a limit, as GeoJSON, GeoPackage, KML and DXF."""

import math
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import shapely

from isopleth.errors import IsoplethError
from isopleth.estimation.doubt import SURE
from isopleth.formats.projection import AUTO, Projection
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.space import Area, Floats, Frame, Grid
from isopleth.space.contours import Contours, levels_between, lines_of

Format: TypeAlias = Literal["geojson", "gpkg", "kml", "dxf"]

MEDIA_TYPES: dict[Format, str] = {
    "geojson": "application/geo+json",
    "gpkg": "application/geopackage+sqlite3",
    "kml": "application/vnd.google-earth.kml+xml",
    "dxf": "image/vnd.dxf",
}
_DRIVERS = {"geojson": "GeoJSON", "gpkg": "GPKG", "kml": "KML", "dxf": "DXF"}


class Feature(NamedTuple):
    """In metres. `name` is what KML shows, and a layer in DXF."""

    geometry: shapely.Geometry
    name: str
    level: float
    more: Mapping[str, float | int | str]


def contours(grid: Grid, layers: Mapping[str, Floats], area: Area, step: float | None) -> list[Feature]:
    """Of the mean. A line is cut where the samples' support ends."""
    mean = layers["mean"]
    lines, unsupported = Contours(grid, mean, area), shapely.MultiPolygon()
    if "supported" in layers:
        unsupported = Contours(grid, layers["supported"], area).between(-math.inf, 0.5)
    features = []
    for level in levels_between(float(np.nanmin(mean)), float(np.nanmax(mean)), step):
        whole = lines.at(level)
        for is_supported, part in ((1, whole.difference(unsupported)), (0, whole.intersection(unsupported))):
            features += [
                Feature(line, f"{level:g}", level, {"supported": is_supported})
                for line in lines_of(part).geoms
            ]
    return features


def beyond_limit(
    grid: Grid, layers: Mapping[str, Floats], area: Area, limit: float, side: str
) -> list[Feature]:
    """The ground on that side by the estimate, and the ground that surely is, and that may be."""
    chance = layers["probability"] if side == "above" else 1 - layers["probability"]
    chances, ends = Contours(grid, chance, area), (limit, math.inf) if side == "above" else (-math.inf, limit)
    grounds = {
        "estimated": Contours(grid, layers["mean"], area).between(*ends),
        "surely": chances.between(SURE, math.inf),
        "possibly": chances.between(1 - SURE, math.inf),
    }
    return [
        Feature(
            ground, f"{kind} {side} {limit:g}", limit, {"kind": kind, "side": side, "area_m2": ground.area}
        )
        for kind, ground in grounds.items()
        if not ground.is_empty
    ]


def projection_for(kind: Format, frame: Frame, wanted: str = AUTO, own: str | None = None) -> Projection:
    if kind != "kml":
        return Projection.choose(frame, wanted, own, needs_plane=kind == "dxf")
    if frame.source is None:
        raise IsoplethError(
            "KML needs longitude and latitude, and these are plain metres. Choose another format."
        )
    return Projection.choose(frame, LONGITUDE_LATITUDE)


def write(features: Sequence[Feature], kind: Format, projection: Projection, layer: str) -> bytes:
    from pyogrio import raw

    shapes = np.array(
        projection.shapes([feature.geometry for feature in features]) if features else [], dtype=object
    )
    names, levels = (
        np.array([f.name for f in features], dtype=object),
        np.array([f.level for f in features], dtype=float),
    )
    columns = {"Name": names, "level": levels} if kind == "kml" else {"level": levels}
    columns |= {
        name: np.array([f.more[name] for f in features]) for name in (features[0].more if features else ())
    }
    if kind == "dxf":
        # A drawing has no attributes. Its contours lie at their level, and an area is its outline.
        outlines = [shape.boundary if shape.area else shape for shape in shapes]
        shapes, columns = shapely.force_3d(np.array(outlines, dtype=object), levels), {"Layer": names}
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        raw.write(
            str(path := Path(folder) / f"{layer}.{kind}"),
            shapely.to_wkb(shapes),
            [column.astype(object) if column.dtype.kind == "U" else column for column in columns.values()],
            list(columns),
            driver=_DRIVERS[kind],
            layer=None if kind == "dxf" else layer,
            geometry_type="Unknown" if kind == "dxf" or not len(shapes) else shapes[0].geom_type,
            crs=projection.crs and projection.crs.to_wkt(),
        )
        return path.read_bytes()
