"""Stops that cannot be made, boats that get nowhere, and plans that come late."""

import math
from unittest import mock

import numpy as np
import pytest
import shapely
from sqlalchemy import select

from isopleth.planning import STRATEGIES
from isopleth.store.tables import IssuedOrders
from tests.support.bench import ON_SQLITE_ONLY
from tests.support.data import LAKE, geojson, stays_inside

pytestmark = ON_SQLITE_ONLY


def next_stop(boat):
    while not boat.orders["waypoints"][0]["sample"]:
        boat.step()
    return boat.orders["waypoints"][0]


def places(boat):
    return [waypoint["position"] for waypoint in boat.report()["orders"]["waypoints"]]


def kinds(api, mission):
    return [alert["kind"] for alert in api.get(f"{mission}/alerts")]


@pytest.mark.parametrize("how", ["says so", "says it got there", "says nothing"])
@pytest.mark.parametrize(
    "strategy", ["lawnmower", "kriging-variance", {"name": "random", "size": 8}], ids=str
)
@pytest.mark.slow
def test_a_stop_that_was_given_up_is_not_ordered_again(api, strategy, how):
    mission = api.mission(strategy, cell_size=25)
    boat = api.robot(mission, range=5000)
    api.start(mission, boat)
    boat.step()
    while math.dist((stop := next_stop(boat))["position"], boat.position) < 60:
        boat.step()
        api.work("plan")
        boat.report()
    if how == "says nothing":
        boat.orders["waypoints"].pop(0)
        boat.step()
    else:
        boat.wait(1, **{"skipped" if how == "says so" else "reached": [stop["id"]]})
    for _ in range(3):
        api.work("plan")
        assert all(math.dist(place, stop["position"]) > 20 for place in places(boat))
        assert stays_inside(LAKE, [boat.position, *places(boat)])
        boat.step()
    assert sum("gave up the stop" in event["text"] for event in api.get(f"{mission}/events")) == 1


def test_the_end_owns_up_to_skipped_stops(api):
    mission = api.mission({"name": "random", "size": 4})
    boat = api.robot(mission, range=9000)
    api.start(mission, boat)
    boat.report(skipped=[next_stop(boat)["id"]])
    api.fly(mission, [boat])
    assert api.get(mission)["end_reason"] == "The survey is complete, but for 1 stop that was skipped."


def test_a_reading_from_far_away_does_not_count_for_a_stop(api):
    mission = api.mission({"name": "random", "size": 6})
    boat = api.robot(mission, range=9000)
    api.start(mission, boat)
    first, second, third, *_ = (waypoint for waypoint in boat.orders["waypoints"] if waypoint["sample"])
    boat.move(third["position"])
    boat.report(samples=[boat.sample(waypoint=stop["id"]) for stop in (first, second, third)])
    api.work("findings")
    assert "of which 1 are read" in api.get(f"{mission}/findings")["notes"][-1]


@pytest.mark.parametrize("radius", [0, 15])
@pytest.mark.slow
def test_jitter_and_circling_are_no_progress(api, mission, boat, radius):
    rng, seen = np.random.default_rng(0), []
    boat.command("goto", position=[250, 500])
    for second in range(0, 150, 3):
        turned = 1.5 * second / (radius or math.inf)
        boat.position = rng.normal(
            [50 + radius * math.sin(turned), 50 + radius * (1 - math.cos(turned))], 2.5
        ).tolist()
        boat.wait(3)
        api.later(mission, 3)
        seen.append(kinds(api, mission))
    assert (seen[15], seen[-1]) == ([], ["no-progress"])


def test_a_boat_stuck_beside_a_stop_is_let_off_that_one_only(api, mission, boat):
    stop = next_stop(boat)
    boat.move(np.add(stop["position"], [8, 8]).tolist())
    stops = sum(waypoint["sample"] for waypoint in boat.orders["waypoints"])
    for _ in range(20):
        boat.wait(30)
    api.later(mission, 1)
    assert stop["position"] not in places(boat)
    assert sum(waypoint["sample"] for waypoint in boat.orders["waypoints"]) == stops - 1
    assert kinds(api, mission) == ["no-progress"]


@pytest.mark.parametrize(
    "strategy", [{"name": "informed-lawnmower"}, {"name": "imasp", "seconds": 0.02}], ids=str
)
def test_a_late_plan_sends_nobody_home_in_mid_survey(api, strategy):
    mission = api.mission(strategy, cell_size=50)
    boats = [api.robot(mission, name) for name in ("first", "second")]
    api.start(mission, *boats)
    kind = STRATEGIES[strategy["name"]]
    plan = kind.plan

    def slowly(self, situation):
        made = plan(self, situation)
        if any(waypoint.is_stop for waypoint in situation.robots[1].committed):
            while boats[1].orders["waypoints"]:
                boats[1].step()
            overtaken.append(True)
        return made

    overtaken = []
    while boats[0].orders["waypoints"]:
        boats[0].step()
    with mock.patch.object(kind, "plan", slowly):
        api.work("plan")
    assert overtaken
    with api.station.database.reading() as session:
        assert "return" not in set(session.scalars(select(IssuedOrders.mode)))
    assert all(boat.report()["orders"]["waypoints"] for boat in boats)


def test_a_mission_does_not_blame_the_range_for_what_is_out_of_reach(api):
    lakes = shapely.union(LAKE, shapely.box(1200, 0, 1500, 300))
    mission = api.mission({"name": "lawnmower", "spacing": 300}, area=geojson(lakes))
    near, far = api.robot(mission, "near", range=20_000), api.robot(mission, "far", (1300, 50), range=50)
    api.start(mission, near, far)
    api.fly(mission, [near, far])
    assert api.get(mission)["end_reason"] == "What is left to survey is out of the robots' reach."
