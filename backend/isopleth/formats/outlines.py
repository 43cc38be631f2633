"""Reads areas. Each layer, feature and fence of a file ends in an outline, or in a warning."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import shapely

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats import names, plausibility, shorelines, systems, vectors
from isopleth.formats.account import counted, damaged, left_out, listing
from isopleth.formats.options import Axes, ReadOptions
from isopleth.formats.plausibility import Place
from isopleth.formats.recognition import RASTERS, Kind, Source, recognise
from isopleth.formats.samples import samples_in
from isopleth.formats.sources import open_table
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.formats.vectors import wkt
from isopleth.formats.vectors.features import Feature, Layer, Line, closed, untangled
from isopleth.space import Floats, Frame, parse_outline

_WIDEST_IN_DEGREES = 20
_TABLES = (Kind.TABLE, Kind.WORKBOOK, Kind.JSON, Kind.HTML)


@dataclass(frozen=True)
class Outline:
    name: str
    geometry: dict[str, Any]  # a GeoJSON Polygon or MultiPolygon, not yet checked for crossings

    @property
    def shape(self) -> shapely.Geometry:
        """The geometry for Shapely."""
        return shapely.geometry.shape(self.geometry)

    @property
    def vertices(self) -> Floats:
        """Of all its rings."""
        return shapely.get_coordinates(self.shape)

    @property
    def swapped(self) -> Self:
        """With x and y exchanged."""
        return replace(self, geometry=shapely.geometry.mapping(shapely.transform(self.shape, np.fliplr)))


@dataclass
class OutlineFile:
    outlines: list[Outline]
    crs: str | None  # None where the file does not say and the numbers cannot be degrees
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # about where on Earth it lies
    is_order_known: bool = True  # a bare list of corners does not say which number is x

    @property
    def vertices(self) -> Floats:
        """Of all the outlines."""
        return np.vstack([outline.vertices for outline in self.outlines])

    def pick(self, wanted: str | None) -> Outline:
        """The outline with a name or number (from 0), or the only one."""
        for number, outline in enumerate(self.outlines):
            if (wanted or "").casefold() in (str(number), outline.name.casefold()) or len(self.outlines) == 1:
                return outline
        listed = ", ".join(f"{number} ({outline.name})" for number, outline in enumerate(self.outlines))
        raise IsoplethError(f"The file has several outlines. Choose one with --feature: {listed}.")


def holds_outlines(sources: list[Source]) -> bool:
    """Whether a file that could hold either samples or areas is better taken for areas."""
    drawn = [source for source in sources if source.kind is not Kind.GPX and vectors.holds_layers(source)]
    if not drawn:
        return any(source.kind is Kind.TABLE and wkt.has_shapes(source.text) for source in sources)
    features = [f for source in drawn for layer in vectors.read_layers(source, []) for f in layer.features]
    points = sum(bool(feature.points) for feature in features)
    # A logger's KML has a placemark for each reading, and a line through them all.
    lines = [line for feature in features for line in feature.lines]
    has_shore = any(line[0] == line[-1] for line in lines) or (bool(lines) and points < 3)
    return not points or has_shore or any(feature.polygons for feature in features)


def read_outlines(data: bytes, options: ReadOptions | None = None) -> OutlineFile:
    """The areas in a file of shapes, a ground station's file, or a table of corners."""
    options, warnings = options or ReadOptions(), list[str]()
    return outlines_in(recognise(data, warnings, options.encoding), options, warnings)


def outlines_in(sources: list[Source], options: ReadOptions, warnings: list[str]) -> OutlineFile:
    """`read_outlines`, for a file that has been recognised already."""
    if drawn := [source for source in sources if vectors.holds_layers(source)]:
        if others := [source.name for source in sources if source not in drawn]:
            warnings.append(f"These hold no shapes, and were not read: {listing(others)}.")
        file = _from_layers(
            [layer for source in drawn for layer in vectors.read_layers(source, warnings)], warnings
        )
    else:
        file = _from_table(sources, options, warnings)
    if drawn and options.axes == "swapped":
        file.outlines = [outline.swapped for outline in file.outlines]
    _locate(file, options)
    return file


def _locate(file: OutlineFile, options: ReadOptions) -> None:
    """Settle the coordinate system and the order of the axes, and note what is doubtful about them."""
    vertices = file.vertices
    could_be_degrees = (abs(vertices) <= [360, 90]).all() or plausibility.look_like_degrees(vertices)
    file.crs = options.crs or file.crs or (LONGITUDE_LATITUDE if could_be_degrees else None)
    if file.crs is None:
        file.doubts.append(
            "The file names no coordinate system, and its numbers are not longitude and latitude."
        )
        return
    if systems.is_geographic(file.crs) and np.ptp(vertices, axis=0).max() > _WIDEST_IN_DEGREES:
        return  # most likely plain metres, which `parse_outline` says
    if options.axes is None and plausibility.exists_only_swapped(vertices, file.crs):
        file.outlines, file.is_order_known = [outline.swapped for outline in file.outlines], True
        file.warnings.append(
            f"The positions exist in {systems.title(file.crs)} only with x and y swapped, and were read so."
        )
    file.doubts += plausibility.check_system(
        file.vertices, file.crs, may_swap=options.axes is None, is_order_known=file.is_order_known
    )


def describe_outlines(
    data: bytes, crs: str | None, to: str | None, axes: Axes | None = None, near: Place | None = None
) -> dict[str, Any]:
    """`describe`, for a file. `near` is the area that the outlines are to replace."""
    file = read_outlines(data, ReadOptions(crs=crs, axes=axes))
    if near is not None and file.crs is not None:
        fault, gap = plausibility.diagnose(Place("the outline", file.vertices, file.crs), near)
        if fault == "swapped" and axes is None:
            choices = {"swapped": "Swap x and y", "as-named": "Keep them as they are"}
            raise AmbiguityError(
                "The outline is far from the present area, but not if x and y are swapped.", "axes", choices
            )
        if fault and np.isfinite(gap):
            file.warnings.append(f"The outline is far from the present area ({plausibility.length(gap)}).")
        if fault is None:
            file.is_order_known, file.doubts = True, []
    return describe(file, to)


def describe(file: OutlineFile, to: str | None = None) -> dict[str, Any]:
    """Each outline with its size or its problem, in the system `to`: by default longitude and latitude, or local."""
    if (source := file.crs) is None:
        raise AmbiguityError(
            "The file does not name its coordinate system.", "crs", {"local": "Plain metres"}
        )
    if not file.is_order_known and (doubt := plausibility.polar_doubt(file.vertices, source)):
        raise doubt
    target = to or (LONGITUDE_LATITUDE if systems.is_on_earth(source) else "local")
    if systems.is_geographic(source) and target == "local":
        raise IsoplethError("The file is in longitude and latitude, and the mission in local metres.")
    return {
        "crs": target,
        "file_crs": source if systems.is_on_earth(source) and not systems.is_geographic(source) else None,
        "outlines": [_described(outline, source, target) for outline in file.outlines],
        "warnings": file.warnings + file.doubts,
    }


def _described(outline: Outline, source: str, target: str) -> dict[str, Any]:
    shape, size, problem = outline.shape, None, None
    frame = Frame.around(source, outline.vertices)
    try:
        size = parse_outline(outline.geometry, source, frame)[1].size
    except IsoplethError as error:
        problem = str(error)
    shape = shape if frame.is_own(target) else _moved(outline, frame, target).shape
    holes = int(shapely.get_num_interior_rings(shapely.get_parts(shape)).sum())
    geometry = shapely.geometry.mapping(shape)
    return {"name": outline.name, "geometry": geometry, "area_m2": size, "holes": holes, "problem": problem}


def _from_layers(layers: list[Layer], warnings: list[str]) -> OutlineFile:
    file, notes = OutlineFile([], None, warnings), list[str]()
    for layer in layers:
        with damaged("The file's geometry"):
            found = _outlines_of(layer, said := list[str]())
        notes += [f"In {layer.name!r}: {note}" for note in said] if len(layers) > 1 else said
        if not found and len(layers) > 1 and not said:
            notes.append(f"The layer {layer.name!r} is empty.")
        if found and file.outlines and layer.crs != file.crs:
            if layer.crs is None or file.crs is None:
                notes.append(
                    f"Not all layers name a coordinate system. {layer.name!r} was taken to share the others'."
                )
            else:
                found = [_moved(o, Frame.around(layer.crs, o.vertices), file.crs) for o in found]
        file.crs = file.crs or (layer.crs if found else None)
        file.outlines += found
    if not file.outlines:
        raise IsoplethError(
            " ".join(["The file holds no polygon, and no line that could be closed into one.", *notes[:3]])
        )
    warnings += notes + _overlaps(file.outlines)
    return file


def _outlines_of(layer: Layer, warnings: list[str]) -> list[Outline]:
    features = [
        replace(feature, polygons=[], is_broken=True)
        if any(len(ring) < 4 for rings in feature.polygons for ring in rings)
        else feature
        for feature in layer.features
    ]
    numbered = list(enumerate(features, 1))
    for reason, numbers in {
        "had a geometry that could not be read": [n for n, feature in numbered if feature.is_broken],
        "held only points": [n for n, f in numbered if f.points and not (f.lines or f.polygons)],
        "had no geometry": [n for n, f in numbered if not (f.is_broken or f.points or f.lines or f.polygons)],
    }.items():
        warnings += left_out(numbers, reason, "feature")
    if mixed := sum(bool(feature.polygons and feature.lines) for feature in features):
        warnings.append(
            f"In {counted(mixed, 'feature')} with both polygons and lines, only the polygons were used."
        )
    found = [(feature.name, feature.polygons) for feature in features if feature.polygons]
    found += shorelines.enclose([feature for feature in features if not feature.polygons], warnings)
    return [_outline(name, polygons) for name, polygons in found]


def _outline(name: str, polygons: list[list[Line]]) -> Outline:
    kind, coordinates = ("Polygon", polygons[0]) if len(polygons) == 1 else ("MultiPolygon", polygons)
    return Outline(name or "Unnamed", {"type": kind, "coordinates": coordinates})


def _moved(outline: Outline, frame: Frame, target: str) -> Outline:
    """From the system of a frame around it into another."""
    points = frame.export(frame.to_metres(outline.vertices), target)
    if not np.isfinite(points).all():
        raise IsoplethError(
            f"{outline.name!r} does not exist in {systems.title(target)}. Check its coordinate system."
        )
    return Outline(outline.name, shapely.geometry.mapping(shapely.set_coordinates(outline.shape, points)))


def _overlaps(outlines: list[Outline]) -> list[str]:
    """An island that is drawn as a polygon of its own would otherwise be surveyed as water, without a word."""
    if len(outlines) < 2:
        return []
    shapes = [untangled(outline.shape) for outline in outlines]
    pairs = shapely.STRtree(shapes).query(shapes, "contains_properly").T.tolist()
    if not (inner := list(dict.fromkeys(outlines[b].name for a, b in pairs if a != b))):
        return []
    return [
        f"Some outlines lie inside another, and were not cut out of it: {listing(inner)}. "
        "Add any island as an island or a no-go zone."
    ]


def _from_table(sources: list[Source], options: ReadOptions, warnings: list[str]) -> OutlineFile:
    if not (tables := [source for source in sources if source.kind in _TABLES]):
        use = "a true field or a basemap" if sources[0].kind in RASTERS else "samples"
        raise IsoplethError(f"This {sources[0].kind} holds no outline. Use it as {use}.")
    if any(wkt.has_shapes(source.text) for source in tables) and (
        layer := wkt.shapes_in(open_table(tables, options, warnings))
    ):
        return _from_layers([layer], warnings)
    table = samples_in(tables, options.model_copy(update={"time": "none"}), warnings)
    corners: Line = table.require_positions().tolist()
    if len(corners) > 4 and corners[0] != corners[-1] == corners[1]:
        warnings.append(
            "The first row is not on the ring, which closes on the second. It was taken for a return point."
        )
        corners = corners[1:]
    file = _from_layers([Layer([Feature({"name": "Outline"}, lines=_rings(corners))], table.crs)], [])
    if measured := [
        name for name in table.variables if not names.is_numbering(name) and np.ptp(table.variables[name])
    ]:
        if not file.outlines[0].shape.is_valid:
            raise IsoplethError(
                "This is a table of samples. An outline's table lists the corners, in their order along the shore."
            )
        warnings.append(
            f"The rows were taken as corners, and these columns were not used: {listing(measured)}."
        )
    return OutlineFile(file.outlines, table.crs, warnings, is_order_known=table.is_order_known)


def _rings(corners: Line) -> list[Line]:
    """A table that comes back to its first corner and goes on has another ring."""
    rings: list[Line] = [[]]
    for corner in corners:
        if len(rings[-1]) > 3 and rings[-1][0] == rings[-1][-1]:
            rings.append([])
        rings[-1].append(corner)
    return [closed(ring) for ring in rings]
