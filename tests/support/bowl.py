"""A round lake with a parabolic bed, of which everything is known by formula. It lies in the Dutch grid."""

import math
from functools import cache

import numpy as np
import shapely
from pyproj import Transformer

from tests.support.data import geojson

GRID, CENTRE, RADIUS, DEEPEST = "EPSG:28992", np.array([155_000.0, 463_000.0]), 400, 21
SHORE = shapely.Point(CENTRE).buffer(RADIUS, 64)
VOLUME = math.pi * RADIUS**2 * DEEPEST / 2


_between = cache(Transformer.from_crs)


def convert(points, source, target):
    return np.column_stack(_between(source, target, always_xy=True).transform(*np.transpose(points)))


def depth_at(points, crs=GRID):
    return DEEPEST * (1 - ((convert(points, crs, GRID) - CENTRE) ** 2).sum(axis=1) / RADIUS**2)


def area_below(depth):
    return math.pi * RADIUS**2 * (1 - depth / DEEPEST)


def volume_below(depth):
    return area_below(depth) * (DEEPEST - depth) / 2


def log(count=220, **fields):
    """CSV of samples on a sunflower's spiral, a minute apart."""
    turn = np.arange(count)
    reach, angle = 0.995 * RADIUS * np.sqrt((turn + 0.5) / count), 2.39996 * turn
    points = CENTRE + reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    fields = fields or {"depth": depth_at}
    table = np.column_stack([points, *(field(points) for field in fields.values())])
    times = np.datetime64("2026-06-01T10:00:00") + 60 * turn
    rows = (
        ",".join([f"{time}Z", *(f"{x:.4f}" for x in row)]) for time, row in zip(times, table, strict=True)
    )
    return "\n".join([",".join(["time", "x", "y", *fields]), *rows]).encode()


def variable(name="depth", unit="m", reach=1500, noise=0.01, **fields):
    """With a stated variogram, which spares a test the search for one."""
    variogram = {"family": "gaussian", "partial_sill": reach / 10, "range": reach, "nugget": noise**2}
    return {"name": name, "unit": unit, "model": {"variogram": variogram}} | fields


def mission(api, mapped=None, data=None, **fields):
    """In degrees, with the log imported and mapped."""
    area = geojson(shapely.transform(SHORE, lambda points: convert(points, GRID, "EPSG:4326")))
    made = api.mission(crs="EPSG:4326", file_crs=GRID, area=area, variables=[mapped or variable()], **fields)
    api.ok("POST", f"{made}/imports", content=data or log())
    api.work()
    return made
