"""Every change to a job's row. Each is one statement, so any number of processes may share the table."""

from datetime import timedelta
from typing import Literal, NamedTuple, TypeAlias

from pydantic import BaseModel
from sqlalchemy import ColumnElement, case, select, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from isopleth.store.base import JsonObject, now
from isopleth.store.tables import Job

MOST_FAILURES = 3
# Most runs end by themselves within this, which saves starting a new worker.
_VOID_GRACE = timedelta(seconds=2)
_TOO_SLOW = "It took too long, and was stopped. Use larger cells, a smaller area or a shorter search."
_REQUESTS = {
    name: dialect.insert(Job).on_conflict_do_update(
        index_elements=["mission_id", "kind", "subject"], set_={"wanted": True}, where=~Job.wanted
    )
    for name, dialect in (("sqlite", sqlite), ("postgresql", postgresql))
}

JobState: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]


def request(
    session: Session, mission_id: str, kind: str, subject: str = "", parameters: BaseModel | None = None
) -> None:
    """Ask for a run. However often it is asked for before it starts, there is one."""
    row = {
        "mission_id": mission_id,
        "kind": kind,
        "subject": subject,
        "wanted": True,
        "parameters": _plain(parameters),
    }
    connection = session.connection()
    connection.execute(_REQUESTS[connection.dialect.name], row)


def _plain(document: BaseModel | None) -> JsonObject | None:
    return None if document is None else document.model_dump(mode="json")


def state_of(job: Job) -> JobState:
    return "queued" if job.wanted and job.state != "running" else job.state  # type: ignore[return-value]


def _is_due() -> ColumnElement[bool]:
    return Job.wanted & (Job.state != "running") & (Job.due_at <= now())


class Due(NamedTuple):
    """A job that may start. `run` counts the runs before."""

    id: int
    mission_id: str
    kind: str
    run: int


def due(session: Session) -> list[Due]:
    """The one that was served longest ago comes first."""
    query = select(Job.id, Job.mission_id, Job.kind, Job.run).where(_is_due()).order_by(Job.due_at)
    return [Due(*row) for row in session.execute(query)]


def claim(session: Session, job_id: int, seconds_allowed: float) -> Job | None:
    started = {"state": "running", "wanted": False, "run": Job.run + 1, "heartbeat_at": now(), "progress": 0}
    started |= {"is_void": False, "deadline_at": now() + timedelta(seconds=seconds_allowed)}
    return session.scalar(update(Job).where(Job.id == job_id, _is_due()).values(started).returning(Job))


def allow(session: Session, job_id: int, run: int, seconds: float) -> None:
    """Set a run's deadline, so long from now."""
    deadline = now() + timedelta(seconds=seconds)
    session.execute(update(Job).where(_is_held(job_id, run), ~Job.is_void).values(deadline_at=deadline))


def void(session: Session, mission_id: str, *kinds: str) -> None:
    """Say that the result of a run in progress is of no more use. A request for another run stands."""
    running = update(Job).filter_by(mission_id=mission_id, state="running", is_void=False)
    running = running.where(Job.kind.in_(kinds))
    session.connection().execute(running.values(is_void=True, deadline_at=now() + _VOID_GRACE))


def overdue() -> ColumnElement[bool]:
    return (Job.state == "running") & (Job.deadline_at <= now())


def expire(session: Session) -> None:
    """Take the runs that are past their deadline from their workers. The same again would take as long."""
    session.execute(update(Job).where(overdue(), Job.is_void).values(state="cancelled"))
    _fail(session, overdue(), _TOO_SLOW, retry=False)


def is_lost(session: Session, job: Due) -> bool:
    """Whether the run that followed an offer has been cancelled, has expired or was given up for dead."""
    row = session.execute(select(Job.run, Job.state).filter_by(id=job.id)).one_or_none()
    return (
        row is None or row.run > job.run + 1 or (row.run > job.run and row.state not in ("running", "done"))
    )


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
