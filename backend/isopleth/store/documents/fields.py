"""Kinds of value that users give, with their limits."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

# No control characters: PostgreSQL cannot store a NUL, and the rest only make trouble in files and headers.
ONE_LINE = r"^[^\x00-\x1f\x7f]*$"
Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=120, pattern=ONE_LINE)
]
Label = Annotated[str, StringConstraints(max_length=300, pattern=ONE_LINE)]
Prose = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=4000, pattern=r"^[^\x00]*$")
]
Coordinate = Annotated[float, Field(allow_inf_nan=False, ge=-1e9, le=1e9)]
Position = Annotated[tuple[Coordinate, Coordinate], Field(description="[x, y], longitude first.")]
RowNumber = Annotated[int, Field(ge=0, lt=2**31)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Size = Annotated[float, Field(ge=1e-4, le=1e9)]
_Speed = Annotated[float, Field(ge=-100, le=100)]
Flow = tuple[_Speed, _Speed]  # metres per second, east and north


class Spec(BaseModel):
    """A misspelt field is an error, and not a setting that silently does nothing."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, json_schema_serialization_defaults_required=True
    )
