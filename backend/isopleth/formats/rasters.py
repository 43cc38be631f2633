"""Grids of values: GeoTIFF, ESRI ASCII and NetCDF."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from isopleth.errors import IsoplethError
from isopleth.formats import netcdf, numbers, plausibility, systems, text
from isopleth.formats.account import counted, damaged, listing, printable
from isopleth.formats.recognition import RASTERS, Kind, Source, choose, recognise
from isopleth.space import Floats

MAX_PIXELS = 50_000_000
_DRIVERS = {Kind.GEOTIFF: "GTiff", Kind.ASCII_GRID: "AAIGrid"}


@dataclass(frozen=True)
class Raster:
    """One band, NaN where there is no data. `transform` takes (column, row, 1) to the file's (x, y)."""

    values: Floats
    transform: Floats
    crs: str | None
    name: str = "band 1"
    warnings: list[str] = field(default_factory=list)

    @property
    def corners(self) -> Floats:
        rows, columns = self.values.shape
        return np.array([[0, 0, 1], [columns, 0, 1], [columns, rows, 1], [0, rows, 1]]) @ self.transform.T

    @property
    def may_be_in_degrees(self) -> bool:
        """Whether it names no system, and lies as a patch of longitudes and latitudes would."""
        # Its corners are round numbers in either case, so a point within each corner's pixel is judged.
        return self.crs is None and plausibility.look_like_degrees(self.corners + self.transform[0, 0] / 3)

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
        if systems.is_geographic(self.crs):
            west = self.corners[:, 0].min()  # a grid may count its longitudes from 0 to 360
            points = np.column_stack([west + (points[:, 0] - west) % 360, points[:, 1]])
        pixels = np.linalg.solve(self.transform[:, :2], (points - self.transform[:, 2]).T)[::-1]
        inside = ((pixels.T >= 0) & (self.values.shape >= pixels.T)).all(axis=1)
        pixels = np.where(inside, pixels - 0.5, 0)
        smooth, nearest = (
            ndimage.map_coordinates(self.values, pixels, output=float, order=order, mode="nearest")
            for order in (1, 0)
        )
        return np.where(inside, np.where(np.isnan(smooth), nearest, smooth), np.nan)


def raster_driver(data: bytes) -> str | None:
    """The name of the format, if the file is a raster or an archive of one."""
    return next((source.kind for source in recognise(data, []) if source.kind in RASTERS), None)


@contextmanager
def open_raster(data: bytes) -> Iterator[Any]:
    """A rasterio dataset that can reach nothing beyond these bytes.

    GDAL would also open formats, side files and overviews that name other files or URLs. So the driver is
    fixed here, and the rest is switched off.
    """
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    sources = recognise(data, [])
    if (source := next((source for source in sources if source.kind in _DRIVERS), None)) is None:
        raise IsoplethError(f"This {sources[0].kind} is neither a GeoTIFF nor an ESRI ASCII grid.")
    try:
        with (
            damaged(f"The {source.kind}"),
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            rasterio.MemoryFile(source.data.removeprefix(b"\xef\xbb\xbf").lstrip()) as file,
            file.open(driver=_DRIVERS[source.kind], OVERVIEW_LEVEL="NONE") as dataset,
        ):
            _require_room(dataset.width, dataset.height)
            is_finite = (np.abs(dataset.transform[:6]) < 1e12).all()
            if dataset.transform.is_identity or dataset.transform.is_degenerate or not is_finite:
                raise IsoplethError(
                    f"The {source.kind} is not georeferenced: it does not say where its pixels lie."
                )
            yield dataset
    except (RasterioError, CPLE_BaseError) as error:
        raise IsoplethError(
            f"The {source.kind} is damaged: {printable(str(error.__cause__ or error))}"
        ) from None


def read_raster(data: bytes, band: str | None = None, missing: list[float] | None = None) -> Raster:
    """The band or NetCDF variable that is named, or the first. `missing` replaces the usual codes for no data."""
    notes: list[str] = []
    return raster_in(recognise(data, notes), band, missing, notes)


def raster_in(
    sources: list[Source], band: str | None, missing: list[float] | None, notes: list[str]
) -> Raster:
    """`read_raster`, for a file that has been recognised already."""
    if (source := next((source for source in sources if source.kind in RASTERS), None)) is None:
        raise IsoplethError(f"This {sources[0].kind} is not a GeoTIFF, an ESRI ASCII grid or a NetCDF grid.")
    if others := [other.name for other in sources if other is not source]:
        notes.append(f"Only {source.name!r} was read, and not {listing(others)}.")
    with np.errstate(over="ignore", invalid="ignore"):
        if source.kind is Kind.NETCDF:
            name, values, transform, crs = netcdf.read_grid(source.data, band, _require_room, notes)
        else:
            name, values, transform, crs = _read_band(source, band, notes)
        values = values.astype(np.float32)
    values[~(np.abs(values) < 1e30)] = np.nan
    has_gaps = np.isnan(values).any()
    for code in numbers.missing_codes(values.ravel()) if missing is None else missing:
        # Beside a stated code, an odd -9 is more likely a reading.
        if (coded := values == np.float32(code)).any() and (missing or abs(code) >= 99 or not has_gaps):
            values[coded] = np.nan
            notes.append(f"{code:g} was read as no data, in {counted(int(coded.sum()), 'pixel')}.")
    if np.isnan(values).all():
        raise IsoplethError("The raster holds no data.")
    return Raster(values, transform, crs, name, notes)


def _read_band(
    source: Source, wanted: str | None, notes: list[str]
) -> tuple[str, Floats, Floats, str | None]:
    with open_raster(source.data) as dataset:
        numbered = [f"band {number}" for number in dataset.indexes]
        described = [
            printable(label or name) for label, name in zip(dataset.descriptions, numbered, strict=True)
        ]
        # With one band there is nothing to choose, and the name is only what to call it.
        at = (
            choose(described + numbered, wanted, "band") % dataset.count
            if wanted and dataset.count > 1
            else 0
        )
        if dataset.count > 1 and not wanted:
            notes.append(f"Only the first band was read, and not {listing(described[1:])}.")
        values = dataset.read(at + 1, masked=True, out_dtype="float32").filled(np.nan)
        values = values * np.float32(dataset.scales[at]) + np.float32(dataset.offsets[at])
        crs, beside = read_crs(dataset), source.side_files.get("prj", b"").strip()
        if crs is None and beside:
            crs = systems.stated(text.decode(beside, []))
        return numbered[at], values, np.reshape(dataset.transform[:6], (2, 3)), crs


def _require_room(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise IsoplethError(
            f"The raster is {width:,} x {height:,} pixels and the limit is {MAX_PIXELS:,}. Crop it or coarsen it."
        )


def read_crs(dataset: Any) -> str | None:
    """The coordinate system of a rasterio dataset, if it has one on Earth."""
    crs = dataset.crs
    return crs.to_wkt() if crs and (crs.is_projected or crs.is_geographic) else None
