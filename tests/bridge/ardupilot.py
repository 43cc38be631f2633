"""ArduPilot Rover's own simulator, as a boat with an NMEA echo sounder. It has the methods of scripted.py's.

The program listens on every interface and sends multicast, so it runs in a network namespace that has nothing but
its own loopback, and talks through pseudo-terminals. It is stopped between steps, so its clock is the test's.
"""

import os
import select
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from functools import reduce
from operator import xor

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from isopleth.client.bridge import earth
from tests.bridge.scripted import MODES
from tests.support.services import HANG_SECONDS

VARIABLE = "ISOPLETH_TEST_ARDUPILOT"
_SEALED = ["unshare", "--user", "--map-root-user", "--net", "sh", "-c"]
_LOOPBACK_ONLY = 'ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && exec "$0" "$@"'
_SPEEDUP, _FRAME_RATE = 10, 300
_PING = 0.2  # seconds between soundings
_BOAT = {
    # A calibrated boat with a battery monitor, tuned to the simulator's hull, in wind and waves.
    "FRAME_CLASS": 2,
    "BATT_MONITOR": 4,
    "BATT_CAPACITY": 100_000,
    "CRUISE_SPEED": 5,
    "CRUISE_THROTTLE": 30,
    "ATC_SPEED_P": 0.1,
    "ATC_STR_RAT_FF": 0.75,
    "WP_RADIUS": 3,
    "WP_SPEED": 2,
    "SIM_WIND_SPD": 3,
    "SIM_WAVE_ENABLE": 1,
    **{f"INS_ACC{unit}OFFS_{axis}": 0.001 for unit in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{unit}SCAL_{axis}": 1.001 for unit in ("", "2") for axis in "XYZ"},
    **{
        f"{part}{channel}_{end}": width
        for part in ("RC", "SERVO")
        for channel in (1, 3)
        for end, width in (("MIN", 1000), ("MAX", 2000))
    },
    # The sounder, on SERIAL2.
    "SERIAL2_PROTOCOL": 9,
    "RNGFND1_TYPE": 17,
    "RNGFND1_ORIENT": 25,
    # SERIAL1 is the test's own line, and needs none of the usual streams.
    **{
        f"SR1_{stream}": 0
        for stream in (
            "RAW_SENS",
            "EXT_STAT",
            "RC_CHAN",
            "RAW_CTRL",
            "POSITION",
            "EXTRA1",
            "EXTRA2",
            "EXTRA3",
        )
    },
    "SERIAL1_BAUD": 921,
    "LOG_BACKEND_TYPE": 0,
}


def program():
    """The simulator's path. Skips the test if there is none, or no way to keep it off the network."""
    if not (path := os.environ.get(VARIABLE)):
        pytest.skip(f"{VARIABLE} does not name ArduPilot's `ardurover` simulator")
    assert shutil.which(path), f"{VARIABLE} names {path}, which is not a program"
    if not shutil.which("unshare") or subprocess.run([*_SEALED, _LOOPBACK_ONLY, "true"]).returncode:
        pytest.skip(
            "ArduPilot's simulator is run only in a network namespace, which needs `unshare` and `ip`"
        )
    return os.path.realpath(shutil.which(path))


class _Terminal:
    def __init__(self):
        import tty  # not on Windows, where these tests skip

        self.end, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self.end, False)
        self.address = f"uart:{os.ttyname(self._far_end)}"
        self._parser = mavlink.MAVLink(None)
        self._parser.robust_parsing = True

    def write(self, data):
        with suppress(BlockingIOError):
            os.write(self.end, data)

    def messages(self):
        data = b""
        with suppress(BlockingIOError):
            while chunk := os.read(self.end, 65_536):
                data += chunk
        return self._parser.parse_buffer(data) or []

    def close(self):
        os.close(self.end)
        os.close(self._far_end)


class ArduPilotBoat:
    def __init__(self, home, parameters, bed, folder, program):
        self.bed, self.position, self.speed = bed, home, 0.0
        self.mode, self.is_armed, self.said = "MANUAL", False, []
        self._radio, self._own, self._sounder = self._terminals = [_Terminal() for _ in range(3)]
        self._station = mavlink.MAVLink(self._own, 250, 190)
        self._clock = self._uptime = self._pinged_at = self._asked_at = 0.0
        self._packets, self._answers = [], []
        folder.mkdir()
        (folder / "boat.parm").write_text("".join(f"{k} {v}\n" for k, v in (_BOAT | parameters).items()))
        arguments = {
            "model": "motorboat",
            "home": f"{home[1]},{home[0]},300,0",
            "defaults": "boat.parm",
            "speedup": _SPEEDUP,
            "rate": _FRAME_RATE,
        } | {f"serial{number}": each.address for number, each in enumerate(self._terminals)}
        with (folder / "ardurover.log").open("w") as log:
            self._process = subprocess.Popen(
                [*_SEALED, _LOOPBACK_ONLY, program, *(f"--{k}={v}" for k, v in arguments.items())],
                cwd=folder,
                stdout=log,
                stderr=log,
            )
        self._start = None

    def select(self, mode):
        return self._command(mavlink.MAV_CMD_DO_SET_MODE, 1, MODES[mode])

    def arm(self, is_armed=True):
        return self._command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, is_armed)

    def reboot(self):
        """The simulator starts again at its home."""
        self.arm(False)
        self._station.command_long_send(1, 1, mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 0, 1, *[0] * 6)

    def set(self, name, value):
        self._station.param_set_send(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)
        self._wait_for("PARAM_VALUE")

    def stored(self, kind):
        self._station.mission_request_list_send(1, 1, kind)
        answer, items = self._wait_for("MISSION_COUNT", "MISSION_ACK"), []
        for number in range(getattr(answer, "count", 0)):
            self._station.mission_request_int_send(1, 1, number, kind)
            if (item := self._wait_for("MISSION_ITEM_INT", "MISSION_ACK")).get_type() == "MISSION_ACK":
                return []  # It answers no questions during an upload.
            items.append((item.command, (item.y / 1e7, item.x / 1e7), item.param1))
        return items

    def store(self, kind, items):
        self._station.mission_count_send(1, 1, len(items), kind)
        while (asked := self._wait_for("MISSION_REQUEST", "MISSION_ACK")).get_type() != "MISSION_ACK":
            command, position, parameter = items[asked.seq]
            item = (asked.seq, 0, command, 0, 1, parameter, 0, 0, 0, *earth.to_mavlink(position), 0)
            self._station.mission_item_int_send(1, 1, *item, kind)
        return asked.type

    def send_to(self, position):
        place = (*earth.to_mavlink(position), 0)
        self._station.command_int_send(1, 1, 0, mavlink.MAV_CMD_DO_REPOSITION, 0, 0, -1, 0, 0, 0, *place)
        self._wait_for("COMMAND_ACK")

    def advance(self, now):
        if self._start is None:
            self._run(lambda: self._clock > 0)
            self._start = self._clock - now
        self._run(lambda: self._clock - self._start >= now)
        packets, self._packets = self._packets, []
        return packets

    def deliver(self, packet):
        self._radio.write(packet)

    def close(self):
        self._process.kill()
        self._process.wait()
        for terminal in self._terminals:
            terminal.close()

    def _command(self, command, *parameters):
        self._station.command_long_send(1, 1, command, 0, *(*parameters, *[0] * 7)[:7])
        while (answer := self._wait_for("COMMAND_ACK")).command != command:
            pass
        return answer.result == mavlink.MAV_RESULT_ACCEPTED

    def _wait_for(self, *kinds):
        """The simulator runs ahead for this, and that time does not count."""
        self._answers, before = [], self._clock
        self._run(lambda: any(message.get_type() in kinds for message in self._answers))
        self._start += self._clock - before
        return next(message for message in self._answers if message.get_type() in kinds)

    def _run(self, is_done):
        if is_done():
            return
        deadline = time.monotonic() + HANG_SECONDS
        self._process.send_signal(signal.SIGCONT)
        while not is_done():
            assert self._process.poll() is None, "the simulator has died"
            assert time.monotonic() < deadline, "the simulator does not answer"
            select.select([self._own.end], [], [], 0.1)
            for message in self._own.messages():
                self._take(message)
        self._process.send_signal(signal.SIGSTOP)
        self._packets += [bytes(message.get_msgbuf()) for message in self._radio.messages()]

    def _take(self, message):
        match message.get_type():
            case "HEARTBEAT" if message.get_srcSystem() == 1:
                self.mode = next((k for k, v in MODES.items() if v == message.custom_mode), "other")
                self.is_armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
                if self._asked_at == self._clock:  # so it is not telling the time, as after a start
                    for stream in (mavlink.MAVLINK_MSG_ID_SYSTEM_TIME, mavlink.MAVLINK_MSG_ID_SIM_STATE):
                        interval = (mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0, stream, 50_000, *[0] * 5)
                        self._station.command_long_send(1, 1, *interval)
                self._asked_at = self._clock
            case "SYSTEM_TIME":
                uptime = message.time_boot_ms / 1000
                self._clock, self._uptime = self._clock + max(uptime - self._uptime, 0), uptime
            case "SIM_STATE":
                self.position = earth.from_mavlink(message.lat_int, message.lon_int) or self.position
                self.speed = abs(complex(message.vn, message.ve))
                self._ping()
            case "STATUSTEXT":
                self.said.append(message.text)
            case "WATER_DEPTH":
                pass
            case _ if getattr(message, "target_system", 250) == 250:
                self._answers = [*self._answers[-20:], message]

    def _ping(self):
        if self._clock - self._pinged_at >= _PING and (depth := self.bed(self.position)) is not None:
            self._pinged_at, sentence = self._clock, f"SDDPT,{depth:.2f},0.0"
            self._sounder.write(f"${sentence}*{reduce(xor, sentence.encode()):02X}\r\n".encode())
