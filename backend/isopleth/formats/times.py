"""Finds when each row of a table was measured, in UTC."""

import re
from collections.abc import Collection
from datetime import UTC, tzinfo
from itertools import repeat

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.formats import names, stamps
from isopleth.formats.account import count_lines
from isopleth.formats.options import ReadOptions
from isopleth.formats.table import Table
from isopleth.formats.time_columns import Candidate, TimeColumns
from isopleth.formats.time_numbers import DAY
from isopleth.formats.zones import Zones, zone_in
from isopleth.space import Floats

_ZONE_LINE = re.compile(
    r"(?im)(?:time[ _]?zone|time[ _]offset|\btimes? (?:are |is )?in\b|(?=(?:utc|gmt)[ _]offset))(.*)"
)
_EARLIEST, _LATEST = -2.2e9, 7.2e9  # 1900 and 2198


def read_times(
    table: Table, options: ReadOptions, taken: Collection[str], longitude: float | None, warnings: list[str]
) -> tuple[Floats | None, list[str]]:
    """Unix seconds for each row (NaN where unreadable), and the columns that they came from.

    Each other column that seems to tell the time is named in a warning. `taken` are the columns of the position,
    and `longitude` settles zones that share a name.
    """
    columns = TimeColumns(table, options, taken)
    for candidate in columns.candidates():
        seconds = candidate.seconds
        if seconds is None:
            seconds = _from_text(candidate, table, options, Zones(options.utc_offset, longitude))
        seconds = np.where((seconds > _EARLIEST) & (seconds < _LATEST), seconds, np.nan)
        unread = [table.lines[row] for row in np.flatnonzero(np.isnan(seconds)).tolist()]
        if 2 * len(unread) <= len(seconds):
            warnings += candidate.notes + columns.unused(candidate.columns)
            warnings += [f"{count_lines(unread, table.noun)} had no readable time."] if unread else []
            return seconds, candidate.columns
    if columns.chosen:
        raise IsoplethError(f"Column {columns.chosen!r} cannot be the time: {columns.fault(columns.chosen)}.")
    warnings += columns.unused([])
    return None, []


def _from_text(candidate: Candidate, table: Table, options: ReadOptions, zones: Zones) -> Floats:
    """A time's zone is the first of: its own, the user's, its row's in a column of zones, and the header's."""
    label, cells = " ".join(map(table.label, candidate.columns)), candidate.cells
    day_first = stamps.is_day_first(label, set(cells), options.date_order)
    usual = zones.stated or _zone_of_table(label, table, zones, candidate.notes)
    listed = (
        None if zones.stated else next((name for name in table.columns if _lists_zones(name, table)), None)
    )
    rows = list(zip(cells, table.columns[listed] if listed else repeat(""), strict=False))

    known, is_assumed = {}, False
    for cell, beside in set(rows):
        if parsed := stamps.parse_stamp(cell, day_first=day_first):
            moment, name = parsed[0], parsed[1] or (beside and zone_in(beside))
            is_assumed |= not (moment.tzinfo or name or usual)
            if zone := moment.tzinfo or (zones.resolve(name) if name else usual or UTC):
                known[cell, beside] = moment.replace(tzinfo=zone).timestamp()
    candidate.columns[:0] = [listed] if listed else []
    candidate.notes += sorted(zones.notes)
    if is_assumed:
        candidate.notes.append(
            "The times have no zone and were taken as UTC. If they are local, set the UTC offset."
        )

    seconds = np.array([known.get(row, np.nan) for row in rows])
    seconds += 0 if candidate.added is None else candidate.added
    has_one_date = options.date and all(cell.startswith(str(options.date)) for cell in cells if cell)
    return _over_midnights(seconds) if has_one_date else seconds


def _over_midnights(seconds: Floats) -> Floats:
    """A clock with no date steps back by most of a day at midnight."""
    known = seconds[is_known := np.isfinite(seconds)]
    seconds[is_known] += DAY * np.cumsum(np.diff(known, prepend=known[:1]) < -DAY / 2)
    return seconds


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
