"""Every format gives the same survey, pond or grid; or is named; and none can reach beyond its own bytes."""

import gzip
import io
import json
import sqlite3
import sys
import tarfile
from contextlib import closing

import numpy as np
import pytest
import shapely

from isopleth.errors import IsoplethError
from isopleth.formats import rasters, table, text
from isopleth.formats.inspection import inspect
from isopleth.formats.outlines import read_outlines
from isopleth.formats.rasters import read_raster
from isopleth.formats.samples import ReadOptions, read_samples
from tests.formats import made_up
from tests.formats.made_up import GRID, POND, ROWS, by_gdal, outline_files, raster_files, sample_files, zipped
from tests.support.data import shared

WITHOUT_TIMES = {"wkt column", "esri json", "geojson", "geojson lines", "kml", "shapefile", "geopackage"}


def look(data, **options):
    return inspect(data.encode() if isinstance(data, str) else data, ReadOptions(**options))


@pytest.mark.parametrize("name", sample_files())
def test_samples_read_the_same_in_every_format(name):
    file = read_samples(sample_files()[name])
    (depth,) = (values for column, values in file.variables.items() if column.lower().startswith("depth"))
    assert np.column_stack([file.positions, depth]) == pytest.approx(
        np.array([row[:3] for row in ROWS]), abs=1e-6
    )
    assert name in WITHOUT_TIMES or file.times.tolist() == [row[3].timestamp() for row in ROWS]
    assert look(sample_files()[name])["kind"] == "samples"


@pytest.mark.parametrize("name", outline_files())
def test_an_outline_reads_the_same_in_every_format(name):
    found = inspect(outline_files()[name], ReadOptions(), "area" if name == "corners" else None)
    assert (found["area_m2"], found["holes"]) == (pytest.approx(made_up.true_area(POND), rel=1e-3), 1)


@pytest.mark.parametrize("name", raster_files())
def test_a_grid_reads_the_same_in_every_format(name):
    raster = read_raster(raster_files()[name])
    centres = np.array([[10.25 + column / 2, 51.25 - row / 2] for row, column in np.ndindex(GRID.shape)])
    assert raster.at(centres) == pytest.approx(GRID.ravel())
    assert (raster.crs is None) == (name == "ascii")


def test_a_layer_of_a_netcdf_variable_can_be_chosen():
    data = raster_files()["netcdf"]
    assert "depth:time=1" in read_raster(data).warnings[0]
    later = read_raster(data, "depth:time=1").values
    assert (np.nanmin(later), np.isnan(later).sum()) == (101, 1)
    with pytest.raises(IsoplethError, match="time from 0 to 1"):
        read_raster(data, "depth:time=2")


def test_a_netcdf_grid_keeps_its_projection():
    data = (made_up.NETCDF_4 / "projected.nc").read_bytes()  # in kilometres, with x as its first dimension
    assert (look(data)["crs"], look(data)["bounds"]) == (
        "EPSG:32632",
        pytest.approx([5e5, 55e5, 500_400, 5_500_300]),
    )
    assert read_raster(data).at(np.array([[500_255, 5_500_005]])) == pytest.approx([25])


def test_longitudes_up_to_360_are_found_from_the_west():
    raster = read_raster(made_up.raster("netCDF", transform=(90, 0, 0, 0, -1, 3)))
    assert raster.at(np.array([[-45, 2.5]])) == pytest.approx([3])


def test_the_real_netcdf_grid_equals_its_ascii_copy():
    folder = "field_mid_atlantic_currents"
    grid, copy = (read_raster(shared(f"{folder}/{name}").read_bytes(), "v") for name in ("field.nc", "v.asc"))
    points = np.random.default_rng(0).uniform(0, 6e5, (200, 2))
    assert grid.at(points) == pytest.approx(copy.at(points), abs=0.01, nan_ok=True)


def test_the_real_telemetry_log():
    file = read_samples(shared("log_mavlink_tlog/ardusub_small.tlog").read_bytes())
    assert file.positions.mean(axis=0) == pytest.approx([-124.6306, 48.3861], abs=1e-4)
    assert np.nanmean(file.variable("temperature 2")) == pytest.approx(12.5, abs=0.5)


def test_the_made_up_binary_log_is_one_that_pymavlink_reads(tmp_path):
    from pymavlink import DFReader

    (path := tmp_path / "log.bin").write_bytes(sample_files()["ardupilot bin"])
    sounding = DFReader.DFReader_binary(str(path)).recv_match(type="DPTH")
    assert (sounding.Lng, sounding.Lat, sounding.Depth) == pytest.approx(ROWS[0][:3])
    assert sounding._timestamp == pytest.approx(ROWS[0][3].timestamp(), abs=0.01)


@pytest.mark.parametrize("name", ["ardupilot bin", "ardupilot log"])
def test_any_message_of_an_ardupilot_log_can_be_read(name):
    assert "SOND (6)" in " ".join(look(sample_files()[name])["warnings"])
    assert look(sample_files()[name], sheet="sond")["variables"]["SOND.pH"]["count"] == len(ROWS)


def test_a_telemetry_log_names_the_extra_that_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymavlink.dialects.v20", None)
    with pytest.raises(IsoplethError, match=r"\[mavlink\]"):
        look(sample_files()["tlog"])


def test_a_cast_is_placed_and_dated_by_its_header():
    found = look(
        "* Sea-Bird SBE 9 Data File:\n* NMEA Latitude = 49 42.00 N\n* NMEA Longitude = 045 30.00 W\n"
        "# name 0 = timeJ: Julian Days\n# name 1 = t090C: Temperature [ITS-90, deg C]\n"
        "# start_time = Jan 02 2024 12:00:00 [System UTC, header]\n*END*\n   2.500000-1234.56789\n   2.750000\n"
    )
    assert (found["bounds"][:2], found["times"][0]) == ([-45.5, 49.7], "2024-01-02T12:00:00+00:00")
    assert found["variables"]["t090C"]["min"] == -1234.56789
    assert "Line 9 did not have the 2 values" in found["warnings"][0]


def test_of_several_tables_in_a_zip_the_others_are_named_and_can_be_chosen():
    data = zipped({"a.csv": made_up.CSV, "b.csv": "x,y,v\n1,2,3\n", "photo.png": b"\x89PNG\r\n"})
    assert all(name in " ".join(look(data)["warnings"]) for name in ("b.csv", "photo.png"))
    assert look(data, sheet="b")["rows"] == 1


def tarred():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("survey.csv"))
    return file.getvalue()


def database(script):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script)
        return connection.serialize()


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"%PDF-1.7\n1 0 obj", "PDF.*spreadsheet"),
        (b"ULog\x01\x12\x35", "ULog.*ulog2csv"),
        (b"PAR1\x15\x04", "Parquet.*CSV"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip.*zip"),
        (tarred(), "tar archive.*zip"),
        (zipped({"lake.gdb/a0001.gdbtable": b"\3\0"}), "geodatabase.*GeoPackage"),
        (zipped({"word/document.xml": "<w/>"}), "Word"),
        (zipped({"lake.prj": "GEOGCS[", "lake.shx": b"\0"}), r"\.shp"),
        (by_gdal("shp", made_up.cores())["cores.dbf"], r"dBase.*\.shp"),
        (b'<?xml version="1.0"?><ogr:FeatureCollection xmlns:ogr="x"/>', "GML.*GeoJSON"),
        (b'{"type": "Topology", "arcs": [], "objects": {}}', "TopoJSON.*GeoJSON"),
        (b"  0\nSECTION\n  2\nHEADER\n", "DXF"),
        (b"* Sea-Bird SBE19plus Data File:\n*END*\n0A5F3C\n", r"\.hex.*\.cnv"),
        (b"<html><body>Sign in</body></html>", "HTML page with no table"),
        (database("CREATE TABLE data (tstamp, channel01)"), "SQLite.*CSV"),
        (database("CREATE TABLE tiles (zoom_level)"), "MBTiles.*basemap"),
        (b"\x01\x02\0\0\xff" * 9, "binary.*CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_with_what_to_do(data, said):
    with pytest.raises(IsoplethError, match=said):
        look(data)


def test_a_file_of_the_wrong_sort_is_told_its_use():
    for read, data, use in (
        (read_samples, raster_files()["netcdf"], "NetCDF.*true field"),
        (read_samples, outline_files()["wkt"], "WKT.*outline"),
        (read_outlines, sample_files()["tlog"], "telemetry log.*samples"),
        (read_outlines, b"x,y,depth\n0,0,1\n9,9,2\n9,0,3\n0,9,4\n", "table of samples"),
    ):
        with pytest.raises(IsoplethError, match=use):
            read(data)


@pytest.mark.parametrize("name", sample_files())
def test_the_limit_on_rows_holds_in_every_format(name, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", len(ROWS) - 1)
    with pytest.raises(IsoplethError, match="limit"):
        read_samples(sample_files()[name])


@pytest.mark.parametrize("name", raster_files())
def test_the_limit_on_pixels_holds_in_every_format(name, monkeypatch):
    monkeypatch.setattr(rasters, "MAX_PIXELS", GRID.size - 1)
    with pytest.raises(IsoplethError, match="limit"):
        read_raster(raster_files()[name])


def test_what_swells_is_refused_however_it_is_packed(monkeypatch):
    monkeypatch.setattr(text, "MAX_UNZIPPED_BYTES", 3000)
    half = gzip.compress(b"x,y\n" + b"1,2\n" * 500)
    assert look(half)["rows"] == 500
    wide = (made_up.NETCDF_4 / "projected.nc").read_bytes()
    for data in (gzip.compress(b" " * 4000), zipped({"a.csv.gz": half, "b.csv.gz": half}), wide):
        with pytest.raises(IsoplethError, match="limit"):
            look(data)


def test_a_geopackages_endless_view_is_stopped(monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 1000)
    for rows in ("SELECT NULL AS geom FROM n", "SELECT NULL AS geom FROM n WHERE i < 0"):
        data = database(
            f"""CREATE TABLE gpkg_contents AS SELECT 'v' AS table_name, 'features' AS data_type;
            CREATE TABLE gpkg_geometry_columns AS SELECT 'v' AS table_name, 'geom' AS column_name, 0 AS srs_id;
            CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition);
            CREATE VIEW v AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) {rows}"""
        )
        with pytest.raises(IsoplethError, match=r"limit|interrupted"):
            look(data)


def test_geometry_nested_without_end_is_refused_before_geos_sees_it():
    with closing(sqlite3.connect(":memory:")) as package:
        package.deserialize(sample_files()["geopackage"])
        for (trigger,) in package.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            package.execute(f'DROP TRIGGER "{trigger}"')
        nest = b"GP\0\1\0\0\0\0" + b"\1\7\0\0\0\1\0\0\0" * 200_000 + POND.centroid.wkb
        package.execute("UPDATE cores SET geom = ? WHERE fid = 2", [nest])
        package.commit()
        assert "Feature 2 had a geometry that could not be read" in look(package.serialize())["warnings"][0]
    with pytest.raises(IsoplethError, match="WKT"):
        look("GEOMETRYCOLLECTION(" * 50_000 + "POINT (1 2)" + ")" * 50_000)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "kml"])
def test_the_height_of_a_point_is_a_variable(suffix):
    points = [shapely.Point(x, y, -depth) for x, y, depth, _ in ROWS]
    file = read_samples(zipped(by_gdal(suffix, ("bed", points, 4326, {}))))
    assert file.variable("z").tolist() == [-row[2] for row in ROWS]


def test_no_link_in_a_file_is_followed(tmp_path):
    (other := tmp_path / "other.kml").write_bytes(by_gdal("kml", made_up.pond())["pond.kml"])
    with pytest.raises(IsoplethError, match=r"not opened: NetworkLink"):
        look(f"<kml><NetworkLink><Link><href>{other}</href></Link></NetworkLink></kml>")
    with pytest.raises(IsoplethError, match="no table"):
        look(f'<html><iframe src="{other}"></iframe></html>')
    (definitions := tmp_path / "systems").write_text("<1> +proj=longlat +datum=WGS84 <>")
    shape = json.loads(outline_files()["geojson"])
    for name in (f"+init={definitions}:1", f"+proj=longlat +ellps=GRS80 +nadgrids={definitions}"):
        with pytest.raises(IsoplethError, match="refers to other files"):
            look(json.dumps(shape | {"crs": {"type": "name", "properties": {"name": name}}}))


def test_a_netcdf_variable_that_is_stored_in_another_file_is_not_fetched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.full(12, 42, "float32").tofile("secret.bin")
    assert 42 not in read_raster((made_up.NETCDF_4 / "stored_elsewhere.nc").read_bytes(), "other").values
