"""Maps as GeoTIFF and CF NetCDF, in any coordinate system."""

import io
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from pyproj import CRS

from isopleth import __version__
from isopleth.formats.projection import Projection
from isopleth.space import Floats, Frame, Grid

_LONG_NAMES = {"kv": "kriging variance", "iv": "interpolation variance"}
_MASKS = ("supported", "uncertain", "class", "beyond_error")
_IN_THE_UNIT = ("mean", "lower", "upper", "change")


@dataclass(frozen=True)
class Bands:
    """North-up rasters, NaN where there is no data. `corner` is the north-western one, and `step` a pixel's size."""

    layers: Mapping[str, Floats]
    corner: tuple[float, float]
    step: tuple[float, float]
    crs: CRS | None

    @classmethod
    def on_plane(cls, grid: Grid, frame: Frame, layers: Mapping[str, Floats]) -> Self:
        rasters = {
            name: np.asarray(layer, dtype=np.float32).reshape(grid.shape) for name, layer in layers.items()
        }
        return cls(rasters, (grid.west, grid.north), (grid.cell_size, grid.cell_size), frame.plane)

    @property
    def shape(self) -> tuple[int, ...]:
        return next(iter(self.layers.values())).shape

    def in_system(self, projection: Projection) -> "Bands":
        """Resampled to pixels of about the same size, unless they are in that system already."""
        from rasterio import Affine, warp

        if self.crs is None or projection.crs is None or projection.crs == self.crs:
            return self
        (west, north), size, (rows, columns) = self.corner, self.step[0], self.shape
        across, down = np.meshgrid(np.linspace(0, columns, 21), np.linspace(0, rows, 21))
        edges = projection.points(
            np.column_stack([west + size * across.ravel(), north - size * down.ravel()])
        )
        if projection.is_geographic:
            edges[:, 0] = edges[0, 0] + (edges[:, 0] - edges[0, 0] + 180) % 360 - 180
        middle = edges.reshape(21, 21, 2)[10:12, 10:12]
        step = np.hypot(
            (middle[0, 1] - middle[0, 0]) * 20 / columns, (middle[1, 0] - middle[0, 0]) * 20 / rows
        )
        step = step if projection.is_geographic else np.full(2, float(f"{step.mean():.2g}"))
        corner, (width, height) = (
            (edges[:, 0].min(), edges[:, 1].max()),
            np.ceil(np.ptp(edges, axis=0) / step),
        )
        layers = {name: np.full((int(height), int(width)), np.nan, dtype=np.float32) for name in self.layers}
        for name, layer in layers.items():
            warp.reproject(
                self.layers[name],
                layer,
                src_transform=Affine(size, 0, west, 0, -size, north),
                src_crs=self.crs.to_wkt(),
                src_nodata=np.nan,
                dst_transform=Affine(step[0], 0, corner[0], 0, -step[1], corner[1]),
                dst_crs=projection.crs.to_wkt(),
                dst_nodata=np.nan,
                resampling=warp.Resampling.nearest if name in _MASKS else warp.Resampling.bilinear,
            )
        return Bands(layers, corner, (step[0], step[1]), projection.crs)


def write_geotiff(bands: Bands) -> bytes:
    """A `local` frame has no coordinate system to state."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        rasterio.MemoryFile() as file,
    ):
        with file.open(
            driver="GTiff",
            width=bands.shape[1],
            height=bands.shape[0],
            count=len(bands.layers),
            dtype="float32",
            nodata=np.nan,
            compress="deflate",
            interleave="band",
            crs=bands.crs and bands.crs.to_wkt(),
            transform=rasterio.Affine(bands.step[0], 0, bands.corner[0], 0, -bands.step[1], bands.corner[1]),
        ) as dataset:
            for number, layer in enumerate(bands.layers.values(), 1):
                dataset.write(layer, number)
            dataset.descriptions = tuple(_LONG_NAMES.get(name, name) for name in bands.layers)
        return bytes(file.read())


def write_netcdf(
    bands: Bands, title: str, variable: str, unit: str, slices: Mapping[float, Bands] | None = None
) -> bytes:
    """In the classic format, by the CF conventions. The mean has the variable's own name, as far as that allows.

    `slices` are by depth. Their variables' names end in _by_depth.
    """
    from scipy.io import netcdf_file

    buffer, stem = io.BytesIO(), re.sub(r"[^A-Za-z0-9]+", "_", variable).strip("_")
    stem = stem if stem[:1].isalpha() and stem not in ("x", "y", "z", "crs") else f"value_{stem}".strip("_")

    def describe(item: object, **attributes: object) -> None:
        for name, value in attributes.items():
            setattr(item, name, value.encode() if isinstance(value, str) else np.asarray(value))

    with netcdf_file(buffer, "w", version=2) as file:
        describe(file, Conventions="CF-1.8", title=title, source=f"Isopleth {__version__}")
        axes = {axis["axis"]: axis for axis in bands.crs.cs_to_cf()} if bands.crs else {}
        for name, size, start, step in zip(
            "xy", bands.shape[::-1], bands.corner, bands.step * np.array([1, -1]), strict=True
        ):
            file.createDimension(name, size)
            coordinate = file.createVariable(name, "d", (name,))
            coordinate[:] = start + step * (np.arange(size) + 0.5)
            plain = {"axis": name.upper(), "standard_name": f"projection_{name}_coordinate", "units": "m"}
            describe(coordinate, **axes.get(name.upper(), plain))
        if bands.crs:
            describe(file.createVariable("crs", "i", ()), **bands.crs.to_cf())
        arrays = list(bands.layers.items())
        if slices:
            file.createDimension("z", len(slices))
            coordinate = file.createVariable("z", "d", ("z",))
            coordinate[:] = list(slices)
            describe(coordinate, axis="Z", standard_name="depth", positive="down", units="m")
            stack = [each.layers for each in slices.values()]
            arrays += [(name, np.stack([each[name] for each in stack])) for name in stack[0]]
        for name, layer in arrays:
            label = (stem if name == "mean" else f"{stem}_{name}") + "_by_depth" * (layer.ndim == 3)
            values = file.createVariable(label, "f", ("z", "y", "x")[-layer.ndim :])
            values[:] = layer
            units = unit if name in _IN_THE_UNIT else unit and f"({unit})^2" if name in _LONG_NAMES else "1"
            describe(
                values, long_name=f"{variable}: {_LONG_NAMES.get(name, name)}", _FillValue=np.float32(np.nan)
            )
            describe(
                values,
                **({"units": units} if units else {}),
                **({"grid_mapping": "crs"} if bands.crs else {}),
            )
        file.flush()
        return buffer.getvalue()
