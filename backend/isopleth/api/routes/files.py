"""Files coming in. Each is sent as the request's body, as it is."""

from functools import partial

import numpy as np
import shapely
from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from sqlalchemy import select

from isopleth.api.access import FILE_BODY, Running, Scientist, Upload, Viewer
from isopleth.api.uploads import Options, field_for, options_of, read_for
from isopleth.errors import NotFoundError
from isopleth.formats.account import printable
from isopleth.formats.basemaps import image_type
from isopleth.formats.options import Axes
from isopleth.formats.outlines import describe_outlines
from isopleth.formats.plausibility import Place
from isopleth.missions.core import truth
from isopleth.missions.core.terrain import Terrain
from isopleth.missions.plan import basemap, from_samples, imports
from isopleth.missions.results import archive
from isopleth.missions.view import views
from isopleth.simulation.fields import FieldKind, generate_lake
from isopleth.store.documents.fields import Name, RowNumber, Spec
from isopleth.store.documents.mission import Polygonal
from isopleth.store.tables import Asset, Import, Tile

router = APIRouter(tags=["Files in"])

_KEEP = {"Cache-Control": "private, max-age=86400"}


class OutlineView(BaseModel):
    name: str
    geometry: Polygonal
    area_m2: float | None
    holes: int
    problem: str | None = Field(description="Why it cannot be used as it is.")


class Outlines(BaseModel):
    crs: str
    file_crs: str | None = Field(
        description="The file's own, if that is another: for the mission's `file_crs`."
    )
    outlines: list[OutlineView]
    warnings: list[str]


class GeneratedTruth(Spec):
    kind: FieldKind
    variable: Name | None = None


@router.post("/outlines", openapi_extra=FILE_BODY)
def read_outlines(
    _: Scientist,
    data: Upload,
    server: Running,
    crs: str | None = None,
    to: str | None = None,
    axes: Axes | None = None,
    mission: str | None = None,
) -> Outlines:
    """The areas in a file of shapes, a ground station's file, or a table of corners. Nothing is stored.

    `crs` names the file's coordinate system where it has none, and `to` the one wanted back. `axes` says whether
    x and y are the wrong way round. With the id of a `mission`, the outlines are checked against its present area."""

    def read(options: imports.ImportOptions, ground: Terrain | None = None, _: object = None) -> Outlines:
        near = Place.of_area(ground.site.area, ground.frame) if ground else None
        return Outlines.model_validate(describe_outlines(data, options.crs, to, axes, near))

    given = imports.ImportOptions(crs=crs)
    return read_for(server, mission, given, read) if mission else read(given)


@router.post("/outlines/around-samples", openapi_extra=FILE_BODY)
def outline_samples(_: Scientist, data: Upload, options: Options = "{}") -> from_samples.Outset:
    """The area and variables for a mission that maps a log. Nothing is stored."""
    return from_samples.propose(data, options_of(options))


@router.get("/outlines/example")
def example_outline(_: Viewer) -> Polygonal:
    """A made-up lake with an island, in local metres, to practise on."""
    return Polygonal(**shapely.geometry.mapping(generate_lake(np.random.default_rng(4)).geometry))


@router.post("/missions/{mission_id}/imports/preview", openapi_extra=FILE_BODY)
def preview_import(
    _: Scientist, data: Upload, server: Running, mission_id: str, options: Options = "{}"
) -> imports.ImportPreview:
    """How a table, a log or a layer of points would be read. Nothing is stored."""
    return read_for(server, mission_id, options_of(options), partial(imports.preview, data))


@router.post("/missions/{mission_id}/imports", status_code=201, openapi_extra=FILE_BODY)
def import_samples(
    who: Scientist,
    data: Upload,
    server: Running,
    mission_id: str,
    name: Name = "a file",
    options: Options = "{}",
) -> imports.ImportView:
    parsed = read_for(server, mission_id, options_of(options), partial(imports.parse, data))
    with server.station.editing(mission_id, who.name) as survey:
        return imports.store(survey, parsed, name)


@router.get("/missions/{mission_id}/imports")
def list_imports(_: Viewer, server: Running, mission_id: str) -> list[imports.ImportView]:
    with server.station.reading(mission_id) as survey:
        rows = survey.session.scalars(select(Import).filter_by(mission_id=mission_id).order_by(Import.time))
        return [imports.ImportView.model_validate(row) for row in rows]


@router.delete("/missions/{mission_id}/imports/{import_id}", status_code=204)
def undo_import(who: Scientist, server: Running, mission_id: str, import_id: str) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        imports.undo(survey, import_id)


@router.put("/missions/{mission_id}/truth", status_code=204, openapi_extra=FILE_BODY)
def upload_truth(
    who: Scientist,
    data: Upload,
    server: Running,
    mission_id: str,
    variable: str | None = None,
    column: str | None = None,
    name: Name = "a file",
    options: Options = "{}",
) -> None:
    """The field that simulated robots and rehearsals read: a GeoTIFF, an ESRI ASCII or NetCDF grid, or points.

    `column` names the column, band or variable. What was assumed in reading it goes into the mission's log."""
    variable, field, warnings = field_for(server, mission_id, data, variable, column, options)
    with server.station.editing(mission_id, who.name) as survey:
        survey.require("draft", to="change its true field")
        truth.save(survey, variable, field, name)
        if warnings:
            survey.log("import", printable(f"Read {name} as the true field. {' '.join(warnings)}"))


@router.put("/missions/{mission_id}/truth/generated", status_code=204)
def generate_truth(who: Scientist, server: Running, mission_id: str, spec: GeneratedTruth) -> None:
    with server.station.reading(mission_id) as survey:
        variable = survey.variable(spec.variable).name
        field, source = truth.generate(survey, variable, spec.kind)
    with server.station.editing(mission_id, who.name) as survey:
        survey.require("draft", to="change its true field")
        truth.save(survey, variable, field, source, generated=True)


@router.put("/missions/{mission_id}/basemap", status_code=204, openapi_extra=FILE_BODY)
def upload_basemap(
    who: Scientist, data: Upload, server: Running, mission_id: str, name: Name = "a file"
) -> None:
    """A GeoTIFF, or MBTiles of images."""
    with server.station.reading(mission_id) as survey:
        ground = survey.terrain
    prepared = basemap.prepare(data, name, ground)
    with server.station.editing(mission_id, who.name) as survey:
        basemap.save(survey, prepared)


@router.delete("/missions/{mission_id}/basemap", status_code=204)
def remove_basemap(who: Scientist, server: Running, mission_id: str) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        basemap.remove(survey)


@router.get("/missions/{mission_id}/basemap.png", response_class=Response)
def get_basemap(_: Viewer, server: Running, mission_id: str) -> Response:
    with server.station.reading(mission_id) as survey:
        asset = survey.session.get(Asset, (mission_id, basemap.KIND, ""))
        if asset is None or not asset.data:
            raise NotFoundError("The mission has no basemap image.")
        return Response(asset.data, media_type="image/png", headers=_KEEP)


@router.get("/missions/{mission_id}/tiles/{zoom}/{x}/{y}", response_class=Response)
def get_tile(
    _: Viewer, server: Running, mission_id: str, zoom: RowNumber, x: RowNumber, y: RowNumber
) -> Response:
    """A tile of the uploaded MBTiles; 204 where there is none."""
    with server.station.reading(mission_id) as survey:
        if (tile := survey.session.get(Tile, (mission_id, zoom, x, y))) is None:
            return Response(status_code=204)
        return Response(tile.data, media_type=image_type(tile.data), headers=_KEEP)


@router.post("/archives", status_code=201, openapi_extra=FILE_BODY)
def import_archive(who: Scientist, data: Upload, server: Running) -> views.MissionDetail:
    """Add a mission from another server's archive. Its real robots need new tokens."""
    with server.station.reading(archive.read(server.station, data, who.name)) as survey:
        return views.mission_detail(survey)
