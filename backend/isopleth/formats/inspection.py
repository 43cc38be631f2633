"""What a file holds, as the readers see it."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats.outlines import describe_outlines, is_outline
from isopleth.formats.rasters import raster_driver, read_raster
from isopleth.formats.samples import ReadOptions, read_samples
from isopleth.space import Floats


def statistics(values: Floats) -> dict[str, Any]:
    known = values[np.isfinite(values)].astype(float)
    return {
        "count": len(known),
        "min": float(known.min()),
        "max": float(known.max()),
        "mean": float((known / len(known)).sum()),
    }


def inspect(
    data: bytes, options: ReadOptions, kind: str | None = None, feature: str | None = None
) -> dict[str, Any]:
    if raster_driver(data):
        raster = read_raster(data)
        rows, columns = raster.values.shape
        shape = {"rows": rows, "columns": columns, "bounds": _bounds(raster.corners)}
        return {"kind": "raster", **shape, "variables": {"band 1": statistics(raster.values)}, "warnings": []}
    if kind == "area" or (kind is None and is_outline(data)):
        return _area(data, options.crs, feature)
    return _samples(data, options)


def _bounds(points: Floats) -> list[float]:
    return [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()]


def _area(data: bytes, crs: str | None, feature: str | None) -> dict[str, Any]:
    described = describe_outlines(data, crs, None)
    outlines, warnings = described["outlines"], described["warnings"]
    if feature is not None:
        outlines = [
            o
            for number, o in enumerate(outlines)
            if feature.casefold() in (str(number), o["name"].casefold())
        ]
        if not outlines:
            raise IsoplethError(
                f"There is no outline {feature!r}. There are: {', '.join(o['name'] for o in described['outlines'])}."
            )
    usable = [outline for outline in outlines if not outline["problem"]]
    if not usable:
        raise IsoplethError(outlines[0]["problem"])
    chosen = max(usable, key=lambda outline: outline["area_m2"])
    if len(outlines) > 1:
        warnings.append(
            f"The file has {len(outlines)} outlines, and this is the largest. Choose another with --feature."
        )
    listing = [
        {name: outline[name] for name in ("name", "area_m2", "holes", "problem")} for outline in outlines
    ]
    facts = {name: chosen[name] for name in ("name", "area_m2", "holes")}
    return {"kind": "area", **facts, "outlines": listing if len(listing) > 1 else None, "warnings": warnings}


def _samples(data: bytes, options: ReadOptions) -> dict[str, Any]:
    try:
        file = read_samples(data, options)
    except AmbiguityError as error:
        if error.option != "date_order":
            raise
        # Nothing else that is shown depends on the dates.
        file = read_samples(data, options.model_copy(update={"time": "none"}))
        file.warnings.append(f"{error} The times were not read; pass --date-order day-first or month-first.")
    known = np.empty(0) if file.times is None else file.times[np.isfinite(file.times)]
    return {
        "kind": "samples",
        "rows": len(file.lines),
        "bounds": None if file.positions is None else _bounds(file.positions),
        "crs": file.crs,
        "position_columns": file.position_columns,
        "times": [datetime.fromtimestamp(at(known), UTC).isoformat() for at in (min, max)]
        if len(known)
        else None,
        "variables": {name: statistics(values) for name, values in file.variables.items()},
        "warnings": file.warnings,
    }
