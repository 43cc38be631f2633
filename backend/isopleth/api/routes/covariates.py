"""Rasters that help to map a variable."""

from fastapi import APIRouter

from isopleth.api.access import FILE_BODY, Running, Scientist, Upload
from isopleth.api.uploads import Options, field_for
from isopleth.formats.account import printable
from isopleth.missions.core import covariates
from isopleth.store.documents.fields import Name

router = APIRouter(prefix="/missions/{mission_id}/covariate", tags=["Files in"])


@router.put("", status_code=204, openapi_extra=FILE_BODY)
def upload_covariate(
    who: Scientist,
    data: Upload,
    server: Running,
    mission_id: str,
    variable: str | None = None,
    column: str | None = None,
    name: Name = "a file",
    options: Options = "{}",
) -> None:
    """A raster or a table of points that the variable may follow. It is used where validation says that it helps."""
    variable, surface, warnings = field_for(server, mission_id, data, variable, column, options)
    with server.station.editing(mission_id, who.name) as survey:
        covariates.save(survey, variable, surface, name)
        if warnings:
            survey.log("import", printable(" ".join(warnings)))


@router.delete("", status_code=204)
def remove_covariate(who: Scientist, server: Running, mission_id: str, variable: str | None = None) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        covariates.remove(survey, survey.variable(variable).name)
