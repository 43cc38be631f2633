"""Connections and transactions, the same for SQLite and PostgreSQL."""

import json
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from pydantic_core import from_json
from sqlalchemy import URL, Connection, create_engine, event, exc, make_url
from sqlalchemy.orm import Session

from isopleth.errors import IsoplethError

# The database is away, busy or full: the same request may well succeed later.
# PostgreSQL reports a failed write to its log as an internal error.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)


class Database:
    def __init__(self, url: str | Path) -> None:
        """A path names an SQLite file, whatever characters it holds."""
        try:
            parsed = _parse(url)
        except exc.ArgumentError:
            raise IsoplethError(
                "The database URL is malformed. Example: postgresql://user:secret@host/name"
            ) from None
        if parsed.get_backend_name() not in ("sqlite", "postgresql"):
            raise IsoplethError(f"Isopleth runs on SQLite or PostgreSQL, not on {parsed.get_backend_name()}.")
        self.is_sqlite = parsed.get_backend_name() == "sqlite"
        self.url = parsed if self.is_sqlite else parsed.set(drivername="postgresql+psycopg")
        try:
            self.engine = create_engine(
                self.url,
                pool_size=10,
                max_overflow=30,
                pool_pre_ping=not self.is_sqlite,
                connect_args={"timeout": 30} if self.is_sqlite else {"connect_timeout": 5},
                json_serializer=json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode,
                json_deserializer=from_json,
                hide_parameters=True,
            )
        except ImportError:
            raise IsoplethError(
                "PostgreSQL needs the server extra: install Isopleth with [server]."
            ) from None
        # SQLite makes a second writer sleep and retry; within a process, a lock hands over at once.
        self._one_writer: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()
        self._writer = self.engine.execution_options(writing=True)
        self._reader = self.engine
        if self.is_sqlite:
            event.listen(self.engine, "connect", _configure_sqlite)
            event.listen(self.engine, "begin", _begin_sqlite)
        else:
            self._reader = self.engine.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """One consistent view, which blocks no writer."""
        with Session(self._reader) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """A transaction that is on disk by the time the block ends."""
        with self._one_writer, Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    def close(self) -> None:
        self.engine.dispose()


def _parse(url: str | Path) -> URL:
    if isinstance(url, Path):
        return URL.create("sqlite", database=str(url))
    return make_url(url.replace("postgres://", "postgresql://", 1))


def _configure_sqlite(connection: Any, _record: object) -> None:
    connection.isolation_level = None
    # NORMAL, the usual partner of WAL, may lose the last commits when the power goes.
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "fullfsync = ON", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin_sqlite(connection: Connection) -> None:
    # A writer takes the lock before it reads, so that what it read still holds when it commits.
    connection.exec_driver_sql(
        "BEGIN IMMEDIATE" if connection.get_execution_options().get("writing") else "BEGIN"
    )
