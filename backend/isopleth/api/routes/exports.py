"""Files going out."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from isopleth.api.access import Running, Viewer, mission_of_robot
from isopleth.api.downloads import REPORT_POLICY, saved_as, wait_for
from isopleth.api.server import Server
from isopleth.formats import linework
from isopleth.formats.projection import AUTO
from isopleth.formats.routes import WRITERS
from isopleth.missions.core.survey import Survey
from isopleth.missions.plan import preview
from isopleth.missions.results import archive, exports, handover, report
from isopleth.store.documents.mission import Crs

router = APIRouter(tags=["Files out"])

_PATIENCE, _PATIENCE_FOR_MAPS = 30, 120  # seconds; a million samples are mapped in under a minute
_SYSTEMS = "A code such as EPSG:28992; `utm` for the local zone; or `auto` for the one that the user's files came in."
System = Annotated[
    Crs, Query(description=f"{_SYSTEMS} If that is in degrees, grids, pictures and DXF get the zone.")
]
OtherSystem = Annotated[Crs | None, Query(description=_SYSTEMS)]


def _wait_for_maps(server: Server, mission_id: str) -> None:
    """A download should hold every sample that was stored when it was asked for."""
    with server.station.reading(mission_id) as survey:
        last_sample = survey.row.last_sample
    wait_for(
        server.station, mission_id, lambda survey: exports.maps_hold(survey, last_sample), _PATIENCE_FOR_MAPS
    )


def _map_file(
    server: Server,
    mission_id: str,
    variable: str | None,
    ending: str,
    media_type: str,
    write: Callable[[Survey], bytes],
) -> Response:
    _wait_for_maps(server, mission_id)
    with server.station.reading(mission_id) as survey:
        headers = saved_as(f"{exports.title_of(survey)} {survey.variable(variable).name}", ending)
        return Response(write(survey), media_type=media_type, headers=headers)


@router.get("/missions/{mission_id}/samples.csv", response_class=StreamingResponse)
def export_samples_csv(
    _: Viewer, server: Running, mission_id: str, crs: OtherSystem = None
) -> StreamingResponse:
    """Every sample, flagged ones too, by default in the mission's coordinates."""
    with server.station.reading(mission_id) as survey:
        headers = saved_as(survey.settings.name, "-samples.csv")
        return StreamingResponse(
            exports.samples_csv(server.station, survey, handover.projection_of(survey, crs) if crs else None),
            media_type="text/csv",
            headers=headers,
        )


@router.get("/missions/{mission_id}/samples.geojson", response_class=StreamingResponse)
def export_samples_geojson(
    _: Viewer, server: Running, mission_id: str, crs: OtherSystem = None
) -> StreamingResponse:
    with server.station.reading(mission_id) as survey:
        chunks, headers = (
            exports.samples_geojson(
                server.station, survey, handover.projection_of(survey, crs) if crs else None
            ),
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
    crs: OtherSystem = None,
) -> Response:
    """Three bands: mean, kriging variance and interpolation variance. Or one `layer`, such as `probability`.

    With `support` there is one more: 1 where the samples speak for the map, and 0 elsewhere.
    Without a `crs` it is on the plane that the map was computed on."""
    write = partial(handover.geotiff, variable=variable, layer=layer, crs=crs, with_support=support)
    return _map_file(server, mission_id, variable, ".tif", "image/tiff", write)


@router.get("/missions/{mission_id}/map.nc", response_class=Response)
def export_netcdf(
    _: Viewer, server: Running, mission_id: str, variable: str | None = None, crs: System = AUTO
) -> Response:
    """Every layer, as CF NetCDF."""

    def write(survey: Survey) -> bytes:
        return handover.netcdf(survey, variable, crs, exports.title_of(survey))

    return _map_file(server, mission_id, variable, ".nc", "application/netcdf", write)


@router.get("/missions/{mission_id}/map.png", response_class=Response)
def export_picture(
    _: Viewer,
    server: Running,
    mission_id: str,
    variable: str | None = None,
    layer: Literal["mean", "uncertainty", "probability", "change"] = "mean",
    crs: System = AUTO,
) -> Response:
    """A picture in the variable's `style`, with a title, a legend, a scale bar and a north arrow."""
    write = partial(handover.picture, variable=variable, layer=layer, crs=crs)
    return _map_file(server, mission_id, variable, ".png", "image/png", write)


@router.get("/missions/{mission_id}/contours.{kind}", response_class=Response)
def export_contours(
    _: Viewer,
    server: Running,
    mission_id: str,
    kind: linework.Format,
    variable: str | None = None,
    interval: Annotated[
        float | None, Query(ge=1e-30, le=1e30, description="By default the variable's.")
    ] = None,
    crs: System = AUTO,
) -> Response:
    """Lines with the properties `level` and `supported`. KML is always in longitude and latitude."""
    write = partial(handover.contours, variable=variable, kind=kind, crs=crs, step=interval)
    return _map_file(server, mission_id, variable, f"-contours.{kind}", linework.MEDIA_TYPES[kind], write)


@router.get("/missions/{mission_id}/limit.{kind}", response_class=Response)
def export_limit(
    _: Viewer,
    server: Running,
    mission_id: str,
    kind: linework.Format,
    variable: str | None = None,
    crs: System = AUTO,
) -> Response:
    """The ground beyond the limit, as up to three polygons: `estimated`, `surely` (95%) and `possibly` (5%)."""
    write = partial(handover.limit, variable=variable, kind=kind, crs=crs)
    return _map_file(server, mission_id, variable, f"-limit.{kind}", linework.MEDIA_TYPES[kind], write)


@router.get("/missions/{mission_id}/report.html", response_class=HTMLResponse)
def export_report(_: Viewer, server: Running, mission_id: str, crs: System = AUTO) -> HTMLResponse:
    _wait_for_maps(server, mission_id)
    with server.station.reading(mission_id) as survey:
        headers = saved_as(exports.title_of(survey), "-report.html", "inline") | REPORT_POLICY
        return HTMLResponse(report.render(survey, crs), headers=headers)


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
