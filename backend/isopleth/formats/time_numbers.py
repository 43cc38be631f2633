"""Dates and times written as numbers, and how to tell them from a counter."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from isopleth.formats import names
from isopleth.formats.stamps import parse_stamp
from isopleth.space import Floats

DAY = 86_400
_NUMBER = re.compile(r"-?\d{1,20}([.,]\d+)?([eE][-+]?\d{1,2})?")
_SPREADSHEET_EPOCH = -25_569 * DAY  # 30 December 1899
_SPREADSHEET_DAYS = (25_569, 60_000)  # 1970 to 2064
_UNIX_SECONDS = (3e8, 4e9)  # 1979 to 2096
_YEAR_2001 = 1e9
_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sod", "tod"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "days"), float(DAY)),
}
_COUNTERS = {
    "boot",
    "uptime",
    "elapsed",
    "ticks",
    "tick",
    "runtime",
    "run",
    "monotonic",
    "week",
    "tow",
    "itow",
}
_ROUND_STEPS = np.array([1, 1.25, 2, 2.5, 4, 5, 10])


def is_number(cell: str) -> bool:
    """Whether a cell is a bare number."""
    return bool(_NUMBER.fullmatch(cell))


def to_numbers(cells: Sequence[str]) -> Floats:
    """NaN where a cell is not a bare number. A comma in one is always the decimal mark."""
    return np.array([float(cell.replace(",", ".")) if is_number(cell) else np.nan for cell in cells])


def as_text(seconds: Floats, form: str) -> list[str]:
    """Seconds since 1970 in a form of strftime's, for a time whose zone has yet to be applied."""
    return ["" if np.isnan(at) else datetime.fromtimestamp(at, UTC).strftime(form) for at in seconds.tolist()]


def unix_times(values: Floats, label: str, *, is_chosen: bool) -> Floats | None:
    """From Unix time in any usual unit, or from "days since 2025-01-01" and the like. None for other numbers.

    A column that the user has chosen is believed even where it looks like a counter.
    """
    if since := re.search(r"(?i)(\w+) since (\d[^()\[\]]*)", label):
        origin, size = parse_stamp(since[2].strip(), day_first=False), _SECONDS_IN.get(since[1].lower())
        if origin and size:
            return origin[0].replace(tzinfo=origin[0].tzinfo or UTC).timestamp() + values * size
    said, known = set(names.all_words(label)), values[np.isfinite(values)]
    for scale in (1, 1e-3, 1e-6, 1e-9):
        if len(known) and _UNIX_SECONDS[0] < np.median(known) * scale < _UNIX_SECONDS[1]:
            # A date in the unit that the name gives would be a larger number.
            is_counter = said & _COUNTERS or (_unit(said) or scale) < scale or _counts(known * scale)
            return None if is_counter and not is_chosen else _within(values * scale, _UNIX_SECONDS)
    return None


def spreadsheet_times(values: Floats, label: str, *, is_chosen: bool) -> Floats | None:
    """Seconds since 1970 on a local clock, from a spreadsheet's day numbers with their fractions."""
    said, known = set(names.all_words(label)), values[np.isfinite(values)]
    if not (known % 1).any() or not _SPREADSHEET_DAYS[0] < np.median(known) < _SPREADSHEET_DAYS[1]:
        return None
    # Seconds of the day are as large as day numbers, but tick on evenly where days would be hours apart.
    is_ticking = not said & {"date", "datetime", "serial", "excel"} and _steady_step(known) >= 0.05
    if (is_ticking or said & _COUNTERS or _unit(said) not in (None, DAY)) and not is_chosen:
        return None
    return _within(np.round(values * DAY + _SPREADSHEET_EPOCH, 3), (0, _UNIX_SECONDS[1]))


def days(values: Floats) -> Floats | None:
    """The midnights of a spreadsheet's whole day numbers, in seconds since 1970."""
    known = values[np.isfinite(values)]
    if (
        not len(known)
        or (known % 1).any()
        or not _SPREADSHEET_DAYS[0] < np.median(known) < _SPREADSHEET_DAYS[1]
    ):
        return None
    return _within(values * DAY + _SPREADSHEET_EPOCH, (0, _UNIX_SECONDS[1]))


def seconds_of_day(values: Floats, label: str, example: str) -> tuple[Floats, str] | None:
    """Seconds since midnight, and the form that they were in. None where they may as well count from the start."""
    said, known = set(names.all_words(label)), values[np.isfinite(values)]
    if not len(known) or known.min() < 0 or said & _COUNTERS:
        return None
    unit, digits, top = _unit(said), len(re.split("[.,]", example)[0]), known.max()
    is_padded = example.startswith("0") and digits > 1
    if unit is None:
        hours, rest = np.divmod(known, 10_000)
        is_hhmmss = (hours < 24).all() and (rest // 100 < 60).all() and (rest % 100 < 60).all()
        is_hhmm = top < 2400 and (known % 100 < 60).all() and not (known % 1).any()
        if (
            is_hhmm
            and "hhmmss" not in said
            and digits <= 4
            and ("hhmm" in said or is_padded or known.min() >= 100)
        ):
            return values // 100 * 3600 + values % 100 * 60, "hhmm"
        if is_hhmmss and ("hhmmss" in said or is_padded or np.median(known) >= 10_000):
            return values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100, "hhmmss"
        if known.min() > 0 and top < 1:
            return np.round(values * DAY, 3), "fractions of a day"
    is_of_day = bool(said & {"day", "midnight", "sod", "tod"})
    seconds = values * (unit or 1)
    if np.nanmax(seconds) <= 2 * DAY and (is_of_day or np.nanmin(seconds) >= 3600):
        return seconds, "the time since midnight"
    return None


def _unit(said: set[str]) -> float | None:
    return next((seconds for word, seconds in _SECONDS_IN.items() if word in said), None)


def _within(seconds: Floats, span: tuple[float, float]) -> Floats:
    return np.where((seconds > span[0]) & (seconds < span[1]), seconds, np.nan)


def _steady_step(values: Floats) -> float:
    """The step by which most values follow each other, or 0 if there is none."""
    steps = np.diff(values)
    if not len(steps := steps[steps != 0]):
        return 0
    usual = float(np.median(steps))
    return usual if np.mean(np.abs(steps - usual) <= 0.1 * usual) > 0.7 else 0


def _counts(seconds: Floats) -> bool:
    """Whether supposed Unix times are a count of milliseconds or microseconds since a device started.

    Those step by round numbers, such as 200,000, where a calendar steps by hours and days.
    """
    is_early, step = seconds.min() < _YEAR_2001, _steady_step(seconds)
    if step < (1000 if is_early else 10_000):
        return bool(
            is_early
            and not step
            and len(seconds) > 2
            and (np.diff(seconds) > 3600).all()
            and (seconds % 60).any()
        )
    leading = step / 10 ** np.floor(np.log10(step))
    is_round = np.abs(leading / _ROUND_STEPS - 1).min() < 0.02
    return bool(is_round or (is_early and step % 60))
