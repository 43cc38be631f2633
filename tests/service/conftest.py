import pytest

from tests.support.bench import open_bench


@pytest.fixture
def api(database_url, tmp_path):
    with open_bench(database_url, data_dir=tmp_path) as bench:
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
