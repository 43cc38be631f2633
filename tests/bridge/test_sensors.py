import logging
import math
import os
from collections import deque

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from isopleth.client.bridge import SerialSensor, earth, open_sensor
from isopleth.client.bridge.sensors import Sensors
from isopleth.client.bridge.serial_sensor import parse_line
from isopleth.client.bridge.vehicle import Vehicle
from isopleth.client.bridge.wire import Wire
from isopleth.errors import IsoplethError
from tests.bridge.rig import HOME, PREPARED, at, in_metres, slope
from tests.bridge.scripted import ScriptedBoat
from tests.support.data import shared
from tests.support.services import wait_until

DOWN, FORWARD = mavlink.MAV_SENSOR_ROTATION_PITCH_270, mavlink.MAV_SENSOR_ROTATION_NONE


class Sonde:
    """Writes its count, and how far north it truly is, every so many seconds."""

    def __init__(self, period):
        self.period, self.rig, self._count = period, None, 0

    def recv(self, _size):
        if self.rig.now < self._count * self.period:
            return b""
        self._count += 1
        return f"{self._count},{in_metres(self.rig.boat.position)[1]:.2f}\r\n".encode()


def with_sonde(make_rig, boat, period):
    sonde = Sonde(period)
    sonde.rig = make_rig(
        boat, sensors={"COLUMN1": "north"}, ports=[SerialSensor(Wire("sonde", lambda: sonde))]
    )
    sonde.rig.server.settings["variables"] = ["depth", "north"]
    return sonde.rig


def sensors_of(kind, *messages, chosen=None):
    vehicle = Vehicle()
    vehicle.take(mavlink.MAVLink_heartbeat_message(kind, 3, 0, 0, 4, 3), 0)
    sensors = Sensors(vehicle, chosen or {})
    for message in messages:
        sensors.take(message, 0)
    return sensors


def ranging(centimetres, facing=DOWN, quality=0, number=0):
    return mavlink.MAVLink_distance_sensor_message(
        0, 20, 5000, centimetres, 1, number, facing, 0, signal_quality=quality
    )


def sounding(metres, healthy=1, number=0):
    return mavlink.MAVLink_water_depth_message(0, number, healthy, 1, 1, 0, 0, 0, 0, metres, 0)


def test_an_echo_sounder_feeds_depth_unasked_and_each_depth_belongs_to_its_position(rig, caplog):
    caplog.set_level(logging.INFO)
    rig.server.settings["sample_spacing"] = 5
    rig.server.order("survey", [(30, 40)], sample=False)
    rig.launch()
    rig.until(lambda: not rig.server.waypoints)
    assert 8 <= len(rig.server.samples) <= 11
    for sample in rig.server.samples:
        assert sample["values"]["depth"] == pytest.approx(slope(sample["position"]), abs=0.2)
    assert "WATER_DEPTH feeds depth." in caplog.messages
    assert any(line.startswith("On offer:") and "WATER_DEPTH (" in line for line in caplog.messages)


def test_a_depth_beyond_the_sounders_limit_is_no_reading_and_its_stop_is_reported_as_skipped(
    make_rig, make_boat
):
    rig = make_rig(make_boat(parameters=PREPARED | {"RNGFND1_MAX_CM": 2150}))
    rig.server.order("survey", [(0, 30), (0, 10)])
    rig.launch()
    rig.until(lambda: rig.server.vehicle["problems"] == ["There is no good reading of depth."])
    assert "RNGFND1_MAX_CM" in rig.server.failing["depth"]["remedy"]
    rig.until(lambda: not rig.server.waypoints)
    assert (rig.server.skipped, rig.server.reached) == (["w1"], ["w2"])
    assert [sample["waypoint"] for sample in rig.server.samples] == ["w2"]


def test_the_last_depth_of_a_sounder_that_has_gone_silent_is_not_stored_further_on(rig):
    rig.server.settings["sample_spacing"] = 1
    rig.server.order("survey", [(30, 40)], sample=False)
    rig.launch()
    rig.until(lambda: in_metres(rig.boat.position)[1] > 8)
    rig.boat.bed = lambda _: None
    rig.until(lambda: rig.server.vehicle["problems"] == ["There is no good reading of depth."], 20)
    for sample in rig.server.samples:
        assert sample["values"]["depth"] == pytest.approx(slope(sample["position"]), abs=0.2)


def test_a_slow_sensor_is_waited_for_at_each_stop(make_rig, make_boat):
    rig = with_sonde(make_rig, make_boat(), period=15)
    rig.server.order("survey", [(0, 12), (0, 24), (0, 36)])
    rig.launch()
    rig.until(lambda: not rig.server.waypoints)
    assert rig.server.reached == ["w1", "w2", "w3"]
    slow = [sample for sample in rig.server.samples if "north" in sample["values"]]
    for sample, north in zip(slow, (12, 24, 36), strict=True):
        assert sample["values"]["north"] == pytest.approx(north, abs=5)
        assert sample["values"]["north"] == pytest.approx(in_metres(sample["position"])[1], abs=1.5)


def test_under_way_a_slow_sensor_is_stored_where_it_read_and_does_not_slow_a_fast_one(make_rig):
    rig = with_sonde(make_rig, ScriptedBoat(HOME, PREPARED, slope), period=8)
    rig.server.settings["sample_spacing"] = 4
    rig.server.order("survey", [(0, 70)], sample=False)
    rig.launch()
    rig.until(lambda: not rig.server.waypoints)
    slow = [sample for sample in rig.server.samples if "north" in sample["values"]]
    assert 4 <= len(slow) <= 6
    assert len(rig.server.samples) >= 15
    for sample in slow:
        assert sample["values"]["north"] == pytest.approx(in_metres(sample["position"])[1], abs=1.5)


def test_a_stop_is_read_after_its_sample_time(make_rig):
    rig = make_rig(ScriptedBoat(HOME, PREPARED, slope))
    rig.server.settings["sample_time"] = 10
    rig.server.order("survey", [(0, 10), (0, 20)])
    rig.launch()
    rig.until(lambda: rig.distance_to(0, 10) < 3)
    assert 9 < rig.until(lambda: rig.server.samples) < 14
    assert earth.metres(rig.server.samples[0]["position"], at(0, 10)) < 1


@pytest.mark.parametrize(
    ("messages", "depth"),
    [
        ([ranging(725)], 7.25),
        ([ranging(725, number=1), ranging(300, FORWARD)], 7.25),
        ([ranging(725), sounding(7.3)], 7.3),
        ([sounding(7.3, number=2)], 7.3),
        ([ranging(725), mavlink.MAVLink_named_value_float_message(0, b"Depth", 4.5)], 4.5),
        ([ranging(725, FORWARD)], None),
        ([ranging(725, quality=1)], None),
        ([ranging(725, quality=1), sounding(7.25)], None),
        ([ranging(5000)], None),
        ([ranging(10)], None),
        ([sounding(7.3, healthy=0)], None),
        ([sounding(0)], None),
        ([sounding(math.inf)], None),
    ],
)
def test_what_counts_as_a_depth(messages, depth):
    source = sensors_of(mavlink.MAV_TYPE_SURFACE_BOAT, *messages).feed("depth")
    assert (source and source.reading and source.reading.value) == depth


def test_an_aircrafts_height_is_no_depth_unless_it_is_chosen():
    assert sensors_of(mavlink.MAV_TYPE_QUADROTOR, ranging(725)).feed("depth") is None
    chosen = sensors_of(mavlink.MAV_TYPE_QUADROTOR, ranging(725), chosen={"DISTANCE_SENSOR": "height"})
    assert chosen.feed("height").reading.value == 7.25
    with pytest.raises(IsoplethError, match="no variable 'height'"):
        chosen.require_known(["depth"])


@pytest.mark.parametrize(
    ("line", "readings"),
    [
        ("$SDDPT,7.25,0.3", {"DPT": 7.25}),
        ("$SDDBT,10.0,f,,M,,F", {"DBT": 3.048}),
        ("$YXMTW,-0.5,C", {"MTW": -0.5}),
        ("$SDDPT,,0.3", {"DPT": math.nan}),
        ("$SDDPT,0.0,", {"DPT": math.nan}),
        ("$IIDBT,034.25,f,019.44,M,005.64,F*27", {}),
        ("$IIDBT,034.25,f,010.44,M,005.64,F*2", {}),
        ("$GPGLL,6005.071,N,02332.346,E,095559,A,D*43", {}),
        ("7.25", {"COLUMN0": 7.25}),
        ("7.25\t-1e-2  3", {"COLUMN0": 7.25, "COLUMN1": -0.01, "COLUMN2": 3}),
        ("7,25;18,5", {"COLUMN0": 7.25, "COLUMN1": 18.5}),
        ("Date,Time,Chl", {}),
        ("nan,inf", {}),
        ("7.\ufffd5,3", {}),
    ],
)
def test_lines_from_a_serial_sensor(line, readings):
    assert parse_line(line) == pytest.approx(readings, nan_ok=True)


def test_half_a_line_is_never_a_reading():
    chunks = deque([b"2.5\r\n13", b"", b".5\r\n14", b""])
    port = type("Port", (), {"recv": lambda *_: chunks.popleft()})()
    sensor, sensors = SerialSensor(Wire("sonde", lambda: port), 1), Sensors(Vehicle(), {})
    sensor.tick(sensors, 0)
    assert not sensors.sources
    sensor.tick(sensors, 1)
    assert sensors.sources["COLUMN0_1"].reading.value == 13.5


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_real_sounders_log_through_a_serial_port():
    lines = shared("log_nmea/plaka.log").read_bytes().splitlines(keepends=True)[:50]
    wanted = float([line for line in lines if b"DBT" in line][-1].split(b",")[3])
    near, far = os.openpty()
    sensor, sensors = SerialSensor(open_sensor(f"{os.ttyname(far)},9600")), Sensors(Vehicle(), {})
    os.write(near, b"".join([*lines, b"$YXMTW,12.5,C\r\n"]))
    wait_until(lambda: sensor.tick(sensors, 0) or sensors.feed("temperature"))
    assert (list(sensors.sources), sensors.feed("depth").reading.value) == (["DBT", "MTW"], wanted)
    sensor.wire.close()
    os.close(near)
    os.close(far)


def test_a_real_submarines_log():
    log, vehicle = mavutil.mavlink_connection(str(shared("log_mavlink_tlog/ardusub_small.tlog"))), Vehicle()
    sensors = Sensors(vehicle, {})
    while message := log.recv_match():
        if message.get_type() != "BAD_DATA" and (message.get_srcSystem(), message.get_srcComponent()) == (
            1,
            1,
        ):
            vehicle.take(message, 0)
            sensors.take(message, 0)
    log.close()
    assert (vehicle.kind, vehicle.is_armed) == (mavlink.MAV_TYPE_SUBMARINE, False)
    assert vehicle.fix.position == pytest.approx((-124.631, 48.386), abs=1e-3)
    assert (sensors.feed("PilotGain").reading.value, sensors.feed("depth")) == (0.5, None)
