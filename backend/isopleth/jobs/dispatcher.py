"""Watches the jobs table, and offers what is due to an engine."""

import logging
import threading
from collections.abc import Mapping

from sqlalchemy import select

from isopleth.jobs import ledger
from isopleth.jobs.engines import Engine
from isopleth.jobs.worker import Task
from isopleth.store.database import UNAVAILABLE, Database
from isopleth.store.tables import Job

log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(
        self, database: Database, engine: Engine, tasks: Mapping[str, Task], lease_seconds: float
    ) -> None:
        self._database, self._engine, self._tasks, self._lease = database, engine, tasks, lease_seconds
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._loop, name="dispatcher", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def close(self) -> None:
        self._stopping.set()
        self._woken.set()
        self._thread.join()
        self._engine.close()

    def _loop(self) -> None:
        while not self._stopping.wait(0.03):
            self._woken.clear()
            try:
                self._step()
            except UNAVAILABLE as error:
                log.warning(
                    "The database is unavailable, so jobs are waiting: %s", getattr(error, "orig", error)
                )
                self._stopping.wait(1)
            except Exception:
                log.exception("Jobs could not be dispatched")
                self._stopping.wait(1)
            self._woken.wait(0.25)

    def _step(self) -> None:
        with self._database.reading() as session:
            due = ledger.due(session)
            has_dead = session.scalar(select(Job.id).where(ledger.abandoned(self._lease)).limit(1))
        for job_id, kind, run in due:
            self._engine.offer(job_id, run, self._tasks[kind].lane)
        if has_dead:
            with self._database.writing() as session:
                ledger.reclaim(session, ledger.abandoned(self._lease))
