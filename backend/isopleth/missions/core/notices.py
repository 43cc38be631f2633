"""Alerts about samples. No condition ends these: one stays until it is acknowledged or put right."""

from datetime import timedelta
from typing import Literal, TypeAlias, get_args

from sqlalchemy import select, update

from isopleth.missions.core.survey import Survey
from isopleth.store.tables import Alert

Kind: TypeAlias = Literal["rejected", "untimely", "doubtful", "unplaced", "disagreement", "reused-ids"]
KINDS: tuple[Kind, ...] = get_args(Kind)
SAME_EPISODE = timedelta(minutes=5)


def post(survey: Survey, kind: Kind, subject: str, text: str) -> None:
    """One that was acknowledged stays quiet for as long as the trouble goes on without a break."""
    is_quiet = Alert.acknowledged_by.is_not(None) & (Alert.cleared_at > survey.now - SAME_EPISODE)
    query = select(Alert).filter_by(mission_id=survey.id, kind=kind, subject=subject)
    if alert := survey.session.scalar(query.where(Alert.cleared_at.is_(None) | is_quiet).limit(1)):
        alert.count, alert.cleared_at = alert.count + 1, alert.cleared_at and survey.now
    else:
        survey.session.add(Alert(mission_id=survey.id, kind=kind, subject=subject, text=text))
        survey.log("alert", text)
        survey.session.flush()


def withdraw(survey: Survey, kind: Kind, subject: str | None = None) -> None:
    still_open = update(Alert).filter_by(mission_id=survey.id, kind=kind, cleared_at=None)
    if subject is not None:
        still_open = still_open.filter_by(subject=subject)
    survey.session.execute(still_open.values(cleared_at=survey.now))
