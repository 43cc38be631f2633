"""Getting a job to a worker: to a `Crew` in this process, or by way of Celery to one elsewhere."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from sqlalchemy.orm import Session

from isopleth.errors import IsoplethError
from isopleth.jobs.ledger import Due

log = logging.getLogger(__name__)

_TASK = "isopleth.run_job"
_OFFER_SECONDS = 5


class Engine(Protocol):
    @property
    def lanes(self) -> Sequence[str]:
        """Those whose jobs it runs itself."""

    def offer(self, job: Due, lane: str) -> None:
        """Prompt a worker to claim a job. Offers may be repeated, and may be dropped."""

    def look_after(self, session: Session) -> None:
        """Called often, for any upkeep."""

    def close(self) -> None: ...


class CeleryEngine:
    lanes = ()

    def __init__(self, redis_url: str, namespace: str) -> None:
        self._app = celery_app(redis_url, namespace)
        self._offered: dict[Due, float] = {}

    def offer(self, job: Due, lane: str) -> None:
        from kombu.exceptions import OperationalError
        from redis import RedisError

        moment = time.monotonic()
        self._offered = {key: at for key, at in self._offered.items() if moment - at < _OFFER_SECONDS}
        if job not in self._offered:
            self._offered[job] = moment
            try:
                self._app.send_task(_TASK, [job.id], queue=lane, retry=False)
            except (OperationalError, RedisError, OSError) as error:
                log.warning("Redis is unreachable, so jobs start late: %s", error)

    def look_after(self, session: Session) -> None:
        pass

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


def hear_offers(redis_url: str, namespace: str, lanes: Sequence[str], prompted: Callable[[], None]) -> None:
    """Be a Celery worker until stopped. It only passes the word on, so that it is never too busy to hear."""
    app = celery_app(redis_url, namespace)

    @app.task(name=_TASK)  # type: ignore[untyped-decorator]
    def run(_job_id: int) -> None:
        prompted()

    quiet = {"without_mingle": True, "without_gossip": True, "without_heartbeat": True, "quiet": True}
    app.Worker(queues=list(lanes), pool="solo", concurrency=1, loglevel="WARNING", **quiet).start()
