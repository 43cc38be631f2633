"""Every kind of job, and the entry point through which a worker process runs one."""

import hashlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from isopleth.jobs.crew import Crew
from isopleth.jobs.worker import Task, execute
from isopleth.live.hub import Hub, RedisHub
from isopleth.missions.core import truth
from isopleth.missions.core.survey import Station
from isopleth.missions.operate import steering
from isopleth.missions.plan import preview, studies
from isopleth.missions.view import findings, mapping
from isopleth.settings import Settings
from isopleth.store.database import Database

TASKS = {
    "map": Task(mapping.draw, lane="map", pause=0.5),
    "findings": Task(findings.report, lane="map", pause=0.3),
    "fit": Task(mapping.fit, lane="fit", pause=0.3),
    "truth": Task(truth.supply, lane="fit"),
    "preview": Task(preview.compute, lane="fit"),
    "study": Task(studies.run, lane="study", deadline=studies.DEADLINE),
    "plan": Task(steering.plan, lane="plan", deadline=steering.PLANNING_DEADLINE),
}
LANES = sorted({task.lane for task in TASKS.values()})


def namespace(database: Database) -> str:
    """Keeps servers apart that share one Redis but not one database."""
    return "isopleth-" + hashlib.sha256(str(database.url.database).encode()).hexdigest()[:8]


def open_station(location: str | Path, redis_url: str | None) -> Station:
    database = Database(location)
    return Station(database, RedisHub(redis_url, namespace(database)) if redis_url else Hub())


@cache
def _worker_station(location: str | Path, redis_url: str | None) -> Station:
    # Workers run side by side, so each keeps to one core.
    threadpool_limits(1)
    return open_station(location, redis_url)


def run_job(location: str | Path, redis_url: str | None, job_id: int) -> str | None:
    station = _worker_station(location, redis_url)
    if mission_id := execute(station.database, TASKS, job_id):
        station.hub.notify(mission_id)
    return mission_id


def hire_crew(settings: Settings, lanes: Sequence[str], finished: Callable[[str], None]) -> Crew:
    """`finished` is told the mission of each job that ends."""
    run = partial(run_job, settings.resolve_database(), settings.redis_url)
    return Crew(run, finished, lanes, settings.workers_per_lane)
