"""Which of a table's columns tell the time, alone or together."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np

from isopleth.formats import names, stamps, time_numbers
from isopleth.formats.options import ReadOptions
from isopleth.formats.table import Table
from isopleth.formats.time_numbers import DAY, as_text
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
_ODD_CLOCK = re.compile(r"[012]?\d(?:h[0-5]\d(?:m[0-5]\d)?|([.-])[0-5]\d\1[0-5]\d)")  # 14h30, 14.30.00
_LOST_HOUR = re.compile(r"\d\d:\d\d[.,]\d")
# A part counts only straight after the one above it: elsewhere, Mn is manganese and SS suspended solids.
_FOLLOWS = {"minute": "hour", "second": "minute"}


@dataclass
class Candidate:
    """One way to have the times: as text, or as Unix seconds."""

    columns: list[str]
    cells: Sequence[str] = ()
    seconds: Floats | None = None
    added: Floats | None = None  # seconds to add to the text, from columns of their own
    notes: list[str] = field(default_factory=list)


def is_time_name(name: str) -> bool:
    """Whether a name says that its column tells when. "CH4 per day" and "Residence time" do not."""
    said = set(names.words(name))
    is_short = said in ({"day"}, {"seconds"}, {"secs"}, {"seconds", "of", "day"}) or "midnight" in said
    return is_short or (bool(said & (_TIME_WORDS | _DATE_WORDS)) and not said & _QUANTITIES)


class TimeColumns:
    """`taken` are the columns of the position."""

    def __init__(self, table: Table, options: ReadOptions, taken: Collection[str]) -> None:
        self.table, self.options = table, options
        self.chosen = table.find(options.time) if options.time else None
        self.examples = {
            name: table.example(name) for name in table.columns if name not in taken or name == self.chosen
        }
        self.named = [name for name, example in self.examples.items() if example and self._seems_a_time(name)]
        self.parts = self._find_parts()

    def candidates(self) -> Iterator[Candidate]:
        """The most trustworthy first: a number, a full stamp, a date with a clock, a date."""
        dates = (day for day in self._dates() if day.columns)
        for candidate in chain(self._instants(), self._stamps(), self._dates_with_clocks(), dates):
            if self.chosen in (None, *candidate.columns):
                yield candidate

    def unused(self, used: list[str]) -> list[str]:
        """A warning for each other column that seems to tell the time."""
        has_clock = len(used) > 1 or any(
            stamps.is_stamp(e) or not stamps.has_date(e) for e in map(self.table.example, used)
        )
        source = f"the times come from {' and '.join(map(repr, used))}"
        return [
            f"Column {name!r} was not used as a time: {source if has_clock else self.fault(name)}."
            for name in self.named
            if name not in used
        ]

    def fault(self, name: str) -> str:
        """Why a column gave no times."""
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
            # With two digits for its year, an unnamed date could as well be a version or a site's number.
            is_date = stamps.has_date(example) and bool(
                re.search(r"\d{4}|/", example) or not self.table.has_header
            )
            return stamps.is_stamp(example) or (
                example[0].isdigit() and (is_date or stamps.is_clock(example))
            )
        if self.table.has_header and name.lower() not in ("t", "ts"):
            return False
        # With no name to go by, only Unix times of this century that never go back.
        values = time_numbers.to_numbers(self.table.some(name))
        is_recent = re.fullmatch(r"1\d{9}(\d{3}){0,3}([.,]\d+)?", example)
        return bool(is_recent and np.mean(np.diff(values) >= 0 if len(values) > 1 else [1]) > 0.9)

    def _find_parts(self) -> dict[str, str]:
        """Columns of the year, the month and so on. MM is the month before the day, and the minute after it."""
        parts: dict[str, str] = {}
        for before, name in pairwise(["", *self.examples]):
            said = "".join(
                word for word in names.words(name) if word not in ("utc", "gps", "gmt", "local", "time")
            )
            said = ("min" if before == parts.get("hour") else "month") if said == "mm" else said
            part = next((part for part, spellings in _PARTS.items() if said in spellings), None)
            if part is None or not (time_numbers.is_number(self.examples[name]) or part == "month"):
                continue
            if part == "millisecond":
                is_in_place = "mS" not in name and before in (parts.get("second"), *self.named)
            else:
                is_in_place = part not in _FOLLOWS or before == parts.get(_FOLLOWS[part])
            if is_in_place:
                parts.setdefault(part, name)
        return parts

    def _numbers(self, name: str) -> Floats:
        return time_numbers.to_numbers(self.table.columns[name])

    def _instants(self) -> Iterator[Candidate]:
        for name in self.named:
            example, label = self.examples[name], self.table.label(name)
            if not time_numbers.is_number(example) or stamps.is_stamp(example):
                continue
            values, is_chosen = self._numbers(name), name == self.chosen
            if (seconds := time_numbers.unix_times(values, label, is_chosen=is_chosen)) is not None:
                yield Candidate([name], seconds=seconds)
            local = time_numbers.spreadsheet_times(values, label, is_chosen=is_chosen)
            # Beside a date, a number as large as a day's is more likely the seconds since midnight.
            if local is not None and not (self._clock(name) and any(self._dates())):
                yield Candidate([name], as_text(local, "%Y-%m-%d %H:%M:%S.%f"))

    def _stamps(self) -> Iterator[Candidate]:
        for name in sorted(self.named, key=lambda name: not is_time_name(name)):
            is_only_a_date = all(cell.endswith("00:00:00") for cell in self.table.some(name))
            if stamps.is_stamp(self.examples[name]) and not is_only_a_date:
                yield self._with_fractions(Candidate([name], self.table.columns[name]))

    def _dates_with_clocks(self) -> Iterator[Candidate]:
        """Each clock with the date that stands nearest to it, or else with the user's."""
        places = {name: at for at, name in enumerate(self.table.columns)}
        for clock in self._clocks():
            dates = [day for day in self._dates() if set(day.columns).isdisjoint(clock.columns)]
            gaps = [
                abs(places[day.columns[0]] - places[clock.columns[0]]) if day.columns else len(places)
                for day in dates
            ]
            if dates:
                yield self._with_fractions(_combined(dates[gaps.index(min(gaps))], clock))

    def _dates(self) -> Iterator[Candidate]:
        for name in self.named:
            example, said = self.examples[name], set(names.all_words(self.table.label(name)))
            if _ODD_CLOCK.fullmatch(example) and said & _TIME_WORDS and not said & _DATE_WORDS:
                continue
            if stamps.has_date(example):
                yield Candidate([name], self.table.columns[name])
            elif form := next((form for form in ("ddmmyy", "yymmdd", "mmddyy") if form in said), None):
                spans = [slice(at := form.index(part), at + 2) for part in ("yy", "mm", "dd")]
                cells = [cell.zfill(6) for cell in self.table.columns[name]]
                yield Candidate([name], ["20" + "-".join(cell[span] for span in spans) for cell in cells])
            elif said & _DATE_WORDS and (midnights := time_numbers.days(self._numbers(name))) is not None:
                yield Candidate([name], as_text(midnights, "%Y-%m-%d"))
        if split := self._split_date():
            yield split
        if self.options.date:
            yield Candidate([], [str(self.options.date)] * len(self.table.lines))

    def _split_date(self) -> Candidate | None:
        parts, columns = self.parts, self.table.columns
        if "year" not in parts:
            return None
        years = [f"20{cell}" if len(cell) == 2 else cell for cell in columns[parts["year"]]]
        if "month" in parts and "day" in parts:
            rows = zip(years, columns[parts["month"]], columns[parts["day"]], strict=True)
            cells = [f"{year}-{month:0>2}-{day:0>2}" for year, month, day in rows]
            return Candidate([parts["year"], parts["month"], parts["day"]], cells)
        if day_of_year := parts.get("day of year"):
            return Candidate(
                [parts["year"], day_of_year],
                [f"{year}-01-01" for year in years],
                added=(self._numbers(day_of_year) - 1) * DAY,
            )
        return None

    def _clocks(self) -> Iterator[Candidate]:
        texts = [name for name in self.named if stamps.is_clock(self.examples[name])]
        yield from (Candidate([name], self.table.columns[name]) for name in texts)
        for name in self.named:
            if _ODD_CLOCK.fullmatch(self.examples[name]) and set(names.words(name)) & _TIME_WORDS:
                yield Candidate([name], [re.sub("[.hm-]", ":", cell) for cell in self.table.columns[name]])
        if "hour" in self.parts:
            sizes = {"hour": 3600, "minute": 60, "second": 1}
            used = {self.parts[part]: size for part, size in sizes.items() if part in self.parts}
            if len(used) > 1 or np.nanmax(self._numbers(self.parts["hour"])) <= 24:
                yield Candidate(
                    list(used), added=np.sum([self._numbers(n) * size for n, size in used.items()], axis=0)
                )
        yield from (clock for name in self.named if (clock := self._clock(name)))

    def _clock(self, name: str) -> Candidate | None:
        example, label = self.examples[name], self.table.label(name)
        is_something_else = (
            "fract" in label.lower() or name in self.parts.values() or set(names.words(name)) & _DATE_WORDS
        )
        if is_something_else or not time_numbers.is_number(example):
            return None
        found = time_numbers.seconds_of_day(self._numbers(name), label, example)
        return found and Candidate([name], added=found[0], notes=[f"Column {name!r} was read as {found[1]}."])

    def _with_fractions(self, candidate: Candidate) -> Candidate:
        """YSI and others keep the fraction of a second in a column of its own."""
        sizes = {name: 1.0 for name in self.named if "fract" in name.lower()}
        sizes |= {name: 1e-3 for part, name in self.parts.items() if part == "millisecond"}
        for name, size in sizes.items():
            fractions = np.nan_to_num(self._numbers(name)) * size
            if name not in candidate.columns and ((fractions >= 0) & (fractions < 1)).all():
                candidate.added = fractions if candidate.added is None else candidate.added + fractions
                candidate.columns.insert(len(candidate.columns) - 1, name)
        return candidate


def _combined(day: Candidate, clock: Candidate) -> Candidate:
    # A spreadsheet gives a date a midnight, and a logger may repeat the whole stamp in the column of the date.
    dates = {cell: re.sub(r"[T ]\d{1,2}:\d\d.*", "", cell) for cell in set(day.cells)}
    cells = [dates[cell] for cell in day.cells]
    if clock.cells:
        cells = [f"{a} {b}" if a and b else "" for a, b in zip(cells, clock.cells, strict=True)]
    extras = [added for added in (day.added, clock.added) if added is not None]
    return Candidate(
        day.columns + clock.columns,
        cells,
        added=np.sum(extras, axis=0) if extras else None,
        notes=list(clock.notes),
    )
