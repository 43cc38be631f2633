import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, select, text

from isopleth.missions.core.credentials import new_token
from isopleth.planning import STRATEGIES
from isopleth.store.database import Database
from isopleth.store.migrate import migrations_folder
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


@pytest.mark.slow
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


def test_the_migration_runs_in_place_on_either_database_with_missions_under_way(database_url, tmp_path):
    """One robot is made a simulated one beforehand, so that its mission has samples of both kinds."""
    (old := tmp_path / "old.db").write_bytes(gzip.decompress(RUNNING[0].read_bytes()))
    token, token_hash = new_token("robot_1_")
    with (
        closing(Database(old)) as source,
        closing(Database(database_url)) as target,
        source.writing() as reader,
        target.writing() as writer,
    ):
        config = Config(attributes={"connection": writer.connection()})
        config.set_main_option("script_location", str(migrations_folder()))
        command.upgrade(config, "0001")
        (tables := MetaData()).reflect(writer.connection())
        (stored := MetaData()).reflect(reader.connection())
        for table in tables.sorted_tables:
            rows = [dict(row) for row in reader.execute(select(stored.tables[table.name])).mappings()]
            if table.name == "missions":
                mission_id = next(row["id"] for row in rows if row["settings"]["name"] == "lawnmower")
            if table.name == "robots":
                real, pretend = sorted(
                    (r for r in rows if r["mission_id"] == mission_id), key=lambda r: r["number"]
                )
                real["token_hash"], pretend["spec"]["simulator"] = token_hash, {}
            if rows and table.name != "alembic_version":
                writer.execute(table.insert(), rows)
        if not target.is_sqlite:
            writer.execute(text("SELECT setval(oid, 100000) FROM pg_class WHERE relkind = 'S'"))

    with open_bench(database_url, data_dir=tmp_path) as api:
        mission = f"/missions/{mission_id}"
        rows = api.rows(mission)
        assert {(row["robot"], row["simulated"]) for row in rows} == {("first", "0"), ("second", "1")}
        assert (
            len(api.counted(mission))
            == real["sample_count"]
            == len(rows) - api.get(mission)["simulated_count"]
        )
        assert real["id"] in [member["id"] for member in api.get("/team/robots")]

        boat = Boat(api, api.get(f"/robots/{real['id']}") | {"token": token}, depth)
        boat.position, first = boat.view()["position"], api.get(f"{mission}/samples")[0]
        resent = {name: first[name] for name in ("id", "time", "position", "values")} | {"waypoint": "w1"}
        reply = boat.report(samples=[resent, resent | {"values": {"depth": 1}}])
        assert (reply["mission"], reply["duplicates"], reply["accepted"]) == ("running", 1, 1)
        assert reply["orders"]["waypoints"]
