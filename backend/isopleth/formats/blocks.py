"""Sorts rows of cells into headers, samples and the rest. An export may hold many blocks, each with its header."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from isopleth.errors import IsoplethError
from isopleth.formats import names
from isopleth.formats.account import count_lines, left_out, printable
from isopleth.formats.headers import (
    Row,
    first_header,
    has_row_names,
    is_another_header,
    is_data,
    labels_in,
    read_head,
    unmarked,
    usual_width,
)
from isopleth.formats.table import Table, require_room

_MOST_OVERLONG = (
    0.1  # the share of rows that a logger's restarts can spoil; beyond it the separator is at fault
)
_NUMBER_STARTS = frozenset("-+.0123456789")
_STATISTICS = (
    *("mean", "mean value", "average", "avg", "median", "min", "minimum", "max", "maximum", "sum", "total"),
    *("standard deviation", "std", "std dev", "stdev", "sd", "count", "sensor serial number", "mittelwert"),
)
_SUMMARIES = frozenset(
    case(word) + colon
    for word in _STATISTICS
    for case in (str.lower, str.upper, str.title, str.capitalize)
    for colon in ("", ":")
)
_COLUMN_FORMAT = re.compile(r"\d+[sdn]")  # the second row of the USGS's tables


@dataclass
class _Block:
    header: list[str]
    units: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    numeric: int | None = None  # a column that holds a number in the first row


def tabulate(rows: Iterator[Row], warnings: list[str], *, may_name_rows: bool = False) -> Table:
    """One table of all the blocks, with their columns matched by name. Every other row is counted in a warning."""
    head = read_head(rows)
    at = first_header(head)
    above, body = ([], head) if at is None else (head[:at], head[at + 1 :])
    width = usual_width(body or head)
    header = [""] * width if at is None else unmarked(head[at][1], width)
    rest: Iterator[Row] = itertools.chain(body, rows)
    warnings += left_out([line for line, _ in above], "stood above the header")
    if may_name_rows and at is not None and has_row_names(header, body):
        warnings.append("The first cell of each row is its name, as R writes it, and was not read.")
        rest = ((line, cells[1:]) for line, cells in rest)

    sorter = _Sorter(header, has_header=at is not None)
    for line, cells in rest:
        sorter.take(line, cells)
    warnings += sorter.finish()
    table = _joined([block for block in sorter.blocks if block.rows])
    table.has_header, table.preamble = at is not None, "\n".join(" ".join(cells) for _, cells in above)
    return table


class _Sorter:
    def __init__(self, header: list[str], *, has_header: bool) -> None:
        self.blocks = [_Block(header)]
        self._has_header = has_header
        self._unused: dict[str, list[int]] = defaultdict(list)  # lines, by the reason
        self._short: list[int] = []
        self._units: list[int] = []
        self._overlong: list[Row] = []
        self._last_note: Row | None = None
        self._count = 0

    def take(self, line: int, cells: list[str]) -> None:
        block = self.blocks[-1]
        is_usual = (
            block.numeric is not None
            and len(cells) == len(block.header)
            and cells[block.numeric][:1] in _NUMBER_STARTS
            and not cells[0].startswith("#")
            and _SUMMARIES.isdisjoint(cells)
        )
        if is_usual:
            self._keep(line, cells)
        elif self._is_header(cells):
            self.blocks.append(_Block(unmarked(cells, len(block.header))))
        elif self._is_summary(cells):
            self._unused["held a summary, such as a mean,"].append(line)
        elif self._is_units(cells):
            block.units = cells
            self._units.append(line)
        elif self._is_note(cells):
            self._unused["held notes in place of readings"].append(line)
            self._last_note = line, cells
        else:
            self._fit(line, cells)

    def finish(self) -> list[str]:
        if len(self._overlong) > max(_MOST_OVERLONG * self._count, self._count >= 5):
            line, cells = self._overlong[0]
            header = next(
                (b.header for b in reversed(self.blocks) if b.lines and b.lines[0] < line),
                self.blocks[0].header,
            )
            raise IsoplethError(
                f"Line {line} has {len(cells)} cells, but the table has {len(header)} columns. "
                "Quote any cell that holds the separator, such as a number with a decimal comma."
            )
        if not self._count:
            raise IsoplethError("The file has a header or some text, but no rows of numbers under it.")
        self._unused["had more cells than the header"] = [line for line, _ in self._overlong]
        warnings = [text for reason, lines in self._unused.items() for text in left_out(lines, reason)]
        if self._units:
            warnings.append(f"{count_lines(self._units)} gave the units.")
        if self._short:
            warnings.append(f"{count_lines(self._short)} ended early; the missing cells were read as blank.")
        if (count := sum(bool(block.rows) for block in self.blocks)) > 1:
            warnings.append(
                f"The file has {count:,} blocks, each with a header. Columns were matched by name."
            )
        return warnings

    def _is_header(self, cells: list[str]) -> bool:
        header = self.blocks[-1].header
        return self._has_header and (cells == header or is_another_header(cells, header))

    def _is_summary(self, cells: list[str]) -> bool:
        """A word such as Total is only a summary's label where the samples do not have such words."""
        at = next(at for at, cell in enumerate(cells) if cell or at == len(cells) - 1) if cells else 0
        if any(cell.endswith(":") and cell in _SUMMARIES for cell in cells):
            return True
        rows = self.blocks[-1].rows
        if not (rows and cells and cells[at] in _SUMMARIES and at < len(rows[0])):
            return False
        is_category = len(rows) < 3 or rows[0][at] in _SUMMARIES or len({row[at] for row in rows[:50]}) < 3
        return is_data([rows[0][at]]) or not is_category

    def _is_units(self, cells: list[str]) -> bool:
        block = self.blocks[-1]
        is_due = self._has_header and not (block.rows or block.units) and 2 * len(cells) > len(block.header)
        return is_due and not is_data([cell for cell in cells if cell != "1"]) and not _has_angles(cells)

    def _is_note(self, cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if not filled or re.match(r"#(?!N/A|\d)|//", filled[0]) or filled[0].endswith(":"):
            return True
        if not self.blocks[-1].rows and all(map(_COLUMN_FORMAT.fullmatch, filled)):
            return True
        is_remark = 2 * len(cells) <= len(self.blocks[-1].header) and not is_data(filled[:1])
        return is_remark or not (is_data(filled) or _has_angles(filled))

    def _fit(self, line: int, cells: list[str]) -> None:
        width = len(self.blocks[-1].header)
        if self._last_note and self._has_header:
            at, note = self._last_note
            if at == line - 1 and len(note) == len(cells) != width and len(labels_in(note)) == len(note) > 1:
                # Another table altogether, such as one of calibrations.
                self._unused["held notes in place of readings"].pop()
                self.blocks.append(_Block(note))
                width = len(note)
        if any(cells[width:]):
            self._overlong.append((line, cells))
            return
        block = self.blocks[-1]
        if any(block.header[len(cells) :]):
            self._short.append(line)
        if block.numeric is None:
            block.numeric = next((at for at, cell in enumerate(cells) if cell[:1] in _NUMBER_STARTS), None)
        self._keep(line, (cells + [""] * width)[:width])

    def _keep(self, line: int, cells: list[str]) -> None:
        block = self.blocks[-1]
        block.lines.append(line)
        block.rows.append(cells)
        self._count += 1
        require_room(self._count, len(cells))


def _has_angles(cells: Sequence[str]) -> bool:
    return sum(bool(re.match(r"[NSEW]\s*\d", cell)) for cell in cells) >= 2


def _joined(blocks: list[_Block]) -> Table:
    lines = [line for block in blocks for line in block.lines]
    table, start = Table({}, lines), 0
    columns: dict[str, list[str]] = {}
    known: dict[tuple[str, int], dict[str, str]] = defaultdict(
        dict
    )  # a column's name, by its identity and unit
    for block in blocks:
        seen = Counter[str]()  # a sonde with two like sensors has two like names
        for index, (label, unit) in enumerate(
            zip(block.header, itertools.chain(block.units, itertools.repeat("")), strict=False)
        ):
            cells = [row[index] for row in block.rows]
            if not (label or any(cells)):
                continue
            name, unit = (
                printable(" ".join(label.split())) or f"column {index + 1}",
                printable(unit.strip("()[]")),
            )
            seen[identity := _identity(name)] += 1
            by_unit = known[identity, seen[identity]]
            # A later block may leave the units out.
            if (same := by_unit.get(unit) or (None if unit else next(iter(by_unit.values()), None))) is None:
                while name in columns:
                    name = f"{name} {index + 1}"
                require_room(len(lines), len(columns) + 1)
                same = by_unit[unit] = name
                columns[name], table.units[name] = [""] * len(lines), unit or names.unit(label)
            columns[same][start : start + len(cells)] = cells
        start += len(block.rows)
    table.columns.update(columns)
    return table


def _identity(name: str) -> str:
    """The same for names that differ only in case, and for Lat and Latitude."""
    is_degrees = names.axis(name) in ("longitude", "latitude")
    return f"{names.axis(name)} {names.hemisphere(name)}" if is_degrees else name.casefold()
