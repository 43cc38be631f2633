"""A bridge between a boat and a server, over a radio that is slow and lossy, on a clock that the test moves."""

import json
import random
from collections import deque
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from unittest import mock

import httpx
import shapely

from isopleth.client import Robot
from isopleth.client import robot as robot_module
from isopleth.client.bridge import Bridge, earth
from isopleth.client.bridge.wire import Wire

STEP = 0.1  # seconds
HOME = (10.0, 50.0)
START = datetime(2026, 6, 1, 10, tzinfo=UTC)
# What docs/ardupilot.md has a user set.
PREPARED = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_ACTION": 2, "RNGFND1_MAX_CM": 10_000}


def at(east, north):
    """The position so many metres from HOME."""
    return earth.moved(HOME, east, north)


def in_metres(position):
    return earth.offset(HOME, position)


def slope(position):
    """A lake bed on which each metre out of place is a tenth of a metre of depth."""
    east, north = in_metres(position)
    return 20 + (0.6 * east + 0.8 * north) / 10


class Radio:
    """The bridge's end of it."""

    def __init__(self, round_trip, loss, seed):
        self.round_trip, self.loss, self.is_down = round_trip, loss, False
        self.sent = []  # every packet of the bridge's, lost or not
        self._random, self._now = random.Random(seed), 0.0
        self._up, self._down = deque(), deque()

    def carry(self, boat, now):
        self._now = now
        for packet in self._arrived(self._up):
            boat.deliver(packet)
        for packet in boat.advance(now):
            self._launch(self._down, packet)

    def recv(self, _size):
        return b"".join(self._arrived(self._down))

    def write(self, packet):
        self.sent.append(bytes(packet))
        self._launch(self._up, bytes(packet))

    def close(self):
        self.is_down = True

    def _launch(self, queue, packet):
        if not self.is_down and self._random.random() >= self.loss:
            queue.append((self._now + self.round_trip / 2, packet))

    def _arrived(self, queue):
        while queue and queue[0][0] <= self._now + 1e-6:
            yield queue.popleft()[1]


class Orderly(httpx.BaseTransport):
    """Stands in for the server where a test needs orders of its own choosing. Places are in metres from HOME."""

    def __init__(self):
        self.water = shapely.box(-30, -30, 200, 200)
        self.settings = {"variables": ["depth"], "sample_spacing": None, "sample_time": 0}
        self.mode, self.waypoints, self.version, self.is_down = "hold", [], 1, False
        self.reports, self.samples, self.reached, self.skipped, self.places = [], [], [], [], {}

    @property
    def vehicle(self):
        return self.reports[-1]["vehicle"] if self.reports else {"checks": [], "problems": []}

    @property
    def failing(self):
        return {check["name"]: check for check in self.vehicle["checks"] if not check["ok"]}

    def order(self, mode, places=(), sample=True, keep=0):
        self.mode, self.version, self.waypoints = mode, self.version + 1, self.waypoints[:keep]
        for place in places:
            self.places[name := f"w{len(self.places) + 1}"] = place
            self.waypoints.append({"id": name, "position": at(*place), "sample": sample})

    def handle_request(self, request):
        if self.is_down:
            raise httpx.ConnectError("no network")
        if request.url.path.endswith("/briefing"):
            fence = shapely.transform(self.water, lambda points: [at(*point) for point in points])
            return httpx.Response(
                200,
                json={"crs": "EPSG:4326", "home": HOME, "acceptance_radius": 5, "fence_room": 3}
                | self.settings
                | {"fence": shapely.geometry.mapping(fence)},
            )
        self.reports.append(report := json.loads(request.content))
        self.samples += report["samples"]
        self.reached += report["reached"]
        self.skipped += report["skipped"]
        self.waypoints = [w for w in self.waypoints if w["id"] not in self.reached + self.skipped]
        orders = {"version": self.version, "mode": self.mode, "waypoints": self.waypoints}
        return httpx.Response(200, json={"orders": orders, "ground": self.water.wkb_hex})


class Relay(httpx.BaseTransport):
    """To the real application, on a bench."""

    def __init__(self, bench):
        self._http = bench.http

    def handle_request(self, request):
        answer = self._http.request(
            request.method, request.url.path, content=request.content, headers=request.headers
        )
        return httpx.Response(answer.status_code, content=answer.content)


class Rig:
    """One boat, its radio and its bridge."""

    def __init__(
        self,
        boat,
        server,
        *,
        token="robot_1_x",
        round_trip=0.4,
        loss=0.1,
        seed=1,
        calendar=None,
        link_timeout=120,
        sensors=None,
        **options,
    ):
        self.boat, self.server, self.now = boat, server, 0.0
        self.radio, self.track, self.speeds = Radio(round_trip, loss, seed), [], []
        self._time = mock.patch.object(robot_module, "time", SimpleNamespace(monotonic=lambda: self.now))
        with self._time:
            self.robot = Robot(
                "http://server",
                token,
                spool=":memory:",
                on_link_loss="hold",
                link_timeout=link_timeout,
                transport=server,
            )
        calendar = calendar or (lambda: START + timedelta(seconds=self.now))
        self.bridge = Bridge(
            Wire("the radio", lambda: self.radio), self.robot, sensors or {}, calendar=calendar, **options
        )
        self.act, self.report_period = self.bridge.tick, 1

    @property
    def orders(self):
        with self._time:
            return self.robot.orders

    def step(self):
        self.now = len(self.track) * STEP
        self.radio.carry(self.boat, self.now)
        with self._time:
            self.act(self.now)
            if len(self.track) % round(self.report_period / STEP) == 0:
                self.bridge.uplink.exchange()
        self.track.append(self.boat.position)
        self.speeds.append(self.boat.speed)

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()

    def until(self, condition, within=120):
        """Returns the seconds that it took. The condition is tried twice a second."""
        started = self.now
        while not condition():
            assert self.now - started < within, f"not within {within} s; the boat is in {self.boat.mode}"
            self.run(0.5)
        return self.now - started

    def hand_over(self):
        """As a pilot does, who tries again while the autopilot is not ready."""
        self.until(lambda: self.boat.is_armed or self.boat.arm() or self.run(1))
        self.until(lambda: self.boat.select("AUTO") or self.run(1))

    def launch(self):
        self.until(lambda: self.server.vehicle["checks"] and not self.server.failing)
        self.hand_over()

    def distance_to(self, east, north):
        return earth.metres(self.boat.position, at(east, north))

    def close(self):
        self.robot.close()
