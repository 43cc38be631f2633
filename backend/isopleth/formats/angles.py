"""Longitudes and latitudes in all the ways that they are written."""

import re
from collections.abc import Callable

import numpy as np

from isopleth.errors import AmbiguityError
from isopleth.formats import names
from isopleth.formats.options import Angles
from isopleth.space import Floats

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([NSEWOL])?\s*([-+])?{_PART}\s*(?:[°º˚d:]|-(?=\d))?\s*(?:(?<![\d.,]){_PART}\s*(?:['\u2032\u2019m:]|-(?=\d))?\s*"""
    rf"""(?:(?<![\d.,]){_PART}\s*(?:["\u2033\u201d]|'')?)?)?\s*([NSEWOL])?""",
    re.IGNORECASE,
)
_LONGEST_ANGLE = 40  # characters
_LARGEST = np.array([360, 90])
_LARGEST_IN_MINUTES, _LARGEST_NORTHING, _LARGEST_IN_MILLIONTHS = 18_000, 1e7, 3.6e8


def parse_angle(cell: str, *, o_is_west: bool = True) -> float:
    """Degrees from 38°02.5'S, N 60 05 04.3, 6005.071N and the like; NaN if it is none of them.

    >>> parse_angle("38°30'S"), parse_angle("02330.000E")
    (-38.5, 23.5)
    """
    match = len(cell) <= _LONGEST_ANGLE and _ANGLE.fullmatch(cell.strip().replace("\u2212", "-"))
    if not match:
        return np.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(3, 4, 5))
    side = (match[1] or match[6] or "").upper()
    if side and not match[4] and (re.match(r"\d{4}", match[3]) or degrees > 360):
        if re.match(r"\d{6}", match[3]):
            degrees, seconds = divmod(degrees, 100)
        degrees, minutes = divmod(degrees, 100)
    if minutes >= 60 or seconds >= 60:
        return np.nan
    is_negative = match[2] == "-" or side in ("S", "W") or (side == "O" and o_is_west)
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)


def _from_minutes(packed: Floats) -> Floats:
    degrees, minutes = np.divmod(np.abs(packed), 100)
    return np.where(minutes < 60, np.copysign(degrees + minutes / 60, packed), np.nan)


def _from_seconds(packed: Floats) -> Floats:
    rest, seconds = np.divmod(np.abs(packed), 100)
    return np.where(seconds < 60, np.copysign(_from_minutes(rest) + seconds / 3600, packed), np.nan)


_FORMS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "e7": ("degrees times 10^7", lambda values: values / 1e7),
    "e6": ("degrees times 10^6", lambda values: values / 1e6),
    "minutes": ("degrees and minutes, ddmm.mm", _from_minutes),
    "seconds": ("degrees, minutes and seconds, ddmmss", _from_seconds),
    "radians": ("radians", np.degrees),
    "semicircles": ("semicircles, 2^31 to 180 degrees", lambda values: values * 180 / 2**31),
}
_FORM_IN_NAME = {"e7": "e7", "1e7": "e7", "e6": "e6", "1e6": "e6", "ddmm": "minutes", "ddmmss": "seconds"}
_FORM_IN_NAME |= {"rad": "radians", "radians": "radians", "semicircles": "semicircles"}


def to_degrees(points: Floats, label: str, stated: Angles | None, warnings: list[str]) -> Floats:
    """Longitudes and latitudes in plain degrees, if they are scaled or packed as autopilots and receivers do."""
    known = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    is_plain = not len(known) or np.mean((np.abs(known) <= 360).all(axis=1)) >= 0.5
    named = next((_FORM_IN_NAME[word] for word in names.all_words(label) if word in _FORM_IN_NAME), None)
    if named == "radians" and (np.abs(known) > 2 * np.pi).any():
        named = None
    form = (
        stated
        or (named if named == "radians" or not is_plain else None)
        or (None if is_plain else _guess(known))
    )
    if form is None:
        return points
    warnings.append(f"The positions were read as {_FORMS[form][0]}.")
    return _FORMS[form][1](points)


def _guess(points: Floats) -> str | None:
    """The one form that the numbers can have. Metres of a projection can pass for all but two of them."""
    size, is_whole = np.median(np.abs(points).max(axis=1)), not (points % 1).any()
    forms = ["e7", "e6", "seconds"] if is_whole and size > _LARGEST_IN_MINUTES else ["minutes", "seconds"]
    forms = ["e7"] if size > _LARGEST_IN_MILLIONTHS else forms
    possible = {form: _FORMS[form][1](points) for form in forms}
    possible = {
        form: degrees
        for form, degrees in possible.items()
        if np.mean((np.abs(degrees) <= _LARGEST).all(axis=1)) > 0.9
    }
    if "minutes" in possible or list(possible) == ["e7"]:
        return next(iter(possible))
    if "seconds" in possible or (possible and size > _LARGEST_NORTHING):
        x, y = points[0]
        raise AmbiguityError(
            f"The position ({x:.10g}, {y:.10g}) is not in plain degrees. "
            "If it is in metres, set the coordinate system.",
            "angles",
            {
                form: f"{_FORMS[form][0].capitalize()}: {degrees[0, 0]:.5f}, {degrees[0, 1]:.5f}"
                for form, degrees in possible.items()
            },
        )
    return None
