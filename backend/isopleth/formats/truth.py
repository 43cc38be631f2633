"""A user's raster or table of points, as the true field of a simulation."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats import names, plausibility
from isopleth.formats.options import ReadOptions
from isopleth.formats.plausibility import Place
from isopleth.formats.rasters import raster_in
from isopleth.formats.recognition import RASTERS, recognise
from isopleth.formats.samples import samples_in
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.space import Area, Floats, Frame

Field: TypeAlias = Callable[[Floats], Floats]


def read_field(
    data: bytes,
    frame: Frame,
    value: str | None,
    options: ReadOptions | None = None,
    likely: str = "",
    *,
    over: Area | None = None,
    warnings: list[str] | None = None,
) -> Field:
    """The file's values as a function of the frame's metres; NaN where it has none.

    The column, band or variable `value` is read; of a table, by default the one named `likely`, or the only one.
    A field that lies elsewhere than the area `over` is refused. What was assumed is added to `warnings`.
    """
    options = (options or ReadOptions()).model_copy(update={"time": "none"})
    warnings, notes = [] if warnings is None else warnings, list[str]()
    sources = recognise(data, notes, options.encoding)
    if any(source.kind in RASTERS for source in sources):
        raster = raster_in(sources, value, options.missing, notes)
        crs = options.crs or raster.crs
        if crs is None and frame.plane is None and raster.may_be_in_degrees:
            choices = {LONGITUDE_LATITUDE: "Longitude and latitude", "local": "Metres"}
            raise AmbiguityError(
                "The grid looks to be in degrees, but the file does not say so.", "crs", choices
            )
        if over and (crs is None or frame.is_own(crs)) and not frame.is_geographic:
            plausibility.require_together(
                Place("the field", raster.corners, crs), Place.of_area(over, frame), can_correct=False
            )
        warnings += notes
        return lambda points: raster.at(frame.export(points, crs))

    file = samples_in(sources, options, notes)
    file = file if options.keep_far else file.without_strays()
    value = value or names.find(likely, list(file.variables))
    if value is None and len(file.measured) != 1:
        raise IsoplethError(
            f"Say which column holds the field. The numeric ones are: {', '.join(file.variables)}."
        )
    values, positions = file.variable(value := value or file.measured[0]), file.require_positions()
    if over:
        plausibility.require_together(
            Place("the field", positions, file.crs), Place.of_area(over, frame), can_correct=False
        )
    warnings += file.warnings_about(value)
    return _between_points(frame.adopt(positions, file.crs), values)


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
