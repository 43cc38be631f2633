"""The MAVLink side of the bridge: listening, and sending things until they are acknowledged."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

os.environ.setdefault("MAVLINK20", "1")  # pymavlink reads this on import; fences need MAVLink 2

from pymavlink import mavutil

from isopleth.errors import IsoplethError

mavlink = mavutil.mavlink

TRIES = 6  # the protocol's first try and five retries
_TIMEOUT, _ITEM_TIMEOUT = 1.5, 0.25
_LOST_AFTER = 5.0
_OWN_SYSTEM = 254  # not 255, so that the autopilot's failsafe still watches the pilot's ground station


class VehicleError(Exception):
    """The vehicle refused something, or did not answer."""


@dataclass(frozen=True)
class Item:
    command: int
    position: tuple[float, float]  # longitude, latitude
    altitude: float = 0.0
    parameter: float = 0.0


class VehicleState:
    """What the messages so far say. Only the autopilot's own system is listened to."""

    def __init__(self) -> None:
        self.system: int | None = None
        self.component = self.kind = self.autopilot = self.mode = 0
        self.is_armed = False
        self.heard_at = -_LOST_AFTER
        self.position: tuple[float, float] | None = None
        self.position_at = -_LOST_AFTER
        self.battery: float | None = None
        self.values: dict[str, tuple[float, float]] = {}  # name: value, and when it came
        self.reached = 0  # the highest mission item known to be done

    def is_present(self, now: float) -> bool:
        return now - self.heard_at < _LOST_AFTER

    def take(self, message: Any, now: float) -> None:
        kind = message.get_type()
        if (
            kind == "HEARTBEAT"
            and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
            and self.system in (None, message.get_srcSystem())
        ):
            self.system, self.component = message.get_srcSystem(), message.get_srcComponent()
            self.kind, self.autopilot, self.mode, self.heard_at = (
                message.type,
                message.autopilot,
                message.custom_mode,
                now,
            )
            self.is_armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        elif kind == "BAD_DATA" or message.get_srcSystem() != self.system:
            return
        elif kind == "GLOBAL_POSITION_INT" and (message.lat or message.lon):
            self.position, self.position_at = (message.lon / 1e7, message.lat / 1e7), now
        elif kind == "SYS_STATUS" or (kind == "BATTERY_STATUS" and message.id == 0):
            if message.battery_remaining >= 0:
                self.battery = message.battery_remaining / 100
        elif kind == "NAMED_VALUE_FLOAT":
            self.values[message.name] = message.value, now
        elif kind == "MISSION_ITEM_REACHED":
            self.reached = max(self.reached, message.seq)
        elif kind == "MISSION_CURRENT":
            # MISSION_ITEM_REACHED is sent once and may be lost. This one is repeated.
            is_complete = getattr(message, "mission_state", 0) == mavlink.MISSION_STATE_COMPLETE
            self.reached = max(self.reached, message.seq - (not is_complete))


class Link:
    def __init__(self, address: str, baud: int = 57_600) -> None:
        try:
            self._connection = mavutil.mavlink_connection(
                address,
                baud=baud,
                source_system=_OWN_SYSTEM,
                source_component=mavlink.MAV_COMP_ID_ONBOARD_COMPUTER,
            )
        except (OSError, ValueError) as error:
            raise IsoplethError(f"Cannot open the vehicle's link {address!r}: {error}") from None
        self.state = VehicleState()
        self.on_message: Callable[[], None] = lambda: None
        self._beat_at = 0.0

    def close(self) -> None:
        self._connection.close()

    def listen(self, seconds: float, until: Callable[[Any], bool] | None = None) -> Any:
        """Take in messages for so long, or up to the first that `until` accepts, which is returned."""
        deadline = time.monotonic() + seconds
        while (now := time.monotonic()) < deadline:
            if now - self._beat_at >= 1:
                self._beat_at = now
                self._connection.mav.heartbeat_send(
                    mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0
                )
            if (
                message := self._connection.recv_match(blocking=True, timeout=min(0.05, deadline - now))
            ) is not None:
                self.state.take(message, time.monotonic())
                self.on_message()
                if (
                    until
                    and message.get_type() != "BAD_DATA"
                    and message.get_srcSystem() == self.state.system
                    and until(message)
                ):
                    return message
        return None

    def mode_number(self, *names: str) -> int:
        """The first of these modes that this kind of vehicle has."""
        modes = mavutil.mode_mapping_byname(self.state.kind) or {}
        if (name := next((name for name in names if name in modes), None)) is None:
            raise IsoplethError(f"This kind of vehicle (MAV_TYPE {self.state.kind}) has no mode {names[0]}.")
        return int(modes[name])

    def command(self, command: int, *parameters: float, unless: Callable[[], bool] = bool) -> None:
        """`unless` is asked before each try, so that a retry never overrules what happened meanwhile."""
        for attempt in range(TRIES):
            if unless():
                return
            self._connection.mav.command_long_send(
                self.state.system,
                self.state.component,
                command,
                attempt,
                *(*parameters, 0, 0, 0, 0, 0, 0, 0)[:7],
            )
            if answer := self.listen(
                _TIMEOUT, lambda m: m.get_type() == "COMMAND_ACK" and m.command == command
            ):
                if answer.result != mavlink.MAV_RESULT_ACCEPTED:
                    raise VehicleError(f"command {command} was refused with result {answer.result}")
                return
        raise VehicleError(f"command {command} was not acknowledged")

    def upload(self, items: Sequence[Item], kind: int) -> None:
        """The mission protocol: announce the count, then answer each request, until the vehicle acknowledges."""
        sender, target = self._connection.mav, (self.state.system, self.state.component)
        frame = mavlink.MAV_FRAME_GLOBAL if kind else mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT

        def is_answer(message: Any) -> bool:
            is_ours = (
                getattr(message, "target_system", None) in (0, _OWN_SYSTEM)
                and getattr(message, "mission_type", 0) == kind
            )
            return is_ours and message.get_type() in ("MISSION_REQUEST_INT", "MISSION_REQUEST", "MISSION_ACK")

        wanted, misses, sent = None, 0, set[int]()
        while misses < TRIES:
            if wanted is None:
                sender.mission_count_send(*target, len(items), kind)
            else:
                item, (longitude, latitude) = items[wanted], items[wanted].position
                place = round(latitude * 1e7), round(longitude * 1e7), item.altitude
                sender.mission_item_int_send(
                    *target, wanted, frame, item.command, 0, 1, item.parameter, 0, 0, 0, *place, kind
                )
                sent.add(wanted)
            answer = self.listen(_TIMEOUT if wanted is None else _ITEM_TIMEOUT, is_answer)
            if answer is None:
                misses += 1
            elif answer.get_type() != "MISSION_ACK":
                misses = misses + 1 if answer.seq == wanted else 0
                wanted = min(answer.seq, len(items) - 1)
            elif answer.type == mavlink.MAV_MISSION_ACCEPTED and len(sent) == len(items):
                return
            elif answer.type not in (mavlink.MAV_MISSION_ACCEPTED, mavlink.MAV_MISSION_INVALID_SEQUENCE):
                raise VehicleError(f"the upload was refused with result {answer.type}")
        raise VehicleError("the upload was not acknowledged")
