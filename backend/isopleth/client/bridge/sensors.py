"""The readings on offer, and which of them feeds which of the mission's variables."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from isopleth.client.bridge import earth
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.link import Message, mavlink
from isopleth.client.bridge.vehicle import Vehicle
from isopleth.errors import IsoplethError

# What feeds a variable when no source has its name, best first. A second sensor of a kind ends in _1, and so on.
_USUAL = {
    "depth": ("WATER_DEPTH", "DISTANCE_SENSOR", "DPT", "DBT", "DBS"),
    "temperature": ("MTW", "WATER_TEMP"),
}
_NAME_LENGTH = 10  # of a NAMED_VALUE_FLOAT
# Seconds for which ArduPilot passes an NMEA sounder's last depth off as healthy, each time with a new position,
# and a little more. A depth that stays the same for longer is a flat bottom.
_ECHO = 3.3
_NO_SIGNAL = 1  # DISTANCE_SENSOR's signal_quality. 0 means that the sensor does not say.
_PERIODS, _LEAST_PATIENCE, _MOST_PATIENCE = 3, 10.0, 300.0  # how long a reading is waited for, in seconds
_FIRST_PATIENCE = 70.0  # before a sensor's pace is known: enough for a sonde that reads once a minute


@dataclass(frozen=True)
class Reading:
    value: float
    at: float  # seconds on the bridge's clock
    position: Position | None  # None without a fix


@dataclass
class Source:
    name: str
    reading: Reading | None = None  # the last good one
    fault: str | None = None  # what was wrong with the very last one
    heard_at: float = -math.inf
    changed_at: float = -math.inf
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=8))

    @property
    def patience(self) -> float:
        """Seconds after which its next reading is overdue."""
        if not self.gaps:
            return _FIRST_PATIENCE
        return min(max(_PERIODS * max(self.gaps), _LEAST_PATIENCE), _MOST_PATIENCE)

    def is_live(self, now: float) -> bool:
        """Whether good readings are coming at its own pace."""
        return self.reading is not None and now - self.reading.at <= self.patience

    def __str__(self) -> str:
        state = self.fault or (f"{self.reading.value:g}" if self.reading else "no reading")
        return f"{self.name} ({state})"


class Sensors:
    def __init__(self, vehicle: Vehicle, chosen: Mapping[str, str]) -> None:
        """`chosen` maps names of sources to variables. Any other variable gets its usual source."""
        self.sources: dict[str, Source] = {}
        self._vehicle, self._chosen = vehicle, {variable: name for name, variable in chosen.items()}
        self._without_signal: set[int] = set()

    def require_known(self, variables: Sequence[str]) -> None:
        """Refuse a choice that names a variable which the mission does not have."""
        if unknown := set(self._chosen) - set(variables):
            raise IsoplethError(
                f"The mission has no variable {min(unknown)!r}. It has: {', '.join(variables)}."
            )

    def feed(self, variable: str) -> Source | None:
        """The source of a variable, if it has been heard from."""
        known = {name.casefold(): source for name, source in self.sources.items()}
        return next((known[key] for name in self._names(variable) if (key := name.casefold()) in known), None)

    def patience(self, variable: str) -> float:
        """Seconds for which a reading of the variable is worth waiting."""
        return source.patience if (source := self.feed(variable)) else _FIRST_PATIENCE

    def note(self, name: str, value: float, now: float, fault: str | None = None) -> None:
        """Take a reading, and tie it at once to where the vehicle is."""
        source = self._hear(name, value, now, fault)
        if not source.fault:
            source.reading = Reading(value, now, self._vehicle.fix.here(now))

    def _note_range(
        self, name: str, value: float, now: float, fault: str | None, position: Position | None = None
    ) -> None:
        """The same for a range from the autopilot, which is news only if it is not an echo of the last."""
        source = self._hear(name, value, now, fault)
        if source.fault:
            return
        if source.reading is None or source.reading.value != value:
            source.changed_at = now
        elif now - source.changed_at < _ECHO:
            return
        here = self._vehicle.fix.here(now)
        source.reading = Reading(value, now, here and (position or here))

    def _hear(self, name: str, value: float, now: float, fault: str | None) -> Source:
        source = self.sources.setdefault(name, Source(name))
        if -math.inf < source.heard_at < now:
            source.gaps.append(now - source.heard_at)
        source.heard_at, source.fault = now, fault or (None if math.isfinite(value) else "not a number")
        return source

    def take(self, message: Message, now: float) -> None:
        """Take the readings that a message holds."""
        match message.get_type():
            case "NAMED_VALUE_FLOAT":
                self.note(message.name, message.value, now)
            case "WATER_DEPTH":
                is_good = message.healthy and message.distance > 0 and message.id not in self._without_signal
                position = earth.from_mavlink(message.lat, message.lng)
                fault = None if is_good else "no bottom, or out of range"
                self._note_range(
                    numbered("WATER_DEPTH", message.id), round(message.distance, 3), now, fault, position
                )
                if message.temperature:  # 0 stands for a sounder without a thermometer
                    self.note(numbered("WATER_TEMP", message.id), round(message.temperature, 3), now)
            case "DISTANCE_SENSOR" if message.orientation == mavlink.MAV_SENSOR_ROTATION_PITCH_270:
                self._take_range(message, now)

    def _take_range(self, message: Message, now: float) -> None:
        low, high, fault = message.min_distance, message.max_distance, None
        self._without_signal.discard(message.id)
        if message.signal_quality == _NO_SIGNAL:
            self._without_signal.add(message.id)
            fault = "no signal"
        # A sensor that has lost the bottom commonly reads one of its limits.
        elif not low < message.current_distance < (high or math.inf):
            fault = f"outside its limits of {low / 100:g} to {high / 100:g} m"
        self._note_range(numbered("DISTANCE_SENSOR", message.id), message.current_distance / 100, now, fault)

    def _names(self, variable: str) -> Iterator[str]:
        if variable in self._chosen:
            yield self._chosen[variable]
            return
        yield from (variable, variable[:_NAME_LENGTH])
        family = self._vehicle.family
        for kind in _USUAL.get(variable.casefold(), ()):
            # From an aircraft or a submarine, the range downwards is its own height and not the water's depth.
            if kind != "DISTANCE_SENSOR" or (family and family.floats):
                yield from sorted(name for name in self.sources if name.rstrip("_0123456789") == kind)


def numbered(kind: str, number: int) -> str:
    """The name of a source, where there may be several of its kind."""
    return f"{kind}_{number}" if number else kind
