"""Rasters of the surroundings: what a variable may follow, and the current."""

from fastapi import APIRouter

from isopleth.api.access import FILE_BODY, Running, Scientist, Upload
from isopleth.api.uploads import Options, field_for
from isopleth.errors import IsoplethError
from isopleth.formats.account import printable
from isopleth.missions.core import covariates, currents
from isopleth.store.documents.fields import Name

router = APIRouter(prefix="/missions/{mission_id}", tags=["Files in"])

_FASTEST_CURRENT = 10.0


@router.put("/covariate", status_code=204, openapi_extra=FILE_BODY)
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


@router.delete("/covariate", status_code=204)
def remove_covariate(who: Scientist, server: Running, mission_id: str, variable: str | None = None) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        covariates.remove(survey, survey.variable(variable).name)


@router.put("/current/{part}", status_code=204, openapi_extra=FILE_BODY)
def upload_current(
    who: Scientist,
    data: Upload,
    server: Running,
    mission_id: str,
    part: currents.Part,
    column: str | None = None,
    name: Name = "a file",
    options: Options = "{}",
) -> None:
    """The current to the east or the north, in metres per second. With both, the mission's `current` is `rasters`."""
    _, surface, warnings = field_for(server, mission_id, data, None, column, options)
    if (fastest := float(abs(surface.values).max())) > _FASTEST_CURRENT:
        raise IsoplethError(f"The file goes up to {fastest:.3g}, which is no current in metres per second.")
    with server.station.editing(mission_id, who.name) as survey:
        currents.save(survey, part, surface, name)
        if warnings:
            survey.log("import", printable(" ".join(warnings)))
