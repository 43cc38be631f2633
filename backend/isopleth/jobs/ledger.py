"""Every change to a job's row. Each is one statement, so any number of processes may share the table."""

from datetime import timedelta
from typing import Literal, TypeAlias

from pydantic import BaseModel
from sqlalchemy import ColumnElement, case, select, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from isopleth.store.base import JsonObject, now
from isopleth.store.tables import Job

MOST_FAILURES = 3

JobState: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]


def request(
    session: Session, mission_id: str, kind: str, subject: str = "", parameters: BaseModel | None = None
) -> None:
    """Ask for a run. However often it is asked for before it starts, there is one."""
    dialect = sqlite if session.get_bind().dialect.name == "sqlite" else postgresql
    row = {
        "mission_id": mission_id,
        "kind": kind,
        "subject": subject,
        "wanted": True,
        "parameters": _plain(parameters),
    }
    statement = dialect.insert(Job).on_conflict_do_update(
        index_elements=["mission_id", "kind", "subject"], set_={"wanted": True}, where=~Job.wanted
    )
    session.connection().execute(statement, row)


def _plain(document: BaseModel | None) -> JsonObject | None:
    return None if document is None else document.model_dump(mode="json")


def state_of(job: Job) -> JobState:
    return "queued" if job.wanted and job.state != "running" else job.state  # type: ignore[return-value]


def _is_due() -> ColumnElement[bool]:
    return Job.wanted & (Job.state != "running") & (Job.due_at <= now())


def due(session: Session) -> list[tuple[int, str, int]]:
    """The id, kind and run count of each job that may start, the longest waiting first."""
    rows = session.execute(select(Job.id, Job.kind, Job.run).where(_is_due()).order_by(Job.due_at))
    return [(job_id, kind, run) for job_id, kind, run in rows]


def claim(session: Session, job_id: int) -> Job | None:
    started = {"state": "running", "wanted": False, "run": Job.run + 1, "heartbeat_at": now(), "progress": 0}
    return session.scalar(update(Job).where(Job.id == job_id, _is_due()).values(started).returning(Job))


def _is_held(job_id: int, run: int) -> ColumnElement[bool]:
    return (Job.id == job_id) & (Job.run == run) & (Job.state == "running")


def renew(session: Session, job_id: int, run: int, progress: float) -> bool:
    """Whether this run still holds the job: it may have been cancelled, or given up for dead."""
    statement = update(Job).where(_is_held(job_id, run)).values(heartbeat_at=now(), progress=progress)
    return session.scalar(statement.returning(Job.id)) is not None


def succeed(session: Session, job_id: int, run: int, result: BaseModel | None, pause: float) -> None:
    done = {"state": "done", "failures": 0, "error": None, "progress": 1, "result": _plain(result)}
    session.execute(
        update(Job).where(_is_held(job_id, run)).values(**done, due_at=now() + timedelta(seconds=pause))
    )


def fail(session: Session, job_id: int, run: int, error: str, *, retry: bool) -> None:
    _fail(session, _is_held(job_id, run), error, retry=retry)


def abandoned(lease_seconds: float) -> ColumnElement[bool]:
    return (Job.state == "running") & (Job.heartbeat_at <= now() - timedelta(seconds=lease_seconds))


def reclaim(session: Session, which: ColumnElement[bool]) -> None:
    """Give jobs whose worker has died another run."""
    _fail(session, which, "The worker stopped in the middle of the job.", retry=True)


def requeue_running(session: Session) -> None:
    """For a server that knows that no worker outlived it. That is no fault of the jobs."""
    session.execute(update(Job).where(Job.state == "running").values(state="new", wanted=True))


def _fail(session: Session, which: ColumnElement[bool], error: str, *, retry: bool) -> None:
    again = Job.failures + 1 < (MOST_FAILURES if retry else 0)
    session.execute(
        update(Job)
        .where(which)
        .values(
            state=case((again, "new"), else_="failed"),
            wanted=Job.wanted | again,
            failures=Job.failures + 1,
            error=error,
            due_at=now() + timedelta(seconds=1),
        )
    )


def cancel(job: Job) -> None:
    if state_of(job) in ("queued", "running"):
        job.state, job.wanted = "cancelled", False
