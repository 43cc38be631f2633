"""No leg crosses land, and every robot gets home: for the gate alone, and for every strategy through it."""

import json
import math
import os

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from isopleth.estimation import ModelSettings
from isopleth.planning import STRATEGIES, Plan, Waypoint, gate
from isopleth.planning.dispatch import commitment, dispatch
from isopleth.planning.strategy import range_used
from isopleth.simulation.fields import TrueField, generate_field
from isopleth.space import Area, Site, parse_outline, path_length
from tests.support.data import LAKE, shared, stays_inside
from tests.support.planning import SITE, fly, robot
from tests.support.shapes import points_in, random_lake

QUICK = ModelSettings(family="exponential", transform="none", anisotropy="off")
SETTINGS = {
    "cluster": {"threshold": 25, "size": 15},
    "imasp": {"paths": 3, "horizon": 3},
    "adaptive": {"iterations": 4},
    # Searching tours through every cell, at every plan, is slow. The other designs take the same search to the gate.
    "raster": {"routing": "spanning-tree"},
}


def check_clearance(site, rng, reach):
    """Random stops, some on land, from a home that may be on the very shore."""
    water = site.area.geometry
    home = tuple(
        points_in(water, 1, rng)[0] if rng.random() < 0.5 else rng.choice(shapely.get_coordinates(water))
    )
    state = robot(home=home, reach=reach, reserve=0.1 * reach, turn_cost=rng.choice([0, 20]))
    stops = [Waypoint(tuple(point)) for point in rng.uniform(water.bounds[:2], water.bounds[2:], (15, 2))]
    cleared = gate.clear(site.router, state, stops, then_home=True)
    path = [home, *(waypoint.position for waypoint in cleared.waypoints)]
    assert stays_inside(water, path)
    assert path[-1] == home
    assert range_used(path, state.turn_cost) <= 0.9 * reach + 1e-3
    assert sum(waypoint.sample for waypoint in cleared.waypoints) + len(cleared.refused) == len(stops)
    return len(path)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([0, 1, 8]), st.floats(50, 8000))
@pytest.mark.slow
def test_no_leg_leaves_a_random_lake(seed, clearance, reach):
    rng = np.random.default_rng(seed)
    check_clearance(Site.lay_out(Area(random_lake(rng)), 20, clearance), rng, reach)


@pytest.fixture(scope="module")
def trout_lake():
    feature = json.loads(shared("geom_lakes_islands/trout_lake.geojson").read_text())["features"][0]
    frame, area = parse_outline(feature["geometry"], "EPSG:4326")
    # The shore and the clearance are a mission's own. Coarse cells only give a planner fewer places to weigh.
    return frame, Site.lay_out(area, 150), shapely.geometry.shape(feature["geometry"])


def test_no_leg_leaves_trout_lake(trout_lake):
    assert (
        sum(check_clearance(trout_lake[1], np.random.default_rng(seed), 40_000) for seed in range(25)) > 300
    )


@pytest.mark.parametrize("name", ["lawnmower", "kriging-variance", "adaptive"])
@pytest.mark.slow
def test_legs_that_are_straight_in_degrees_stay_in_trout_lake(trout_lake, name):
    frame, site, outline = trout_lake
    boats = [robot(str(number), site.launch_point, 20_000, sample_spacing=400) for number in range(2)]
    for path in fly(name, boats, site, model=QUICK, **SETTINGS.get(name, {})).paths:
        assert path_length(path) > 14_000
        assert outline.covers(shapely.LineString(frame.from_metres(path)))


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.slow
def test_every_strategy_samples_and_brings_unequal_robots_home(name):
    zone = shapely.box(800, 0, 900, 150)
    site = Site.lay_out(Area(LAKE), 50, no_go=[Area(zone)])
    boats = [
        robot("far", (50, 50), 3000, reserve=300),
        robot("near", (950, 550), 1200, reserve=120, sample_spacing=60),
    ]
    flight = fly(name, boats, site, model=QUICK, **SETTINGS.get(name, {}))
    assert len(flight.samples) >= 10
    for boat, path in zip(boats, flight.paths, strict=True):
        assert stays_inside(LAKE.difference(zone), path)
        assert path[-1] == pytest.approx(boat.home)
        assert path_length(path) <= boat.range - boat.reserve + 1e-3


@pytest.mark.parametrize("name", ["lawnmower", "kriging-variance", "adaptive", "random"])
@pytest.mark.parametrize("reach", [1, 300])
@pytest.mark.slow
def test_a_robot_with_little_range_stays_within_it(name, reach):
    path = fly(name, [robot(reach=reach)], model=QUICK).paths[0]
    assert path_length(path) <= reach + 1e-3
    assert path[-1] == pytest.approx((50, 50))
    assert len(path) > 2 or reach == 1 or name == "random"


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.parametrize(
    "seed", [1, 33, 104, *range(200, 200 + int(os.environ.get("ISOPLETH_TEST_MORE_SEEDS", 0)))]
)
@pytest.mark.slow
def test_on_any_lake_and_with_a_short_range_every_strategy_ends_safely(name, seed):
    """Exact readings, or a flat field, and so little range that a robot soon has nowhere new to go."""
    rng = np.random.default_rng(seed)
    water = random_lake(rng)
    site = Site.lay_out(Area(water), math.sqrt(water.area) / rng.uniform(6, 14))
    spacing, turn_cost = rng.choice([None, 40.0]), rng.choice([0, 10])
    boats = [
        robot(
            str(number),
            tuple(home),
            rng.choice([1, 100, 400, 900]),
            sample_spacing=spacing,
            turn_cost=turn_cost,
        )
        for number, home in enumerate(points_in(site.router.fairway.geometry, rng.integers(1, 4), rng))
    ]
    truth = generate_field(site, "patchy", rng)
    truth = TrueField(truth.grid, truth.values * rng.choice([0, 1, 1]))
    flight = fly(name, boats, site, truth, seed, QUICK, **SETTINGS.get(name, {}))
    for boat, path in zip(boats, flight.paths, strict=True):
        assert stays_inside(water, path)
        assert path[-1] == pytest.approx(boat.home)
        assert range_used(path, boat.turn_cost) <= boat.range + 1e-3
    assert all(math.isfinite(figure.value) for figure in getattr(flight.findings, "figures", []))


@pytest.mark.parametrize("name", ["lawnmower", "kriging-variance", "adaptive", "stratified"])
@pytest.mark.slow
def test_robots_in_separate_lakes_each_survey_their_own(name):
    ponds = [shapely.box(0, 0, 300, 300), shapely.box(400, 0, 700, 300)]
    boats = [robot("west", (20, 20), 1500), robot("east", (420, 20), 1500)]
    flight = fly(name, boats, Site.lay_out(Area(shapely.union_all(ponds)), 20), model=QUICK)
    for pond, path in zip(ponds, flight.paths, strict=True):
        assert stays_inside(pond, path)
        assert path_length(path) > 600


def test_refusals_name_their_cause():
    stops = [Waypoint((650, 300)), Waypoint((950, 550))]
    reasons = [reason for _, reason in gate.clear(SITE.router, robot(reach=1000), stops).refused]
    assert "outside the area" in reasons[0]
    assert "1,000 m is left" in reasons[1]


def test_a_commitment_runs_to_the_next_stop_and_past_what_is_about_to_be_reached():
    route = [
        Waypoint((10, 0), sample=False),
        Waypoint((20, 0)),
        Waypoint((30, 0)),
        Waypoint((40, 0)),
        Waypoint((50, 0)),
    ]
    assert [len(commitment((0, 0), route, lead)) for lead in (0, 15, 25, 35)] == [2, 2, 3, 4]
    assert len(commitment((0, 0), [*route[:3], Waypoint((40, 0), pinned=True), route[4]])) == 4


def test_a_late_plan_cannot_give_away_a_stop_that_another_robot_is_heading_for():
    wanted = Waypoint((200, 100), task="cell 1")
    boats = [robot("first", committed=(wanted,)), robot("second")]
    routes = dispatch(
        SITE.router, boats, Plan({"second": [wanted, Waypoint((100, 100), task="cell 2")]}), frozenset()
    )
    assert [[w.task for w in routes[name].waypoints] for name in ("first", "second")] == [
        ["cell 1"],
        ["cell 2"],
    ]
