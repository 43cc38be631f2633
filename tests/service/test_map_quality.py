"""What a mission tells its maps of the ground and the sensors, and what it withholds."""

import io

import numpy as np
import pytest
import rasterio
import shapely

from isopleth.missions.operate import simulators
from tests.support.bench import ON_SQLITE_ONLY
from tests.support.data import geojson

pytestmark = ON_SQLITE_ONLY
LATTICE = [(x, y) for x in range(20, 400, 40) for y in range(20, 400, 40)]


@pytest.fixture
def mission(api):
    return api.mission(area=geojson(shapely.box(0, 0, 400, 400)), cell_size=20)


def bed(x, y):
    return 6 + 2 * np.sin(x / 90) + np.cos(y / 70)


def table(places, field):
    return ("x,y,depth\n" + "".join(f"{x},{y},{field(x, y)}\n" for x, y in places)).encode()


def bands(api, mission, query=""):
    api.work()
    with rasterio.open(io.BytesIO(api.get(f"{mission}/map.tif{query}", raw=True))) as raster:
        return raster.read()


@pytest.mark.slow
def test_whole_area_figures_wait_until_the_samples_support_them(api, mission):
    api.ok("POST", f"{mission}/imports", content=table([(x, 10 + x % 20) for x in range(5, 400, 10)], bed))
    supported = bands(api, mission, "?support=true")[3]
    assert (supported[-1].all(), supported[:10].any(), len(bands(api, mission))) == (True, False, 3)
    report = api.get(f"{mission}/report.html", raw=True).decode()
    assert ("Not yet known" in report, "Typical uncertainty" in report) == (True, False)
    assert "Hatched ground is too far from samples" in report

    api.ok("POST", f"{mission}/imports", content=table(LATTICE, bed))
    api.work()
    assert [point["known"] for point in api.get(f"{mission}/snapshot")["progress"]] == [False, True]
    assert "Typical uncertainty" in api.get(f"{mission}/report.html", raw=True).decode()


@pytest.mark.slow
def test_robots_that_disagree_raise_an_alert_until_an_offset_is_stated(api, mission):
    rng = np.random.default_rng(0)
    for name, bias in (("heron", 0), ("otter", 0.8)):
        boat = api.robot(mission, name)
        lines = [(along, across) for across in (60, 200, 340) for along in range(10, 400, 12)]
        places = [place[::-1] for place in lines] if bias else lines
        samples = [boat.sample(bed(*place) + bias + rng.normal(0, 0.02), place) for place in places]
        boat.report(samples=samples)
    api.work()
    (alert,) = api.get(f"{mission}/alerts")
    assert alert["kind"] == "disagreement"
    assert any(f"{pair}" in alert["text"] for pair in ("higher than heron", "lower than otter"))

    stored = api.rows(mission)
    api.ok(
        "PUT", f"/robots/{boat.id}", json={"name": "otter", "range": 4000, "sensor_offset": {"depth": -0.8}}
    )
    mean = bands(api, mission)[0]
    x, y = np.meshgrid(np.arange(10, 400, 20), np.arange(390, 0, -20))
    assert abs(np.mean(mean - bed(x, y))) < 0.1
    assert (api.alerts(mission), api.rows(mission)) == ([], stored)


def test_a_covariate_is_used_while_it_is_there(api, mission):
    def image(x, y):
        return np.sin(x / 17) * np.cos(y / 23)

    def error():
        x, y = np.meshgrid(np.arange(10, 400, 20), np.arange(390, 0, -20))
        return np.std(bands(api, mission)[0] - 9 - 3 * image(x, y))

    api.ok(
        "POST", f"{mission}/imports", content=table(LATTICE, lambda x, y: 9 + 3 * image(x, y) + x % 7 / 70)
    )
    fine = [(x, y) for x in range(0, 401, 10) for y in range(0, 401, 10)]
    api.ok("PUT", f"{mission}/covariate?name=june.csv", content=table(fine, image))
    assert (api.get(mission)["covariates"], error() < 0.3) == ({"depth": "june.csv"}, True)
    api.ok("DELETE", f"{mission}/covariate")
    assert (api.get(mission)["covariates"], error() > 0.8) == ({}, True)


def test_a_simulated_robot_can_have_a_slow_and_biased_sensor(api, mission):
    api.robot(mission, simulator={"sensor_lag": {"depth": 20}, "sensor_bias": {"depth": 0.5}})
    ramp = table([(0, 0), (400, 0), (0, 400), (400, 400)], lambda x, _: x / 10)
    api.ok("PUT", f"{mission}/truth", content=ramp)
    with api.station.editing(mission.rpartition("/")[2]) as survey:
        (part,) = simulators.cast_for(survey, survey.robots).parts.values()
    hull = part.hull_with_sensors()
    hull.fields["depth"]((50, 50))
    hull.seconds += 200
    # At 1.5 m/s up a slope of a tenth, 20 s behind is 3 too low.
    assert hull.fields["depth"]((350, 50)) == pytest.approx(35 - 3 + 0.5, abs=0.05)


def test_results_say_that_they_are_being_updated_until_they_are_final(api, mission):
    boat = api.robot(mission)
    api.start(mission, boat)
    boat.report(samples=[boat.sample(bed(*place), place) for place in LATTICE[::2]])
    api.work("map", "fit")
    boat.report(samples=[boat.sample(bed(*place), place) for place in LATTICE[1:12:2]])
    api.post(f"{mission}/finish")
    api.work("map")
    assert api.get(mission)["is_updating"]
    api.work()
    final = api.get(f"{mission}/map")
    assert (api.get(mission)["is_updating"], api.get(f"{mission}/model")["sample_count"]) == (False, 56)

    boat.wait(86_400, samples=[{"id": "stray", "values": {"depth": 1}}])
    api.ok("PATCH", mission, json={"name": "Another name"})
    api.work()
    again = api.get(f"{mission}/map")
    assert (again["model_id"], again["summary"]["mean"]) == (
        final["model_id"],
        pytest.approx(final["summary"]["mean"]),
    )
