"""Real processes, really killed, while robots keep posting."""

import random
import sys
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import timedelta

import psutil
import pytest
from sqlalchemy import select
from websockets.sync.client import connect

from isopleth.live.channels import MOST_QUEUED_BYTES
from isopleth.store.database import Database
from isopleth.store.tables import Job, Mission
from tests.support.processes import PATIENCE_SECONDS, Process, Server
from tests.support.services import HANG_SECONDS, PrivatePostgres, PrivateRedis, is_alive, wait_until
from tests.system.traffic import Traffic

QUICK = [
    {"name": "depth", "model": {"variogram": {"family": "exponential", "partial_sill": 1, "range": 200}}}
]


def running_mission(server):
    # These boats report without ever moving, and so would wait for one another.
    mission = server.api.mission(variables=QUICK, cell_size=50, separation=0)
    server.api.post(f"{mission}/start")
    return mission


@contextmanager
def running_jobs(server):
    """Their rows, to be changed behind the server's back."""
    url = server.env.get("ISOPLETH_DATABASE_URL") or f"sqlite:///{server.folder / 'data/isopleth.db'}"
    with closing(Database(url)) as database, database.writing() as session:
        session.execute(select(Mission.id).with_for_update(key_share=True))  # First, as the server does.
        yield session.scalars(select(Job).filter_by(state="running").with_for_update()).all()


def let_leases_run_out(server):
    with running_jobs(server) as jobs:
        for job in jobs:
            job.heartbeat_at -= timedelta(seconds=PATIENCE_SECONDS)


def wait_for_the_end_of(processes):
    wait_until(lambda: not any(map(is_alive, processes)), what="the end of the workers")


def test_twenty_kills_lose_no_sample_and_no_command(server):
    rng = random.Random(9)
    # Dense enough that most kills catch a report on its way.
    with Traffic(server, running_mission(server), pause=0.03) as traffic:
        commanded, free = traffic.boats[:2]
        for turn in range(20):
            traffic.flows(2)
            command = ("hold", "return")[turn % 2]
            commanded.command(command)
            time.sleep(rng.uniform(0, 0.3))  # Only to vary what the kill interrupts.
            children = server.children()
            server.kill()
            wait_for_the_end_of(children)
            server.start()
            assert commanded.view()["mode"] == command
        wait_until(lambda: free.orders["waypoints"], what="a plan")
        traffic.is_mapped()
    traffic.assert_nothing_lost_or_doubled()


def test_a_killed_workers_job_runs_again(server):
    api = server.api
    with Traffic(server, mission := running_mission(server)) as traffic:
        # The first run has hours of work, so it cannot be over before the kill. The second is given seconds.
        spec = {"strategies": [{"name": "adaptive", "iterations": 1000}], "runs": 200}
        brief = {"strategies": [{"name": "lawnmower"}], "runs": 1}
        study = f"{mission}/studies/{api.post(f'{mission}/studies', spec)['id']}"
        wait_until(lambda: api.get(study)["state"] == "running")
        killed = []
        for child in (server.worker or server).children():
            with suppress(psutil.NoSuchProcess):
                if "resource_tracker" not in " ".join(child.cmdline()):
                    child.kill()
                    killed.append(child)
        wait_for_the_end_of(killed)
        with running_jobs(server) as jobs:
            (job,) = (job for job in jobs if job.kind == "study")
            job.parameters = job.parameters | {"spec": brief}
        let_leases_run_out(server)
        wait_until(lambda: api.get(study)["state"] == "done", what="the second run")
        assert [job["runs"] for job in api.get(f"{mission}/jobs") if job["kind"] == "study"] == [2]
        traffic.is_mapped()
    traffic.assert_nothing_lost_or_doubled()


def test_a_slow_plan_stalls_no_other_mission_and_ends_with_its_own(server):
    api = server.api

    def plan_state():
        return next(job["state"] for job in api.get(f"{slow}/jobs") if job["kind"] == "plan")

    def workers():
        return {child.pid for child in (server.worker or server).children()}

    slow = api.mission({"name": "adaptive", "seconds": 600, "iterations": 1000})
    for name in "abcdef":
        api.robot(slow, name, range=50_000)
    api.post(f"{slow}/start")
    wait_until(lambda: plan_state() == "running")
    boat = api.robot(running_mission(server))
    wait_until(lambda: boat.report()["orders"]["waypoints"], what="the other mission's plan")
    assert plan_state() == "running"

    before = workers()
    api.post(f"{slow}/finish")
    wait_until(lambda: plan_state() == "cancelled" and before - workers(), what="the end of the slow plan")


def test_postgresql_and_redis_go_away_and_come_back(tmp_path):
    with ExitStack() as stack:
        postgres, redis = stack.enter_context(PrivatePostgres()), stack.enter_context(PrivateRedis())
        env = {"ISOPLETH_DATABASE_URL": postgres.url, "ISOPLETH_REDIS_URL": redis.url}
        server = stack.enter_context(Server(tmp_path, env))
        assert server.api.http.get("/readyz").json()["cause"] == "no live worker"
        stack.enter_context(Process(tmp_path, "worker", env=env))
        wait_until(lambda: server.api.http.get("/readyz").json()["status"] == "ready")
        with Traffic(server, running_mission(server)) as traffic:
            traffic.flows()
            traffic.is_mapped()

            postgres.kill()
            wait_until(lambda: traffic.statuses[503, True] > 5, what="retryable errors")
            assert server.api.http.get("/readyz").status_code == 503
            postgres.start()
            traffic.flows()
            let_leases_run_out(server)  # of any job whose end could not be recorded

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
        "open_timeout": HANG_SECONDS,
        "ping_interval": None,
        "close_timeout": 0,
    }
    with connect(url, max_queue=1, **options), connect(url, **options) as watching:
        # The backlog's worth, and as much again for the sockets' buffers. Quotes take two bytes each in JSON.
        sent = 0
        while sent < 2 * MOST_QUEUED_BYTES:
            batch = [boat.sample(id='"' * 110 + f"#{boat.taken:08}") for _ in range(7000)]
            boat.report(samples=batch)
            message = ""
            while batch[-1]["id"].lstrip('"') not in str(message):
                sent += len(message := watching.recv(HANG_SECONDS))
        assert "isopleth_viewers 2.0" in api.http.get("/metrics", headers=api.headers).text
