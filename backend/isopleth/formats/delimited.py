"""Splits delimited text, or a spreadsheet, into rows of cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from datetime import date, time

from isopleth.errors import IsoplethError
from isopleth.formats.account import count_lines, damaged, listing
from isopleth.formats.blocks import tabulate
from isopleth.formats.headers import HEAD, Row, is_data
from isopleth.formats.numbers import split_number
from isopleth.formats.recognition import choose
from isopleth.formats.table import Table, require_room

csv.field_size_limit(max(csv.field_size_limit(), 5_000_000))  # room for a shoreline as well-known text
_LONGEST_NOTE = 100  # lines
_DATE, _CLOCK = re.compile(r"\d+[-/.]\d+[-/.]\d+"), re.compile(r"\d+:\d\d.*")


def read_delimited(text: str, warnings: list[str]) -> Table:
    """The table in CSV, TSV and the like. The separator is the one that the file declares, or that fits best."""
    declared = re.match(r'\s*"?sep=([^"\n])"?[^\w\n]*\n', text, re.IGNORECASE)
    skipped = text[: declared.end()].count("\n") if declared else 0
    text = "\n" * skipped + text[declared.end() :] if declared else text
    opening = re.sub(r"(?m)^#.*\n", "", text[:200_000]).strip("\n") or text[:200_000]
    separator = declared[1] if declared else _separator(opening)
    try:
        rows = _split(text, separator, warnings)
        # R quotes its header, or else leaves spaces or tabs between the cells.
        is_like_r = separator in " \t" or opening.startswith('"')
        return tabulate(_realign(text, rows) if separator == " " else rows, warnings, may_name_rows=is_like_r)
    except csv.Error as error:
        raise IsoplethError(
            f"The table is malformed: {error}. Look for an unclosed quotation mark."
        ) from None


def read_workbook(data: bytes, warnings: list[str], sheet: str | None) -> Table:
    """The table on the sheet that is named, or on the largest."""
    from python_calamine import CalamineError, CalamineWorkbook

    def cell(value: object) -> str:
        if isinstance(value, float):
            return repr(value).removesuffix(".0")  # 20250715 and 100000 may be a date and a clock
        return value.isoformat() if isinstance(value, date | time) else str(value).strip()

    with damaged("The spreadsheet", CalamineError, OSError):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        wanted = [book.sheet_names[choose(book.sheet_names, sheet, "sheet")]] if sheet else book.sheet_names
        sheets = {name: book.get_sheet_by_name(name) for name in wanted}
        name = max(sheets, key=lambda name: sheets[name].height * sheets[name].width)
        require_room(sheets[name].height, sheets[name].width)
        cells = sheets[name].to_python()
    if others := [other for other in sheets if other != name and sheets[other].height]:
        warnings.append(
            f"Only the largest sheet, {name!r}, was read, and not {listing(others)}. Set the sheet to read another."
        )
    first = (sheets[name].start or (0, 0))[0] + 1
    rows = ((line, [cell(value) for value in row]) for line, row in enumerate(cells, first))
    return tabulate((row for row in rows if any(row[1])), warnings)


def _split(text: str, separator: str, warnings: list[str]) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text.replace("\t", " ") if separator == " " else text)
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    if '"' in text:
        lines = _with_stray_quotes_dropped(list(lines), separator)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    continued: list[int] = []
    line = 1
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield line, cells
        continued += range(line + 1, reader.line_num + 1)
        line = reader.line_num + 1
    if continued:
        warnings.append(
            f"{count_lines(continued)} went on with a quoted cell of the line above, and gave no sample."
        )


def _with_stray_quotes_dropped(lines: list[str], separator: str) -> Iterator[str]:
    """A quoted cell may run over a few lines, as a note does. One that is never closed would swallow every row."""
    edge = re.escape(separator)
    opens = re.compile(rf'(?:^|(?<={edge})) ?"(?=(?:[^"]|"")*+$)')
    closes = re.compile(rf'(?:[^"]|"")*+(?<!{edge})"(?:{edge}|$)')
    closed_at = -1
    for at, line in enumerate(lines):
        if at > closed_at and line.count('"') % 2 and (quote := opens.search(line)):
            ahead = range(at + 1, min(at + _LONGEST_NOTE, len(lines)))
            end = next((other for other in ahead if '"' in lines[other].replace('""', "")), None)
            if end is not None and closes.match(lines[end]):
                closed_at = end
            else:
                line = line[: quote.start()] + line[quote.end() :]
        yield line


def _separator(opening: str) -> str:
    header, _, rest = opening.partition("\n")
    if re.search(r"(?i)(?:POLYGON|LINESTRING|POINT) ?[ZM]{0,2} ?\(+ ?-?\d", rest):
        # Well-known text has more commas and spaces than the table around it.
        return next((mark for mark in "\t;|," if mark in header), "\t")
    return max("\t;|, ", key=lambda mark: _fitness(opening, mark))


def _fitness(text: str, separator: str) -> float:
    """The share of clean cells that splitting gives, in rows of the usual width."""
    try:
        rows = [cells for _, cells in itertools.islice(_split(text, separator, []), HEAD)]
    except csv.Error:
        return -1
    wide = [cells for cells in rows if len(cells) > 1]
    if not wide:
        return -1
    numbers = sum(sum(split_number(cell) is not None for cell in cells) / len(cells) for cells in wide)
    usual = Counter(map(len, wide)).most_common(1)[0][1]
    # Spaces also separate the parts of names, times and angles, so they have to win clearly.
    return (numbers + usual) / len(rows) - (0.25 if separator == " " else 0)


def _realign(text: str, rows: Iterator[Row]) -> Iterator[Row]:
    """In a table aligned by spaces, names may hold single spaces and run over lines, and a time holds a space."""
    head = list(itertools.islice(rows, HEAD))
    if not head:
        return rows
    width = Counter(len(cells) for _, cells in head).most_common(1)[0][0]
    start = next(i for i, (_, cells) in enumerate(head) if len(cells) == width)
    if not (start and is_data(head[start][1])):
        return itertools.chain(head, rows)
    lines = text.split("\n", head[start][0])
    found: list[str] = []
    for line, _ in head[start - 1 :: -1]:
        found = re.split(r"\s{2,}", lines[line - 1].strip()) + found
        if len(found) == width:
            return itertools.chain(
                (row for row in head if row[0] < line), [(line, found)], head[start:], rows
            )
    pairs = enumerate(itertools.pairwise(head[start][1]))
    at = next((at for at, (day, clock) in pairs if _DATE.fullmatch(day) and _CLOCK.fullmatch(clock)), None)
    if at is None or len(head[start - 1][1]) != width - 1:
        return itertools.chain(head, rows)
    return (
        (
            line,
            [*cells[:at], " ".join(cells[at : at + 2]), *cells[at + 2 :]] if len(cells) == width else cells,
        )
        for line, cells in itertools.chain(head, rows)
    )
