from contextlib import ExitStack

import pytest

from tests.support.processes import Process, Server


@pytest.fixture(params=["laptop", "shared"])
def server(request, tmp_path):
    """A real server process. The shared one has PostgreSQL, Redis and, as `worker`, an `isopleth worker`."""
    env = {}
    with ExitStack() as stack:
        worker = None
        if request.param == "shared":
            env["ISOPLETH_DATABASE_URL"] = request.getfixturevalue("postgres_url")
            env["ISOPLETH_REDIS_URL"] = request.getfixturevalue("redis_url")
            worker = stack.enter_context(Process(tmp_path, "worker", env=env))
        server = stack.enter_context(Server(tmp_path, env))
        server.worker = worker
        yield server
