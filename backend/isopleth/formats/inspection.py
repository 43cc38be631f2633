"""What a file holds, as the readers see it."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats import outlines, systems
from isopleth.formats.options import ReadOptions
from isopleth.formats.rasters import raster_in
from isopleth.formats.recognition import RASTERS, Source, recognise
from isopleth.formats.samples import samples_in
from isopleth.space import Floats


def statistics(values: Floats) -> dict[str, Any]:
    """The count, least, greatest and mean of the values that are there."""
    known = values[np.isfinite(values)].astype(float)
    return {
        "count": len(known),
        "min": float(known.min()),
        "max": float(known.max()),
        "mean": float((known / len(known)).sum()),
    }


def non_detects(limits: dict[int, float]) -> dict[str, Any]:
    """How many of a column's results were below detection, and the limits that they state."""
    return {
        "count": len(limits),
        "limits": sorted({limit for limit in limits.values() if np.isfinite(limit)}),
    }


def inspect(
    data: bytes,
    options: ReadOptions,
    kind: str | None = None,
    feature: str | None = None,
    value: str | None = None,
) -> dict[str, Any]:
    """A summary of samples, an area or a raster. `kind` settles a file that could hold either of the first two."""
    warnings: list[str] = []
    sources = recognise(data, warnings, options.encoding)
    if kind is None and any(source.kind in RASTERS for source in sources):
        raster = raster_in(sources, value, options.missing, warnings)
        if raster.may_be_in_degrees and not options.crs:
            warnings.append(
                "The grid looks to be in degrees, but the file does not say so. Set the coordinate system."
            )
        rows, columns = raster.values.shape
        shape = {
            "rows": rows,
            "columns": columns,
            "bounds": _bounds(raster.corners),
            "crs": raster.crs and systems.title(raster.crs),
        }
        return {
            "kind": "raster",
            **shape,
            "variables": {raster.name: statistics(raster.values)},
            "warnings": warnings,
        }
    if kind == "area" or (kind is None and not options.sheet and outlines.holds_outlines(sources)):
        return _area(outlines.outlines_in(sources, options, warnings), feature)
    return _samples(sources, options, warnings)


def _bounds(points: Floats) -> list[float]:
    return [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()]


def _area(file: outlines.OutlineFile, feature: str | None) -> dict[str, Any]:
    described = outlines.describe(file)
    found, warnings = described["outlines"], described["warnings"]
    if feature is not None:
        found = [
            o for number, o in enumerate(found) if feature.casefold() in (str(number), o["name"].casefold())
        ]
        if not found:
            raise IsoplethError(
                f"There is no outline {feature!r}. There are: {', '.join(o.name for o in file.outlines)}."
            )
    usable = [outline for outline in found if not outline["problem"]]
    if not usable:
        raise IsoplethError(found[0]["problem"])
    chosen = max(usable, key=lambda outline: outline["area_m2"])
    if len(found) > 1:
        warnings.append(
            f"The file has {len(found)} outlines, and this is the largest. Choose another with --feature."
        )
    listing = [{name: outline[name] for name in ("name", "area_m2", "holes", "problem")} for outline in found]
    facts = {name: chosen[name] for name in ("name", "area_m2", "holes")}
    return {"kind": "area", **facts, "outlines": listing if len(listing) > 1 else None, "warnings": warnings}


def _samples(sources: list[Source], options: ReadOptions, warnings: list[str]) -> dict[str, Any]:
    try:
        file = samples_in(sources, options, list(warnings))
    except AmbiguityError as error:
        if error.option not in ("date_order", "utc_offset"):
            raise
        # Nothing else that is shown depends on the times.
        file = samples_in(sources, options.model_copy(update={"time": "none"}), warnings)
        flag = "--" + error.option.replace("_", "-")
        file.warnings.append(f"{error} The times were not read; pass {flag} {' or '.join(error.choices)}.")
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
        "non_detects": {name: non_detects(limits) for name, limits in file.limits.items()} or None,
        "warnings": file.warnings + file.doubts,
    }
