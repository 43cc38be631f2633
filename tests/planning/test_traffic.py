"""Robots keep apart, whatever their speeds, and all get where they are going."""

import itertools
import math

import numpy as np
import pytest
import shapely

from isopleth.planning import Waypoint, make_strategy
from isopleth.planning.traffic import Mover, arrange
from isopleth.planning.traffic.movers import conflicts_among
from isopleth.simulation.fields import generate_field
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Area, Router, path_length
from tests.support.data import LAKE, stays_inside
from tests.support.planning import SITE, robot, situation
from tests.support.shapes import points_in

SEPARATION = 10
# Two basins, and between them a channel in which nobody can pass.
DUMBBELL = shapely.union_all(
    [shapely.box(0, 0, 150, 150), shapely.box(150, 70, 350, 80), shapely.box(350, 0, 500, 150)]
)


def mover(name, router, start, *stops, **more):
    waypoints = []
    for here, stop in itertools.pairwise([start, *stops]):
        *turns, end = router.route(here, stop)
        waypoints += [*(Waypoint(turn, sample=False) for turn in turns), Waypoint(end, task=f"{name} {stop}")]
    return Mover(name, start, waypoints, 1.5, 0.6 * SEPARATION, **more)


def drive(router, movers, rng, most=3000):
    """Each goes at a speed that keeps changing, and at times not at all. Returns the least gap, and the tasks done."""
    nearest, done = math.inf, set()
    for step in range(most):
        if step % 10 == 0:
            arrange(router, movers)
            speeds = rng.choice([0, 0.7, 1.5, 3], len(movers), p=[0.1, 0.2, 0.4, 0.3])
        for each, speed in zip(movers, speeds, strict=True):
            if each.cleared:
                here, there = np.array(each.position), each.waypoints[0].position
                if (metres := math.dist(here, there)) > speed:
                    each.position = tuple(here + (there - here) * speed / metres)
                else:
                    each.position, each.cleared = there, each.cleared - 1
                    done.add(each.waypoints.pop(0).task)
        assert router.area.contains([each.position for each in movers]).all()
        nearest = min(
            nearest, *itertools.starmap(math.dist, itertools.combinations([m.position for m in movers], 2))
        )
        if not any(each.waypoints for each in movers):
            break
    return nearest, done - {None}


def test_the_stretches_in_conflict_agree_with_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(60):
        ends = rng.uniform(0, 60, (2, 2, 2))
        movers = [
            Mover(str(n), tuple(start), [Waypoint(tuple(end))], 1, 6) for n, (start, end) in enumerate(ends)
        ]
        found = conflicts_among(movers, list(ends))
        own = found.take(np.flatnonzero((found.mover == 0) & (found.theirs >= 0)))
        metres = np.linspace(0, path_length(ends[0]), 600)
        near = metres[
            shapely.dwithin(shapely.LineString(ends[0]).interpolate(metres), shapely.LineString(ends[1]), 12)
        ]
        assert [*own.start, *own.end] == pytest.approx([near[0], near[-1]] if len(near) else [], abs=0.2)


@pytest.mark.parametrize(
    "routes",
    [
        pytest.param([[(20, 75), (130, 75)], [(75, 20), (75, 130)]], id="a crossing"),
        pytest.param([[(20, 75), (130, 75)], [(130, 75), (20, 75)]], id="head on"),
        pytest.param([[(20, 20), (480, 20)], [(480, 130), (20, 130)]], id="both want the channel"),
        pytest.param([[(200, 75), (480, 20)], [(300, 75), (20, 130)]], id="face to face in it"),
        pytest.param(
            [[(200, 75), (480, 20)], [(180, 75), (480, 130)], [(300, 75), (20, 130)]], id="a queue meets one"
        ),
        pytest.param(
            [[(x, 75), (480, x - 150)] for x in (180, 200)] + [[(x, 75), (20, x - 200)] for x in (300, 320)],
            id="two queues meet",
        ),
        pytest.param([[(20, 20), (480, 20)], [(250, 75)]], id="an idle one lies in it"),
        pytest.param([[(20, 20), (100, 100), (20, 130)], [(102, 100)]], id="one lies on the other's stop"),
    ],
)
def test_everybody_gets_through(routes):
    router = Router(Area(DUMBBELL), 2)
    movers = [mover(str(number), router, *route) for number, route in enumerate(routes)]
    nearest, done = drive(router, movers, np.random.default_rng(0))
    assert nearest >= SEPARATION
    assert len(done) == sum(len(route) - 1 for route in routes)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_a_crowd_on_random_routes(seed):
    rng, router = np.random.default_rng(seed), Router(Area(DUMBBELL), 2)
    starts = [(25 + 350 * (n % 2), 20 + 25 * n) for n in range(5)]
    stops = points_in(router.fairway.geometry, 15, rng).reshape(5, 3, 2).tolist()
    movers = [mover(str(n), router, starts[n], *map(tuple, stops[n])) for n in range(5)]
    nearest, done = drive(router, movers, rng, most=8000)
    assert nearest >= SEPARATION
    assert len(done) == 15


def test_a_held_robot_is_neither_moved_nor_brushed_past():
    router = Router(Area(DUMBBELL), 2)
    movers = [mover("a", router, (20, 20), (480, 20)), mover("b", router, (250, 75), standing="held")]
    nearest, done = drive(router, movers, np.random.default_rng(0), most=400)
    assert (movers[1].position, movers[0].waits_for, done) == ((250, 75), "b", set())
    assert nearest >= SEPARATION


def least_gap(tracks):
    times = np.arange(0, max(track[-1, 0] for track in tracks), 0.25)
    places = [np.interp(times, t[:, 0], t[:, 1]) + 1j * np.interp(times, t[:, 0], t[:, 2]) for t in tracks]
    return min(np.abs(a - b).min() for a, b in itertools.combinations(places, 2))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("adaptive", {"iterations": 2}),
        ("lawnmower", {}),
        ("informed-lawnmower", {}),
        ("kriging-variance", {}),
        ("stratified", {"size": 30, "routing": "spanning-tree"}),
    ],
)
@pytest.mark.slow
def test_whole_missions_keep_the_separation_from_launch_to_home(name, settings):
    homes, truth = SITE.berths(3, 3 * SEPARATION), generate_field(SITE, "smooth", np.random.default_rng(0))
    rigs = [Rig(robot(str(n), home, 1800, speed=1 + n / 2, sample_time=5)) for n, home in enumerate(homes)]
    flight = VirtualMission(SITE, make_strategy(name, settings), rigs, truth, 0, separation=SEPARATION).fly()
    assert least_gap(flight.tracks) >= SEPARATION
    assert set(flight.robots) == {0, 1, 2}
    for home, path, track in zip(homes, flight.paths, flight.tracks, strict=True):
        assert path[-1] == home == tuple(track[-1, 1:])
        assert path_length(track[:, 1:]) == pytest.approx(path_length(path), abs=0.01)
        assert path_length(path) <= 1800
        assert stays_inside(LAKE, path)


def test_every_robot_of_a_large_fleet_gets_work_on_ground_of_its_own():
    robots = [robot(str(n), home, 3500, sample_spacing=20) for n, home in enumerate(SITE.berths(24, 15))]
    stops = make_strategy("adaptive", {"iterations": 2}).plan(situation(robots)).stops
    assert min(map(len, stops.values())) >= 3
    assert SITE.is_covered_by(np.array([stop.position for own in stops.values() for stop in own]))


@pytest.mark.parametrize("standing", ["free", "moored"])
def test_a_stop_that_must_be_exact_is_not_moved_for_a_robot_near_it(standing):
    router = Router(Area(shapely.box(0, 0, 300, 300)), 0)
    sampler = mover("a", router, (20, 150), (165, 150), (280, 200), tightest=SEPARATION)
    sampler.radius = 20
    movers, (stop, _) = [sampler, mover("b", router, (150, 150), standing=standing)], sampler.waypoints
    arrange(router, movers)
    assert stop in sampler.waypoints
    nearest, done = drive(router, movers, np.random.default_rng(0))
    assert (nearest >= SEPARATION, len(done)) == (True, 2)
