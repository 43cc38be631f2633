"""The true field of a simulation: generated, or made from a user's data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Literal, Self, TypeAlias, get_args

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import ndimage

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, GaussianProcess, Kriging, Readings, layout
from isopleth.space import Area, Floats, Grid, Site, as_points
from isopleth.space.site import MAX_CELLS
from isopleth.space.surface import Surface

_SHORE_CELLS = 3  # beyond the water, for interpolation and for a robot that strays
_MOST_IN_A_LAYER, _MOST_IN_A_CUBE = 10_000, 4_000_000

FlatKind: TypeAlias = Literal["bloom", "smooth", "patchy", "plume"]
FieldKind: TypeAlias = Literal[FlatKind, "layered", "warming", "drifting"]


class TrueField(Surface):
    """A raster in the site's metres."""

    def sample(self, points: ArrayLike, depth: float, seconds: float) -> Floats:
        """So long after the start. Only a `TrueVolume` has any use for those two."""
        return self.at(points)

    @classmethod
    def tabulate(cls, site: Site, function: Callable[[Floats], Floats]) -> Self:
        """Sample a function finely over a site. Where it gives NaN, the nearest value is used."""
        # An odd factor keeps a fine cell at the centre of every cell of the map.
        factor = next((odd for odd in (5, 3) if site.grid.size * odd**2 <= 150_000), 1)
        coarse = site.grid
        grid = Grid(
            coarse.west,
            coarse.north,
            coarse.cell_size / factor,
            coarse.rows * factor,
            coarse.columns * factor,
        )
        if grid.size > MAX_CELLS:
            # Only a long, thin water has such a grid, and nearly all of it is dry land that no robot reads.
            near = grid.cells_in(Area(site.area.geometry.buffer(_SHORE_CELLS * grid.cell_size, quad_segs=2)))
            values = grid.paint(near, function(grid.centres(near)))
        else:
            values = function(grid.centres()).reshape(grid.shape)
        missing = ~np.isfinite(values)
        if missing.ravel()[grid.cells_at(coarse.centres(site.cells))].all():
            raise IsoplethError(
                "The field's data lies outside the area. Check the coordinate system of both."
            )
        return cls.filled(grid, values)


@dataclass(frozen=True, eq=False)
class TrueVolume(TrueField):
    """`cube` is by time, depth, row and column, and `values` its first layer. After its last time it stays as it is."""

    cube: Floats
    times: Floats  # seconds from the start
    depths: Floats

    @classmethod
    def stack(
        cls,
        site: Site,
        layer: Callable[[Floats, int, int], Floats],
        times: Floats,
        depths: Floats,
        most: int = _MOST_IN_A_LAYER,
    ) -> Self:
        """`layer` gives the values at points, for the number of a time and of a depth. Gaps are filled from nearby."""
        cells = min(most, _MOST_IN_A_CUBE / len(times) / len(depths))
        west, south, east, north = site.area.bounds
        grid = Grid.covering(
            site.area.bounds, math.sqrt((east - west) * (north - south) / cells), max_cells=10**7
        )
        cube = np.empty((len(times), len(depths), *grid.shape), dtype=np.float32)
        for moment, level in np.ndindex(cube.shape[:2]):
            values = layer(grid.centres(), moment, level).reshape(grid.shape)
            if not np.isfinite(values).any() and not level:
                raise IsoplethError(
                    "The field's data lies outside the area. Check the coordinate system of both."
                )
            cube[moment, level] = (
                Surface.filled(grid, values).values if np.isfinite(values).any() else cube[moment, level - 1]
            )
        return cls(grid, cube[0, 0].astype(float), cube, times, depths)

    def sample(self, points: ArrayLike, depth: float, seconds: float) -> Floats:
        (x, y), grid = as_points(points).T, self.grid
        outer = (
            np.interp(at, axis, np.arange(len(axis))) + 0 * x
            for at, axis in ((seconds, self.times), (depth, self.depths))
        )
        place = [*outer, (grid.north - y) / grid.cell_size - 0.5, (x - grid.west) / grid.cell_size - 0.5]
        return ndimage.map_coordinates(self.cube, place, output=float, order=1, mode="nearest")


def _generate_volume(site: Site, kind: FieldKind, rng: np.random.Generator) -> TrueVolume:
    """`layered`: a tilted thermocline in 20 m of water. `warming`: by 2 degrees. `drifting`: a plume that wanders.

    Times are those in which a boat of 1.5 m/s would cross the area so many times.
    """
    size, middle = math.sqrt(site.area.size), np.array(site.area.geometry.centroid.coords[0])
    texture, tilt = (random_waves(rng, size / each, middle, 100) for each in (5, 2.5))
    kept, once = cache(lambda function, points: function(np.frombuffer(points).reshape(-1, 2))), np.zeros(1)
    depths, times = (
        np.linspace(0, 20, 41),
        np.linspace(0, size / 1.5 * (12 if kind == "warming" else 100), 81),
    )
    phases = rng.uniform(0, math.tau, 2)

    def layered(points: Floats, _: int, level: int) -> Floats:
        above = 1 / (1 + np.exp((depths[level] - 8 - 1.2 * kept(tilt, points.tobytes())) / 1.1))
        return 7 + above * (13 + 0.7 * kept(texture, points.tobytes()))

    def warming(points: Floats, moment: int, _: int) -> Floats:
        return 18 + 0.6 * kept(texture, points.tobytes()) + 2 * times[moment] / times[-1]

    def drifting(points: Floats, moment: int, _: int) -> Floats:
        angles = phases + math.tau * times[moment] / times[-1] * np.array([1, 1.3])
        east, north = ((points - middle) / size - 0.25 * np.sin(angles)).T
        return (1 + 40 * np.exp(-0.5 * ((east / 0.12) ** 2 + (north / 0.08) ** 2))) * np.exp(
            0.1 * kept(texture, points.tobytes())
        )

    if kind == "layered":
        return TrueVolume.stack(site, layered, once, depths)
    return TrueVolume.stack(site, warming if kind == "warming" else drifting, times, once)


def generate_field(site: Site, kind: FieldKind, rng: np.random.Generator) -> TrueField:
    """`bloom`: patches on a calm background. `smooth`: Gaussian. `patchy`: log-Gaussian. `plume`: one source."""
    if kind not in get_args(FlatKind):
        return _generate_volume(site, kind, rng)
    size = math.sqrt(site.area.size)
    places = site.grid.centres(rng.choice(site.open_cells, 3))
    texture = random_waves(rng, size / 7, places[0])
    turns = rng.uniform(0, 2 * np.pi, 3)

    def turned(points: Floats, index: int) -> Floats:
        cosine, sine = np.cos(turns[index]), np.sin(turns[index])
        return ((points - places[index]) @ np.array([[cosine, -sine], [sine, cosine]]) / size).T

    def bloom(points: Floats) -> Floats:
        total = np.full(len(points), 4.0)
        for index, (peak, radius) in enumerate([(34, 0.15), (18, 0.1), (10, 0.08)]):
            along, across = turned(points, index) / radius
            total += peak * np.exp(-0.5 * ((along / 1.4) ** 2 + (across * 1.3) ** 2))
        return total * np.exp(0.18 * texture(points))

    def plume(points: Floats) -> Floats:
        # Blow across the site, not straight out of it.
        east, north = np.subtract(site.area.geometry.centroid.coords[0], places[0])
        turns[0] = math.atan2(north, east) + 0.5 * math.sin(turns[1])
        along, across = turned(points, 0)
        wobble = texture(points)
        downwind = np.maximum(along, 0)
        width = 0.035 + 0.12 * downwind
        upwind = np.exp(-0.5 * (np.minimum(along, 0) / 0.035) ** 2)
        core = np.exp(-0.5 * ((across + 0.08 * downwind * wobble) / width) ** 2 - downwind / 0.6)
        return (1 + 60 * upwind * core * 0.035 / width) * np.exp(0.15 * wobble)

    shapes: dict[str, Callable[[Floats], Floats]] = {
        "bloom": bloom,
        "plume": plume,
        "smooth": lambda points: 20 + 4 * texture(points),
        "patchy": lambda points: 5 * np.exp(1.2 * texture(points)),
    }
    return TrueField.tabulate(site, shapes[kind])


def draw_from_posterior(
    site: Site, model: FieldModel, readings: Readings, rng: np.random.Generator
) -> TrueField:
    """A field that the readings could have come from, drawn exactly on a grid of about 2,000 cells."""
    west, south, east, north = site.area.bounds
    grid = Grid.covering(site.area.bounds, math.sqrt((east - west) * (north - south) / 2000), max_cells=10**6)
    if model.spacetime:
        # Too large to draw exactly, so it is the estimate itself, at the latest time.
        kriging, depths = Kriging(model).fit(readings), np.array(model.spacetime.levels or [0.0])
        return TrueVolume.stack(
            site,
            lambda points, _, n: kriging.predict(points, depth=depths[n]).mean,
            np.zeros(1),
            depths,
            2000,
        )
    kept = layout.spread(readings.positions, 1500)
    process = GaussianProcess(model.for_fitting()).fit(readings.take(kept))
    return TrueField(grid, process.simulate(grid.centres(), rng).reshape(grid.shape))


def random_waves(
    rng: np.random.Generator, length: float, origin: Floats, count: int = 300
) -> Callable[[Floats], Floats]:
    """A field with mean 0, variance 1 and Matérn 5/2 correlation, as a sum of waves drawn from its spectrum."""
    frequencies = rng.standard_normal((2, count)) / np.sqrt(rng.chisquare(5, count) / 5) / length
    frequencies, phases = frequencies.astype(np.float32), rng.uniform(0, 2 * np.pi, count).astype(np.float32)

    def evaluate(points: Floats) -> Floats:
        # Single precision is many times faster, and exact enough near the origin.
        parts = np.array_split((points - origin).astype(np.float32), 1 + len(points) // 500)
        sums = [np.cos(part @ frequencies + phases).sum(axis=1, dtype=float) for part in parts]
        return math.sqrt(2 / count) * np.concatenate(sums)

    return evaluate


def generate_lake(rng: np.random.Generator) -> Area:
    """A lake about 2 km long, with bays and an island."""

    def blob(radius: float, roughness: float) -> Floats:
        angle, orders = np.linspace(0, 2 * np.pi, 180, endpoint=False), np.arange(2, 10)[:, None]
        ripples = np.cos(orders * angle + rng.uniform(0, 2 * np.pi, orders.shape)) / orders**1.15
        reach = radius * (1 + roughness * ripples.sum(axis=0))
        return np.column_stack([1.35 * reach * np.cos(angle), reach * np.sin(angle)])

    shore = shapely.Polygon(blob(680, 0.3) + np.array([1300, 950]))
    island = shapely.Polygon(blob(115, 0.25) + np.array([1400, 980]))
    return Area(shapely.set_precision(shore.difference(island), 0.1))
