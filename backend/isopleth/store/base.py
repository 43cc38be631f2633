"""Column types and conventions that all tables share."""

import secrets
from datetime import UTC, datetime
from functools import lru_cache
from typing import Annotated, Any, ClassVar

from pydantic import JsonValue, TypeAdapter
from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Integer,
    MetaData,
    Text,
    TypeDecorator,
    cast,
    type_coerce,
)
from sqlalchemy.orm import DeclarativeBase, mapped_column

_MOST_SHARED = 512  # two fleets of the largest size


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return secrets.token_hex(6)


class UTCDateTime(TypeDecorator[datetime]):
    """Aware datetimes, stored as naive UTC so that neither database applies a zone of its own."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def bind_processor(self, dialect: Dialect) -> Any:
        return _as_text if dialect.name == "sqlite" else super().bind_processor(dialect)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return _in_utc(value)


# A report reads four times and writes seven, and the reports of one batch share most of them.
@lru_cache(_MOST_SHARED)
def _as_text(time: datetime | None) -> str | None:
    """The same text as SQLAlchemy's."""
    return None if time is None else time.astimezone(UTC).isoformat(" ", "microseconds")[:-6]


@lru_cache(_MOST_SHARED)
def _in_utc(time: datetime | None) -> datetime | None:
    return time and time.replace(tzinfo=UTC)


class Document(TypeDecorator[Any]):
    """A JSON column that holds a value of one type, checked on the way in and on the way out.

    Assign a new value to change it: a change made in place is not noticed. The text goes straight to and from
    pydantic, since every report of a robot reads four of these and writes one.
    """

    impl = JSON
    cache_ok = True

    def __init__(self, shape: Any, is_shared: bool = False) -> None:
        """Rows with the same text share one value if it `is_shared`, which suits what is read far more than changed."""
        super().__init__(none_as_null=True)
        self.shape, self.is_shared = shape, is_shared
        self._adapter = TypeAdapter(shape)
        self._read = lru_cache(_MOST_SHARED if is_shared else 0)(self._adapter.validator.validate_json)

    def bind_processor(self, dialect: Dialect) -> Any:
        check, write = self._adapter.validator.validate_python, self._adapter.serializer.to_json
        return lambda value: None if value is None else write(check(value)).decode()

    def column_expression(self, column: Any) -> Any:
        return type_coerce(cast(column, Text), self)

    def result_processor(self, dialect: Dialect, coltype: object) -> Any:
        return lambda text: None if text is None else self._read(text)


# For a column whose shape depends on its row. Whoever reads it checks it against that shape's model.
JsonObject = dict[str, JsonValue]
PLAIN_JSON = JSON(none_as_null=True)

# SQLite numbers rows by itself only for a key that is declared INTEGER, which there has 64 bits.
Serial = Annotated[int, mapped_column(BigInteger().with_variant(Integer, "sqlite"), primary_key=True)]
Key = Annotated[str, mapped_column(primary_key=True, default=new_id)]
MissionId = Annotated[str, mapped_column(ForeignKey("missions.id", ondelete="CASCADE"))]
RobotId = Annotated[str, mapped_column(ForeignKey("robots.id", ondelete="CASCADE"))]
Now = Annotated[datetime, mapped_column(default=now)]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[object, object]] = {
        datetime: UTCDateTime,
        float: Double,
        list[str]: PLAIN_JSON,
    }
