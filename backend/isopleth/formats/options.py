"""The user's word on how a file is to be read."""

import datetime
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

DateOrder: TypeAlias = Literal["day-first", "month-first"]
DecimalMark: TypeAlias = Literal["point", "comma"]
Axes: TypeAlias = Literal["as-named", "swapped"]
Angles: TypeAlias = Literal["e7", "e6", "minutes", "seconds"]
NonDetects: TypeAlias = Literal["half-limit", "limit", "zero", "missing"]


class ReadOptions(BaseModel):
    """The user's word on whatever would otherwise be guessed."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    x: str | None = Field(default=None, description="Column of longitude or easting.")
    y: str | None = Field(default=None, description="Column of latitude or northing.")
    crs: str | None = None
    axes: Axes | None = None
    angles: Angles | None = Field(
        default=None, description="For positions as degrees times 10^7 or 10^6, as ddmm.mm, or as ddmmss."
    )
    keep_far: bool = Field(
        default=False, description="Use even the few positions that lie far from all others."
    )
    time: str | None = Field(default=None, description="Column of the time; 'none' reads no times.")
    date_order: DateOrder | None = None
    date: datetime.date | None = Field(default=None, description="For a log that has only times of day.")
    utc_offset: float | None = Field(
        default=None, ge=-14, le=14, description="Hours, for times without a zone."
    )
    decimal: DecimalMark | None = None
    missing: list[float] | None = Field(
        default=None, description="Codes for no reading, in place of the usual."
    )
    non_detects: NonDetects = Field(
        default="half-limit", description="What stands for <0.5, ND and the like."
    )
    detection_limit: float | None = Field(
        default=None, gt=0, description="For non-detects that do not state their own."
    )
    encoding: str | None = None
    sheet: str | None = Field(
        default=None, description="Which sheet, layer, file of an archive, or message of an ArduPilot log."
    )
