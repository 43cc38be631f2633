"""What every reader of samples gives: cells as text, by column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from isopleth.errors import IsoplethError
from isopleth.formats import names
from isopleth.formats.account import printable

MAX_ROWS = 5_000_000
MAX_CELLS = (
    250_000_000  # a full table of this many would be over the limit on bytes, but a sparse one need not
)


@dataclass
class Table:
    """`lines` holds each row's place in the file, counted from 1 in what `noun` names."""

    columns: dict[str, Sequence[str]]
    lines: Sequence[int]
    units: dict[str, str] = field(default_factory=dict)
    noun: str = "line"
    has_header: bool = True
    plain_numbers: bool = False  # the format fixes the decimal point, so there is nothing to guess
    axes: tuple[str, str] | None = None  # the columns of x and y, where the format fixes them
    crs: str | None = None  # of those
    preamble: str = ""  # what stands above the header
    particles: dict[int, Any] = field(default_factory=dict)  # by row

    def find(self, wanted: str) -> str:
        """The column that the user means."""
        if (name := names.find(wanted, list(self.columns))) is None:
            raise IsoplethError(f"There is no column {wanted!r}. There are: {', '.join(self.columns)}.")
        return name

    def label(self, name: str) -> str:
        """A column's name, with the unit that a row of units gave it."""
        unit = self.units.get(name, "")
        return name if unit in name else f"{name} ({unit})"

    def example(self, name: str) -> str:
        """A filled cell from the middle of a column: a logger's first rows are often from before it had a fix."""
        cells = self.columns[name]
        middle = len(cells) // 2
        return next((cell for at in range(len(cells)) if (cell := cells[(middle + at) % len(cells)])), "")

    def some(self, name: str) -> list[str]:
        """Up to about 200 filled cells, from all along a column."""
        cells = self.columns[name]
        return [cell for cell in cells[:: 1 + len(cells) // 200] if cell]


def require_room(rows: int, columns: int = 1) -> None:
    """Refuse a table that is over the limits."""
    if rows > MAX_ROWS:
        raise IsoplethError(f"The file has more than {MAX_ROWS:,} rows, which is the limit.")
    if rows * columns > MAX_CELLS:
        raise IsoplethError(
            f"The file has {rows:,} rows of {columns:,} columns. The limit is {MAX_CELLS:,} cells."
        )


def from_records(
    records: Sequence[Mapping[str, Any]],
    lines: Sequence[int] | None = None,
    units: Mapping[str, str] | None = None,
    noun: str = "line",
) -> Table:
    """A table of every name that occurs in the records. Their numbers have a decimal point."""
    found = dict.fromkeys(name for record in records for name in record)
    require_room(len(records), len(found))
    return Table(
        {printable(name): [_cell(record.get(name)) for record in records] for name in found},
        lines or range(1, len(records) + 1),
        {printable(name): (units or {}).get(name) or printable(names.unit(name)) for name in found},
        noun,
        plain_numbers=True,
    )


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value.strip() if value.isascii() else printable(value.strip())
    return "" if value is None else str(value)
