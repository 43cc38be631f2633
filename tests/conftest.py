import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from tests.support.forks import forking
from tests.support.services import PrivatePostgres, PrivateRedis, scratch_database

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Slow tests go first, those with real servers ahead of the rest, so that no worker is left to finish alone."""

    def starts_servers(item):
        return item.path.parent.name in ("browser", "system")

    for item in items:
        if starts_servers(item) or "[postgresql" in item.name or "-postgresql" in item.name:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: (not starts_servers(item), not item.get_closest_marker("slow")))


def pytest_collection_finish():
    # What has been imported stays for good, and the collector need not walk it again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _isolated():
    """A developer's own settings must never point a test at their data."""
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        for name in [name for name in os.environ if name.startswith("ISOPLETH_") and "_TEST_" not in name]:
            patch.delenv(name)
        # Tests run side by side, and the idle threads of each child's BLAS would spin on the others' cores.
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        with forking():
            yield


@pytest.fixture(scope="session")
def postgres_server():
    if url := os.environ.get("ISOPLETH_TEST_POSTGRES_URL"):
        yield url
    else:
        with PrivatePostgres(syncs=False) as server:
            yield server.url


@pytest.fixture(scope="session")
def redis_url():
    if url := os.environ.get("ISOPLETH_TEST_REDIS_URL"):
        yield url
    else:
        with PrivateRedis() as server:
            yield server.url


@pytest.fixture
def postgres_url(postgres_server):
    with scratch_database(postgres_server) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    return (
        f"sqlite:///{tmp_path / 'isopleth.db'}"
        if request.param == "sqlite"
        else request.getfixturevalue("postgres_url")
    )
