"""From a GeoJSON outline in the user's coordinates to a checked area in metres."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from isopleth.errors import IsoplethError
from isopleth.space.area import Area
from isopleth.space.arrays import Floats
from isopleth.space.frame import Frame

MAX_VERTICES = 50_000
_MAX_EXTENT = 1_000_000.0
_LONGEST_EDGE_DEGREES = 0.005


def parse_outline(geometry: Mapping[str, Any], crs: str, frame: Frame | None = None) -> tuple[Frame, Area]:
    """Check a GeoJSON Polygon or MultiPolygon, and project it into `frame` or a new one centred on it."""
    polygons = _rings(geometry)
    vertices = np.vstack([ring for rings in polygons for ring in rings])
    if len(vertices) > MAX_VERTICES:
        raise IsoplethError(
            f"The outline has {len(vertices):,} vertices and the limit is {MAX_VERTICES:,}. Simplify it."
        )
    frame = frame or Frame.around(crs, vertices)
    extent = frame.to_metres(vertices)
    if not (frame.is_valid(vertices).all() and np.isfinite(extent).all()) or (
        np.ptp(extent, axis=0).max() > _MAX_EXTENT
    ):
        raise IsoplethError(
            f"Read as {crs}, the outline is more than {_MAX_EXTENT / 1000:,.0f} km across. "
            "Check the coordinate system ('local' for plain metres)."
        )

    parts = []
    for rings in polygons:
        shell, *holes = (_project(ring, frame) for ring in rings)
        part = shapely.Polygon(shell, holes)
        if not part.is_valid:
            raise IsoplethError(_invalid_because(part, frame))
        parts.append(part)
    return frame, Area(shapely.union_all(parts))


def _rings(geometry: Mapping[str, Any]) -> list[list[Floats]]:
    kind = geometry.get("type")
    if kind not in ("Polygon", "MultiPolygon"):
        raise IsoplethError(f"The area must be a GeoJSON Polygon or MultiPolygon, not {kind!r}.")
    try:
        coordinates = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
        polygons = [[np.array([v[:2] for v in ring], dtype=float) for ring in part] for part in coordinates]
    except (KeyError, TypeError, ValueError):
        raise IsoplethError(f"The {kind}'s coordinates must be rings of [x, y] numbers.") from None
    if not polygons or not all(polygons):
        raise IsoplethError("The area has no outline.")
    for ring in (ring for rings in polygons for ring in rings):
        if ring.ndim != 2 or ring.shape[1] != 2 or not np.isfinite(ring).all():
            raise IsoplethError(f"The {kind}'s coordinates must be rings of [x, y] numbers.")
        if len(np.unique(ring, axis=0)) < 3:
            raise IsoplethError("Each ring of the area needs at least three different corners.")
    return polygons


def _project(ring: Floats, frame: Frame) -> Floats:
    if frame.is_geographic:
        # An edge that is straight in degrees is a curve on the plane.
        longitude = frame.origin[0] + (ring[:, 0] - frame.origin[0] + 180) % 360 - 180
        line = shapely.LinearRing(np.column_stack([longitude, ring[:, 1]]))
        ring = shapely.get_coordinates(shapely.segmentize(line, _LONGEST_EDGE_DEGREES))
    return frame.to_metres(ring)


def _invalid_because(polygon: shapely.Polygon, frame: Frame) -> str:
    reason = shapely.is_valid_reason(polygon)
    if match := re.fullmatch(r"(.*)\[(\S+) (\S+)\]", reason):
        x, y = frame.point_from_metres([float(match[2]), float(match[3])])
        reason = f"{match[1].lower()} near [{x:.8g}, {y:.8g}]"
    return f"The outline is not a valid polygon: {reason}. Rings must not cross, and holes must lie inside."
