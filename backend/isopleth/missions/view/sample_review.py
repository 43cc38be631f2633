"""Browsing and flagging samples."""

from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import func, select, update
from sqlalchemy.orm import InstrumentedAttribute

from isopleth.errors import NotFoundError
from isopleth.missions.core import flags, notices
from isopleth.missions.core.survey import Survey
from isopleth.missions.view.views import View
from isopleth.store.documents.fields import Position
from isopleth.store.tables import Reject, Sample
from isopleth.store.tables.record import IMPORTED


class SampleView(View):
    number: int
    id: str
    robot: str
    time: datetime | None
    position: Position
    sensor_depth: float | None
    values: dict[str, float]
    flag: str | None
    flagged_variables: list[str] | None = Field(description="Set if the flag is on only some of its values.")
    simulated: bool


class RejectView(View):
    id: int
    robot: str
    received_at: datetime
    reason: str
    body: str = Field(description="The sample as it was sent, in JSON.")


class Tally(View):
    reason: str
    count: int


class Review(View):
    """What is in the record and not in the results."""

    flagged: list[Tally]
    rejected: list[Tally]
    unknown_names: list[str] = Field(
        description="Names of values that robots sent, and that no variable has."
    )
    movable: int = Field(description="Samples that were taken outside the mission's time.")
    simulated_left_out: int


def source_names(survey: Survey) -> dict[str, str]:
    return {IMPORTED: "imported"} | {robot.id: robot.name for robot in survey.all_robots}


def page(survey: Survey, *, after: int, limit: int, flagged: bool) -> list[SampleView]:
    """Paging by number, and not by offset, costs the same on the last page as on the first."""
    query = select(Sample).where(Sample.mission_id == survey.id, Sample.number > after)
    if flagged:
        query = query.where(Sample.flag.is_not(None))
    names = source_names(survey)
    return [
        view_of(sample, names)
        for sample in survey.session.scalars(query.order_by(Sample.number).limit(limit))
    ]


def set_flag(survey: Survey, number: int, reason: str | None) -> SampleView:
    """Leave a sample out of maps and estimates, or with no reason, take it back in."""
    if (sample := survey.session.get(Sample, (survey.id, number))) is None:
        raise NotFoundError(f"There is no sample number {number}.")
    if (sample.flag, sample.flagged_variables) != (reason, None):
        sample.flag, sample.flagged_variables, sample.is_vouched = reason, None, reason is None
        survey.log(
            "sample",
            f"Flagged sample {number}: {reason}" if reason else f"Took the flag off sample {number}.",
        )
        flags_changed(survey)
    return view_of(sample, source_names(survey))


def lift_flags(survey: Survey, reason: str) -> None:
    """Take all the samples with this flag back in."""
    flagged = update(Sample).filter_by(mission_id=survey.id, flag=reason).returning(Sample.number)
    if lifted := survey.session.scalars(
        flagged.values(flag=None, flagged_variables=None, is_vouched=True)
    ).all():
        survey.log("sample", f"Took the flag {reason!r} off {len(lifted):,} samples.")
        flags_changed(survey)


def flags_changed(survey: Survey) -> None:
    standing = {flags.NOTICES.get(tally.reason) for tally in _tallies(survey, Sample.flag)}
    for kind in set(flags.NOTICES.values()) - standing:
        notices.withdraw(survey, kind)
    survey.record_changed()


def review(survey: Survey) -> Review:
    flagged = _tallies(survey, Sample.flag)
    known = {name for variable in survey.settings.variables for name in (variable.name, *variable.aliases)}
    return Review(
        flagged=flagged,
        rejected=_tallies(survey, Reject.reason),
        unknown_names=sorted(set(survey.row.extra_variables) - known),
        movable=sum(tally.count for tally in flagged if flags.NOTICES.get(tally.reason) == "untimely"),
        simulated_left_out=0 if survey.counts_simulated else survey.row.simulated_count,
    )


def _tallies(survey: Survey, reason: InstrumentedAttribute[Any]) -> list[Tally]:
    """The most frequent first."""
    query = select(reason, func.count()).where(reason.class_.mission_id == survey.id, reason.is_not(None))
    rows = survey.session.execute(query.group_by(reason).order_by(func.count().desc(), reason))
    return [Tally(reason=text, count=count) for text, count in rows]


def rejects(survey: Survey, *, after: int, limit: int) -> list[RejectView]:
    query = select(Reject).where(Reject.mission_id == survey.id, Reject.id > after)
    names = source_names(survey)
    return [
        RejectView(
            id=row.id,
            robot=names[row.robot_id],
            received_at=row.received_at,
            reason=row.reason,
            body=row.body,
        )
        for row in survey.session.scalars(query.order_by(Reject.id).limit(limit))
    ]


def view_of(sample: Sample, names: dict[str, str]) -> SampleView:
    return SampleView(
        number=sample.number,
        id=sample.local_id,
        robot=names[sample.source],
        time=sample.time,
        position=(sample.x, sample.y),
        values=sample.readings,
        sensor_depth=sample.sensor_depth,
        flag=sample.flag,
        flagged_variables=sample.flagged_variables,
        simulated=sample.simulated,
    )
