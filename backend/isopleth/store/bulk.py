"""Reading and writing many rows at once, by each database's quickest way.

SQLAlchemy's own ways cost a robot's report more than all the checks on it.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pydantic_core import to_json
from sqlalchemy import ARRAY, JSON, ColumnElement, Connection, Text, bindparam, func, inspect, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from isopleth.store.base import Base

Rows = Sequence[Mapping[str, Any]]


def is_among(column: InstrumentedAttribute[Any], name: str, dialect: str) -> ColumnElement[bool]:
    """`column IN` a list of texts that is bound to `name`. The statement is the same however long the list."""
    if dialect == "sqlite":
        return column.in_(select(func.json_each(bindparam(name, type_=JSON)).table_valued("value")))
    return column == func.any(bindparam(name, type_=ARRAY(Text)))


def insert_all(session: Session, table: type[Base], rows: Rows) -> int:
    """Returns how many were new. The rows have the same keys and times in UTC, and get no defaults."""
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


def save_all(session: Session, table: type[Base], loaded: Collection[Base]) -> None:
    """Write what has changed in these rows, whose key is `id`, and let go of them: later changes are not saved."""
    changed: set[str] = set()
    for row in loaded:
        changed.update(inspect(row).committed_state)
    if any(not changed <= vars(row).keys() for row in loaded):
        return  # One has a column that the others never loaded. That is rare, and the commit sees to it.
    if changed:
        _update(session.connection(), table, sorted(changed), [vars(row) for row in loaded])
    for row in loaded:
        session.expunge(row)


def _update(connection: Connection, table: type[Base], columns: list[str], rows: Rows) -> None:
    name = table.__tablename__
    if connection.dialect.name == "sqlite":
        statement = f"UPDATE {name} SET {', '.join(f'{column} = ?' for column in columns)} WHERE id = ?"
        connection.exec_driver_sql(statement, _bound(connection, table, [*columns, "id"], rows))
    else:
        settings = ", ".join(f"{column} = given.{column}" for column in columns)
        source = f"json_populate_recordset(NULL::{name}, %s) AS given"
        given = to_json([{column: row[column] for column in (*columns, "id")} for row in rows]).decode()
        connection.exec_driver_sql(
            f"UPDATE {name} SET {settings} FROM {source} WHERE {name}.id = given.id", (given,)
        )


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
