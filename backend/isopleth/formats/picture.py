"""A map as a picture to print, with its title, legend, scale bar, north arrow and real coordinates."""

import io
import math
import textwrap
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from matplotlib import colors, patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from scipy.spatial.distance import cdist

from isopleth.estimation.doubt import SURE
from isopleth.formats.pages import COLOURS
from isopleth.formats.projection import Projection
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.space import Area, Floats, Grid, Point
from isopleth.space.contours import Contours, round_step
from isopleth.space.surface import Surface

RAMPS = {
    "viridis": "viridis",
    "cividis": "cividis",
    "magma": "magma",
    "blues": "YlGnBu",
    "red-blue": "RdBu_r",
}
_INK, _LIMIT = "#16232b", "#e4007c"
_INCHES, _DOTS_PER_INCH = 8.0, 170
_MOST_CELLS_ACROSS = 700
_HALO: list[patheffects.AbstractPathEffect] = [patheffects.withStroke(linewidth=2, foreground="white")]
_drawing = threading.Lock()  # Matplotlib shares its fonts among threads, without a lock of its own.


@dataclass(frozen=True)
class Picture:
    """Rasters are on `grid`, and all positions are in its metres."""

    title: str
    legend: str
    grid: Grid
    area: Area
    values: Floats
    ramp: str = "viridis"
    low: float | None = None
    high: float | None = None
    log: bool = False
    levels: Sequence[float] = ()
    limit: tuple[float, Floats] | None = None  # and the chance of exceeding it
    hatched: tuple[str, Floats] | None = None  # its meaning, and 1 where it applies
    tracks: Sequence[tuple[str, Floats]] = ()
    samples: Floats = field(default_factory=lambda: np.empty((0, 2)))
    hotspots: Sequence[Point] = ()
    footnote: str = ""


def draw(picture: Picture, projection: Projection) -> bytes:
    """A PNG. Users' words are never read as formulas."""
    with _drawing:
        shore = shapely.orient_polygons(projection.shapes([picture.area.geometry])[0])
        west, south, east, north = shore.bounds
        squeeze = math.cos(math.radians((south + north) / 2)) if projection.is_geographic else 1
        height = float(np.clip(0.78 * _INCHES * (north - south) / ((east - west) * squeeze), 3, 8.2))
        figure = Figure((_INCHES, height + 1.5), _DOTS_PER_INCH, layout="compressed")
        axes = figure.add_subplot(aspect=1 / squeeze)
        keys = _field(axes, picture, projection, shore) + _marks(axes, picture, projection)
        margin = 0.06 * max(east - west, (north - south) / squeeze)
        axes.set(
            xlim=(west - margin, east + margin),
            ylim=(south - 1.6 * margin * squeeze, north + margin * squeeze),
        )
        _furniture(axes, picture, projection)
        if keys:
            legend = figure.legend(
                handles=keys, loc="outside lower center", ncols=min(4, len(keys)), fontsize=8, frameon=False
            )
            for text in legend.get_texts():
                text.set_parse_math(False)
        figure.savefig(buffer := io.BytesIO(), format="png", bbox_inches="tight")
        return buffer.getvalue()


def _field(axes: Axes, picture: Picture, projection: Projection, shore: shapely.Geometry) -> list[Any]:
    """The colours and contours, clipped to the shore. Returns their keys for the legend."""
    grid, rings = picture.grid, shapely.get_rings(shapely.get_parts(shore))
    outline = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
    edge = axes.add_patch(PathPatch(outline, facecolor="none", edgecolor=_INK, linewidth=0.8, zorder=4))
    # A mesh that reaches beyond the shore on every side.
    size = grid.cell_size * math.ceil(max(grid.shape) / _MOST_CELLS_ACROSS)
    mesh = Grid(
        grid.west - size,
        grid.north + size,
        size,
        *(math.ceil(n * grid.cell_size / size) + 2 for n in grid.shape),
    )
    x, y = projection.points(mesh.centres()).T.reshape(2, *mesh.shape)

    def spread(layer: Floats) -> Floats:
        return Surface.filled(grid, layer).at(mesh.centres()).reshape(mesh.shape)

    values, keys = spread(picture.values), list[Any]()
    low = float(values.min()) if picture.low is None else picture.low
    high = float(values.max()) if picture.high is None else picture.high
    low, high = (low, high) if low < high else (min(low, high) - 0.5, max(low, high) + 0.5)
    scale = (colors.LogNorm if picture.log and low > 0 else colors.Normalize)(low, high, clip=True)
    drawn: list[Any] = [
        axes.pcolormesh(x, y, values, cmap=RAMPS[picture.ramp], norm=scale, shading="gouraud")
    ]
    axes.figure.colorbar(drawn[0], ax=axes, shrink=0.7, aspect=25).set_label(picture.legend, parse_math=False)
    if picture.levels:
        lines = axes.contour(x, y, values, picture.levels, colors=_INK, linewidths=0.45, linestyles="solid")
        _label(axes, picture, projection)
        drawn.append(lines)
    if picture.hatched and (hatched := spread(picture.hatched[1])).max() > 0.5:
        drawn.append(axes.contourf(x, y, hatched, [0.5, 2], colors=[(1, 1, 1, 0.45)], hatches=["////"]))
        keys.append(
            Patch(facecolor="white", edgecolor=_INK, hatch="////", linewidth=0, label=picture.hatched[0])
        )
    if picture.limit and values.min() < picture.limit[0] < values.max():
        band = colors.to_rgba(_LIMIT, 0.3)
        drawn.append(axes.contourf(x, y, spread(picture.limit[1]), [1 - SURE, SURE], colors=[band]))
        drawn.append(
            axes.contour(x, y, values, [picture.limit[0]], colors=_LIMIT, linewidths=2, linestyles="solid")
        )
        keys.append(Line2D([], [], color=_LIMIT, linewidth=2, label=f"The limit, {picture.limit[0]:g}"))
        keys.append(Patch(color=band, linewidth=0, label="Where it may lie (90%)"))
    for each in drawn:
        each.set_clip_path(edge)
    return keys


def _label(axes: Axes, picture: Picture, projection: Projection) -> None:
    """Each long contour once, where it is clearest of the other labels."""
    contours, taken = Contours(picture.grid, picture.values, picture.area), list[Floats]()
    size = math.dist(picture.area.bounds[:2], picture.area.bounds[2:])
    for level in picture.levels[:: 1 + len(picture.levels) // 16]:
        for line in (line for line in contours.at(level).geoms if line.length > size / 6):
            places = shapely.get_coordinates(line.interpolate(np.linspace(0.1, 0.9, 25), normalized=True))
            room = cdist(places, taken).min(axis=1) if taken else np.full(len(places), size)
            if room.max() > size / 30:
                taken.append(places[np.argmax(room)])
                x, y = projection.points(taken[-1])[0]
                axes.text(
                    x, y, f"{level:g}", ha="center", va="center", fontsize=6.5, path_effects=_HALO, zorder=5
                )


def _marks(axes: Axes, picture: Picture, projection: Projection) -> list[Any]:
    keys: list[Any] = []
    for number, (name, track) in enumerate(picture.tracks):
        colour = COLOURS[(number + 1) % len(COLOURS)]
        keys += axes.plot(*projection.points(track).T, color=colour, linewidth=0.7, label=f" {name}")[
            : number < len(COLOURS)
        ]
    if len(picture.samples):
        size = 1.2 if len(picture.samples) > 1000 else 3
        style: dict[str, Any] = {"markerfacecolor": "white", "markeredgecolor": _INK, "markeredgewidth": 0.2}
        keys += axes.plot(
            *projection.points(picture.samples).T, "o", markersize=size, label="Samples", **style
        )
    for number, (x, y) in enumerate(projection.points(picture.hotspots), 1):
        circle = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "edgecolor": _LIMIT}
        axes.text(
            x, y, str(number), ha="center", va="center", fontsize=8, weight="bold", bbox=circle, zorder=6
        )
    return keys


def _furniture(axes: Axes, picture: Picture, projection: Projection) -> None:
    axes.set_title(textwrap.fill(picture.title, 70), loc="left", weight="bold", fontsize=11, parse_math=False)
    unit = projection.crs.axis_info[0].unit_name if projection.crs else "metre"
    first, second = ("Longitude", "Latitude") if projection.is_geographic else ("Easting", "Northing")
    axes.set_xlabel(
        f"{first} ({unit}), {projection.title}\n{picture.footnote}".strip(), fontsize=8, parse_math=False
    )
    axes.set_ylabel(f"{second} ({unit})", fontsize=8)
    axes.tick_params(labelsize=7.5)
    axes.tick_params("y", labelrotation=90)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")

    # The scale and the north are those at the middle of the area.
    middle, (west, _, east, _) = np.array(picture.area.geometry.centroid.coords[0]), picture.area.bounds
    metres, frame = round_step(0, east - west, 4), projection.frame
    length = float(np.ptp(projection.points([middle, middle + np.array([metres, 0])])[:, 0]))
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    x, y = left + 0.03 * (right - left), bottom + 0.03 * (top - bottom)
    axes.plot([x, x + length], [y, y], color=_INK, linewidth=3, solid_capstyle="butt")
    text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    axes.annotate(text, (x + length, y), (4, 0), textcoords="offset points", va="center", fontsize=8)
    up = np.array([0.0, 1.0])
    if frame.source is not None:
        there = frame.adopt(
            frame.export(middle, LONGITUDE_LATITUDE) + np.array([0, 1e-4]), LONGITUDE_LATITUDE
        )
        up = np.diff(projection.points([middle, there[0]]), axis=0)[0]
    arrow = {"arrowstyle": "-|>", "color": _INK, "linewidth": 1.5}
    tail = tuple(-26 * up / np.hypot(*up))
    axes.annotate(
        "N",
        (0.965, 0.98),
        tail,
        "axes fraction",
        "offset points",
        arrow,
        ha="center",
        va="top",
        weight="bold",
    )
