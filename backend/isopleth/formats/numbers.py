"""Numbers as people type them, and the codes that instruments write in their place."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from isopleth.errors import AmbiguityError
from isopleth.formats.options import DecimalMark
from isopleth.space import Floats

BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "n.a.", "-", "--", "?", ".", "\\n"}
_DIGITS = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s*(%|°?[A-Za-zµ/]{0,8})")
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WELL_FORMED = {
    mark: re.compile(rf"[-+]?(\d*|\d{{1,3}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{point}\d*)?([eE][-+]?\d+)?")
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_NINES = (
    99.9,
    99.99,
    99.999,
    999,
    999.9,
    999.99,
    999.999,
    9999,
    9999.9,
    9999.99,
    9999.999,
    99999,
    99999.9,
    999999,
)
_MISSING_CODES = [
    *_NINES,
    *(-nines for nines in _NINES),
    *(-9, -9.99, -99, -9999999, 9999999, -1e10, 1e10, -1e20, 1e20),
    *(-888, -8888, -88888, -88.88, -777, -7777, -1111),
    -999.25,  # well logs
    *(-6999, 6999, -7999, 7999),  # Campbell Scientific
    -127,  # a DS18B20 thermometer that does not answer
    *(-32768, -32767, 32767, 65535, -2147483648, -2147483647, 2147483647, 4294967295),  # the ends of integers
    *(-327.68, 327.67, 655.35),  # and of those in hundredths
]
_SEA_BIRD_CODE = -9.99e-29
_HUGE = 1e30  # the fill values of GDAL, NetCDF, Surfer and Ferret are all beyond it


def split_number(cell: str) -> tuple[str, str] | None:
    """The digits of a cell and the unit that follows them, or None if it is not a number."""
    text = cell.strip().lstrip("'").replace("\u2212", "-")
    text = f"-{text[:-1]}" if text.endswith("-") else text  # as some business software writes negatives
    match = _DIGITS.fullmatch(_GROUPING.sub("", text))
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


def missing_codes(values: Floats) -> list[float]:
    """Which of the usual codes for "no reading" occur, well apart from the column's real values."""
    codes = np.array([*_MISSING_CODES, _SEA_BIRD_CODE], dtype=values.dtype)
    present = np.unique(values[np.isin(values, codes) | (np.abs(values) >= _HUGE)])
    if not len(present):
        return []
    real = values[np.isfinite(values) & ~np.isin(values, present)]
    low, high = (float(real.min()), float(real.max())) if len(real) else (0, 0)

    def stands_apart(code: float) -> bool:
        if abs(code) >= _HUGE or code == codes[-1]:
            return True
        if not len(real):
            return abs(code) > 999 or code == -999
        # 99.9 may well be a percentage, and 999 a count, so they need to stand further off.
        is_high = code > (3 if code > 999 else 5) * max(high, high - low, 0)
        return code < 0 <= low or code < min(0, 3 * low) - (high - low) or is_high

    return [code for code in present.tolist() if stands_apart(code)]
