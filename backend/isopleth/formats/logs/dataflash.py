"""ArduPilot's on-board logs, binary (.bin) and as text (.log). Each defines its own messages, in FMT messages.

pymavlink reads these too, but only from a file on disk, and it prints to standard output as it goes.
"""

import re
import struct
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from isopleth.errors import IsoplethError
from isopleth.formats.account import counted, damaged, left_out, listing, printable, tally
from isopleth.formats.logs.track import TIME, Track, numbered, single, sounding
from isopleth.formats.table import Table, require_room

_MARK, _FMT, _FMT_LENGTH = b"\xa3\x95", 0x80, 89
_CODES = dict(zip("bBhHiIqQfdgMcCeEL", "bBhHiIqQfdeBhHiIi", strict=True)) | {
    "n": "4s",
    "N": "16s",
    "Z": "64s",
    "a": "64s",
}
_DIVISORS = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 10**7}
_USED = {"GPS", "POS", "DPTH", "RFND", "NVF", "TEMP"}
_FIX_2D, _RANGE_IS_GOOD, _FACING_DOWN = 2, 4, 25
_GPS_EPOCH, _WEEK = 315_964_800, 604_800
# The Unix times from which GPS time has been one more second ahead of UTC. It was 15 ahead before the first.
_LEAP_SECONDS = (1_341_100_800, 1_435_708_800, 1_483_228_800)

_Message: TypeAlias = tuple[int, str, dict[str, Any]]  # its number or line, its name, and its fields


@dataclass(frozen=True)
class _Format:
    name: str
    length: int
    codes: str
    fields: list[str]

    @cached_property
    def packing(self) -> str:
        return "<" + "".join(_CODES[code] for code in self.codes)

    def unpack(self, body: bytes) -> dict[str, Any]:
        values = struct.unpack(self.packing, body)
        return {
            name: _value(code, value)
            for name, code, value in zip(self.fields, self.codes, values, strict=False)
        }


def read_binary(data: bytes, warnings: list[str], extra: str | None) -> Table:
    """The soundings, or else the fixes, with the sensors' readings. `extra` names one more message to read."""
    kinds = Counter[str]()
    with damaged("The ArduPilot log"):
        messages = list(_unpacked(data, _wanted(extra), kinds, warnings))
        return _table(messages, kinds, extra, warnings, "message")


def read_text(text: str, warnings: list[str], extra: str | None) -> Table:
    """As `read_binary`, for the same log after Mission Planner has made text of it."""
    kinds = Counter[str]()
    with damaged("The ArduPilot log"):
        messages = list(_parsed(text, _wanted(extra), kinds, warnings))
        return _table(messages, kinds, extra, warnings, "line")


def _wanted(extra: str | None) -> set[str]:
    return _USED | {extra.upper()} if extra else _USED


def _value(code: str, value: Any) -> Any:
    if isinstance(value, bytes):
        return value.partition(b"\0")[0].decode("latin-1")
    return value / _DIVISORS[code] if code in _DIVISORS else single(value) if code == "f" else value


def _unpacked(data: bytes, wanted: set[str], kinds: Counter[str], warnings: list[str]) -> Iterator[_Message]:
    formats = {_FMT: _Format("FMT", _FMT_LENGTH, "BBnNZ", ["Type", "Length", "Name", "Format", "Columns"])}
    at = lost = number = kept = 0
    while at + 3 <= len(data):
        form = formats.get(data[at + 2]) if data.startswith(_MARK, at) else None
        end = at + form.length if form else at
        if not form or not _ends_well(data, end):
            following = found if (found := data.find(_MARK, at + 1)) >= 0 else len(data)
            lost, at = lost + len(data[at:following].strip(b"\0\xff")), following
            continue
        number += 1
        if form.name == "FMT":
            formats |= _defined(form.unpack(data[at + 3 : end]))
        else:
            kinds[form.name] += 1
            if form.name.upper() in wanted:
                require_room(kept := kept + 1)
                yield number, form.name.upper(), form.unpack(data[at + 3 : end])
        at = end
    if lost := lost + len(data[at:].strip(b"\0\xff")):
        warnings.append(f"{counted(lost, 'byte')} of the log, damaged or cut short, could not be read.")


def _ends_well(data: bytes, end: int) -> bool:
    """There is no checksum. All that vouches for a message is the next one, or blank memory, where it ends."""
    after = data[end : end + 2]
    return end <= len(data) and (_MARK.startswith(after) or after in (b"\0\0", b"\xff\xff"))


def _defined(fields: dict[str, Any]) -> dict[int, _Format]:
    """What an FMT message defines, by its number. Nothing, if it does not add up or is FMT's own."""
    form = _Format(fields["Name"], fields["Length"], fields["Format"], fields["Columns"].split(","))
    if fields["Type"] == _FMT or form.name == "FMT" or not set(form.codes) <= _CODES.keys():
        return {}
    return {fields["Type"]: form} if 3 + struct.calcsize(form.packing) == form.length else {}


def _parsed(text: str, wanted: set[str], kinds: Counter[str], warnings: list[str]) -> Iterator[_Message]:
    formats: dict[str, list[str]] = {}
    broken, kept = [], 0
    for line, raw in enumerate(text.split("\n"), 1):
        name, *cells = (cell.strip() for cell in raw.split(","))
        if name == "FMT" and len(cells) > 4:
            formats[cells[2]] = cells[4:]
        elif name not in formats or (name.upper() in wanted and len(cells) != len(formats[name])):
            broken += [line] if raw.strip() else []
        else:
            kinds[name] += 1
            if name.upper() in wanted:
                require_room(kept := kept + 1)
                values = (
                    float(cell) if re.fullmatch(r"-?\d+\.?\d*(?i:e[-+]?\d+)?", cell) else cell
                    for cell in cells
                )
                yield line, name.upper(), dict(zip(formats[name], values, strict=True))
    warnings += left_out(broken, "did not match any FMT line of the log")


def _table(
    messages: list[_Message], kinds: Counter[str], extra: str | None, warnings: list[str], noun: str
) -> Table:
    present = {name for _, name, _ in messages}
    if extra and extra.upper() not in present:
        raise IsoplethError(f"The log has no message {extra!r}. It has: {listing(sorted(kinds))}.")
    # The filter's position is smoother than the receiver's, and a sounding carries the one that it was taken at.
    preferred = ("POS", "GPS", "DPTH") if extra else ("DPTH", "POS", "GPS")
    placing = next((name for name in preferred if name in present), None)
    track, unfixed, boot, has_fix = Track(), [], _boot_time(messages), True
    for number, name, fields in messages:
        if name == "GPS" and not fields.get("I"):
            has_fix = _is_at_least(fields.get("Status", _FIX_2D), _FIX_2D)
        if name == placing and not (name == "GPS" and fields.get("I")):
            if has_fix and (fields.get("Lat") or fields.get("Lng")):
                record = {"longitude": fields.get("Lng"), "latitude": fields.get("Lat")}
                if boot is not None and isinstance(since_boot := fields.get("TimeUS"), int | float):
                    record[TIME] = round(boot + since_boot / 1e6, 3)
                track.fix(number, record | _sounding(fields, track) if name == "DPTH" else record)
            else:
                unfixed.append(number)
                track.fix(number, None)
        if name != placing:
            for reading in _readings(name, fields, track):
                track.read(*reading)
    warnings += left_out(unfixed, "had no GPS fix", noun)
    if others := Counter(
        {name: count for name, count in kinds.items() if name.upper() not in _wanted(extra)}
    ):
        warnings.append(
            f"{counted(others.total(), 'message')} of other kinds went unused: {tally(others)}. "
            "Set the sheet to one of these to read its fields."
        )
    rows, lines = track.rows(warnings)
    if not rows:
        raise IsoplethError("The ArduPilot log has no position: no DPTH, POS or GPS message with a fix.")
    if boot is None:
        warnings.append(
            "The log has no GPS time, so the samples have no date. TimeUS only counts from the start."
        )
    track.units[TIME] = "seconds since 1970-01-01"
    return track.table(rows, lines, noun)


def _is_at_least(value: Any, least: int) -> bool:
    return isinstance(value, int | float) and value >= least


def _sounding(fields: dict[str, Any], track: Track) -> dict[str, Any]:
    return sounding(track, fields.get("Inst"), fields.get("Depth"), fields.get("Temp"))


def _readings(name: str, fields: dict[str, Any], track: Track) -> Iterable[tuple[str, Any, str]]:
    instance = fields.get("Instance")
    match name:
        case "GPS" | "POS":
            return []
        case "DPTH":
            return [(key, value, track.units[key]) for key, value in _sounding(fields, track).items()]
        case "RFND" if "Dist1" in fields:  # from older firmware
            return [("range", fields["Dist1"], "m")]
        case "RFND":
            is_good = fields.get("Stat", _RANGE_IS_GOOD) == _RANGE_IS_GOOD and "Dist" in fields
            label = "range down" if fields.get("Orient") == _FACING_DOWN else "range"
            return [(numbered(label, instance), fields["Dist"], "m")] if is_good else []
        case "NVF":
            return [(printable(str(fields.get("Name"))), fields.get("Value"), "")]
        case "TEMP":
            return [(numbered("sensor temperature", instance), fields.get("Temp"), "°C")]
    return [(f"{name}.{field}", value, "") for field, value in fields.items() if field != "TimeUS"]


def _boot_time(messages: list[_Message]) -> float | None:
    """The Unix time at which TimeUS was 0, from the middle one of the fixes that tell GPS time."""
    starts = sorted(
        _GPS_EPOCH + fields["GWk"] * _WEEK + fields["GMS"] / 1e3 - fields["TimeUS"] / 1e6
        for _, name, fields in messages
        if name == "GPS"
        and all(
            _is_at_least(fields.get(field), least) for field, least in (("GWk", 1), ("GMS", 0), ("TimeUS", 0))
        )
    )
    if not starts:
        return None
    start = starts[len(starts) // 2]
    return float(start - 15 - bisect_right(_LEAP_SECONDS, start))
