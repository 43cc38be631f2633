"""The odometer, the gauge and the clock: none is taken at its word."""

import math
from datetime import timedelta

import numpy as np
import pytest

from tests.support.bench import ON_SQLITE_ONLY

pytestmark = ON_SQLITE_ONLY


def drive(boat, seconds, *, period=1, noise=0.0, seed=0, battery=lambda _: None):
    """Along the orders, with noisy fixes. Returns the metres driven."""
    rng, driven = np.random.default_rng(seed), 0.0
    for second in range(0, seconds, period):
        reached = []
        if boat.orders["waypoints"]:
            waypoint = boat.orders["waypoints"][0]
            length = math.dist(boat.position, waypoint["position"])
            step = min(length, boat.speed * period)
            boat.position = (
                boat.position + np.subtract(waypoint["position"], boat.position) * step / length
            ).tolist()
            driven, reached = driven + step, [waypoint["id"]] * (step == length)
        boat.wait(
            period,
            position=rng.normal(boat.position, noise).tolist(),
            reached=reached,
            battery=battery(second),
        )
    return driven


@pytest.fixture
def mission(api):
    return api.mission({"name": "lawnmower", "spacing": 150, "sample_spacing": 100}, cell_size=5)


@pytest.mark.parametrize("noise", [2.5, 6])
@pytest.mark.slow
def test_noisy_fixes_do_not_inflate_the_odometer(boat, noise):
    driven = drive(boat, 240, noise=noise)
    assert boat.view()["travelled"] == pytest.approx(driven, rel=0.1)


@pytest.mark.slow
def test_lying_at_the_mooring_costs_no_range(api, mission):
    boat = api.robot(mission)
    api.start(mission, boat)
    api.post(f"{mission}/pause")
    boat.report()
    drive(boat, 600, period=3, noise=2.5)
    assert boat.view()["range_left"] > 4000 - 15
    assert (boat.view()["heading"], boat.view()["ground_speed"]) == (None, 0)


@pytest.mark.parametrize("seconds_to_the_lake", [None, 1, 3600])
def test_a_link_test_far_away_costs_nothing(api, mission, seconds_to_the_lake):
    boat = api.robot(mission)
    boat.report(position=[3050, 50], battery=0.05)
    if seconds_to_the_lake:
        for _ in range(8):
            boat.wait(seconds_to_the_lake, battery=1)
    api.start(mission)
    assert len(boat.wait(1, battery=1)["orders"]["waypoints"]) > 10
    assert (api.get(mission)["state"], boat.view()["range_left"]) == ("running", 4000)


def test_a_ride_in_a_car_is_not_driving(api, mission, boat):
    boat.command("hold")
    for x in range(50, 900, 12):
        boat.position = [x, 50]
        boat.wait(1)
    assert boat.view()["travelled"] < 50


def test_late_reports_add_nothing(api, mission, boat):
    late = []
    for _ in range(3):
        waypoint = boat.orders["waypoints"][0]
        boat.move(waypoint["position"])
        late.append(boat.body(reached=[waypoint["id"]]))
        boat.orders["waypoints"].pop(0)
    boat.move(boat.orders["waypoints"][0]["position"])
    boat.report(reached=[*(body["reached"][0] for body in late), boat.orders["waypoints"][0]["id"]])
    before = boat.view()
    for body in late:
        api.later(mission, 70)
        boat.wait(1)
        api.ok("POST", "/robot/telemetry", token=boat.token, json=body)
    assert (boat.view()["travelled"], boat.view()["position"]) == (before["travelled"], before["position"])


@pytest.mark.parametrize("step", [-20, -3600, -1e9, 3600])
@pytest.mark.slow
def test_a_step_of_the_clock_blinds_nothing(api, boat, step):
    driven = drive(boat, 60, period=2, battery=lambda _: 0.9)
    boat.time += timedelta(seconds=step)
    driven += drive(boat, 2, period=2, battery=lambda _: 0.9)
    assert boat.view()["position"] == boat.position
    driven += drive(boat, 6, period=2, battery=lambda _: 0.03)
    assert boat.orders["mode"] == "return"
    assert boat.view()["travelled"] == pytest.approx(driven, rel=0.05)


@pytest.mark.parametrize(
    "battery",
    [lambda second: 0 if second in (0, 10, 30, 31) else 0.3, lambda second: 0.3 - 0.2 * (10 < second < 50)],
    ids=["glitches", "sag"],
)
@pytest.mark.slow
def test_a_glitch_or_a_sag_changes_no_order(boat, battery):
    version = boat.orders["version"]
    drive(boat, 60, battery=battery)
    assert (boat.orders["mode"], boat.orders["version"]) == ("survey", version)
    assert boat.view()["charge"] == pytest.approx(0.3, abs=0.02)


def test_a_flat_battery_turns_the_boat_within_seconds(boat):
    drive(boat, 30, battery=lambda _: 0.8)
    drive(boat, 4, battery=lambda _: 0.02)
    assert boat.orders["mode"] == "return"


@pytest.mark.parametrize("charge", [0.08, 0.2])
@pytest.mark.slow
def test_a_lawnmower_that_started_on_a_low_battery_is_laid_again_for_a_new_one(api, charge):
    mission = api.mission()
    boat = api.robot(mission)
    boat.report(battery=charge)
    api.start(mission, boat)
    api.fly(mission, [boat])
    before = len(boat.path)
    boat.command("swap-battery")
    api.fly(mission, [boat])
    assert sum(map(math.dist, boat.path[before:], boat.path[before + 1 :])) > 3000
    assert api.get(mission)["end_reason"] == "The survey is complete."


def test_the_card_has_heading_speed_and_time_to_finish(api, mission, boat):
    boat.command("goto", position=[250, 50])
    boat.report()
    drive(boat, 80, noise=2.5)
    shown = boat.view()
    assert shown["heading"] == pytest.approx(90, abs=25)
    assert shown["ground_speed"] == pytest.approx(1.5, abs=0.5)
    assert shown["seconds_to_finish"] == pytest.approx(80 / 1.5, abs=6)
