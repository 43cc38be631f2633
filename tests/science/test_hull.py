"""The simulated boat, against geometry."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from isopleth.planning.handling import Handling
from isopleth.simulation.hull import Hull, Weed
from isopleth.simulation.vehicle import Target, Vehicle

FIELDS = {"x": lambda place: [place[0]]}


def hull(seed=0, **figures):
    usual = {"position": (0.0, 0.0), "home": (-1e4, 0.0), "speed": 2.0, "range": 1e5, "wake": [(0.0, 0.0)]}
    return Hull(fields=FIELDS, rng=np.random.default_rng(seed), **usual | figures)


def route(*places, sample=False):
    return [Target(str(number), place, sample) for number, place in enumerate(places)]


def test_with_no_flaws_it_is_the_perfect_point():
    targets, figures = (
        route((100, 0), (100, 70), (5, 5), sample=True),
        {"sample_time": 4, "sample_spacing": 30},
    )
    perfect = Vehicle((0.0, 0.0), 2.0, 1e5, FIELDS, np.random.default_rng(0), **figures)
    (reached, measured), (expected, truth) = (
        hull(**figures).advance(200, targets),
        perfect.advance(200, targets),
    )
    assert reached == expected
    assert np.array([(m.seconds, *m.position) for m in measured]) == pytest.approx(
        np.array([(m.seconds, *m.position) for m in truth]), abs=1e-3
    )


def test_turning_about_takes_two_radii():
    boat = hull(turning_radius=6)
    boat.advance(200, route((100, 0), (0, 0.01)))
    x, y = np.transpose(boat.wake)
    assert (x.max(), np.abs(y).max()) == pytest.approx((106, 12), abs=0.3)


def test_it_stops_short_by_its_acceptance_radius():
    boat = hull(acceptance_radius=5)
    assert boat.advance(100, route((100, 0)))[0] == ["0"]
    assert 95 <= boat.position[0] <= 96


def test_it_holds_its_line_across_a_current_at_the_cost_of_speed():
    boat = hull(current=(0, 1.2), turning_radius=3)
    boat.advance(50, route((1000, 0)))
    assert boat.position == pytest.approx((50 * math.sqrt(2**2 - 1.2**2), 0), abs=0.01)
    boat.drift(10)
    assert boat.position[1] == pytest.approx(12, abs=0.01)


def test_its_wandering_error_has_the_stated_spread_and_memory():
    boat, fixes = hull(position_wander=2), []
    for _ in range(4000):
        boat.advance(45, [])
        fixes.append(boat.fix()[0])
    assert np.std(fixes) == pytest.approx(2, rel=0.06)
    assert np.corrcoef(fixes[:-2], fixes[2:])[0, 1] == pytest.approx(1 / math.e, abs=0.06)


def test_weed_stops_it_and_still_drains_the_battery():
    boat = hull(weeds=[Weed((50, 0), 10)])
    assert boat.advance(100, route((100, 0)))[0] == []
    assert (boat.position[0], boat.used) == pytest.approx((40, 200), abs=1)


@given(st.integers(0, 10**6), st.floats(0, 8), st.floats(0, 6))
def test_it_strays_from_a_route_by_no_more_than_the_clearance_allows(seed, acceptance, radius):
    rng = np.random.default_rng(seed)
    bearings = rng.uniform(0, math.tau, 7)
    corners = np.cumsum(
        rng.uniform(40, 100, (6, 1)) * np.column_stack([np.cos(bearings), np.sin(bearings)])[1:], axis=0
    )
    current = 0.2 * math.cos(bearings[0]), 0.2 * math.sin(bearings[0])
    boat = hull(acceptance_radius=acceptance, turning_radius=radius, current=current)
    assert len(boat.advance(600, route(*map(tuple, corners)))[0]) == 6
    strays = shapely.distance(shapely.LineString([(0, 0), *corners]), shapely.points(boat.wake))
    assert strays.max() <= Handling(0, acceptance, radius).clearance + 0.5  # Half a metre for the time step.
