"""The adaptive planner's optimiser on sgp-tools' case, and the time of a large replan.

python -m benchmarks.replanning
"""

import itertools
import time
from dataclasses import replace

import numpy as np
import shapely
from threadpoolctl import threadpool_limits

from benchmarks.common import table
from isopleth.estimation import Readings, Variogram
from isopleth.estimation.selection import prior_model
from isopleth.missions.operate.steering import start_timer
from isopleth.planning import RobotState, Situation, make_strategy
from isopleth.planning.adaptive.belief import Belief
from isopleth.planning.adaptive.loss import Loss
from isopleth.planning.adaptive.refining import Refiner
from isopleth.planning.adaptive.seeding import seed_paths
from isopleth.planning.dispatch import dispatch
from isopleth.simulation.fields import generate_field
from isopleth.space import Area, Site, path_length


def against_sgp_tools() -> None:
    """A strategy has no cap on its waypoints, so this drives its seeding and refining with nine to a robot."""
    points = np.array(list(itertools.product(range(28), range(20))), dtype=float)
    site, ones = Site.lay_out(Area(shapely.box(-0.5, -0.5, 27.5, 19.5)), 1), np.ones(len(points))
    kernel = Variogram(family="gaussian", partial_sill=1, range=3 * np.sqrt(2))
    start, started = (14.0, 10.0), time.perf_counter()
    robots = [RobotState(str(number), start, start, 1, 30, 30) for number in range(4)]
    loss = Loss(Belief(kernel, 0.01, np.array([start]), points, ones, ones), 560, len(points))
    refiner, results = Refiner(site.router, loss, 1, None), []
    for seed in range(8):
        paths = []
        for path in seed_paths(site, loss, robots, np.full(4, 30.0), 4, seed, closed=False):
            line = shapely.LineString(path.vertices)
            paths.append(
                path.moved(shapely.get_coordinates(line.interpolate(np.linspace(0, 1, 10), normalized=True)))
            )
        results.append(refiner.refine(paths, range(200), 200, 0.6))
    best = min(results, key=lambda result: result[1])[0]

    sampled = np.vstack([path.vertices for path in best])
    across = kernel.covariance(sampled, points)
    explained = across * np.linalg.solve(
        kernel.covariance(sampled, sampled) + 0.01 * np.eye(len(sampled)), across
    )
    row = (
        f"{1 - explained.sum(axis=0).mean():.4f}",
        f"{max(path_length(p.vertices) for p in best):.2f}",
        len(sampled),
        time.perf_counter() - started,
    )
    table(
        "sgp-tools' case, where it reached 0.093",
        ["Mean posterior variance", "Longest path", "Waypoints", "Seconds"],
        [row],
    )


def large_replan() -> None:
    site, rng = (
        Site.lay_out(
            Area(shapely.box(0, 0, 2000, 2000).difference(shapely.Point(900, 1100).buffer(250))), 10
        ),
        np.random.default_rng(0),
    )
    places = site.grid.centres(rng.choice(site.cells, 5000, replace=False))
    readings = Readings(places, generate_field(site, "bloom", rng).at(places))
    robots = [RobotState(str(n), (100.0 + 180 * n, 300.0), (100, 100), 1.5, 8000, 6000) for n in range(10)]
    situation, rows = Situation(site, readings, prior_model(readings, site.extent), robots, rng), []
    for goal in ("map", "hotspots", "threshold"):
        timer = start_timer()
        plan = make_strategy("adaptive", {"goal": goal, "threshold": 10}).plan(
            replace(situation, timer=timer)
        )
        routes = dispatch(site.router, robots, plan, frozenset())
        rows.append((goal, timer(), min(len(route.waypoints) for route in routes.values())))
    table(
        "10 robots, 200 x 200 cells, 5,000 samples; the budget is 2 s",
        ["Goal", "Seconds, with the gate", "Fewest waypoints of a robot"],
        rows,
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        against_sgp_tools()
        large_replan()
