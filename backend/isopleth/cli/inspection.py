"""`isopleth inspect`: a look at what a file holds."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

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
from isopleth.cli.read_options import Axes, Decimal, Encoding, Missing, Sheet, X, Y, read_options

if TYPE_CHECKING:
    pass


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
    date_order: Annotated[
        Literal["day-first", "month-first"] | None, typer.Option(help="For dates like 01/02/2026.")
    ] = None,
    date: Annotated[str | None, typer.Option(help="YYYY-MM-DD, for a log with only times of day.")] = None,
    utc_offset: Annotated[float | None, typer.Option(help="Hours, for times without a zone.")] = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    missing: Missing = None,
    feature: Feature = None,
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
        date_order=date_order,
        date=date,
        utc_offset=utc_offset,
        encoding=encoding,
        sheet=sheet,
    )
    result = inspection.inspect(read_file(file), options, kind, feature)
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
