"""Numbers and angles as people type them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import numpy as np

from isopleth.errors import AmbiguityError
from isopleth.space import Floats

DecimalMark: TypeAlias = Literal["point", "comma"]

BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "n.a.", "-", "--", "?", ".", "\\n"}
_DIGITS = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s*(%|°?[A-Za-zµ/]{0,8})")
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WELL_FORMED = {
    mark: re.compile(rf"[-+]?(\d*|\d{{1,3}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{point}\d*)?([eE][-+]?\d+)?")
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([NSEW])?\s*([-+])?{_PART}\s*[°º˚d:]?\s*(?:(?<![\d.,]){_PART}\s*['\u2032\u2019m:]?\s*"""
    rf"""(?:(?<![\d.,]){_PART}\s*(?:["\u2033\u201d]|'')?)?)?\s*([NSEW])?""",
    re.IGNORECASE,
)
_MISSING_CODES = [
    *(-9, -99, -99.9, -99.99, -999, -999.9, -999.25, -999.99, -9999, -9999.9, -9999.99, -99999, -32768),
    *(999.9, 999.99, 9999, 9999.9, 9999.99, 99999),
]


def split_number(cell: str) -> tuple[str, str] | None:
    """The digits of a cell and the unit that follows them, or None if it is not a number."""
    match = _DIGITS.fullmatch(_GROUPING.sub("", cell.strip().lstrip("'").replace("\u2212", "-")))
    if match and any(pattern.fullmatch(match[1]) for pattern in _WELL_FORMED.values()):
        return match[1], match[2]
    return None


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark that the cells prove. 1,234 and 1.234 prove nothing."""
    votes: Counter[DecimalMark] = Counter()
    for cell in cells:
        if ("." in cell or "," in cell) and (parts := split_number(cell)) and not _EITHER.fullmatch(parts[0]):
            votes["point" if _WELL_FORMED["point"].fullmatch(parts[0]) else "comma"] += 1
    return votes.most_common(1)[0][0] if votes else None


def parse_numbers(
    name: str, cells: Sequence[str], *, stated: DecimalMark | None, usual: DecimalMark | None
) -> tuple[Floats, list[int]]:
    """A column's values, and the rows that hold something other than a number or a blank.

    `stated` is the user's word on the decimal mark, and `usual` is what the file as a whole shows.
    """
    if (stated or usual) != "comma":
        try:
            values = np.array(cells, dtype=float)
            return np.where(np.isfinite(values), values, np.nan), np.flatnonzero(np.isinf(values)).tolist()
        except ValueError:
            pass

    parts = {cell: split_number(cell) for cell in set(cells)}
    mark = stated or decimal_mark(parts) or _settle(name, [p[0] for p in parts.values() if p], usual)
    units = Counter(part[1] for cell in cells if (part := parts[cell]))
    unit = units.most_common(1)[0][0] if units else ""
    table = str.maketrans({",": None} if mark == "point" else {".": None, ",": "."})
    numbers = {}
    for cell, part in parts.items():
        if part and part[1] in (unit, "") and _WELL_FORMED[mark].fullmatch(part[0]):
            numbers[cell] = float(part[0].translate(table))
    values = np.array([numbers.get(cell, np.nan) for cell in cells])
    values[np.isinf(values)] = np.nan
    return values, [
        row for row in np.flatnonzero(np.isnan(values)).tolist() if cells[row].lower() not in BLANKS
    ]


def _settle(name: str, digits: list[str], usual: DecimalMark | None) -> DecimalMark:
    """For a column whose only marks are followed by exactly three digits."""
    example = min((number for number in digits if _EITHER.fullmatch(number)), default=None)
    if example is None or ("." in example and usual != "comma") or ("," in example and usual):
        return usual or "point"
    whole, fraction = re.split("[.,]", example)
    small, large = f"{whole}.{fraction}", whole + fraction
    as_point, as_comma = (small, large) if "." in example else (large, small)
    raise AmbiguityError(
        f"In column {name!r}, {example} could mean {small} or {large}.",
        "decimal",
        {"point": f"Decimal point: it is {as_point}", "comma": f"Decimal comma: it is {as_comma}"},
    )


def parse_angle(cell: str) -> float:
    """Degrees from 38°02.5'S, N 60 05 04.3, 6005.071N and the like; NaN if it is none of them.

    >>> parse_angle("38°30'S"), parse_angle("02330.000E")
    (-38.5, 23.5)
    """
    match = _ANGLE.fullmatch(cell.strip().replace("\u2212", "-"))
    if not match:
        return np.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(3, 4, 5))
    side = (match[1] or match[6] or "").upper()
    if side and not match[4] and re.match(r"\d{4}", match[3]):
        degrees, minutes = divmod(degrees, 100)
    if minutes >= 60 or seconds >= 60:
        return np.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if match[2] == "-" or side in ("S", "W") else 1)


def missing_codes(values: Floats) -> list[float]:
    """Which of the usual codes for "no reading" occur, well apart from the column's real values."""
    present = np.unique(values[np.isin(values, _MISSING_CODES) | (np.abs(values) >= 1e30)])
    if not len(present):
        return []
    real = values[np.isfinite(values) & ~np.isin(values, present)]
    if not len(real):
        return [float(code) for code in present if abs(code) > 999]
    low, high = real.min(), real.max()
    return [
        float(code)
        for code in present
        if code < 0 <= low or code < min(0, 3 * low) - (high - low) or code > 3 * max(high, high - low, 0)
    ]
