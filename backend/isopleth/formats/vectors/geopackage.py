"""The layers of features in a GeoPackage."""

import sqlite3
import struct

import numpy as np
import shapely

from isopleth.errors import IsoplethError
from isopleth.formats import systems, text, unread
from isopleth.formats.account import damaged, listing, printable
from isopleth.formats.databases import open_database
from isopleth.formats.recognition import Source
from isopleth.formats.table import require_room
from isopleth.formats.vectors.features import Feature, Layer

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # by the three bits of the header that say which it has
_STEPS_PER_BYTE, _LEAST_STEPS = (
    4,
    1_000_000,
)  # a scan takes a step for each value, and a value at least a byte
_POINT, _LINE, _POLYGON, _COLLECTIONS = 1, 2, 3, (4, 5, 6, 7)
_MOST_COLLECTIONS = 100
_LONGEST_VALUE = 50_000_000


def read_geopackage(source: Source, warnings: list[str]) -> list[Layer]:
    """Each table of features. Tiles and plain tables are named in a warning."""
    steps = _LEAST_STEPS + _STEPS_PER_BYTE * len(source.data)
    with (
        damaged("The GeoPackage", sqlite3.Error),
        open_database(source.data, most_steps=steps, longest_value=_LONGEST_VALUE) as database,
    ):
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        if "gpkg_contents" not in tables:
            if "tiles" in tables:
                raise IsoplethError("This is an MBTiles file, which holds pictures. Use it as a basemap.")
            raise unread.refusal("an SQLite database that is no GeoPackage", "Export its table as CSV.")
        contents = dict(database.execute("SELECT table_name, data_type FROM gpkg_contents"))
        if "features" not in contents.values():
            raise unread.refusal(
                "a GeoPackage with no layer of features", "Export a raster as GeoTIFF, and a table as CSV."
            )
        if others := [name for name, kind in contents.items() if kind != "features"]:
            warnings.append(
                f"These layers are rasters or plain tables, and were not read: {listing(others)}."
            )
        found = database.execute(
            "SELECT table_name, column_name, organization, organization_coordsys_id, definition "
            "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
        ).fetchall()
        reader = _Reader(database)
        return [
            Layer(reader.features(table, column), _system(*system), printable(table))
            for table, column, *system in found
        ]


def _system(authority: str | None, code: int | None, definition: str | None) -> str | None:
    if str(authority).upper() in ("EPSG", "ESRI"):
        return systems.stated(f"{authority}:{code}")
    is_defined = definition and definition.startswith(("PROJ", "GEOG", "COMPD", "COMPOUND", "BOUND"))
    return systems.stated(definition) if definition and is_defined else None


class _Reader:
    """A view can give far more than its file holds, so rows and bytes are counted over all the layers."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database, self._rows, self._bytes = database, 0, 0

    def features(self, table: str, column: str) -> list[Feature]:
        keys = {
            name
            for (name,) in self._database.execute("SELECT name FROM pragma_table_info(?) WHERE pk", [table])
        }
        quoted = table.replace('"', '""')
        cursor = self._database.execute(f'SELECT * FROM "{quoted}"')
        names = [entry[0] for entry in cursor.description]
        at = [name.lower() for name in names].index(column.lower())
        features = []
        for row in cursor:
            self._count(row)
            properties = {
                name: "…" if isinstance(value, bytes) else value
                for name, value in zip(names, row, strict=True)
                if name != names[at] and name not in keys
            }
            features.append(
                Feature(properties) if row[at] is None else Feature.of_shape(_shape(row[at]), properties)
            )
        return features

    def _count(self, row: tuple[object, ...]) -> None:
        self._rows += 1
        self._bytes += sum(len(value) for value in row if isinstance(value, bytes | str))
        require_room(self._rows, len(row))
        if self._bytes > text.MAX_UNZIPPED_BYTES:
            raise IsoplethError(
                f"The GeoPackage's layers are over the limit of {text.MAX_UNZIPPED_BYTES // 10**6} MB."
            )


def _shape(blob: object) -> shapely.Geometry | None:
    """A geometry is a header of 8 bytes, perhaps an envelope, and then well-known binary."""
    if not isinstance(blob, bytes) or len(blob) < 8 or not blob.startswith(b"GP") or (blob[3] >> 1 & 7) > 4:
        return None
    body = blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]
    with np.errstate(all="ignore"):
        return shapely.from_wkb(body, on_invalid="fix") if _is_plain(body) else None


def _is_plain(body: bytes) -> bool:
    """Whether well-known binary holds no curves, and few collections.

    GEOS follows collections within collections by recursion, so thousands of them would crash the process.
    """
    at, pending, collections = 0, 1, 0
    try:
        while pending and collections <= _MOST_COLLECTIONS:
            number = struct.Struct("<I" if body[at] else ">I")
            (code,) = number.unpack_from(body, at + 1)
            # Heights and measures are marked by thousands in ISO's form, and by the top two bits in the older one.
            extras, kind = divmod(code & 0x3FFF_FFFF, 1000)
            vertex = 8 * (2 + (0, 1, 1, 2)[extras] + (code >> 30).bit_count())
            at, pending = at + 5, pending - 1
            if kind == _POINT:
                at += vertex
                continue
            (count,), at = number.unpack_from(body, at), at + 4
            if kind == _LINE:
                at += count * vertex
            elif kind == _POLYGON:
                for _ in range(count):
                    at += 4 + vertex * number.unpack_from(body, at)[0]
            elif kind in _COLLECTIONS:
                pending, collections = pending + count, collections + 1
            else:
                return False
    except (IndexError, struct.error):
        return False
    return not pending
