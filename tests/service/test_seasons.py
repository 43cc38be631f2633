"""Surveys that last for days and are repeated, with robots that go from one to the next."""

from datetime import timedelta

import pytest
from sqlalchemy import func, select

from isopleth.store.base import Base
from tests.support.api import Boat, depth
from tests.support.bench import ON_SQLITE_ONLY

WIDE = {"name": "lawnmower", "spacing": 200, "sample_spacing": 300}
OTTER = {"name": "Otter", "range": 9000, "sensor_variance": {"depth": 0.01, "salt": 1}}


def stops(api, mission):
    return [(row["x"], row["y"]) for row in api.rows(mission)]


def path_of(made):
    return f"/missions/{made['id']}"


@ON_SQLITE_ONLY
@pytest.mark.parametrize("way", ["start", "battery", "robot"])
@pytest.mark.slow
def test_a_finished_mission_is_carried_on_where_it_stopped(api, way):
    mission = api.mission(WIDE)
    boat = api.robot(mission, range=9000)
    api.start(mission, boat)
    for _ in range(4):
        boat.step()
    api.post(f"{mission}/finish")
    while boat.report()["orders"]["waypoints"]:
        boat.step()
    api.ok("PUT", f"{mission}/archived")
    api.later(mission, 86_400)

    if way == "start":
        api.post(f"{mission}/start")
    elif way == "battery":
        boat.command("swap-battery")
    else:
        first, boat = boat, api.robot(mission, "another", range=9000)
    api.later(mission, 5)
    assert [api.get(mission)[name] for name in ("state", "end_reason", "archived")] == [
        "running",
        None,
        False,
    ]
    assert not boat.view()["lost"]
    if way == "robot":
        api.work("plan")
        assert first.report()["orders"]["waypoints"] == []
    api.fly(mission, [boat])
    assert api.get(mission)["end_reason"] == "The survey is complete."
    assert len(set(stops(api, mission))) == len(stops(api, mission)) > 8


@ON_SQLITE_ONLY
@pytest.mark.parametrize("has_gauge", [True, False])
def test_start_takes_only_a_gauges_word_for_a_new_battery(api, has_gauge):
    mission = api.mission(WIDE)
    boat = api.robot(mission, range=1500)
    api.start(mission, boat)
    api.fly(mission, [boat])
    boat.report(battery=0.12 if has_gauge else None)
    api.post(f"{mission}/start")
    boat.report(battery=1.0 if has_gauge else None)
    api.work("plan")
    reply = boat.report()
    assert (reply["mission"], bool(reply["orders"]["waypoints"])) == ("running", has_gauge)


@ON_SQLITE_ONLY
def test_a_time_budget_runs_only_while_the_mission_does(api):
    mission = api.mission(budget={"minutes": 10}, lost_after=10**6)
    api.start(mission, api.robot(mission))
    for steps in (["pause"], ["finish"], ["pause", "finish"]):
        api.later(mission, 180)
        for step in steps:
            api.post(f"{mission}/{step}")
            api.later(mission, 3600)
        api.post(f"{mission}/start")
    api.later(mission, 50)
    assert api.get(mission)["end_reason"] is None
    api.later(mission, 20)
    assert "10 minutes" in api.get(mission)["end_reason"]
    api.post(f"{mission}/finish")
    assert "Raise it" in api.refusal("POST", f"{mission}/start", 409)
    api.ok("PATCH", mission, json={"budget": {"minutes": 20}})
    assert api.post(f"{mission}/start")["state"] == "running"


@pytest.mark.slow
def test_one_token_serves_mission_after_mission(api):
    member = api.post("/team/robots", OTTER)
    june, july = api.mission(WIDE, name="June"), api.mission(WIDE, name="July")
    assignment = {"robot": member["id"], "home": [50, 50]}
    boat = Boat(api, member | {"home": [50, 50]}, depth)
    assert "on no mission" in api.refusal("POST", "/robot/telemetry", 503, token=boat.token, json=boat.body())

    in_june = api.post(f"{june}/assignments", assignment)
    api.start(june, boat)
    api.calendar.ahead += timedelta(hours=1)
    boat.step()
    assert "at work on 'June'" in api.refusal("POST", f"{july}/assignments", 409, json=assignment)
    spooled, old_orders = boat.sample(1), boat.orders
    api.calendar.ahead += timedelta(minutes=1)
    api.post(f"{june}/finish")
    api.calendar.ahead += timedelta(days=30)
    boat.time += timedelta(days=30, minutes=1)

    api.post(f"{july}/assignments", assignment)
    api.post(f"{july}/start")
    api.work("plan")
    boat.position = [50, 50]
    reply = boat.report(samples=[spooled, boat.sample(2)], reached=[w["id"] for w in old_orders["waypoints"]])
    assert (reply["accepted"], api.counted(june)[-1], api.counted(july)) == (2, 1, [2])
    assert reply["orders"]["waypoints"][0]["position"] == boat.path[1]
    assert api.get("/team/robots")[0]["mission"]["name"] == "July"
    for route in ("commands", "token"):
        assert "has left" in api.refusal(
            "POST", f"/robots/{in_june['id']}/{route}", 409, json={"command": "resume"}
        )

    api.post(f"{july}/finish")
    api.calendar.ahead += timedelta(hours=1)
    assert api.post(f"{june}/assignments", assignment)["id"] == in_june["id"]
    ancient = boat.sample(3) | {"time": (boat.time - timedelta(days=31)).isoformat()}
    assert boat.report(samples=[ancient])["accepted"] == 1
    assert api.rows(july)[-1]["flag"] == "taken before the robot joined the mission"
    api.fly(june, [boat])
    assert api.get(june)["end_reason"] == "The survey is complete."


@ON_SQLITE_ONLY
def test_a_robot_added_to_a_mission_is_one_of_the_team(api, mission):
    boat = api.robot(mission)
    api.robot(mission, "pretend", simulator={})
    (member,) = api.get("/team/robots")
    path = f"/team/robots/{member['id']}"
    api.ok("PUT", path, json=OTTER)
    assert (boat.view()["name"], boat.view()["home"], boat.view()["sensor_variance"]) == (
        "Otter",
        [50, 50],
        {"depth": 0.01},
    )
    assert api.get("/team/robots")[0]["sensor_variance"] == OTTER["sensor_variance"]

    old, boat.token = boat.token, api.post(f"{path}/token")["token"]
    api.refusal("POST", "/robot/telemetry", 401, token=old, json=boat.body())
    assert boat.token.split("_")[:2] == old.split("_")[:2]
    boat.report(samples=[boat.sample()])
    api.ok("DELETE", path)
    api.refusal("POST", "/robot/telemetry", 401, token=boat.token, json=boat.body())
    assert len(api.rows(mission)) == 1
    assert "only real" in api.refusal("POST", "/team/robots", 422, json=OTTER | {"simulator": {}})


@ON_SQLITE_ONLY
@pytest.mark.parametrize("strategy", [{"name": "kriging-variance"}, {"name": "random", "size": 6}], ids=str)
@pytest.mark.slow
def test_a_repeat_has_the_same_ground_fleet_and_if_asked_stops(api, strategy):
    first = api.mission(strategy, cell_size=60, budget={"samples": 6})
    boat = api.robot(first, range=20_000)
    assert "must be finished" in api.refusal("POST", f"{first}/repeat", 409)
    surveys = [first]
    for query in ("", "?same_stops=true", ""):
        if api.get(surveys[-1])["state"] == "finished":
            surveys.append(path_of(api.post(f"{surveys[-1]}/repeat{query}")))
        api.start(surveys[-1], boat)
        api.fly(surveys[-1], [boat])
    series = api.get("/missions", series=api.get(first)["series"])
    assert [each["name"] for each in series] == ["North bay (survey 3)", "North bay (survey 2)", "North bay"]
    assert api.get(surveys[2])["grid"] == api.get(first)["grid"]
    assert sorted(stops(api, surveys[1])) == sorted(stops(api, first))
    assert strategy["name"] != "random" or set(stops(api, surveys[2])) != set(stops(api, first))


def test_a_duplicate_can_bring_the_imported_samples_along(api, mission, boat):
    api.ok("POST", f"{mission}/imports", content=b"x,y,depth\n100,100,4\n300,100,5\n")
    boat.report(samples=[boat.sample(9)])
    assert api.post(f"{mission}/duplicate")["sample_count"] == 0
    copy = path_of(api.post(f"{mission}/duplicate?imports=true"))
    assert (api.rows(copy), api.get(copy)["sample_count"]) == (api.rows(mission)[:2], 2)
    api.ok("DELETE", f"{copy}/imports/{api.get(f'{copy}/imports')[0]['id']}")
    assert (api.counted(copy), api.counted(mission)) == ([], [4, 5, 9])


def test_only_an_archived_mission_can_be_deleted_and_then_nothing_of_it_is_left(api, mission, boat):
    boat.step()
    boat.report(samples=[7])
    api.post(f"{mission}/finish")
    assert "Archive it first" in api.refusal("DELETE", mission, 409)
    api.ok("PUT", f"{mission}/archived")
    archive, rows = api.get(f"{mission}/archive.zip", raw=True), api.rows(mission)
    api.ok("DELETE", mission)
    api.refusal("GET", mission, 404)
    with api.station.database.reading() as session:
        for table in Base.metadata.sorted_tables:
            if "mission_id" in table.c:
                assert not session.scalar(select(func.count()).where(table.c.mission_id.is_not(None))), (
                    table.name
                )
    api.refusal("POST", "/robot/telemetry", 503, token=boat.token, json=boat.body())
    restored = path_of(api.ok("POST", "/archives", content=archive))
    assert (api.rows(restored), len(api.get(f"{restored}/rejected"))) == (rows, 1)
