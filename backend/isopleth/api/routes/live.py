"""The live socket."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from isopleth.api.access import Running, Viewer, identify, require_own_origin
from isopleth.api.server import Server
from isopleth.errors import IsoplethError
from isopleth.live.channels import Message
from isopleth.missions.view.feed import Feed, Update
from isopleth.store.database import UNAVAILABLE

router = APIRouter(prefix="/missions/{mission_id}", tags=["Results"])

_RECHECK_SECONDS = 5
_REFUSED, _TRY_LATER = 1008, 1013


@router.get("/snapshot")
def get_snapshot(_: Viewer, server: Running, mission_id: str) -> Update:
    """What the websocket at `live` sends first. Changes follow there in the same shape, and maps as binary frames."""
    with server.station.reading(mission_id) as survey:
        return Feed(server.station, mission_id).changes(survey)[0]


@router.websocket("/live")
async def watch_mission(socket: WebSocket, server: Running, mission_id: str) -> None:
    code = 1000
    try:
        require_own_origin(socket)
        await identify(socket)
        await asyncio.to_thread(_require_mission, server, mission_id)
        await socket.accept()
        async with server.channels.watch(mission_id) as messages:
            work = (
                _send(socket, messages),
                _until_closed(socket),
                _while_allowed(socket, server, mission_id),
            )
            tasks = [asyncio.create_task(part) for part in work]
            try:
                await next(asyncio.as_completed(tasks))
            finally:
                for task in tasks:
                    task.cancel()
                # Awaited itself, `gather` would answer a cancellation of this task with that of one of its own.
                await asyncio.wait([asyncio.gather(*tasks, return_exceptions=True)])
    except IsoplethError:
        code = _REFUSED
    except UNAVAILABLE:
        code = _TRY_LATER
    except WebSocketDisconnect:
        return
    with suppress(RuntimeError, WebSocketDisconnect):
        await socket.close(code)


def _require_mission(server: Server, mission_id: str) -> None:
    with server.station.reading(mission_id):
        pass


async def _send(socket: WebSocket, messages: AsyncIterator[Message]) -> None:
    async for message in messages:
        await (socket.send_text(message) if isinstance(message, str) else socket.send_bytes(message))


async def _until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


async def _while_allowed(socket: WebSocket, server: Server, mission_id: str) -> None:
    """A revoked token or a removed account ends the sockets that it opened, and a deleted mission its own."""
    while True:
        await asyncio.sleep(_RECHECK_SECONDS)
        with suppress(*UNAVAILABLE):
            await identify(socket)
            await asyncio.to_thread(_require_mission, server, mission_id)
