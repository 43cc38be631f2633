"""Samples with a depth, from the report or the file to slices, sections, volumes and exports."""

import io
import json

import numpy as np
import pytest
import shapely
from scipy.io import netcdf_file

from isopleth.missions.core import truth
from tests.support.bench import ON_SQLITE_ONLY
from tests.support.data import geojson, shared

MODEL = {
    "variogram": {"family": "matern", "partial_sill": 20, "range": 3000, "nugget": 1e-4},
    "vertical_range": 60,
}
OXYGEN = {"name": "oxygen", "unit": "mg/L", "limit": 4, "limit_side": "below", "model": MODEL}


def test_a_report_holds_a_whole_cast_and_a_resend_is_harmless(api, mission, boat):
    cast = [boat.sample(9, sensor_depth=depth) | {"id": "cast"} for depth in (1, 2.5, None)]
    assert boat.report(samples=cast)["accepted"] == 3
    assert boat.report(samples=cast)["duplicates"] == 3
    assert [row["sensor_depth"] for row in api.rows(mission)] == ["1.0", "2.5", ""]
    assert "sensor_depth" in boat.report(samples=[boat.sample(sensor_depth=1e6)])["rejected"][0]["reason"]


@ON_SQLITE_ONLY
def test_casts_give_slices_sections_and_a_volume_that_ends_at_the_bed(api):
    """Oxygen is 4 at 12 m, and the bed falls from 10 m in the west to 20 m in the east."""
    bed = {"name": "depth", "unit": "m", "model": {"variogram": MODEL["variogram"] | {"range": 2000}}}
    mission = api.mission(area=geojson(shapely.box(0, 0, 1000, 600)), variables=[OXYGEN, bed])
    places = [(x, y) for x in range(0, 1001, 200) for y in range(0, 601, 200)]
    rows = [f"{x},{y},{z},{10 - z / 2},{10 + x / 100}" for x, y in places for z in range(0, 21, 2)]
    data = "\n".join(["x,y,Pressure (dbar),oxygen,depth", *rows]).encode()
    warnings = api.ok("POST", f"{mission}/imports/preview", content=data)["warnings"]
    assert any("from 0 to 20 m are about to be pooled" in warning for warning in warnings)
    api.ok("POST", f"{mission}/imports", content=data, params={"options": '{"sensor_depth": "Pressure"}'})
    api.work()

    # A wedge 8 m thick at the east end, and 800 m long.
    volume = api.get(f"{mission}/map")["summary"]["column"]["volume_below"]
    assert volume["lower"] < 600 * 800 * 8 / 2 < volume["upper"]
    assert volume["value"] == pytest.approx(600 * 800 * 8 / 2, rel=0.06)
    assert api.get(f"{mission}/answer")["sentence"].startswith(
        "Down to the bed or 20 m, the water with oxygen below 4"
    )
    deep = api.layers(f"{mission}/slice/layers", depth=15)["mean"]
    assert np.isnan(deep[:, :19]).all()
    assert deep[:, 21:] == pytest.approx(2.5, abs=0.1)

    section = api.get(f"{mission}/section", x=5, y=300, to_x=995, to_y=300)
    mean, depths = np.array(section["mean"], float), np.array(section["depths"])
    assert (np.isnan(mean) == (depths[:, None] > 10.05 + np.array(section["distances"]) / 100)).mean() > 0.99
    assert np.nanmax(np.abs(mean - (10 - depths[:, None] / 2))) < 0.2
    assert api.get(f"{mission}/section", x=500, y=300)["distances"] == [0]
    assert "goes from 0 to 20 m" in api.refusal("GET", f"{mission}/slice/layers?depth=30", 422)
    assert "not layered" in api.refusal("GET", f"{mission}/section?x=1&y=1&variable=depth", 409)

    with netcdf_file(io.BytesIO(api.get(f"{mission}/map.nc", raw=True))) as file:
        by_depth, z = file.variables["oxygen_by_depth"], file.variables["z"]
        assert (by_depth.dimensions, z.positive) == (("z", "y", "x"), b"down")
        assert by_depth[:-1, 10, -1] == pytest.approx(10 - z[:-1] / 2, abs=0.15)


@ON_SQLITE_ONLY
def test_a_netcdf_file_is_a_true_field_with_all_its_depths_and_times(api):
    file = shared("field_barents_4d/field.nc")
    with netcdf_file(file, mmap=False) as source:
        x, y, depths, values = (
            source.variables[name][:].copy() for name in ("x", "y", "depth", "temperature")
        )
    mission = api.mission(area=geojson(shapely.box(x[30], y[20], x[50], y[35])), cell_size=20_000)
    query = {"column": "temperature:all", "options": json.dumps({"crs": "local"})}
    api.ok("PUT", f"{mission}/truth", content=file.read_bytes(), params=query)
    with api.station.reading(mission.rpartition("/")[2]) as survey:
        field = truth.load(survey, "depth")
    assert field.sample([x[40], y[27]], depths[4], 2 * 86_400) == pytest.approx(
        values[2, 4, 27, 40], abs=0.05
    )


@ON_SQLITE_ONLY
def test_an_underwater_vehicles_log_offers_what_it_read_of_the_water(api):
    data = shared("log_ecomapper_biscayne/08-28-22-mission1.csv").read_bytes()
    outset = api.ok("POST", "/outlines/around-samples", content=data)
    units = {variable["name"]: variable["unit"] for variable in outset["variables"]}
    assert (units["Temperature"], units["Depth feet"]) == ("c", "ft")
    assert not units.keys() & {"Number of Sats", "DFS Depth"}
