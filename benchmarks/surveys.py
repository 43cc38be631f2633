"""Simulated surveys of the eight real fields, flown once and kept, for the accuracy benchmarks.

Two robots share a range of 12 times the square root of the area, and sample every thirtieth of that root. Each seed
moves the home. Odd seeds add sensor noise.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from benchmarks.common import DATA, data_file
from isopleth.cli.scenes import load_scene
from isopleth.estimation.layout import scatter
from isopleth.formats.options import ReadOptions
from isopleth.formats.rasters import Raster, read_raster
from isopleth.formats.truth import read_field
from isopleth.planning import RobotState, make_strategy
from isopleth.simulation.fields import TrueField, generate_lake
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.simulation.study import Entry, Run, Study, run_one
from isopleth.space import Area, Floats, Grid, Mask, Point, Site, as_point, parse_outline

FIELDS = (
    "ak_n17e073", "ak_n43w080", "baja_chlorophyll", "baja_sst",
    "clear_lake_depth", "cook_farm_eca", "edgeroi_potassium", "san_juan_depth",
)  # fmt: skip
OTHER_FIELDS = {
    "walker_lake": ("walker_lake/walker_exhaustive.csv", "V", None),
    "volcano": ("volcano/volcano.tif", None, None),
    "lake_rotoma": ("lake_rotoma/depth_points.csv", "depth", "lake_rotoma/shoreline.geojson"),
}
STRATEGIES = ("lawnmower", "adaptive")
RANGE, SAMPLE_SPACING = 12, 1 / 30  # in square roots of the area
LAKE_SIDE = 2000.0  # metres: some of the fields are seas, and a study brings them to a small boat's scale
NOISE = 0.03  # of the field's standard deviation
SECONDS_PER_SAMPLE = 10
_SCORED_CELLS = 2500


@dataclass(frozen=True)
class Ground:
    """A real field, and the cells on which maps of it are scored."""

    site: Site
    truth: TrueField
    points: Floats
    values: Floats
    is_rough: Mask  # the roughest quarter

    @property
    def side(self) -> float:
        return math.sqrt(self.site.area.size)


def _tabulated(name: str) -> Raster:
    path, column, outline = OTHER_FIELDS[name]
    scene = load_scene(
        data_file(path), data_file(outline) if outline else None, ReadOptions(time="none"), None
    )
    frame, area = parse_outline(scene.outline, scene.crs)
    site = Site.lay_out(area)
    assert scene.field
    values = read_field(scene.field, frame, column)(site.grid.centres(site.cells))
    size = site.grid.cell_size
    return Raster(site.grid.paint(site.cells, values), np.array([[size, 0, 0], [0, -size, 0]]), None)


@cache
def ground(name: str, side: float | None = None) -> Ground:
    """Shrunk or stretched, if a `side` is given, so that its area is that many metres squared."""
    raster = (
        _tabulated(name)
        if name in OTHER_FIELDS
        else read_raster(data_file(f"field_{name}/field.asc").read_bytes())
    )
    (size, _, west), (_, _, north) = raster.transform
    if side:
        size, west, north = side / math.sqrt(np.isfinite(raster.values).sum()), 0, 0
    grid, missing = Grid(west, north, size, *raster.values.shape), np.isnan(raster.values)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    values = raster.values[tuple(nearest)].astype(float)

    # Roughness is the local mean of each cell's absolute difference from its four neighbours.
    padded = np.pad(values, 1, mode="edge")
    around = np.stack([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    roughness = ndimage.uniform_filter(np.abs(around - values).mean(axis=0), 5)

    if (filled := DATA / f"field_{name}" / "filled.asc").exists():
        missing |= read_raster(filled.read_bytes()).values == 1
    cells = np.flatnonzero(~missing)
    cells = cells[scatter(len(cells), _SCORED_CELLS)]
    rough = roughness.ravel()[cells]
    site = Site.lay_out(
        Area(replace(raster, transform=np.array([[size, 0, west], [0, -size, north]])).footprint()), grid
    )
    return Ground(
        site,
        TrueField(grid, values),
        grid.centres(cells),
        values.ravel()[cells],
        rough >= np.quantile(rough, 0.75),
    )


def home_on(site: Site, rng: np.random.Generator) -> Point:
    """A random place by the outer shore."""
    water = max(site.router.fairway.parts, key=lambda part: part.area)
    edge = water.convex_hull.exterior.interpolate(rng.random(), normalized=True)
    return as_point(shapely.shortest_line(water.buffer(-site.grid.cell_size / 4), edge).coords[0])


@cache
def _lake() -> Site:
    return Site.lay_out(generate_lake(np.random.default_rng(7)), 25)


def study_of(
    name: str,
    seed: int,
    reach: float,
    robots: int = 1,
    spacing: float | None = None,
    turn_cost: float = 0,
    **more: Any,
) -> Study:
    """On a real field, or a kind that is generated on a made-up lake. Lengths are in square roots of the area."""
    site, fields = (
        (ground(name, LAKE_SIDE).site, ground(name, LAKE_SIDE).truth)
        if name in (*FIELDS, *OTHER_FIELDS)
        else (_lake(), name)
    )
    side, home = math.sqrt(site.area.size), home_on(site, np.random.default_rng(seed))
    own = reach * side / robots
    state = RobotState(
        "", home, home, 1.5, own, own, sample_spacing=spacing and spacing * side, turn_cost=turn_cost * side
    )
    rigs = [Rig(replace(state, id=str(number))) for number in range(robots)]
    return Study(site, rigs, [], fields, seed=seed, **more)  # type: ignore[arg-type]


def final_run(study: Study, strategy: str, **settings: Any) -> Run:
    return run_one(study, Entry(strategy, strategy, settings), 0, checkpoints=1)


def fly(name: str, strategy: str, seed: int) -> Floats:
    """Rows of x, y, value, seconds and robot, in the order taken."""
    field, rng = ground(name), np.random.default_rng(seed)
    site, side = field.site, field.side
    home = home_on(site, rng)
    reach, spacing = RANGE * side / 2, SAMPLE_SPACING * side
    state = RobotState("", home, home, spacing / SECONDS_PER_SAMPLE, reach, reach, sample_spacing=spacing)
    noise = NOISE * float(field.values.std()) * (seed % 2)
    rigs = [Rig(replace(state, id=robot), sensor_noise=noise) for robot in "ab"]
    settings = {"bearing": float(rng.uniform(0, 180))} if strategy == "lawnmower" else {}
    flight = VirtualMission(site, make_strategy(strategy, settings), rigs, field.truth, seed).fly()
    return np.column_stack([flight.samples[:, :4], flight.robots])


def survey(journal: Path, name: str, strategy: str, seed: int) -> Floats:
    """As `fly`, but read from the journal's folder if it has been flown before."""
    path = journal / f"{name}-{strategy}-{seed}.npy"
    if not path.exists():
        journal.mkdir(parents=True, exist_ok=True)
        np.save(path, fly(name, strategy, seed))
    return np.load(path)
