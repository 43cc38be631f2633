"""Who is asking. Every route under /api/v1 declares one of the dependencies at the end of this module."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, Request, Response, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.requests import HTTPConnection
from fastapi.security import HTTPBearer, SecurityScopes

from isopleth.api.guard import read_body
from isopleth.api.server import Server
from isopleth.errors import ForbiddenError, IsoplethError, NotFoundError, UnauthorizedError
from isopleth.missions import accounts
from isopleth.missions.accounts import Principal
from isopleth.missions.core import belief
from isopleth.missions.core.credentials import ROBOT_PREFIX, hash_token
from isopleth.missions.core.survey import Survey
from isopleth.store.tables import Robot

MAX_UPLOAD_BYTES = 250_000_000


def server_of(connection: HTTPConnection) -> Server:
    return connection.app.state.server


def bearer_token(connection: HTTPConnection) -> str | None:
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def cookie_name(connection: HTTPConnection) -> str:
    """Browsers share cookies among the ports of a host, so servers side by side need different names."""
    port = connection.headers.get("host", "").rpartition(":")[2]
    return f"isopleth-{port}" if port.isdigit() else "isopleth"


def set_cookie(request: Request, response: Response, token: str) -> None:
    seconds, is_tls = int(accounts.SESSION_LENGTH.total_seconds()), request.url.scheme == "https"
    response.set_cookie(cookie_name(request), token, seconds, httponly=True, samesite="strict", secure=is_tls)


def require_own_origin(connection: HTTPConnection) -> None:
    """SameSite alone would trust every other port of this host, and every sibling domain."""
    origin = connection.headers.get("origin")
    is_foreign = origin is not None and origin.partition("://")[2] != connection.headers.get("host")
    if is_foreign or connection.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        raise ForbiddenError("The request comes from another site. Behind a proxy, pass the Host header on.")


async def identify(connection: HTTPConnection) -> Principal:
    server, token = server_of(connection), bearer_token(connection)
    is_reading = connection.scope.get("method") in ("GET", "HEAD")
    if token is None and (token := connection.cookies.get(cookie_name(connection))) and not is_reading:
        require_own_origin(connection)
    if not token:
        raise UnauthorizedError("Sign in, or send the header Authorization: Bearer TOKEN.")
    server.throttle.admit(token)
    if token.startswith(ROBOT_PREFIX) and not accounts.is_admin_token(token, server.admin_token):
        raise ForbiddenError("A robot's token is good only for the robot's own routes.")
    return await run_in_threadpool(accounts.identify, server.station.database, token, server.admin_token)


class _Person(HTTPBearer):
    async def __call__(self, request: Request, role: SecurityScopes) -> Principal:  # type: ignore[override]
        principal = await identify(request)
        principal.require(role.scopes[0])  # type: ignore[arg-type]
        return principal


def robot_token(request: Request) -> str:
    """The token's hash. It is looked up in the transaction that uses it."""
    token = bearer_token(request) or ""
    if not token.startswith(ROBOT_PREFIX):
        raise UnauthorizedError("This route takes a robot's own token, as Authorization: Bearer TOKEN.")
    server_of(request).throttle.admit(token)
    return hash_token(token)


class _Robot(HTTPBearer):
    async def __call__(self, request: Request) -> str:  # type: ignore[override]
        return robot_token(request)


async def _server(connection: HTTPConnection) -> Server:
    return server_of(connection)


async def _upload(request: Request) -> bytes:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise IsoplethError(
            "Send the file itself as the body, not as a form. With curl: --data-binary @FILE."
        )
    return await read_body(request.scope, request.receive, MAX_UPLOAD_BYTES)


def mission_of_robot(server: Server, robot_id: str) -> str:
    with server.station.database.reading() as session:
        if (robot := session.get(Robot, robot_id)) is None:
            raise NotFoundError(f"There is no robot {robot_id!r}.")
        return robot.mission_id


@contextmanager
def editing_robot(server: Server, robot_id: str, who: Principal) -> Iterator[tuple[Survey, Robot]]:
    with server.station.editing(mission_of_robot(server, robot_id), who.name) as survey:
        yield survey, survey.robot(robot_id)


def require_operator_if_real(survey: Survey, who: Principal, *, also_in_draft: bool = False) -> None:
    """A scientist may run simulations. Whatever moves a real robot takes an operator."""
    real = [robot for robot in survey.all_robots if not robot.spec.simulator]
    is_live = also_in_draft or survey.row.state in ("running", "paused")
    if (is_live and (real or not survey.robots)) or any(belief.is_out(survey, robot) for robot in real):
        who.require("operator")


_person = _Person(
    scheme_name="person", description="The admin token, or a token for scripts. Browsers use a cookie."
)

Running = Annotated[Server, Depends(_server)]
# Declare this after the role, so that no stranger's upload is read.
Upload = Annotated[bytes, Depends(_upload)]
FILE_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}

Viewer = Annotated[Principal, Security(_person, scopes=["viewer"])]
Scientist = Annotated[Principal, Security(_person, scopes=["scientist"])]
Operator = Annotated[Principal, Security(_person, scopes=["operator"])]
Admin = Annotated[Principal, Security(_person, scopes=["admin"])]
RobotToken = Annotated[
    str, Security(_Robot(scheme_name="robot", description="The token given when the robot was added."))
]
