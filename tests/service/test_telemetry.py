import json
from datetime import timedelta

import pytest
from sqlalchemy import select

from isopleth.store.tables import Robot
from tests.support.api import START, bearer
from tests.support.bench import open_bench
from tests.support.clocks import stopped_throttles


def test_only_time_and_position_are_required(api, boat):
    reply = api.ok(
        "POST", "/robot/telemetry", token=boat.token, json={"time": START.isoformat(), "position": [50, 50]}
    )
    assert reply["orders"]["mode"] == "survey"
    assert reply["orders"]["waypoints"][0].keys() == {"id", "position", "sample"}


def test_a_resend_is_harmless(api, mission, boat):
    samples = [boat.sample(), boat.sample()]
    assert boat.report(samples=samples)["accepted"] == 2
    again = boat.report(samples=[*samples, samples[0], boat.sample()])
    assert (again["accepted"], again["duplicates"], again["rejected"]) == (1, 3, [])
    assert [row["id"] for row in api.rows(mission)] == ["s-1", "s-2", "s-3"]


def test_two_robots_may_use_the_same_ids(api, mission, boat):
    other = api.robot(mission, "other")
    for robot in (boat, other):
        robot.report(samples=[robot.sample()])
    assert [(row["id"], row["robot"]) for row in api.rows(mission)] == [("s-1", "boat"), ("s-1", "other")]


def test_bad_samples_are_named_and_do_not_sink_their_batch(api, mission, boat):
    bad = [
        boat.sample(float("nan")),
        boat.sample("deep"),
        boat.sample(1, position=[1]),
        boat.sample(time="yesterday"),
        boat.sample(values={"salt": 1}),
        boat.sample(particles=[[50, 50, 0]]),
        boat.sample(particles=[[50, 50, 1]] * 5001),
        boat.sample(id="nul\0"),
    ]
    body = json.dumps(boat.body(samples=[*bad, 7, boat.sample(id="good")]))
    headers = bearer(boat.token) | {"Content-Type": "application/json"}
    reply = api.http.post("/api/v1/robot/telemetry", content=body, headers=headers).json()
    assert [entry["id"] for entry in reply["rejected"]] == [*(sample["id"] for sample in bad), None]
    assert [row["id"] for row in api.rows(mission)] == ["good"]


def test_a_late_batch_is_stored_and_does_not_move_the_robot_back(api, mission, boat):
    early = boat.body(samples=[boat.sample()])
    boat.step()
    assert api.ok("POST", "/robot/telemetry", token=boat.token, json=early)["accepted"] == 1
    assert boat.view()["position"] == boat.position


def test_samples_count_in_every_state_of_the_mission(api, mission):
    boat = api.robot(mission)
    assert boat.report(samples=[boat.sample()])["orders"]["mode"] == "hold"
    for step in ("start", "pause", "finish"):
        api.post(f"{mission}/{step}")
        boat.report(samples=[boat.sample()])
    assert len(api.rows(mission)) == 4


def test_reached_waypoints_leave_the_list(boat):
    first, second, *_ = (waypoint["id"] for waypoint in boat.orders["waypoints"])
    boat.step()
    boat.report(reached=[first, "never issued"])
    assert boat.orders["waypoints"][0]["id"] == second


def test_a_wild_position_is_kept_but_flagged(api, mission, boat):
    assert "far outside" in boat.report(samples=[boat.sample(3, position=[5e5, 4e6])])["warnings"][0]
    assert api.rows(mission)[0]["flag"] == "far outside the area"


def test_values_and_times_come_back_exactly(api, mission, boat):
    moment = (START + timedelta(microseconds=123_000)).isoformat()
    boat.report(
        samples=[
            boat.sample(
                0.1 + 0.2, position=[50.123456789012, 60], time=moment, values={"depth": 0.1 + 0.2, "salt": 3}
            )
        ]
    )
    (row,) = api.rows(mission)
    assert (float(row["x"]), float(row["depth"]), float(row["extra:salt"])) == (50.123456789012, 0.1 + 0.2, 3)
    assert row["time"].startswith("2026-06-01T10:00:00.123")


def test_a_robots_token_is_stored_hashed_and_can_be_revoked(api, boat):
    with api.station.database.reading() as session:
        stored = repr(session.execute(select(Robot.__table__)).all())
    assert boat.token.rpartition("_")[2][-8:] not in stored
    old, boat.token = boat.token, api.post(f"/robots/{boat.id}/token")["token"]
    api.refusal("POST", "/robot/telemetry", 401, token=old, json=boat.body())
    boat.report()
    api.ok("DELETE", f"/robots/{boat.id}/token")
    api.refusal("POST", "/robot/telemetry", 401, token=boat.token, json=boat.body())


@pytest.mark.parametrize(
    ("content", "status", "cause"),
    [
        (lambda: b" " * 10_000_001, 413, "10 MB"),
        (lambda: b"[" * 100_000, 422, "nested"),
        (
            lambda: json.dumps({"time": START.isoformat(), "position": [1, 1], "samples": [0] * 10_001}),
            422,
            "10000",
        ),
        (lambda: b'{"time": "2026-06-01T10:00:00Z", "position": [NaN, 1]}', 422, "position"),
        (lambda: b"{", 422, "JSON"),
    ],
)
@pytest.mark.slow
def test_limits(api, boat, content, status, cause):
    headers = bearer(boat.token) | {"Content-Type": "application/json"}
    response = api.http.post("/api/v1/robot/telemetry", content=content(), headers=headers)
    assert (response.status_code, cause in response.json()["detail"]) == (status, True), response.text


def test_a_flood_is_told_when_to_retry_and_slows_no_other_robot(tmp_path):
    with stopped_throttles(), open_bench(None, data_dir=tmp_path, requests_per_second=2) as api:
        mission = api.mission()
        noisy, quiet = api.robot(mission, "noisy"), api.robot(mission, "quiet")
        answers = [api.call("POST", "/robot/telemetry", noisy.token, json=noisy.body()) for _ in range(40)]
        refused = [answer for answer in answers if answer.status_code == 429]
        assert refused[0].headers["Retry-After"] == "1"
        assert quiet.report()["mission"] == "draft"
