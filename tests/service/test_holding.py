"""A robot that a person has stopped stays stopped, and every robot that moves can be stopped."""

import pytest

from tests.support.bench import ON_SQLITE_ONLY

pytestmark = ON_SQLITE_ONLY


@pytest.fixture
def far_boat(boat):
    boat.move([500, 500])
    boat.report()
    return boat


@pytest.mark.parametrize("how", ["hold all", "pause"])
@pytest.mark.slow
def test_a_retired_robot_stops_with_the_others(api, mission, far_boat, how):
    api.robot(mission, "other")
    far_boat.command("retire")
    assert far_boat.report()["orders"]["waypoints"]
    api.post(*((f"{mission}/pause",) if how == "pause" else (f"{mission}/commands", {"command": "hold"})))
    assert (far_boat.report()["orders"]["mode"], far_boat.orders["waypoints"]) == ("hold", [])


def test_resuming_all_lets_a_retired_robot_go_on_home(api, mission, far_boat):
    far_boat.command("retire")
    for command in ("hold", "resume"):
        api.post(f"{mission}/commands", {"command": command})
    assert (far_boat.report()["orders"]["mode"], far_boat.view()["retired"]) == ("return", True)


def test_a_retired_robot_raises_alerts_until_it_is_home(api, mission, far_boat):
    far_boat.command("retire")
    api.later(mission, 40)
    assert [alert["kind"] for alert in api.get(f"{mission}/alerts")] == ["lost-link"]
    while far_boat.step()["orders"]["waypoints"]:
        pass
    api.later(mission, 40)
    assert api.get(f"{mission}/alerts") == []


@pytest.mark.parametrize("how", ["finished", "retired", "held after the finish"])
@pytest.mark.slow
def test_a_scientist_cannot_touch_a_real_robot_that_is_still_out(api, mission, far_boat, how):
    scientist = api.post("/tokens", {"name": "lab", "role": "scientist"})["token"]
    if how == "retired":
        api.robot(mission, "simulated", simulator={})
        far_boat.command("retire")
    else:
        api.post(f"{mission}/finish")
    if how == "held after the finish":
        far_boat.command("hold")
    path, moved = f"/robots/{far_boat.id}", {"name": "boat", "home": [900, 50], "range": 4000}
    api.refusal("PUT", path, 403, token=scientist, json=moved)
    api.refusal("DELETE", f"{path}/token", 403, token=scientist)
    api.refusal("POST", f"{path}/token", 403, token=scientist)
    api.refusal("PATCH", mission, 403, token=scientist, json={"clearance": 0})

    api.post(f"{mission}/finish")
    far_boat.command("return")
    far_boat.report()
    while far_boat.step()["orders"]["waypoints"]:
        pass
    api.ok("DELETE", f"{path}/token", token=scientist)


@pytest.mark.parametrize(("command", "mode"), [("hold", "hold"), ("take-control", "manual")])
def test_a_new_battery_starts_no_motor_under_someones_hands(api, far_boat, command, mode):
    far_boat.command(command)
    far_boat.command("swap-battery")
    api.work("plan")
    assert (far_boat.report()["orders"]["mode"], far_boat.orders["waypoints"]) == (mode, [])
    assert far_boat.view()["range_left"] == 4000
    far_boat.command("resume")
    assert far_boat.report()["orders"]["waypoints"]


@pytest.mark.parametrize("how", ["docked", "in hand"])
@pytest.mark.slow
def test_a_change_of_ground_starts_no_motor(api, mission, far_boat, how):
    if how == "docked":
        far_boat.command("return")
        far_boat.report()
        while far_boat.step()["orders"]["waypoints"]:
            pass
        far_boat.move([53, 46])
    else:
        far_boat.command("take-control")
    far_boat.report()
    zone = {"type": "Polygon", "coordinates": [[[480, 480], [520, 480], [520, 520], [480, 520], [480, 480]]]}
    api.post(f"{mission}/zones", {"geometry": zone})
    assert far_boat.report()["orders"]["waypoints"] == []


def test_the_vehicles_own_state_reaches_the_card_and_the_alerts(api, mission, boat):
    check = {"name": "Fence", "ok": False, "text": "It is off.", "remedy": "Turn it on."}
    state = {
        "mode": "HOLD",
        "armed": False,
        "following": False,
        "problems": ["EKF\0failsafe."],
        "checks": [check],
    }
    boat.report(vehicle=state)
    api.later(mission, 1)
    assert boat.view()["vehicle"]["checks"] == [check]
    assert [alert["text"] for alert in api.get(f"{mission}/alerts")] == [
        "boat is not following its orders (HOLD, disarmed).",
        "boat: EKF failsafe.",
    ]
    boat.report(vehicle={"mode": "AUTO", "armed": True, "following": True})
    api.later(mission, 1)
    assert api.get(f"{mission}/alerts") == []
