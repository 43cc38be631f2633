"""Claims one job, runs it while renewing its lease, and records how it ended."""

import logging
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from isopleth.errors import IsoplethError
from isopleth.jobs import ledger
from isopleth.store.base import JsonObject
from isopleth.store.database import UNAVAILABLE, Database
from isopleth.store.tables import Job

log = logging.getLogger(__name__)


class JobLostError(Exception):
    """The job was cancelled, or handed to another worker."""


@dataclass
class Ticket:
    """A task's hold on its job."""

    database: Database
    job_id: int
    run: int
    mission_id: str
    subject: str
    parameters: JsonObject
    progress: float = 0.0
    is_lost: bool = False

    def report(self, progress: float) -> None:
        """Note progress from 0 to 1. This is where a cancelled job stops."""
        self.progress = progress
        if self.is_lost:
            raise JobLostError

    def allow(self, seconds: float) -> None:
        """Move the deadline to so long from now, for work that is meant to take long."""
        with self.database.writing() as session:
            ledger.allow(session, self.job_id, self.run, seconds)

    def confirm(self, session: Session) -> None:
        """Call this in the transaction that stores a result, so that a run given up for dead stores none."""
        if not ledger.renew(session, self.job_id, self.run, self.progress):
            raise JobLostError


@dataclass(frozen=True)
class Task:
    """A kind of job. Lanes have their own workers; `pause` is the rest in seconds between two runs of one job."""

    run: Callable[[Ticket], BaseModel | None]
    lane: str
    pause: float = 0.0
    deadline: float = 900.0  # seconds; twenty times what a map of a million samples takes


def execute(database: Database, tasks: Mapping[str, Task], job_id: int) -> str | None:
    """Returns the job's mission, or None if another worker was first."""
    with database.writing() as session:
        kind = session.scalar(select(Job.kind).filter_by(id=job_id))
        if kind is None or (job := ledger.claim(session, job_id, tasks[kind].deadline)) is None:
            return None
        ticket = Ticket(database, job.id, job.run, job.mission_id, job.subject, job.parameters or {})
    task, finished = tasks[kind], threading.Event()
    threading.Thread(target=_keep_alive, args=(ticket, finished), daemon=True).start()
    try:
        result = task.run(ticket)
        with database.writing() as session:
            ledger.succeed(session, job_id, ticket.run, result, task.pause)
    except JobLostError:
        pass
    except Exception as error:
        is_explained = isinstance(error, IsoplethError)
        if not is_explained:
            log.exception("A job failed", extra={"job": job.kind, "mission": job.mission_id})
        message = str(error) if is_explained else f"{type(error).__name__}: {str(error)[:300]}"
        with database.writing() as session:
            ledger.fail(session, job_id, ticket.run, message, retry=not is_explained)
    finally:
        finished.set()
    return ticket.mission_id


def _keep_alive(ticket: Ticket, finished: threading.Event) -> None:
    while not finished.wait(0.5) and not ticket.is_lost:
        with suppress(*UNAVAILABLE), ticket.database.writing() as session:
            ticket.is_lost = not ledger.renew(session, ticket.job_id, ticket.run, ticket.progress)
