"""A NetCDF variable with all its depths and times, as a true field."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.formats import netcdf
from isopleth.formats.options import ReadOptions
from isopleth.formats.truth import read_field
from isopleth.space import Area, Floats, Frame

ALL = ":all"  # after a variable's name
_MOST_LAYERS = 400


class Volume(NamedTuple):
    layer: Callable[[Floats, int, int], Floats]  # at points, for the number of a time and of a depth
    times: Floats
    depths: Floats


def read_volume(data: bytes, frame: Frame, value: str, options: ReadOptions, over: Area) -> Volume:
    name = value.removesuffix(ALL)
    axes = netcdf.read_layers(data, name)
    (_, times), (_, depths) = axes
    if len(times) * len(depths) > _MOST_LAYERS:
        raise IsoplethError(f"{name!r} has more than {_MOST_LAYERS} layers. Cut some out, with NCO or CDO.")

    def layer(points: Floats, *numbers: int) -> Floats:
        chosen = [
            f"{label}={np.argsort(axis)[n]}" for (label, axis), n in zip(axes, numbers, strict=True) if label
        ]
        return read_field(data, frame, f"{name}:{','.join(chosen)}", options, over=over)(points)

    return Volume(layer, np.sort(times), np.sort(depths))
