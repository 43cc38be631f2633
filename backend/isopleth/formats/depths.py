"""The column that holds a sensor's depth, which is not the depth of the water."""

import re

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.estimation.quantity import Quantity
from isopleth.estimation.readings import are_layered
from isopleth.formats import names
from isopleth.formats.samples import SampleFile
from isopleth.space import Floats

_DEEPEST = 11_000
_OF_A_SENSOR = re.compile(r"(?i)depth|\bpres(s|sure)?\b|^z$")
_OF_THE_WATER = re.compile(r"(?i)water|total|bottom|bed|secchi|max|next|goal|baro|air|atm|keel")


def sensor_depths(file: SampleFile, column: str) -> Floats:
    """In metres down. A decibar is taken for a metre, and heights below 0 for depths."""
    values, unit = file.variable(column), file.units.get(names.find(column, list(file.variables)) or "", "")
    unit = unit or next((word for word in names.all_words(column) if word in ("ft", "feet")), "")
    depths = values / (Quantity(unit, "depth").per_metre or 1)
    if not np.isfinite(depths).any() or np.nanmax(np.abs(depths)) > _DEEPEST:
        raise IsoplethError(
            f"Column {column!r} does not hold depths in metres. Choose another as the sensor's depth."
        )
    return -depths if np.nanmedian(depths) < 0 else depths


def candidates(file: SampleFile, used: list[str]) -> list[str]:
    """Other columns than those `used` whose names suggest a sensor's depth, and in which that clearly varies."""
    taken = {names.find(column, list(file.variables)) for column in used}
    named = [
        c for c in file.variables if c not in taken and _OF_A_SENSOR.search(c) and not _OF_THE_WATER.search(c)
    ]
    return [
        c
        for c in named
        if np.nanmax(np.abs(file.variables[c])) <= _DEEPEST and are_layered(sensor_depths(file, c))
    ]


def pooling_warning(file: SampleFile, used: list[str], remedy: str) -> list[str]:
    if not (found := candidates(file, used)):
        return []
    depths = sensor_depths(file, found[0])
    return [
        f"If {found[0]!r} is the sensor's depth, readings from {np.nanmin(depths):.3g} to {np.nanmax(depths):.3g} m "
        f"are about to be pooled in one flat map. {remedy}"
    ]
