"""The two ways of getting a job to a worker."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any, Protocol

from isopleth.errors import IsoplethError
from isopleth.processes import abandon, become_helper, open_pool

log = logging.getLogger(__name__)

_TASK = "isopleth.run_job"
_OFFER_SECONDS = 5


class Engine(Protocol):
    def offer(self, job_id: int, run: int, lane: str) -> None:
        """Prompt a worker to claim a job. Offers may be repeated, and may be dropped."""

    def close(self) -> None: ...


class LocalEngine:
    """One process for each lane, started when first needed."""

    def __init__(self, run_job: Callable[[int], str | None], finished: Callable[[str], None]) -> None:
        self._run_job, self._finished = run_job, finished
        self._pools: dict[str, ProcessPoolExecutor] = {}
        self._running: dict[str, Future[str | None]] = {}

    def offer(self, job_id: int, run: int, lane: str) -> None:
        if lane in self._running and not self._running[lane].done():
            return
        if lane not in self._pools:
            self._pools[lane] = open_pool(1)
        try:
            self._running[lane] = self._pools[lane].submit(self._run_job, job_id)
        except BrokenExecutor:
            self._pools.pop(lane).shutdown(wait=False)
            return
        self._running[lane].add_done_callback(self._report)

    def _report(self, future: Future[str | None]) -> None:
        if not future.cancelled() and future.exception() is None and (mission_id := future.result()):
            self._finished(mission_id)

    def close(self) -> None:
        for pool in self._pools.values():
            abandon(pool)  # A job that is cut short runs again at the next start.


class CeleryEngine:
    def __init__(self, redis_url: str, namespace: str) -> None:
        self._app = celery_app(redis_url, namespace)
        self._offered: dict[tuple[int, int], float] = {}

    def offer(self, job_id: int, run: int, lane: str) -> None:
        from kombu.exceptions import OperationalError
        from redis import RedisError

        moment = time.monotonic()
        self._offered = {key: at for key, at in self._offered.items() if moment - at < _OFFER_SECONDS}
        if (job_id, run) not in self._offered:
            self._offered[job_id, run] = moment
            try:
                self._app.send_task(_TASK, [job_id], queue=lane, retry=False)
            except (OperationalError, RedisError, OSError) as error:
                log.warning("Redis is unreachable, so jobs are waiting: %s", error)

    def close(self) -> None:
        self._app.close()


def celery_app(redis_url: str, namespace: str) -> Any:
    try:
        from celery import Celery
    except ImportError:
        raise IsoplethError("Redis needs the server extra: install Isopleth with [server].") from None

    app = Celery("isopleth", broker=redis_url, set_as_current=False)
    app.conf.update(
        task_ignore_result=True,
        worker_prefetch_multiplier=1,
        worker_hijack_root_logger=False,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "global_keyprefix": f"{namespace}:",
            "socket_connect_timeout": 2,
            "max_retries": 0,
            # Offers are repeated anyway, and an acknowledgement lost with Redis would stall its worker for good.
            "ack_emulation": False,
        },
    )
    return app


def serve_lane(redis_url: str, namespace: str, lane: str, run_job: Callable[[int], str | None]) -> None:
    """Be a Celery worker for one lane until stopped."""
    become_helper()
    app = celery_app(redis_url, namespace)

    @app.task(name=_TASK)  # type: ignore[untyped-decorator]
    def run(job_id: int) -> None:
        run_job(job_id)

    quiet = {"without_mingle": True, "without_gossip": True, "without_heartbeat": True, "quiet": True}
    app.Worker(queues=[lane], pool="solo", concurrency=1, loglevel="WARNING", **quiet).start()
