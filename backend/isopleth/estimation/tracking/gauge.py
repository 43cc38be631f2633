"""A battery's charge, as a share of a full one, from a gauge that sags under load and now and then reads nonsense."""

import math
from dataclasses import dataclass, field

FLAT = 0.06  # a reading this low is an emergency, whatever the sag
_JITTER = 0.04  # of a gauge that goes by voltage
_SMOOTHING_SECONDS = 10.0
_DEEPEST_SAG = 0.3
_LOW = 0.15
# Seconds for which a step must last: one of a sag's depth, a deeper one, and one that cannot wait.
_LONGEST_SAG, _LONGEST_DIP, _LONGEST_GLITCH = 120.0, 20.0, 3.0
_STRETCH = 0.06  # of the rated range, over which one drain is measured
_COARSEST_STEP = 0.12  # some gauges read in tens of percent


@dataclass
class Gauge:
    """Readings are followed while they fit the distance driven. A sudden step counts only once it has lasted.

    The level then goes down by the whole step, less any sag that this battery has been seen to recover from.
    """

    level: float | None = None
    odd: list[float] = field(default_factory=list)  # the readings of a step that has not yet counted
    odd_for: float = 0.0  # seconds
    dropped: float = 0.0  # by steps, since the last step up
    known_sag: float = 0.0
    drains: list[float] = field(default_factory=list)  # charge used over that rated, for each stretch so far
    used: float = 0.0  # in the present stretch
    driven: float = 0.0
    rested: float = 0.0  # by which the level has crept up since the robot last made way

    def per_charge(self, rated: float) -> float:
        """Metres on a full battery: as rated, or down to half of that where the drain so far says so."""
        if len(self.drains) < 3:
            return rated
        # A gauge that settles under load makes a stretch now and then look thirsty.
        kept = sorted(self.drains)[: -math.ceil(len(self.drains) / 8)]
        drain = sum(kept) / len(kept)
        return rated / min(drain, 2.0) if drain > 1.05 else rated

    def read(
        self, reading: float, seconds: float, metres: float, rated: float, *, is_making_way: bool
    ) -> bool:
        """Take a reading, so many seconds and metres after the last. Returns whether the level made a step."""
        if self.level is None:
            # A gauge that has just been switched on often reads 0.
            if reading > 0 or self._has_lasted(reading, seconds, patience=_LONGEST_GLITCH):
                self.level, self.odd = reading, []
            return self.level is not None

        before, expected = self.level, self.level - metres / self.per_charge(rated)
        surprise = (reading if reading <= FLAT else reading + min(self.dropped, self.known_sag)) - expected
        is_step = False
        if abs(surprise) <= _JITTER + abs(metres) / rated:
            self.level, self.odd = expected + surprise * min(1.0, max(0.2, seconds / _SMOOTHING_SECONDS)), []
        elif self._has_lasted(reading, seconds, patience=_patience(reading, surprise)):
            # A first step down may be the gauge settling under load, and a large one is no steady drain.
            is_making_way &= -_COARSEST_STEP < surprise < 0 and self.dropped > 0
            self.level, is_step = self._step(expected, surprise), True
        else:
            self.level = expected
        self.level = min(1.0, max(0.0, self.level))
        if not is_making_way and not is_step:
            self.rested += self.level - before
        if is_making_way:
            # A slight sag comes back at every halt, and must not count as drain at every start.
            self.used += before - self.level - min(max(self.rested, 0.0), _JITTER)
            self.driven, self.rested = self.driven + metres, 0.0
            if self.driven >= _STRETCH * rated:
                self.drains = [*self.drains[-15:], round(self.used * rated / self.driven, 3)]
                self.used = self.driven = 0.0
        return is_step

    def _has_lasted(self, reading: float, seconds: float, *, patience: float) -> bool:
        if self.odd and abs(reading - self.odd[-1]) <= _COARSEST_STEP:
            self.odd, self.odd_for = [*self.odd[-7:], reading], self.odd_for + seconds
        else:
            self.odd, self.odd_for = [reading], 0.0
        if patience > _LONGEST_GLITCH:
            return self.odd_for >= patience
        # Three readings over three seconds; but two from a robot that seldom reports, or eight at any rate.
        return len(self.odd) >= (2 if self.odd_for >= 15 else 3 if self.odd_for >= patience else 8)

    def _step(self, expected: float, surprise: float) -> float:
        reading, self.odd = self.odd[-1], []
        if surprise > 0:
            recovered = min(self.dropped, reading - expected + min(self.dropped, self.known_sag))
            if recovered <= _DEEPEST_SAG:
                self.known_sag = max(self.known_sag, recovered)
            self.dropped = 0.0
            return reading
        self.dropped -= surprise
        return reading if reading <= FLAT else reading + min(self.dropped, self.known_sag)


def _patience(reading: float, surprise: float) -> float:
    if surprise > 0 or reading <= FLAT:
        return _LONGEST_GLITCH
    if surprise > -_DEEPEST_SAG:
        return _LONGEST_SAG
    return _LONGEST_GLITCH if reading <= _LOW else _LONGEST_DIP
