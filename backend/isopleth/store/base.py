"""Column types and conventions that all tables share."""

import secrets
from datetime import UTC, datetime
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
    TypeDecorator,
)
from sqlalchemy.orm import DeclarativeBase, mapped_column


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
        if dialect.name != "sqlite":
            return super().bind_processor(dialect)
        # The same text as SQLAlchemy's, several times faster. A report writes six of these.
        return lambda value: value and value.astimezone(UTC).isoformat(" ", "microseconds")[:-6]

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class Document(TypeDecorator[Any]):
    """A JSON column that holds a value of one type, checked on the way in and on the way out.

    Assign a new value to change it: a change made in place is not noticed.
    """

    impl = JSON
    cache_ok = True

    def __init__(self, shape: Any) -> None:
        super().__init__(none_as_null=True)
        self.shape = shape
        self._adapter = TypeAdapter(shape)

    def process_bind_param(self, value: object, dialect: Dialect) -> JsonValue:
        if value is None:
            return None
        return self._adapter.dump_python(self._adapter.validate_python(value), mode="json")

    def process_result_value(self, value: JsonValue, dialect: Dialect) -> Any:
        return None if value is None else self._adapter.validate_python(value)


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
