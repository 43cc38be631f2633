"""The options that say how to read a file of samples."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from isopleth.formats.samples import ReadOptions

X = Annotated[str | None, typer.Option("--x", help="The column of longitude or easting.")]
Y = Annotated[str | None, typer.Option("--y", help="The column of latitude or northing.")]
Axes = Annotated[
    Literal["as-named", "swapped"] | None, typer.Option(help="Whether x and y are the wrong way round.")
]
Angles = Annotated[
    Literal["e7", "e6", "minutes", "seconds"] | None,
    typer.Option(help="For positions as degrees times 10^7 or 10^6, as ddmm.mm, or as ddmmss."),
]
Time = Annotated[str | None, typer.Option(help="The column of the time, or `none`.")]
DateOrder = Annotated[
    Literal["day-first", "month-first"] | None, typer.Option(help="For dates like 01/02/2026.")
]
Date = Annotated[str | None, typer.Option(help="YYYY-MM-DD, for a log with only times of day.")]
UtcOffset = Annotated[float | None, typer.Option(help="Hours, for times without a zone.")]
NonDetects = Annotated[
    Literal["half-limit", "limit", "zero", "missing"],
    typer.Option(help="What stands for <0.5, ND and the like."),
]
DetectionLimit = Annotated[float | None, typer.Option(help="For non-detects that do not state their own.")]
KeepFar = Annotated[
    bool, typer.Option("--keep-far", help="Use even the few positions that lie far from all others.")
]
AreaCrs = Annotated[
    str | None, typer.Option(help="The outline's coordinate system, where it differs and is not named.")
]
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")]
Encoding = Annotated[str | None, typer.Option(help="The text's encoding, such as cp1250.")]
Sheet = Annotated[
    str | None, typer.Option(help="Which sheet, layer, file of a zip, or message of an ArduPilot log.")
]
Missing = Annotated[str | None, typer.Option(help="Codes for no reading, such as -1,9999, or `none`.")]


def read_options(missing: str | None, **given: Any) -> "ReadOptions":
    """The flags, checked and as the readers take them."""
    from isopleth.formats.samples import ReadOptions

    codes = None if missing is None else [] if missing == "none" else missing.split(",")
    return ReadOptions.model_validate(given | {"missing": codes})
