"""Browsing and flagging samples."""

from datetime import datetime

from sqlalchemy import select

from isopleth.errors import NotFoundError
from isopleth.missions.core.survey import Survey
from isopleth.missions.view.views import View
from isopleth.store.base import new_id
from isopleth.store.documents.fields import Position
from isopleth.store.tables import Sample
from isopleth.store.tables.record import IMPORTED


class SampleView(View):
    number: int
    id: str
    robot: str
    time: datetime | None
    position: Position
    values: dict[str, float]
    flag: str | None


def source_names(survey: Survey) -> dict[str, str]:
    return {IMPORTED: "imported"} | {robot.id: robot.name for robot in survey.all_robots}


def page(survey: Survey, *, after: int, limit: int, flagged: bool) -> list[SampleView]:
    """Paging by number, and not by offset, costs the same on the last page as on the first."""
    query = select(Sample).where(Sample.mission_id == survey.id, Sample.number > after)
    if flagged:
        query = query.where(Sample.flag.is_not(None))
    names = source_names(survey)
    return [
        _view(sample, names) for sample in survey.session.scalars(query.order_by(Sample.number).limit(limit))
    ]


def set_flag(survey: Survey, number: int, reason: str | None) -> SampleView:
    """Leave a sample out of maps and estimates, or with no reason, take it back in."""
    if (sample := survey.session.get(Sample, (survey.id, number))) is None:
        raise NotFoundError(f"There is no sample number {number}.")
    if sample.flag != reason:
        sample.flag = reason
        survey.log(
            "sample",
            f"Flagged sample {number}: {reason}" if reason else f"Took the flag off sample {number}.",
        )
        record_changed(survey)
    return _view(sample, source_names(survey))


def record_changed(survey: Survey) -> None:
    survey.row.record_key = new_id()
    survey.request_maps()
    survey.request("findings")
    survey.request_plan()


def _view(sample: Sample, names: dict[str, str]) -> SampleView:
    return SampleView(
        number=sample.number,
        id=sample.local_id,
        robot=names[sample.source],
        time=sample.time,
        position=(sample.x, sample.y),
        values=sample.readings,
        flag=sample.flag,
    )
