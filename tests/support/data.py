"""Reference answers, public data sets, and small shapes."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest
import shapely

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("ISOPLETH_TEST_DATA", ROOT.parent / "shared" / "data"))

# 1,000 by 600 m, with a bay cut in from the north and an island.
LAKE = (
    shapely.box(0, 0, 1000, 600)
    .difference(shapely.box(300, 250, 400, 600))
    .difference(shapely.box(600, 200, 750, 400))
)


ON_EARTH = shapely.transform(LAKE, lambda points: points * [1.4e-5, 0.9e-5] + [10, 50])


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def shared(name):
    if not (DATA / name).exists():
        pytest.skip(f"the public data set {name} is not here (see docs/development.md)")
    return DATA / name


def columns(name, *wanted):
    """Read with the standard library, so that these tests do not rest on the product's reader."""
    with shared(name).open(newline="") as file:
        return np.array([[float(row[column] or "nan") for column in wanted] for row in csv.DictReader(file)])


def geojson(shape):
    return json.loads(shapely.to_geojson(shape))


def stays_inside(shape, path, tolerance=1e-3):
    return len(path) < 2 or shape.buffer(tolerance).covers(shapely.LineString(path))
