"""Says what a file is before anything parses it. Only its content counts: an upload has no name to trust."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from isopleth.errors import IsoplethError
from isopleth.formats import text, unread
from isopleth.formats.account import listing, printable

_DEEPEST_ARCHIVE = 3
_HEAD = 20_000  # characters by which text is recognised
_SIDE_FILE = re.compile(r"(.*?)\.(shx|dbf|prj|cpg|sbn|sbx|qix|qpj|qmd|tfw|ovr|\w+\.xml|\w+\.aux\.xml)")
_NO_DATA = re.compile(r"(^|/)(\.|read_?me|licen[cs]e|thumbs\.db)|\.md$", re.IGNORECASE)
_NMEA = re.compile(r"[$!](?:[A-Z0-9]{2}[A-Z]{3}|P[A-Z0-9]{3,6}),")
WKT_OPENING = re.compile(
    r"(?:SRID=(\d+);\s*)?(?=(?:(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)\s*[ZM]{0,2}\s*(?:\(|EMPTY))",
    re.IGNORECASE,
)


class Kind(StrEnum):
    """The formats that are read, as messages call them."""

    TABLE = "table"
    WORKBOOK = "spreadsheet"
    HTML = "HTML page"
    NMEA = "NMEA log"
    SEABIRD = "Sea-Bird file"
    DATAFLASH = "ArduPilot log"
    DATAFLASH_TEXT = "ArduPilot text log"
    TELEMETRY = "MAVLink telemetry log"
    JSON = "JSON file"
    JSON_LINES = "JSON Lines file"
    GPX = "GPX file"
    KML = "KML file"
    WKT = "WKT file"
    SHAPEFILE = "shapefile"
    GEOPACKAGE = "GeoPackage"
    QGROUNDCONTROL = "QGroundControl file"
    MISSION_PLANNER = "Mission Planner file"
    GEOTIFF = "GeoTIFF"
    ASCII_GRID = "ESRI ASCII grid"
    NETCDF = "NetCDF file"


RASTERS = (Kind.GEOTIFF, Kind.ASCII_GRID, Kind.NETCDF)
_BINARY = {
    Kind.GEOTIFF: rb"II[*+]\0|MM\0[*+]",
    Kind.ASCII_GRID: rb"(?i)(\xef\xbb\xbf)?\s*n(cols|rows)\s+\d",
    Kind.NETCDF: rb"CDF[\1\2]|\x89HDF\r\n",
    Kind.WORKBOOK: rb"\xd0\xcf\x11\xe0",
    Kind.GEOPACKAGE: rb"SQLite format 3\0",
    Kind.SHAPEFILE: rb"\0\0\x27\x0a",
    Kind.DATAFLASH: rb"\xa3\x95\x80",
    # Microseconds since 1970, then the first byte of a MAVLink frame.
    Kind.TELEMETRY: rb"\0[\0-\x0e].{6}[\xfd\xfe]",
}


@dataclass(eq=False)
class Source:
    """One file of a known format: the upload itself, or one that was packed in it."""

    kind: Kind
    data: bytes
    text: str = ""
    name: str = ""  # within its archive
    side_files: Mapping[str, bytes] = field(default_factory=dict)  # by suffix, such as a shapefile's prj
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def document(self) -> Any:
        """The parsed content of a JSON file."""
        return text.parse_json(self.text)


def recognise(data: bytes, warnings: list[str], encoding: str | None = None) -> list[Source]:
    """The readable files in an upload: at least one. A format that is not read is refused by name."""
    return list(_sources(data, "", {}, _Opening(text.Unpacker(), warnings, encoding), 0))


def choose(names: Sequence[str], wanted: str, noun: str) -> int:
    """The place of the sheet, layer or member that the user names, with or without its folder and suffix."""
    for at, name in enumerate(names):
        base = name.rpartition("/")[2]
        if wanted.casefold() in (name.casefold(), base.casefold(), base.rpartition(".")[0].casefold()):
            return at
    raise IsoplethError(f"There is no {noun} {wanted!r}. There are: {listing(names)}.")


@dataclass(frozen=True)
class _Opening:
    unpacker: text.Unpacker
    warnings: list[str]
    encoding: str | None


def _sources(
    data: bytes, name: str, side_files: Mapping[str, bytes], opening: _Opening, depth: int
) -> Iterator[Source]:
    if depth > _DEEPEST_ARCHIVE:
        raise IsoplethError("The file is archives within archives. Unpack it first.")
    if text.is_compressed(data):
        yield from _sources(opening.unpacker.decompress(data), name, side_files, opening, depth + 1)
    elif not text.is_zip(data):
        source = _single(data, opening.encoding)
        source.name, source.side_files = printable(name), side_files
        yield source
    else:
        members = opening.unpacker.unzip(data)
        unread.check_members(list(members))
        if any(member.startswith("xl/") or member == "content.xml" for member in members):
            yield Source(Kind.WORKBOOK, data, name=printable(name))
        else:
            yield from _members(members, opening, depth + 1)


def _members(members: dict[str, bytes], opening: _Opening, depth: int) -> list[Source]:
    sides = {name: match for name in members if (match := _SIDE_FILE.fullmatch(name.lower()))}
    mains = {name: name.lower().rpartition(".")[0] for name in members if name not in sides}
    found: list[Source] = []
    refused = {
        name: "It belongs to a .shp file, which is not in the archive."
        for name, match in sides.items()
        if match[1] not in mains.values()
    }
    for name, stem in mains.items():
        if _NO_DATA.search(name):
            continue
        own = {match[2]: members[side] for side, match in sides.items() if match[1] == stem}
        try:
            found += _sources(members[name], name, own, opening, depth)
        except text.SwellingError:
            raise
        except IsoplethError as error:
            refused[name] = str(error)
    if not found:
        reasons = "".join(f" {name!r}: {reason}" for name, reason in list(refused.items())[:3])
        raise IsoplethError(f"The zip archive holds no file of samples, outlines or grids.{reasons}")
    if refused:
        opening.warnings.append(f"In the archive, these could not be read: {listing(refused)}.")
    return found


def _single(data: bytes, encoding: str | None) -> Source:
    for kind, opening in _BINARY.items():
        if re.match(opening, data[:100], re.DOTALL):
            return Source(kind, data)
    unread.check_opening(data)
    warnings: list[str] = []
    try:
        content = text.decode(data, warnings, encoding)
    except IsoplethError:
        # A serial line's noise, or a receiver's own binary messages, can lie between good sentences.
        if len(_NMEA.findall(data[:_HEAD].decode("latin-1"))) < 3:
            raise
        return Source(Kind.NMEA, data, data.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n"))
    return Source(_kind_of_text(content), data, content, warnings=warnings)


def _kind_of_text(content: str) -> Kind:
    head = content[:_HEAD].lstrip()
    lines = [line.strip() for line in head.split("\n") if line.strip()]
    if root := re.match(r"(?:<[?!].*?>\s*)*+<(?:[\w-]+:)?([A-Za-z]\w*)[\s>/]", _uncommented(head), re.DOTALL):
        return _kind_of_markup(root[1], head)
    if re.match(r"<[?!]", head):
        return _kind_of_markup(text.parse_xml(content).tag, head)  # after a long preamble
    if _is_json_lines(content):
        return Kind.JSON_LINES
    if re.match(r"\{|\[\s*[{\[\]]", head):
        is_plan = re.search(r'"fileType"\s*:\s*"(Plan|GeoFence|Mission|RallyPoints)"', content)
        return Kind.QGROUNDCONTROL if is_plan else Kind.JSON
    if head.startswith(("QGC WPL", "#saved by")):
        return Kind.MISSION_PLANNER
    if re.search(r"^FMT, ?\d+, ?\d+, ?\w+,", head, re.MULTILINE):
        return Kind.DATAFLASH_TEXT
    if re.match(r"\* ?Sea-Bird", head) or re.search(r"^# name 0 = ", head, re.MULTILINE):
        return Kind.SEABIRD
    if WKT_OPENING.match(head):
        return Kind.WKT
    return Kind.NMEA if 2 * sum(bool(_NMEA.search(line)) for line in lines) > len(lines) else Kind.TABLE


def _uncommented(markup: str) -> str:
    return re.sub(r"<!--.*?-->", "", markup, flags=re.DOTALL).lstrip()


def _kind_of_markup(root: str, head: str) -> Kind:
    if root in ("kml", "Document", "Folder", "Placemark"):
        return Kind.KML
    if root == "gpx":
        return Kind.GPX
    if (
        root.lower() in ("html", "head", "body", "table", "meta", "div", "style")
        or "<!doctype html" in head.lower()
    ):
        return Kind.HTML
    raise unread.xml_refusal(root)


def _is_json_lines(content: str) -> bool:
    """Whether at least half of the first lines are whole objects. A logger may cut its first and last short."""
    if not re.search(r"^\x1e?\{", content[:_HEAD], re.MULTILINE) or content.lstrip().startswith("["):
        return False
    lines = [line for part in content.split("\n", 20)[:20] if (line := part.strip("\x1e \t"))]
    return len(lines) > 1 and 2 * sum(map(_is_object, lines)) >= len(lines)


def _is_object(line: str) -> bool:
    try:
        return isinstance(json.loads(line), dict)
    except (ValueError, RecursionError):
        return False
