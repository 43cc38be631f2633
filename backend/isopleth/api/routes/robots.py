"""A mission's robots and their tokens."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from isopleth.api.access import (
    Running,
    Scientist,
    Viewer,
    editing_robot,
    mission_of_robot,
    require_operator_if_real,
)
from isopleth.missions.operate import fleet, simulators, team
from isopleth.missions.view import views
from isopleth.simulation.faults import Mishap
from isopleth.store.documents.robot import RobotSpec

router = APIRouter(tags=["Robots"])


class NewToken(BaseModel):
    token: str = Field(description="Shown this once; only its hash is kept.")


class NewRobot(views.RobotView, NewToken):
    pass


class RobotDetail(views.RobotView):
    route: views.RouteView


@router.get("/missions/{mission_id}/robots")
def list_robots(_: Viewer, server: Running, mission_id: str) -> list[views.RobotView]:
    with server.station.reading(mission_id) as survey:
        return [views.robot_view(survey, robot) for robot in survey.all_robots]


@router.post("/missions/{mission_id}/robots", status_code=201)
def add_robot(who: Scientist, server: Running, mission_id: str, spec: RobotSpec) -> NewRobot:
    """A real one joins the team too. A finished mission goes on with it."""
    with server.station.editing(mission_id, who.name) as survey:
        robot = fleet.add_robot(survey, spec)
        token = team.renew_token(survey, robot)
        require_operator_if_real(survey, who)
        return NewRobot(**dict(views.robot_view(survey, robot)), token=token)


@router.get("/robots/{robot_id}")
def get_robot(_: Viewer, server: Running, robot_id: str) -> RobotDetail:
    with server.station.reading(mission_of_robot(server, robot_id)) as survey:
        robot = survey.robot(robot_id)
        return RobotDetail(**dict(views.robot_view(survey, robot)), route=views.route_view(survey, robot))


@router.put("/robots/{robot_id}")
def change_robot(who: Scientist, server: Running, robot_id: str, spec: RobotSpec) -> views.RobotView:
    with editing_robot(server, robot_id, who) as (survey, robot):
        require_operator_if_real(survey, who)
        fleet.change_robot(survey, robot, spec)
        return views.robot_view(survey, robot)


@router.delete("/robots/{robot_id}", status_code=204)
def remove_robot(who: Scientist, server: Running, robot_id: str) -> None:
    """Only from a draft. Later, retire it with a command."""
    with editing_robot(server, robot_id, who) as (survey, robot):
        fleet.remove_robot(survey, robot)


@router.post("/robots/{robot_id}/faults", status_code=202)
def inject_fault(who: Scientist, server: Running, robot_id: str, mishap: Mishap) -> None:
    """Make something go wrong for a simulated robot, to practise."""
    with editing_robot(server, robot_id, who) as (survey, robot):
        simulators.inject(survey, robot, mishap)


@router.post("/robots/{robot_id}/token")
def renew_robot_token(who: Scientist, server: Running, robot_id: str) -> NewToken:
    """The old token stops working."""
    with editing_robot(server, robot_id, who) as (survey, robot):
        require_operator_if_real(survey, who)
        survey.log("fleet", f"Made a new token for {robot.name}.")
        return NewToken(token=team.renew_token(survey, robot))


@router.delete("/robots/{robot_id}/token", status_code=204)
def revoke_robot_token(who: Scientist, server: Running, robot_id: str) -> None:
    with editing_robot(server, robot_id, who) as (survey, robot):
        require_operator_if_real(survey, who)
        survey.log("fleet", f"Revoked the token of {robot.name}.")
        team.revoke_token(survey, robot)
