import json

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from isopleth.errors import IsoplethError
from isopleth.formats import text
from isopleth.formats.inspection import inspect
from isopleth.formats.rasters import read_raster
from isopleth.formats.samples import ReadOptions
from tests.formats.made_up import POND, true_area, zipped
from tests.support.data import geojson, shared


def look(data, **options):
    return inspect(data, ReadOptions(), "area", **options)


@pytest.mark.parametrize(
    ("suffix", "crs", "zip_it"),
    [("geojson", 4326, False), ("kml", 4326, False), ("kml", 4326, True), ("shp", 32632, True)],
)
def test_what_gdal_writes_has_its_geodesic_area(suffix, crs, zip_it, tmp_path):
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    shape = shapely.transform(POND, project, interleaved=False)
    pyogrio.raw.write(
        tmp_path / f"pond.{suffix}",
        np.array([shape.wkb]),
        [],
        [],
        driver="KML" if suffix == "kml" else None,
        geometry_type="Polygon",
        crs=f"EPSG:{crs}",
    )
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    found = look(zipped(files) if zip_it else files[f"pond.{suffix}"])
    assert (found["area_m2"], found["holes"]) == (pytest.approx(true_area(POND), rel=1e-3), 1)


def test_a_fence_that_miscounts_its_vertices():
    corners = shapely.get_coordinates(POND.exterior)[:4]
    rows = [f"{n}\t0\t0\t5001\t5\t0\t0\t0\t{y}\t{x}\t0\t1" for n, (x, y) in enumerate(corners)]
    found = look("\n".join(["QGC WPL 110", *rows]).encode())
    assert found["area_m2"] == pytest.approx(true_area(POND.envelope), rel=1e-3)
    assert "declares 5" in found["warnings"][0]


def test_a_self_crossing_outline_is_refused_with_the_place():
    bow = shapely.Polygon([(10, 50), (10.02, 50.02), (10.02, 50), (10, 50.02)])
    with pytest.raises(IsoplethError, match=r"self-intersection near \[10.01"):
        look(json.dumps(geojson(bow)).encode())


@pytest.mark.slow
def test_too_many_vertices():
    with pytest.raises(IsoplethError, match="50,000"):
        look(json.dumps(geojson(shapely.Point(10, 50).buffer(0.1, quad_segs=13_000))).encode())


def test_a_zip_that_swells_is_refused_unopened(monkeypatch):
    monkeypatch.setattr(text, "MAX_UNZIPPED_BYTES", 1000)
    with pytest.raises(IsoplethError, match="limit"):
        look(zipped({"doc.kml": " " * 2000}))


def test_a_file_cannot_pull_in_another(tmp_path):
    (secret := tmp_path / "secret.asc").write_text(
        "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n42\n"
    )
    assert read_raster(secret.read_bytes()).values.tolist() == [[42]]
    source = f"<SimpleSource><SourceFilename>{secret}</SourceFilename></SimpleSource>"
    with pytest.raises(IsoplethError, match="GeoTIFF"):
        read_raster(
            f'<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand>{source}</VRTRasterBand></VRTDataset>'.encode()
        )
    with pytest.raises(IsoplethError, match=r"(?i)entit"):
        look(f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{secret.as_uri()}">]><kml><name>&e;</name></kml>'.encode())


@pytest.mark.parametrize(
    "name", ["trout_lake.geojson", "trout_lake.kml", "trout_lake.kmz", "nhld_study_lakes.zip"]
)
def test_trout_lake_in_every_format(name):
    lake = shapely.union_all(
        shapely.from_geojson(shared("geom_lakes_islands/trout_lake.geojson").read_text())
    )
    found = look(shared(f"geom_lakes_islands/{name}").read_bytes(), feature="Trout Lake")
    assert (found["area_m2"], found["holes"]) == (pytest.approx(true_area(lake), rel=2e-3), 8)


@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("geom_kml_google_earth/Lake259.kml", "Lake259"),
        ("geom_mission_planner/fence_items.waypoints", "Fence"),
        ("geom_mission_planner/MissionPlanner.waypoints", "a route, but no inclusion fence"),
        ("geom_qgc_plans/qgroundcontrol_sample.plan", "a route, but no geofence"),
        ("geom_qgc_plans/qgroundcontrol_sample_with_structured_scan.plan", "StructureScan"),
        ("geom_qgc_plans/qgroundcontrol_sample_with_survey.plan", "survey"),
        ("geom_qgc_plans/sgp_tools_survey_geofence.plan", "survey"),
        ("lake_rotoma/shoreline.geojson", "Rotoma"),
    ],
)
def test_real_outlines_are_read_or_refused_for_the_true_reason(name, outcome):
    try:
        said = look(shared(name).read_bytes())["name"]
    except IsoplethError as error:
        said = str(error)
    assert outcome in said
