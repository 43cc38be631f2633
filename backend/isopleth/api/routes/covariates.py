"""Rasters that help to map a variable."""

from fastapi import APIRouter

from isopleth.api.access import FILE_BODY, Running, Scientist, Upload
from isopleth.formats.account import printable
from isopleth.formats.truth import read_field
from isopleth.missions.core import covariates
from isopleth.simulation.fields import TrueField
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
) -> None:
    """A raster or a table of points that the variable may follow. It is used where validation says that it helps."""
    with server.station.reading(mission_id) as survey:
        ground, variable = survey.terrain, survey.variable(variable).name
    warnings: list[str] = []
    read = read_field(data, ground.frame, column, likely=variable, over=ground.site.area, warnings=warnings)
    surface = TrueField.tabulate(ground.site, read)
    with server.station.editing(mission_id, who.name) as survey:
        covariates.save(survey, variable, surface, name)
        if warnings:
            survey.log("import", printable(" ".join(warnings)))


@router.delete("", status_code=204)
def remove_covariate(who: Scientist, server: Running, mission_id: str, variable: str | None = None) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        covariates.remove(survey, survey.variable(variable).name)
