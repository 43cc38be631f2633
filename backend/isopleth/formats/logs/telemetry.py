"""A ground station's telemetry log (.tlog): MAVLink frames, each after the microsecond at which it arrived."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from isopleth.errors import IsoplethError
from isopleth.formats.account import counted, left_out, printable, tally
from isopleth.formats.logs.track import TIME, Track, numbered, single, sounding
from isopleth.formats.table import Table, require_room

_FRAME = re.compile(rb"\0[\0-\x0e].{6}[\xfd\xfe].{7}", re.DOTALL)
_STAMP, _VERSION_2, _SIGNATURE = 8, 0xFD, 13
_PLACING = ("WATER_DEPTH", "GLOBAL_POSITION_INT", "GPS_RAW_INT")  # the best first
_USED = {
    *_PLACING,
    "DISTANCE_SENSOR",
    "RANGEFINDER",
    "NAMED_VALUE_FLOAT",
    "NAMED_VALUE_INT",
    "SCALED_PRESSURE2",
    "SCALED_PRESSURE3",
}
_FIX_2D, _FACING_DOWN, _NO_SIGNAL = 2, 25, 1


def read_tlog(data: bytes, warnings: list[str]) -> Table:
    """One vehicle's soundings, or else its fixes, with its sensors' readings and the ground station's times."""
    others = Counter[str]()
    messages = list(_messages(data, others, warnings))
    vehicles = Counter(message.get_srcSystem() for *_, message in messages if message.get_type() in _PLACING)
    if not vehicles:
        raise IsoplethError(
            "The MAVLink telemetry log has no position: no GLOBAL_POSITION_INT or GPS_RAW_INT message."
        )
    vehicle = vehicles.most_common(1)[0][0]
    foreign = [number for number, _, message in messages if message.get_srcSystem() != vehicle]
    warnings += left_out(foreign, f"came from another system than vehicle {vehicle}", "message")
    messages = [entry for entry in messages if entry[2].get_srcSystem() == vehicle]
    placing = min({message.get_type() for *_, message in messages} & set(_PLACING), key=_PLACING.index)

    track, unfixed, has_fix = Track(), [], True
    for number, seconds, message in messages:
        kind = message.get_type()
        if kind == "GPS_RAW_INT":
            has_fix = message.fix_type >= _FIX_2D
        if kind != placing:
            _read(message, track)
            continue
        longitude, latitude = message.lng if kind == "WATER_DEPTH" else message.lon, message.lat
        if has_fix and (longitude or latitude):
            track.fix(
                number,
                {"longitude": longitude / 1e7, "latitude": latitude / 1e7, TIME: seconds}
                | _own(message, track),
            )
        else:
            unfixed.append(number)
            track.fix(number, None)
    warnings += left_out(unfixed, "had no GPS fix", "message")
    if others:
        warnings.append(f"{counted(others.total(), 'message')} of other kinds went unused: {tally(others)}.")
    rows, lines = track.rows(warnings)
    if not rows:
        raise IsoplethError("The MAVLink telemetry log has no position: the vehicle never had a fix.")
    if unhealthy := sum(
        message.get_type() == "WATER_DEPTH" and not message.healthy for *_, message in messages
    ):
        warnings.append(
            f"{counted(unhealthy, 'sounding')} that the sounder called unhealthy counted as missing."
        )
    track.units[TIME] = "seconds since 1970-01-01"
    return track.table(rows, lines, "message")


def _messages(data: bytes, others: Counter[str], warnings: list[str]) -> Iterator[tuple[int, float, Any]]:
    """The messages that are used, each with its number and time. Only those are decoded, which is the slow part."""
    try:
        from pymavlink.dialects.v20 import ardupilotmega as mavlink
    except ImportError:
        raise IsoplethError(
            "A MAVLink telemetry log (.tlog) needs the mavlink extra: install Isopleth with [mavlink]."
        ) from None
    link, at, number, lost, kept = mavlink.MAVLink(None), 0, 0, 0, 0
    while match := _FRAME.search(data, at):
        start = match.start() + _STAMP
        head = data[start : start + 10]
        is_second = head[0] == _VERSION_2
        end = start + head[1] + (12 + _SIGNATURE * (head[2] & 1) if is_second else 8)
        known = mavlink.mavlink_map.get(int.from_bytes(head[7:10], "little") if is_second else head[5])
        kind, message = known.msgname if known else "unknown", None
        if kind in _USED:
            try:
                message = link.decode(bytearray(data[start:end]))
            except (mavlink.MAVError, ValueError):
                message = None
        is_whole = message is not None or (
            kind not in _USED and (end == len(data) or _FRAME.match(data, end))
        )
        if not is_whole:
            lost, at = lost + match.start() + 1 - at, match.start() + 1
            continue
        lost, at, number = lost + match.start() - at, end, number + 1
        if message is None:
            others[kind] += 1
        else:
            require_room(kept := kept + 1)
            yield number, int.from_bytes(data[match.start() : start], "big") / 1e6, message
    if lost := lost + len(data) - at:
        warnings.append(f"{counted(lost, 'byte')} of the log, damaged or cut short, could not be read.")


def _own(message: Any, track: Track) -> dict[str, float]:
    """What a message that places a row says besides."""
    if message.get_type() == "GLOBAL_POSITION_INT":
        track.units["height above home"] = "m"
        return {"height above home": message.relative_alt / 1e3}
    if message.get_type() != "WATER_DEPTH" or not message.healthy:
        return {}
    return sounding(track, message.id, single(message.distance), single(message.temperature))


def _read(message: Any, track: Track) -> None:
    match message.get_type():
        case "NAMED_VALUE_FLOAT" | "NAMED_VALUE_INT":
            track.read(printable(message.name), single(message.value))
        case "RANGEFINDER" if message.distance > 0:
            track.read("rangefinder", single(message.distance), "m")
        case "DISTANCE_SENSOR":
            is_in_range = message.min_distance <= message.current_distance <= message.max_distance
            if is_in_range and message.signal_quality != _NO_SIGNAL:
                label = "range down" if message.orientation == _FACING_DOWN else "range"
                track.read(numbered(label, message.id), message.current_distance / 100, "m")
        case "SCALED_PRESSURE2" | "SCALED_PRESSURE3" as kind:
            # The first barometer is inside the hull. On a submarine these two are in the water.
            track.read(f"pressure {kind[-1]}", single(message.press_abs), "hPa")
            track.read(f"temperature {kind[-1]}", message.temperature / 100, "°C")
