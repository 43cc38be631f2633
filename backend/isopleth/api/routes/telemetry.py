"""The routes that robots use, with their own tokens."""

import shapely
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field, ValidationError
from pydantic_core import to_json
from sqlalchemy import select

from isopleth.api.access import RobotToken, Running, robot_token, server_of
from isopleth.errors import IsoplethError, explain
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import team
from isopleth.missions.operate.messages import Reply, Telemetry
from isopleth.missions.results import exports
from isopleth.space.fence import LEAST_ROOM
from isopleth.store.documents.fields import Position
from isopleth.store.documents.mission import Polygonal
from isopleth.store.tables import Robot

router = APIRouter(prefix="/robot", tags=["For robots"])


class Briefing(BaseModel):
    name: str
    crs: str
    home: Position
    variables: list[str]
    sample_spacing: float | None
    sample_time: float
    acceptance_radius: float = Field(
        description="Metres from a waypoint within which it may count as reached."
    )
    fence: Polygonal = Field(
        description="Where the robot may be, in few enough corners for ArduPilot. Holes are islands and no-go "
        "zones. On an intricate lake it holds only the next waypoints for sure: ask again when they near it."
    )
    fence_room: float = Field(description="Metres that routes keep from the fence, except at a dock.")


@router.post("/telemetry", response_model=Reply)
async def send_telemetry(token: RobotToken, report: Telemetry, request: Request) -> Response:
    """Report a position and any samples, and get the current orders. Samples are on disk before the reply."""
    answer = await server_of(request).telemetry.submit((token, report))
    if isinstance(answer, IsoplethError):
        raise answer
    return Response(to_json(answer), media_type="application/json")


async def take_report(request: Request, body: bytes) -> Response:
    """Calls `send_telemetry` directly. FastAPI's way to a route and its arguments costs half as much as storing."""
    token = robot_token(request)
    try:
        report = Telemetry.model_validate_json(body)
    except ValidationError as error:
        raise IsoplethError(explain(error.errors())) from None
    return await send_telemetry(token, report, request)


@router.get("/briefing")
def get_briefing(token: RobotToken, server: Running) -> Briefing:
    """What a robot may want to know about its mission, such as the fence to set on its autopilot."""
    with server.station.database.reading() as session:
        if (robot := session.scalar(select(Robot).filter_by(token_hash=token))) is None:
            raise team.refusal_of(session, token)
        survey = Survey.open(session, robot.mission_id)
        fence = shapely.transform(exports.fence_for(survey, robot), survey.frame.from_metres)
        return Briefing(
            **robot.spec.model_dump(include={"name", "home", "sample_spacing", "sample_time"}),
            crs=survey.terrain.spec.crs,
            variables=[variable.name for variable in survey.settings.variables],
            acceptance_radius=robot.spec.handling.acceptance_radius,
            fence=shapely.geometry.mapping(fence),
            fence_room=min(survey.site.router.clearance, LEAST_ROOM),
        )
