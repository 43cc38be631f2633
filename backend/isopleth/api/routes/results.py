"""What a mission has found."""

from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field
from sqlalchemy import select

from isopleth.api.access import Running, Viewer
from isopleth.errors import NotFoundError
from isopleth.formats import layers
from isopleth.jobs import ledger
from isopleth.missions.operate.messages import Time
from isopleth.missions.results import handover
from isopleth.missions.view import answers, columns, feed, replay, series, views
from isopleth.planning.strategy import Findings
from isopleth.store.documents.fields import RowNumber
from isopleth.store.tables import Job, Map

router = APIRouter(prefix="/missions/{mission_id}", tags=["Results"])

Number = Annotated[float, Field(ge=-1e12, le=1e12)]


class JobView(views.View):
    kind: str
    subject: str
    state: ledger.JobState
    runs: int
    error: str | None


@router.get("/map")
def get_map(_: Viewer, server: Running, mission_id: str, variable: str | None = None) -> views.MapView:
    """The figures of the latest map, by default of the steering variable."""
    with server.station.reading(mission_id) as survey:
        return views.map_view(survey, handover.require_map(survey, variable))


@router.get("/answer")
def get_answer(_: Viewer, server: Running, mission_id: str, variable: str | None = None) -> answers.Answer:
    """The latest map's answer to the mission's goal, in words."""
    with server.station.reading(mission_id) as survey:
        return answers.answer_of(survey, handover.require_map(survey, variable))


@router.get("/series")
def get_series(
    _: Viewer, server: Running, mission_id: str, variable: str | None = None, since: str | None = None
) -> series.Series:
    """The figures of all the repeats of this survey, and the change since another of them."""
    with server.station.reading(mission_id) as survey:
        return series.series_of(survey, survey.variable(variable).name, since)


@router.get("/change/layers", response_class=Response)
def get_change_layers(
    _: Viewer, server: Running, mission_id: str, variable: str | None = None, since: str | None = None
) -> Response:
    """The map of that change, in the binary form of the live socket."""
    with server.station.reading(mission_id) as survey:
        name = survey.variable(variable).name
        frame = layers.to_frame(
            {"kind": "change", "variable": name}, handover.require_change(survey, name, since).layers
        )
        return Response(frame, media_type="application/octet-stream")


@router.get("/slice/layers", response_class=Response)
def get_slice(
    _: Viewer, server: Running, mission_id: str, depth: Number, variable: str | None = None
) -> Response:
    """A layered variable at a depth in metres, in the binary form of the live socket."""
    with server.station.reading(mission_id) as survey:
        drawn = handover.require_map(survey, variable)
        found = columns.water_of(survey, drawn).slice(depth)
        frame = layers.to_frame({"kind": "slice", "variable": drawn.variable}, found)
        return Response(frame, media_type="application/octet-stream")


@router.get("/section")
def get_section(
    _: Viewer,
    server: Running,
    mission_id: str,
    x: Number,
    y: Number,
    to_x: Number | None = None,
    to_y: Number | None = None,
    variable: str | None = None,
) -> columns.Section:
    """A layered variable from the surface down: along a line, or without its end, at one place."""
    with server.station.reading(mission_id) as survey:
        end = None if to_x is None or to_y is None else (to_x, to_y)
        return columns.water_of(survey, handover.require_map(survey, variable)).section((x, y), end)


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
