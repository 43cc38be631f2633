"""Which lanes have a live worker."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from isopleth.store.base import now
from isopleth.store.tables import Worker


def sign(session: Session, name: str, lanes: Sequence[str]) -> None:
    """Say that a process works on these lanes: on none, as it stops."""
    is_long_dead = Worker.heartbeat_at < now() - timedelta(days=1)
    session.execute(delete(Worker).where((Worker.id == name) | is_long_dead))
    session.add_all(Worker(id=name, lane=lane) for lane in lanes)


def unmanned(session: Session, lanes: Sequence[str], lease_seconds: float) -> list[str]:
    """Those of the lanes for which nobody has signed lately."""
    query = select(Worker.lane).where(Worker.heartbeat_at > now() - timedelta(seconds=lease_seconds))
    manned = set(session.scalars(query))
    return [lane for lane in lanes if lane not in manned]
