"""Inserting many rows at once, by each database's quickest way."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic_core import to_json
from sqlalchemy import Connection
from sqlalchemy.orm import Session

from isopleth.store.base import Base

Rows = Sequence[Mapping[str, Any]]


def insert_all(session: Session, table: type[Base], rows: Rows) -> int:
    """Returns how many were new. The rows have the same keys and times in UTC, and get no defaults.

    SQLAlchemy's own way costs a robot's report more than all the checks on it.
    """
    connection, columns = session.connection(), list(rows[0])
    into = f"INSERT INTO {table.__tablename__} ({', '.join(columns)})"
    if connection.dialect.name == "sqlite":
        statement = f"{into} VALUES ({', '.join('?' * len(columns))}) ON CONFLICT DO NOTHING"
        count = connection.exec_driver_sql(statement, _bound(connection, table, columns, rows)).rowcount
    else:
        source = f"json_populate_recordset(NULL::{table.__tablename__}, %s)"
        statement = f"{into} SELECT {', '.join(columns)} FROM {source} ON CONFLICT DO NOTHING"
        count = connection.exec_driver_sql(statement, (to_json(rows).decode(),)).rowcount
    return count


def _bound(
    connection: Connection, table: type[Base], columns: list[str], rows: Rows
) -> list[tuple[Any, ...]]:
    def values_of(name: str) -> Any:
        process = (
            table.__table__.c[name].type.dialect_impl(connection.dialect).bind_processor(connection.dialect)
        )
        values = [row[name] for row in rows]
        return map(process, values) if process else values

    return list(zip(*map(values_of, columns), strict=True))
