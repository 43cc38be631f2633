"""The ground and the true field for `demo` and `study`, from a user's files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from isopleth.cli.common import parse_pair, read_file, say
from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats.outlines import read_outlines
from isopleth.formats.rasters import raster_driver, read_raster
from isopleth.formats.samples import ReadOptions, read_samples
from isopleth.missions.core.true_fields import read_truth
from isopleth.planning.current import Current
from isopleth.simulation.fields import generate_lake
from isopleth.space import Frame, Site


@dataclass(frozen=True)
class Scene:
    crs: str
    outline: dict[str, Any]
    field: bytes | None
    pixel_area: float | None = None  # of a raster, in its own coordinates


def load_scene(field: Path | None, area: Path | None, options: ReadOptions, feature: str | None) -> Scene:
    """Without an area, it is wherever the field has data. Without either, it is a made-up lake."""
    data, crs = read_file(field) if field else None, options.crs
    if area is not None:
        file = read_outlines(read_file(area))
        say(*file.warnings, *(file.doubts if crs is None else []))
        if (system := file.crs or crs) is None:
            raise AmbiguityError(
                f"{area} does not name its coordinate system.",
                "crs",
                {"local": "plain metres", "EPSG:CODE": "a projection"},
            )
        return Scene("local" if crs == "local" else system, file.pick(feature).geometry, data)
    if data is None:
        return Scene(
            "local", shapely.geometry.mapping(generate_lake(np.random.default_rng(4)).geometry), None
        )
    if raster_driver(data):
        raster = read_raster(data)
        pixel = abs(float(np.linalg.det(raster.transform[:, :2])))
        return Scene(crs or raster.crs or "local", shapely.geometry.mapping(raster.footprint()), data, pixel)

    samples = read_samples(data, options).without_strays()
    hull = shapely.MultiPoint(samples.require_positions()).convex_hull
    if not hull.area:
        raise IsoplethError("The field's points lie on one line, so they span no area.")
    return Scene(samples.own_crs(), shapely.geometry.mapping(hull), data)


def load_current(text: str, site: Site, frame: Frame, options: ReadOptions) -> Current:
    files = [Path(name) for name in text.split(",")]
    if len(files) != 2 or not any(file.is_file() for file in files):
        return Current(parse_pair("--current", text))
    east, north = (read_truth(read_file(file), site, frame, None, options, []) for file in files)
    return Current((east, north))
