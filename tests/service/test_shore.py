"""Keeping an imperfect boat off the land."""

import math

import numpy as np
import pytest
import shapely

from tests.support.bench import ON_SQLITE_ONLY
from tests.support.data import LAKE, ON_EARTH, geojson, stays_inside

pytestmark = ON_SQLITE_ONLY

TWO_LAKES = shapely.union(LAKE, shapely.box(1200, 0, 1500, 300))
DUMBBELL = shapely.union_all(
    [shapely.box(0, 0, 200, 200), shapely.box(200, 90, 300, 110), shapely.box(300, 0, 500, 200)]
)


def ahead(boat):
    return [waypoint["position"] for waypoint in boat.orders["waypoints"]]


def alerts(api, mission):
    api.later(mission, 1)
    return {alert["kind"]: alert["text"] for alert in api.get(f"{mission}/alerts")}


@pytest.mark.parametrize("launch", [(650, 200.5), (1000.5, 550), (400 - 0.5, 500), (998, 590)])
@pytest.mark.slow
def test_a_first_report_from_the_shore_far_from_home_gets_a_route_over_water(api, mission, launch):
    boat = api.robot(mission)
    api.start(mission)
    boat.position = list(launch)
    boat.report()
    assert stays_inside(LAKE, [launch, *ahead(boat)], tolerance=1)
    assert min(LAKE.boundary.distance(shapely.Point(place)) for place in ahead(boat)) > 14


@pytest.mark.parametrize(("place", "why"), [((1300, 100), "no route"), ((1100, 100), "100 m outside")])
@pytest.mark.parametrize("has_reported", [False, True])
@pytest.mark.slow
def test_a_robot_with_no_safe_route_is_held_until_a_person_resumes_it(api, place, why, has_reported):
    mission = api.mission(area=geojson(TWO_LAKES))
    boat = api.robot(mission)
    api.start(mission, *[boat] * has_reported)
    boat.position = list(place)
    for _ in range(2):
        assert boat.wait(1)["orders"]["waypoints"] == []
    assert (boat.orders["mode"], why in alerts(api, mission)["held"]) == ("hold", True)
    for command in ("resume", "return"):
        boat.command(command)
        api.work("plan")
        assert boat.wait(1)["orders"]["waypoints"] == []
    assert api.get(mission)["state"] == "running"

    boat.move([50, 50])
    api.work("plan")
    assert boat.report()["orders"]["waypoints"] == []
    boat.command("resume")
    api.work("plan")
    assert boat.wait(1)["orders"]["waypoints"]
    assert "held" not in alerts(api, mission)


def test_one_wild_fix_moves_nothing_and_costs_no_range(api, mission, boat):
    planned = boat.orders["waypoints"]
    boat.position = [680, 300]
    assert boat.wait(1)["orders"]["waypoints"] == []
    boat.position = [50, 50]
    assert boat.wait(1)["orders"]["waypoints"] == planned
    assert (boat.view()["travelled"], alerts(api, mission)) == (0, {})


def test_a_robot_is_not_told_that_all_is_over_while_its_way_home_is_withheld(api, mission, boat):
    boat.move([500, 500])
    boat.report()
    api.post(f"{mission}/finish")
    boat.position = [680, 300]
    reply = boat.wait(1)
    assert (reply["orders"]["waypoints"], reply["mission"]) == ([], "running")


def test_swapped_axes_get_no_waypoints_and_an_alert(api):
    mission = api.mission(crs="EPSG:4326", area=geojson(ON_EARTH))
    boat = api.robot(mission, home=(10.001, 50.001))
    api.start(mission)
    for _ in range(3):
        assert boat.report(position=[50.001, 10.001])["orders"]["waypoints"] == []
    assert "position" in alerts(api, mission)
    assert boat.report()["orders"]["waypoints"]


def test_a_robot_that_has_never_had_a_fix_gets_no_waypoints(api, mission):
    boat = api.robot(mission)
    api.start(mission)
    assert boat.report(has_fix=False)["orders"]["waypoints"] == []
    assert boat.report()["orders"]["waypoints"]


def test_a_position_without_a_fix_is_not_believed(api, mission, boat):
    boat.position = [680, 300]
    for _ in range(3):
        boat.wait(600, has_fix=False)
    assert (boat.view()["position"], boat.view()["has_fix"]) == ([50, 50], False)
    assert "no position fix" in alerts(api, mission)["position"]


@pytest.mark.parametrize(
    ("robot", "clearance"),
    [
        ({}, 3 * 2.5 + 2.3 * 3),
        ({"position_error": 0.5, "acceptance_radius": 4, "turning_radius": 1}, 3 * 0.5 + 4),
        ({"position_error": 4, "turning_radius": 10}, 3 * 4 + 2.3 * 10),
        ({"simulator": {}}, 1),
        ({"simulator": {"position_noise": 3, "position_wander": 4}}, 3 * 5),
    ],
)
@pytest.mark.slow
def test_the_clearance_follows_from_the_clumsiest_robot(api, robot, clearance):
    mission = api.mission(cell_size=5)
    api.robot(mission, "perfect", simulator={})
    boat = api.robot(mission, **robot)
    shown = api.get(mission)
    assert (shown["clearance"], shown["clearance_warnings"]) == (pytest.approx(clearance), [])
    assert LAKE.boundary.distance(shapely.geometry.shape(shown["fairway"])) >= clearance
    api.ok("DELETE", f"/robots/{boat.id}")
    assert api.get(mission)["clearance"] == 1


def test_a_tank_too_small_for_the_usual_clearance_still_works_and_says_so(api):
    mission = api.mission(area=geojson(shapely.box(0, 0, 20, 10)), cell_size=None)
    boat = api.robot(mission, home=(1, 1), range=300)
    api.start(mission, boat)
    assert len(ahead(boat)) > 5
    assert "may stray 14.4 m" in api.get(mission)["clearance_warnings"][0]


def test_a_closed_channel_is_named_and_a_narrower_clearance_opens_it(api):
    mission = api.mission(area=geojson(DUMBBELL), cell_size=10)
    api.robot(mission)
    shown = api.get(mission)
    assert shown["closed_channels"] == [pytest.approx([250, 100], abs=10)]
    assert "closes a channel" in shown["clearance_warnings"][0]
    shown = api.ok("PATCH", mission, json={"clearance": 5})
    assert (shown["closed_channels"], shown["clearance_is_automatic"]) == ([], False)
    assert api.ok("PATCH", mission, json={"clearance": None})["clearance"] == 14.4


def test_the_clearance_changes_in_mid_mission_and_routes_follow_at_once(api, mission, boat):
    boat.step()
    api.ok("PATCH", mission, json={"clearance": 60})
    for _ in range(2):
        boat.report()
        assert LAKE.boundary.distance(shapely.LineString(ahead(boat))) >= 60
        api.work("plan")
    api.fly(mission, [boat])
    assert boat.position == [50, 50]


def test_a_clearance_that_would_cut_a_robot_off_is_refused(api):
    mission = api.mission(area=geojson(DUMBBELL), cell_size=10, clearance=2)
    boat = api.robot(mission)
    api.start(mission, boat)
    boat.move([400, 100])
    boat.report()
    assert "cut boat off" in api.refusal("PATCH", mission, 409, json={"clearance": 20})
    api.robot(mission, "other")
    assert api.get(mission)["clearance"] == 2


def test_a_dock_up_a_bent_creek_is_left_and_reached_by_its_middle(api):
    creek = shapely.LineString([(200, 100), (280, 100), (280, 180)]).buffer(8, join_style="mitre")
    water = shapely.union(shapely.box(0, 0, 200, 200), creek)
    mission = api.mission(area=geojson(water), cell_size=10)
    boat = api.robot(mission, home=(280, 175), range=1500)
    api.start(mission, boat)
    api.fly(mission, [boat])
    assert (boat.taken > 5, boat.position) == (True, [280, 175])
    assert water.boundary.distance(shapely.LineString(boat.path)) > 3


@pytest.mark.parametrize("acceptance", [5, 20])
@pytest.mark.slow
def test_a_boat_that_cuts_corners_by_more_than_the_clearance_gets_home(api, acceptance):
    """It is 5 m by default, so the server does not know of the 20."""
    mission = api.mission(clearance=1)
    boat = api.robot(mission, home=(250, 500), speed=2)
    api.start(mission)
    boat.position = [450, 500]
    boat.report()
    boat.command("return")
    boat.report()
    while boat.orders["waypoints"]:
        waypoint = boat.orders["waypoints"][0]
        offset = np.subtract(waypoint["position"], boat.position)
        boat.position = (boat.position + offset * min(1, 2 / max(math.hypot(*offset), 1e-9))).tolist()
        boat.wait(1, reached=[waypoint["id"]] * (math.hypot(*offset) - 2 <= acceptance))
        assert LAKE.covers(shapely.Point(boat.position))
        assert boat.orders["version"] < 15
    assert math.dist(boat.position, (250, 500)) <= acceptance


def test_messages_round_their_coordinates(api, mission, boat):
    boat.command("goto", position=[200.123456789, 100.987654321])
    assert api.get(f"{mission}/events")[-1]["text"] == "Goto: boat at [200.1, 101.0]."
