"""Robots that cost the machine little: bare HTTP on kept connections."""

import asyncio
import json
import math
import threading
import time
from collections.abc import Sequence

from tests.support.api import Boat


async def post_all(port: int, boats: Sequence[Boat], seconds: float, period: float = 0) -> dict[str, float]:
    """Each robot posts a sample every `period`, and follows its orders. Returns when each sample was sent."""
    sent: dict[str, float] = {}
    end = time.perf_counter() + seconds

    async def run(number: int, boat: Boat) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        head = f"POST /api/v1/robot/telemetry HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {boat.token}\r\n"
        await asyncio.sleep(period * number / len(boats))
        while (started := time.perf_counter()) < end:
            reached = _drive(boat, period) if period else []
            sample = boat.sample(id=f"{number}-{boat.taken}")
            body = json.dumps(boat.body(samples=[sample], reached=reached))
            writer.write(
                f"{head}Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
            )
            header = await reader.readuntil(b"\r\n\r\n")
            reply = await reader.readexactly(
                int(header.partition(b"content-length: ")[2].partition(b"\r")[0])
            )
            assert header.startswith(b"HTTP/1.1 200"), reply
            sent[sample["id"]] = started
            if period:
                boat.orders = json.loads(reply)["orders"]
                await asyncio.sleep(started + period - time.perf_counter())
        writer.close()

    await asyncio.gather(*(run(number, boat) for number, boat in enumerate(boats)))
    return sent


def _drive(boat: Boat, seconds: float) -> list[str]:
    """At five times its speed. A robot without orders drifts, so that it leaves a track all the same."""
    (x, y), step = boat.position, 5 * boat.speed * seconds
    for waypoint in boat.orders["waypoints"][:1]:
        if (distance := math.dist((x, y), goal := waypoint["position"])) <= step:
            boat.move(goal)
            return [waypoint["id"]]
        boat.move([x + (goal[0] - x) * step / distance, y + (goal[1] - y) * step / distance])
        return []
    boat.move([x + 0.2 * (boat.taken % 2 - 0.5), y + 0.2])
    return []


class Poster(threading.Thread):
    """`post_all` in the background."""

    def __init__(self, port: int, boats: Sequence[Boat], seconds: float, period: float = 0.5) -> None:
        super().__init__(target=lambda: asyncio.run(post_all(port, boats, seconds, period)))

    def __enter__(self) -> None:
        self.start()

    def __exit__(self, *_: object) -> None:
        self.join()
