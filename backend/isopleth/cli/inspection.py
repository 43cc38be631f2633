"""`isopleth inspect`: a look at what a file holds."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from isopleth.cli.common import (
    AsJson,
    Crs,
    Feature,
    print_json,
    print_table,
    read_file,
    say,
)
from isopleth.cli.read_options import (
    Angles,
    Axes,
    Date,
    DateOrder,
    Decimal,
    DetectionLimit,
    Encoding,
    Missing,
    NonDetects,
    Sheet,
    Time,
    UtcOffset,
    X,
    Y,
    read_options,
)


def inspect(
    file: Annotated[Path, typer.Argument(help="A file of samples, an outline or a raster.")],
    as_json: AsJson = False,
    kind: Annotated[
        Literal["samples", "area"] | None, typer.Option("--as", help="For a file that could be either.")
    ] = None,
    x: X = None,
    y: Y = None,
    crs: Crs = None,
    axes: Axes = None,
    decimal: Decimal = None,
    angles: Angles = None,
    time: Time = None,
    date_order: DateOrder = None,
    date: Date = None,
    utc_offset: UtcOffset = None,
    non_detects: NonDetects = "half-limit",
    detection_limit: DetectionLimit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    missing: Missing = None,
    feature: Feature = None,
    value: Annotated[
        str | None, typer.Option(help="A raster's band, or a NetCDF variable as NAME or NAME:time=2,depth=0.")
    ] = None,
) -> None:
    """Show how a file is read, with everything that was assumed or left out."""
    from isopleth.formats import inspection

    options = read_options(
        missing,
        x=x,
        y=y,
        crs=crs,
        axes=axes,
        decimal=decimal,
        angles=angles,
        time=time,
        non_detects=non_detects,
        detection_limit=detection_limit,
        date_order=date_order,
        date=date,
        utc_offset=utc_offset,
        encoding=encoding,
        sheet=sheet,
    )
    result = inspection.inspect(read_file(file), options, kind, feature, value)
    if as_json:
        print_json(result)
        return
    for name, fact in result.items():
        if name not in ("variables", "warnings") and fact is not None:
            print(f"{name}: {fact}")
    if variables := result.get("variables"):
        print_table(
            ["variable", "count", "min", "max", "mean"],
            ([name, *(v[k] for k in ("count", "min", "max", "mean"))] for name, v in variables.items()),
        )
    say(*(f"Warning: {warning}" for warning in result["warnings"]))
