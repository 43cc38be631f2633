"""Files going out."""

import tempfile
from collections.abc import Iterator
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from isopleth.api.access import Running, Viewer, mission_of_robot
from isopleth.api.downloads import REPORT_POLICY, saved_as, wait_for
from isopleth.api.server import Server
from isopleth.formats.routes import WRITERS
from isopleth.missions.plan import preview
from isopleth.missions.results import archive, exports, report

router = APIRouter(tags=["Files out"])

_PATIENCE, _PATIENCE_FOR_MAPS = 30, 120  # seconds; a million samples are mapped in under a minute


def _wait_for_maps(server: Server, mission_id: str) -> None:
    """A download should hold every sample that was stored when it was asked for."""
    with server.station.reading(mission_id) as survey:
        last_sample = survey.row.last_sample
    wait_for(
        server.station, mission_id, lambda survey: exports.maps_hold(survey, last_sample), _PATIENCE_FOR_MAPS
    )


@router.get("/missions/{mission_id}/samples.csv", response_class=StreamingResponse)
def export_samples_csv(_: Viewer, server: Running, mission_id: str) -> StreamingResponse:
    """Every sample, flagged ones too, in the mission's coordinates."""
    with server.station.reading(mission_id) as survey:
        headers = saved_as(survey.settings.name, "-samples.csv")
        return StreamingResponse(
            exports.samples_csv(server.station, survey), media_type="text/csv", headers=headers
        )


@router.get("/missions/{mission_id}/samples.geojson", response_class=StreamingResponse)
def export_samples_geojson(_: Viewer, server: Running, mission_id: str) -> StreamingResponse:
    with server.station.reading(mission_id) as survey:
        chunks, headers = (
            exports.samples_geojson(server.station, survey),
            saved_as(survey.settings.name, "-samples.geojson"),
        )
        return StreamingResponse(chunks, media_type="application/geo+json", headers=headers)


@router.get("/missions/{mission_id}/map.tif", response_class=Response)
def export_map(
    _: Viewer,
    server: Running,
    mission_id: str,
    variable: str | None = None,
    layer: str | None = None,
    support: bool = False,
) -> Response:
    """Three bands: mean, kriging variance and interpolation variance. Or one `layer`, such as `probability`.

    With `support` there is one more: 1 where the samples speak for the map, and 0 elsewhere."""
    _wait_for_maps(server, mission_id)
    with server.station.reading(mission_id) as survey:
        headers = saved_as(f"{exports.title_of(survey)} {survey.variable(variable).name}", ".tif")
        return Response(
            exports.map_geotiff(survey, variable, layer, with_support=support),
            media_type="image/tiff",
            headers=headers,
        )


@router.get("/missions/{mission_id}/report.html", response_class=HTMLResponse)
def export_report(_: Viewer, server: Running, mission_id: str) -> HTMLResponse:
    _wait_for_maps(server, mission_id)
    with server.station.reading(mission_id) as survey:
        headers = saved_as(exports.title_of(survey), "-report.html", "inline") | REPORT_POLICY
        return HTMLResponse(report.render(survey), headers=headers)


@router.get("/missions/{mission_id}/archive.zip", response_class=StreamingResponse)
def export_archive(_: Viewer, server: Running, mission_id: str) -> StreamingResponse:
    """The whole mission, for `POST /archives` on another server."""

    def chunks() -> Iterator[bytes]:
        with tempfile.TemporaryFile() as file:
            with server.station.reading(mission_id) as survey:
                archive.write(survey, file)
            file.seek(0)
            while chunk := file.read(1 << 20):
                yield chunk

    with server.station.reading(mission_id) as survey:
        return StreamingResponse(
            chunks(), media_type="application/zip", headers=saved_as(survey.settings.name, ".isopleth.zip")
        )


@router.get("/robots/{robot_id}/route.{kind}", response_class=Response)
def export_route(
    _: Viewer,
    server: Running,
    robot_id: str,
    kind: Literal["plan", "waypoints", "gpx", "kml"],
    altitude: Annotated[
        float | None, Query(ge=-11_000, le=10_000, description="Metres above home; 30 for a drone.")
    ] = None,
) -> Response:
    """A route for a ground station. Where it is only a snapshot, the header X-Isopleth-Warning says so."""
    mission_id = mission_of_robot(server, robot_id)
    with server.station.editing(mission_id) as survey:
        if survey.row.state == "draft" and not ((known := preview.latest(survey)) and known.is_current):
            survey.request("preview")
    wait_for(server.station, mission_id, preview.is_settled, _PATIENCE)
    with server.station.reading(mission_id) as survey:
        route = exports.route_file(survey, survey.robot(robot_id), altitude)
    write, media_type = WRITERS[kind]
    headers = saved_as(route.name, f".{kind}") | ({"X-Isopleth-Warning": route.note} if route.note else {})
    return Response(write(route), media_type=media_type, headers=headers)
