"""What `isopleth map` reads: the samples, and where to estimate."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from isopleth.cli.common import read_file, say
from isopleth.errors import IsoplethError
from isopleth.estimation import Readings
from isopleth.formats import names, plausibility, systems
from isopleth.formats.outlines import read_outlines
from isopleth.formats.plausibility import Place
from isopleth.formats.samples import ReadOptions, SampleFile, read_samples
from isopleth.space import Area, Floats, Frame, Grid, Indices, parse_outline
from isopleth.space.grid import round_cell_size

_MOST_CELLS, _WIDEST_SPAN = 25_000_000, 100_000_000  # to estimate at, and in a raster around them
# Past both of these, a grid around the samples is a slip of a unit or a position: 200 MB of CSV about next to nothing.
_MANY_CELLS, _MOST_CELLS_PER_SAMPLE = 2_000_000, 100_000
# Points may be asked for well outside a survey, to see the map fall back to the mean. Further off is a mistake.
_POINTS_REACH, _POINTS_METRES = 10, 1_000


@dataclass(frozen=True)
class Targets:
    metres: Floats
    positions: Floats
    grid: Grid | None = None
    cells: Indices | None = None


def samples_from(path: Path, options: ReadOptions, value: str) -> tuple[SampleFile, Floats, Frame]:
    """The file, its column called `value`, and a frame around its positions. Stray fixes are left out, unless kept."""
    file = read_samples(read_file(path), options)
    file = file if options.keep_far else file.without_strays()
    values, crs = file.variable(value), file.own_crs()
    say(*file.warnings_about(value), *file.doubts)
    return file, values, Frame.around(crs, file.require_positions())


def points_from(data: bytes, options: ReadOptions, frame: Frame, readings: Readings | None = None) -> Targets:
    """The points to estimate at, in their own coordinate system or else the samples'.

    Their columns may be named as the samples' are, or in any usual way. They must lie near the `readings`, or
    without those, in the same part of the world as the frame's origin.
    """
    file = _read_points(data, options, frame)
    say(*(f"Points: {warning}" for warning in file.warnings if "left out" in warning or "bad fix" in warning))
    points = Place("the --at points", file.require_positions(), None if file.crs == "local" else file.crs)
    origin = frame.to_metres(frame.origin) + np.array([[-5000, -5000], [5000, 5000]])
    samples = Place.of_metres("the samples", origin if readings is None else readings.positions, frame)
    fault, gap = plausibility.diagnose(points, samples, _POINTS_REACH)
    if fault == "swapped" and not file.is_order_known and gap > _POINTS_METRES:
        say("Points: they lie by the samples only with x and y swapped, and were read that way.")
        points = points.swapped
    elif gap > _POINTS_METRES:
        plausibility.require_together(points, samples, _POINTS_REACH, can_correct=False)
    if readings is not None and (apart := plausibility.diagnose(points, samples))[0]:
        say(
            f"Points: they lie {plausibility.length(apart[1])} from the samples, which say little about them."
        )
    metres = frame.adopt(points.points, points.crs)
    if not (np.isfinite(metres).all() and (points.crs or frame.is_valid(points.points).all())):
        raise IsoplethError("Some of the --at points do not exist in the samples' coordinate system.")
    return Targets(metres, points.points)


def _read_points(data: bytes, options: ReadOptions, frame: Frame) -> SampleFile:
    def read(crs: str | None) -> SampleFile:
        plain = ReadOptions(time="none", decimal=options.decimal, crs=crs)
        with suppress(IsoplethError):
            return read_samples(data, plain.model_copy(update={"x": options.x, "y": options.y}))
        return read_samples(data, plain)

    if frame.is_geographic:
        return read(None)
    in_samples_system = read("local")
    named = {names.axis(name) for name in in_samples_system.position_columns or ()}
    could_be_degrees = (np.abs(in_samples_system.require_positions()) <= 360).all()
    if options.crs == "local" or (named == {"longitude", "latitude"} and not could_be_degrees):
        return in_samples_system
    own = read(None)
    is_same_pair = own.position_columns == in_samples_system.position_columns
    return own if is_same_pair and systems.is_on_earth(own.crs) else in_samples_system


def grid_in(water: Area | None, readings: Readings, frame: Frame, cell_size: float) -> Targets:
    """The cells of an area, or else of the samples' bounding box."""
    if water is None:
        grid = _grid_around(readings, cell_size)
        cells: Indices = np.arange(grid.size)
    else:
        grid = Grid.over(water, cell_size, max_cells=_MOST_CELLS, max_span=_WIDEST_SPAN)
        if not len(cells := grid.cells_in(water)):
            raise IsoplethError(
                f"No cell of {cell_size:g} m has its centre in the outline. Use a smaller cell size."
            )
    return Targets(grid.centres(cells), frame.from_metres(grid.centres(cells)), grid, cells)


def area_from(path: Path, feature: str | None, crs: str | None, readings: Readings, frame: Frame) -> Area:
    """An outline on the samples' plane. One that lies elsewhere than they do is refused."""
    file = read_outlines(read_file(path), ReadOptions(crs=crs))
    outline, samples = file.pick(feature), Place.of_metres("the samples", readings.positions, frame)
    place = Place("the outline", outline.vertices, file.crs)
    if not file.is_order_known and plausibility.diagnose(place, samples)[0] == "swapped":
        say("Outline: it lies by the samples only with x and y swapped, and was read that way.")
        outline, place = outline.swapped, place.swapped
    else:
        # Beside local samples, an outline is in their metres, whatever doubts its numbers raise by themselves.
        say(*(f"Outline: {text}" for text in file.warnings + (file.doubts if frame.plane else [])))
    plausibility.require_together(samples, place)
    in_metres = shapely.transform(
        outline.shape, lambda points: frame.adopt(points, file.crs if frame.plane else None)
    )
    water = parse_outline(shapely.geometry.mapping(in_metres), "local")[1]
    if not water.contains(readings.positions).any():
        say("None of the samples lies inside the outline.")
    return water


def _grid_around(readings: Readings, cell_size: float) -> Grid:
    (west, south), (east, north) = readings.positions.min(axis=0), readings.positions.max(axis=0)
    grid = Grid.covering((west, south, east, north), cell_size, max_cells=_MOST_CELLS)
    if grid.size > max(_MANY_CELLS, _MOST_CELLS_PER_SAMPLE * len(readings)):
        across, up = plausibility.length(east - west), plausibility.length(north - south)
        raise IsoplethError(
            f"The {len(readings):,} samples span {across} by {up}, so cells of {cell_size:g} m would be {grid.size:,}. "
            f"If that span is wrong, check the positions with `isopleth inspect`. If it is right, give the water's "
            f"outline with --area, or use cells of about {round_cell_size(grid.size * cell_size**2, 100_000):g} m."
        )
    return grid
