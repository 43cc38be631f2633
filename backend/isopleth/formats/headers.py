"""Tells a table's header from the titles above it and the data below."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from isopleth.errors import IsoplethError
from isopleth.formats import names
from isopleth.formats.numbers import BLANKS, split_number
from isopleth.formats.recognition import WKT_OPENING

HEAD = 200  # rows, besides comments, in which the separator and the header are looked for

Row: TypeAlias = tuple[int, list[str]]  # its line, and its cells


def is_data(cells: Sequence[str]) -> bool:
    """Whether any cell is a number, or begins like a date, an angle or a geometry."""
    return any(cell[:1].isdigit() or split_number(cell) or WKT_OPENING.match(cell) for cell in cells)


def read_head(rows: Iterator[Row]) -> list[Row]:
    """The first rows, among which the header is looked for."""
    head, plain = [], 0
    for row in rows:
        head.append(row)
        if (plain := plain + (not row[1][0].startswith("#"))) == HEAD or len(head) == 25 * HEAD:
            break
    if not head:
        raise IsoplethError("The file holds no table.")
    return head


def usual_width(rows: list[Row]) -> int:
    """Of the first block: of the rows of data up to the next header."""
    data = itertools.dropwhile(
        lambda row: not is_data(row) or row[0].startswith("#"), (row for _, row in rows)
    )
    first = list(itertools.takewhile(lambda row: not _names_axes(labels_in(row)), data))
    return Counter(map(len, first or [cells for _, cells in rows])).most_common(1)[0][0]


def labels_in(cells: Sequence[str]) -> list[str]:
    """The cells that could be names."""
    return [cell for cell in cells if cell.lower() not in BLANKS and not is_data([cell])]


def _names_axes(labels: Sequence[str]) -> bool:
    return len({names.axis(label) for label in labels} - {None}) >= 2


def _is_wordy(cells: Sequence[str]) -> bool:
    labels = len(labels_in(cells))
    return labels >= 2 and 2 * labels > sum(map(bool, cells))


def is_another_header(cells: Sequence[str], header: Sequence[str]) -> bool:
    """Whether a row names a position, or mostly the same columns as a known header."""
    labels = labels_in(cells)
    shared = {label.casefold() for label in labels} & {label.casefold() for label in header}
    return _is_wordy(cells) and (_names_axes(labels) or len(shared) >= max(2, len(labels) / 2))


def first_header(head: list[Row]) -> int | None:
    """Its place among the rows, or None for a table that has none."""

    def rank(at: int) -> tuple[bool, int]:
        labels = labels_in(head[at][1])
        has_axes = _names_axes(labels)
        return has_axes, len(labels) if has_axes or _is_wordy(head[at][1]) else 0

    best = max(range(len(head)), key=rank)
    (has_axes, labels), cells, below = rank(best), head[best][1], head[best + 1 :]
    if not has_axes:
        width = usual_width(below or head)
        is_comment = cells[0].startswith("#") and len(unmarked(cells, width)) != width
        pattern = [is_data([cell]) for cell in cells]
        is_like_data = any(pattern) and any(pattern == [is_data([c]) for c in row] for _, row in below[:3])
        if 2 * labels < width or is_comment or is_like_data:
            return None
    # The fullest header may be that of a later block.
    for at, (_, earlier) in enumerate(head[:best]):
        following = (row for _, row in head[at + 1 : min(at + 4, best)])
        if is_another_header(earlier, cells) and any(
            len(row) >= len(earlier) - 1 and is_data(row) for row in following
        ):
            return at
    return best


def unmarked(header: list[str], width: int) -> list[str]:
    """Without the sign that makes it a comment."""
    if header[0] in ("#", "%") and len(header) > width:
        return header[1:]
    return [header[0].lstrip("# ") or header[0], *header[1:]]


def has_row_names(header: list[str], body: list[Row]) -> bool:
    """Whether each row begins with a name that the header leaves out, as R writes them."""
    is_one_wider = all(len(cells) == len(header) + 1 for _, cells in body) and any(
        cells[-1] for _, cells in body
    )
    labels = {cells[0] for _, cells in body}
    return (
        is_one_wider
        and len(labels) == len(body)
        and not any("." in label and is_data([label]) for label in labels)
    )
