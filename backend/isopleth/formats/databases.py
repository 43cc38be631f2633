"""SQLite files that someone else wrote: GeoPackage and MBTiles."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

_STEPS = 10_000  # of SQLite's virtual machine, between looks at the allowance


@contextmanager
def open_database(data: bytes, *, most_steps: int, longest_value: int) -> Iterator[sqlite3.Connection]:
    """A copy in memory that can only be read. Its views can call nothing, and have `most_steps` between them."""
    allowance = iter(range(most_steps // _STEPS))
    with closing(sqlite3.connect(":memory:")) as database:
        # Bytes 18 and 19 say whether there is a write-ahead log, which a copy in memory cannot have.
        database.deserialize(data[:18] + b"\1\1" + data[20:])
        database.executescript("PRAGMA trusted_schema = OFF; PRAGMA query_only = ON")
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, longest_value)
        database.text_factory = lambda raw: raw.decode(errors="replace")
        database.set_progress_handler(lambda: next(allowance, None) is None, _STEPS)
        yield database
