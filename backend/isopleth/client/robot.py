"""A robot's side of the telemetry route."""

import logging
import math
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

import httpx

from isopleth.client.spool import Spool

log = logging.getLogger(__name__)

_BATCH, _BATCH_BYTES, _BATCHES_PER_REPORT = 500, 500_000, 10


class RobotError(Exception):
    """The server refused the robot or its report, and trying again will not help. The spool is untouched."""


@dataclass(frozen=True)
class Waypoint:
    id: str
    position: tuple[float, float]
    sample: bool


@dataclass(frozen=True)
class Orders:
    """Drive straight to each waypoint in turn. With none, stay where you are."""

    version: int | None = None
    mode: str = "hold"
    waypoints: tuple[Waypoint, ...] = ()
    finished: bool = False  # the mission is over


class Robot:
    """Talks to the server, and carries on when it cannot.

    `record` and `reach` write to the spool file and return at once. `report` sends what is waiting and returns
    the current orders. After `link_timeout` seconds without an answer, `on_link_loss` decides what those are:
    "continue" with the last orders, "hold", or "retrace" the waypoints driven so far back to the start.
    """

    def __init__(
        self,
        url: str,
        token: str,
        *,
        spool: str | Path = "isopleth-spool.db",
        on_link_loss: Literal["continue", "hold", "retrace"] = "continue",
        link_timeout: float = 60.0,
        timeout: float = 5.0,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        if on_link_loss not in ("continue", "hold", "retrace"):
            raise ValueError(f"on_link_loss must be continue, hold or retrace, not {on_link_loss!r}.")
        self.connected = False
        self.ground: str | None = None  # changes when the briefing's fence may have
        self._http = httpx.Client(
            base_url=url.rstrip("/") + "/api/v1",
            headers={"Authorization": f"Bearer {token}"},
            timeout=timeout,
            transport=transport,
        )
        # A token is robot_ID_SECRET, and the ID survives a change of token.
        self._spool = Spool(spool, owner="_".join(token.split("_")[:2]))
        if others := self._spool.waiting_for_others():
            log.warning(
                "%s holds %d unsent items of another robot. Report with its token to send them.",
                spool,
                others,
            )
        self._on_link_loss, self._link_timeout = on_link_loss, link_timeout
        self._orders = Orders()
        self._reached: set[str] = set()
        self._trail: list[Waypoint] = []
        self._place = [0.0, 0.0]  # the last that was a number
        self._heard_at, self._next_try = time.monotonic(), 0.0

    @property
    def orders(self) -> Orders:
        """The latest orders, less the waypoints reached since."""
        orders = self._orders
        if self._on_link_loss != "continue" and time.monotonic() > self._heard_at + self._link_timeout:
            if self._on_link_loss == "hold" or orders.mode == "hold":
                return replace(orders, mode="hold", waypoints=())
            if orders.mode != "return":
                return replace(orders, mode="return", waypoints=tuple(reversed(self._trail)))
        return replace(orders, waypoints=tuple(w for w in orders.waypoints if w.id not in self._reached))

    @property
    def waiting(self) -> int:
        """Samples and arrivals that the server has not acknowledged."""
        return self._spool.waiting()

    @property
    def rejected(self) -> list[tuple[dict[str, Any], str]]:
        """Samples that the server refused, each with its reason."""
        return self._spool.rejected()

    def record(
        self,
        position: Sequence[float] | None,
        values: Mapping[str, float | None],
        *,
        waypoint: Waypoint | str | None = None,
        time: datetime | None = None,
        particles: Iterable[Sequence[float]] | None = None,
        id: str | None = None,
        sensor_depth: float | None = None,
    ) -> str:
        """Save a sample to be sent, and return its id. With no position, or NaN, it is placed along the track."""
        sample: dict[str, Any] = {
            "id": id or uuid.uuid4().hex[:16],
            "time": _stamp(time),
            "position": _place(position),
            "values": {name: _number(value) for name, value in values.items()},
        }
        if waypoint is not None:
            sample["waypoint"] = waypoint if isinstance(waypoint, str) else waypoint.id
        if sensor_depth is not None:
            sample["sensor_depth"] = _number(sensor_depth)
        if particles is not None:
            sample["particles"] = [[_number(number) for number in particle] for particle in particles]
        self._spool.add("sample", sample)
        return str(sample["id"])

    def reach(self, waypoint: Waypoint | str) -> None:
        """Say that the robot is done with a waypoint."""
        name = waypoint if isinstance(waypoint, str) else waypoint.id
        if self._trail and self._trail[-1].id == name:
            self._trail.pop()
            return
        self._spool.add("reached", name)
        self._reached.add(name)
        for known in self._orders.waypoints:
            if known.id == name:
                self._extend_trail(known.position)

    def skip(self, waypoint: Waypoint | str) -> None:
        """Say that the robot has given up on a waypoint. Stay put until `connected` after the next `report`:
        the straight way to the next waypoint may cross land."""
        name = waypoint if isinstance(waypoint, str) else waypoint.id
        self._spool.add("skipped", name)
        self._reached.add(name)

    def report(
        self,
        position: Sequence[float] | None,
        *,
        battery: float | None = None,
        time: datetime | None = None,
        silent_for: float | None = None,
        following: int | None = None,
        has_fix: bool | None = None,
        vehicle: Mapping[str, object] | None = None,
    ) -> Orders:
        """Send the position and the spool. A dead link is no error.

        `silent_for` announces a dive, in seconds. `following` is the version of the orders really being
        followed, for a robot that does not take up new ones at once. With `has_fix` False, or a position that
        is None or NaN, the position is not believed.
        `vehicle` is its state for the operator: mode, armed, following, problems and checks.
        """
        if (place := _place(position)) is None:
            has_fix = False
        self._place = place or self._place
        status = {"time": _stamp(time), "position": self._place}
        extras: dict[str, object] = {
            "battery": _number(battery),
            "silent_for": _number(silent_for),
            "has_fix": has_fix,
            "vehicle": vehicle and dict(vehicle),
        }
        if following is not None:
            extras["orders_version"] = following
        version = self._orders.version
        for _ in range(_BATCHES_PER_REPORT):
            if not self._exchange(status | extras, silent_for or 0) or not self.waiting:
                break
        if place and (self._orders.version != version or not self._trail):
            # New orders may turn the robot here, between waypoints.
            self._extend_trail((place[0], place[1]))
        return self.orders

    def briefing(self) -> dict[str, Any] | None:
        """The robot's home, its mission's variables and coordinate system, and a fence. None without a link."""
        response = self._request("GET", "/robot/briefing")
        try:
            return None if response is None else response.json()
        except ValueError:
            return None

    def _request(self, method: str, path: str, body: Any = None) -> httpx.Response | None:
        """None where it is worth trying again later."""
        if time.monotonic() < self._next_try:
            return None
        try:
            response = self._http.request(method, path, json=body)
        except httpx.UnsupportedProtocol:
            raise RobotError("The server's address must begin with http:// or https://.") from None
        except httpx.RequestError as error:
            log.debug("No link: %s", error)
            return None
        if response.status_code in (408, 429) or response.status_code >= 500:
            wait = response.headers.get("Retry-After", "")
            self._next_try = time.monotonic() + (min(int(wait), 300) if wait.isdigit() else 0)
            return None
        if response.is_client_error:
            raise RobotError(f"The server answered {response.status_code}: {response.text[:500]}")
        return response

    def _exchange(self, status: dict[str, Any], silent_for: float) -> bool:
        items = self._spool.oldest(_BATCH, _BATCH_BYTES)
        samples = [(item, body) for item, kind, body in items if kind == "sample"]
        report = (
            {"orders_version": self._orders.version}
            | status
            | {
                "reached": [body for _, kind, body in items if kind == "reached"],
                "skipped": [body for _, kind, body in items if kind == "skipped"],
                "samples": [body for _, body in samples],
            }
        )
        self.connected = False
        if (response := self._request("POST", "/robot/telemetry", report)) is None:
            return False
        try:
            reply = response.json()
            self._adopt(reply)
        except (ValueError, KeyError, TypeError):
            # A captive portal answers 200 too. Only the server's own reply is an acknowledgement.
            return False

        refusals = {samples[entry["index"]][0]: entry["reason"] for entry in reply.get("rejected", [])}
        for problem in [*refusals.values(), *reply.get("warnings", [])]:
            log.warning("The server says: %s", problem)
        self._spool.settle([item for item, _, _ in items], refusals)
        self.connected, self._heard_at = True, time.monotonic() + silent_for
        return True

    def _adopt(self, reply: dict[str, Any]) -> None:
        orders = reply["orders"]
        waypoints = tuple(
            Waypoint(w["id"], (w["position"][0], w["position"][1]), w["sample"]) for w in orders["waypoints"]
        )
        self._orders = Orders(
            orders["version"], orders["mode"], waypoints, reply.get("mission") == "finished"
        )
        self.ground = reply.get("ground")
        # In place, since `reach` may be called from another thread meanwhile.
        self._reached.difference_update(self._reached - {waypoint.id for waypoint in waypoints})

    def _extend_trail(self, position: tuple[float, float]) -> None:
        if not self._trail or self._trail[-1].position != position:
            self._trail.append(Waypoint(f"back-{len(self._trail)}", position, sample=False))

    def close(self) -> None:
        self._http.close()
        self._spool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _stamp(moment: datetime | None) -> str:
    return (moment or datetime.now(UTC)).astimezone(UTC).isoformat()


def _place(position: Sequence[float] | None) -> list[float] | None:
    if position is None or any(_number(axis) is None for axis in position):
        return None
    return [float(axis) for axis in position]


def _number(value: float | None) -> float | None:
    """JSON has no NaN, and one in the spool would block everything behind it."""
    return float(value) if value is not None and math.isfinite(value) else None
