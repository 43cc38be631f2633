"""Sea-Bird's converted files (.cnv): a long header that names the columns, then numbers in fields of 11."""

import re
from datetime import date, datetime

from isopleth.errors import IsoplethError
from isopleth.formats import unread
from isopleth.formats.account import left_out, printable
from isopleth.formats.angles import parse_angle
from isopleth.formats.stamps import parse_stamp
from isopleth.formats.table import Table, from_records, require_room

_FIELD = 11
_NAME = re.compile(r"^# name \d+ = ([^:\n]+):?(.*)", re.MULTILINE)
_FIXED_ORIGINS = {"timeY": "1970-01-01", "timeN": "1970-01-01", "timeQ": "2000-01-01", "timeK": "2000-01-01"}
_FROM_START = {"timeS": "seconds", "timeM": "minutes", "timeH": "hours"}


def read_cnv(text: str, warnings: list[str], day: date | None) -> Table:
    """The scans. A cast with no columns of position has the one in its header. `day` gives a missing year."""
    header, end, body = text.partition("*END*")
    named = [(printable(name.strip()), printable(meaning)) for name, meaning in _NAME.findall(header)]
    if not named and end:
        raise unread.refusal("raw Sea-Bird data (.hex)", "Convert it to .cnv with SBE Data Processing.")
    if not end:
        raise IsoplethError("The Sea-Bird file ends within its header, before *END*. Copy it again.")
    if re.search(r"^# file_type = binary", header, re.MULTILINE):
        raise unread.refusal(
            "a binary Sea-Bird .cnv", "Convert it to ASCII with SBE Data Processing's Translate."
        )
    columns = [
        name if name not in dict(named[:at]) else f"{name} {at + 1}" for at, (name, _) in enumerate(named)
    ]

    records, lines, broken = [], [], []
    for line, raw in enumerate(body.split("\n"), header.count("\n") + 1):
        cells = raw.split()
        if len(cells) != len(columns) and len(raw.rstrip()) == _FIELD * len(columns):
            # A number that fills its field touches the one before.
            cells = [raw[at : at + _FIELD] for at in range(0, _FIELD * len(columns), _FIELD)]
        if len(cells) == len(columns):
            records.append(dict(zip(columns, cells, strict=True)))
            lines.append(line)
            require_room(len(lines), len(columns))
        elif cells:
            broken.append(line)
    warnings += left_out(broken, f"did not have the {len(columns)} values that the header names")
    if not records:
        raise IsoplethError("The Sea-Bird file has a header, but no scans.")
    if (promised := re.search(r"^# nvalues = (\d{1,9})\b", header, re.MULTILINE)) and int(promised[1]) > len(
        lines
    ):
        warnings.append(f"The header promises {int(promised[1]):,} scans, but there are {len(lines):,}.")

    units = {
        name: unit[1]
        for name, (_, meaning) in zip(columns, named, strict=True)
        if (unit := re.search(r"\[([^\[\]]*)\]", meaning))
    }
    table = from_records(records, lines, units)
    table.preamble = header
    _place(table, header, warnings)
    _date(table, header, day, warnings)
    return table


def _place(table: Table, header: str, warnings: list[str]) -> None:
    if flag := re.search(r"^# bad_flag = (\S+)", header, re.MULTILINE):
        for name in {"latitude", "longitude"} & table.columns.keys():
            table.columns[name] = ["" if cell == flag[1] else cell for cell in table.columns[name]]
    if {"latitude", "longitude"} <= table.columns.keys():
        return
    found = {
        name: match[1].strip()
        for name in ("longitude", "latitude")
        if (match := re.search(rf"(?im)^\*+ *(?:NMEA )?{name[:3]}[a-z]* *[=:](.*)", header))
    }
    if len(found) == 2:
        table.columns |= {name: [str(parse_angle(cell))] * len(table.lines) for name, cell in found.items()}
        warnings.append(
            f"Every scan was placed where the header says: {found['latitude']}, {found['longitude']}."
        )


def _date(table: Table, header: str, day: date | None, warnings: list[str]) -> None:
    """Gives each column of time the unit that says what it counts from."""
    start = _start(header)
    year = start.year if start else day.year if day else None
    for name in table.columns:
        if name in _FIXED_ORIGINS:
            table.units[name] = f"seconds since {_FIXED_ORIGINS[name]}"
        elif name in _FROM_START and start:
            table.units[name] = f"{_FROM_START[name]} since {start.isoformat()}"
        elif name.startswith("timeJ") and year:
            table.units[name] = f"days since {year - 1}-12-31"  # noon on 1 January is 1.5
        elif name.startswith("timeJ"):
            warnings.append(
                f"Column {name!r} has days of the year, but the header has no date. Set the date."
            )
    if start and not any(" since " in unit for unit in table.units.values()):
        table.columns["start time"] = [start.isoformat()] * len(table.lines)
    elif start and not re.search(r"^# start_time.*(UTC|NMEA)", header, re.MULTILINE):
        warnings.append("The instrument's clock has no zone, and was taken to be on UTC.")


def _start(header: str) -> datetime | None:
    for label in ("# start_time", r"\* NMEA UTC \(Time\)", r"\* System UTC"):
        found = re.search(rf"^{label} = ([^\[\n]*)", header, re.MULTILINE)
        if found and (parsed := parse_stamp(found[1].strip(), day_first=False)):
            return parsed[0]
    return None
