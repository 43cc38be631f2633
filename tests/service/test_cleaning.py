"""Finding readings by time, value and place, flagging them at once, and undoing that."""

import numpy as np
import pytest
import shapely

from tests.support.data import geojson

NAME = 'O₂ "raw".x'
RNG = np.random.default_rng(0)
PLACES, DEPTHS, OXYGEN = (
    RNG.uniform(10, 190, (60, 2)),
    RNG.uniform(-3, 12, 60).round(3),
    RNG.uniform(5, 9, 60),
)
NUMBERS = np.arange(1, 61)


def minute(number):
    return f"2026-06-01T10:{number:02}:00Z"


@pytest.fixture
def logged(api):
    mission = api.mission(variables=[{"name": "depth"}, {"name": NAME}])
    rows = [f"{minute(n)},{x},{y},{DEPTHS[n]},{OXYGEN[n]}" for n, (x, y) in enumerate(PLACES)]
    header = 'time,x,y,depth,"O₂ ""raw"".x"'
    api.ok("POST", f"{mission}/imports", content="\n".join([header, *rows]).encode())
    return mission


def test_a_search_filters_sorts_and_pages(api, logged):
    def found(**search):
        answer = api.post(f"{logged}/samples/search", {"limit": 100} | search)
        return answer["count"], [sample["number"] for sample in answer["samples"]]

    assert found(sort="value") == (60, NUMBERS[DEPTHS.argsort()].tolist())
    page = NUMBERS[(-OXYGEN).argsort()][10:15].tolist()
    assert found(variable=NAME, sort="value", descending=True, offset=10, limit=5) == (60, page)
    assert found(since=minute(10), until=minute(12)) == (3, [11, 12, 13])
    wanted = NUMBERS[(DEPTHS >= 0) & (DEPTHS <= 10) & (PLACES[:, 0] < 100)].tolist()
    assert found(low=0, high=10, within=geojson(shapely.box(0, 0, 100, 200))) == (len(wanted), wanted)
    assert found(flagged=True) == (0, [])


def test_flags_touch_one_variable_and_each_undo_takes_back_only_its_own(api, logged):
    dry = api.post(f"{logged}/flags", {"high": 0, "reason": "out of the water"})
    early = api.post(f"{logged}/flags", {"until": minute(19)})
    assert early["numbers"] == NUMBERS[(DEPTHS > 0) & (NUMBERS <= 20)].tolist()
    assert api.counted(logged) == DEPTHS[(DEPTHS > 0) & (NUMBERS > 20)].tolist()
    assert len(api.counted(logged, NAME)) == 60
    trace = api.get(f"{logged}/trace")
    assert (trace["value"], trace["flagged"]) == (DEPTHS.tolist(), ((DEPTHS <= 0) | (NUMBERS <= 20)).tolist())

    other = api.post(f"{logged}/flags", {"variable": NAME, "within": geojson(shapely.box(0, 0, 200, 100))})
    api.post(f"{logged}/flags/undo", early)
    assert api.counted(logged) == DEPTHS[DEPTHS > 0].tolist()
    api.post(f"{logged}/flags/undo", dry)
    assert api.counted(logged) == DEPTHS.tolist()
    assert api.counted(logged, NAME) == pytest.approx(OXYGEN[PLACES[:, 1] > 100])
    api.post(f"{logged}/flags/undo", other)
    assert {row["flag"] for row in api.rows(logged)} == {""}
