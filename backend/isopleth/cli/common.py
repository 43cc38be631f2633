"""Options and output that several commands share."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from isopleth.errors import IsoplethError

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
DataDir = Annotated[
    Path | None, typer.Option(help="Where the database and the admin token live. Default: ~/.isopleth.")
]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]
Crs = Annotated[
    str | None, typer.Option(help="The file's coordinate system, such as EPSG:28992, or `local` for metres.")
]
Feature = Annotated[
    str | None, typer.Option(help="Which outline to use, by name or number, if the file has several.")
]


def read_file(path: Path) -> bytes:
    return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()


def say(*lines: str) -> None:
    """Whatever is not the result goes to standard error."""
    for line in lines:
        print(line, file=sys.stderr, flush=True)


def print_json(result: Any) -> None:
    print(json.dumps(result, allow_nan=False))


def print_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(*header, box=None)
    for row in rows:
        table.add_row(*(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row))
    Console(markup=False, highlight=False).print(table)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Nothing is drawn unless standard error is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)


def parse_pair(flag: str, text: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.split(","))
    except ValueError:
        raise IsoplethError(f"{flag} takes two numbers with a comma between, not {text!r}.") from None
    return first, second


def parse_named(flag: str, text: str) -> tuple[str, dict[str, str]]:
    """NAME, or NAME:key=value,key=value."""
    name, _, rest = text.partition(":")
    pairs = [pair.partition("=") for pair in rest.split(",") if pair.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise IsoplethError(f"{flag} is written NAME:key=value,key=value, not {text!r}.")
    return name.strip().lower(), {key.strip(): value.strip() for key, _, value in pairs}
