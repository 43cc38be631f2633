"""Files in through the API, and files out, each read back by a reader that is not ours."""

import io
import json
import random
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely
from pymavlink import mavwp
from rasterio.transform import from_origin

from tests.formats.damage import FILES, ROUNDS, damage
from tests.formats.made_up import raster_files
from tests.support.bench import ON_SQLITE_ONLY, open_bench
from tests.support.data import ON_EARTH, geojson

HOSTILE = "=SUM(A1)<script>alert(1)</script>"
CSV = b"x,y,depth,time\n10,20,1.5,2026-06-01T10:00:00Z\n30,40,2.5,2026-06-01T10:01:00Z\n"


def tilt(position):
    return 1000 * (position[0] - 10) + 2000 * (position[1] - 50)


@pytest.fixture
def surveyed(api):
    """A mission in longitude and latitude, with hostile names, some way through its survey."""
    variables = [{"name": "depth", "unit": HOSTILE, "limit": 10}]
    mission = api.mission(name=HOSTILE, crs="EPSG:4326", area=geojson(ON_EARTH), variables=variables)
    boat = api.robot(mission, HOSTILE, (10.0007, 50.0005), tilt, range=7000)
    api.start(mission, boat)
    for _ in range(18):
        boat.step()
    api.work()
    return mission, boat


def geotiff(values, transform, crs=None):
    with rasterio.MemoryFile() as file:
        count, height, width = values.shape
        with file.open("GTiff", width, height, count, crs, transform, values.dtype) as dataset:
            dataset.write(values)
        return file.read()


def test_an_import_is_previewed_stored_once_and_undone(api, mission):
    preview = api.ok("POST", f"{mission}/imports/preview", content=CSV)
    assert (preview["points"], preview["variables"], api.rows(mission)) == (
        [[10, 20], [30, 40]],
        {"depth": "depth"},
        [],
    )
    first = api.ok("POST", f"{mission}/imports", content=CSV)
    resaved = CSV.decode().replace(",", ";").replace(".", ",").encode("utf-16")
    assert api.ok("POST", f"{mission}/imports", content=resaved)["count"] == 0
    assert [float(row["depth"]) for row in api.rows(mission)] == [1.5, 2.5]
    api.work()
    api.ok("DELETE", f"{mission}/imports/{first['id']}")
    api.work()
    assert api.rows(mission) == []
    api.refusal("GET", f"{mission}/map", 404)


def test_swapped_axes_are_the_users_to_settle(api):
    mission, data = api.mission(crs="EPSG:4326", area=geojson(ON_EARTH)), b"lon,lat,depth\n50.001,10.001,3\n"
    problem = api.call("POST", f"{mission}/imports", content=data).json()
    assert (problem["option"], api.rows(mission)) == ("axes", [])
    api.ok("POST", f"{mission}/imports", content=data, params={"options": '{"axes": "swapped"}'})
    assert float(api.rows(mission)[0]["x"]) == 10.001


def test_the_map_lands_in_the_right_place(api, surveyed):
    mission, _ = surveyed
    with rasterio.open(io.BytesIO(api.get(f"{mission}/map.tif"))) as dataset:
        assert dataset.descriptions == ("mean", "kriging variance", "interpolation variance")
        place = pyproj.Transformer.from_crs(4326, dataset.crs, always_xy=True).transform
        for row in api.rows(mission)[::5]:
            mean = next(dataset.sample([place(float(row["x"]), float(row["y"]))]))[0]
            assert np.isnan(mean) or mean == pytest.approx(float(row["depth"]), abs=0.5)
        assert np.isfinite(next(dataset.sample([place(10.002, 50.002)]))).all()
        assert np.isnan(next(dataset.sample([place(10.00945, 50.0027)]))).all()  # the island


def test_samples_open_in_gdal_and_names_stay_text(api, surveyed):
    mission, boat = surveyed
    rows = api.rows(mission)
    assert rows[0]["robot"] == "'" + HOSTILE
    meta, _, points, fields = pyogrio.raw.read(api.get(f"{mission}/samples.geojson", raw=True))
    assert shapely.get_coordinates(shapely.from_wkb(points)).tolist() == [
        [float(r["x"]), float(r["y"])] for r in rows
    ]
    assert fields[list(meta["fields"]).index("depth")].tolist() == pytest.approx(
        [float(r["depth"]) for r in rows]
    )
    assert len(rows) == boat.taken


def test_routes_open_in_other_readers(api, surveyed, tmp_path):
    _, boat = surveyed
    wanted = np.array([waypoint["position"] for waypoint in boat.orders["waypoints"]])

    def holds_the_route(points):
        return shapely.MultiPoint(points).buffer(2e-7).covers(shapely.MultiPoint(wanted))

    files = {kind: tmp_path / f"route.{kind}" for kind in ("plan", "waypoints", "gpx", "kml")}
    for kind, path in files.items():
        path.write_bytes(api.get(f"/robots/{boat.id}/route.{kind}", raw=True))
    loader = mavwp.MAVWPLoader()
    loader.load(str(files["waypoints"]))
    assert holds_the_route([(item.y, item.x) for item in loader.wpoints])
    for kind, layer in (("gpx", "routes"), ("kml", None)):
        assert holds_the_route(
            shapely.get_coordinates(shapely.from_wkb(pyogrio.raw.read(files[kind], layer=layer)[2]))
        )
    plan = json.loads(files["plan"].read_text())
    assert holds_the_route(
        [item["params"][5:3:-1] for item in plan["mission"]["items"] if item["command"] == 16]
    )
    assert [polygon["inclusion"] for polygon in plan["geoFence"]["polygons"]] == [True, False]


def test_an_adaptive_route_is_marked_as_a_snapshot(api):
    mission = api.mission("kriging-variance", crs="EPSG:4326", area=geojson(ON_EARTH))
    boat = api.robot(mission, home=(10.0007, 50.0005))
    api.start(mission)
    assert "snapshot" in api.call("GET", f"/robots/{boat.id}/route.gpx").headers["X-Isopleth-Warning"]


@ON_SQLITE_ONLY
@pytest.mark.slow
def test_the_report_is_self_contained(api, surveyed):
    mission, _ = surveyed
    api.ok("PUT", f"{mission}/samples/2/flag", json={"reason": "weed on the sensor"})
    api.work()
    page = api.get(f"{mission}/report.html").decode()
    assert "<script>alert" not in page
    assert 'src="http' not in page
    for wanted in (
        "&lt;script&gt;",
        "Seed",
        "variogram",
        "weed on the sensor",
        "Isopleth 0.",
        "data:image/png",
    ):
        assert wanted in page


def test_another_server_takes_an_archive_whole(api, surveyed, tmp_path):
    mission, boat = surveyed
    archive = api.get(f"{mission}/archive.zip")
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        assert b"token" not in opened.read("robots.jsonl")
    with open_bench(None, data_dir=tmp_path / "other") as other:
        assert "Nothing was imported" in other.refusal("POST", "/archives", 422, content=archive[:-40])
        copy = f"/missions/{other.ok('POST', '/archives', content=archive)['id']}"
        other.work()
        assert other.rows(copy) == api.rows(mission)
        assert other.get(f"{copy}/map.tif") == api.get(f"{mission}/map.tif")
        texts = [
            [event["text"] for event in each.get(f"{path}/events")]
            for each, path in ((api, mission), (other, copy))
        ]
        assert texts[1][: len(texts[0])] == texts[0]
        assert (other.get(copy)["state"], len(other.get("/missions"))) == ("paused", 1)
        other.refusal("POST", "/robot/telemetry", 401, token=boat.token, json=boat.body())


def test_a_raster_as_the_truth_gives_the_maps_true_error(api, mission):
    flat = geotiff(np.full((1, 6, 10), 7, "float32"), from_origin(0, 600, 100, 100))
    api.ok("PUT", f"{mission}/truth", content=flat)
    api.ok("POST", f"{mission}/imports", content=b"x,y,depth\n10,10,5\n900,500,5\n")
    api.work()
    assert api.get(f"{mission}/map")["error"] == pytest.approx(2)


def test_basemaps(api):
    mission = api.mission(crs="EPSG:4326", area=geojson(ON_EARTH))
    picture = geotiff(np.full((3, 20, 20), 90, "uint8"), from_origin(9.99, 50.01, 0.002, 0.001), "EPSG:4326")
    api.ok("PUT", f"{mission}/basemap", content=picture)
    png = api.get(f"{mission}/basemap.png")
    assert png.startswith(b"\x89PNG")
    with closing(sqlite3.connect(":memory:")) as tiles:
        tiles.executescript(
            "CREATE TABLE metadata (name, value); CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)"
        )
        tiles.execute("INSERT INTO tiles VALUES (2, 2, 2, ?)", [png])
        tiles.commit()
        api.ok("PUT", f"{mission}/basemap", content=tiles.serialize())
    assert api.get(f"{mission}/tiles/2/2/1") == png  # MBTiles counts rows from the south.


@pytest.mark.slow
def test_previews_and_rehearsals(api, mission):
    api.robot(mission, range=2500)
    api.post(f"{mission}/preview")
    spec = {"strategies": [{"name": "lawnmower"}, {"name": "random", "size": 4}], "runs": 2}
    study, cancelled = (f"{mission}/studies/{api.post(f'{mission}/studies', spec)['id']}" for _ in range(2))
    api.post(f"{cancelled}/cancel")
    api.work()
    (route,) = api.get(f"{mission}/preview")["routes"]
    assert 2000 < route["distance"] <= 2250
    assert [api.get(each)["state"] for each in (study, cancelled)] == ["done", "cancelled"]
    assert len(api.get(study)["runs"]) == 4
    assert api.get(study)["verdict"]["recommendation"][:20] in api.get(f"{study}/report.html").decode()


def test_non_detects_keep_their_limit_and_are_not_added_twice_under_another_rule(api, mission):
    data = b"x,y,depth\n10,20,<0.5\n30,40,2.5\n"
    preview = api.ok("POST", f"{mission}/imports/preview", content=data)
    assert preview["non_detects"] == {"depth": {"count": 1, "limits": [0.5]}}
    record = api.ok(
        "POST", f"{mission}/imports", content=data, params={"options": '{"non_detects": "limit"}'}
    )
    assert "read as the limit" in record["warnings"][0]
    assert [(row["depth"], row["extra:depth detection limit"]) for row in api.rows(mission)] == [
        ("0.5", "0.5"),
        ("2.5", ""),
    ]
    assert api.ok("POST", f"{mission}/imports", content=data)["count"] == 0


def test_an_import_and_a_true_field_say_what_would_bring_them_to_the_area(api):
    mission = api.mission(crs="EPSG:4326", area=geojson(ON_EARTH))
    data = b"lon,lat,depth\n-10.001,50.001,3\n-10.002,50.001,4\n-10.001,50.002,5\n"
    assert "other sign" in api.ok("POST", f"{mission}/imports/preview", content=data)["problem"]
    assert "other sign" in api.refusal("PUT", f"{mission}/truth", 422, content=data)
    api.ok("PUT", f"{mission}/truth", content=raster_files()["netcdf"])
    assert "the first was read" in api.get(f"{mission}/events")[-1]["text"]


def test_a_new_outline_is_checked_against_the_missions(api):
    mission, corners = (
        api.mission(crs="EPSG:4326", area=geojson(ON_EARTH)),
        b"50,10\n50,10.01\n50.005,10.01\n",
    )
    query = {"mission": mission.rpartition("/")[2]}
    assert api.call("POST", "/outlines", content=corners, params=query).json()["option"] == "axes"
    (outline,) = api.ok("POST", "/outlines", content=corners, params=query | {"axes": "swapped"})["outlines"]
    assert outline["geometry"]["coordinates"][0][1] == [10.01, 50]


@pytest.mark.parametrize("api", ["sqlite"], indirect=True)
def test_no_damaged_upload_of_any_format_is_a_server_error(api):
    mission = api.mission(
        crs="EPSG:4326", area=geojson(shapely.box(-77.431, 43.809, -77.424, 43.814)), cell_size=100
    )
    routes = {
        "samples": ("POST", f"{mission}/imports"),
        "area": ("POST", "/outlines"),
        "grid": ("PUT", f"{mission}/truth"),
    }
    for name, data in FILES.items():
        for seed in range(ROUNDS // 10):
            answer = api.call(
                *routes[name.split()[0]], content=damage(data, random.Random(f"upload {name} {seed}"))
            )
            assert answer.status_code in (200, 201, 204, 422), (name, seed)
