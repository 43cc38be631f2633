"""A layer of points, as a table of samples."""

import numpy as np

from isopleth.formats import systems
from isopleth.formats.account import left_out
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.formats.table import Table, from_records
from isopleth.formats.vectors.features import Layer


def to_table(layer: Layer, warnings: list[str]) -> Table:
    """One row for each point, with its feature's attributes. A third coordinate becomes the variable z."""
    numbered = list(enumerate(layer.features, 1))
    for reason, features in {
        "had a geometry that could not be read": [n for n, feature in numbered if feature.is_broken],
        "had a line or a polygon in place of a point": [
            n for n, f in numbered if not f.points and (f.lines or f.polygons)
        ],
        "had no position": [n for n, f in numbered if not (f.is_broken or f.points or f.lines or f.polygons)],
    }.items():
        warnings += left_out(features, reason, "feature")
    rows = [(number, point, feature) for number, feature in numbered for point in feature.points]
    if len(rows) > len({number for number, *_ in rows}):
        warnings.append("Where a feature has several points, each became a sample with the same attributes.")

    crs = layer.crs
    if crs is None and (np.abs(np.median([point[:2] for _, point, _ in rows], axis=0)) <= 360).all():
        crs = LONGITUDE_LATITUDE
    axes = ("longitude", "latitude") if systems.is_geographic(crs) else ("x", "y")
    # KML and many GIS give every point a height of 0.
    own = (*axes, "z") if any(any(point[2:]) for _, point, _ in rows) else axes
    records = [
        dict(zip(own, point, strict=False))
        | {f"{name} attribute" if name in own else name: value for name, value in feature.properties.items()}
        for _, point, feature in rows
    ]
    table = from_records(records, [number for number, *_ in rows], noun="feature")
    table.axes, table.crs = axes, crs
    return table
