"""The answer to each goal, against formulas."""

import math

import numpy as np
import pytest
import shapely

from tests.support import bowl
from tests.support.bench import ON_SQLITE_ONLY
from tests.support.data import geojson

pytestmark = ON_SQLITE_ONLY
AT_TWO_CELL_SIZES = pytest.mark.parametrize("cell_size", [10, 25])
MOUNDS = [((-150, 100), 9, 80), ((170, -120), 5, 70)]  # place, height and width


def mounds(points):
    return 1 + sum(
        height * np.exp(-((points - bowl.CENTRE - place) ** 2).sum(axis=1) / (2 * width**2))
        for place, height, width in MOUNDS
    )


def in_degrees(shape):
    return geojson(shapely.transform(shape, lambda points: bowl.convert(points, bowl.GRID, "EPSG:4326")))


def is_near(estimate, truth, share):
    assert estimate["lower"] <= estimate["value"] <= estimate["upper"]
    return estimate["value"] == pytest.approx(truth, rel=share)


@AT_TWO_CELL_SIZES
@pytest.mark.slow
def test_a_depth_gives_the_volume_in_all_at_each_level_and_in_a_region(api, cell_size):
    east = shapely.box(*(bowl.CENTRE - (0, 900)), *(bowl.CENTRE + 900))
    regions = [
        {"name": "East", "geometry": in_degrees(east)},
        {"name": "Ashore", "geometry": in_degrees(shapely.Point(bowl.CENTRE + 900).buffer(50))},
    ]
    mission = bowl.mission(api, cell_size=cell_size, regions=regions)
    summary, answer = api.get(f"{mission}/map")["summary"], api.get(f"{mission}/answer")

    assert is_near(summary["total"], bowl.VOLUME, 0.01)
    assert list(summary["regions"]) == ["East"]
    assert is_near(summary["regions"]["East"]["total"], bowl.VOLUME / 2, 0.015)
    assert len(summary["levels"]) >= 4
    for level in summary["levels"][:4]:
        assert is_near(level["area"], bowl.area_below(level["depth"]), 0.03)
        assert is_near(level["volume"], bowl.volume_below(level["depth"]), 0.02)
    assert answer["sentence"].startswith("The volume is 5")
    assert "m³ (90% interval" in answer["sentence"]


@AT_TWO_CELL_SIZES
@pytest.mark.slow
def test_hotspots_are_ranked_placed_and_sized_and_a_density_has_a_mass(api, cell_size):
    strategy = {"name": "adaptive", "goal": "hotspots"}
    ore = bowl.variable("ore", "kg/m²", 200)
    mission = bowl.mission(api, ore, bowl.log(300, ore=mounds), cell_size=cell_size, strategy=strategy)
    summary, answer = api.get(f"{mission}/map")["summary"], api.get(f"{mission}/answer")

    for spot, (place, height, width) in zip(summary["hotspots"], MOUNDS, strict=True):
        (found,) = bowl.convert([(spot["x"], spot["y"])], "EPSG:4326", bowl.GRID)
        assert math.dist(found, bowl.CENTRE + place) < 6
        assert is_near(spot, 1 + height, 0.03)
        assert is_near(spot["area"], 2 * math.pi * width**2 * math.log(height / (spot["level"] - 1)), 0.1)
        assert spot["chance"] > 0.95
    assert answer["sentence"].startswith("The highest of 2 hotspots of ore is at 1548")
    tonnes = (bowl.SHORE.area + sum(2 * math.pi * height * width**2 for _, height, width in MOUNDS)) / 1000
    mass = answer["lines"][0]
    assert (mass["label"], mass["value"][-2:]) == ("Mass", " t")
    assert float(mass["value"][:-2].replace(",", "")) == pytest.approx(tonnes, rel=0.02)


def test_the_side_of_the_limit_that_matters_is_the_one_answered(api):
    oxygen = bowl.variable("oxygen", "mg/L", limit=7)
    mission = bowl.mission(api, oxygen, bowl.log(oxygen=bowl.depth_at))
    summary = api.get(f"{mission}/map")["summary"]
    assert is_near(summary["area_above"], bowl.area_below(7), 0.02)
    assert is_near(summary["area_below"], bowl.SHORE.area - bowl.area_below(7), 0.04)
    assert api.get(f"{mission}/answer")["sentence"].startswith("The area with oxygen above 7 mg/L is 33.")

    api.ok("PATCH", mission, json={"variables": [oxygen | {"limit_side": "below"}]})
    answer = api.get(f"{mission}/answer")
    assert answer["sentence"].startswith("The area with oxygen below 7 mg/L is 16.")
    assert [line["label"] for line in answer["lines"]] == ["Area below 7 mg/L", "Average oxygen"]
    with api.socket(mission) as socket:
        assert socket.receive_json()["answers"] == [answer]


def test_ground_without_samples_is_what_is_still_uncertain(api):
    header, *rows = bowl.log().decode().splitlines()
    west = [row for row in rows if float(row.split(",")[1]) < bowl.CENTRE[0] - 100]
    mission = bowl.mission(api, {"name": "depth"}, "\n".join([header, *west]).encode())
    drawn, answer = api.get(f"{mission}/map"), api.get(f"{mission}/answer")
    assert answer["sentence"].startswith("The answer is not yet known")
    assert 0.3 < drawn["summary"]["doubt"]["share"] < 0.7
    uncertain = api.layers(f"{mission}/maps/{drawn['id']}/layers")["uncertain"]
    assert np.nanmean(uncertain[:, 2:10]) < 0.05
    assert np.nanmean(uncertain[:, -8:]) == 1


@pytest.mark.slow
def test_a_series_shows_where_the_change_exceeds_the_error(api):
    def silted(points):
        return bowl.depth_at(points) - 4 * np.exp(
            -((points - bowl.CENTRE - (200, 0)) ** 2).sum(axis=1) / 150**2
        )

    def noisy(field, seed):
        return lambda points: field(points) + np.random.default_rng(seed).normal(0, 0.1, len(points))

    first = bowl.mission(api, bowl.variable(reach=250, noise=0.1), bowl.log(depth=noisy(bowl.depth_at, 0)))
    assert "earlier one" in api.refusal("GET", f"{first}/change/layers", 404)
    api.start(first, api.robot(first, home=bowl.convert([bowl.CENTRE], bowl.GRID, "EPSG:4326")[0].tolist()))
    api.post(f"{first}/finish")
    second = f"/missions/{api.post(f'{first}/repeat')['id']}"
    api.ok("POST", f"{second}/imports", content=bowl.log(depth=noisy(silted, 1)))
    api.work()

    series = api.get(f"{second}/series")
    before, after = (entry["summary"]["total"]["value"] for entry in series["surveys"])
    assert before - after == pytest.approx(4 * math.pi * 150**2, rel=0.1)
    assert "The average has changed by -0.5" in series["change"]
    change = api.layers(f"{second}/change/layers")
    assert np.nanmin(change["change"]) == pytest.approx(-4, abs=0.6)
    assert (change["beyond_error"][change["change"] < -1] == 1).all()
    assert np.nanmean(change["beyond_error"][:, :10]) < 0.15
    assert "Over time" in api.get(f"{second}/report.html").decode()
