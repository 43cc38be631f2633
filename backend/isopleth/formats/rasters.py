"""GeoTIFF and ESRI ASCII grids."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from isopleth.errors import IsoplethError
from isopleth.space import Floats, Frame, Grid

MAX_PIXELS = 50_000_000
_BAND_NAMES = {"kv": "kriging variance", "iv": "interpolation variance"}


@dataclass(frozen=True)
class Raster:
    """The first band, NaN where there is no data. `transform` takes (column, row, 1) to the file's (x, y)."""

    values: Floats
    transform: Floats
    crs: str | None

    @property
    def corners(self) -> Floats:
        rows, columns = self.values.shape
        return np.array([[0, 0, 1], [columns, 0, 1], [columns, rows, 1], [0, rows, 1]]) @ self.transform.T

    def footprint(self) -> shapely.Geometry:
        """Where there is data, in the file's coordinates."""
        from rasterio import Affine, features

        has_data = np.isfinite(self.values)
        shapes = features.shapes(
            has_data.astype(np.uint8), has_data, transform=Affine(*self.transform.ravel())
        )
        return shapely.union_all([shapely.make_valid(shapely.geometry.shape(shape)) for shape, _ in shapes])

    def at(self, points: Floats) -> Floats:
        """Bilinear values at positions in the file's coordinates, and NaN off the data."""
        pixels = np.linalg.solve(self.transform[:, :2], (points - self.transform[:, 2]).T)[::-1]
        inside = ((pixels.T >= 0) & (self.values.shape >= pixels.T)).all(axis=1)
        pixels = np.where(inside, pixels - 0.5, 0)
        smooth, nearest = (
            ndimage.map_coordinates(self.values, pixels, output=float, order=order, mode="nearest")
            for order in (1, 0)
        )
        return np.where(inside, np.where(np.isnan(smooth), nearest, smooth), np.nan)


def raster_driver(data: bytes) -> str | None:
    if data[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return "GTiff"
    return "AAIGrid" if re.match(rb"(\xef\xbb\xbf)?\s*n(cols|rows)\s", data[:100], re.IGNORECASE) else None


@contextmanager
def open_raster(data: bytes) -> Iterator[Any]:
    """A rasterio dataset that can reach nothing beyond these bytes.

    GDAL would also open formats, side files and overviews that name other files or URLs. So the driver is
    fixed here, and the rest is switched off.
    """
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    if (driver := raster_driver(data)) is None:
        raise IsoplethError("The file is neither a GeoTIFF nor an ESRI ASCII grid.")
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            rasterio.MemoryFile(data.removeprefix(b"\xef\xbb\xbf").lstrip()) as file,
            file.open(driver=driver, OVERVIEW_LEVEL="NONE") as dataset,
        ):
            if dataset.width * dataset.height > MAX_PIXELS:
                raise IsoplethError(
                    f"The raster is {dataset.width:,} x {dataset.height:,} pixels and the limit is "
                    f"{MAX_PIXELS:,}. Crop it or coarsen it."
                )
            if dataset.transform.is_identity or dataset.transform.is_degenerate:
                raise IsoplethError("The TIFF is not georeferenced: it does not say where its pixels lie.")
            yield dataset
    except RasterioError as error:
        raise IsoplethError(f"The raster is damaged: {error}") from None


def read_raster(data: bytes) -> Raster:
    with open_raster(data) as dataset:
        values = dataset.read(1, masked=True, out_dtype="float32").filled(np.nan)
        values = values * np.float32(dataset.scales[0]) + np.float32(dataset.offsets[0])
        values[~(np.abs(values) < 1e30)] = np.nan
        if np.isnan(values).all():
            raise IsoplethError("The raster holds no data.")
        return Raster(values, np.reshape(dataset.transform[:6], (2, 3)), read_crs(dataset))


def read_crs(dataset: Any) -> str | None:
    crs = dataset.crs
    return crs.to_wkt() if crs and (crs.is_projected or crs.is_geographic) else None


def write_geotiff(grid: Grid, frame: Frame, bands: Mapping[str, Floats]) -> bytes:
    """Named bands on the frame's plane. A `local` frame has no coordinate system to state."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        rasterio.MemoryFile() as file,
    ):
        with file.open(
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=len(bands),
            dtype="float32",
            nodata=np.nan,
            compress="deflate",
            crs=frame.plane and frame.plane.to_wkt(),
            transform=rasterio.Affine(grid.cell_size, 0, grid.west, 0, -grid.cell_size, grid.north),
        ) as dataset:
            dataset.write(np.array(list(bands.values()), dtype=np.float32).reshape(-1, *grid.shape))
            dataset.descriptions = tuple(_BAND_NAMES.get(name, name) for name in bands)
        return bytes(file.read())
