"""Real processes, really killed, while robots keep posting."""

import random
import sys
import time
from contextlib import ExitStack

import psutil
import pytest
from websockets.sync.client import connect

from tests.support.processes import Process, Server
from tests.support.services import PrivatePostgres, PrivateRedis, is_alive, wait_until
from tests.system.traffic import Traffic

QUICK = [
    {"name": "depth", "model": {"variogram": {"family": "exponential", "partial_sill": 1, "range": 200}}}
]


def running_mission(server):
    mission = server.api.mission(variables=QUICK, cell_size=50)
    server.api.post(f"{mission}/start")
    return mission


def test_twenty_kills_lose_no_sample_and_no_command(server):
    rng = random.Random(9)
    with Traffic(server, running_mission(server)) as traffic:
        commanded, free = traffic.boats[:2]
        for turn in range(20):
            traffic.flows(2)
            command = ("hold", "return")[turn % 2]
            commanded.command(command)
            time.sleep(rng.uniform(0, 0.3))
            children = server.children()
            server.kill()
            server.start()
            assert commanded.view()["mode"] == command
        wait_until(lambda: free.orders["waypoints"], what="a plan")
        traffic.is_mapped()
    traffic.assert_nothing_lost_or_doubled()
    wait_until(lambda: not any(map(is_alive, children)), what="the end of the killed server's workers")


def test_a_killed_workers_job_runs_again(server):
    api = server.api
    with Traffic(server, mission := running_mission(server)) as traffic:
        spec = {"strategies": [{"name": "lawnmower"}], "runs": 3}
        study = f"{mission}/studies/{api.post(f'{mission}/studies', spec)['id']}"
        wait_until(lambda: api.get(study)["state"] == "running")
        for child in psutil.Process((server.worker or server).process.pid).children():
            if "resource_tracker" not in " ".join(child.cmdline()):
                child.kill()
        wait_until(lambda: api.get(study)["state"] == "done", 120, "the second run")
        assert [job["runs"] for job in api.get(f"{mission}/jobs") if job["kind"] == "study"] == [2]
        traffic.is_mapped()
    traffic.assert_nothing_lost_or_doubled()


def test_postgresql_and_redis_go_away_and_come_back(tmp_path):
    with ExitStack() as stack:
        postgres, redis = stack.enter_context(PrivatePostgres()), stack.enter_context(PrivateRedis())
        env = {
            "ISOPLETH_DATABASE_URL": postgres.url,
            "ISOPLETH_REDIS_URL": redis.url,
            "ISOPLETH_JOB_LEASE_SECONDS": "3",
        }
        stack.enter_context(Process(tmp_path, "worker", env=env))
        server = stack.enter_context(Server(tmp_path, env))
        with Traffic(server, running_mission(server)) as traffic:
            traffic.flows()
            traffic.is_mapped()

            postgres.kill()
            wait_until(lambda: traffic.statuses[503, True] > 5, what="retryable errors")
            assert server.api.http.get("/readyz").status_code == 503
            postgres.start()
            traffic.flows()

            redis.kill()
            assert server.api.http.get("/readyz").json()["status"] == "degraded"
            traffic.boats[0].command("hold")
            wait_until(lambda: traffic.boats[0].orders["mode"] == "hold", what="the hold")
            traffic.flows(30)
            redis.start()
            traffic.is_mapped()
        traffic.assert_nothing_lost_or_doubled()


@pytest.mark.skipif(
    sys.platform != "linux", reason="it limits another process's file size, which needs Linux"
)
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_full_disk_gives_a_retryable_error_and_no_false_acknowledgement(database, tmp_path):
    """A limit on file size stands in for the disk: past it, writes fail."""
    with ExitStack() as stack:
        postgres = stack.enter_context(PrivatePostgres()) if database == "postgresql" else None
        server = stack.enter_context(Server(tmp_path, postgres and {"ISOPLETH_DATABASE_URL": postgres.url}))
        with Traffic(server, running_mission(server)) as traffic:
            traffic.flows()
            if postgres:
                postgres.limit_files(4096)
            else:
                psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_FSIZE, (4096, psutil.RLIM_INFINITY))
            wait_until(lambda: traffic.statuses[503, True] > 5, what="retryable errors")
            if postgres:
                postgres.kill()
                postgres.start()
            else:
                psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
            traffic.flows()
        server.kill()
        server.start()
        traffic.assert_nothing_lost_or_doubled()


def test_a_browser_that_stops_reading_holds_nobody_up(server):
    api, mission = server.api, running_mission(server)
    boat, url = api.robot(mission), f"ws://127.0.0.1:{server.port}/api/v1{mission}/live"
    options = {
        "additional_headers": api.headers,
        "compression": None,
        "max_size": None,
        "proxy": None,
        "close_timeout": 0,
    }
    with connect(url, max_queue=1, **options), connect(url, **options) as watching:
        # Long ids make far more than the sockets' buffers and the backlog hold.
        for _ in range(16):
            batch = [boat.sample(id=f"{boat.taken:0>120}") for _ in range(7000)]
            boat.report(samples=batch)
            while batch[-1]["id"] not in str(watching.recv(60)):
                pass
        assert "isopleth_viewers 2.0" in api.http.get("/metrics", headers=api.headers).text
