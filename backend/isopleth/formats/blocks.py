"""Sorts rows of cells into headers, samples and the rest. An export may hold many blocks, each with its header."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from isopleth.errors import IsoplethError
from isopleth.formats import names
from isopleth.formats.account import count_lines, left_out, printable
from isopleth.formats.numbers import BLANKS, split_number
from isopleth.formats.recognition import WKT_OPENING
from isopleth.formats.table import Table, require_room

HEAD = 200  # rows, besides comments, in which the separator and the header are looked for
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

Row: TypeAlias = tuple[int, list[str]]


@dataclass
class _Block:
    header: list[str]
    units: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    numeric: int | None = None  # a column that holds a number in the first row


def tabulate(rows: Iterator[Row], warnings: list[str], *, may_name_rows: bool = False) -> Table:
    """One table of all the blocks, with their columns matched by name. Every other row is counted in a warning."""
    head = _head(rows)
    at = _first_header(head)
    above, body = ([], head) if at is None else (head[:at], head[at + 1 :])
    width = _usual_width(body or head)
    header = [""] * width if at is None else _unmarked(head[at][1], width)
    rest: Iterator[Row] = itertools.chain(body, rows)
    warnings += left_out([line for line, _ in above], "stood above the header")
    if may_name_rows and at is not None and _has_row_names(header, body):
        warnings.append("The first cell of each row is its name, as R writes it, and was not read.")
        rest = ((line, cells[1:]) for line, cells in rest)

    sorter = _Sorter(header, has_header=at is not None)
    for line, cells in rest:
        sorter.take(line, cells)
    warnings += sorter.finish()
    table = _joined([block for block in sorter.blocks if block.rows])
    table.has_header, table.preamble = at is not None, "\n".join(" ".join(cells) for _, cells in above)
    return table


def is_data(cells: Sequence[str]) -> bool:
    """Whether any cell is a number, or begins like a date, an angle or a geometry."""
    return any(cell[:1].isdigit() or split_number(cell) or WKT_OPENING.match(cell) for cell in cells)


def _head(rows: Iterator[Row]) -> list[Row]:
    head, plain = [], 0
    for row in rows:
        head.append(row)
        if (plain := plain + (not row[1][0].startswith("#"))) == HEAD or len(head) == 25 * HEAD:
            break
    if not head:
        raise IsoplethError("The file holds no table.")
    return head


def _usual_width(rows: list[Row]) -> int:
    """Of the first block: of the rows of data up to the next header."""
    data = itertools.dropwhile(
        lambda row: not is_data(row) or row[0].startswith("#"), (row for _, row in rows)
    )
    first = list(itertools.takewhile(lambda row: not _names_axes(_labels(row)), data))
    return Counter(map(len, first or [cells for _, cells in rows])).most_common(1)[0][0]


def _labels(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell.lower() not in BLANKS and not is_data([cell])]


def _names_axes(labels: Sequence[str]) -> bool:
    return len({names.axis(label) for label in labels} - {None}) >= 2


def _is_wordy(cells: Sequence[str]) -> bool:
    labels = len(_labels(cells))
    return labels >= 2 and 2 * labels > sum(map(bool, cells))


def _shared(cells: Sequence[str], others: Sequence[str]) -> int:
    return len({cell.casefold() for cell in _labels(cells)} & {cell.casefold() for cell in others})


def _first_header(head: list[Row]) -> int | None:
    def rank(at: int) -> tuple[bool, int]:
        labels = _labels(head[at][1])
        has_axes = _names_axes(labels)
        return has_axes, len(labels) if has_axes or _is_wordy(head[at][1]) else 0

    best = max(range(len(head)), key=rank)
    (has_axes, labels), cells, below = rank(best), head[best][1], head[best + 1 :]
    if not has_axes:
        width = _usual_width(below or head)
        is_comment = cells[0].startswith("#") and len(_unmarked(cells, width)) != width
        pattern = [is_data([cell]) for cell in cells]
        is_like_data = any(pattern) and any(pattern == [is_data([c]) for c in row] for _, row in below[:3])
        if 2 * labels < width or is_comment or is_like_data:
            return None
    # The fullest header may be that of a later block.
    for at, (_, earlier) in enumerate(head[:best]):
        is_alike = _names_axes(_labels(earlier)) or _shared(earlier, cells) >= max(
            2, len(_labels(earlier)) / 2
        )
        if (
            is_alike
            and _is_wordy(earlier)
            and any(len(row) == len(earlier) and is_data(row) for _, row in head[at + 1 : min(at + 3, best)])
        ):
            return at
    return best


def _unmarked(header: list[str], width: int) -> list[str]:
    """Without the sign that makes it a comment."""
    if header[0] in ("#", "%") and len(header) > width:
        return header[1:]
    return [header[0].lstrip("# ") or header[0], *header[1:]]


def _has_row_names(header: list[str], body: list[Row]) -> bool:
    is_one_wider = all(len(cells) == len(header) + 1 for _, cells in body) and any(
        cells[-1] for _, cells in body
    )
    labels = {cells[0] for _, cells in body}
    return (
        is_one_wider
        and len(labels) == len(body)
        and not any("." in label and is_data([label]) for label in labels)
    )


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
            self.blocks.append(_Block(_unmarked(cells, len(block.header))))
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
        if not self._has_header or cells == header:
            return self._has_header
        is_alike = _names_axes(_labels(cells)) or _shared(cells, header) >= max(2, len(_labels(cells)) / 2)
        return is_alike and _is_wordy(cells)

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
            if at == line - 1 and len(note) == len(cells) != width and len(_labels(note)) == len(note) > 1:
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
    table, known, start = Table({}, lines), dict[tuple[str, str, int], str](), 0
    columns: dict[str, list[str]] = {}
    for block in blocks:
        seen, taken = Counter[str](), set[str]()
        for index, label in enumerate(block.header):
            cells = [row[index] for row in block.rows]
            if not (label or any(cells)):
                continue
            name = printable(" ".join(label.split())) or f"column {index + 1}"
            unit = printable(block.units[index].strip("()[]")) if index < len(block.units) else ""
            seen[name.casefold()] += 1
            # A later block may leave the units out, or call the same position by another name.
            same = [
                other
                for (spelling, its_unit, number), other in known.items()
                if other not in taken
                and unit in ("", its_unit)
                and (
                    (spelling, number) == (name.casefold(), seen[name.casefold()]) or _same_axis(name, other)
                )
            ]
            if same:
                name = same[0]
            else:
                key = name.casefold(), unit, seen[name.casefold()]
                while name in columns:
                    name = f"{name} {index + 1}"
                require_room(len(lines), len(columns) + 1)
                known[key], columns[name], table.units[name] = (
                    name,
                    [""] * len(lines),
                    unit or names.unit(label),
                )
            taken.add(name)
            columns[name][start : start + len(cells)] = cells
        start += len(block.rows)
    table.columns.update(columns)
    return table


def _same_axis(name: str, other: str) -> bool:
    is_axis = names.axis(name) in ("longitude", "latitude") and names.axis(name) == names.axis(other)
    return is_axis and names.hemisphere(name) == names.hemisphere(other)
