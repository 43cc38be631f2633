"""The one reader of sample files, behind the browser's import, `isopleth map` and `isopleth inspect`."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats import logs, names, numbers, text, times
from isopleth.formats.table import Table, count_lines, read_delimited, read_workbook
from isopleth.space import Floats, Mask

LONGITUDE_LATITUDE = "EPSG:4326"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class ReadOptions(BaseModel):
    """The user's word on whatever would otherwise be guessed."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    x: str | None = Field(default=None, description="Column of longitude or easting.")
    y: str | None = Field(default=None, description="Column of latitude or northing.")
    crs: str | None = None
    axes: Literal["as-named", "swapped"] | None = None
    time: str | None = Field(default=None, description="Column of the time; 'none' reads no times.")
    date_order: times.DateOrder | None = None
    date: datetime.date | None = Field(default=None, description="For a log that has only times of day.")
    utc_offset: float | None = Field(
        default=None, ge=-14, le=14, description="Hours, for times without a zone."
    )
    decimal: numbers.DecimalMark | None = None
    missing: list[float] | None = Field(
        default=None, description="Codes for no reading, in place of the usual."
    )
    encoding: str | None = None
    sheet: str | None = None


@dataclass
class SampleFile:
    """Arrays have one entry per usable row. `crs` is None where neither the file nor the user names one."""

    columns: list[str]
    lines: Sequence[int]
    variables: dict[str, Floats]
    units: dict[str, str]
    warnings: list[str]
    positions: Floats | None = None
    crs: str | None = None
    position_columns: tuple[str, str] | None = None
    times: Floats | None = None
    time_columns: list[str] = field(default_factory=list)
    particles: dict[int, Any] = field(default_factory=dict)
    robots: list[str] = field(default_factory=list)  # from a column called robot

    def variable(self, wanted: str) -> Floats:
        if (name := names.find(wanted, list(self.variables))) is not None:
            return self.variables[name]
        if names.find(wanted, self.columns):
            raise IsoplethError(
                f"Column {wanted!r} holds no readings: it is empty, text, a time or a position."
            )
        raise IsoplethError(
            f"There is no column {wanted!r}. The numeric ones are: {', '.join(self.variables)}."
        )

    def warnings_about(self, wanted: str) -> list[str]:
        """Without those that concern only other columns."""
        own = f"Column {names.find(wanted, list(self.variables))!r}"
        return [
            warning
            for warning in self.warnings
            if warning.startswith(own) or not warning.startswith("Column ")
        ]

    def require_positions(self) -> Floats:
        if self.positions is None:
            raise IsoplethError(
                "The file has no positions: no longitude and latitude, and no x and y. "
                f"If it has them under other names, choose x and y from: {', '.join(self.columns)}."
            )
        return self.positions

    def own_crs(self) -> str:
        """For a file that is read by itself: its coordinate system, or `local` where none is named or likely."""
        positions = self.require_positions()
        could_be_degrees = (np.abs(positions) <= [180, 90]).all() and np.abs(positions).max() > 2
        if self.crs is None and could_be_degrees and 0 < np.ptp(positions, axis=0).max() < 0.5:
            raise AmbiguityError(
                "The positions look like degrees, but the column names do not say so.",
                "crs",
                {LONGITUDE_LATITUDE: "Longitude and latitude", "local": "Metres"},
            )
        return self.crs or "local"


def read_samples(data: bytes, options: ReadOptions | None = None) -> SampleFile:
    """Read a table, spreadsheet, NMEA log, GPX or JSON file. Whatever is left out or assumed gets a warning."""
    options = options or ReadOptions()
    warnings: list[str] = []
    table, particles = _open(data, options, warnings)
    reader = _Reader(table, options, warnings)

    axes = reader.position_columns()
    positions, crs = reader.positions(*axes) if axes else (None, None)
    keep = np.ones(len(table.lines), dtype=bool) if positions is None else reader.usable(positions, crs)
    if list(table.columns)[:2] == ["id", "robot"] and "flag" in table.columns:
        # Our own export, which lists flagged samples too.
        is_flagged = np.array([bool(cell) for cell in table.columns["flag"]])
        reader.left_out(keep & is_flagged, "had a flag")
        keep &= ~is_flagged
    if not axes:
        warnings.append("The file has no position columns, so its rows cannot be placed on a map.")

    seconds, time_columns = None, list[str]()
    if options.time != "none":
        column = reader.column(options.time) if options.time else None
        clock = times.Clock(column, options.date_order, options.utc_offset, options.date)
        seconds, time_columns = times.read_times(table, clock, warnings)

    variables = {}
    for name in table.columns:
        is_other = name in (*(axes or ()), *time_columns) or times.is_time_name(name)
        if not is_other and (values := reader.readings(name, keep)) is not None:
            variables[name] = values
    new_row = np.cumsum(keep) - 1
    return SampleFile(
        columns=list(table.columns),
        lines=np.array(table.lines)[keep].tolist(),
        variables=variables,
        units={name: table.units.get(name, "") for name in variables},
        warnings=warnings,
        positions=None if positions is None else positions[keep],
        crs=crs,
        position_columns=axes,
        times=None if seconds is None else seconds[keep],
        time_columns=time_columns,
        robots=list(compress(table.columns.get("robot", ()), keep)),
        particles={int(new_row[row]): cloud for row, cloud in particles.items() if keep[row]},
    )


def _open(data: bytes, options: ReadOptions, warnings: list[str]) -> tuple[Table, dict[int, Any]]:
    if text.is_zip(data) or data.startswith(_OLD_EXCEL):
        if text.is_zip(data):
            text.unzip(data)  # for its limit on the unzipped size
        return read_workbook(data, warnings, options.sheet), {}
    content = text.decode(data, warnings, options.encoding)
    opening = content[:200].lstrip()
    if opening.startswith("<"):
        root = text.parse_xml(content)
        if root.tag != "gpx":
            raise IsoplethError(f"Of XML formats only GPX holds samples, and this is <{root.tag}>.")
        return logs.read_gpx(root, warnings), {}
    if opening.startswith("{") or (opening.startswith("[") and opening[1:].lstrip()[:1] in "{[]"):
        return logs.read_json(text.parse_json(content))
    return (logs.read_nmea if logs.is_nmea(content) else read_delimited)(content, warnings), {}


class _Reader:
    def __init__(self, table: Table, options: ReadOptions, warnings: list[str]) -> None:
        self.table, self.options, self.warnings = table, options, warnings
        self.stated: numbers.DecimalMark | None = "point" if table.plain_numbers else options.decimal
        self.usual = numbers.decimal_mark(cell for cells in table.columns.values() for cell in cells[:200])

    def column(self, wanted: str) -> str:
        if (name := names.find(wanted, list(self.table.columns))) is None:
            raise IsoplethError(f"There is no column {wanted!r}. There are: {', '.join(self.table.columns)}.")
        return name

    def position_columns(self) -> tuple[str, str] | None:
        columns, options = list(self.table.columns), self.options
        first = {kind: next((n for n in columns if names.axis(n) == kind), None) for kind in names.AXES}
        pairs = [(first["longitude"], first["latitude"]), (first["x"], first["y"])]
        if options.crs and options.crs.upper() != LONGITUDE_LATITUDE:
            pairs.reverse()
        if not self.table.has_header and len(columns) >= 2:
            pairs.append((columns[0], columns[1]))
            self.warnings.append(
                "The table has no header. Its columns are named column 1, column 2 and so on."
            )
        x, y = next(
            (pair for pair in pairs if all(pair)),
            (first["longitude"] or first["x"], first["latitude"] or first["y"]),
        )
        x, y = self.column(options.x) if options.x else x, self.column(options.y) if options.y else y
        if x is None or y is None:
            return None
        return (y, x) if options.axes == "swapped" else (x, y)

    def positions(self, x: str, y: str) -> tuple[Floats, str | None]:
        in_degrees = {names.axis(x), names.axis(y)} == {"longitude", "latitude"}
        crs = self.options.crs or (LONGITUDE_LATITUDE if in_degrees else None)
        return np.column_stack([self._coordinates(x), self._coordinates(y)]), crs

    def _coordinates(self, name: str) -> Floats:
        cells = self.table.columns[name]
        # A hemisphere letter would pass for a unit, and the sign would be lost.
        sample = cells[:: 1 + len(cells) // 200]
        if any(
            cell[-1:].upper() in tuple("NSEW") and not np.isnan(numbers.parse_angle(cell)) for cell in sample
        ):
            return np.array([numbers.parse_angle(cell) for cell in cells])
        values, unread = numbers.parse_numbers(name, cells, stated=self.stated, usual=self.usual)
        values[unread] = [numbers.parse_angle(cells[row]) for row in unread]
        # Some loggers put the hemisphere in a column of its own, after the number.
        order = list(self.table.columns)
        sides = self.table.columns[order[min(order.index(name) + 1, len(order) - 1)]]
        if (letters := {side.upper() for side in sides[:1000]} - {""}) and letters <= set("NSEW"):
            return np.array(
                [numbers.parse_angle(cell + side) for cell, side in zip(cells, sides, strict=True)]
            )
        return values

    def usable(self, positions: Floats, crs: str | None) -> Mask:
        keep = np.asarray(np.isfinite(positions).all(axis=1))
        self.left_out(~keep, "had no position")
        if (crs or "").upper() == LONGITUDE_LATITUDE:
            possible = (np.abs(positions) <= [360, 90]).all(axis=1)
            if 2 * (keep & ~possible).sum() > keep.sum():
                raise self._not_degrees(positions[keep & ~possible][0])
            self.left_out(keep & ~possible, "had an impossible longitude or latitude")
            keep &= possible
            at_origin = (positions == 0).all(axis=1)
            if not (np.abs(positions[keep & ~at_origin]) < 0.5).all(axis=1).any():
                self.left_out(at_origin, "had the position (0, 0), which means no GPS fix,")
                keep &= ~at_origin
        if not keep.any():
            raise IsoplethError("No row has a usable position. " + " ".join(self.warnings[-2:]))
        return keep

    def _not_degrees(self, example: Floats) -> IsoplethError:
        x, y = example
        if abs(x) <= 90 and abs(y) <= 360:
            return AmbiguityError(
                f"A latitude of {y:g} is impossible. Longitude and latitude seem to be swapped.",
                "axes",
                {"swapped": f"Swap them: latitude {x:g}, longitude {y:g}"},
            )
        return IsoplethError(
            f"The position ({x:g}, {y:g}) is not longitude and latitude in degrees. Set the coordinate system."
        )

    def left_out(self, rows: Mask, reason: str) -> None:
        if rows.any():
            lines = [self.table.lines[row] for row in np.flatnonzero(rows).tolist()]
            self.warnings.append(
                f"{count_lines(lines)} {reason} and {'was' if len(lines) == 1 else 'were'} left out."
            )

    def readings(self, name: str, keep: Mask) -> Floats | None:
        """A column's numbers in the kept rows, or None if it is not a column of numbers."""
        cells = self.table.columns[name]
        values, unread = numbers.parse_numbers(name, cells, stated=self.stated, usual=self.usual)
        values, unread = values[keep], [row for row in unread if keep[row]]
        if np.isfinite(values).sum() < max(1, len(unread) / 4):
            return None
        if unread:
            self.warnings.append(
                f"Column {name!r}: {len(unread):,} cells that are not numbers, such as {cells[unread[0]]!r} on "
                f"line {self.table.lines[unread[0]]}, were read as missing."
            )
        codes = numbers.missing_codes(values) if self.options.missing is None else self.options.missing
        for code in codes:
            if (coded := values == code).any():
                values[coded] = np.nan
                self.warnings.append(f"Column {name!r}: {code:g} was read as missing, {coded.sum():,} times.")
        return values if np.isfinite(values).any() else None
