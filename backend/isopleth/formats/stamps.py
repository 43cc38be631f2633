"""Dates and times written as text."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo

from dateutil import parser

from isopleth.errors import AmbiguityError
from isopleth.formats.options import DateOrder
from isopleth.formats.zones import split_zone

_NUMERIC_DATE = re.compile(r"(?<![\d:])(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?![\d])")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DEFAULTS = (datetime(2000, 1, 1), datetime(2004, 2, 2))  # noqa: DTZ001
_LONGEST = 100  # characters
DATE = re.compile(
    r"^\d{4}-\d{3}[T ]|"
    rf"(?<!\d)\d{{4}}([-/.:_])\d{{1,2}}\1\d|(?<![\d.])(?:19|20)\d\d[01]\d[0-3]\d(?:\d{{4}}|\d{{6}})?(?![\d.])|"
    rf"\d[ ./-]*{_MONTH}[ .,/-]*\d\d|{_MONTH}[ ./-]+\d{{1,2}}\b.*\d\d|"
    r"(?<![\d:.])\d{1,2}([/.-])\d{1,2}\2(?:\d{4}|\d\d)(?![\d.])",
    re.IGNORECASE,
)
CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,:]\d+)?)?\s*([AaPp]\.?[Mm]\.?)?\s*(Z|[-+]\d\d(:?\d\d)?)?")
_HAS_CLOCK = re.compile(r"\d:\d\d|\d[T_ -]\d{4}(\d\d)?(?![\d/-])|^\d{12,14}$|[T_ ]\d\d([-.])\d\d\2\d\d$")


def has_date(cell: str) -> bool:
    """Whether a cell holds a day of a year."""
    return len(cell) < _LONGEST and bool(DATE.search(cell))


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day, and no date."""
    return len(cell) < _LONGEST and bool(CLOCK.fullmatch(split_zone(cell)[0]))


def is_stamp(cell: str) -> bool:
    """Whether a cell holds both. A spreadsheet gives every date a time, which is midnight."""
    is_written_out = re.fullmatch(rf"(?i)[\w ,.-]*{_MONTH}[\w ,.-]*\d{{4}}", cell[:_LONGEST])
    return has_date(cell) and bool(_HAS_CLOCK.search(cell)) and not is_written_out


def parse_stamp(cell: str, *, day_first: bool) -> tuple[datetime, str] | None:
    """The moment in a cell, and the zone that it names in words. A zone given in numbers is in the moment."""
    if len(cell) >= _LONGEST:
        return None
    zone = ""
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        # dateutil would reverse GMT-0400, and take an abbreviation for this machine's own zone.
        text, zone = split_zone(cell)
        if (found := _parse(_regular(text, day_first))) is None:
            return None
        moment = found
    return (moment, zone) if 1900 < moment.year < 2200 else None


def _regular(text: str, day_first: bool) -> str:
    def to_iso(match: re.Match[str]) -> str:
        day, month = match.group(1, 3) if day_first else match.group(3, 1)
        year = int(match[4])
        return f"{year if year > 99 else year + (1900 if year > 69 else 2000)}-{month:0>2}-{day:0>2}"

    text = text if re.match(r"\d{4}", text) else _NUMERIC_DATE.sub(to_iso, text, count=1)
    text = re.sub(r"^(\d{4})[/.:_](\d\d)[/.:_](\d\d)", r"\1-\2-\3", text)  # as cameras write them
    text = re.sub(
        r"(?<=\d)[T_ ](\d\d)([-.])(\d\d)\2(\d\d)$", r" \1:\3:\4", text
    )  # as names of files have them
    text = re.sub(r"^(\d\d?)([A-Za-z]{3})(\d{4}):", r"\1 \2 \3 ", text)  # as SAS does
    if ordinal := re.match(r"((?:19|20)\d\d)-([0-3]\d\d)(?=[T ])", text):
        text = f"{date(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)}{text[ordinal.end() :]}"
    text = re.sub(r"(:\d\d:\d\d):(\d{3})$", r"\1.\2", text)
    return re.sub(r"^(\d{8})[-_]?(\d{4}|\d{6})$", r"\1T\2", text)


def _parse(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    try:
        # dateutil fills in what is missing from a default, so two defaults show whether anything was.
        first, second = (parser.parse(text, default=default, tzinfos=_offset_only) for default in _DEFAULTS)
        return first if first == second else None
    except (ValueError, ArithmeticError):
        return None


def _offset_only(name: str | None, seconds: int | None) -> tzinfo | None:
    """Known names of zones have been taken off by now. dateutil would ignore any other, or guess at it."""
    if name and seconds is None:
        raise ValueError(name)
    return None if seconds is None else timezone(timedelta(seconds=seconds))


def is_day_first(label: str, cells: Iterable[str], stated: DateOrder | None) -> bool:
    """By the user's word, the dates themselves, or the column's name. Otherwise the user is asked."""
    if stated:
        return stated == "day-first"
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
