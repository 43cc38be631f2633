"""Every real reading is kept, once and at its place, whatever the robot's software makes of it."""

import json
import math
from datetime import timedelta

import httpx
import pytest
import shapely

from isopleth.client import Robot
from tests.support.api import START
from tests.support.bench import ON_SQLITE_ONLY
from tests.support.data import geojson

SMALL = {"name": "lawnmower", "spacing": 300, "sample_spacing": 400}


def bare(boat, seconds, value=5.0):
    """A sample with a time and no position."""
    boat.taken += 1
    return {
        "id": boat.taken,
        "time": (START + timedelta(seconds=seconds)).isoformat(),
        "values": {"depth": value},
    }


def places(api, mission):
    return [(float(row["x"]), float(row["y"])) for row in api.rows(mission)]


def test_a_robot_that_starts_its_ids_again_loses_nothing(api, mission, boat):
    sent = []
    for _ in range(2):
        boat.taken = 0
        for number in range(15):
            boat.move((50 + len(sent), 50))
            sent.append(boat.sample(5.0 if number < 6 else len(sent)))
            reply = boat.report(samples=sent[-1:])
    assert (reply["accepted"], reply["rejected"]) == (1, [])
    assert "used before" in reply["warnings"][0]
    assert boat.report(samples=sent * 2)["duplicates"] == 60
    assert [row["id"] for row in api.rows(mission)] == [sample["id"] for sample in sent]
    assert api.alerts(mission) == ["reused-ids"]


@ON_SQLITE_ONLY
@pytest.mark.parametrize(
    "change",
    [
        {"values": {"depth": 6}},
        {"values": {"depth": 5, "salt": 1}},
        {"time": "2026-06-01T10:00:00.000001Z"},
        {"position": [50, 50.001]},
        {"waypoint": "w99"},
        {"particles": [[50, 50, 1]]},
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_sample_that_differs_in_anything_it_states_is_another(api, mission, boat, change):
    first = boat.sample(5)
    reply = boat.report(samples=[first, first | change, first, first | change])
    assert (reply["accepted"], reply["duplicates"], len(api.rows(mission))) == (2, 2, 2)


@ON_SQLITE_ONLY
def test_a_resend_that_states_no_time_or_place_is_harmless_from_elsewhere(api, mission, boat):
    sample = {"id": "a", "values": {"depth": 5}}
    boat.report(samples=[sample])
    boat.move((80, 50))
    assert boat.report(samples=[sample])["duplicates"] == 1
    assert (places(api, mission), api.alerts(mission)) == ([(50, 50)], [])


def test_readings_under_a_wrong_name_are_kept_counted_and_can_be_assigned(api):
    mission = api.mission(SMALL)
    boat = api.robot(mission, range=9000)
    usual = boat.sample
    boat.sample = lambda **fields: usual(**fields, values={"Depth": boat.taken})
    api.start(mission, boat)
    api.fly(mission, [boat])
    stops = boat.taken
    assert api.get(mission)["end_reason"] == f"The survey is not complete: {stops} stops gave no reading."
    assert (api.rows(mission), api.alerts(mission)) == ([], ["rejected"])
    kept = [json.loads(each["body"]) for each in api.get(f"{mission}/rejected")]
    boat.report(samples=kept)
    review = api.get(f"{mission}/review")
    assert ([tally["count"] for tally in review["rejected"]], review["unknown_names"]) == ([stops], ["Depth"])
    api.work()
    assert f"kept apart: {stops}." in api.get(f"{mission}/report.html", raw=True).decode()

    review = api.post(f"{mission}/aliases", {"name": "Depth", "variable": "depth"})
    assert (review["rejected"], review["unknown_names"], api.alerts(mission)) == ([], [], [])
    assert api.counted(mission) == list(range(stops))
    assert places(api, mission) == [tuple(sample["position"]) for sample in kept]
    assert api.get(mission)["end_reason"] == "The survey is complete."
    assert boat.report(samples=kept)["duplicates"] == stops


def test_a_name_that_was_stored_beside_a_known_one_can_be_assigned_too(api):
    mission = api.mission(variables=[{"name": "depth"}, {"name": "oxygen"}])
    boat = api.robot(mission)
    sample = boat.sample(values={"depth": 1, "DO": 8})
    boat.report(samples=[sample])
    assert api.counted(mission, "oxygen") == []
    api.post(f"{mission}/aliases", {"name": "DO", "variable": "oxygen"})
    reply = boat.report(samples=[sample, boat.sample(values={"DO": 9})])
    assert (reply["duplicates"], reply["warnings"], api.counted(mission, "oxygen")) == (1, [], [8, 9])
    clash = {"name": "depth", "variable": "oxygen"}
    assert "two variables" in api.refusal("POST", f"{mission}/aliases", 422, json=clash)


def test_whatever_is_rejected_is_kept_as_it_was_sent(api, mission, boat):
    bad = [7, {"id": "nul\0", "values": {"depth": 1}}, {"id": "a", "values": {"depth": "deep"}}, {"id": "b"}]
    for _ in range(2):
        assert len(boat.report(samples=bad)["rejected"]) == 4
    api.ok("PATCH", mission, json={"variables": [{"name": "depth"}, {"name": "salt"}]})
    assert [json.loads(each["body"]) for each in api.get(f"{mission}/rejected")] == bad


@ON_SQLITE_ONLY
@pytest.mark.parametrize("dead", [None, -9999])
@pytest.mark.slow
def test_a_stop_without_a_reading_is_made_once_more(api, dead):
    mission = api.mission(SMALL)
    boat = api.robot(mission, range=20_000)
    api.start(mission, boat)
    first, second = [waypoint for waypoint in boat.orders["waypoints"] if waypoint["sample"]][:2]
    usual, tries = boat.sample, []

    def sample(**fields):
        tries.append(boat.position)
        is_dead = boat.position == second["position"] or tries == [first["position"]]
        return usual(**fields) | ({"values": {"depth": dead}} if is_dead else {})

    boat.sample = sample
    api.fly(mission, [boat])
    assert [tries.count(stop["position"]) for stop in (first, second)] == [2, 2]
    assert len(tries) == len(set(map(tuple, tries))) + 2
    assert api.get(mission)["end_reason"] == "The survey is not complete: 1 stop gave no reading."

    boat.sample = usual
    api.start(mission, boat)
    api.fly(mission, [boat])
    assert api.get(mission)["end_reason"] == "The survey is complete."
    assert tuple(second["position"]) in places(api, mission)


@ON_SQLITE_ONLY
@pytest.mark.parametrize("order", ["before", "after"])
@pytest.mark.slow
def test_a_reading_may_come_in_another_report_than_its_stop(api, mission, boat, order):
    for _ in range(8):
        waypoint = boat.orders["waypoints"][0]
        boat.move(waypoint["position"])
        reports = [{"samples": [boat.sample()]}, {"reached": [waypoint["id"]]}]
        for report in reports if order == "before" else reports[::-1]:
            boat.report(**report)
    api.later(mission, 0)
    assert api.alerts(mission) == []
    for waypoint in boat.orders["waypoints"][:4]:
        boat.move(waypoint["position"])
        boat.report(reached=[waypoint["id"]])
    api.later(mission, 0)
    assert api.alerts(mission) == ["no-reading"]


@ON_SQLITE_ONLY
def test_a_basin_without_a_sample_keeps_a_survey_from_being_complete(api):
    ponds = shapely.union(shapely.box(0, 0, 300, 300), shapely.box(400, 0, 600, 200))
    mission = api.mission({"name": "lawnmower", "spacing": 150}, area=geojson(ponds))
    west = api.robot(mission, "west")
    api.start(mission, west)
    api.fly(mission, [west])
    assert api.get(mission)["end_reason"].endswith(
        "not complete: there is no sample from the water at [500.0, 100.0]."
    )
    east = api.robot(mission, "east", (450, 50))
    api.post(f"/robots/{west.id}/commands", {"command": "resume"})
    api.fly(mission, [east, west])
    assert api.get(mission)["end_reason"] == "The survey is complete."


def test_spooled_samples_without_positions_are_placed_along_the_track(api, mission):
    boat = api.robot(mission)
    for position, seconds in (((50, 50), 0), ((150, 50), 100), ((150, 150), 100)):
        boat.position = position
        boat.wait(seconds)
    boat.position = (250, 150)
    boat.wait(100, samples=[bare(boat, seconds) for seconds in (25, 150, 275, 300)])
    boat.position = (350, 150)
    boat.wait(100, samples=[bare(boat, 310)])
    assert places(api, mission) == [(75, 50), (150, 100), (225, 150), (250, 150), (260, 150)]


@ON_SQLITE_ONLY
def test_after_an_outage_they_follow_the_waypoints_and_not_the_chord(api, mission, boat):
    waypoints, samples = boat.orders["waypoints"][:12], []
    for waypoint in waypoints:
        middle, before = shapely.LineString([boat.position, waypoint["position"]]).centroid, boat.time
        boat.move(waypoint["position"])
        samples.append(
            (bare(boat, (before - START + (boat.time - before) / 2).total_seconds()), middle.coords[0])
        )
    boat.report(reached=[waypoint["id"] for waypoint in waypoints], samples=[sample for sample, _ in samples])
    assert max(map(math.dist, places(api, mission), [place for _, place in samples])) < 5


@ON_SQLITE_ONLY
def test_a_sample_that_no_track_places_is_kept_but_not_mapped(api, mission, boat):
    boat.wait(10, samples=[bare(boat, -3600)])
    boat.wait(10, samples=[bare(boat, 20)], has_fix=False)
    assert [row["flag"] for row in api.rows(mission)] == ["position unknown"] * 2
    assert (api.counted(mission), api.alerts(mission)) == ([], ["unplaced"])


@ON_SQLITE_ONLY
def test_the_python_client_carries_on_without_a_fix(api, mission):
    def forward(request):
        response = api.http.post(request.url.path, content=request.content, headers=request.headers)
        return httpx.Response(response.status_code, content=response.content)

    boat, at = api.robot(mission), lambda seconds: START + timedelta(seconds=seconds)
    with Robot(
        "http://testserver", boat.token, spool=":memory:", transport=httpx.MockTransport(forward)
    ) as robot:
        robot.report((math.nan, math.nan), time=at(0))
        assert (robot.connected, boat.view()["position"], boat.view()["has_fix"]) == (True, None, False)
        robot.report((50, 50), time=at(1))
        robot.record((math.nan, 50), {"depth": 4}, time=at(11))
        robot.report((70, 50), time=at(21))
    assert (places(api, mission), api.counted(mission)) == ([(60, 50)], [4])


def test_a_fill_value_neither_counts_nor_takes_the_other_readings_with_it(api):
    mission = api.mission(variables=[{"name": "depth"}, {"name": "heat"}])
    boat = api.robot(mission)
    reply = boat.report(samples=[boat.sample(values={"depth": -9999, "heat": 20}), boat.sample(5.5)])
    assert "gross outlier: depth" in reply["warnings"][0]
    assert (api.counted(mission), api.counted(mission, "heat")) == ([5.5], [20])
    assert (api.rows(mission)[0]["flag"], api.alerts(mission)) == ("gross outlier: depth", ["doubtful"])


def test_a_gross_outlier_is_held_back_until_someone_has_looked(api):
    model = {"variogram": {"family": "exponential", "partial_sill": 1, "range": 200}}
    mission = api.mission(variables=[{"name": "depth", "model": model}], cell_size=100)
    boat = api.robot(mission)
    usual = [5 + number / 10 for number in range(10)]
    boat.report(samples=[boat.sample(value, (50 + 40 * at, 50)) for at, value in enumerate([4321, *usual])])
    assert api.counted(mission) == usual
    api.work()
    assert api.get(f"{mission}/map")["sample_count"] == 10
    assert (api.rows(mission)[0]["flag"], api.alerts(mission)) == ("gross outlier", ["doubtful"])

    api.ok("DELETE", f"{mission}/flags", params={"reason": "gross outlier"})
    api.work()
    assert (api.get(f"{mission}/map")["sample_count"], api.alerts(mission)) == (11, [])


@ON_SQLITE_ONLY
def test_a_valid_range_applies_to_what_comes_and_to_what_is_stored(api, mission):
    def set_range(low, high):
        api.ok("PATCH", mission, json={"variables": [{"name": "depth", "valid_min": low, "valid_max": high}]})

    boat = api.robot(mission)
    boat.report(samples=[boat.sample(value) for value in (0, 5)])
    set_range(0.3, 80)
    assert "outside the valid range" in boat.report(samples=[boat.sample(99), boat.sample(80)])["warnings"][0]
    assert api.counted(mission) == [5, 80]
    set_range(0.3, 1e4)
    boat.report(samples=[boat.sample(9999)])
    assert api.counted(mission) == [5, 99, 80, 9999]
    backwards = {"variables": [{"name": "depth", "valid_min": 2, "valid_max": 1}]}
    assert "above valid_max" in api.refusal("PATCH", mission, 422, json=backwards)


@ON_SQLITE_ONLY
def test_an_acknowledged_notice_stays_quiet_while_its_trouble_goes_on(api, mission):
    boat = api.robot(mission)
    boat.report(samples=[boat.sample(-9999)])
    api.post(f"{mission}/alerts/{api.get(f'{mission}/alerts')[0]['id']}/acknowledge")
    for seconds, expected in ((200, []), (200, []), (400, ["doubtful"])):
        api.later(mission, seconds)
        boat.report(samples=[boat.sample(-9999)])
        assert api.alerts(mission) == expected
