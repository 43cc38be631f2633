"""A user's raster or table of points, as the true field of a simulation."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.formats import names
from isopleth.formats.rasters import raster_driver, read_raster
from isopleth.formats.samples import ReadOptions, read_samples
from isopleth.space import Floats, Frame

Field: TypeAlias = Callable[[Floats], Floats]


def read_field(
    data: bytes, frame: Frame, value: str | None, options: ReadOptions | None = None, likely: str = ""
) -> Field:
    """The file's values as a function of the frame's metres; NaN where it has none.

    Of a table, the column `value` is read; by default the one named `likely`, or the only one.
    """
    options = (options or ReadOptions()).model_copy(update={"time": "none"})
    if raster_driver(data):
        raster = read_raster(data)
        return lambda points: raster.at(frame.export(points, options.crs or raster.crs))

    file = read_samples(data, options)
    value = value or names.find(likely, list(file.variables))
    if value is None and len(file.variables) != 1:
        raise IsoplethError(
            f"Say which column holds the field. The numeric ones are: {', '.join(file.variables)}."
        )
    values = file.variable(value or next(iter(file.variables)))
    return _between_points(frame.adopt(file.require_positions(), file.crs), values)


def _between_points(positions: Floats, values: Floats) -> Field:
    """Linear interpolation in the triangles between the points."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    known = np.isfinite(values) & np.isfinite(positions).all(axis=1)
    try:
        centre = positions[known][0]
        interpolate = LinearNDInterpolator(positions[known] - centre, values[known])
    except (QhullError, ValueError, IndexError):
        raise IsoplethError("A field needs at least three points that do not lie on one line.") from None
    return lambda points: interpolate(points - centre)
