"""A scripted ArduPilot boat, which does what Rover's own simulator was seen to do. The tests hold both to the same.

It moves only when it is told the time. Places are complex numbers: metres east, and north.
"""

import cmath
import math

import shapely
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from isopleth.client.bridge import earth

MODES = {"MANUAL": 0, "HOLD": 4, "LOITER": 5, "AUTO": 10, "RTL": 11, "GUIDED": 15}
COPTER_MODES = {"MANUAL": 0, "AUTO": 3, "GUIDED": 4, "LOITER": 5, "RTL": 6, "BRAKE": 17}
STOCK = {
    "FENCE_ENABLE": 0,
    "FENCE_TYPE": 6,
    "FENCE_ACTION": 1,
    "FENCE_MARGIN": 2,
    "FENCE_RADIUS": 300,
    "OA_TYPE": 0,
    "FS_ACTION": 2,
    "FS_THR_ENABLE": 1,
    "FS_GCS_ENABLE": 0,
    "FS_EKF_ACTION": 1,
    "BATT_FS_LOW_ACT": 0,
    "BATT_FS_CRT_ACT": 0,
    "WP_RADIUS": 3,
    "WP_SPEED": 2,
    "RNGFND1_MAX_CM": 700,
    "SIM_GPS_DISABLE": 0,
}
_FENCE_BYTES, _MOST_FENCE_ITEMS = 672, 84
_EKF_COASTS = 8.0  # seconds for which it dead-reckons before its failsafe
_EKF_DRIFT = 1.5  # metres a second, after that
_SOUNDER_TIMEOUT = 3.0  # seconds for which it repeats the last depth of a sounder that has gone silent
_ACCELERATION = 1.0
_FASTEST_STREAM = 0.2  # seconds. The real one is faster, which would only cost time here.


class ScriptedBoat:
    def __init__(self, home, parameters, bed, kind=mavlink.MAV_TYPE_SURFACE_BOAT):
        """`bed` gives the depth at a position, or None for a sounder that says nothing."""
        self.bed, self.kind, self.battery = bed, kind, 90
        self.modes = MODES if kind == mavlink.MAV_TYPE_SURFACE_BOAT else COPTER_MODES
        self._origin, self._parameters = home, STOCK | parameters
        self._place = self._velocity = 0j
        self._lists = {0: [], 1: []}
        self._fence, self._depth, self._sounded_at = None, None, 0.0
        self._link = mavlink.MAVLink(self, 1, 1)
        self._parser = mavlink.MAVLink(None)
        self._out, self._now = [], 0.0
        self.reboot()

    # What a test sees and does. ardupilot.py has the same.

    @property
    def position(self):
        return self._on_earth(self._place)

    @property
    def speed(self):
        return abs(self._velocity)

    def select(self, mode):
        needs_position = mode in ("LOITER", "AUTO", "GUIDED", "RTL")
        if (mode == "AUTO" and len(self._lists[0]) < 2) or (needs_position and self._is_lost):
            return False
        if mode != self.mode:
            self.mode, self._goal = mode, self._stopping_point()
            self._heartbeat()
        return True

    def arm(self, is_armed=True):
        self.is_armed = is_armed
        if not is_armed and self.mode != "AUTO":
            self._current = 1
        return True

    def reboot(self):
        self.mode, self.is_armed, self._current, self._booted_at = "MANUAL", False, 1, self._now
        self._streams, self._due = {"HEARTBEAT": 1.0}, {}
        self._goal, self._uploads = self._place, {}
        self._blind_for, self._is_outside = 0.0, False

    def set(self, name, value):
        self._parameters[name] = value

    def stored(self, kind):
        """Command, position and first parameter of each item of the mission (0) or the fence (1)."""
        return list(self._lists[kind])

    def store(self, kind, items):
        """As a ground station would. Returns the verdict."""
        if kind == 1:
            rings, rest = [], list(items)
            while rest:
                count = int(rest[0][2])
                rings, rest = [*rings, [self._in_metres(item[1]) for item in rest[:count]]], rest[count:]
            if len(items) > _MOST_FENCE_ITEMS:
                return mavlink.MAV_MISSION_NO_SPACE
            if 4 + 2 * len(rings) + 8 * len(items) >= _FENCE_BYTES:
                return mavlink.MAV_MISSION_ERROR
            rings = [[(corner.real, corner.imag) for corner in ring] for ring in rings]
            self._fence = shapely.Polygon(rings[0], rings[1:]) if rings else None
        self._lists[kind] = list(items)
        return mavlink.MAV_MISSION_ACCEPTED

    def send_to(self, position):
        """A ground station's "go here"."""
        if self.mode == "GUIDED":
            self._goal = self._in_metres(position)

    def advance(self, now):
        """Run up to that time, and return the packets that it has sent."""
        step, self._now = now - self._now, now
        self._navigate(step)
        for name, period in self._streams.items():
            if now >= self._due.get(name, 0) - 1e-6:
                self._due[name] = now + period * (4 if self._uploads and name != "HEARTBEAT" else 1)
                self._stream(name)
        for kind, upload in list(self._uploads.items()):
            if now - upload["heard_at"] > 8:
                del self._uploads[kind]
            elif now - upload["asked_at"] > 1:
                self._ask(kind)
        packets, self._out = self._out, []
        return packets

    def deliver(self, packet):
        for message in self._parser.parse_buffer(packet) or ():
            self._answer(message)

    def close(self):
        self._out.clear()

    # The autopilot.

    def write(self, packet):
        self._out.append(bytes(packet))

    @property
    def _is_lost(self):
        return self._blind_for > _EKF_COASTS

    def _on_earth(self, place):
        return earth.moved(self._origin, place.real, place.imag)

    def _in_metres(self, position):
        return complex(*earth.offset(self._origin, position))

    def _stopping_point(self):
        return self._place + self._velocity * self.speed / (2 * _ACCELERATION)

    def _navigate(self, step):
        was_lost = self._is_lost
        self._blind_for = self._blind_for + step if self._parameters["SIM_GPS_DISABLE"] else 0.0
        if self.is_armed and self._is_lost and not was_lost and self.mode not in ("MANUAL", "HOLD"):
            self.select("HOLD")
            self._link.statustext_send(mavlink.MAV_SEVERITY_CRITICAL, b"EKF failsafe")
        if self.mode == "AUTO" and self._current < len(self._lists[0]):
            command, position, _ = self._lists[0][self._current]
            if command == mavlink.MAV_CMD_NAV_WAYPOINT:
                self._goal = self._in_metres(position)
                self._current += abs(self._goal - self._place) < self._parameters["WP_RADIUS"]
        elif self.mode == "RTL":
            self._goal = 0j
        way, wanted = self._goal - self._place, 0j
        if self.is_armed and self.mode not in ("MANUAL", "HOLD"):
            pace = min(self._parameters["WP_SPEED"], math.sqrt(_ACCELERATION * abs(way)), abs(way))
            wanted = cmath.rect(pace, cmath.phase(way))
        if self._fence and self._parameters["FENCE_ENABLE"]:
            wanted = self._mind_the_fence(wanted)
        change = wanted - self._velocity
        self._velocity += change * min(1, _ACCELERATION * step / (abs(change) or 1))
        self._place += self._velocity * step

    def _mind_the_fence(self, wanted):
        was_outside = self._is_outside
        self._is_outside = not shapely.contains_xy(self._fence, self._place.real, self._place.imag)
        if self._is_outside and not was_outside and self.is_armed:
            self.select({0: self.mode, 1: "RTL"}.get(self._parameters["FENCE_ACTION"], "HOLD"))
        reach = self._parameters["FENCE_MARGIN"] + self.speed**2 / (2 * _ACCELERATION)
        ahead = self._place + cmath.rect(reach, cmath.phase(wanted))
        return wanted if self._is_outside or shapely.contains_xy(self._fence, ahead.real, ahead.imag) else 0j

    def _heartbeat(self):
        state = mavlink.MAV_STATE_CRITICAL if self._is_lost and self.is_armed else mavlink.MAV_STATE_ACTIVE
        self._link.heartbeat_send(
            self.kind,
            mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
            1 + 128 * self.is_armed,
            self.modes[self.mode],
            state,
        )

    def _stream(self, name):
        link, uptime = self._link, round(1000 * (self._now - self._booted_at))
        # Without GPS it goes on sending positions, which are more and more wrong.
        error = _EKF_DRIFT * max(self._blind_for - _EKF_COASTS / 2, 0)
        place = earth.to_mavlink(self._on_earth(self._place + error))
        match name:
            case "HEARTBEAT":
                self._heartbeat()
            case "GLOBAL_POSITION_INT":
                north, east = round(100 * self._velocity.imag), round(100 * self._velocity.real)
                link.global_position_int_send(uptime, *place, 0, 0, north, east, 0, 0)
            case "GPS_RAW_INT":
                fix, satellites = (1, 3) if self._blind_for else (6, 10)
                link.gps_raw_int_send(0, fix, *place, 0, 121, 200, 0, 0, satellites)
            case "EKF_STATUS_REPORT":
                link.ekf_status_report_send(167 if self._is_lost else 831, 0, 0, 0, 0, 0)
            case "SYS_STATUS":
                fence = mavlink.MAV_SYS_STATUS_GEOFENCE
                health = 0 if self._is_outside else fence
                link.sys_status_send(fence, fence, health, 0, 12_600, 0, self.battery, *[0] * 6)
            case "HOME_POSITION":
                link.home_position_send(*earth.to_mavlink(self._origin), 0, 0, 0, 0, [0] * 4, 0, 0, 0)
            case "POSITION_TARGET_GLOBAL_INT" if self.mode not in ("MANUAL", "HOLD"):
                goal = earth.to_mavlink(self._on_earth(self._goal))
                link.position_target_global_int_send(uptime, 0, 0, *goal, *[0] * 9)
            case "WATER_DEPTH" if (depth := self._sound()) is not None:
                is_healthy = 20 <= 100 * depth <= self._parameters["RNGFND1_MAX_CM"]
                link.water_depth_send(uptime, 0, is_healthy, *place, 0, 0, 0, 0, round(depth, 2), 0)

    def _sound(self):
        if (depth := self.bed(self.position)) is not None:
            self._depth, self._sounded_at = depth, self._now
        return self._depth if self._now - self._sounded_at < _SOUNDER_TIMEOUT else None

    def _answer(self, message):
        link, sender = self._link, (message.get_srcSystem(), message.get_srcComponent())
        kind = getattr(message, "mission_type", 0)
        match message.get_type():
            case "COMMAND_LONG":
                self._obey(message)
            case "SET_POSITION_TARGET_GLOBAL_INT":
                self.send_to(earth.from_mavlink(message.lat_int, message.lon_int))
            case "PARAM_REQUEST_READ" if message.param_id in self._parameters:
                link.param_value_send(message.param_id.encode(), self._parameters[message.param_id], 9, 0, 0)
            case "MISSION_REQUEST_LIST":
                link.mission_count_send(*sender, len(self._lists[kind]), kind)
            case "MISSION_REQUEST_INT" if message.seq < len(self._lists[kind]):
                command, position, parameter = self._lists[kind][message.seq]
                item = (message.seq, 0, command, 0, 1, parameter, 0, 0, 0, *earth.to_mavlink(position), 0)
                link.mission_item_int_send(*sender, *item, kind)
            case "MISSION_COUNT" if kind == 1 and message.count > _MOST_FENCE_ITEMS:
                link.mission_ack_send(*sender, mavlink.MAV_MISSION_NO_SPACE, kind)
            case "MISSION_COUNT":
                self._uploads[kind] = {
                    "sender": sender,
                    "count": message.count,
                    "items": [],
                    "heard_at": self._now,
                }
                self._ask(kind)
            case "MISSION_ITEM_INT":
                self._take_item(message, sender, kind)

    def _obey(self, message):
        is_done = True
        if message.command == mavlink.MAV_CMD_DO_SET_MODE:
            is_done = self.select(next(name for name, mode in self.modes.items() if mode == message.param2))
        elif message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            name = mavlink.mavlink_map[int(message.param1)].msgname
            self._streams[name] = max(message.param2 / 1e6, _FASTEST_STREAM)
        elif message.command == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
            self._current = int(message.param1)
        self._link.command_ack_send(message.command, 0 if is_done else mavlink.MAV_RESULT_FAILED)

    def _take_item(self, message, sender, kind):
        upload = self._uploads.get(kind)
        if upload is None or message.seq != len(upload["items"]):
            verdict = mavlink.MAV_MISSION_INVALID_SEQUENCE if upload else mavlink.MAV_MISSION_ERROR
            self._link.mission_ack_send(*sender, verdict, kind)
            return
        upload["heard_at"] = self._now
        upload["items"].append((message.command, (message.y / 1e7, message.x / 1e7), message.param1))
        if len(upload["items"]) < upload["count"]:
            self._ask(kind)
        else:
            self._link.mission_ack_send(*sender, self.store(kind, self._uploads.pop(kind)["items"]), kind)

    def _ask(self, kind):
        upload = self._uploads[kind]
        upload["asked_at"] = self._now
        self._link.mission_request_send(*upload["sender"], len(upload["items"]), kind)
