"""CSV that a spreadsheet will open without running anything in it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def write_csv(rows: Iterable[Iterable[object]], line_end: str = "\r\n") -> Iterator[str]:
    """The rows as CSV, a few thousand at a time. Text that could be a formula gets an apostrophe first."""
    rows = iter(rows)
    while batch := list(islice(rows, 2000)):
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator=line_end).writerows(
            [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
            for row in batch
        )
        yield buffer.getvalue()
