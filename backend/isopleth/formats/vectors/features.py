"""What every file of shapes is read into."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import shapely

from isopleth.formats.account import MALFORMED, printable

Line: TypeAlias = list[list[float]]
_FARTHEST = 1e12


@dataclass
class Feature:
    """A point is [x, y] or [x, y, z]. A polygon is its rings, the outer one first."""

    properties: dict[str, Any] = field(default_factory=dict)
    points: Line = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    polygons: list[list[Line]] = field(default_factory=list)
    is_broken: bool = False  # it has a geometry, which cannot be read

    @classmethod
    def of(cls, geometry: Mapping[str, Any] | None, properties: Mapping[str, Any] | None = None) -> Self:
        """From a GeoJSON geometry. One bad feature does not spoil its file."""
        feature = cls(dict(properties or {}))
        try:
            feature._add(geometry)
        except MALFORMED:
            return cls(feature.properties, is_broken=True)
        return feature

    @classmethod
    def of_shape(cls, shape: shapely.Geometry | None, properties: Mapping[str, Any] | None = None) -> Self:
        """From a geometry that Shapely has read. None stands for one that it could not."""
        if shape is None:
            return cls(dict(properties or {}), is_broken=True)
        return cls.of(None if shape.is_empty else shapely.geometry.mapping(shape), properties)

    @property
    def name(self) -> str:
        """A property called name, or else the first that is text."""
        labels = {
            key: text
            for key, value in self.properties.items()
            if isinstance(value, str) and (text := printable(value).strip())
        }
        named = (value for key, value in labels.items() if "name" in key.lower())
        return next(named, next(iter(labels.values()), ""))

    def _add(self, geometry: Mapping[str, Any] | None) -> None:
        if not geometry:
            return
        kind = geometry["type"]
        if kind == "GeometryCollection":
            for part in geometry["geometries"]:
                self._add(part)
            return
        parts = geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
        for part in filter(None, parts or []):
            match kind.removeprefix("Multi"):
                case "Point":
                    self.points.append([*_line([part])[0], *(float(z) for z in part[2:3] if z is not None)])
                case "LineString" | "LinearRing":
                    self.lines.append(_line(part))
                case "Polygon":
                    self.polygons += [[closed(_line(ring)) for ring in part if ring]] if part[0] else []
                case _:
                    raise ValueError(kind)


@dataclass
class Layer:
    """`crs` is None where the file does not say."""

    features: list[Feature]
    crs: str | None
    name: str = ""


def closed(line: Line) -> Line:
    """Ending where it begins."""
    return line if line[0] == line[-1] else [*line, line[0]]


def untangled(shape: shapely.Geometry) -> shapely.Geometry:
    """Good enough to tell what lies inside it. Mending a line through scattered samples would take hours."""
    return shape if shape.is_valid else shape.convex_hull


def nested(rings: Sequence[Line]) -> list[list[Line]]:
    """Polygons from rings in any order and direction: one inside a shore is an island, and one inside that a pond."""
    shapes = [untangled(shapely.Polygon(ring)) for ring in rings]
    around: dict[int, list[int]] = {at: [] for at in range(len(rings))}
    for outer, inner in shapely.STRtree(shapes).query(shapes, "contains").T.tolist():
        if shapes[outer].area > shapes[inner].area:
            around[inner].append(outer)
    polygons = {at: [rings[at]] for at in around if len(around[at]) % 2 == 0}
    for at in sorted(around.keys() - polygons.keys()):
        shore = min(around[at], key=lambda outer: shapes[outer].area)
        polygons.setdefault(shore if shore in polygons else at, []).append(rings[at])
    return list(polygons.values())


def _line(vertices: Iterable[Sequence[Any]]) -> Line:
    line = [[float(x), float(y)] for x, y, *_ in vertices]
    if not all(math.hypot(x, y) < _FARTHEST for x, y in line):
        raise ValueError("a coordinate is not a number")
    return line
