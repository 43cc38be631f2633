"""Regular grids in NetCDF files that follow the CF conventions.

Classic files are read by SciPy, and NetCDF-4 by pyfive. The C libraries for HDF5 would follow a file's links to
other files, and can crash the process on a damaged one.
"""

import io
import math
import re
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from isopleth.errors import IsoplethError
from isopleth.formats import names, systems, text, unread
from isopleth.formats.account import damaged, listing, printable
from isopleth.formats.recognition import choose
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.space import Floats

_UNEVENNESS = 0.05  # of a step, which is more than coordinates lose by being kept in 32 bits
_DEFLATE = 1
_SECONDS = {"s": 1, "sec": 1, "min": 60, "hou": 3600, "day": 86_400}
_STANDARD_NAMES = {"projection_x_coordinate": "x", "projection_y_coordinate": "y"}
_REGRID = "Regrid it with gdalwarp or CDO, or export its points as CSV."


@dataclass(frozen=True)
class _Variable:
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: Mapping[str, Any]
    read: Callable[[tuple[int | slice, ...]], Any]

    def text(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "")
        return printable(value.decode(errors="replace") if isinstance(value, bytes) else str(value))

    def numbers(self, attribute: str) -> Floats:
        return np.ravel(self.attributes.get(attribute, [])).astype(float)

    def unpacked(self, index: tuple[int | slice, ...]) -> Floats:
        raw = np.array(self.read(index), dtype=float)
        limits = self.numbers("valid_range")
        low, high = (
            max([*limits[:1], *self.numbers("valid_min"), -np.inf]),
            min([*limits[1:], *self.numbers("valid_max"), np.inf]),
        )
        is_missing = (
            np.isin(raw, [*self.numbers("_FillValue"), *self.numbers("missing_value")])
            | (raw < low)
            | (raw > high)
        )
        return np.where(
            is_missing, np.nan, raw * self.numbers("scale_factor").prod() + self.numbers("add_offset").sum()
        )


def read_grid(
    data: bytes, wanted: str | None, require_room: Callable[[int, int], None], notes: list[str]
) -> tuple[str, Floats, Floats, str | None]:
    """A variable's name, values, transform and coordinate system.

    `wanted` is NAME, or NAME:time=2,depth=0 for a layer other than the first. Layers count from 0.
    """
    with (
        damaged("The NetCDF file", Exception),
        warnings.catch_warnings(action="ignore"),
    ):  # pyfive raises all kinds
        variables = _classic(data) if data.startswith(b"CDF") else _hdf5(data)
        axes = {name: axis for name, variable in variables.items() if (axis := _axis(name, variable))}
        grids = {name: plane for name, variable in variables.items() if (plane := _plane(variable, axes))}
        if not grids:
            raise unread.refusal(
                "a NetCDF file with no regular grid of x and y, or of longitude and latitude", _REGRID
            )
        label, _, layers = (wanted or "").partition(":")
        name = list(grids)[choose(list(grids), label, "variable") if label and len(grids) > 1 else 0]
        if len(grids) > 1 and not label:
            notes.append(
                f"Only {name!r} was read, and not {listing(list(grids)[1:])}. Name the value to read another."
            )
        variable, (x, y) = variables[name], grids[name]
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        require_room(sizes[x], sizes[y])
        (west, width), (north, height) = (
            _edge_and_step(axis, variables[axis], sizes[axis]) for axis in (x, y)
        )
        values = variable.unpacked(_index(name, sizes, (x, y), layers, notes))
        values = values.T if variable.dimensions.index(x) < variable.dimensions.index(y) else values
        crs = (
            LONGITUDE_LATITUDE
            if axes[x] == "longitude"
            else _projection(variables.get(variable.text("grid_mapping")))
        )
        west -= 360 if axes[x] == "longitude" and min(west, west + width * sizes[x]) > 180 else 0
        return (
            printable(name),
            values.reshape(sizes[y], sizes[x]),
            np.array([[width, 0, west], [0, height, north]]),
            crs,
        )


class Layers(NamedTuple):
    """What lies along a variable's other dimensions. Each is its name, if it has one, and its coordinates."""

    time: tuple[str | None, Floats]  # seconds from the first
    depth: tuple[str | None, Floats]  # metres down


def read_layers(data: bytes, label: str) -> Layers:
    with damaged("The NetCDF file", Exception), warnings.catch_warnings(action="ignore"):
        variables = _classic(data) if data.startswith(b"CDF") else _hdf5(data)
        if label not in variables:
            raise IsoplethError(f"The file has no variable {label!r}. It has: {listing(list(variables))}.")
        found: dict[str, tuple[str | None, Floats]] = dict.fromkeys(Layers._fields, (None, np.zeros(1)))
        for name in variables[label].dimensions:
            if name not in variables or _axis(name, axis := variables[name]):
                continue
            values, unit = axis.unpacked((slice(None),)), axis.text("units").lower()
            if name.lower().startswith("t") or " since " in unit:
                if unit[:3] not in _SECONDS:
                    raise IsoplethError(
                        f"The unit of {name!r} must be seconds, minutes, hours or days, not {unit!r}."
                    )
                found["time"] = name, _SECONDS[unit[:3]] * (values - values.min())
            else:
                found["depth"] = name, np.abs(values)
        return Layers(**found)


def _classic(data: bytes) -> dict[str, _Variable]:
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        return {
            name: _Variable(
                variable.dimensions, variable.shape, variable._attributes, variable.data.__getitem__
            )
            for name, variable in file.variables.items()
            if variable.data.dtype.kind in "iuf" or not variable.shape
        }


def _hdf5(data: bytes) -> dict[str, _Variable]:
    import pyfive

    file, variables = pyfive.File(io.BytesIO(data)), {}
    for name in file:
        if not isinstance(dataset := file[name], pyfive.Dataset):
            continue
        scales = dataset.attrs.get("DIMENSION_LIST")
        dimensions = (
            (name,) * dataset.ndim
            if scales is None
            else tuple(file[scale[0]].name.strip("/") for scale in scales)
        )
        is_placeholder = b"not a netCDF variable" in bytes(dataset.attrs.get("NAME", b""))
        if not is_placeholder and (not dataset.shape or np.dtype(dataset.dtype).kind in "iuf"):
            variables[name] = _Variable(dimensions, dataset.shape, dataset.attrs, _bounded_reader(dataset))
    return variables


def _bounded_reader(dataset: Any) -> Callable[[tuple[int | slice, ...]], Any]:
    """pyfive inflates a chunk to whatever size it comes to, so each that is needed is first tried against its own."""

    def read(index: tuple[int | slice, ...]) -> Any:
        filters = [entry["filter_id"] for entry in dataset.id.filter_pipeline or []]
        if not dataset.chunks:
            return dataset[index]
        size, total = math.prod(dataset.chunks) * np.dtype(dataset.dtype).itemsize, 0
        for corner in dataset.id.index:
            spans = zip(index, corner, dataset.chunks, strict=False)
            if not all(isinstance(at, slice) or start <= at < start + length for at, start, length in spans):
                continue
            if (total := total + size) > text.MAX_UNZIPPED_BYTES or filters.count(_DEFLATE) > 1:
                raise IsoplethError(
                    f"Unpacked, the NetCDF grid is over the limit of {text.MAX_UNZIPPED_BYTES // 10**6} MB."
                )
            skipped, chunk = dataset.id.read_direct_chunk(corner)
            is_deflated = _DEFLATE in filters and not skipped & 1 << filters.index(_DEFLATE)
            if is_deflated and len(zlib.decompressobj().decompress(chunk, size + 9)) > size + 8:
                raise ValueError("a chunk is larger than it declares")
        return dataset[index]

    return read


def _axis(name: str, variable: _Variable) -> str | None:
    """longitude, latitude, x or y, for a variable that gives the coordinates along a dimension."""
    if variable.dimensions != (name,):
        return None
    if unit := re.fullmatch(r"(?i)degrees?_?(e|n)(?:ast|orth)?", variable.text("units")):
        return "longitude" if unit[1].lower() == "e" else "latitude"
    if variable.text("standard_name").startswith("grid_"):
        return None  # a rotated pole
    stated = variable.text("axis").lower()
    return (
        _STANDARD_NAMES.get(variable.text("standard_name"))
        or names.axis(name)
        or (stated if stated in ("x", "y") else None)
    )


def _plane(variable: _Variable, axes: Mapping[str, str]) -> tuple[str, str] | None:
    found = {axes[name]: name for name in variable.dimensions if name in axes}
    return next(
        (
            (found[x], found[y])
            for x, y in (("longitude", "latitude"), ("x", "y"))
            if x in found and y in found
        ),
        None,
    )


def _edge_and_step(name: str, variable: _Variable, size: int) -> tuple[float, float]:
    if variable.shape != (size,):
        raise ValueError(f"{name} has another length than its grid")
    centres = variable.unpacked((slice(None),)) * (
        1000 if variable.text("units") in ("km", "kilometers", "kilometres") else 1
    )
    step = (centres[-1] - centres[0]) / max(size - 1, 1)
    is_even = (np.abs(centres - centres[0] - step * np.arange(size)) <= _UNEVENNESS * abs(step)).all()
    if not (is_even and abs(step) > 1e-9 and np.abs(centres).max() < 1e12):
        raise unread.refusal(f"a NetCDF grid whose {name!r} is not evenly spaced", _REGRID)
    return float(centres[0] - step / 2), float(step)


def _index(
    name: str, sizes: Mapping[str, int], plane: tuple[str, str], layers: str, notes: list[str]
) -> tuple[int | slice, ...]:
    others = {dimension: size for dimension, size in sizes.items() if dimension not in plane}
    chosen = {
        key.strip(): at.strip() for key, _, at in (pair.partition("=") for pair in layers.split(",") if pair)
    }
    for dimension, at in chosen.items():
        if not (at.isdecimal() and int(at) < others.get(dimension, 0)):
            ranges = (
                ", ".join(f"{other} from 0 to {size - 1}" for other, size in others.items()) or "no layers"
            )
            raise IsoplethError(f"{name!r} has no layer {dimension}={at}. It has {ranges}.")
    if unsaid := [dimension for dimension, size in others.items() if size > 1 and dimension not in chosen]:
        counts, example = (
            " and ".join(f"{others[d]} of {d!r}" for d in unsaid),
            ",".join(f"{d}=1" for d in unsaid),
        )
        notes.append(
            printable(
                f"{name!r} has layers, {counts}, and the first was read. For another, name the value {name}:{example}."
            )
        )
    return tuple(slice(None) if dimension in plane else int(chosen.get(dimension, 0)) for dimension in sizes)


def _projection(mapping: _Variable | None) -> str | None:
    if mapping is None:
        return None
    if definition := mapping.text("crs_wkt") or mapping.text("spatial_ref"):
        return systems.stated(definition)
    parameters = {
        key: mapping.text(key) if isinstance(value, bytes | str) else np.squeeze(value).tolist()
        for key, value in mapping.attributes.items()
    }
    try:
        return systems.stated(CRS.from_cf(parameters).to_wkt())
    except ProjError:
        return None
