"""The team's real robots. Each is set up once, has one token, and is on one mission at a time."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from isopleth.errors import ConflictError, IsoplethError, NotFoundError, NotYetError, UnauthorizedError
from isopleth.missions.core.credentials import ROBOT_PREFIX, new_token
from isopleth.missions.core.survey import Survey
from isopleth.store.base import new_id
from isopleth.store.documents.robot import RobotSpec
from isopleth.store.tables import Member, Robot


def enrol(session: Session, spec: RobotSpec, member_id: str | None = None) -> Member:
    member = Member(id=member_id or new_id(), spec=portable(spec))
    session.add(member)
    session.flush()
    return member


def portable(spec: RobotSpec) -> RobotSpec:
    """What holds for a robot on any water."""
    if spec.simulator:
        raise IsoplethError("A simulated robot belongs to its mission. The team has only real ones.")
    return RobotSpec(**dict(spec) | {"home": None})


def find(session: Session, member_id: str, *, lock: bool = False) -> Member:
    if (member := session.get(Member, member_id, with_for_update=lock or None)) is None:
        raise NotFoundError(f"The team has no robot {member_id!r}.")
    return member


def post_of(session: Session, member: Member) -> Robot | None:
    """Its part in the mission that it is on."""
    return session.scalar(select(Robot).filter_by(member_id=member.id, has_left=False))


def require_present(robot: Robot) -> None:
    if robot.has_left:
        raise ConflictError(f"{robot.name} has left for another mission. Assign it to this one first.")


def renew_own_token(member: Member) -> str:
    """The id in it tells a client whose samples its spool holds, so that stays the same."""
    token, member.token_hash = new_token(f"{ROBOT_PREFIX}{member.id}_")
    return token


def renew_token(survey: Survey, robot: Robot) -> str:
    """A real robot joins the team with its first token."""
    require_present(robot)
    if robot.spec.simulator:
        token, robot.token_hash = new_token(f"{ROBOT_PREFIX}{robot.id}_")
        return token
    session = survey.session
    member = find(session, robot.member_id) if robot.member_id else enrol(session, robot.spec, robot.id)
    token = renew_own_token(member)
    robot.member_id, robot.token_hash = member.id, member.token_hash
    return token


def revoke_token(survey: Survey, robot: Robot) -> None:
    require_present(robot)
    robot.token_hash = None
    if robot.member_id:
        find(survey.session, robot.member_id).token_hash = None


def refusal_of(session: Session, token_hash: str) -> IsoplethError:
    """For a token that leads to no mission."""
    if spec := session.scalar(select(Member.spec).filter_by(token_hash=token_hash)):
        return NotYetError(f"{spec.name} is on no mission. Assign it to one. Until then, keep its samples.")
    return UnauthorizedError("This robot token is unknown or has been revoked.")
