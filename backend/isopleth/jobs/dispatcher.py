"""Watches the jobs table, offers what is due to an engine, and ends runs that are dead or overdue."""

import logging
import math
import threading
import time
from collections.abc import Mapping
from contextlib import suppress

from sqlalchemy import select

from isopleth.jobs import ledger, roll
from isopleth.jobs.engines import Engine
from isopleth.jobs.worker import Task
from isopleth.store.base import new_id
from isopleth.store.database import UNAVAILABLE, Database
from isopleth.store.tables import Job

log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(
        self,
        database: Database,
        engine: Engine,
        tasks: Mapping[str, Task],
        lease_seconds: float,
        rest: float = 0.25,
    ) -> None:
        """It looks when it is woken, and after `rest` seconds at the latest."""
        self._name, self._rest, self._signed_at = new_id(), rest, -math.inf
        self._database, self._engine, self._tasks, self._lease = database, engine, tasks, lease_seconds
        self._sign()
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
        with suppress(*UNAVAILABLE), self._database.writing() as session:
            roll.sign(session, self._name, [])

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
            self._woken.wait(self._rest)

    def _step(self) -> None:
        is_over = ledger.abandoned(self._lease) | ledger.overdue()
        with self._database.reading() as session:
            due = ledger.due(session)
            has_runs_to_end = session.scalar(select(Job.id).where(is_over).limit(1))
            self._engine.look_after(session)
        for job in due:
            self._engine.offer(job, self._tasks[job.kind].lane)
        if has_runs_to_end:
            with self._database.writing() as session:
                ledger.reclaim(session, ledger.abandoned(self._lease))
                ledger.expire(session)
        self._sign()

    def _sign(self) -> None:
        if self._engine.lanes and time.monotonic() - self._signed_at > self._lease / 3:
            with self._database.writing() as session:
                roll.sign(session, self._name, self._engine.lanes)
            self._signed_at = time.monotonic()
