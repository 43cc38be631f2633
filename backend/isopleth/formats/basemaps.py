"""Pictures to draw under a map where there is no internet: a GeoTIFF, or MBTiles."""

import re
import sqlite3
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isopleth.errors import IsoplethError
from isopleth.formats.databases import open_database
from isopleth.formats.rasters import open_raster, read_crs
from isopleth.formats.text import MAX_UNZIPPED_BYTES
from isopleth.space import Frame

MAX_TILES = 100_000
_IMAGE_SIDE = 3000
_MOST_QUERY_STEPS = 20_000_000
_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class TileSet:
    tiles: dict[tuple[int, int, int], bytes]  # by zoom, column, and row from the north
    attribution: str


def image_type(data: bytes) -> str | None:
    return next((kind for signature, kind in _SIGNATURES.items() if data.startswith(signature)), None)


def is_mbtiles(data: bytes) -> bool:
    return data.startswith(b"SQLite format 3\0")


def read_mbtiles(data: bytes) -> TileSet:
    """The tiles of images, by their place from the north."""
    tiles, size = {}, 0
    try:
        with open_database(data, most_steps=_MOST_QUERY_STEPS, longest_value=10_000_000) as database:
            if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkg_contents'").fetchone():
                raise IsoplethError(
                    "This is a GeoPackage. For a basemap, export its raster as a GeoTIFF or MBTiles."
                )
            credit = database.execute("SELECT value FROM metadata WHERE name = 'attribution'").fetchone()
            for zoom, x, y, image in database.execute(
                "SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles"
            ):
                if not isinstance(image, bytes) or image_type(image) is None:
                    raise IsoplethError(
                        "The tiles are not PNG, JPEG or WebP images. Vector tiles are not supported."
                    )
                if not (0 <= zoom <= 30 and 0 <= x < 2**zoom and 0 <= y < 2**zoom):
                    raise IsoplethError(f"The tile {zoom}/{x}/{y} does not exist.")
                tiles[int(zoom), int(x), int(2**zoom - 1 - y)] = image
                if len(tiles) > MAX_TILES or (size := size + len(image)) > MAX_UNZIPPED_BYTES:
                    raise IsoplethError(
                        f"There are over {MAX_TILES:,} tiles or {MAX_UNZIPPED_BYTES // 10**6} MB of them."
                    )
    except (sqlite3.Error, TypeError, MemoryError, UnicodeError) as error:
        raise IsoplethError(f"The MBTiles file cannot be read: {error}.") from None
    if not tiles:
        raise IsoplethError("The MBTiles file has no tiles.")
    return TileSet(tiles, re.sub(r"<[^>]*>|[\x00-\x1f]", "", str(credit[0])[:1000]) if credit else "")


def warp_to_png(data: bytes, frame: Frame, around: Bounds) -> tuple[bytes, Bounds]:
    """The part of a raster within some bounds, as a north-up PNG on the frame's plane, and its extent."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    with open_raster(data) as dataset:
        crs, inverse = read_crs(dataset), np.reshape((~dataset.transform)[:6], (2, 3))
        edge = np.array(
            [[0, 0, 1], [dataset.width, 0, 1], [0, dataset.height, 1], [dataset.width, dataset.height, 1]]
        )
        corners = frame.adopt(edge @ np.reshape(dataset.transform[:6], (2, 3)).T, crs)
        low, high = np.maximum(corners.min(axis=0), around[:2]), np.minimum(corners.max(axis=0), around[2:])
        if not (low < high).all():
            raise IsoplethError("The picture lies outside the mission's area. Check its coordinate system.")
        pixels = _colours(dataset)

    native = np.ptp(corners, axis=0).max() / max(pixels.shape[1:])
    width, height = np.ceil((high - low) / max(native, (high - low).max() / _IMAGE_SIDE)).astype(int)
    x = low[0] + (np.arange(width) + 0.5) * (high[0] - low[0]) / width
    image = np.zeros((4, height, width), dtype=np.uint8)
    for row, y in enumerate(high[1] - (np.arange(height) + 0.5) * (high[1] - low[1]) / height):
        source = frame.export(np.column_stack([x, np.full(width, y)]), crs) @ inverse[:, :2].T + inverse[:, 2]
        inside = ((source >= 0) & (source < pixels.shape[:0:-1])).all(axis=1)
        image[:, row, inside] = pixels[:, source[inside, 1].astype(int), source[inside, 0].astype(int)]

    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        rasterio.MemoryFile() as file,
    ):
        with file.open(driver="PNG", width=width, height=height, count=4, dtype="uint8") as png:
            png.write(image)
        return bytes(file.read()), (float(low[0]), float(low[1]), float(high[0]), float(high[1]))


def _colours(dataset: Any) -> NDArray[np.uint8]:
    """Red, green, blue and alpha, from a colour image, a palette, or one band stretched to grey."""
    alpha = dataset.dataset_mask()[None]
    if dataset.colorinterp[0].name == "palette":
        palette = dataset.colormap(1)
        table = np.array(
            [palette.get(index, (0, 0, 0, 0))[:3] for index in range(max(palette) + 1)], dtype=np.uint8
        )
        return np.vstack([np.moveaxis(table.take(dataset.read(1), axis=0, mode="clip"), -1, 0), alpha])
    bands = dataset.read([1, 2, 3] if dataset.count >= 3 else [1])
    if bands.dtype != np.uint8:
        known = bands[:, alpha[0] > 0]
        known = known[np.isfinite(known)]
        low, high = np.quantile(known, [0.02, 0.98]) if len(known) else (0, 1)
        bands = np.nan_to_num((np.clip(bands, low, high) - low) / (high - low or 1) * 255).astype(np.uint8)
    return np.vstack([np.broadcast_to(bands, (3, *bands.shape[1:])), alpha])
