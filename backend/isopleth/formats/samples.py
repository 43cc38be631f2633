"""The one reader of sample files, behind the browser's import, `isopleth map` and `isopleth inspect`.

Each column ends as a position, a time, a variable, or a warning that names it. Each line is a sample, a header,
or counted in a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Self

import numpy as np

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats import names, plausibility, systems, times
from isopleth.formats.account import count_lines, counted, left_out
from isopleth.formats.options import ReadOptions
from isopleth.formats.positions import Placement, read_positions
from isopleth.formats.readings import Cells
from isopleth.formats.recognition import Source, recognise
from isopleth.formats.sources import open_table
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.formats.table import Table
from isopleth.formats.time_columns import is_time_name
from isopleth.space import Floats, Mask

__all__ = ["LONGITUDE_LATITUDE", "ReadOptions", "SampleFile", "read_samples", "samples_in"]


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
    limits: dict[str, dict[int, float]] = field(default_factory=dict)  # of non-detects, by column and row
    is_order_known: bool = True  # whether the file or the user has said which column is x
    doubts: list[str] = field(
        default_factory=list
    )  # about where on Earth it lies, which an area would settle
    strays: list[int] = field(default_factory=list)  # rows that lie far from all the others

    @property
    def measured(self) -> list[str]:
        """The variables, without those that only number the rows or tell a time, unless there are no others."""
        real = [name for name in self.variables if not (names.is_numbering(name) or is_time_name(name))]
        return real or list(self.variables)

    def variable(self, wanted: str) -> Floats:
        """The readings of the column that the user means."""
        if (name := names.find(wanted, list(self.variables))) is not None:
            return self.variables[name]
        if name := names.find(wanted, self.columns):
            why = " ".join(warning for warning in self.warnings if warning.startswith(f"Column {name!r}"))
            raise IsoplethError(
                f"Column {wanted!r} holds no readings. {why or 'It is text, a time or a position.'}"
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
            if warning.startswith(own) or not warning.startswith(("Column ", "Columns "))
        ]

    def require_positions(self) -> Floats:
        """The positions, or an error that says how to point them out."""
        if self.positions is None:
            raise IsoplethError(
                "The file has no positions: no longitude and latitude, and no x and y. "
                f"If it has them under other names, choose x and y from: {', '.join(self.columns)}."
            )
        return self.positions

    def own_crs(self) -> str:
        """For a file that is read by itself: its coordinate system, or `local` where none is named or likely."""
        positions = self.require_positions()
        if self.crs is None and plausibility.look_like_degrees(positions):
            raise AmbiguityError(
                "The positions look like degrees, but the column names do not say so. "
                "If the latitude comes first, the axes must be swapped as well.",
                "crs",
                {LONGITUDE_LATITUDE: "Longitude and latitude", "local": "Metres"},
            )
        if not self.is_order_known and (doubt := plausibility.polar_doubt(positions, self.crs)):
            raise doubt
        return self.crs or "local"

    def without_strays(self) -> Self:
        """For use where nothing can flag a sample: one stray fix would stretch a map across a continent."""
        if not self.strays:
            return self
        keep = np.ones(len(self.lines), dtype=bool)
        keep[self.strays] = False
        return replace(
            self,
            lines=list(compress(self.lines, keep)),
            variables={name: values[keep] for name, values in self.variables.items()},
            warnings=[*self.warnings, "What lies so far from the rest was left out."],
            positions=self.require_positions()[keep],
            times=None if self.times is None else self.times[keep],
            particles=_renumbered(self.particles, keep),
            robots=list(compress(self.robots, keep)),
            limits={name: _renumbered(limits, keep) for name, limits in self.limits.items()},
            strays=[],
        )


def read_samples(data: bytes, options: ReadOptions | None = None) -> SampleFile:
    """Read a table, a log or a layer of points. Whatever is left out or assumed gets a warning."""
    options, warnings = options or ReadOptions(), list[str]()
    return samples_in(recognise(data, warnings, options.encoding), options, warnings)


def samples_in(sources: list[Source], options: ReadOptions, warnings: list[str]) -> SampleFile:
    """`read_samples`, for a file that has been recognised already."""
    table = open_table(sources, options, warnings)
    cells = Cells(table, options)
    keep = np.ones(len(table.lines), dtype=bool)
    doubts: list[str] = []
    if placement := read_positions(cells, warnings):
        doubts = _doubts(placement, table, options)
        keep = _usable(placement, table, warnings)
    else:
        warnings.append("The file has no position columns, so its rows cannot be placed on a map.")
    if _is_own_export(table):
        is_flagged = np.array([bool(cell) for cell in table.columns["flag"]])
        warnings += left_out(list(compress(table.lines, keep & is_flagged)), "had a flag")
        keep &= ~is_flagged
        if made_up := list(compress(table.columns.get("simulated", ()), keep)).count("1"):
            warnings.append(f"The file marks {counted(made_up, 'sample')} as simulated, not measured.")
    if not keep.any():
        raise IsoplethError("No row has a usable position. " + " ".join(warnings[-2:]))

    file = SampleFile(list(table.columns), list(compress(table.lines, keep)), {}, {}, warnings, doubts=doubts)
    file.robots = list(compress(table.columns.get("robot", ()), keep))
    file.particles = _renumbered(table.particles, keep)
    if placement:
        _place(file, placement, keep, table)
    taken = placement.columns if placement else []
    if options.time != "none":
        longitude = (
            float(np.median(file.require_positions()[:, 0])) if systems.is_geographic(file.crs) else None
        )
        seconds, file.time_columns = times.read_times(table, options, taken, longitude, warnings)
        file.times = None if seconds is None else seconds[keep]
    _read_variables(file, cells, keep, [*taken, *file.time_columns])
    return file


def _is_own_export(table: Table) -> bool:
    """It lists flagged samples too, and has x first."""
    return list(table.columns)[:2] == ["id", "robot"] and "flag" in table.columns


def _renumbered(by_row: dict[int, Any], keep: Mask) -> dict[int, Any]:
    new_row = np.cumsum(keep) - 1
    return {int(new_row[row]): value for row, value in by_row.items() if keep[row]}


def _doubts(placement: Placement, table: Table, options: ReadOptions) -> list[str]:
    points = placement.points[np.isfinite(placement.points).all(axis=1)]
    if not len(points):
        return []
    is_open = options.axes is None and not _is_own_export(table)
    return plausibility.check_system(
        points, placement.crs, may_swap=is_open, is_order_known=placement.is_order_known
    )


def _usable(placement: Placement, table: Table, warnings: list[str]) -> Mask:
    points, crs = placement.points, placement.crs
    keep = np.asarray(np.isfinite(points).all(axis=1))

    def drop(rows: Mask, reason: str) -> None:
        warnings.extend(left_out(list(compress(table.lines, rows)), reason, table.noun))
        keep[rows] = False

    drop(~keep, "had no position")
    is_geographic = systems.is_geographic(crs)
    if is_geographic:
        drop(keep & ~(np.abs(points) <= [360, 90]).all(axis=1), "had an impossible longitude or latitude")
    at_origin = keep & ~points.any(axis=1)
    if at_origin.any() and (
        systems.is_on_earth(crs) or (crs is None and plausibility.look_like_degrees(points[keep]))
    ):
        nearby = 0.5 if is_geographic or crs is None else 50_000
        if not (np.abs(points[keep & ~at_origin]) < nearby).all(axis=1).any():
            drop(at_origin, "had the position (0, 0), which means no GPS fix,")
    return keep


def _place(file: SampleFile, placement: Placement, keep: Mask, table: Table) -> None:
    file.positions, file.crs, file.position_columns = placement.points[keep], placement.crs, placement.axes
    file.is_order_known = placement.is_order_known or _is_own_export(table)
    is_stray, distance = plausibility.strays(file.positions, file.crs)
    file.strays = np.flatnonzero(is_stray).tolist()
    if file.strays:
        x, y = file.positions[file.strays[0]]
        lines = count_lines([file.lines[row] for row in file.strays], table.noun)
        file.warnings.append(
            f"{lines} lay far from all the others, at ({x:.8g}, {y:.8g}): {plausibility.length(distance)} away"
            f"{' or more' if len(file.strays) > 1 else ''}. That is usually a bad fix."
        )


def _read_variables(file: SampleFile, cells: Cells, keep: Mask, taken: list[str]) -> None:
    unused: dict[str, list[str]] = {"text": [], "nothing": []}
    for name in (name for name in file.columns if name not in taken):
        column = cells.readings(name, keep, file.warnings)
        if column and column.limits:
            file.limits[name] = column.limits
        if column and np.isfinite(column.values).any():
            file.variables[name], file.units[name] = column.values, cells.table.units.get(name, "")
        elif not any(warning.startswith(f"Column {name!r}") for warning in file.warnings):
            unused["text" if any(compress(cells.table.columns[name], keep)) else "nothing"].append(name)
    for content, found in unused.items():
        if len(found) == 1:
            file.warnings.append(f"Column {found[0]!r} holds {content}, and is not a variable.")
        elif found:
            file.warnings.append(
                f"Columns {', '.join(map(repr, found))} hold {content}, and are not variables."
            )
