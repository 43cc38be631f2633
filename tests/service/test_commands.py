import math
from unittest import mock

import pytest
import shapely

from isopleth.planning.lawnmower import Lawnmower
from tests.support.data import LAKE, geojson, stays_inside


def route(boat):
    return [boat.position, *(waypoint["position"] for waypoint in boat.report()["orders"]["waypoints"])]


def stops(boat):
    return [tuple(w["position"]) for w in boat.report()["orders"]["waypoints"] if w["sample"]]


def operator(api, name):
    return api.post("/tokens", {"name": name, "role": "operator"})["token"]


def test_commands_take_effect_in_the_next_reply_with_no_planner_running(boat):
    planned = stops(boat)
    boat.command("hold")
    assert (route(boat), boat.orders["mode"]) == ([boat.position], "hold")
    boat.command("resume")
    assert stops(boat) == planned
    boat.command("goto", position=[500, 500])
    assert (route(boat)[-1], boat.orders["mode"]) == ([500, 500], "manual")
    assert stays_inside(LAKE, route(boat))
    while boat.orders["waypoints"]:
        boat.step()
    boat.command("return")
    assert (route(boat)[-1], boat.orders["mode"]) == ([50, 50], "return")
    assert stays_inside(LAKE, route(boat))


def test_a_plan_that_finishes_later_cannot_undo_a_command(api, mission):
    boat, plan = api.robot(mission), Lawnmower.plan
    api.post(f"{mission}/start")

    def interrupted(self, situation):
        boat.command("hold")
        return plan(self, situation)

    with mock.patch.object(Lawnmower, "plan", interrupted):
        api.work("plan")
    assert (boat.report()["orders"]["mode"], boat.orders["waypoints"]) == ("hold", [])


def test_orders_are_the_robots_only_once_echoed(boat):
    boat.report()
    boat.command("hold")
    boat.report()  # This reply carries the hold, but the report still echoes the survey.
    shown = boat.view()["route"]
    assert (shown["sent"]["mode"], shown["acknowledged"]["mode"]) == ("hold", "survey")
    assert all(waypoint["reason"] for waypoint in shown["acknowledged"]["waypoints"])
    boat.report()
    assert boat.view()["route"]["acknowledged"]["mode"] == "hold"


def test_a_point_on_land_or_beyond_the_range_is_refused(api, mission):
    boat = api.robot(mission, range=800)
    api.start(mission, boat)
    before = route(boat)
    for position, cause in (([675, 300], "outside"), ([950, 550], "there and home")):
        body = {"command": "goto", "position": position}
        assert cause in api.refusal("POST", f"/robots/{boat.id}/commands", 422, json=body)
    assert route(boat) == before


def test_one_controller_at_a_time_but_anyone_may_stop_a_robot(api, boat):
    first, second, path = operator(api, "first"), operator(api, "second"), f"/robots/{boat.id}/commands"
    api.ok("POST", path, token=first, json={"command": "take-control"})
    goto = {"command": "goto", "position": [100, 100]}
    assert "in control" in api.refusal("POST", path, 409, token=second, json=goto)
    api.ok("POST", path, token=second, json={"command": "hold"})
    api.ok("POST", path, token=first, json={"command": "resume"})
    api.ok("POST", path, token=second, json=goto)


def test_hold_and_return_for_all(api, mission, boat):
    boats = [boat, api.robot(mission, "other")]
    for command in ("hold", "return"):
        api.post(f"{mission}/commands", {"command": command})
        api.work("plan")
        assert [each.report()["orders"]["mode"] for each in boats] == [command] * 2


def test_a_requested_sample_and_a_skip_outlast_replanning(api, boat):
    skipped, following = stops(boat)[:2]
    boat.command("skip")
    boat.command("sample", position=[200, 500])
    api.work("plan")
    assert stops(boat)[:2] == [(200, 500), following]
    assert skipped not in stops(boat)


def test_a_zone_drawn_over_a_robot_sends_it_out_by_the_shortest_way(api, mission, boat):
    boat.move([150, 300])
    boat.report()
    zone = shapely.box(60, 200, 170, 400)
    api.post(f"{mission}/zones", {"geometry": geojson(zone)})
    for _ in range(2):
        here, out, *rest = route(boat)
        assert math.dist(here, out) < 30
        assert stays_inside(LAKE.difference(zone), [out, *rest])
        api.work("plan")
    api.later(mission, 1)
    assert "no-go zone" in api.get(f"{mission}/alerts")[0]["text"]


def test_changing_the_strategy_in_mid_mission(api, mission, boat):
    boat.step()
    api.ok("PATCH", mission, json={"strategy": {"name": "kriging-variance"}})
    api.work("plan")
    assert any("variance" in waypoint["reason"] for waypoint in boat.view()["route"]["sent"]["waypoints"])


@pytest.mark.parametrize("how", ["lost", "retired"])
def test_a_robots_work_goes_to_the_others(api, how):
    mission = api.mission({"name": "lawnmower", "spacing": 150})
    gone, left = (api.robot(mission, name, range=20_000) for name in ("gone", "left"))
    api.start(mission, gone, left)
    orphans = set(stops(gone)[1:])
    if how == "lost":
        api.later(mission, 100)
        left.report()
        api.later(mission, 100)
    else:
        gone.command("retire")
    api.work("plan")
    assert orphans <= set(stops(left))
    assert gone.report(samples=[gone.sample()])["accepted"] == 1
    assert not gone.view()["lost"]


def test_a_fresh_battery_carries_on_where_the_survey_stopped(api):
    mission = api.mission({"name": "lawnmower", "spacing": 200})
    boat = api.robot(mission, range=3000)
    api.start(mission, boat)
    api.fly(mission, [boat])
    first = boat.taken
    boat.command("swap-battery")
    api.fly(mission, [boat])
    places = [(row["x"], row["y"]) for row in api.rows(mission)]
    assert len(set(places)) == len(places) > first


def test_remaining_range_follows_the_battery(api, mission, boat):
    boat.move([250, 500])
    assert boat.report(battery=0.14)["orders"]["mode"] == "return"
    assert boat.view()["range_left"] == pytest.approx(560)
    api.later(mission, 1)
    assert [alert["kind"] for alert in api.get(f"{mission}/alerts")] == ["low-range"]


def test_plans_can_wait_for_approval(api):
    mission = api.mission(approval=True)
    boat = api.robot(mission)
    api.start(mission, boat)
    declined = api.get(f"{mission}/proposal")
    api.post(f"{mission}/proposal/{declined['id']}", {"approve": False})
    api.work("plan")
    assert stops(boat) == []
    api.refusal("POST", f"{mission}/proposal/{declined['id']}", 409, json={"approve": True})
    proposal = api.get(f"{mission}/proposal")
    api.post(f"{mission}/proposal/{proposal['id']}", {"approve": True})
    assert stops(boat) == [tuple(w["position"]) for w in proposal["routes"][boat.id] if w["sample"]]
