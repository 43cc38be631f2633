"""Finds the table in delimited text or a spreadsheet: its separator, its header, and its rows."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, time

from isopleth.errors import IsoplethError
from isopleth.formats import names
from isopleth.formats.numbers import BLANKS, split_number

MAX_ROWS = 5_000_000
_HEAD = 200  # rows in which the separator and the header are looked for

Row = tuple[int, list[str]]


@dataclass
class Table:
    """Cells as text, by column. `lines` holds each row's place in the file, counted from 1."""

    columns: dict[str, Sequence[str]]
    lines: Sequence[int]
    units: dict[str, str] = field(default_factory=dict)
    has_header: bool = True
    plain_numbers: bool = False  # the format fixes the decimal point, so there is nothing to guess


def read_delimited(text: str, warnings: list[str]) -> Table:
    declared = re.match(r'\s*"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    skipped = text[: declared.end()].count("\n") if declared else 0
    text = "\n" * skipped + text[declared.end() :] if declared else text
    separator = declared[1] if declared else max("\t;|, ", key=lambda mark: _fitness(text[:200_000], mark))
    try:
        rows = _split(text, separator)
        return _tabulate(_rejoin_header(text, rows) if separator == " " else rows, warnings)
    except csv.Error as error:
        raise IsoplethError(
            f"The table is malformed: {error}. Look for an unclosed quotation mark."
        ) from None


def read_workbook(data: bytes, warnings: list[str], sheet: str | None) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    def cell(value: object) -> str:
        return value.isoformat() if isinstance(value, date | time) else str(value).strip()

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise IsoplethError(
                f"There is no sheet {sheet!r}. The sheets are: {', '.join(book.sheet_names)}."
            )
        sheets = {name: book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)}
    except CalamineError as error:
        raise IsoplethError(f"The spreadsheet cannot be opened: {error}.") from None
    name = max(sheets, key=lambda name: sheets[name].height * sheets[name].width)
    if sum(other.height > 0 for other in sheets.values()) > 1:
        warnings.append(f"Only the largest sheet, {name!r}, was read. Set the sheet to read another.")
    first = (sheets[name].start or (0, 0))[0] + 1
    rows = (
        (line, [cell(value) for value in row]) for line, row in enumerate(sheets[name].to_python(), first)
    )
    return _tabulate((row for row in rows if any(row[1])), warnings)


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text.replace("\t", " ") if separator == " " else text)
    reader = csv.reader(
        (line.strip() + "\n" for line in lines) if separator == " " else lines,
        delimiter=separator,
        skipinitialspace=True,
    )
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield reader.line_num, cells


def _fitness(text: str, separator: str) -> float:
    """The share of clean cells that splitting gives, in rows of the usual width."""
    try:
        rows = [cells for _, cells in itertools.islice(_split(text, separator), _HEAD)]
    except csv.Error:
        return -1
    wide = [cells for cells in rows if len(cells) > 1]
    if not wide:
        return -1
    numbers = sum(sum(split_number(cell) is not None for cell in cells) / len(cells) for cells in wide)
    usual = Counter(map(len, wide)).most_common(1)[0][1]
    # Spaces also separate the parts of names, times and angles, so they have to win clearly.
    return (numbers + usual) / len(rows) - (0.25 if separator == " " else 0)


def _rejoin_header(text: str, rows: Iterator[Row]) -> Iterator[Row]:
    """In a table aligned by spaces, names may hold single spaces and run over several lines."""
    head = list(itertools.islice(rows, _HEAD))
    width = Counter(len(cells) for _, cells in head).most_common(1)[0][0]
    start = next((i for i, (_, cells) in enumerate(head) if len(cells) == width), 0)
    if start and _is_data(head[start][1]):
        lines = text.split("\n", head[start][0])
        found: list[str] = []
        for line, _ in head[start - 1 :: -1]:
            found = re.split(r"\s{2,}", lines[line - 1].strip()) + found
            if len(found) == width:
                head = [*(row for row in head if row[0] < line), (line, found), *head[start:]]
                break
    return itertools.chain(head, rows)


def _is_data(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() or split_number(cell) for cell in cells)


def _header_rank(cells: list[str]) -> tuple[bool, int]:
    labels = [cell for cell in cells if cell.lower() not in BLANKS and not split_number(cell)]
    has_axes = len({names.axis(label) for label in labels} - {None}) >= 2
    is_wordy = len(labels) >= 2 and 2 * len(labels) > sum(map(bool, cells))
    return has_axes, len(labels) if has_axes or is_wordy else 0


def _tabulate(rows: Iterator[Row], warnings: list[str]) -> Table:
    head = list(itertools.islice(rows, _HEAD))
    if not head:
        raise IsoplethError("The file holds no table.")
    at = max(range(len(head)), key=lambda index: _header_rank(head[index][1]))
    width = Counter(len(cells) for _, cells in head[at + 1 :] or head).most_common(1)[0][0]
    has_axes, labels = _header_rank(head[at][1])
    has_header = has_axes or 2 * labels >= width
    header = head[at][1] if has_header else [""] * width
    body = head[at + 1 :] if has_header else head
    if has_header and at:
        warnings.append(f"The header is on line {head[at][0]}; the lines above it were not read.")
    header = [header[0].lstrip("# "), *header[1:]]

    units: list[str] = []
    if has_header and len(body) > 1 and not _is_data([cell for cell in body[0][1] if cell != "1"]):
        (line, units), *body = body
        warnings.append(f"Line {line} was read as units.")

    lines, cells, short = [], [], []
    for line, row in itertools.chain(body, rows):
        if len(row) != len(header):
            if any(row[len(header) :]) and sum(split_number(cell) is not None for cell in row) > 1:
                raise IsoplethError(
                    f"Line {line} has {len(row)} cells, but the table has {len(header)} columns. "
                    "Quote any cell that holds the separator, such as a number with a decimal comma."
                )
            if any(header[len(row) :]):
                short.append(line)
            row = (row + [""] * len(header))[: len(header)]
        lines.append(line)
        cells.append(row)
        if len(lines) > MAX_ROWS:
            raise IsoplethError(f"The table has more than {MAX_ROWS:,} rows, which is the limit.")
    if not cells:
        raise IsoplethError("The table has a header but no rows.")
    if short:
        warnings.append(f"{count_lines(short)} ended early; the missing cells were read as blank.")

    table = Table({}, lines, has_header=has_header)
    for index, label in enumerate(header):
        column = [row[index] for row in cells]
        if label or any(column):
            name = " ".join(label.split()) or f"column {index + 1}"
            name = f"{name} {index + 1}" if name in table.columns else name
            table.columns[name] = column
            table.units[name] = (units[index].strip("()[]") if index < len(units) else "") or names.unit(name)
    return table


def count_lines(lines: Sequence[int]) -> str:
    """How a warning points at rows."""
    return f"Line {lines[0]}" if len(lines) == 1 else f"{len(lines):,} rows, from line {lines[0]} on,"
