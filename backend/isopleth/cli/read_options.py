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
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")]
Encoding = Annotated[str | None, typer.Option(help="The text's encoding, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="The spreadsheet's sheet.")]
Missing = Annotated[str | None, typer.Option(help="Codes for no reading, such as -1,9999, or `none`.")]


def read_options(missing: str | None, **given: Any) -> "ReadOptions":
    from isopleth.formats.samples import ReadOptions

    codes = None if missing is None else [] if missing == "none" else missing.split(",")
    return ReadOptions.model_validate(given | {"missing": codes})
