"""Trying a plan before launching anything: a preview of the routes, and rehearsals."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from isopleth.api.access import Running, Scientist, Viewer
from isopleth.api.downloads import REPORT_POLICY, saved_as
from isopleth.missions.plan import preview, studies

router = APIRouter(prefix="/missions/{mission_id}", tags=["Rehearsal"])


@router.post("/preview", status_code=202)
def request_preview(who: Scientist, server: Running, mission_id: str) -> preview.Preview | None:
    """Work out a draft's routes. Null once the mission has started, when its robots have orders instead."""
    with server.station.editing(mission_id, who.name) as survey:
        if survey.row.state != "draft":
            return None
        survey.request("preview")
        return preview.latest(survey)


@router.get("/preview")
def get_preview(_: Viewer, server: Running, mission_id: str) -> preview.Preview | None:
    with server.station.reading(mission_id) as survey:
        return preview.latest(survey)


@router.post("/studies", status_code=202)
def start_study(
    who: Scientist, server: Running, mission_id: str, spec: studies.StudySpec
) -> studies.StudyView:
    """Run strategies many times with this mission's area and robots, on simulated fields."""
    with server.station.editing(mission_id, who.name) as survey:
        return studies.start(survey, spec)


@router.get("/studies")
def list_studies(_: Viewer, server: Running, mission_id: str) -> list[studies.StudyView]:
    """The newest first, without their results."""
    with server.station.reading(mission_id) as survey:
        return studies.listing(survey)


@router.get("/studies/{study_id}")
def get_study(_: Viewer, server: Running, mission_id: str, study_id: str) -> studies.StudyView:
    with server.station.reading(mission_id) as survey:
        return studies.view(studies.find(survey, study_id), with_result=True)


@router.post("/studies/{study_id}/cancel", status_code=204)
def cancel_study(who: Scientist, server: Running, mission_id: str, study_id: str) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        studies.cancel(survey, study_id)


@router.get("/studies/{study_id}/report.html", response_class=HTMLResponse)
def export_study(_: Viewer, server: Running, mission_id: str, study_id: str) -> HTMLResponse:
    with server.station.reading(mission_id) as survey:
        headers = saved_as(survey.settings.name, "-rehearsal.html", "inline") | REPORT_POLICY
        return HTMLResponse(studies.report(survey, study_id), headers=headers)
