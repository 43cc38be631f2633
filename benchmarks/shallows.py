"""Lawnmower surveys of real lake beds by a boat with a draught, which is told nothing of the bed.

python -m benchmarks.shallows [--journal FILE]
"""

import itertools
from dataclasses import replace

import numpy as np
import shapely

from benchmarks.common import Bench, paired_ratio, table
from benchmarks.surveys import LAKE_SIDE, ground
from isopleth.estimation.quantity import Quantity
from isopleth.planning import RobotState, make_strategy
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Site, as_point

LAKES, DRAUGHT = ("clear_lake_depth", "lake_rotoma"), 3.0


def sounded(name: str, draught: float, seed: int) -> tuple[float, ...]:
    """The least depth under the track, and the mean distance to it from water of twice the draught."""
    lake = ground(name, LAKE_SIDE)
    site, truth = Site.lay_out(lake.site.area), replace(lake.truth, values=np.abs(lake.truth.values))
    cells = site.grid.centres(site.open_cells)
    depths = truth.at(cells)
    home = as_point(np.random.default_rng(seed).choice(cells[depths > np.median(depths)]))
    boat = RobotState("boat", home, home, 1.5, 16_000, 16_000, sample_spacing=30, draught=draught)
    rigs, quantity = [Rig(boat, sensor_noise=0.05)], Quantity("m", "depth")
    flight = VirtualMission(site, make_strategy("lawnmower", {}), rigs, truth, seed, quantity=quantity).fly()
    track = shapely.LineString(flight.paths[0])
    gaps = shapely.distance(track, shapely.points(cells[depths > 2 * DRAUGHT]))
    return truth.at(shapely.get_coordinates(track.segmentize(2))).min(), gaps.mean()


def shallows(bench: Bench) -> None:
    seeds, rows = bench.seeds(4), []
    found = bench.results(sounded, itertools.product(LAKES, (DRAUGHT, 0), seeds))
    for name in LAKES:
        (least, gaps), (heedless, usual) = (
            np.transpose([found[name, each, seed] for seed in seeds]) for each in (DRAUGHT, 0)
        )
        rows.append((name, least.min(), heedless.min(), paired_ratio(gaps, usual)))
    header = [
        "Lake",
        "Least depth (m)",
        "The same, without a draught",
        "Distance to the track, over that without",
    ]
    table(f"A draught of {DRAUGHT:g} m, {len(seeds)} seeds", header, rows)


if __name__ == "__main__":
    Bench(__doc__, shallows).run()
