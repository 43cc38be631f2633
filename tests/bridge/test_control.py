"""Who drives, and where to, through everything that interrupts a survey."""

import numpy as np
import pytest
import shapely
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from isopleth.client.bridge import earth
from isopleth.errors import IsoplethError
from tests.bridge.replans import share_of_time_lost
from tests.bridge.rig import HOME, PREPARED, at, in_metres, slope
from tests.bridge.scripted import ScriptedBoat

ROUND_AN_ISLAND = [(0, 25), (25, 25), (25, 0), (50, 0)]
WAYPOINT = mavlink.MAV_CMD_NAV_WAYPOINT


def sent(rig, since=0):
    return mavlink.MAVLink(None).parse_buffer(b"".join(rig.radio.sent[since:])) or []


def commands(rig, since=0):
    return {message.command for message in sent(rig, since) if message.get_type() == "COMMAND_LONG"}


def strays(rig, since, *path):
    """The most metres by which the boat has left a path."""
    places = shapely.points([in_metres(position) for position in rig.track[since:]])
    return shapely.distance(places, shapely.LineString(path)).max()


def under_way(rig, route=((0, 150),)):
    rig.server.order("survey", route)
    rig.launch()
    rig.until(lambda: in_metres(rig.boat.position)[1] > 8)


def test_it_surveys_holds_yields_to_the_pilot_and_returns(rig):
    boat, server = rig.boat, rig.server
    server.order("survey", ROUND_AN_ISLAND)
    rig.until(lambda: server.reports)
    rig.run(5)
    assert (boat.mode, server.reports[-1]["orders_version"], server.vehicle["following"]) == (
        "MANUAL",
        0,
        False,
    )

    rig.launch()
    rig.until(lambda: len(server.samples) == 2)
    assert (server.vehicle["mode"], server.vehicle["armed"], server.vehicle["following"]) == (
        "GUIDED",
        True,
        True,
    )
    server.order("hold")
    assert rig.until(lambda: boat.mode == "LOITER") < 4
    rig.until(lambda: server.reports[-1]["orders_version"] == server.version)

    boat.select("MANUAL")
    rig.until(lambda: not server.vehicle["following"])
    before, held = len(rig.radio.sent), server.version
    server.order("return", [(0, 25), (0, 0)], sample=False)
    rig.run(5)
    assert mavlink.MAV_CMD_DO_SET_MODE not in commands(rig, before)
    assert (boat.mode, server.reports[-1]["orders_version"]) == ("MANUAL", held)

    rig.hand_over()
    rig.until(lambda: not server.waypoints and rig.distance_to(0, 0) < 2)
    assert mavlink.MAV_CMD_COMPONENT_ARM_DISARM not in commands(rig)


def test_a_disarm_to_clear_weed_does_not_send_it_back_to_the_first_waypoint(rig):
    under_way(rig, ROUND_AN_ISLAND)
    rig.until(lambda: len(rig.server.reached) == 3)
    rig.run(3)
    rig.boat.select("HOLD")
    rig.boat.arm(False)
    rig.until(lambda: rig.server.vehicle["armed"] is False)
    since = len(rig.track)
    rig.radio.is_down = True  # so that the bridge cannot save the day by being quick
    rig.hand_over()
    rig.run(10)
    rig.radio.is_down = False
    rig.until(lambda: not rig.server.waypoints)
    assert strays(rig, since, (25, 0), (50, 0)) < 5
    assert [sample["waypoint"] for sample in rig.server.samples] == ["w1", "w2", "w3", "w4"]


def test_the_autopilot_itself_rewinds_a_mission_when_it_is_disarmed(rig):
    """This is why no route is ever stored on it."""
    rig.until(lambda: rig.server.vehicle["checks"] and not rig.server.failing)
    rig.radio.is_down = True
    rig.boat.store(0, [(WAYPOINT, at(0, north), 0) for north in (0, 8, 16, 100)])
    rig.hand_over()
    rig.until(lambda: in_metres(rig.boat.position)[1] > 25)
    rig.boat.select("HOLD")
    rig.boat.arm(False)
    rig.run(2)
    rig.hand_over()
    assert rig.until(lambda: rig.distance_to(0, 8) < 5) < 30


def test_after_a_restart_it_waits_for_the_pilot_and_carries_on_with_the_right_waypoint(rig):
    under_way(rig, [(0, 12), (30, 12)])
    rig.until(lambda: rig.server.reached)
    rig.boat.select("HOLD")
    rig.boat.reboot()
    rig.until(lambda: rig.server.vehicle["armed"] is False)
    rig.run(10)
    assert rig.server.reached == ["w1"]
    rig.launch()
    rig.until(lambda: not rig.server.waypoints)
    assert [sample["waypoint"] for sample in rig.server.samples] == ["w1", "w2"]
    assert earth.metres(rig.server.samples[1]["position"], at(30, 12)) < 4


@pytest.mark.parametrize("length", [1, 3])
def test_a_mission_from_a_ground_station_is_noticed_and_counts_for_nothing(rig, length):
    under_way(rig)
    assert rig.boat.store(0, [(WAYPOINT, HOME, 0), *[(WAYPOINT, at(-20, -20), 0)] * length]) == 0
    rig.until(lambda: [item[0] for item in rig.boat.stored(0)[1:]] == [mavlink.MAV_CMD_NAV_LOITER_UNLIM], 25)
    assert strays(rig, 0, (0, -10), (0, 150)) < 4
    assert not rig.server.reached


def test_it_yields_to_a_ground_station_that_sends_the_boat_elsewhere(rig):
    under_way(rig)
    rig.boat.send_to(at(40, 10))
    rig.until(lambda: rig.distance_to(40, 10) < 4)
    assert (rig.server.vehicle["following"], rig.server.reached) == (False, [])


def test_a_change_of_mode_that_crosses_the_pilots_is_taken_back(make_rig, make_boat):
    under_way(rig := make_rig(make_boat(), loss=0, round_trip=1))
    rig.server.order("hold")
    before = len(rig.radio.sent)
    while mavlink.MAV_CMD_DO_SET_MODE not in commands(rig, before):
        rig.step()
    rig.boat.select("MANUAL")
    rig.run(6)
    assert (rig.boat.mode, rig.server.vehicle["following"]) == ("MANUAL", False)


def test_after_a_hand_over_it_does_not_drive_until_the_server_knows_where_it_is(rig):
    rig.server.order("survey", [(0, 100)])
    rig.until(lambda: rig.server.vehicle["checks"] and not rig.server.failing)
    rig.server.is_down = True
    rig.hand_over()
    moored = rig.boat.position
    rig.run(10)
    assert earth.metres(rig.boat.position, moored) < 4
    rig.server.is_down = False
    rig.until(lambda: in_metres(rig.boat.position)[1] > 8)


def test_when_the_radio_dies_it_waits_at_its_waypoint_and_every_stop_gets_its_own_reading(rig):
    under_way(rig, [(0, 25), (0, 40), (15, 40), (15, 25)])
    rig.radio.is_down, server = True, rig.server
    rig.run(10)
    assert (server.vehicle["following"], server.reports[-1]["has_fix"]) == (False, False)
    assert server.vehicle["problems"] == ["The bridge does not hear the vehicle."]
    rig.run(15)
    reports = len(server.reports)
    rig.run(15)
    assert len(server.reports) == reports, "the server must come to count it as lost"
    assert rig.distance_to(0, 25) < 5

    rig.radio.is_down = False
    rig.until(lambda: not server.waypoints)
    assert [sample["waypoint"] for sample in server.samples] == ["w1", "w2", "w3", "w4"]
    for sample in server.samples:
        assert earth.metres(sample["position"], at(*server.places[sample["waypoint"]])) <= 5
        assert sample["values"]["depth"] == pytest.approx(slope(sample["position"]), abs=0.2)


def test_without_the_server_it_carries_on_for_a_while_and_then_holds(make_rig, make_boat):
    under_way(rig := make_rig(make_boat(), link_timeout=15), [(0, 20), (0, 150)])
    rig.server.is_down = True
    assert 13 < rig.until(lambda: rig.boat.mode == "LOITER") < 19
    rig.server.is_down = False
    rig.until(lambda: rig.boat.mode == "GUIDED")
    assert [sample["waypoint"] for sample in rig.server.samples] == ["w1"]


def test_without_gps_it_stops_stores_nothing_and_carries_on_afterwards(rig):
    server = rig.server
    server.settings["sample_spacing"] = 2
    under_way(rig, [(0, 50)])
    rig.boat.set("SIM_GPS_DISABLE", 1)
    rig.run(4)
    taken = len(server.samples)
    rig.run(30)
    assert (rig.boat.mode, server.reports[-1]["has_fix"], len(server.samples)) == ("HOLD", False, taken)
    assert "Fix" in server.failing
    assert "A failsafe is active." in server.vehicle["problems"]

    rig.boat.set("SIM_GPS_DISABLE", 0)
    rig.until(lambda: not server.waypoints)
    assert len(server.samples) > taken + 5
    errors = [sample["values"]["depth"] - slope(sample["position"]) for sample in server.samples]
    assert np.abs(errors).max() < 0.3


def test_a_hold_by_the_autopilots_own_failsafe_is_not_undone(rig):
    under_way(rig)
    rig.radio.is_down = True
    rig.boat.set("SIM_GPS_DISABLE", 1)
    rig.until(lambda: rig.boat.mode == "HOLD")
    rig.boat.set("SIM_GPS_DISABLE", 0)
    rig.radio.is_down = False
    rig.run(20)
    assert (rig.boat.mode, rig.server.vehicle["following"]) == ("HOLD", False)


def test_on_its_way_out_it_holds_the_boat_and_says_so(make_rig, make_boat):
    under_way(rig := make_rig(make_boat(), loss=0.3))
    rig.act = rig.bridge.leave
    assert rig.until(lambda: rig.bridge.leave(rig.now)) < 8
    rig.run(6)
    assert (rig.boat.mode, rig.server.vehicle["following"]) == ("LOITER", False)
    assert rig.server.vehicle["problems"] == ["The bridge has been stopped."]
    assert rig.boat.speed < 1


def test_on_its_way_out_it_leaves_a_pilot_alone(rig):
    under_way(rig)
    rig.boat.select("MANUAL")
    rig.until(lambda: rig.server.vehicle["mode"] == "MANUAL")
    rig.act = rig.bridge.leave
    rig.run(3)
    assert (rig.boat.mode, rig.bridge.leave(rig.now)) == ("MANUAL", True)


def test_replans_at_every_stop_cost_under_a_twentieth_of_the_time_on_a_slow_lossy_link(rig):
    assert share_of_time_lost(rig, stops=8) < 0.05


def test_a_copter_is_called_untried_and_held_in_a_mode_that_keeps_its_height(make_rig):
    copter = ScriptedBoat(HOME, PREPARED, lambda _: None, mavlink.MAV_TYPE_QUADROTOR)
    rig = make_rig(copter, altitude=25)
    rig.server.order("survey", [(0, 100)])
    rig.until(lambda: rig.server.reports and copter.stored(0))
    assert "untried" in rig.server.failing["Vehicle"]["text"]
    rig.hand_over()
    rig.until(lambda: in_metres(rig.boat.position)[1] > 8)
    rig.server.order("hold")
    rig.until(lambda: copter.mode == "BRAKE")

    messages = sent(rig)
    assert {m.alt for m in messages if m.get_type() == "SET_POSITION_TARGET_GLOBAL_INT"} == {25}
    modes = {m.param2 for m in messages if getattr(m, "command", None) == mavlink.MAV_CMD_DO_SET_MODE}
    assert modes == {copter.modes["GUIDED"], copter.modes["BRAKE"]}
    assert rig.server.reports[-1]["battery"] == 0.9, "a copter sends no stream until it is asked"


@pytest.mark.parametrize(
    ("kind", "advice"), [(mavlink.MAV_TYPE_QUADROTOR, "--altitude"), (mavlink.MAV_TYPE_FIXED_WING, ".plan")]
)
def test_a_vehicle_that_it_cannot_drive_is_refused_and_left_alone(make_rig, kind, advice):
    rig = make_rig(vehicle := ScriptedBoat(HOME, PREPARED, slope, kind), loss=0)
    vehicle.mode, vehicle.is_armed = "AUTO", True
    with pytest.raises(IsoplethError, match=advice):
        rig.run(5)
    assert rig.bridge.leave(rig.now)
    assert mavlink.MAV_CMD_DO_SET_MODE not in commands(rig)
