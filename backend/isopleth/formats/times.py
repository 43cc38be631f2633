"""Finds when each row of a table was measured."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Literal, TypeAlias

import numpy as np
from dateutil import parser

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats import names
from isopleth.formats.table import Table, count_lines
from isopleth.space import Floats

DateOrder: TypeAlias = Literal["day-first", "month-first"]

_TIME_WORDS = {"time", "timestamp", "datetime", "utc", "epoch", "unix", "zeit", "uhrzeit", "heure", "hora"}
_DATE_WORDS = {"date", "datum", "day", "fecha"}
_NUMERIC_DATE = re.compile(r"(?<![\d:])(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?![\d])")
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AaPp]\.?[Mm]\.?|Z)?")
_LOST_HOUR = re.compile(r"\d\d:\d\d[.,]\d")
_HAS_DATE = re.compile(r"\d{4}[-/.]\d{1,2}[-/.]\d|\d{8}|[A-Za-z]{3}.*\d\d|" + _NUMERIC_DATE.pattern)
_EXCEL_EPOCH_DAYS = 25_569


@dataclass(frozen=True)
class Clock:
    """What the user has said about a file's times."""

    column: str | None = None
    order: DateOrder | None = None
    utc_offset: float | None = None
    day: date | None = None


def is_time_name(name: str) -> bool:
    said = set(names.words(name))
    return bool(said & (_TIME_WORDS | _DATE_WORDS)) and not said & {"to", "per", "elapsed", "travel"}


def read_times(table: Table, clock: Clock, warnings: list[str]) -> tuple[Floats | None, list[str]]:
    """Unix seconds for each row (NaN where unreadable), and the columns that they came from."""
    for used, cells in _candidates(table, clock, warnings):
        notes: list[str] = []
        seconds = _from_numbers(cells) if len(used) == 1 else None
        if seconds is None:
            label = " ".join(f"{name} {table.units.get(name, '')}" for name in used)
            seconds = _from_text(label, cells, clock, notes)
        if clock.day and len(used) == 1 and _CLOCK.fullmatch(_example(table.columns[used[0]])):
            # A clock with no date steps back by most of a day at midnight.
            seconds += 86_400 * np.r_[0, np.cumsum(np.diff(seconds) < -43_200)]
        unread = np.flatnonzero(np.isnan(seconds))
        if 2 * len(unread) <= len(cells):
            if len(unread):
                notes.append(
                    f"{count_lines([table.lines[int(row)] for row in unread])} had no readable time."
                )
            warnings += notes
            return seconds, used
    if clock.column:
        raise IsoplethError(f"Column {clock.column!r} does not hold dates and times that can be read.")
    return None, []


def _example(cells: Sequence[str]) -> str:
    return next(
        (cell for cell in cells[len(cells) // 2 :] if cell), next((cell for cell in cells if cell), "")
    )


def _candidates(table: Table, clock: Clock, warnings: list[str]) -> Iterator[tuple[list[str], Sequence[str]]]:
    """Ways to get a time, the most trustworthy first: a number, a full stamp, a date with a clock, a date."""
    examples = {name: _example(cells) for name, cells in table.columns.items()}
    named = [
        name for name in examples if is_time_name(name) or re.match(r"\d{4}-\d\d-\d\d[T ]", examples[name])
    ]
    wanted = [clock.column] if clock.column else named
    dates = [name for name in named if _HAS_DATE.search(examples[name])]
    order = list(examples)

    for name in wanted:
        if _from_numbers([examples[name]]) is not None:
            yield [name], table.columns[name]
    for name in wanted:
        if _HAS_DATE.search(examples[name]) and re.search(r"\d:\d\d|T\d{4}", examples[name]):
            yield [name], table.columns[name]
    for name in wanted:
        if _LOST_HOUR.fullmatch(examples[name]):
            warnings.append(
                f"Column {name!r} has lost its hours (as in {examples[name]}), so it was not used."
            )
        elif _CLOCK.fullmatch(examples[name]):
            if dates:
                day = min(dates, key=lambda other: abs(order.index(other) - order.index(name)))
                both = zip(table.columns[day], table.columns[name], strict=True)
                yield [day, name], [f"{a.removesuffix('T00:00:00')} {b}" if a and b else "" for a, b in both]
            elif clock.day:
                yield [name], [f"{clock.day} {cell}" if cell else "" for cell in table.columns[name]]
            else:
                warnings.append(f"Column {name!r} has times of day, but the file has no date. Set the date.")
    for name in wanted:
        if name in dates:
            yield [name], table.columns[name]


def _from_numbers(cells: Sequence[str]) -> Floats | None:
    """Unix time in any of its usual units, or a spreadsheet's day number, told apart by size."""
    number = re.compile(r"\d+([.,]\d+)?([eE]\+?\d+)?")
    if not number.fullmatch(example := _example(cells)):
        return None
    values = np.array([float(cell.replace(",", ".")) if number.fullmatch(cell) else np.nan for cell in cells])
    typical = float(example.replace(",", "."))
    if 32_000 < typical < 60_000 and np.nanmin(values) > 32_000 and typical % 1:
        return np.round((values - _EXCEL_EPOCH_DAYS) * 86_400, 3)
    for scale in (1, 1e3, 1e6, 1e9):
        if 3e8 < typical / scale < 4e9:
            return np.where((values / scale > 3e8) & (values / scale < 4e9), values / scale, np.nan)
    return None


def _from_text(label: str, cells: Sequence[str], clock: Clock, notes: list[str]) -> Floats:
    distinct = set(cells)
    day_first = _is_day_first(label, distinct, clock)
    zone = timezone(timedelta(hours=clock.utc_offset or 0))
    seconds, is_naive = {}, False
    for cell in distinct:
        if moment := _parse(cell, day_first):
            is_naive |= moment.tzinfo is None
            seconds[cell] = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    if is_naive and clock.utc_offset is None and not re.search("utc|gmt", label, re.IGNORECASE):
        notes.append("The times have no zone and were taken as UTC. If they are local, set the UTC offset.")
    return np.array([seconds.get(cell, np.nan) for cell in cells])


def _parse(cell: str, day_first: bool) -> datetime | None:
    def to_iso(match: re.Match[str]) -> str:
        day, month = match.group(1, 3) if day_first else match.group(3, 1)
        year = int(match[4])
        return f"{year if year > 99 else year + (1900 if year > 69 else 2000)}-{month:0>2}-{day:0>2}"

    text = cell if re.match(r"\d{4}", cell) else _NUMERIC_DATE.sub(to_iso, cell, count=1)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        # dateutil would take a zone's abbreviation for this machine's zone, or fill in today for a missing part.
        if re.search(r"\b(?!UTC|GMT)[A-Z]{1,3}T\b", text.replace("OCT", "").replace("SAT", "")):
            return None
        try:
            first, second = (parser.parse(text, default=datetime(y, n, n)) for y, n in ((2000, 1), (2004, 2)))  # noqa: DTZ001
        except (ValueError, OverflowError):
            return None
        if first != second:
            return None
        moment = first.replace(tzinfo=UTC) if first.utcoffset() == timedelta(0) else first
    return moment if 1900 < moment.year < 2200 else None


def _is_day_first(label: str, cells: set[str], clock: Clock) -> bool:
    if clock.order:
        return clock.order == "day-first"
    found = sorted(
        {
            m.group(1, 2, 3, 4)
            for cell in cells
            if (m := _NUMERIC_DATE.search(cell)) and not cell[:4].isdigit()
        }
    )
    first_is_day, second_is_day = (any(int(parts[at]) > 12 for parts in found) for at in (0, 2))
    if first_is_day != second_is_day:
        return first_is_day
    if hint := re.search(r"\b([dm])\1?[/.-][dm]", label.lower()):
        return hint[1] == "d"
    unclear = [parts for parts in found if int(parts[0]) != int(parts[2]) and parts[1] != "."]
    if not unclear:
        return True  # dates with dots are day first wherever they are used
    first, mark, second, year = unclear[0]
    raise AmbiguityError(
        f"The date {mark.join([first, second, year])} could have the day or the month first.",
        "date_order",
        {"day-first": f"Day {first} of month {second}", "month-first": f"Day {second} of month {first}"},
    )
