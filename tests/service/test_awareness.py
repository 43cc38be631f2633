from isopleth.jobs import roll
from isopleth.jobs.worker import Task
from isopleth.missions.tasks import LANES, TASKS
from tests.support.services import wait_until


def kinds(api, mission):
    return [alert["kind"] for alert in api.get(f"{mission}/alerts")]


def test_a_flapping_link_makes_one_alert(api, mission, boat):
    for _ in range(5):
        api.later(mission, 35)
        (alert,) = api.get(f"{mission}/alerts")
        api.post(f"{mission}/alerts/{alert['id']}/acknowledge")
        boat.step()
        api.later(mission, 0)
        assert kinds(api, mission) == []
    assert (alert["kind"], alert["count"], alert["acknowledged_by"]) == ("lost-link", 5, "owner")
    assert sum(event["kind"] == "alert" for event in api.get(f"{mission}/events")) == 2


def test_an_announced_dive_is_no_lost_link(api, mission, boat):
    boat.report(silent_for=600)
    api.later(mission, 590)
    assert kinds(api, mission) == []
    api.later(mission, 60)
    assert kinds(api, mission) == ["lost-link"]


def test_alerts_are_ranked(api, mission, boat):
    other = api.robot(mission, "other")
    for robot, place in ((boat, [598, 300]), (other, [601, 300])):
        robot.move(place)
        robot.report(samples=[robot.sample(4.2) for _ in range(25 if robot is boat else 0)])
    api.later(mission, 1)
    assert kinds(api, mission) == ["outside", "too-close", "stuck-sensor"]


def test_a_robot_that_reports_but_does_not_move(api, mission, boat):
    for _ in range(8):
        api.later(mission, 20)
        boat.report()
    assert kinds(api, mission) == ["no-progress"]


def test_a_job_that_always_fails_stops_with_a_visible_error(api, mission, boat):
    runs = []
    boat.report(samples=[boat.sample()])
    api.work("fit")
    api.work(
        "map", tasks=TASKS | {"map": Task(lambda ticket: runs.append(ticket) or 1 / 0, "map")}, may_fail=True
    )
    api.later(mission, 1)
    assert len(runs) == 3
    assert "ZeroDivisionError" in api.get(f"{mission}/alerts")[0]["text"]


def test_the_log_says_who_did_what(api, mission, boat):
    token = api.post("/tokens", {"name": "night shift", "role": "operator"})["token"]
    api.ok("POST", f"/robots/{boat.id}/commands", token=token, json={"command": "hold"})
    api.ok("POST", f"{mission}/events", token=token, json={"text": "Wind is rising."})
    last = api.get(f"{mission}/events")[-2:]
    assert [event["text"] for event in last] == ["Hold: boat.", "Wind is rising."]
    assert all("night shift" in event["actor"] for event in last)


def test_replay_shows_what_was_known_then(api, mission, boat):
    for _ in range(3):
        boat.step()
    api.work()
    then, place, taken, ahead = api.calendar.now(), boat.position, boat.taken, boat.orders["waypoints"]
    for _ in range(3):
        boat.step()
    boat.command("hold")
    api.work()
    moment = api.get(f"{mission}/replay", time=then.isoformat())
    (robot,) = moment["robots"]
    assert (robot["position"], robot["orders"]["mode"]) == (place, "survey")
    assert robot["orders"]["waypoints"][0]["id"] == ahead[0]["id"]
    assert len(moment["samples"]["id"]) == moment["maps"][0]["sample_count"] == taken
    assert all(event["kind"] != "command" for event in moment["events"])


def test_the_socket_sends_a_snapshot_and_then_changes(api, mission, boat):
    boat.report(samples=[boat.sample()])
    with api.socket(mission) as socket:
        snapshot = socket.receive_json()
        assert (snapshot["type"], snapshot["samples"]["id"]) == ("snapshot", ["s-1"])
        boat.report(samples=[boat.sample()])
        while "samples" not in (change := socket.receive_json()):
            pass
        assert (change["type"], change["samples"]["id"], "ground" in change) == ("change", ["s-2"], False)
        # The test client would otherwise cancel the server's side in the middle of its clean-up.
        socket.close()
        wait_until(lambda: api.http.app.state.server.channels.viewer_count == 0)


def test_readiness_and_metrics(api, boat):
    boat.report(samples=[boat.sample()])
    with api.station.database.writing() as session:
        roll.sign(session, "a worker", LANES)
    assert api.http.get("/readyz").json() == {"status": "ready"}
    assert api.http.get("/metrics").status_code == 401
    text = api.http.get("/metrics", headers=api.headers).text
    assert "isopleth_samples 1.0" in text
    assert 'telemetry",status="200"} 2.0' in text
