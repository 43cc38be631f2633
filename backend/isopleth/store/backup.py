"""Backups. A backup is an SQLite file whichever database it came from, and restores into either."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import Integer, exc, func, select

from isopleth.errors import IsoplethError
from isopleth.store import tables
from isopleth.store.base import Base
from isopleth.store.database import Database
from isopleth.store.migrate import copy_sqlite, upgrade


def back_up(database: Database, path: Path) -> None:
    """Write one moment's state, while the server runs. The file appears only once it is whole."""
    if path.exists():
        raise IsoplethError(f"{path} exists already. Choose another name.")
    if database.is_sqlite and not Path(str(database.url.database)).exists():
        raise IsoplethError(f"There is no database at {database.url.database}. Check --data-dir.")
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        partial = Path(folder) / "backup.db"
        if database.is_sqlite:
            copy_sqlite(Path(str(database.url.database)), partial)
        else:
            with closing(Database(partial)) as target:
                upgrade(target)
                _copy(database, target)
        partial.replace(path)


def restore(path: Path, database: Database) -> None:
    """Fill an empty database from a backup, which is left as it is."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "restore.db"
        _check_and_copy(path, scratch)
        with closing(Database(scratch)) as source:
            upgrade(source)
            upgrade(database)
            _copy(source, database)


def _check_and_copy(path: Path, scratch: Path) -> None:
    if not path.is_file():
        raise IsoplethError(f"There is no file {path}.")
    try:
        copy_sqlite(path, scratch)
        with closing(sqlite3.connect(scratch)) as connection:
            connection.execute("SELECT 1 FROM missions, alembic_version")
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.DatabaseError as error:
        verdict = str(error)
    if verdict != "ok":
        raise IsoplethError(f"{path} is not a sound Isopleth backup: {verdict}.")


def _copy(source: Database, target: Database) -> None:
    try:
        with source.reading() as reader, target.writing() as writer:
            if any(
                writer.scalar(select(func.count()).select_from(t))
                for t in (tables.Mission, tables.User, tables.Member)
            ):
                raise IsoplethError(
                    "The database already holds missions, robots or accounts, and a restore never overwrites. "
                    "Use an empty database or a new --data-dir."
                )
            for table in reversed(Base.metadata.sorted_tables):
                writer.execute(table.delete())
            for table in Base.metadata.sorted_tables:
                size = 20 if table.name in ("maps", "assets") else 5000
                for rows in (
                    reader.execute(select(table).execution_options(yield_per=size)).mappings().partitions()
                ):
                    writer.execute(table.insert(), [dict(row) for row in rows])
                if not target.is_sqlite and "id" in table.c and isinstance(table.c.id.type, Integer):
                    sequence = func.pg_get_serial_sequence(table.name, "id")
                    writer.execute(select(func.setval(sequence, func.coalesce(func.max(table.c.id), 1))))
    except exc.DBAPIError as error:
        raise IsoplethError(f"The copy failed, and nothing was written: {error.orig}") from None
