import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import select

from isopleth.planning import STRATEGIES
from isopleth.store.tables import Mission
from tests.support.api import Boat, depth
from tests.support.bench import open_bench

RUNNING = sorted(Path(__file__).with_name("running").glob("*.db.gz"))


@pytest.fixture(params=RUNNING, ids=lambda path: path.name)
def api(request, tmp_path):
    (path := tmp_path / "old.db").write_bytes(gzip.decompress(request.param.read_bytes()))
    with open_bench(f"sqlite:///{path}", data_dir=tmp_path) as bench:
        yield bench


def paths(api):
    return {mission["name"]: f"/missions/{mission['id']}" for mission in api.get("/missions")}


def take_over(api, robot):
    boat = Boat(api, robot | api.post(f"/robots/{robot['id']}/token"), depth)
    boat.position, boat.taken = robot["position"], 1000
    boat.report()
    return boat


def test_no_strategy_forgets_anything_that_a_release_stored(api):
    def is_within(stored, read):
        if isinstance(stored, dict):
            return all(key in read and is_within(value, read[key]) for key, value in stored.items())
        return stored == read

    with api.station.database.reading() as session:
        missions = [row for row in session.scalars(select(Mission)) if row.settings.name in STRATEGIES]
        assert len(missions) >= 12
        for row in missions:
            read = (
                STRATEGIES[row.settings.name].memory_type.model_validate(row.memory).model_dump(mode="json")
            )
            assert is_within(row.memory, read) or is_within(row.memory, read["patterns"]), row.settings.name


def test_a_running_mission_of_a_release_carries_on_under_every_strategy(api):
    for name, mission in paths(api).items():
        if name not in STRATEGIES:
            continue
        first, second = api.get(f"{mission}/robots")
        boat = take_over(api, first)
        api.work("plan")
        boat.report()
        before = {(row["x"], row["y"]) for row in api.rows(mission)}
        while boat.taken == 1000:
            assert boat.orders["waypoints"], name
            boat.step()
        assert len({(row["x"], row["y"]) for row in api.rows(mission)}) == len(before) + 1, name
        assert api.get(f"/robots/{second['id']}")["mode"] == "hold"


def test_a_proposal_and_a_study_of_a_release_are_still_there(api):
    mission = paths(api)["awaiting approval"]
    proposal = api.get(f"{mission}/proposal")
    api.post(f"{mission}/proposal/{proposal['id']}", {"approve": True})
    ((robot, route),) = proposal["routes"].items()
    sent = api.get(f"/robots/{robot}")["route"]["sent"]["waypoints"]
    assert [w["position"] for w in sent if w["task"]] == [w["position"] for w in route if w["task"]] != []
    study = api.get(f"{mission}/studies/{api.get(f'{mission}/studies')[0]['id']}")
    assert study["verdict"]["standings"][0]["strategy"] == "lawnmower"


def test_an_upgrade_keeps_each_robots_odometer_and_each_missions_clearance(api, request, tmp_path):
    (path := tmp_path / "untouched.db").write_bytes(
        gzip.decompress(request.node.callspec.params["api"].read_bytes())
    )
    with closing(sqlite3.connect(path)) as stored:
        travelled = dict(stored.execute("SELECT id, travelled FROM robots"))
    mission = paths(api)["lawnmower"]
    clearance, (robot, _) = api.get(mission)["clearance"], api.get(f"{mission}/robots")
    assert take_over(api, robot).view()["travelled"] == pytest.approx(travelled[robot["id"]])
    assert travelled[robot["id"]] > 100
    assert api.get(mission)["clearance"] == clearance
