"""Creating missions, changing them, and moving them through their states."""

import inspect
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field, create_model
from sqlalchemy import select

from isopleth.api.access import Running, Scientist, Viewer, require_operator_if_real
from isopleth.api.server import Server
from isopleth.missions.accounts import Principal
from isopleth.missions.core import lifecycle, terrain
from isopleth.missions.core.specs import MissionSpec
from isopleth.missions.core.survey import Survey
from isopleth.missions.plan import copies, resetting, setup
from isopleth.missions.view import views
from isopleth.planning import STRATEGIES
from isopleth.store.documents.fields import Spec
from isopleth.store.tables import Mission

router = APIRouter(tags=["Missions"])

_optional: dict[str, Any] = {
    name: (field.annotation, Field(default=None, description=field.description))
    for name, field in MissionSpec.model_fields.items()
}
MissionChanges = create_model("MissionChanges", __base__=Spec, **_optional)


class StrategyInfo(BaseModel):
    name: str
    title: str
    description: str
    reactive: bool = Field(description="Whether its routes depend on what is read.")
    settings: dict[str, Any] = Field(description="A JSON Schema.")


@router.get("/strategies")
def list_strategies(_: Viewer) -> list[StrategyInfo]:
    return [
        StrategyInfo(
            name=name,
            title=strategy.title,
            description=" ".join((inspect.getdoc(strategy) or "").split()),
            reactive=strategy.reactive,
            settings=strategy.settings_type.model_json_schema(),
        )
        for name, strategy in STRATEGIES.items()
    ]


@router.get("/missions")
def list_missions(
    _: Viewer, server: Running, archived: bool = False, series: str | None = None
) -> list[views.MissionSummary]:
    """The newest first. With `series`, all the surveys of that, archived or not."""
    with server.station.database.reading() as session:
        rows = session.scalars(
            select(Mission)
            .where(Mission.series == series if series else Mission.archived == archived)
            .order_by(Mission.created_at.desc())
        )
        return [views.summary_view(row) for row in rows]


@router.post("/missions", status_code=201)
def create_mission(who: Scientist, server: Running, spec: MissionSpec) -> views.MissionDetail:
    ground = terrain.lay_out(setup.ground_of(spec))
    with server.station.database.writing() as session:
        detail = views.mission_detail(setup.create(session, spec, ground, who.name))
    server.station.hub.notify(detail.id)
    return detail


@router.get("/missions/{mission_id}")
def get_mission(_: Viewer, server: Running, mission_id: str) -> views.MissionDetail:
    with server.station.reading(mission_id) as survey:
        return views.mission_detail(survey)


@router.patch("/missions/{mission_id}")
def change_mission(
    who: Scientist, server: Running, mission_id: str, changes: MissionChanges
) -> views.MissionDetail:
    """Replace the fields given. The area and grid can change only in a draft, and the clearance at any time.
    While real robots are out, all but the name, variables, regions, tiles and file_crs take an operator."""
    given = BaseModel.model_dump(changes, exclude_unset=True)
    with server.station.editing(mission_id, who.name) as survey:
        if given.keys() - {"name", "variables", "tiles", "regions", "file_crs"}:
            require_operator_if_real(survey, who)
        setup.change(survey, given)
        return views.mission_detail(survey)


def _transition(
    server: Server, mission_id: str, who: Principal, step: Callable[[Survey], None]
) -> views.MissionDetail:
    with server.station.editing(mission_id, who.name) as survey:
        require_operator_if_real(survey, who, also_in_draft=True)
        step(survey)
        return views.mission_detail(survey)


@router.post("/missions/{mission_id}/start")
def start_mission(who: Scientist, server: Running, mission_id: str) -> views.MissionDetail:
    """Start, or carry on after a pause or the finish. With real robots, this and the next two take an operator."""
    return _transition(server, mission_id, who, lifecycle.start)


@router.post("/missions/{mission_id}/pause")
def pause_mission(who: Scientist, server: Running, mission_id: str) -> views.MissionDetail:
    return _transition(server, mission_id, who, lifecycle.pause)


@router.post("/missions/{mission_id}/finish")
def finish_mission(who: Scientist, server: Running, mission_id: str) -> views.MissionDetail:
    """End the mission and send every robot home."""
    return _transition(server, mission_id, who, lifecycle.finish)


@router.post("/missions/{mission_id}/duplicate", status_code=201)
def duplicate_mission(
    who: Scientist, server: Running, mission_id: str, imports: bool = False
) -> views.MissionDetail:
    """A new draft with the same ground, settings and robots. With `imports`, it has the imported samples too."""
    with server.station.editing(mission_id, who.name) as survey:
        return views.mission_detail(copies.duplicate(survey, with_imports=imports))


@router.post("/missions/{mission_id}/repeat", status_code=201)
def repeat_mission(
    who: Scientist, server: Running, mission_id: str, same_stops: bool = False
) -> views.MissionDetail:
    """The next survey of a series, as a draft on the same ground. The robots move to it, and keep their tokens."""
    with server.station.editing(mission_id, who.name) as survey:
        return views.mission_detail(copies.repeat(survey, same_stops=same_stops))


@router.post("/missions/{mission_id}/reset-simulation")
def reset_simulation(who: Scientist, server: Running, mission_id: str) -> views.MissionDetail:
    """Back to a draft that holds only what was really measured."""
    with server.station.editing(mission_id, who.name) as survey:
        require_operator_if_real(survey, who)
        resetting.reset_simulation(survey)
        return views.mission_detail(survey)


@router.delete("/missions/{mission_id}", status_code=204)
def delete_mission(who: Scientist, server: Running, mission_id: str) -> None:
    """Only once it is archived. This cannot be undone: download `archive.zip` first."""
    with server.station.editing(mission_id, who.name) as survey:
        require_operator_if_real(survey, who)
        setup.erase(survey)


@router.put("/missions/{mission_id}/archived", status_code=204)
def archive_mission(who: Scientist, server: Running, mission_id: str) -> None:
    """Take a mission off the list. Nothing is deleted."""
    with server.station.editing(mission_id, who.name) as survey:
        setup.set_archived(survey, True)


@router.delete("/missions/{mission_id}/archived", status_code=204)
def unarchive_mission(who: Scientist, server: Running, mission_id: str) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        setup.set_archived(survey, False)
