import gzip
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import select, text

from isopleth.errors import IsoplethError
from isopleth.store.backup import back_up, restore
from isopleth.store.base import Base
from isopleth.store.database import Database
from isopleth.store.migrate import migrations_folder, upgrade
from tests.support.bench import open_bench

STORED = Path(__file__).with_name("stored")


def contents(database):
    with database.reading() as session:
        return {
            name: session.execute(select(table).order_by(*table.primary_key)).all()
            for name, table in Base.metadata.tables.items()
        }


def assert_same_samples(api, mission, stored):
    """To the byte, but for the last column, which format 1 lacks."""
    expected = stored.read_bytes()
    if not expected.splitlines()[0].endswith(b",simulated"):
        expected = expected.replace(b"\r\n", b",0\r\n").replace(b",0\r\n", b",simulated\r\n", 1)
    assert api.get(f"{mission}/samples.csv") == expected


@pytest.mark.parametrize("name", ["100% lake", "what?", "a%20b", "a#b?c=d"])
def test_the_database_is_in_the_data_folder_whatever_that_is_called(name, tmp_path):
    with open_bench(None, data_dir=tmp_path / name) as api:
        api.mission()
        back_up(api.station.database, tmp_path / name / "backup.db")
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert {"isopleth.db", "backup.db"} <= {path.name for path in (tmp_path / name).iterdir()}


def test_a_database_that_a_release_put_beside_its_folder_is_still_found(tmp_path):
    (tmp_path / "what").write_bytes(gzip.decompress((STORED / "format-0001.db.gz").read_bytes()))
    with open_bench(None, data_dir=tmp_path / "what?") as api:
        assert len(api.get("/missions")) == 1


def test_the_migrations_give_the_models(database_url):
    with closing(Database(database_url)) as database:
        upgrade(database)
        with database.reading() as session:
            assert compare_metadata(MigrationContext.configure(session.connection()), Base.metadata) == []


def test_a_database_from_a_newer_version_is_refused(database_url):
    with closing(Database(database_url)) as database:
        upgrade(database)
        with database.writing() as session:
            session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(IsoplethError, match="newer Isopleth"):
            upgrade(database)


def test_an_upgrade_backs_sqlite_up_first(tmp_path):
    folder = shutil.copytree(migrations_folder(), tmp_path / "migrations")
    with closing(Database(f"sqlite:///{tmp_path / 'old.db'}")) as database:
        assert upgrade(database) is None
        with database.reading() as session:
            head = session.scalar(text("SELECT version_num FROM alembic_version"))
        step = f"from alembic import op\nrevision, down_revision = 'next', {head!r}\n"
        step += "def upgrade(): op.drop_table('tiles')"
        (folder / "versions" / "next.py").write_text(step)
        with closing(sqlite3.connect(upgrade(database, folder))) as saved:
            assert saved.execute(
                "SELECT version_num, (SELECT count(*) FROM tiles) FROM alembic_version"
            ).fetchall() == [(head, 0)]


@pytest.mark.slow
def test_a_backup_taken_under_load_is_whole(database_url, tmp_path):
    with open_bench(database_url, data_dir=tmp_path) as api:
        mission = api.mission()
        boat = api.robot(mission)
        boat.report(samples=[boat.sample()])
        posting = threading.Thread(target=lambda: [boat.report(samples=[boat.sample()]) for _ in range(60)])
        posting.start()
        back_up(api.station.database, tmp_path / "backup.db")
        posting.join()
        with pytest.raises(IsoplethError, match="never overwrites"):
            restore(tmp_path / "backup.db", api.station.database)
    with closing(Database(url := f"sqlite:///{tmp_path / 'new.db'}")) as database:
        restore(tmp_path / "backup.db", database)
    with open_bench(url, data_dir=tmp_path) as api:
        assert len(api.rows(mission)) == api.get(mission)["sample_count"] >= 1


@pytest.mark.parametrize("stored", sorted(STORED.glob("*.db.gz")), ids=lambda path: path.name)
@pytest.mark.slow
def test_what_a_release_stored_opens_whole_in_either_database(stored, database_url, tmp_path):
    (old := tmp_path / "old.db").write_bytes(gzip.decompress(stored.read_bytes()))
    with closing(Database(database_url)) as database, closing(Database(f"sqlite:///{old}")) as source:
        restore(old, database)
        upgrade(source)
        assert contents(database) == contents(source)
    with open_bench(database_url, data_dir=tmp_path) as api:
        mission = f"/missions/{api.get('/missions')[0]['id']}"
        assert_same_samples(api, mission, stored.with_suffix("").with_suffix(".csv"))
        assert api.get(f"{mission}/map.tif").startswith(b"II")
        assert api.http.post(
            "/api/v1/session", json={"name": "operator", "password": "stored password"}
        ).is_success
        # It is still a running mission, and new rows do not collide with the old.
        api.post(f"{mission}/events", {"text": "Opened again."})
        api.post(f"{mission}/commands", {"command": "resume"})
        api.work()
        assert all(robot["mode"] == "survey" for robot in api.get(f"{mission}/robots"))


@pytest.mark.parametrize("stored", sorted(STORED.glob("*.zip")), ids=lambda path: path.name)
@pytest.mark.slow
def test_an_archive_of_a_release_opens_whole(stored, tmp_path):
    with open_bench(None, data_dir=tmp_path) as api:
        mission = api.ok("POST", "/archives", content=stored.read_bytes())
        assert_same_samples(api, f"/missions/{mission['id']}", stored.with_suffix(".csv"))
