import io
import math

import numpy as np
import pytest
import rasterio
import shapely
from scipy import ndimage

from isopleth.planning import STRATEGIES
from tests.support.api import depth
from tests.support.bench import ON_SQLITE_ONLY, open_bench
from tests.support.data import LAKE, geojson, stays_inside

depth_at = np.vectorize(lambda x, y: depth((x, y)))
SETTINGS = {
    "cluster": {"threshold": 11, "size": 6},
    "random": {"size": 8},
    "systematic": {"size": 8},
    "stratified": {"size": 8},
    "transect": {"line": [[50, 100], [950, 100]], "width": 120, "rows": 4, "columns": 8},
    "raster": {"routing": "spanning-tree"},
    "imasp": {"seconds": 0.1, "horizon": 3},
    "adaptive": {"iterations": 2},
}


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.slow
@ON_SQLITE_ONLY
def test_every_strategy_runs_from_no_samples_to_robots_at_home(api, name):
    mission = api.mission({"name": name, **SETTINGS.get(name, {})}, cell_size=50)
    boats = [api.robot(mission, str(number), (50, 50 + 40 * number), range=2600) for number in range(2)]
    api.start(mission, *boats)
    api.fly(mission, boats)
    for boat in boats:
        assert stays_inside(LAKE, boat.path)
        assert boat.path[-1] == pytest.approx(boat.path[0])
        assert shapely.LineString(boat.path).length <= 0.95 * 2600
    assert len(api.rows(mission)) == sum(boat.taken for boat in boats) >= 5
    api.work()
    assert api.get(f"{mission}/map")["sample_count"] == len(api.rows(mission))
    with rasterio.open(io.BytesIO(api.get(f"{mission}/map.tif", raw=True))) as tiff:
        mapped = tiff.read(1)[-3:] if name == "transect" else tiff.read(1)  # A transect sees only its strip.
    rows, columns = np.nonzero(np.isfinite(mapped))
    true = depth_at(50 * columns + 25, 50 * (len(mapped) - rows) - 25)
    allowed = 0.9 if len(api.rows(mission)) < 20 else 0.4
    assert np.sqrt(np.mean((mapped[rows, columns] - true) ** 2)) < allowed * true.std()


@ON_SQLITE_ONLY
@pytest.mark.parametrize("name", ["imasp", "kriging-variance", "informed-lawnmower"])
@pytest.mark.slow
def test_the_preview_of_a_strategy_that_plans_a_move_at_a_time_is_for_the_whole_mission(api, name):
    mission = api.mission({"name": name, **SETTINGS.get(name, {})}, cell_size=50)
    boat = api.robot(mission, range=2600, sample_time=60)
    api.post(f"{mission}/preview")
    api.work("preview")
    (route,) = api.get(f"{mission}/preview")["routes"]
    api.start(mission, boat)
    api.fly(mission, [boat])
    assert route["distance"] == pytest.approx(shapely.LineString(boat.path).length, rel=0.15)
    assert route["samples"] == pytest.approx(boat.taken, rel=0.5)
    assert route["seconds"] == pytest.approx(route["distance"] / 1.5 + 60 * route["samples"])


def test_a_mission_ends_on_its_sample_budget(api):
    mission = api.mission(budget={"samples": 5})
    boat = api.robot(mission)
    api.start(mission, boat)
    api.fly(mission, [boat])
    assert (boat.taken, boat.position) == (5, [50, 50])
    assert "5 samples" in api.get(mission)["end_reason"]


@pytest.mark.slow
@ON_SQLITE_ONLY
def test_a_mission_ends_on_its_target_uncertainty(api):
    model = {"variogram": {"family": "exponential", "partial_sill": 1, "range": 900}}
    variables = [{"name": "depth", "model": model}]
    mission = api.mission("kriging-variance", variables=variables, budget={"uncertainty": 0.6}, cell_size=50)
    boat = api.robot(mission, range=50_000)
    api.start(mission, boat)
    api.fly(mission, [boat], "plan", "fit", "map")
    assert api.get(f"{mission}/map")["uncertainty"] <= 0.6
    assert boat.view()["travelled"] < 10_000


def test_pause_holds_and_start_carries_on_where_it_stopped(api, mission, boat):
    boat.step()
    ahead = boat.orders["waypoints"][0]["position"]
    api.post(f"{mission}/pause")
    assert (boat.report()["orders"]["mode"], boat.orders["waypoints"]) == ("hold", [])
    api.start(mission, boat)
    assert boat.orders["waypoints"][0]["position"] == ahead


def test_a_restart_resumes_a_running_mission(database_url, tmp_path):
    with open_bench(database_url, data_dir=tmp_path) as api:
        mission = api.mission()
        boat = api.robot(mission, range=2500)
        api.start(mission, boat)
        before = boat.step()["orders"]
    with open_bench(database_url, data_dir=tmp_path) as boat.api:
        assert boat.report()["orders"] == before
        boat.api.fly(mission, [boat])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"area": {"type": "Polygon", "coordinates": [[[0, 0], [9, 9], [9, 0], [0, 9], [0, 0]]]}},
            "self-intersection",
        ),
        ({"cell_size": 0.01}, "cells"),
        ({"crs": "EPSG:0"}, "EPSG:0"),
        ({"crs": "EPSG:4326"}, "latitude"),
        ({"strategy": {"name": "magic"}}, "lawnmower"),
        ({"strategy": {"name": "lawnmower", "spacng": 3}}, "spacng"),
        ({"steering": "salt"}, "salt"),
        ({"strategy": {"name": "transect", **SETTINGS["transect"], "line": [[50, 300], [950, 300]]}}, "land"),
    ],
)
def test_a_bad_mission_is_refused_with_its_cause(api, change, cause):
    body = {"name": "x", "crs": "local", "area": geojson(LAKE), "variables": [{"name": "depth"}]} | change
    assert cause in api.refusal("POST", "/missions", 422, json=body)
    assert api.get("/missions") == []


def test_a_home_on_land_is_refused(api, mission):
    body = {"name": "boat", "home": [675, 300], "range": 4000}
    assert "outside the area" in api.refusal("POST", f"{mission}/robots", 422, json=body)


def test_duplicating_copies_the_plan_and_not_the_record(api, mission, boat):
    boat.step()
    copy = api.post(f"{mission}/duplicate")
    assert (copy["state"], copy["sample_count"], copy["area"]) == ("draft", 0, api.get(mission)["area"])
    assert [robot["name"] for robot in api.get(f"/missions/{copy['id']}/robots")] == ["boat"]
    api.ok("PUT", f"/missions/{copy['id']}/archived")
    assert [len(api.get("/missions", archived=archived)) for archived in (False, True)] == [1, 1]


@pytest.mark.slow
def test_flagging_a_reading_redraws_the_map_and_can_be_undone(api, mission, boat):
    places = np.random.default_rng(0).uniform(10, [290, 590], (60, 2)).tolist()
    boat.report(samples=[*(boat.sample(position=place) for place in places), boat.sample(400, [150, 300])])
    api.work()
    assert [suspect["sample"] for suspect in api.get(f"{mission}/model")["suspects"]][:1] == [61]

    def mapped():
        api.work()
        drawn = api.get(f"{mission}/map")
        return drawn["sample_count"], drawn["summary"]["mean"]["value"]

    before = mapped()
    api.ok("PUT", f"{mission}/samples/61/flag", json={})
    assert mapped() == (60, pytest.approx(6.5, abs=1.5))
    api.ok("DELETE", f"{mission}/samples/61/flag")
    assert mapped() == pytest.approx(before)


@pytest.mark.slow
@ON_SQLITE_ONLY
def test_the_papers_prospecting_scenario_reaches_a_final_estimate(api):
    rows, columns = np.mgrid[:20, :28]
    deposits = sum(
        9 * np.exp(-((rows - r) ** 2 + (columns - c) ** 2) / 5) for r, c in ((4, 6), (14, 12), (8, 22))
    )
    field = np.where(deposits > 1, deposits, 0)

    def cell(position):
        return 19 - int(position[1] // 10), int(position[0] // 10)

    strategy = {"name": "cluster", "threshold": 1, "size": 80, "search_seconds": 0.05}
    mission = api.mission(strategy, area=geojson(shapely.box(0, 0, 280, 200)), cell_size=10, clearance=2)
    rovers = [
        api.robot(mission, f"rover {n}", (140, 100), lambda p: field[cell(p)], range=1e5, kind="rover")
        for n in range(4)
    ]
    api.start(mission, *rovers)
    rovers[0].step()
    api.work("findings")
    assert api.get(f"{mission}/findings")["provisional"]
    api.fly(mission, rovers)
    api.work("findings")

    findings = api.get(f"{mission}/findings")
    sampled = [cell((float(row["x"]), float(row["y"]))) for row in api.rows(mission)]
    assert not findings["provisional"]
    assert len(sampled) == len(set(sampled)) > 80
    assert set(zip(*np.nonzero(field), strict=True)) <= set(sampled)

    # Horvitz-Thompson by hand: each deposit's total over its chance of being hit.
    networks = [
        field[labels == number] for labels, count in [ndimage.label(field)] for number in range(1, count + 1)
    ]
    by_hand = (
        sum(values.sum() / (1 - math.comb(560 - len(values), 80) / math.comb(560, 80)) for values in networks)
        / 560
    )
    estimate = next(figure for figure in findings["figures"] if figure["label"].startswith("Mean, Horvitz"))
    assert estimate["value"] == pytest.approx(by_hand)
    assert estimate["lower"] < field.mean() < estimate["upper"]
