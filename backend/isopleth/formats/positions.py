"""Finds where each row of a table was measured."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.formats import angles, names, plausibility, systems
from isopleth.formats.readings import Cells
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.space import Floats

# With one of these in its name, a longitude is not where the sample was taken.
_DECOYS = {
    "next",
    "home",
    "target",
    "goal",
    "desired",
    "wp",
    "origin",
    "ref",
    "delta",
    "offset",
    "min",
    "max",
}
_DECOYS |= {
    "err",
    "error",
    "sd",
    "std",
    "sigma",
    "acc",
    "accuracy",
    "qc",
    "flag",
    "sec",
    "minutes",
    "seconds",
}
_PARTS = ({"min", "mins", "minute", "minutes", "m", "mm"}, {"sec", "secs", "second", "seconds", "s", "ss"})
_SIDE_WORDS = {"ns", "ew", "eo", "we", "hemisphere", "hem", "hemi", "dir", "direction", "ref", "indicator"}
_SIDES = {
    "latitude": re.compile(r"(?i)n|s|north|south"),
    "longitude": re.compile(r"(?i)[ewol]|east|west|oeste"),
}
_POINT = re.compile(r"(?i)(?:SRID=\d+;)?POINT\s*Z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)")
_O_IS_EAST = {"längengrad", "breitengrad", "lengtegraad", "breedtegraad", "tiefe", "diepte", "zeit", "datum"}
_FARTHEST = 1e12  # no coordinate is so large, and arithmetic on one that is would overflow


@dataclass(frozen=True)
class Placement:
    """`points` has a row for each of the table's, NaN where that has no position."""

    points: Floats
    crs: str | None
    axes: tuple[str, str]
    columns: list[str]  # all that went into the points
    is_order_known: bool  # whether the file or the user has said which of the two is x


def read_positions(cells: Cells, warnings: list[str]) -> Placement | None:
    """The positions, in the system that the user, the format or the columns' names give. None if there are none."""
    table, options = cells.table, cells.options
    if (axes := _choose_columns(cells, warnings)) is None:
        return _from_wkt(cells)
    x, y = axes[::-1] if options.axes == "swapped" else axes
    is_named = {names.axis(x), names.axis(y)} == {"longitude", "latitude"} or all(map(_qualified_axis, axes))
    crs = options.crs or (table.crs if axes == table.axes else LONGITUDE_LATITUDE if is_named else None)

    reader = _Coordinates(cells, warnings, [x, y])
    points = np.column_stack([reader.read(x), reader.read(y)])
    if crs is None and (reader.saw_angles or options.angles):
        crs = LONGITUDE_LATITUDE
    if systems.is_geographic(crs) and table.noun != "feature":  # a GIS has only plain degrees
        points = angles.to_degrees(points, table.label(x), options.angles, warnings)

    is_known = bool(options.axes or is_named or axes == table.axes)
    is_free = not (table.has_header or options.axes or options.x or options.y)
    if is_free and (reader.sides.get(x) in ("N", "S") or plausibility.exists_only_swapped(points, crs)):
        x, y, points, is_known = y, x, points[:, ::-1], True
    if is_free:
        warnings.append(
            f"The table has no header. {x.capitalize()} was taken as x (longitude or easting), and {y} as y. "
            "If that is wrong, swap the axes, or say which columns they are."
        )
    return Placement(points, crs, (x, y), reader.used, is_known or x in reader.sides)


def _choose_columns(cells: Cells, warnings: list[str]) -> tuple[str, str] | None:
    table, options = cells.table, cells.options
    x, y = (table.find(name) if name else None for name in (options.x, options.y))
    if x and y:
        return x, y
    pair = table.axes or (_by_name(cells, warnings) if table.has_header else _by_content(cells))
    x, y = x or pair[0], y or pair[1]
    if x is not None and x == y:
        raise IsoplethError(f"Column {x!r} cannot be both x and y. Say which column holds the other.")
    return (x, y) if x and y else None


def _by_name(cells: Cells, warnings: list[str]) -> tuple[str | None, str | None]:
    table, crs = cells.table, cells.options.crs

    def rank(name: str) -> tuple[bool, bool, bool]:
        """Degrees before their minutes, a filled one before an empty, an easting before an accelerometer's x."""
        some, is_planar = "\n".join(table.some(name)), names.axis(name) in ("x", "y")
        is_part = not is_planar and not (_PARTS[0] | _PARTS[1]).isdisjoint(names.all_words(name)[-1:])
        return is_part, not re.search("[1-9]", some), is_planar and not re.search(r"(?m)^-?\d{5}", some)

    def best(kind: str) -> str | None:
        return min((name for name in table.columns if names.axis(name) == kind), key=rank, default=None)

    pairs = [(best("longitude"), best("latitude")), (best("x"), best("y"))]
    if crs and not systems.is_geographic(crs):
        pairs.reverse()
    whole = [(x, y) for x, y in pairs if x and y]
    if whole:
        return next((pair for pair in whole if all(map(table.example, pair))), whole[0])
    letters = {
        name.strip().lower(): name for name in table.columns if re.match(r"-?\d{5}", table.example(name))
    }
    if "e" in letters and "n" in letters:  # as surveyors head them. Smaller, they could be anything.
        return letters["e"], letters["n"]
    qualified = {found: name for name in reversed(table.columns) if (found := _qualified_axis(name))}
    for (kind, others), name in reversed(qualified.items()):
        if kind == "longitude" and (partner := qualified.get(("latitude", others))):
            warnings.append(f"The positions were taken from {name!r} and {partner!r}.")
            return name, partner
    return pairs[0][0] or pairs[1][0], pairs[0][1] or pairs[1][1]


def _qualified_axis(name: str) -> tuple[str, frozenset[str]] | None:
    """For a name such as "Vehicle latitude": its axis, and its other words."""
    said = set(names.words(name))
    for kind in ("longitude", "latitude"):
        if said & set(names.AXES[kind]) and not said & _DECOYS:
            return kind, frozenset(said - set(names.AXES[kind]))
    return None


def _by_content(cells: Cells) -> tuple[str | None, str | None]:
    """Without a header: the first two neighbours that look like coordinates, or else the first two of numbers."""
    table = cells.table
    values = {}
    for name in table.columns:
        some = table.some(name)
        parsed, unread = cells.numbers(name, some)
        parsed[unread] = [
            angles.parse_angle(some[row]) if re.search("[°NSEW]", some[row]) else np.nan for row in unread
        ]
        if np.isfinite(parsed).sum() > len(some) / 2:
            values[name] = parsed[np.isfinite(parsed)]
    pairs = list(pairwise(values))
    likely = (pair for pair in pairs if plausibility.look_like_coordinates(*(values[name] for name in pair)))
    if len(pairs) > 1 and (np.diff(values[pairs[0][0]]) == 1).all():
        # After a column that numbers the rows, even round degrees are recognised.
        after = [values[name][: min(map(len, values.values()))] for name in pairs[1]]
        pairs = pairs[1:] if plausibility.look_like_degrees(np.column_stack(after)) else pairs
    return next(likely, pairs[0] if pairs else (None, None))


def _from_wkt(cells: Cells) -> Placement | None:
    """QGIS and PostGIS write a layer of points as a table with one column of POINT (x y)."""
    table, options = cells.table, cells.options
    name = next((name for name in table.columns if _POINT.fullmatch(table.example(name))), None)
    if name is None:
        return None
    found = [_POINT.fullmatch(cell) for cell in table.columns[name]]
    order = (2, 1) if options.axes == "swapped" else (1, 2)
    points = np.column_stack([cells.numbers(name, [m[at] if m else "" for m in found])[0] for at in order])
    points[~(np.abs(points) < _FARTHEST)] = np.nan
    srid = re.match(r"(?i)SRID=(\d+)", table.example(name))
    return Placement(points, options.crs or (f"EPSG:{srid[1]}" if srid else None), (name, name), [name], True)


class _Coordinates:
    """Reads one axis, from its column and from any that hold its minutes, seconds and hemisphere."""

    def __init__(self, cells: Cells, warnings: list[str], axes: list[str]) -> None:
        self.cells, self.table, self.warnings = cells, cells.table, warnings
        self.used = list(axes)
        self.sides: dict[str, str] = {}  # a letter that each column's cells were seen to carry
        self.saw_angles = False

    def read(self, name: str) -> Floats:
        values = self._own(name)
        values[~(np.abs(values) < _FARTHEST)] = np.nan
        kind = names.axis(name) or (_qualified_axis(name) or [None])[0]
        if kind in ("x", "y"):
            return values
        last, has_parts = name, False
        for level, spellings in enumerate(_PARTS, 1):
            if not (part := self._part(values, name, last, kind, spellings, level)):
                break
            sixtieths, unread = self.cells.numbers(part)
            sixtieths[unread] = [
                angles.parse_angle(self.table.columns[part][row].rstrip("'\"")) for row in unread
            ]
            sign = np.where(np.signbit(values) | np.signbit(sixtieths), -1, 1)
            values = sign * (
                np.abs(values) + np.where(np.abs(sixtieths) <= 60, np.abs(sixtieths), np.nan) / 60**level
            )
            last, has_parts = part, True
            self.used.append(part)
        if has_parts:
            self.warnings.append(
                f"The parts of a degree after {name!r} were added to it, as far as {last!r}."
            )
        if column := self._column_of_sides(name, last, kind):
            return self._signed_by(values, name, column)
        return values if name in self.sides or kind is None else self._signed_by_name(values, name, kind)

    def _own(self, name: str) -> Floats:
        cells = self.table.columns[name]
        # A hemisphere letter would pass for a unit, and the sign would be lost.
        marked = [cell for cell in self.table.some(name) if re.search("(?i)^[NSEWOL]|[NSEWOL]$", cell)]
        if marked := [cell for cell in marked if not np.isnan(angles.parse_angle(cell))]:
            letters = {(cell[0] if cell[0].isalpha() else cell[-1]).upper() for cell in marked}
            self.sides[name], self.saw_angles = min(letters), True
            is_west = "O" not in letters or self._o_is_west(name, letters)
            return np.array([angles.parse_angle(cell, o_is_west=is_west) for cell in cells])
        values, unread = self.cells.numbers(name)
        values[unread] = [angles.parse_angle(cells[row]) for row in unread]
        self.saw_angles |= any("°" in cells[row] for row in unread[:100])
        values[np.isin(values, self.cells.options.missing or [])] = np.nan
        return values

    def _part(
        self, values: Floats, name: str, last: str, kind: str | None, spellings: set[str], level: int
    ) -> str | None:
        """The column of minutes or seconds: one that names the axis, or the next one."""
        if kind is None or (np.nan_to_num(np.abs(values) * 60 ** (level - 1)).round(6) % 1).any():
            return None
        order = list(self.table.columns)
        for at, other in enumerate(order):
            said = set(names.all_words(self.table.label(other))) - {"decimal", "dec"}
            is_next = at == order.index(last) + 1 and all(
                word in spellings or word.isdigit() for word in said
            )
            is_joined = any(axis + part in said for axis in names.AXES[kind] for part in spellings)
            is_its = is_joined or (said & spellings and (is_next or said & set(names.AXES[kind])))
            if other not in self.used and is_its:
                return other
        return None

    def _column_of_sides(self, name: str, last: str, kind: str | None) -> str | None:
        """One of N and S, or of E and W, that stands beside the number or is named for its job."""
        order = list(self.table.columns)
        beside = [order[at] for at in (order.index(last) + 1, order.index(name) - 1) if 0 <= at < len(order)]
        named = [
            o for o in order if set(names.words(o)) & _SIDE_WORDS or "".join(names.words(o)) in _SIDE_WORDS
        ]
        named = [other for other in named if not set(names.words(other)) & {"wind", "current", "flow"}]
        for other in (other for other in beside + named if other not in self.used):
            letters = set(self.table.some(other))
            patterns = [_SIDES[kind]] if kind in _SIDES else _SIDES.values()
            if letters and any(all(map(pattern.fullmatch, letters)) for pattern in patterns):
                return other
        return None

    def _signed_by(self, values: Floats, name: str, column: str) -> Floats:
        letters = np.array([cell[:1].upper() for cell in self.table.columns[column]])
        seen = set(letters.tolist()) - {""}
        negative = ["S", "W", "O"] if "O" in seen and self._o_is_west(column, seen) else ["S", "W"]
        self.used.append(column)
        self.sides[name], self.saw_angles = min(seen), True
        self.warnings.append(f"The hemisphere of {name!r} was taken from {column!r}.")
        return np.where(np.isin(letters, negative), -np.abs(values), values)

    def _signed_by_name(self, values: Floats, name: str, kind: str) -> Floats:
        side = names.hemisphere(self.table.label(name))
        if side == "O":
            side = "W" if kind == "longitude" and self._o_is_west(name, set()) else None
        if side != {"longitude": "W", "latitude": "S"}[kind]:
            return values
        way = "west" if side == "W" else "south"
        if (values > 0).any():
            self.warnings.append(f"{self.table.label(name)!r} counts degrees {way}, so its sign was changed.")
            return -values
        self.warnings.append(f"{self.table.label(name)!r} is negative already, and was taken to lie {way}.")
        return values

    def _o_is_west(self, name: str, letters: set[str]) -> bool:
        """O is oeste or ouest in the Romance languages, but Ost or oost in German and Dutch."""
        is_germanic = any(set(names.words(column)) & _O_IS_EAST for column in self.table.columns)
        is_west = bool(letters & {"E", "L"}) or not ("W" in letters or is_germanic)
        meaning = "west (oeste, ouest)" if is_west else "east (Ost, oost)"
        self.warnings.append(f"In {name!r}, O was read as {meaning}. If that is wrong, write E or W there.")
        return is_west
