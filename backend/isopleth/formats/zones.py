"""Time zones as files name them: GMT-0400, EDT, Europe/Oslo."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from isopleth.errors import AmbiguityError

# Hours ahead of UTC. Where there are several, the first is the most usual.
_ABBREVIATIONS: dict[str, tuple[float, ...]] = {
    **dict.fromkeys(("UTC", "GMT", "UT", "WET"), (0,)),
    "NST": (-3.5,),
    "NDT": (-2.5,),
    "AST": (-4, 3),
    "ADT": (-3,),
    "EST": (-5, 10),
    "EDT": (-4, 11),
    "CST": (-6, 8, 9.5),
    "CDT": (-5, 10.5),
    "MST": (-7,),
    "MDT": (-6,),
    "PST": (-8, 8),
    "PDT": (-7,),
    "AKST": (-9,),
    "AKDT": (-8,),
    "HST": (-10,),
    "BRT": (-3,),
    "ART": (-3,),
    "CLT": (-4,),
    "CLST": (-3,),
    "BST": (1, 6),
    "WEST": (1,),
    "CET": (1,),
    "CEST": (2,),
    "MEZ": (1,),
    "MESZ": (2,),
    "EET": (2,),
    "EEST": (3,),
    "MSK": (3,),
    "IST": (5.5, 1, 2),
    "WAT": (1,),
    "CAT": (2,),
    "SAST": (2,),
    "EAT": (3,),
    "PKT": (5,),
    "ICT": (7,),
    "WIB": (7,),
    "SGT": (8,),
    "HKT": (8,),
    "PHT": (8,),
    "JST": (9,),
    "KST": (9,),
    "AWST": (8,),
    "ACST": (9.5,),
    "ACDT": (10.5,),
    "AEST": (10,),
    "AEDT": (11,),
    "NZST": (12,),
    "NZDT": (13,),
}
_ALSO_WORDS = {"WET", "WEST", "ART", "CAT", "EAT", "WAT", "IST", "UT"}
_HOURS = r"([-+\u2212])\s?(\d{1,2})(?::?(\d\d)(?::00)?|(\.\d+))?(?!\d)"
_OFFSET = re.compile(rf"(?i)(?<![a-z])(?:UTC|GMT|UT)[ _]?(?:offset\s*[:=]?\s*)?{_HOURS}")
_BARE_OFFSET = re.compile(rf"(?<![\w:])(?=[-+\u2212]\d\d:?\d\d){_HOURS}")
_REGION = re.compile(r"\b[A-Z][A-Za-z]+/[A-Z][\w+-]+(?:/[A-Z][\w-]+)?")
_IN_CELL = re.compile(r"(?<![A-Za-z])(?!SAT|OCT|SEPT)(?:[A-Z]{1,3}T|UTC|MES?Z|MSK|WIB)(?![A-Za-z])")
_MOST_SKEW = 4  # hours by which a zone's clocks can differ from the sun's, as in the west of China


def split_zone(cell: str) -> tuple[str, str]:
    """A time without the zone that it names in words, and that zone.

    >>> split_zone("Jul 15 2025 10:00 GMT-0400 (Eastern Daylight Time)")
    ('Jul 15 2025 10:00', 'GMT-0400')
    """
    cell = re.sub(r"\s?\([A-Za-z ]{8,}\)$", "", cell)
    for pattern in (_REGION, _OFFSET, _IN_CELL):
        if match := pattern.search(cell):
            return (
                f"{cell[: match.start()].rstrip(' [(')} {cell[match.end() :].lstrip(' ])')}".strip(),
                match[0],
            )
    return cell, ""


def zone_in(label: str) -> str:
    """The zone that a column's name, or a line above the header, gives. Empty if there is none."""
    if (region := _REGION.search(label)) and region[0] in _regions():
        return region[0]
    if match := _OFFSET.search(label) or _BARE_OFFSET.search(label):
        return match[0]
    said = re.findall(r"[A-Za-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))
    known = (word for word in said if word.upper() in _ABBREVIATIONS)
    return next((word.upper() for word in known if word.isupper() or word.upper() not in _ALSO_WORDS), "")


class Zones:
    """Turns the names of zones into offsets, and keeps a note of each that had to be interpreted."""

    def __init__(self, utc_offset: float | None, longitude: float | None) -> None:
        self.stated = None if utc_offset is None else _fixed(utc_offset)
        self.notes: list[str] = []
        self._longitude = longitude
        self._known: dict[str, tzinfo | None] = {}

    def resolve(self, name: str) -> tzinfo | None:
        """None for a zone that is not known. The user's offset settles any name that is not plain."""
        if name not in self._known:
            self._known[name] = self._look_up(name)
        return self._known[name]

    def _look_up(self, name: str) -> tzinfo | None:
        if match := _OFFSET.fullmatch(name) or re.fullmatch(_HOURS, name):
            hours = int(match[2]) + int(match[3] or 0) / 60 + float(match[4] or 0)
            return _fixed(hours if match[1] == "+" else -hours) if hours <= 14 else None
        if "/" in name and name in _regions():
            return ZoneInfo(name)
        meanings = _ABBREVIATIONS.get(name.upper(), ())
        if meanings == (0,):
            return UTC
        if self.stated or not meanings:
            return self.stated
        hours = meanings[0] if len(meanings) == 1 else self._nearest(name, meanings)
        self.notes.append(f"{name} was taken as UTC{hours:+g}. If that is wrong, set the UTC offset.")
        return _fixed(hours)

    def _nearest(self, name: str, meanings: tuple[float, ...]) -> float:
        """CST is Chicago's time or China's, and the positions tell which."""
        if self._longitude is not None:
            skews = [abs((hours - self._longitude / 15 + 12) % 24 - 12) for hours in meanings]
            if min(skews) < _MOST_SKEW:
                return meanings[skews.index(min(skews))]
        if name.upper() in ("EST", "EDT", "CDT", "PST"):
            return meanings[0]  # their other meanings are out of use, or rare
        choices = {f"{hours:g}": f"UTC{hours:+g}" for hours in meanings}
        raise AmbiguityError(f"{name} is the name of more than one time zone.", "utc_offset", choices)


def _fixed(hours: float) -> tzinfo:
    return timezone(timedelta(hours=hours))


@cache
def _regions() -> set[str]:
    """Only these are looked up, since ZoneInfo takes a name for the path of a file."""
    return available_timezones()
