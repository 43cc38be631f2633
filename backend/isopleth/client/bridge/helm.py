"""Who has control of the vehicle, and the only two things that the bridge does with it: go there, and stop.

The vehicle is driven in GUIDED, one waypoint at a time. It so holds no route that a disarm or a restart could
rewind, a replan uploads nothing, and if the link dies it stops at a point that the server has cleared.
"""

import logging
import math
from collections import deque

from isopleth.client.bridge import earth
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.link import Link, Message, mavlink
from isopleth.client.bridge.stored import Item
from isopleth.client.bridge.vehicle import LOST_AFTER, Vehicle

log = logging.getLogger(__name__)

# AUTO is how a pilot hands over, and needs a mission. Item 0 is home, and a loiter with no position means "here".
STAY_PUT = (Item(mavlink.MAV_CMD_NAV_WAYPOINT), Item(mavlink.MAV_CMD_NAV_LOITER_UNLIM))

_MODE_RESEND, _TARGET_RESEND = 0.7, 0.3  # seconds
_MODE_AGE = 2.5  # seconds for which a heartbeat's mode is fresh enough to be changed
_CROSSING = 2.0  # seconds within which the pilot's change of mode and the bridge's can pass each other
_DEAF_AFTER = 10.0  # seconds without effect
_SAME_TARGET = 1.0  # metres
_STATION = 15.0  # metres within which a vehicle that keeps station stays
_POSITION_ONLY = 0b1101_1111_1000  # ignore velocity, acceleration and yaw


class Helm:
    """The bridge has control from when the vehicle is armed and in AUTO, until anything else moves its mode."""

    def __init__(self, link: Link, vehicle: Vehicle, altitude: float) -> None:
        """`altitude` is the height of every target, in metres above home."""
        self._link, self._vehicle, self._altitude = link, vehicle, altitude
        self.has_control = False
        self.taken_at = -math.inf
        self.target: Position | None = None
        self._mode = self._boots = 0
        self._asked: set[int] = set()  # modes that the vehicle may be about to enter
        self._asked_at = self._target_at = self._seen_at = -math.inf
        self._pilots: tuple[int, set[int], float] | None = None  # a mode, those that may undo it, until when
        self._targets = deque[Position](maxlen=8)
        self._is_confirmed = False  # by the vehicle's last word on its target
        self._is_taken = False  # this target has been confirmed at some time
        self._has_echoed = False  # some target has, since the vehicle entered GUIDED
        self._unheeded_since: float | None = None
        self._last_seen: Position | None = None

    @property
    def is_driving(self) -> bool:
        """Whether the vehicle is in GUIDED with a target of the bridge's, which it may have reached."""
        return self.has_control and self.target is not None and self._vehicle.mode_name == "GUIDED"

    @property
    def is_on_target(self) -> bool:
        """Whether the vehicle has also shown that it has that target."""
        return self.is_driving and self._is_taken

    @property
    def is_halted(self) -> bool:
        family = self._vehicle.family
        is_holding = family and self._vehicle.mode_name in (family.holding_mode, family.blind_mode)
        return self.has_control and bool(is_holding) and not self._asked

    def is_unheeded(self, now: float) -> bool:
        """Whether the vehicle has long ignored a mode or a target."""
        return self._unheeded_since is not None and now - self._unheeded_since > _DEAF_AFTER

    def take(self, message: Message, now: float) -> None:
        """Learn from a message, after the vehicle has."""
        if self._boots != self._vehicle.boots:
            self._boots = self._vehicle.boots
            self._release("the autopilot has restarted")
        if message.get_type() == "HEARTBEAT":
            self._take_mode(now)
        elif message.get_type() == "GLOBAL_POSITION_INT":
            self._take_position(now)
        elif message.get_type() == "POSITION_TARGET_GLOBAL_INT" and self.is_driving:
            self._take_target(earth.from_mavlink(message.lat_int, message.lon_int))

    def go(self, target: Position, now: float) -> None:
        """Drive straight to a position and stay there. Call it again and again."""
        if target != self.target:
            self.target, self._is_confirmed, self._target_at = target, False, -math.inf
            self._targets.append(target)
            self._unheeded_since, self._is_taken = None, False
        is_guided = self._select("GUIDED", now)
        self._note(is_guided and self._is_taken, now)
        if not self._is_confirmed and now - self._target_at >= _TARGET_RESEND:
            self._target_at = now
            # In any other mode the autopilot ignores this, so it can never take the vehicle from its pilot.
            frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT
            place = (*earth.to_mavlink(target), self._altitude)
            self._link.sender.set_position_target_global_int_send(
                0, *self._link.target, frame, _POSITION_ONLY, *place, *[0] * 8
            )

    def halt(self, now: float) -> None:
        """Keep station, or without a position just stop. Call it again and again."""
        family = self._vehicle.family
        assert family is not None
        self.target = None
        mode = family.blind_mode if self._vehicle.fix.is_faulty(now) else family.holding_mode
        self._note(self._select(mode, now) or self.is_halted, now)

    def _note(self, is_heeded: bool, now: float) -> None:
        if is_heeded:
            self._unheeded_since = None
        elif self._unheeded_since is None:
            self._unheeded_since = now

    def _select(self, name: str, now: float) -> bool:
        """Whether the vehicle is in that mode, with no other on its way."""
        vehicle, mode = self._vehicle, self._vehicle.mode_number(name)
        if vehicle.mode == mode and (not self._asked or now - self._asked_at > _CROSSING):
            self._asked.clear()
            return True
        # A failsafe that finds the vehicle in HOLD leaves it there, and must not be undone either.
        is_kept = vehicle.is_in_failsafe and vehicle.mode_name == "HOLD"
        is_due = mode not in self._asked or now - self._asked_at >= _MODE_RESEND
        if is_due and not is_kept and now - vehicle.heard_at < _MODE_AGE and vehicle.mode != mode:
            self._asked.add(mode)
            self._asked_at = now
            self._set_mode(mode)
        return False

    def _set_mode(self, mode: int) -> None:
        self._link.command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode)

    def _take_mode(self, now: float) -> None:
        vehicle, mode = self._vehicle, self._vehicle.mode
        if not vehicle.is_armed:
            self._release("the vehicle is disarmed")
        elif self.has_control and mode == self._mode:
            return
        elif vehicle.mode_name == "AUTO":
            if not self.has_control:
                log.info("The vehicle is armed and in AUTO: the bridge has control.")
            self.has_control, self.taken_at, self._pilots = True, now, None
        elif self.has_control and mode in self._asked:
            self._asked.remove(mode)
        elif self.has_control:
            if self._asked and now - self._asked_at < _CROSSING:
                self._pilots = mode, set(self._asked), now + _CROSSING
            self._release(f"the pilot or a failsafe has selected {vehicle.mode_name}")
        elif self._pilots and mode in self._pilots[1] and now < self._pilots[2]:
            log.warning("A change of mode by the bridge crossed the pilot's. Putting the pilot's back.")
            self._set_mode(self._pilots[0])
        # Each entry into GUIDED wipes its target.
        self._mode = mode
        self._is_confirmed = self._is_taken = self._has_echoed = False

    def _take_position(self, now: float) -> None:
        """A mode looks the same whoever set it, so a vehicle that moved while unheard is taken to be the pilot's."""
        before, here = self._last_seen, self._vehicle.fix.position
        was_unheard = now - self._seen_at > LOST_AFTER
        self._last_seen, self._seen_at = here, now
        was_on_station = self.is_halted and self._vehicle.mode_name != "HOLD"
        if was_unheard and was_on_station and before and here and earth.metres(before, here) > _STATION:
            self._release("the vehicle was moved while the link was down")

    def _take_target(self, echoed: Position | None) -> None:
        here = self._vehicle.fix.position
        if not (echoed and here and self.target):
            return
        self._is_confirmed = earth.metres(echoed, self.target) < _SAME_TARGET
        is_ours = any(earth.metres(echoed, target) < _SAME_TARGET for target in self._targets)
        # A boat that has arrived names the place where it loiters, and a path planner names its own detours.
        is_explained = earth.metres(echoed, here) < _STATION or self._vehicle.parameters.get("OA_TYPE")
        if self._has_echoed and not is_ours and not is_explained:
            self._release("a ground station has sent the vehicle somewhere else")
        self._is_taken |= self._is_confirmed
        self._has_echoed |= self._is_confirmed

    def _release(self, reason: str) -> None:
        if self.has_control:
            log.warning("The bridge has let go, because %s. Select AUTO, armed, to carry on.", reason)
        self.has_control, self.target, self._unheeded_since = False, None, None
        self._asked.clear()
