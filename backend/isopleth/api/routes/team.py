"""The team's real robots, and assigning them to missions."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import APIRouter
from pydantic import Field
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from isopleth.api.access import Running, Scientist, Viewer, require_operator_if_real
from isopleth.api.routes.robots import NewToken
from isopleth.api.server import Server
from isopleth.errors import ConflictError
from isopleth.missions.accounts import Principal
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import fleet, team
from isopleth.missions.view import views
from isopleth.store.documents.fields import Name, Position, Spec
from isopleth.store.documents.robot import RobotSpec
from isopleth.store.tables import Member, Mission, Robot

router = APIRouter(tags=["Team"])


class MemberView(views.View, RobotSpec):
    id: str
    has_token: bool
    mission: views.MissionSummary | None = Field(description="The one that its reports go to.")


class NewMember(MemberView, NewToken):
    pass


class Assignment(Spec):
    robot: Name = Field(description="The id of a robot of the team.")
    home: Position | None = Field(default=None, description="By default, a point off the southern shore.")


def _view(session: Session, member: Member) -> MemberView:
    post = team.post_of(session, member)
    mission = post and views.summary_view(session.get_one(Mission, post.mission_id))
    return MemberView(**dict(member.spec), id=member.id, has_token=bool(member.token_hash), mission=mission)


@contextmanager
def _editing(
    server: Server, member_id: str, who: Principal
) -> Iterator[tuple[Session, Member, tuple[Survey, Robot] | None]]:
    """A robot of the team, with its mission and its part in that, if it is on one."""
    with server.station.database.writing() as session:
        member = team.find(session, member_id, lock=True)
        if robot := team.post_of(session, member):
            survey = Survey.open(session, robot.mission_id, who.name, lock=True)
            session.refresh(robot)
            require_operator_if_real(survey, who)
        yield session, member, (survey, robot) if robot else None
    if robot:
        server.station.hub.notify(robot.mission_id)


@router.get("/team/robots")
def list_team(_: Viewer, server: Running) -> list[MemberView]:
    with server.station.database.reading() as session:
        return [
            _view(session, member) for member in session.scalars(select(Member).order_by(Member.created_at))
        ]


@router.post("/team/robots", status_code=201)
def add_to_team(_: Scientist, server: Running, spec: RobotSpec) -> NewMember:
    """Its token stays the same from mission to mission. A home belongs to an assignment, and is ignored here."""
    with server.station.database.writing() as session:
        token = team.renew_own_token(member := team.enrol(session, spec))
        return NewMember(**dict(_view(session, member)), token=token)


@router.put("/team/robots/{member_id}")
def change_team_robot(who: Scientist, server: Running, member_id: str, spec: RobotSpec) -> MemberView:
    """Its mission follows, unless that is finished."""
    with _editing(server, member_id, who) as (session, member, post):
        member.spec = team.portable(spec)
        if post and post[0].row.state != "finished":
            survey, robot = post
            fleet.change_robot(survey, robot, fleet.fitted_spec(survey, member.spec, robot.spec.home))
        return _view(session, member)


@router.post("/team/robots/{member_id}/token")
def renew_team_token(who: Scientist, server: Running, member_id: str) -> NewToken:
    """The old token stops working."""
    with _editing(server, member_id, who) as (_, member, post):
        return NewToken(token=team.renew_token(*post) if post else team.renew_own_token(member))


@router.delete("/team/robots/{member_id}", status_code=204)
def remove_from_team(who: Scientist, server: Running, member_id: str) -> None:
    """Its token stops working. Missions keep what it measured."""
    with _editing(server, member_id, who) as (session, member, post):
        if post and not fleet.is_free(*post):
            raise ConflictError(f"{member.spec.name} is at work on {post[0].settings.name!r}.")
        session.execute(update(Robot).filter_by(member_id=member.id).values(member_id=None, token_hash=None))
        session.delete(member)


@router.post("/missions/{mission_id}/assignments", status_code=201)
def assign_robot(who: Scientist, server: Running, mission_id: str, assignment: Assignment) -> views.RobotView:
    """Put a robot of the team on this mission. It leaves the one that it was on, which must be done with it."""
    with server.station.editing(mission_id, who.name) as survey:
        robot = fleet.assign(survey, team.find(survey.session, assignment.robot, lock=True), assignment.home)
        require_operator_if_real(survey, who)
        return views.robot_view(survey, robot)
