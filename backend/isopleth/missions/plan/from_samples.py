"""What a mission would be, for a user who has only a log: its variables, and an outline round the track."""

import re

import numpy as np
import shapely
from pydantic import Field

from isopleth.errors import IsoplethError
from isopleth.estimation.quantity import Quantity
from isopleth.estimation.selection import FEWEST_TO_FIT
from isopleth.formats import depths, names, systems
from isopleth.formats.account import listing, printable
from isopleth.formats.samples import read_samples
from isopleth.missions.plan.imports import ImportOptions
from isopleth.missions.view.views import View
from isopleth.space import Frame
from isopleth.space.hulls import outline_around
from isopleth.store.documents.mission import SAMPLE_COLUMNS, Polygonal

_MOST_VARIABLES = 8  # each is mapped at once; more can be added with a second import
_OF_THE_WATER = re.compile(r"(?i)temp|sal|cond|oxy|\bo?do(sat)?\b|chl|turb|\bph\b|bga|fluor|cdom|nitr|water")
_OF_THE_VEHICLE = re.compile(
    r"(?i)(\b|_)id$|gps|sats\b|dop\b|batt|watt|heading|pitch|roll|yaw|speed|next|goal|inside|dvl|dfs"
)


class VariableColumn(View):
    name: str
    unit: str
    column: str


class Outset(View):
    """Create a mission with these, and import the file with each variable's `column`."""

    rows: int
    crs: str
    file_crs: str | None
    area: Polygonal
    area_m2: float
    variables: list[VariableColumn] = Field(description="A depth comes first.")
    sensor_depth: str = Field(description="The column to import as that, or `none`.")
    depth_columns: list[str] = Field(description="Those that could be it.")
    warnings: list[str]


def _rank(column: str, unit: str) -> tuple[bool, bool, bool]:
    """A vehicle's log has dozens of columns about itself before the first about the water."""
    return (
        bool(_OF_THE_VEHICLE.search(column)),
        Quantity.of(column, unit).measure != "depth",
        not _OF_THE_WATER.search(column),
    )


def propose(data: bytes, options: ImportOptions) -> Outset:
    whole = read_samples(data, options)
    file = whole.without_strays()
    offered = depths.candidates(file, [])
    # Only a plain `depth` is as likely to be the water's.
    below = options.sensor_depth or next((c for c in offered if names.words(c) != ["depth"]), "none")
    below = below if len(file.measured) > 1 else "none"
    varying = [
        c
        for c in file.measured
        if c != below and not names.is_numbering(c) and np.nanmax(v := file.variables[c]) > np.nanmin(v)
    ]
    if len(file.lines) < FEWEST_TO_FIT or not varying:
        raise IsoplethError(
            f"A map takes at least {FEWEST_TO_FIT} samples, with a column of readings that vary."
        )
    own, positions = file.own_crs(), file.require_positions()
    frame = Frame.around(own, positions)
    outline = outline_around(frame.to_metres(positions))
    crs = systems.LONGITUDE_LATITUDE if frame.source else own

    columns, warnings = [], list(whole.warnings)
    stems = {column: re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", column) or column for column in varying}
    for column in sorted(varying, key=lambda column: _rank(column, file.units[column])):
        stem = (
            stems[column] if file.units[column] and list(stems.values()).count(stems[column]) == 1 else column
        )
        name, unit = printable(stem)[:100], printable(file.units[column])[:60]
        if not unit and Quantity.of(name, unit).measure == "depth":
            unit = "ft" if {"ft", "feet"} & set(names.all_words(column)) else "m"
            warnings += [f"The file gives no unit for {name}, so it is taken to be metres."] * (unit == "m")
        columns.append(
            VariableColumn(
                name=f"{name} (read)" if name in SAMPLE_COLUMNS else name, unit=unit, column=column
            )
        )
    if rest := [column.column for column in columns[_MOST_VARIABLES:]]:
        warnings.append(f"Left out for now: {listing(rest)}. Import the file again to add them.")
    return Outset(
        rows=len(whole.lines),
        crs=crs,
        file_crs=None if frame.is_own(crs) else own,
        area=shapely.geometry.mapping(shapely.transform(outline, lambda points: frame.export(points, crs))),
        area_m2=outline.area,
        variables=columns[:_MOST_VARIABLES],
        sensor_depth=below,
        depth_columns=offered if len(file.measured) > 1 else [],
        warnings=[printable(warning) for warning in warnings],
    )
