"""Positions in the wrong part of the world are caught by every command."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from isopleth.errors import AmbiguityError
from isopleth.formats import plausibility
from isopleth.formats.outlines import read_outlines
from isopleth.formats.samples import ReadOptions, read_samples
from tests.formats import made_up
from tests.formats.made_up import ROWS, projected, table
from tests.support.data import geojson

WATER = shapely.box(-77.431, 43.809, -77.424, 43.814)
MODEL = "--value depth --variogram spherical:psill=1,range=400,nugget=0.01 --out -"
STUDY = "study --strategy lawnmower --range 900 --runs 1 --workers 1 --area water.json"


def utm(x, y):
    return "{:.1f},{:.1f}".format(*projected(shapely.Point(x, y), 32618).coords[0])


@pytest.fixture
def run(command):
    files = {
        "named.csv": table("lon,lat,depth", lambda x, y, d, _: f"{x},{y},{d}"),
        "mislabelled.csv": table("lat,lon,depth", lambda x, y, d, _: f"{x},{y},{d}"),
        "unsigned.csv": table("lon,lat,depth", lambda x, y, d, _: f"{-x},{y},{d}"),
        "degrees.csv": table("x,y,depth", lambda x, y, d, _: f"{x},{y},{d}"),
        "reversed.csv": table("x,y,depth", lambda x, y, d, _: f"{y},{x},{d}"),
        "utm.csv": table("x,y,depth", lambda x, y, d, _: f"{utm(x, y)},{d}"),
        "utm-reversed.csv": table("y,x,depth", lambda x, y, d, _: f"{utm(x, y)},{d}"),
        "stray.csv": table("lon,lat,depth", lambda x, y, d, _: f"{x},{y},{d}") + "77.43,43.81,9\n",
        "sparse.csv": "x,y,depth\n0,0,1\n60000,0,2\n0,50000,3\n",
        "water.json": json.dumps(geojson(WATER)),
        "water-utm.json": json.dumps(geojson(projected(WATER, 32618))),
        "next-lake.json": json.dumps(geojson(shapely.affinity.translate(WATER, 0.2))),
        "corners.txt": "".join(f"{y} {x}\n" for x, y in WATER.exterior.coords),
    }
    for name, text in files.items():
        Path(name).write_text(text)
    return lambda line: command(*line.split())


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("degrees.csv --cell-size 50", "look like degrees"),
        ("degrees.csv --crs EPSG:32618 --cell-size 50", "look like degrees"),
        ("reversed.csv --crs EPSG:4326 --cell-size 50", "77.43° S"),
        ("utm-reversed.csv --crs EPSG:32618 --cell-size 50", "--axes swapped"),
        ("mislabelled.csv --area water.json --cell-size 50", "--axes swapped"),
        ("unsigned.csv --area water.json --cell-size 50", "other sign"),
        ("utm.csv --area water.json --cell-size 50", "named for the samples"),
        ("utm.csv --crs EPSG:32617 --area water.json --cell-size 50", "far from the outline"),
        ("named.csv --area water-utm.json --cell-size 50", "named for the outline"),
        ("named.csv --area next-lake.json --cell-size 50", "(16 km)"),
        ("named.csv --at mislabelled.csv", "swapped"),
        ("named.csv --at utm.csv", "far from"),
        ("utm.csv --at named.csv", "named for the samples"),
        ("utm.csv --crs EPSG:32618 --at degrees.csv", "read as degrees"),
        ("sparse.csv --cell-size 20", "3 samples span 60 km by 50 km"),
    ],
)
def test_a_map_in_the_wrong_place_is_refused(run, line, said):
    outcome = run(f"map {line} {MODEL}")
    assert (outcome.failed, outcome.out) == (True, "")
    assert said in outcome.said


def means(outcome):
    assert not outcome.failed, outcome.said
    return [float(row["mean"]) for row in csv.DictReader(outcome.out.splitlines())]


@pytest.mark.parametrize(
    "line",
    [
        "reversed.csv --crs EPSG:4326 --axes swapped --at named.csv",
        "utm.csv --crs EPSG:32618 --at named.csv",
        "named.csv --at reversed.csv",
        "stray.csv --at degrees.csv",
    ],
)
def test_samples_and_points_meet_in_whatever_system_each_has(run, line):
    assert means(run(f"map {line} {MODEL}")) == pytest.approx([row[2] for row in ROWS], abs=0.05)


def test_one_bad_fix_does_not_stretch_the_map(run):
    outcome = run(f"map stray.csv --cell-size 50 {MODEL}")
    assert means(outcome) == means(run(f"map named.csv --cell-size 50 {MODEL}"))
    assert "Line 8 lay far from all the others" in outcome.said


def test_bare_corners_take_the_order_that_fits_the_samples(run):
    first, second = (
        run(f"map named.csv --area {name} --cell-size 50 {MODEL}") for name in ("corners.txt", "water.json")
    )
    assert means(first) == pytest.approx(means(second), abs=1e-6)
    assert "swapped" in first.said


@pytest.mark.parametrize("source", ["--field", "--pilot"])
def test_a_study_checks_its_field_against_its_area(run, source):
    assert "swapped" in run(f"{STUDY} {source} mislabelled.csv --value depth").said


def test_an_outline_that_can_only_be_latitude_first_is_read_so():
    file = read_outlines(b"POLYGON ((-35.1 149.1, -35.1 149.11, -35.11 149.1, -35.1 149.1))")
    assert (file.vertices[0].tolist(), "swapped" in file.warnings[0]) == ([149.1, -35.1], True)


def test_a_grid_in_degrees_is_not_surveyed_as_metres(run):
    Path("field.asc").write_bytes(made_up.raster_files()["ascii"])
    assert "--crs EPSG:4326" in run("study --strategy lawnmower --range 900 --field field.asc").said


def test_a_survey_that_is_really_polar_is_only_asked_about_if_its_columns_do_not_say():
    rows = "\n15.60,78.22,1\n15.61,78.23,2\n"
    assert read_samples(f"lon,lat,v{rows}".encode()).own_crs() == "EPSG:4326"
    with pytest.raises(AmbiguityError):
        read_samples(f"x,y,v{rows}".encode(), ReadOptions(crs="EPSG:4326")).own_crs()
    assert read_samples(f"x,y,v{rows}".encode(), ReadOptions(crs="EPSG:4326", axes="as-named")).own_crs()


@pytest.mark.parametrize(
    ("low", "high", "is_degrees"),
    [
        ((-79.8, 43.2), (-76.1, 44.2), True),
        ((43.2, -79.8), (44.2, -76.1), True),
        ((174.5, -41.3), (174.6, -41.2), True),
        ((0, 0), (50, 30), False),
        ((-6, -4), (6, 4), False),
        ((0, 0), (1, 1), False),
        ((100, 200), (110, 210), False),
    ],
)
def test_degrees_are_told_from_the_metres_of_a_tank(low, high, is_degrees):
    assert plausibility.look_like_degrees(np.random.default_rng(0).uniform(low, high, (40, 2))) == is_degrees


def test_a_second_pond_a_long_transit_and_the_date_line_are_no_strays():
    pond = np.random.default_rng(0).uniform(0, 300, (50, 2))
    transit = np.vstack([pond / 100] * 10 + [np.linspace([0, 0], [20_000, 0], 100)])
    for points, crs in (
        (np.vstack([pond, pond[:20] + 50_000]), None),
        (transit, None),
        ((pond / 3000 + [359.95, 0]) % 360 - [180, 0], "EPSG:4326"),
    ):
        assert not plausibility.strays(points, crs)[0].any()


def test_the_flags_that_the_messages_point_to(run):
    plain = means(run(f"map named.csv --area water.json --cell-size 50 {MODEL}"))
    stated = means(run(f"map named.csv --area water-utm.json --area-crs EPSG:32618 --cell-size 50 {MODEL}"))
    assert stated == pytest.approx(plain, abs=0.01)
    assert "left out" not in run(f"map stray.csv --keep-far --at named.csv {MODEL}").said
    Path("lab.csv").write_text("x,y,depth\n0,0,<4\n90,0,ND\n")
    found = means(run(f"map lab.csv --non-detects limit --detection-limit 2 --at lab.csv {MODEL}"))
    assert found == pytest.approx([4, 2], abs=0.05)
