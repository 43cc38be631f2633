"""Simulated readings, and real ones from another day, stay out of results that they do not belong in."""

import json
from datetime import timedelta

import pytest
from pyproj import Transformer

from tests.support.bench import ON_SQLITE_ONLY

PILOT = b"x,y,depth\n100,100,4\n300,100,5\n800,500,6\n"
DAY = 86_400


@pytest.fixture
def rehearsed(api):
    """Three imported readings, and two from a simulated robot, which the test plays."""
    model = {"variogram": {"family": "exponential", "partial_sill": 1, "range": 200}}
    mission = api.mission(variables=[{"name": "depth", "model": model}], cell_size=100)
    api.ok("POST", f"{mission}/imports", content=PILOT)
    boat = api.robot(mission, "pretend", field=lambda _: 9.0, simulator={})
    api.start(mission, boat)
    while boat.taken < 2:
        boat.step()
    return mission, boat


@pytest.mark.slow
def test_simulated_readings_are_marked_everywhere(api, rehearsed):
    mission, _ = rehearsed
    api.work()
    marks = [False] * 3 + [True] * 2
    assert [row["simulated"] for row in api.rows(mission)] == list("00011")
    features = json.loads(api.get(f"{mission}/samples.geojson", raw=True))["features"]
    assert [feature["properties"]["simulated"] for feature in features] == marks
    assert [sample["simulated"] for sample in api.get(f"{mission}/samples")] == marks
    assert api.get(f"{mission}/snapshot")["samples"]["simulated"] == marks
    assert (api.get("/missions")[0]["simulated_count"], api.get(f"{mission}/map")["simulated"]) == (2, True)
    assert "simulated-North-bay" in api.call("GET", f"{mission}/map.tif").headers["content-disposition"]
    assert "holds simulated data" in api.get(f"{mission}/report.html", raw=True).decode()
    copy = api.ok("POST", "/archives", content=api.get(f"{mission}/archive.zip", raw=True))
    assert api.rows(f"/missions/{copy['id']}") == api.rows(mission)


def test_a_reset_leaves_a_draft_with_only_what_was_measured(api, rehearsed):
    mission, boat = rehearsed
    api.work()
    measured = api.rows(mission)[:3]
    draft = api.post(f"{mission}/reset-simulation")
    assert (draft["state"], draft["sample_count"], draft["simulated_count"]) == ("draft", 3, 0)
    api.refusal("POST", "/robot/telemetry", 401, token=boat.token, json=boat.body(samples=[boat.sample()]))
    api.work()
    drawn, snapshot = api.get(f"{mission}/map"), api.get(f"{mission}/snapshot")
    assert (api.rows(mission), drawn["sample_count"], drawn["simulated"]) == (measured, 3, False)
    assert (snapshot["tracks"]["id"], [point["sample_count"] for point in snapshot["progress"]]) == ([], [3])
    assert (boat.view()["range_left"], boat.view()["position"], boat.view()["mode"]) == (4000, None, "hold")

    first_stop = boat.path[1]
    api.start(mission)
    assert boat.view()["route"]["sent"]["waypoints"][0]["position"] == first_stop


@ON_SQLITE_ONLY
@pytest.mark.slow
def test_with_a_real_robot_they_count_only_if_asked(api, rehearsed):
    mission, _ = rehearsed
    assert api.counted(mission) == [4, 5, 6, 9, 9]
    real = api.robot(mission, "real")
    real.report(samples=[real.sample(7)])
    api.work()
    assert (api.counted(mission), api.get(f"{mission}/map")["sample_count"]) == ([4, 5, 6, 7], 4)
    assert "left out since there are real robots: 2" in api.get(f"{mission}/report.html", raw=True).decode()
    assert api.ok("PATCH", mission, json={"use_simulated": True})["has_simulated_results"]
    assert api.counted(mission) == [4, 5, 6, 9, 9, 7]

    assert "real is real, and is out" in api.refusal("POST", f"{mission}/reset-simulation", 409)
    real.command("hold")
    api.post(f"{mission}/reset-simulation")
    assert api.counted(mission) == [4, 5, 6, 7]


def pass_time(api, boat, seconds):
    api.calendar.ahead += timedelta(seconds=seconds)
    boat.time += timedelta(seconds=seconds)


@ON_SQLITE_ONLY
@pytest.mark.parametrize("skew", [0, 7200, -400 * DAY], ids=["right", "ahead", "behind"])
@pytest.mark.parametrize("step", [0, -20_000 * DAY, 900 * DAY], ids=["steady", "reset", "leapt"])
@pytest.mark.slow
def test_only_readings_taken_during_the_mission_count_whatever_the_clock(api, mission, skew, step):
    boat = api.robot(mission)
    boat.time = api.calendar.now() + timedelta(seconds=skew)
    api.start(mission, boat)
    pass_time(api, boat, 600)
    spooled = boat.sample(1)
    pass_time(api, boat, 600)
    api.post(f"{mission}/finish")
    api.ok("PUT", f"{mission}/archived")

    pass_time(api, boat, 30 * DAY)
    boat.time += timedelta(seconds=step)
    stray = boat.sample(2)
    pass_time(api, boat, 60)
    reply = boat.report(samples=[spooled, stray, {"id": "now", "values": {"depth": 3}}])
    assert (reply["accepted"], api.counted(mission), api.alerts(mission)) == (3, [1], ["untimely"])
    assert "after the mission ended" in reply["warnings"][0]


@ON_SQLITE_ONLY
def test_a_report_that_was_held_up_counts_and_a_clock_that_starts_afresh_each_day_does_not(
    api, mission, boat
):
    booted = boat.time
    pass_time(api, boat, 600)
    boat.step()
    pass_time(api, boat, 60)
    held_up = boat.body(samples=[boat.sample(1)])
    pass_time(api, boat, 600)
    api.post(f"{mission}/finish")
    api.calendar.ahead += timedelta(days=1)
    api.ok("POST", "/robot/telemetry", token=boat.token, json=held_up)
    boat.time = booted + timedelta(seconds=300)
    boat.report(samples=[boat.sample(2)])
    assert api.counted(mission)[-1] == 1


def test_readings_from_after_the_end_can_be_moved_to_the_right_mission(api):
    ring = [[10, 50], [10.01, 50], [10.01, 50.01], [10, 50.01], [10, 50]]
    june = api.mission(crs="EPSG:4326", area={"type": "Polygon", "coordinates": [ring]}, cell_size=100)
    utm = [[571_000, 5_539_000], [573_000, 5_539_000], [573_000, 5_541_000], [571_000, 5_541_000]]
    july = api.mission(
        name="July",
        crs="EPSG:32632",
        area={"type": "Polygon", "coordinates": [[*utm, utm[0]]]},
        cell_size=100,
    )
    boat = api.robot(june, home=(10.005, 50.005))
    api.start(june, boat)
    api.post(f"{june}/finish")
    pass_time(api, boat, 30 * DAY)
    strays = [boat.sample(value) for value in (1, 2, 3)]
    boat.report(samples=strays)

    def move(target, **rest):
        return {"to": target.rpartition("/")[2], **rest}

    assert "local metres" in api.refusal("POST", f"{june}/samples/move", 409, json=move(api.mission()))
    assert api.post(f"{june}/samples/move", move(july, numbers=[2]))["movable"] == 2
    assert api.post(f"{june}/samples/move", move(july))["movable"] == 0
    assert boat.report(samples=strays)["duplicates"] == 3
    assert (api.counted(june), api.counted(july), api.alerts(june)) == ([], [2, 1, 3], [])
    assert {row["flag"] for row in api.rows(june)} == {"moved to 'July'"}
    expected = Transformer.from_crs(4326, 32632, always_xy=True).transform(10.005, 50.005)
    assert (float(api.rows(july)[0]["x"]), float(api.rows(july)[0]["y"])) == pytest.approx(expected, abs=1e-3)
