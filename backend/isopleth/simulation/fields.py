"""The true field of a simulation: generated, or made from a user's data."""

import math
from collections.abc import Callable
from typing import Literal, Self, TypeAlias

import numpy as np
import shapely

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, GaussianProcess, Readings, layout
from isopleth.space import Area, Floats, Grid, Site
from isopleth.space.site import MAX_CELLS
from isopleth.space.surface import Surface

_SHORE_CELLS = 3  # beyond the water, for interpolation and for a robot that strays

FieldKind: TypeAlias = Literal["bloom", "smooth", "patchy", "plume"]


class TrueField(Surface):
    """A raster in the site's metres."""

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


def generate_field(site: Site, kind: FieldKind, rng: np.random.Generator) -> TrueField:
    """`bloom`: patches on a calm background. `smooth`: Gaussian. `patchy`: log-Gaussian. `plume`: one source."""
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
