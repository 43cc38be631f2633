import logging

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from isopleth.client.bridge import earth
from isopleth.client.bridge.fix import Fix
from tests.bridge.rig import HOME, PREPARED, at, in_metres, slope
from tests.bridge.scripted import ScriptedBoat


def test_a_stock_boat_is_told_each_thing_to_set_and_passes_once_they_are(make_rig, make_boat, caplog):
    caplog.set_level(logging.INFO)
    rig = make_rig(make_boat(parameters={}))
    rig.server.water = rig.server.water.buffer(200, join_style="mitre")
    rig.until(lambda: set(rig.server.failing) == {"Fence", "depth"} and "corners" in str(rig.server.failing))
    rig.run(10)
    names = [check["name"] for check in rig.server.vehicle["checks"]]
    assert names == ["Link", "Fix", "Fence", "Failsafes", "Home", "Battery", "Arming", "depth"]
    for setting in PREPARED:
        assert setting in " ".join(check["remedy"] for check in rig.server.failing.values())
        assert setting in caplog.text
    assert "FS_ACTION 2, FS_THR_ENABLE 1, FS_GCS_ENABLE 0, FS_EKF_ACTION 1" in caplog.text

    for setting, value in PREPARED.items():
        rig.boat.set(setting, value)
    rig.until(lambda: not rig.server.failing and "All is in order" in caplog.text, 45)


@pytest.mark.parametrize(
    ("settings", "line", "remedy"),
    [
        ({"FS_ACTION": 1}, "Failsafes", "Set FS_ACTION to 2"),
        ({"FS_ACTION": 0}, "Failsafes", "Set FS_ACTION to 2"),
        ({"BATT_FS_LOW_ACT": 3}, "Failsafes", "Set BATT_FS_LOW_ACT to 2"),
        ({"FS_THR_ENABLE": 0}, "Failsafes", "FS_GCS_ENABLE to 1"),
        ({"FS_EKF_ACTION": 2}, "Failsafes", "Set FS_EKF_ACTION to 1"),
        ({"FENCE_MARGIN": 5}, "Fence", "FENCE_MARGIN of 2"),
        ({"FENCE_TYPE": 2}, "Fence", "Set FENCE_TYPE to 4"),
        ({"SIM_GPS_DISABLE": 1}, "Fix", "clear sky"),
    ],
)
def test_an_unsafe_setting_fails_its_line_alone(make_rig, settings, line, remedy):
    rig = make_rig(ScriptedBoat(HOME, PREPARED | settings, slope), loss=0)
    rig.run(4)
    assert list(rig.server.failing) == [line]
    assert remedy in rig.server.failing[line]["remedy"]


def test_a_boat_far_from_its_home_with_a_low_battery_and_no_sounder(make_rig):
    boat = ScriptedBoat(at(0, 400), PREPARED, lambda _: None)
    boat.battery = 20
    rig = make_rig(boat, loss=0)
    rig.run(4)
    assert {name: check["text"] for name, check in rig.server.failing.items()} == {
        "Fence": "The vehicle is outside it. 4 corners are on the vehicle.",
        "Home": "The autopilot's is 400 m from the mission's.",
        "Battery": "20%, 12.6 V.",
        "depth": "Nothing feeds it. On offer: nothing.",
    }


def test_a_vehicle_that_is_never_heard_shows_on_its_card(make_rig):
    rig = make_rig(ScriptedBoat(HOME, PREPARED, slope), loss=1)
    rig.until(lambda: rig.server.reports, 15)
    assert (list(rig.server.failing), rig.server.reports[-1]["has_fix"]) == (["Link"], False)


def test_a_vehicle_that_ignores_the_bridge_is_reported_as_not_following(make_rig):
    rig = make_rig(ScriptedBoat(HOME, PREPARED, slope))
    rig.server.order("survey", [(0, 150)])
    rig.launch()
    rig.until(lambda: in_metres(rig.boat.position)[1] > 8)
    rig.boat.deliver, followed = lambda _: None, rig.server.version
    rig.server.order("return", [(0, 0)], sample=False)
    rig.until(lambda: not rig.server.vehicle["following"], 15)
    assert rig.server.vehicle["problems"] == ["The vehicle does not take the bridge's commands."]
    assert rig.server.reports[-1]["orders_version"] == followed


def report(fix, now, *, gps=3, flags=831, variance=0.0, error=0.0):
    fix.take(mavlink.MAVLink_global_position_int_message(0, *earth.to_mavlink(at(error, 0)), *[0] * 6), now)
    if gps is not None:
        fix.take(mavlink.MAVLink_gps_raw_int_message(0, gps, *earth.to_mavlink(HOME), *[0] * 6), now)
    if flags is not None:
        fix.take(mavlink.MAVLink_ekf_status_report_message(flags, 0, variance, 0, 0, 0), now)
    return fix.here(now)


@pytest.mark.parametrize(
    "fault",
    [{"gps": 2}, {"flags": 167}, {"flags": 831 | 1 << 15}, {"variance": 1.0}, {"gps": None, "flags": None}],
)
def test_a_position_needs_the_word_of_the_gps_and_of_the_ekf(fault):
    assert report(Fix(), 0) is not None
    assert report(Fix(), 0, **fault) is None


def test_a_fix_that_comes_back_counts_once_it_has_lasted_and_the_ekf_agrees_with_it():
    fix = Fix()
    report(fix, 0, gps=1)
    assert report(fix, 1) is None
    assert report(fix, 5, error=56) is None
    assert report(fix, 6) == pytest.approx(HOME)
    assert fix.here(9) is None
