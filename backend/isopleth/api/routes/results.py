"""What a mission has found."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy import select

from isopleth.api.access import Running, Scientist, Viewer
from isopleth.errors import NotFoundError
from isopleth.jobs import ledger
from isopleth.missions.operate.messages import Time
from isopleth.missions.results import exports
from isopleth.missions.view import feed, replay, sample_review, views
from isopleth.planning.strategy import Findings
from isopleth.store.documents.fields import Name, RowNumber, Spec
from isopleth.store.tables import Job, Map

router = APIRouter(prefix="/missions/{mission_id}", tags=["Results"])


class Flag(Spec):
    reason: Name = "suspect"


class JobView(views.View):
    kind: str
    subject: str
    state: ledger.JobState
    runs: int
    error: str | None


@router.get("/samples")
def list_samples(
    _: Viewer,
    server: Running,
    mission_id: str,
    after: RowNumber = 0,
    limit: Annotated[int, Query(ge=1, le=5000)] = 100,
    flagged: bool = False,
) -> list[sample_review.SampleView]:
    """A page of samples in order of arrival. For the next, pass the last one's `number` as `after`."""
    with server.station.reading(mission_id) as survey:
        return sample_review.page(survey, after=after, limit=limit, flagged=flagged)


@router.put("/samples/{number}/flag")
def flag_sample(
    who: Scientist, server: Running, mission_id: str, number: RowNumber, flag: Flag
) -> sample_review.SampleView:
    """Leave a sample out of maps and estimates. It stays in the record."""
    with server.station.editing(mission_id, who.name) as survey:
        return sample_review.set_flag(survey, number, flag.reason)


@router.delete("/samples/{number}/flag")
def unflag_sample(
    who: Scientist, server: Running, mission_id: str, number: RowNumber
) -> sample_review.SampleView:
    with server.station.editing(mission_id, who.name) as survey:
        return sample_review.set_flag(survey, number, None)


@router.get("/map")
def get_map(_: Viewer, server: Running, mission_id: str, variable: str | None = None) -> views.MapView:
    """The figures of the latest map, by default of the steering variable."""
    with server.station.reading(mission_id) as survey:
        return views.map_view(exports.require_map(survey, variable))


@router.get("/maps/{map_id}/layers", response_class=Response)
def get_map_layers(_: Viewer, server: Running, mission_id: str, map_id: RowNumber) -> Response:
    """A map's layers in the binary form of the live socket."""
    with server.station.reading(mission_id) as survey:
        drawn = survey.session.scalar(
            select(Map).filter_by(mission_id=mission_id, id=map_id, has_layers=True)
        )
        if drawn is None:
            raise NotFoundError(f"The layers of map {map_id} are not kept.")
        return Response(feed.map_frame(drawn), media_type="application/octet-stream")


@router.get("/model")
def get_model(
    _: Viewer, server: Running, mission_id: str, variable: str | None = None
) -> views.ModelView | None:
    """The model behind the latest map, with its validation and the readings that look wrong."""
    with server.station.reading(mission_id) as survey:
        return views.latest_model_view(survey, survey.variable(variable).name)


@router.get("/findings")
def get_findings(_: Viewer, server: Running, mission_id: str) -> Findings | None:
    """The strategy's own figures: design-based estimates, or bounds on its plan."""
    with server.station.reading(mission_id) as survey:
        return survey.row.findings


@router.get("/replay")
def get_moment(_: Viewer, server: Running, mission_id: str, time: Time) -> replay.Moment:
    """The mission as the server knew it at a time."""
    with server.station.reading(mission_id) as survey:
        return replay.moment(survey, time)


@router.get("/jobs")
def list_jobs(_: Viewer, server: Running, mission_id: str) -> list[JobView]:
    with server.station.reading(mission_id) as survey:
        return [
            JobView(
                kind=job.kind, subject=job.subject, state=ledger.state_of(job), runs=job.run, error=job.error
            )
            for job in survey.session.scalars(select(Job).filter_by(mission_id=mission_id).order_by(Job.id))
        ]
