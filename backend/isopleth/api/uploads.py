"""What the routes that read a user's file share."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import Query
from pydantic import ValidationError

from isopleth.api.server import Server
from isopleth.errors import AmbiguityError, IsoplethError, explain
from isopleth.missions.core.terrain import Terrain
from isopleth.missions.core.true_fields import read_truth
from isopleth.missions.plan.imports import ImportOptions
from isopleth.simulation.fields import TrueField

Read = TypeVar("Read")

Options = Annotated[
    str, Query(description="JSON with the fields of ImportOptions: x, y, crs, variables and so on.")
]


def options_of(text: str) -> ImportOptions:
    try:
        return ImportOptions.model_validate_json(text)
    except ValidationError as error:
        raise IsoplethError(f"options: {explain(error.errors())}") from None


def read_for(
    server: Server,
    mission_id: str,
    options: ImportOptions,
    read: Callable[[ImportOptions, Terrain, list[str]], Read],
) -> Read:
    """`read` gets the mission's ground and its variables' names, outside any transaction, so that a large file holds
    up no robot. Nobody is asked again for a coordinate system that the mission knows."""
    with server.station.reading(mission_id) as survey:
        ground, settings = survey.terrain, survey.settings
    variables = [variable.name for variable in settings.variables]
    try:
        return read(options, ground, variables)
    except AmbiguityError as question:
        if question.option != "crs" or options.crs or not settings.file_crs:
            raise
    return read(options.model_copy(update={"crs": settings.file_crs}), ground, variables)


def field_for(
    server: Server, mission_id: str, data: bytes, variable: str | None, column: str | None, options: str
) -> tuple[str, TrueField, list[str]]:
    """A raster or a table of points on the mission's ground, with its variable's name and what was assumed."""
    with server.station.reading(mission_id) as survey:
        name = survey.variable(variable).name

    def read(given: ImportOptions, ground: Terrain, _: list[str]) -> tuple[str, TrueField, list[str]]:
        warnings: list[str] = []
        return name, read_truth(data, ground.site, ground.frame, column, given, warnings, name), warnings

    return read_for(server, mission_id, options_of(options), read)
