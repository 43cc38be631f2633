"""The current that a mission's robots drive in: stated, uploaded as two rasters, or learnt."""

from typing import Literal, TypeAlias

from isopleth.missions.core import covariates
from isopleth.missions.core.survey import Survey
from isopleth.planning.current import Current
from isopleth.space.surface import Surface
from isopleth.store.tables import Robot

Part: TypeAlias = Literal["east", "north"]

_KINDS = {"east": "current east", "north": "current north"}


def save(survey: Survey, part: Part, surface: Surface, source: str) -> None:
    """The rasters are used from the moment that there are both."""
    covariates.store(survey, _KINDS[part], "", surface, source)
    survey.log("setup", f"Took {source} as the current to the {part}.")
    if len(sources(survey)) == len(_KINDS):
        survey.row.settings = survey.settings.model_copy(update={"current": "rasters"})
        survey.overrule_plans()


def sources(survey: Survey) -> dict[str, str]:
    return {part: name for part, kind in _KINDS.items() for name in covariates.sources(survey, kind).values()}


def current_for(survey: Survey, robot: Robot) -> Current | None:
    stated = survey.settings.current
    if stated == "none" or robot.spec.kind not in ("boat", "underwater"):
        return None
    if isinstance(stated, tuple):
        return Current(stated) if any(stated) else None
    if stated == "rasters":
        east, north = (covariates.load(survey, "", kind) for kind in _KINDS.values())
        if east and north:
            return Current((east, north))
    drift = robot.tracker and robot.tracker.drift
    return Current(drift.flow, is_unsure=not drift.is_sure) if drift and drift.flow else None
