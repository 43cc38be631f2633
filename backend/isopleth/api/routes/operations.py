"""Being in charge of a fleet: commands, zones, approval, alerts and the log."""

from typing import Annotated

from fastapi import APIRouter, Query

from isopleth.api.access import Operator, Running, Scientist, Viewer, editing_robot, require_operator_if_real
from isopleth.missions.core.specs import Command, FleetCommand
from isopleth.missions.operate import alerts, commands, steering
from isopleth.missions.plan import setup
from isopleth.missions.view import feed, views
from isopleth.store.documents.fields import Prose, RowNumber, Spec
from isopleth.store.documents.mission import Zone
from isopleth.store.tables import Event

router = APIRouter(tags=["Operating"])


class Note(Spec):
    text: Prose


class Verdict(Spec):
    approve: bool


@router.post("/robots/{robot_id}/commands")
def command_robot(who: Operator, server: Running, robot_id: str, command: Command) -> views.RouteView:
    """The robot's next reply carries the new orders. `goto` takes control of it, and `resume` hands it back."""
    with editing_robot(server, robot_id, who) as (survey, robot):
        commands.command_robot(survey, robot, command)
        return views.route_view(survey, robot)


@router.post("/missions/{mission_id}/commands")
def command_fleet(
    who: Operator, server: Running, mission_id: str, command: FleetCommand
) -> list[views.RouteView]:
    with server.station.editing(mission_id, who.name) as survey:
        commands.command_fleet(survey, command.command)
        return [views.route_view(survey, robot) for robot in survey.all_robots]


@router.post("/missions/{mission_id}/zones", status_code=201)
def add_zone(who: Scientist, server: Running, mission_id: str, zone: Zone) -> Zone:
    """Every route goes round it at once. While real robots are out, zones take an operator."""
    with server.station.editing(mission_id, who.name) as survey:
        require_operator_if_real(survey, who)
        setup.add_zone(survey, zone)
        return zone


@router.delete("/missions/{mission_id}/zones/{zone_id}", status_code=204)
def remove_zone(who: Scientist, server: Running, mission_id: str, zone_id: str) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        require_operator_if_real(survey, who)
        setup.remove_zone(survey, zone_id)


@router.get("/missions/{mission_id}/proposal")
def get_proposal(_: Viewer, server: Running, mission_id: str) -> views.Proposal | None:
    """The plan that awaits approval, if any."""
    with server.station.reading(mission_id) as survey:
        return views.proposal_view(survey)


@router.post("/missions/{mission_id}/proposal/{proposal_id}", status_code=204)
def answer_proposal(
    who: Operator, server: Running, mission_id: str, proposal_id: str, verdict: Verdict
) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        steering.answer_proposal(survey, proposal_id, approve=verdict.approve)


@router.get("/missions/{mission_id}/alerts")
def list_alerts(_: Viewer, server: Running, mission_id: str) -> list[views.AlertView]:
    with server.station.reading(mission_id) as survey:
        return views.alert_views(survey)


@router.post("/missions/{mission_id}/alerts/{alert_id}/acknowledge", status_code=204)
def acknowledge_alert(who: Operator, server: Running, mission_id: str, alert_id: RowNumber) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        alerts.acknowledge(survey, alert_id)


@router.get("/missions/{mission_id}/events")
def list_events(
    _: Viewer,
    server: Running,
    mission_id: str,
    before: RowNumber | None = None,
    limit: Annotated[int, Query(ge=1, le=5000)] = 500,
) -> list[views.EventView]:
    """The latest events, or the latest before an id, oldest first."""
    with server.station.reading(mission_id) as survey:
        return feed.event_views(survey, Event.id < before if before else Event.id > 0, limit)


@router.post("/missions/{mission_id}/events", status_code=204)
def add_note(who: Scientist, server: Running, mission_id: str, note: Note) -> None:
    with server.station.editing(mission_id, who.name) as survey:
        survey.log("note", note.text)
