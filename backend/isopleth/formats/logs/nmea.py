"""NMEA 0183: fixes from GGA, RMC, GLL and GNS, depths from DPT, DBT, DBS and DBK, and temperature from MTW."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

from isopleth.errors import IsoplethError
from isopleth.formats.account import counted, left_out, tally
from isopleth.formats.angles import parse_angle
from isopleth.formats.logs.track import TIME, Track
from isopleth.formats.table import Table
from isopleth.formats.time_numbers import DAY

_SENTENCE = re.compile(r"[$!](([A-Z0-9]{4,8}),[ -#%-)+-~]*)(?:\*([0-9A-Fa-f]{2}))?")
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?|60)")
_DEGREES = re.compile(r"(\d{0,3}?)([0-5]?\d)(\.\d{1,20})?")
_NUMBER = re.compile(r"[-+]?(?:\d{1,9}\.?\d*|\.\d+)")
_BELOW_TRANSDUCER = "depth below transducer"
_DEPTHS = {"DBT": _BELOW_TRANSDUCER, "DBS": "depth below surface", "DBK": "depth below keel"}
_DEPTH_FIELDS = (
    (3, 1.0),
    (1, 0.3048),
    (5, 1.8288),
)  # metres, feet and fathoms, each with its length in metres


class _Layout(NamedTuple):
    """The places of a fix's fields."""

    time: int
    latitude: int
    status: int
    mode: int


_FIXES = {
    "GGA": _Layout(time=1, latitude=2, status=6, mode=6),
    "RMC": _Layout(time=1, latitude=3, status=2, mode=12),
    "GLL": _Layout(time=5, latitude=1, status=6, mode=7),
    "GNS": _Layout(time=1, latitude=2, status=6, mode=6),
}
_VOID, _UNMEASURED = set("0VN"), set("678EMS")  # dead reckoning, typed in, and simulated
# How many fields a whole sentence has at least, counting its address. One without a checksum is judged by this,
# unless its device never sends so many.
_FIELDS = {
    "GGA": 8,
    "RMC": 11,
    "GLL": 5,
    "GNS": 8,
    "ZDA": 6,
    "DPT": 3,
    "DBT": 5,
    "DBS": 5,
    "DBK": 5,
    "MTW": 3,
}


@dataclass(frozen=True)
class _Sentence:
    line: int
    kind: str
    fields: list[str]


def read_nmea(text: str, warnings: list[str]) -> Table:
    """One row for each fix, with the latest of each measurement since the fix before."""
    log, others = _Log(), Counter[str]()
    for sentence in _sentences(text, warnings):
        if sentence.kind in _FIELDS:
            log.take(sentence)
        else:
            others[sentence.kind] += 1
    warnings += left_out(log.void, "had no GPS fix")
    warnings += left_out(log.unmeasured, "had an estimated, manual or simulated fix")
    if others:
        warnings.append(f"{counted(others.total(), 'sentence')} of other kinds went unused: {tally(others)}.")
    rows, lines = log.track.rows(warnings)
    if not rows:
        raise IsoplethError(
            " ".join(["The NMEA log has no position: no valid GGA, RMC, GLL or GNS sentence.", *warnings])
        )
    _apply_offsets(rows, log.track.units, warnings)
    _write_times(rows)
    return log.track.table(rows, lines)


def _sentences(text: str, warnings: list[str]) -> Iterator[_Sentence]:
    # A device that ends its sentences with a checksum ends them all so. One without was cut short.
    habits, lengths = Counter[tuple[str, bool]](), dict[str, int]()
    for match in _SENTENCE.finditer(text):
        habits[match[2], bool(match[3])] += 1
        lengths[match[2]] = max(lengths.get(match[2], 0), match[1].count(",") + 1)
    is_usual = sum(count for (_, checked), count in habits.items() if checked) > habits.total() / 2
    corrupt, short = [], []
    for line, raw in enumerate(text.split("\n"), 1):
        matches = list(_SENTENCE.finditer(raw))
        if not matches and raw.strip():
            corrupt.append(line)
        for match in matches:
            body, address, checksum = match.groups()
            kind, fields = (
                address if address[0] == "P" else address[-3:],
                [f.strip() for f in body.split(",")],
            )
            with_one, without = habits[address, True], habits[address, False]
            expects_checksum = with_one >= without or (is_usual and without == 1)
            if checksum and reduce(xor, body.encode()) != int(checksum, 16):
                corrupt.append(line)
            elif not checksum and (
                expects_checksum or len(fields) < min(_FIELDS.get(kind, 0), lengths[address])
            ):
                short.append(line)
            else:
                yield _Sentence(line, kind, fields + [""] * 13)
    warnings += left_out(corrupt, "failed the NMEA checksum or syntax")
    warnings += left_out(short, "had a sentence that was cut short")


class _Log:
    def __init__(self) -> None:
        self.track = Track()
        self.void: list[int] = []
        self.unmeasured: list[int] = []
        self._clock: float | None = None  # of the latest fix, good or not
        self._dated: tuple[float, float | None] | None = (
            None  # a midnight, and the clock at which it was given
        )
        self._offset: float | None = None
        self._is_unmeasured = False  # whether any sentence said so of the latest fix

    def take(self, sentence: _Sentence) -> None:
        kind, fields = sentence.kind, sentence.fields
        if kind == "ZDA":
            self._date(fields[4], fields[3], fields[2], _seconds(fields[1]))
        elif kind in _FIXES:
            self._fix(sentence)
        elif kind == "MTW" and (degrees := _number(fields[1])) is not None:
            self.track.read(
                "temperature", round((degrees - 32) / 1.8, 3) if fields[2] == "F" else degrees, "°C"
            )
        elif kind == "DPT" and (depth := _number(fields[1])) is not None:
            self._offset = _number(fields[2])
            self.track.read(_BELOW_TRANSDUCER, (depth, self._offset), "m")
        elif kind in _DEPTHS:
            given = (
                round(n * metres, 4) for at, metres in _DEPTH_FIELDS if (n := _number(fields[at])) is not None
            )
            if (depth := next(given, None)) is not None:
                self.track.read(_DEPTHS[kind], (depth, self._offset) if kind == "DBT" else depth, "m")

    def _date(self, year: str, month: str, day: str, clock: float | None) -> None:
        if len(year) == 2:
            year = ("19" if year[0] in "89" else "20") + year
        try:
            midnight = datetime(int(year), int(month), int(day), tzinfo=UTC).timestamp()
        except (ValueError, OverflowError):
            return
        if not 1980 <= int(year) < 2100:
            return
        self._dated = midnight, clock
        if clock == self._clock and self.track.fixes and (latest := self.track.fixes[-1]):
            latest["dated"] = self._dated

    def _fix(self, sentence: _Sentence) -> None:
        layout, fields = _FIXES[sentence.kind], sentence.fields
        clock, at = _seconds(fields[layout.time]), layout.latitude
        latitude, longitude = _degrees(fields[at : at + 2], "NS"), _degrees(fields[at + 2 : at + 4], "EW")
        # GNS has a letter for each constellation, and one of them with a fix is enough.
        status, mode = set(fields[layout.status]), set(fields[layout.mode])
        is_unmeasured = bool(mode & _UNMEASURED) and mode <= _UNMEASURED | _VOID
        is_void = (
            latitude is None or longitude is None or any(marks and marks <= _VOID for marks in (status, mode))
        )
        # Receivers report one fix in several sentences.
        is_repeat = clock is not None and clock == self._clock
        self._clock = clock
        record = {"longitude": longitude, "latitude": latitude, "clock": clock}
        if is_unmeasured or is_void:
            (self.unmeasured if is_unmeasured else self.void).append(sentence.line)
            if not is_repeat:
                self.track.fix(sentence.line, None)
            elif is_unmeasured:
                self.track.fixes[-1] = None
            self._is_unmeasured = is_unmeasured or (is_repeat and self._is_unmeasured)
            return
        if not is_repeat:
            self._is_unmeasured = False
            self.track.fix(sentence.line, record | {"dated": self._dated})
            self._dated = None
        elif self._is_unmeasured:
            self.unmeasured.append(sentence.line)
        elif self.track.fixes[-1] is None:
            self.track.fixes[-1] = record | {"dated": None}
        if sentence.kind == "RMC" and len(stamp := fields[9]) == 6:
            self._date(stamp[4:], stamp[2:4], stamp[:2], clock)


def _number(field: str) -> float | None:
    return float(field) if _NUMBER.fullmatch(field) else None


def _seconds(field: str) -> float | None:
    match = _CLOCK.fullmatch(field)
    return match and int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])


def _degrees(fields: list[str], sides: str) -> float | None:
    packed, side = fields
    if not (match := _DEGREES.fullmatch(packed)) or len(side) != 1 or side not in sides:
        return None
    return parse_angle(f"{match[1]:0>2}{match[2]:0>2}{match[3] or ''}{side}")


def _apply_offsets(rows: list[dict[str, Any]], units: dict[str, str], warnings: list[str]) -> None:
    """DPT's offset is up to the waterline if it is positive, and down to the keel if it is negative."""
    soundings = [row for row in rows if _BELOW_TRANSDUCER in row]
    offsets = [offset for row in soundings if (offset := row[_BELOW_TRANSDUCER][1]) is not None]
    for row in soundings:
        depth, offset = row.pop(_BELOW_TRANSDUCER)
        offset = offset if offset is not None else offsets[0] if offsets else 0
        row["depth"] = round(depth + max(offset, 0), 6)
        if offset > 0:
            row[_BELOW_TRANSDUCER] = depth
        elif offset < 0:
            row.setdefault(_DEPTHS["DBK"], round(depth + offset, 6))
    units |= {"depth": "m", _DEPTHS["DBK"]: "m"}
    if offsets and max(offsets) > 0:
        warnings.append(
            f"The transducer's offset of {max(offsets):g} m was added, so 'depth' is from the surface."
        )
    if offsets and min(offsets) < 0:
        warnings.append(
            f"The transducer's offset of {min(offsets):g} m is to the keel, so 'depth' is from the transducer."
        )


def _write_times(rows: list[dict[str, Any]]) -> None:
    """Few sentences carry the date. Each other fix is on the day that puts it nearest to the one beside it."""
    first = next((at for at, row in enumerate(rows) if row["dated"] and row["clock"] is not None), None)
    if first is not None:
        for run in (rows[first:], rows[first::-1]):
            latest = 0.0
            for row in (row for row in run if row["clock"] is not None):
                if row["dated"]:
                    midnight, clock = row["dated"]
                    latest = midnight + (row["clock"] if clock is None else clock)
                latest = row["moment"] = row["clock"] + DAY * round((latest - row["clock"]) / DAY)
    for row in rows:
        clock, _, moment = row.pop("clock"), row.pop("dated"), row.pop("moment", None)
        if clock is not None:
            stamp = datetime.fromtimestamp(clock if moment is None else moment, UTC)
            row[TIME] = stamp.time().isoformat() if moment is None else stamp.isoformat()
