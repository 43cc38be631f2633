"""Each export is read back by another reader than the library that wrote it, and must lie where the formula says."""

import csv
import io
import json
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image

from tests.support import bowl
from tests.support.bench import ON_SQLITE_ONLY

pytestmark = ON_SQLITE_ONLY
DEGREES, ZONE = "EPSG:4326", "EPSG:32631"
_KML = "{http://www.opengis.net/kml/2.2}"


def read_geojson(data, _):
    file = json.loads(data)
    name = file["crs"]["properties"]["name"]
    lines = [(f["properties"]["level"], shapely.geometry.shape(f["geometry"])) for f in file["features"]]
    return DEGREES if "CRS84" in name else f"EPSG:{name.rpartition(':')[2]}", lines


def read_geopackage(data, folder):
    (folder / "read.gpkg").write_bytes(data)
    with closing(sqlite3.connect(folder / "read.gpkg")) as file:
        table, column, code = file.execute(
            "SELECT table_name, column_name, organization_coordsys_id "
            "FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)"
        ).fetchone()
        # A geometry is 8 bytes of header and 32 of envelope, and then well-known binary.
        rows = file.execute(f"SELECT level, substr({column}, 41) FROM {table}")
        return f"EPSG:{code}", [(level, shapely.from_wkb(blob)) for level, blob in rows]


def read_kml(data, _):
    def line(mark):
        return shapely.LineString(
            [pair.split(",")[:2] for pair in mark.findtext(f".//{_KML}coordinates").split()]
        )

    marks = ElementTree.fromstring(data).iter(f"{_KML}Placemark")
    return DEGREES, [(float(mark.findtext(f"{_KML}name")), line(mark)) for mark in marks]


def read_dxf(data, _):
    """It names no coordinate system. Its lines lie at their level."""
    rows, lines = (
        [row.strip() for row in data.decode("latin-1").partition("ENTITIES")[2].splitlines()[1:]],
        [],
    )
    for code, value in zip(rows[::2], rows[1::2], strict=False):
        if code == "0" and value == "ENDSEC":
            break
        if code == "0":
            lines.append({"10": [], "20": [], "38": []})
        elif code in lines[-1]:
            lines[-1][code].append(float(value))
    return None, [
        (line["38"][0], shapely.LineString(np.transpose([line["10"], line["20"]]))) for line in lines
    ]


READERS = {"geojson": read_geojson, "gpkg": read_geopackage, "kml": read_kml, "dxf": read_dxf}


@pytest.mark.parametrize("cell_size", [10, 25])
@pytest.mark.slow
def test_contours_follow_the_formula_in_every_format_and_system(api, tmp_path, cell_size):
    mission = bowl.mission(api, cell_size=cell_size)
    for kind, read in READERS.items():
        for wanted, system in (("auto", bowl.GRID), ("utm", ZONE), (DEGREES, DEGREES)):
            data = api.get(f"{mission}/contours.{kind}?interval=5&crs={wanted}", raw=True)
            stated, lines = read(data, tmp_path)
            assert stated == {"kml": DEGREES, "dxf": None}.get(kind, system)
            assert [level for level, _ in lines] == [5, 10, 15, 20]
            for level, line in lines:
                assert line.is_closed
                assert bowl.depth_at(shapely.get_coordinates(line), stated or system) == pytest.approx(
                    level, abs=0.12
                )


def test_the_ground_beyond_a_limit_comes_with_its_band(api, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.7, 220)
    variable = bowl.variable(noise=0.7, limit=10, limit_side="below")
    mission = bowl.mission(api, variable, bowl.log(depth=lambda points: bowl.depth_at(points) + noise))
    features = json.loads(api.get(f"{mission}/limit.geojson", raw=True))["features"]
    ground = {each["properties"]["kind"]: shapely.geometry.shape(each["geometry"]) for each in features}
    true = bowl.SHORE.difference(shapely.Point(bowl.CENTRE).buffer(np.sqrt(bowl.area_below(10) / np.pi)))
    assert ground["surely"].area < true.area < ground["possibly"].area
    assert ground["estimated"].symmetric_difference(true).area < 0.05 * true.area

    _, stored = read_geopackage(api.get(f"{mission}/limit.gpkg", raw=True), tmp_path)
    assert [shape.area for _, shape in stored] == pytest.approx([shape.area for shape in ground.values()])
    _, outlines = read_dxf(api.get(f"{mission}/limit.dxf", raw=True), tmp_path)
    assert shapely.union_all([line for _, line in outlines]).bounds == pytest.approx(bowl.SHORE.bounds, abs=1)
    assert api.get(f"{mission}/limit.kml", raw=True).count(b"<innerBoundaryIs>") >= 3


def agrees(values, x, y, system):
    """Away from the shore, where resampling has no neighbours on one side."""
    points = np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
    true = bowl.depth_at(points, system)
    assert np.isnan(values.ravel()[true < -5]).all()
    return values.ravel()[true > 4] == pytest.approx(true[true > 4], abs=0.15)


@pytest.mark.slow
def test_grids_and_samples_come_in_the_users_own_system(api, tmp_path):
    mission = bowl.mission(api, cell_size=20)
    for wanted, system in (("auto", bowl.GRID), ("utm", ZONE), (DEGREES, DEGREES)):
        tiff = Image.open(io.BytesIO(api.get(f"{mission}/map.tif?layer=mean&crs={wanted}", raw=True)))
        (across, down, _), (*_, west, north, _), keys = (tiff.tag_v2[tag] for tag in (33550, 33922, 34735))
        assert int(system[5:]) in keys
        x, y = west + across * (np.arange(tiff.width) + 0.5), north - down * (np.arange(tiff.height) + 0.5)
        assert agrees(np.asarray(tiff), x, y, system)

        (tmp_path / "map.nc").write_bytes(api.get(f"{mission}/map.nc?crs={wanted}", raw=True))
        with rasterio.open(f"netcdf:{tmp_path / 'map.nc'}:depth") as grid:
            assert (grid.crs.to_string(), grid.units) == (system, ("m",))
            x, y = grid.xy(0, range(grid.width))[0], grid.xy(range(grid.height), 0)[1]
            assert agrees(grid.read(1), x, y, system)

        rows = csv.DictReader(io.StringIO(api.get(f"{mission}/samples.csv?crs={wanted}").decode("utf-8-sig")))
        table = np.array([[row[name] for name in ("x", "y", "depth")] for row in rows], dtype=float)
        assert bowl.depth_at(table[:, :2], system) == pytest.approx(table[:, 2], abs=0.01)
    assert 5 < float(api.rows(mission)[0]["x"]) < 6, "without the option, the file is as it was released"


@pytest.mark.slow
def test_the_picture_and_the_report_show_the_map_in_its_style(api):
    style = {"ramp": "red-blue", "low": 30, "high": 40, "contour_interval": 2.5}
    mission = bowl.mission(api, bowl.variable(style=style), name="$\\frac <b>")
    pixels = np.asarray(Image.open(io.BytesIO(api.get(f"{mission}/map.png"))).convert("RGB"))
    # Every depth is below the range, so the whole lake has the ramp's first colour.
    assert (np.abs(pixels.astype(int) - (5, 48, 97)).max(axis=2) < 4).mean() > 0.2
    assert len(json.loads(api.get(f"{mission}/contours.geojson", raw=True))["features"]) == 8

    report = api.get(f"{mission}/report.html").decode().rpartition("<body")[2]
    assert report.index(api.get(f"{mission}/answer")["sentence"]) < report.index("data:image/png")
    assert "<b>" not in report.partition("<script")[0]
    assert "RD New (EPSG:28992)" in report


@pytest.mark.slow
def test_what_cannot_be_handed_over_is_refused_with_the_reason(api):
    local, mission = api.mission(), bowl.mission(api)
    assert "no map of depth yet" in api.refusal("GET", f"{local}/contours.dxf", 404)
    api.ok("POST", f"{local}/imports", content=b"x,y,depth\n10,10,1\n200,100,2\n900,500,4\n")
    api.work()
    for path, status, words in (
        (f"{local}/contours.kml", 422, "plain metres"),
        (f"{local}/map.nc?crs=utm", 422, "no place on Earth"),
        (f"{mission}/map.png?crs=EPSG:999999", 422, "999999"),
        (f"{mission}/map.png?layer=change", 404, "There are: mean, uncertainty"),
        (f"{mission}/contours.gpkg?interval=0.001", 422, "Use an interval of"),
        (f"{mission}/limit.geojson", 409, "has no limit"),
    ):
        assert words in api.refusal("GET", path, status)
    for kind in READERS:
        assert api.get(f"{mission}/contours.{kind}?interval=1000", raw=True), "an empty file is still a file"


def test_a_log_alone_gives_a_missions_outline_and_variables(api):
    data = bowl.log(
        temperature=lambda points: points[:, 0] % 7, depth=bowl.depth_at, mode=lambda p: 0 * p[:, 0]
    )
    assert "a table of samples" in api.refusal("POST", "/outlines", 422, content=data)
    assert api.call("POST", "/outlines/around-samples", content=data).json()["crs"] == "local"
    outset = api.ok(
        "POST", "/outlines/around-samples", content=data, params={"options": '{"crs": "EPSG:28992"}'}
    )
    assert [(each["name"], each["unit"]) for each in outset["variables"]] == [
        ("depth", "m"),
        ("temperature", ""),
    ]
    assert (outset["crs"], outset["file_crs"]) == (DEGREES, bowl.GRID)
    outline = shapely.transform(
        shapely.geometry.shape(outset["area"]), lambda p: bowl.convert(p, DEGREES, bowl.GRID)
    )
    assert outline.covers(
        shapely.MultiPoint(np.loadtxt(io.BytesIO(data), delimiter=",", skiprows=1, usecols=(1, 2)))
    )
    assert outline.symmetric_difference(bowl.SHORE).area < 0.15 * bowl.SHORE.area
