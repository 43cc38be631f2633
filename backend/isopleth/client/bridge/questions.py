"""Asks the vehicle for the messages and the parameters that the bridge needs, for as long as any are missing."""

import itertools
import math
from collections import Counter

from isopleth.client.bridge.link import Link, Message, mavlink
from isopleth.client.bridge.vehicle import ROVER, Vehicle

# Messages a second. Together about 0.8 kB/s, a seventh of a 57,600 baud radio.
_STREAMS = {
    "GLOBAL_POSITION_INT": 5.0,
    "GPS_RAW_INT": 2.0,
    "EKF_STATUS_REPORT": 2.0,
    "POSITION_TARGET_GLOBAL_INT": 2.0,
    "SYS_STATUS": 1.0,
    "BATTERY_STATUS": 0.5,
    "HOME_POSITION": 0.5,
    "DISTANCE_SENSOR": 4.0,
}
_BOAT_STREAMS = {"WATER_DEPTH": 4.0, "GPS2_RAW": 1.0}
_ROUND = 4.0  # seconds over which the rates are counted
_TRIES = 8  # for what a vehicle may not have
_OFTEN_ABSENT = ("WATER_DEPTH", "GPS2_RAW")

_COMMON = ("FENCE_ENABLE", "FENCE_TYPE", "FENCE_ACTION", "FENCE_MARGIN", "FENCE_RADIUS", "OA_TYPE")
FAILSAFES = ("FS_THR_ENABLE", "FS_GCS_ENABLE", "FS_EKF_ACTION", "BATT_FS_LOW_ACT", "BATT_FS_CRT_ACT")
_ROVER_ONLY = ("FS_ACTION", "WP_RADIUS")


class Questions:
    """A restart or a ground station can change any rate or parameter, so neither is asked for only once."""

    def __init__(self, link: Link, vehicle: Vehicle) -> None:
        self._link, self._vehicle = link, vehicle
        self._heard, self._asked = Counter[str](), Counter[str]()
        self._round_at = self._parameters_at = -math.inf
        self._boots = 0
        self._turns = itertools.count()

    @property
    def is_answered(self) -> bool:
        """Whether each parameter has come, or has been asked for so often that there can be no such thing."""
        return bool(self._asked) and not self._missing()

    def take(self, message: Message) -> None:
        """Count a message towards its rate."""
        self._heard[message.get_type()] += 1

    def tick(self, now: float) -> None:
        """Ask whatever is due."""
        if self._boots != self._vehicle.boots:
            self._boots = self._vehicle.boots
            self._asked.clear()
        if now - self._round_at >= _ROUND:
            self._ask_for_streams(is_first=self._round_at == -math.inf)
            self._round_at = now
        if now - self._parameters_at >= 1:
            self._parameters_at = now
            names = self._parameters()
            for name in self._missing() or [names[next(self._turns) % len(names)]]:
                self._asked[name] += 1
                self._link.sender.param_request_read_send(*self._link.target, name.encode(), -1)

    def _parameters(self) -> tuple[str, ...]:
        return (*_COMMON, *FAILSAFES, *(_ROVER_ONLY if self._vehicle.family is ROVER else ()))

    def _missing(self) -> list[str]:
        known = self._vehicle.parameters
        return [name for name in self._parameters() if name not in known and self._asked[name] < _TRIES]

    def _ask_for_streams(self, is_first: bool) -> None:
        for name, rate in (_STREAMS | (_BOAT_STREAMS if self._vehicle.family is ROVER else {})).items():
            is_absent = name in _OFTEN_ABSENT and not self._heard[name] and self._asked[name] >= _TRIES
            if (is_first or self._heard[name] < rate * _ROUND / 2) and not is_absent:
                self._asked[name] += 1
                number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                self._link.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate)
        if not self._vehicle.version:
            self._link.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
        self._heard.clear()
