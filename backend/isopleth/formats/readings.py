"""From a column's cells to its readings: numbers, codes for no reading, and results beyond a method's limits."""

import re
from dataclasses import dataclass

import numpy as np

from isopleth.formats import names, numbers
from isopleth.formats.account import counted
from isopleth.formats.options import DecimalMark, ReadOptions
from isopleth.formats.table import Table
from isopleth.space import Floats, Mask

# "<0.5", "ND (0.5)" and "0.5 U" state the limit. "ND", "BDL" and "<LOD" do not.
_NOT_DETECTED = (
    r"n\.?/?d\.?|n\.n\.|b[dr]l|bql|bloq|[lm]dl|lo[dq]|[dr]l|(?:non?|not)[- ]?detect(?:ed)?|below[a-z ]*"
)
_BELOW = re.compile(
    rf"(?:(?:<=?|≤|{_NOT_DETECTED})\s*){{1,2}}(?:[(<]?\s*([\d.,][^()]*)\)?)?|([\d.,]+)\s*UJ?", re.IGNORECASE
)
_ABOVE = re.compile(r"(?:>=?|≥)\s*([\d.,].*)")
_QUALIFIERS = {
    "<": "<",
    "U": "<",
    "UJ": "<",
    "ND": "<",
    "BDL": "<",
    ">": ">",
    "=": "",
    "E": "",
    "J": "",
    "": "",
}
_FLAG_NAME = re.compile(r"(?i)flag|qual|remark|rmk|code|censor|detect|(?<![a-z])q(?![a-z])")
_LIMIT_WORDS = {"dl", "mdl", "lod", "loq", "rl", "detection", "limit", "reporting"}
_DECLARED_CODE = re.compile(
    r"(?:missing|no[ _-]?data|bad[ _]flag|fill[ _]?value)[a-z_ ]{0,20}[:= ]\s*(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?!\S)",
    re.IGNORECASE,
)
_SHARE_OF_LIMIT = {"half-limit": 0.5, "limit": 1.0}
_SUBSTITUTES = {"half-limit": "half the limit", "limit": "the limit", "zero": "zero", "missing": "missing"}
_LONGEST_RESULT = 60  # characters
_FAR_CODE = 100  # times the spread of the other readings, beyond which a repeated value is suspect


@dataclass(frozen=True)
class Column:
    """`limits` has the detection limit of each non-detect, NaN where it is unknown, by row."""

    values: Floats
    limits: dict[int, float]


class Cells:
    """Reads a table's columns as numbers, with the decimal mark that the user or the whole file gives."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self._stated: DecimalMark | None = "point" if table.plain_numbers else options.decimal
        self._usual = self._stated or numbers.decimal_mark(
            cell for cells in table.columns.values() for cell in cells[:200]
        )
        self._declared = [float(code) for code in _DECLARED_CODE.findall(table.preamble) if float(code)]

    def numbers(self, name: str, cells: list[str] | None = None) -> tuple[Floats, list[int]]:
        """The values of a column, or of `cells` in its place, and the rows that hold some other text."""
        given = self.table.columns[name] if cells is None else cells
        return numbers.parse_numbers(name, given, stated=self._stated, usual=self._usual)

    def readings(self, name: str, keep: Mask, warnings: list[str]) -> Column | None:
        """A column's readings in the kept rows. None if it is not a column of numbers."""
        rows = np.flatnonzero(keep).tolist()
        cells = self.table.columns[name]
        cells = list(cells) if len(rows) == len(cells) else [cells[row] for row in rows]
        below, above = self._censored(name, cells, rows)
        values, unread = self.numbers(name, cells)
        if np.isfinite(values).sum() + len(below) < max(1, len(unread) / 4):
            return None
        if unread:
            warnings.append(
                f"Column {name!r}: {counted(len(unread), 'cell')} with no number, such as {cells[unread[0]]!r} on "
                f"{self.table.noun} {self.table.lines[rows[unread[0]]]}, counted as missing."
            )
        warnings += self._drop_codes(name, values)
        if above:
            warnings.append(
                f"Column {name!r}: {counted(len(above), 'result')} over the range, such as >{values[above[0]]:g}, "
                "counted as that bound. The true values are higher."
            )
        limits = self._limits(name, values, below, rows)
        if limits:
            warnings.append(self._substitute(name, values, limits))
        return Column(values, limits)

    def _censored(self, name: str, cells: list[str], rows: list[int]) -> tuple[list[int], list[int]]:
        """The places of results below and above the limits. Their cells are changed to the bare limit."""
        marks: dict[str, tuple[str, str]] = {}
        for cell in set(cells):
            if not 1 < len(cell) < _LONGEST_RESULT or (cell[0] in "-0123456789" and cell[-1].isdigit()):
                continue
            if match := _BELOW.fullmatch(cell):
                marks[cell] = "<", match[1] or match[2] or ""
            elif match := _ABOVE.fullmatch(cell):
                marks[cell] = ">", match[1]
        flags = self._qualifiers(name)
        found: dict[str, list[int]] = {"<": [], ">": [], "": []}
        for at, cell in enumerate(cells if marks or flags else []):
            side, cells[at] = marks.get(cell) or (flags[rows[at]] if flags else "", cell)
            found[side].append(at)
        return found["<"], found[">"]

    def _qualifiers(self, name: str) -> list[str] | None:
        """Laboratories also put the < in a column of its own: before the result, or after it under a like name."""
        order = list(self.table.columns)
        at = order.index(name)
        for other in (order[place] for place in (at + 1, at - 1) if 0 <= place < len(order)):
            if self.table.example(other).upper() not in _QUALIFIERS:
                continue
            marks = {cell.upper() for cell in set(self.table.columns[other])}
            # A column of nothing but ND is as likely a substance that was never found.
            is_flag = bool(marks & {"<", ">"} or _FLAG_NAME.search(other))
            if is_flag and marks <= _QUALIFIERS.keys() and any(_QUALIFIERS[mark] for mark in marks):
                owner = self._owner(other, order, is_prefix=not marks & {"U", "UJ", "J"})
                if owner == name:
                    return [_QUALIFIERS[cell.upper()] for cell in self.table.columns[other]]
        return None

    def _owner(self, flags: str, order: list[str], *, is_prefix: bool) -> str | None:
        at = order.index(flags)
        near = [
            order[place]
            for place in ((at + 1, at - 1) if is_prefix else (at - 1, at + 1))
            if 0 <= place < len(order)
        ]
        near = [name for name in near if not names.axis(name) and not set(names.words(name)) & _LIMIT_WORDS]
        near = [name for name in near if numbers.split_number(self.table.example(name))]
        return max(near, key=lambda name: len(set(names.words(name)) & set(names.words(flags))), default=None)

    def _drop_codes(self, name: str, values: Floats) -> list[str]:
        codes = self.options.missing
        warnings = []
        for code in dict.fromkeys(
            [*self._declared, *numbers.missing_codes(values)] if codes is None else codes
        ):
            if (coded := values == code).any():
                values[coded] = np.nan
                warnings.append(
                    f"Column {name!r}: {code:g} was read as missing, {counted(int(coded.sum()), 'time')}."
                )
        distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        for end, others in (
            ((0, distinct[1:]), (-1, distinct[:-1])) if codes is None and len(distinct) > 5 else ()
        ):
            if (
                counts[end] > 1
                and distinct[end]
                and np.abs(others - distinct[end]).min() > _FAR_CODE * np.ptp(others)
            ):
                warnings.append(
                    f"Column {name!r}: {distinct[end]:g} occurs {counts[end]:,} times, far from all other readings. "
                    "It was kept. If it is a code for no reading, list it as missing."
                )
        return warnings

    def _limits(self, name: str, values: Floats, below: list[int], rows: list[int]) -> dict[int, float]:
        """A bare ND takes the user's limit, or its row's from a column of limits, or the only one stated."""
        limits = values[below]
        if np.isnan(limits).any():
            stated = np.unique(limits[np.isfinite(limits)])
            fallback = np.full(len(below), stated[0] if len(stated) == 1 else np.nan)
            if self.options.detection_limit:
                fallback[:] = self.options.detection_limit
            elif column := self._column_of_limits(name):
                listed = self.numbers(column)[0][rows][below]
                fallback = np.where(np.isnan(listed), fallback, listed)
            limits = np.where(np.isnan(limits), fallback, limits)
        return dict(zip(below, limits.tolist(), strict=True))

    def _column_of_limits(self, name: str) -> str | None:
        order = list(self.table.columns)
        for at, other in enumerate(order):
            said = set(names.words(other))
            rest = said - _LIMIT_WORDS
            is_its = rest == set(names.words(name)) or (not rest and 0 < at - order.index(name) <= 2)
            if other != name and said & _LIMIT_WORDS and is_its:
                return other
        return None

    def _substitute(self, name: str, values: Floats, limits: dict[int, float]) -> str:
        rule, known = self.options.non_detects, np.array(list(limits.values()))
        if rule in _SHARE_OF_LIMIT:
            values[list(limits)] = known * _SHARE_OF_LIMIT[rule]
        else:
            values[list(limits)] = 0 if rule == "zero" else np.nan
        unknown, known = int(np.isnan(known).sum()), known[np.isfinite(known)]
        said = f"Column {name!r} has {counted(len(limits), 'non-detect')}"
        if len(known):
            said += f", below {known.min():g}" + (f" to {known.max():g}" if np.ptp(known) else "")
        if unknown and rule in _SHARE_OF_LIMIT:
            others = f", and the others as {_SUBSTITUTES[rule]}" if len(known) else ""
            return (
                f"{said}. Those with no stated limit ({unknown:,}) were read as missing{others}, so the map will be "
                "too high. Set the detection limit, or read non-detects as zero."
            )
        choices = ", ".join(choice for choice in _SUBSTITUTES if choice != rule)
        return f"{said}, read as {_SUBSTITUTES[rule]}. Non-detects can also be set to: {choices}."
