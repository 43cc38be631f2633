"""Whether the vehicle's position is to be believed. Without GPS an autopilot goes on sending its guesses."""

import math

from isopleth.client.bridge import earth
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.link import Message, mavlink

# Seconds for which a position holds, and a word on the GPS or the EKF. ArduPilot sends a quarter as often while it
# receives a fence, and these allow for three in a row being lost then.
_POSITION_AGE, _QUALITY_AGE = 3.5, 8.5
_EXTRAPOLATION = 1.0  # seconds for which the last velocity is taken to have held
_SETTLING = 3.0  # seconds of good reports after a bad one
_AGREEMENT, _GPS_LAG = 5.0, 1.0  # metres between the EKF and a GPS that has come back, plus seconds of travel
_MOST_VARIANCE = 0.8  # the default FS_EKF_THRESH
_GLITCHING = 1 << 15  # EKF_GPS_GLITCHING, which older pymavlinks do not name


class Fix:
    def __init__(self) -> None:
        self.position: Position | None = None  # the last one sent, good or not
        self.satellites: int | None = None
        self._velocity = (0.0, 0.0)
        self._position_at = self._ekf_at = self._bad_at = -math.inf
        self._ekf_is_good = False
        self._receivers: dict[str, tuple[float, Message]] = {}
        self._is_recovering = False

    def take(self, message: Message, now: float) -> None:
        """Note a message, if it bears on the position."""
        match kind := message.get_type():
            case "GLOBAL_POSITION_INT" if position := earth.from_mavlink(message.lat, message.lon):
                self.position, self._position_at = position, now
                self._velocity = message.vy / 100, message.vx / 100
            case "GPS_RAW_INT" | "GPS2_RAW":
                self._receivers[kind] = now, message
                self._review(now)
            case "EKF_STATUS_REPORT":
                self._ekf_at = now
                self._ekf_is_good = (
                    bool(message.flags & mavlink.EKF_POS_HORIZ_ABS)
                    and not message.flags & (mavlink.EKF_CONST_POS_MODE | _GLITCHING)
                    and message.pos_horiz_variance < _MOST_VARIANCE
                )
                self._review(now)

    def trouble(self, now: float) -> str | None:
        """Why the position cannot be used; None if it can."""
        if now - self._position_at > _POSITION_AGE:
            return "The vehicle sends no position."
        if fault := self._fault(now):
            return fault
        if self._is_recovering:
            return "The position has not settled yet."
        has_gps_word = any(now - at <= _QUALITY_AGE for at, _ in self._receivers.values())
        has_ekf_word = now - self._ekf_at <= _QUALITY_AGE
        if not (has_gps_word if self._receivers else has_ekf_word):
            return "The vehicle does not say how good its position is."
        return None

    def is_faulty(self, now: float) -> bool:
        """Whether the vehicle has said that its position is bad, which is worse than saying nothing."""
        return self._is_recovering or self._fault(now) is not None

    def here(self, now: float) -> Position | None:
        """Where the vehicle is at this moment, if that is known well enough to place a reading."""
        age = now - self._position_at
        if self.position is None or age > _EXTRAPOLATION or self.trouble(now):
            return None
        return earth.moved(self.position, self._velocity[0] * age, self._velocity[1] * age)

    def _best_receiver(self, now: float) -> Message | None:
        heard = (message for at, message in self._receivers.values() if now - at <= _QUALITY_AGE)
        return max(heard, key=lambda message: message.fix_type, default=None)

    def _fault(self, now: float) -> str | None:
        if (gps := self._best_receiver(now)) and gps.fix_type < mavlink.GPS_FIX_TYPE_3D_FIX:
            return "The GPS has no 3D fix."
        if now - self._ekf_at <= _QUALITY_AGE and not self._ekf_is_good:
            return "The EKF does not trust its position."
        return None

    def _review(self, now: float) -> None:
        gps = self._best_receiver(now)
        self.satellites = gps.satellites_visible if gps and gps.satellites_visible < 255 else None
        if self._fault(now):
            self._bad_at, self._is_recovering = now, True
        elif self._is_recovering and now - self._bad_at >= _SETTLING:
            # The EKF keeps to its dead reckoning for a while before it gives in to the receiver.
            raw = gps and earth.from_mavlink(gps.lat, gps.lon)
            allowed = _AGREEMENT + _GPS_LAG * math.hypot(*self._velocity)
            self._is_recovering = bool(raw and self.position and earth.metres(raw, self.position) > allowed)
