"""Finds when each row of a table was measured."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.formats import names, stamps, time_numbers
from isopleth.formats.account import count_lines
from isopleth.formats.options import ReadOptions
from isopleth.formats.table import Table
from isopleth.formats.time_numbers import DAY
from isopleth.formats.zones import Zones, zone_in
from isopleth.space import Floats

_TIME_WORDS = {"time", "timestamp", "datetime", "utc", "epoch", "unix", "zeit", "uhrzeit", "heure", "hora"}
_TIME_WORDS |= {"clock", "stamp", "tijd", "unixtime", "gmt", "hhmmss", "hhmm", "sod", "tod", "zeitstempel"}
_DATE_WORDS = {"date", "datum", "fecha", "yyyymmdd", "ddmmyy", "yymmdd", "mmddyy"}
# With one of these, a name is that of a quantity: "Residence time", "Time to empty", "Secchi per date".
_QUANTITIES = {"to", "per", "travel", "residence", "retention", "flight", "response", "exposure", "soak"}
_QUANTITIES |= {"integration", "dwell", "lag", "delay", "remaining", "left", "duration", "zone", "offset"}
_PARTS = {
    "year": ("year", "yr", "yyyy", "yy", "jahr", "año"),
    "month": ("month", "mon", "mo", "monat", "mes"),
    "day": ("day", "dy", "dd", "tag", "dia", "día"),
    "day of year": ("doy", "dayofyear", "yday", "jday", "julianday", "yearday"),
    "hour": ("hour", "hours", "hr", "hh", "stunde"),
    "minute": ("minute", "minutes", "min", "mn", "mi"),
    "second": ("second", "seconds", "sec", "ss", "sekunde"),
    "millisecond": ("millisecond", "milliseconds", "ms", "msec"),
}
_LOST_HOUR = re.compile(r"\d\d:\d\d[.,]\d")
_ZONE_LINE = re.compile(
    r"(?im)(?:time[ _]?zone|time[ _]offset|\btimes? (?:are |is )?in\b|(?=(?:utc|gmt)[ _]offset))(.*)"
)
_EARLIEST, _LATEST = -2.2e9, 7.2e9  # 1900 and 2198


@dataclass
class _Reading:
    """One way to have the times: as text, or as seconds since 1970."""

    columns: list[str]
    cells: Sequence[str] = ()
    seconds: Floats | None = None
    is_local: bool = True
    added: Floats | None = None  # seconds, from columns of their own
    notes: list[str] = field(default_factory=list)


def is_time_name(name: str) -> bool:
    """Whether a name says that its column tells when. "CH4 per day" and "Residence time" do not."""
    said = set(names.words(name))
    is_short = said in ({"day"}, {"seconds", "of", "day"}) or "midnight" in said
    return is_short or (bool(said & (_TIME_WORDS | _DATE_WORDS)) and not said & _QUANTITIES)


def read_times(
    table: Table, options: ReadOptions, taken: Collection[str], longitude: float | None, warnings: list[str]
) -> tuple[Floats | None, list[str]]:
    """Unix seconds for each row (NaN where unreadable), and the columns that they came from.

    Each other column that seems to tell the time is named in a warning. `taken` are the columns of the position,
    and `longitude` settles zones that share a name.
    """
    finder = _Finder(table, options, taken)
    for reading in finder.readings():
        seconds = _on_utc(reading, table, options, Zones(options.utc_offset, longitude))
        unread = np.flatnonzero(np.isnan(seconds)).tolist()
        if 2 * len(unread) <= len(seconds):
            if unread:
                lines = count_lines([table.lines[row] for row in unread], table.noun)
                reading.notes.append(f"{lines} had no readable time.")
            warnings += reading.notes + finder.unused(reading.columns)
            return seconds, reading.columns
    if finder.chosen:
        raise IsoplethError(f"Column {finder.chosen!r} cannot be the time: {finder.fault(finder.chosen)}.")
    warnings += finder.unused([])
    return None, []


class _Finder:
    def __init__(self, table: Table, options: ReadOptions, taken: Collection[str]) -> None:
        self.table, self.options = table, options
        self.chosen = table.find(options.time) if options.time else None
        self.examples = {
            name: table.example(name) for name in table.columns if name not in taken or name == self.chosen
        }
        self.named = [name for name, example in self.examples.items() if example and self._seems_a_time(name)]
        self.parts = self._find_parts()

    def readings(self) -> Iterator[_Reading]:
        """The most trustworthy first: a number, a full stamp, a date with a clock, a date."""
        for reading in self._all_readings():
            if self.chosen in (None, *reading.columns):
                yield reading

    def unused(self, used: list[str]) -> list[str]:
        source = f"the times come from {' and '.join(map(repr, used))}"
        is_whole = len(used) > 1 or any(
            not stamps.has_date(e) or stamps.is_stamp(e) for e in map(self.table.example, used)
        )
        return [
            f"Column {name!r} was not used as a time: {source if is_whole else self.fault(name)}."
            for name in self.named
            if name not in used
        ]

    def fault(self, name: str) -> str:
        example = self.examples[name]
        if _LOST_HOUR.fullmatch(example):
            return f"it has lost its hours, as in {example}"
        if stamps.is_clock(example):
            return "it has times of day, but the file has no date. Set the date"
        if time_numbers.is_number(example):
            return f"numbers such as {example} look like a counter, with no date. For a time of day, set the date"
        return f"the form or the zone of {example[:60]!r} is not known. Write them as in 2026-06-01 14:30:00"

    def _seems_a_time(self, name: str) -> bool:
        example = self.examples[name]
        if name == self.chosen or is_time_name(name) or " since " in self.table.label(name):
            return True
        if not time_numbers.is_number(example):
            return (
                example[0].isdigit() and (stamps.is_clock(example) or stamps.has_date(example))
            ) or stamps.is_stamp(example)
        if self.table.has_header and name.lower() not in ("t", "ts"):
            return False
        # With no name to go by, only Unix times of this century that never go back.
        values = time_numbers.to_numbers(self.table.some(name))
        is_recent = re.fullmatch(r"1\d{9}(\d{3}){0,3}([.,]\d+)?", example)
        return bool(is_recent and np.mean(np.diff(values) >= 0 if len(values) > 1 else [1]) > 0.9)

    def _find_parts(self) -> dict[str, str]:
        """Columns of the year, the month and so on. MM is the month before the day, and the minute after it."""
        parts: dict[str, str] = {}
        for name, example in self.examples.items():
            said = "".join(
                word for word in names.words(name) if word not in ("utc", "gps", "gmt", "local", "time")
            )
            said = ("min" if "hour" in parts else "month") if said == "mm" else said
            part = next((part for part, spellings in _PARTS.items() if said in spellings), None)
            if part and (time_numbers.is_number(example) or part == "month"):
                parts.setdefault(part, name)
        return parts

    def _numbers(self, name: str) -> Floats:
        return time_numbers.to_numbers(self.table.columns[name])

    def _all_readings(self) -> Iterator[_Reading]:
        columns, numeric = (
            self.table.columns,
            [n for n in self.named if time_numbers.is_number(self.examples[n])],
        )
        texts = [name for name in self.named if stamps.is_stamp(self.examples[name])]
        has_day = any(True for _ in self._dates())
        for name in numeric:
            found = name not in texts and time_numbers.instants(
                self._numbers(name), self.table.label(name), is_chosen=name == self.chosen
            )
            # Beside a date, a number of that size is more likely the seconds since its midnight.
            if found and not (
                found[1] and has_day and not set(names.words(name)) & _DATE_WORDS and self._clock(name)
            ):
                yield _Reading([name], seconds=found[0], is_local=found[1])
        is_midnight = {
            name: all(cell.endswith("00:00:00") for cell in self.table.some(name)) for name in texts
        }
        for name in sorted((n for n in texts if not is_midnight[n]), key=lambda n: not is_time_name(n)):
            yield self._with_fractions(_Reading([name], columns[name]))
        order = list(columns)
        for clock in self._clocks():
            dates = (day for day in self._dates() if not set(day.columns) & set(clock.columns))
            at = order.index(clock.columns[0])
            if day := min(
                dates,
                key=lambda d: abs(order.index(d.columns[0]) - at) if d.columns else len(order),
                default=None,
            ):
                yield self._with_fractions(_combined(day, clock))
        yield from (day for day in self._dates() if day.columns)

    def _dates(self) -> Iterator[_Reading]:
        for name in self.named:
            example, said = self.examples[name], set(names.all_words(self.table.label(name)))
            if stamps.has_date(example):
                yield _Reading([name], self.table.columns[name])
            elif form := next((form for form in ("ddmmyy", "yymmdd", "mmddyy") if form in said), None):
                spans = [slice(at := form.index(part), at + 2) for part in ("yy", "mm", "dd")]
                cells = [cell.zfill(6) for cell in self.table.columns[name]]
                yield _Reading([name], ["20" + "-".join(cell[span] for span in spans) for cell in cells])
            elif said & _DATE_WORDS and (midnights := time_numbers.days(self._numbers(name))) is not None:
                yield _Reading([name], _as_dates(midnights))
        if split := self._split_date():
            yield split
        if self.options.date:
            yield _Reading([], [str(self.options.date)] * len(self.table.lines))

    def _split_date(self) -> _Reading | None:
        parts, columns = self.parts, self.table.columns
        if "year" not in parts:
            return None
        years = [f"20{cell}" if len(cell) == 2 else cell for cell in columns[parts["year"]]]
        if "month" in parts and "day" in parts:
            rows = zip(years, columns[parts["month"]], columns[parts["day"]], strict=True)
            cells = [f"{year}-{month:0>2}-{day:0>2}" for year, month, day in rows]
            return _Reading([parts["year"], parts["month"], parts["day"]], cells)
        if day_of_year := parts.get("day of year"):
            return _Reading(
                [parts["year"], day_of_year],
                [f"{year}-01-01" for year in years],
                added=(self._numbers(day_of_year) - 1) * DAY,
            )
        return None

    def _clocks(self) -> Iterator[_Reading]:
        texts = [name for name in self.named if stamps.is_clock(self.examples[name])]
        yield from (_Reading([name], self.table.columns[name]) for name in texts)
        if "hour" in self.parts:
            sizes = {"hour": 3600, "minute": 60, "second": 1}
            used = {self.parts[part]: size for part, size in sizes.items() if part in self.parts}
            if len(used) > 1 or np.nanmax(self._numbers(self.parts["hour"])) <= 24:
                yield _Reading(
                    list(used), added=np.sum([self._numbers(n) * size for n, size in used.items()], axis=0)
                )
        yield from (clock for name in self.named if (clock := self._clock(name)))

    def _clock(self, name: str) -> _Reading | None:
        example, label = self.examples[name], self.table.label(name)
        if (
            not time_numbers.is_number(example)
            or "fract" in label.lower()
            or name in self.parts.values()
            or set(names.words(name)) & _DATE_WORDS
        ):
            return None
        found = time_numbers.seconds_of_day(self._numbers(name), label, example)
        return found and _Reading([name], added=found[0], notes=[f"Column {name!r} was read as {found[1]}."])

    def _with_fractions(self, reading: _Reading) -> _Reading:
        """YSI and others keep the fraction of a second in a column of its own."""
        sizes = {name: 1.0 for name in self.named if "fract" in name.lower()}
        sizes |= {name: 1e-3 for part, name in self.parts.items() if part == "millisecond"}
        for name, size in sizes.items():
            fractions = np.nan_to_num(self._numbers(name)) * size
            if name not in reading.columns and ((fractions >= 0) & (fractions < 1)).all():
                reading.added = fractions if reading.added is None else reading.added + fractions
                reading.columns.insert(len(reading.columns) - 1, name)
        return reading


def _as_dates(midnights: Floats) -> list[str]:
    return [
        "" if np.isnan(at) else f"{datetime.fromtimestamp(at, UTC):%Y-%m-%d}" for at in midnights.tolist()
    ]


def _combined(day: _Reading, clock: _Reading) -> _Reading:
    # A spreadsheet gives a date a midnight, and a logger may repeat the whole stamp in the column of the date.
    dates = {cell: re.sub(r"[T ]\d{1,2}:\d\d.*", "", cell) for cell in set(day.cells)}
    cells = [dates[cell] for cell in day.cells]
    if clock.cells:
        cells = [f"{a} {b}" if a and b else "" for a, b in zip(cells, clock.cells, strict=True)]
    extras = [added for added in (day.added, clock.added) if added is not None]
    return _Reading(
        day.columns + clock.columns,
        cells,
        added=np.sum(extras, axis=0) if extras else None,
        notes=list(clock.notes),
    )


def _on_utc(reading: _Reading, table: Table, options: ReadOptions, zones: Zones) -> Floats:
    label = " ".join(map(table.label, reading.columns))
    if reading.seconds is not None and not reading.is_local:
        return np.where((reading.seconds > _EARLIEST) & (reading.seconds < _LATEST), reading.seconds, np.nan)
    cells = reading.cells
    if reading.seconds is not None:
        cells = [
            "" if np.isnan(at) else f"{datetime.fromtimestamp(at, UTC):%Y-%m-%d %H:%M:%S.%f}"
            for at in reading.seconds.tolist()
        ]
    day_first = stamps.is_day_first(label, set(cells), options.date_order)
    usual = zones.stated or _zone_of_table(label, table, zones, reading.notes)
    listed = next((name for name in table.columns if _lists_zones(name, table)), None)
    rows = list(
        zip(cells, table.columns[listed] if listed and not zones.stated else [""] * len(cells), strict=True)
    )

    known, is_assumed = {}, False
    for cell, beside in set(rows):
        if not (parsed := stamps.parse_stamp(cell, day_first=day_first)):
            continue
        moment, name = parsed[0], parsed[1] or zone_in(beside)
        zone = moment.tzinfo or (zones.resolve(name) if name else usual or UTC)
        is_assumed |= not (moment.tzinfo or name or usual)
        if zone:
            known[cell, beside] = moment.replace(tzinfo=zone).timestamp()
    seconds = np.array([known.get(row, np.nan) for row in rows]) + (
        0 if reading.added is None else reading.added
    )
    if (
        options.date
        and len({day[:10] for day in cells if day}) == 1
        and str(options.date) == next(filter(None, cells))[:10]
    ):
        # A clock with no date steps back by most of a day at midnight.
        is_read = np.isfinite(seconds)
        seconds[is_read] += DAY * np.cumsum(
            np.diff(seconds[is_read], prepend=seconds[is_read][:1]) < -DAY / 2
        )
    reading.notes += sorted(zones.notes)
    if listed and not zones.stated:
        reading.columns.insert(0, listed)
    if is_assumed:
        reading.notes.append(
            "The times have no zone and were taken as UTC. If they are local, set the UTC offset."
        )
    return np.where((seconds > _EARLIEST) & (seconds < _LATEST), seconds, np.nan)


def _lists_zones(name: str, table: Table) -> bool:
    said = set(names.words(name))
    return bool(said & {"tz", "timezone"} or {"time", "zone"} <= said) and bool(zone_in(table.example(name)))


def _zone_of_table(label: str, table: Table, zones: Zones, notes: list[str]) -> tzinfo | None:
    """The zone in the columns' names, or else on a line above the header."""
    above = (zone_in(line) for line in _ZONE_LINE.findall(table.preamble))
    name = zone_in(label) or next(filter(None, above), "")
    zone = zones.resolve(name) if name else None
    if zone not in (None, UTC) and not zones.notes:
        notes.append(f"The times are in {name}, as the header says.")
    return zone
