from contextlib import closing
from unittest import mock

import pytest
from sqlalchemy import text

from isopleth.live.hub import Hub
from isopleth.missions.core.survey import Station
from isopleth.planning.lawnmower import Lawnmower
from isopleth.space import narrows
from isopleth.store.base import Base
from isopleth.store.database import Database
from isopleth.store.migrate import upgrade
from tests.support.bench import open_bench
from tests.support.services import scratch_database

_known = {}

# Making a database, and compiling its queries, takes longer than most of these tests. So they share one of each kind.


@pytest.fixture(scope="session")
def _sqlite(tmp_path_factory):
    yield from _migrated(f"sqlite:///{tmp_path_factory.mktemp('service') / 'isopleth.db'}")


@pytest.fixture(scope="session")
def _postgresql(postgres_server):
    with scratch_database(postgres_server) as url:
        yield from _migrated(url)


@pytest.fixture(scope="module", autouse=True)
def _the_same_lake_is_worked_out_once():
    """Most of these tests begin with one boat on one lake. Each of these results follows from its key alone."""
    lay, find = Lawnmower.pattern, narrows.closed_channels

    def pattern(mower, site, basin, robots):
        fleet = [(r.start, r.home, r.budget, r.turn_cost) for r in robots]
        key = (mower.settings.model_dump_json(), *_ground(site.router), site.grid.cell_size, basin, *fleet)
        return _known.get(key) or _known.setdefault(key, lay(mower, site, basin, robots))

    def closed_channels(router):
        key = _ground(router)
        return _known[key] if key in _known else _known.setdefault(key, find(router))

    with (
        mock.patch.object(Lawnmower, "pattern", pattern),
        mock.patch.object(narrows, "closed_channels", closed_channels),
    ):
        yield


def _ground(router):
    return router.water.geometry.wkb, router.area.geometry.wkb, router.clearance


def _migrated(url):
    with closing(Database(url)) as database:
        upgrade(database)
        yield database


def _empty(database):
    """As new, down to the next id of every table."""
    with database.writing() as session:
        for table in reversed(Base.metadata.sorted_tables):
            session.execute(table.delete())
        if not database.is_sqlite:
            session.execute(text("SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S'"))
        elif session.scalar(text("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'")):
            session.execute(text("DELETE FROM sqlite_sequence"))


@pytest.fixture(params=["sqlite", "postgresql"])
def api(request, tmp_path):
    _empty(database := request.getfixturevalue(f"_{request.param}"))
    url = database.url.render_as_string(hide_password=False)
    with open_bench(url, Station(database, Hub()), data_dir=tmp_path) as bench:
        yield bench


@pytest.fixture
def mission(api):
    return api.mission()


@pytest.fixture
def boat(api, mission):
    """Under way, with its first orders in hand."""
    boat = api.robot(mission)
    api.start(mission, boat)
    return boat
