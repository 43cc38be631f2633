"""Shorthand for the API, and a robot that does just what its orders say."""

import csv
import io
import json
import math
from datetime import UTC, datetime, timedelta

import numpy as np

from tests.support.data import LAKE, geojson

TOKEN = "the-admin-token-of-the-tests"
START = datetime(2026, 6, 1, 10, tzinfo=UTC)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def depth(position):
    return 5 + position[0] / 200 + 2 * math.sin(position[1] / 120)


class Api:
    def __init__(self, http):
        self.http = http

    @property
    def headers(self):
        return bearer(TOKEN)

    def call(self, method, path, token=TOKEN, **request):
        return self.http.request(method, f"/api/v1{path}", headers=bearer(token), **request)

    def ok(self, method, path, **request):
        response = self.call(method, path, **request)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return (
            response.json()
            if "json" in response.headers.get("content-type", "") and response.content
            else response.content
        )

    def get(self, path, raw=False, **params):
        if raw:
            return self.call("GET", path).raise_for_status().content
        return self.ok("GET", path, params=params or None)

    def post(self, path, body=None):
        return self.ok("POST", path, json=body)

    def refusal(self, method, path, status, **request):
        response = self.call(method, path, **request)
        assert response.status_code == status, response.text
        return response.json()["detail"]

    def mission(self, strategy="lawnmower", **fields):
        """Returns the mission's path."""
        strategy = {"name": strategy} if isinstance(strategy, str) else strategy
        usual = {"name": "North bay", "crs": "local", "area": geojson(LAKE), "cell_size": 25, "seed": 1}
        body = usual | {"variables": [{"name": "depth", "unit": "m"}], "strategy": strategy} | fields
        return f"/missions/{self.post('/missions', body)['id']}"

    def robot(self, mission, name="boat", home=(50, 50), field=depth, **fields):
        made = self.post(
            f"{mission}/robots", {"name": name, "home": home, "speed": 1.5, "range": 4000} | fields
        )
        return Boat(self, made, field)

    def alerts(self, mission):
        return [alert["kind"] for alert in self.get(f"{mission}/alerts")]

    def layers(self, path, **params):
        """Of a route that gives a map in the live socket's binary form."""
        frame = self.get(path, **params)
        start = 4 + int.from_bytes(frame[:4], "little")
        header = json.loads(frame[4:start])
        steps = np.frombuffer(frame[start:], "<u2").reshape(-1, header["rows"], header["columns"])
        return {
            each["name"]: np.where(
                own == 65535, np.nan, each["low"] + own * (each["high"] - each["low"]) / 65534
            )
            for each, own in zip(header["layers"], steps.astype(float), strict=True)
        }

    def rows(self, mission):
        return list(csv.DictReader(io.StringIO(self.get(f"{mission}/samples.csv").decode())))


class Boat:
    def __init__(self, api, made, field):
        self.api, self.id, self.token, self.field = api, made["id"], made["token"], field
        self.position, self.speed = made["home"], made["speed"]
        self.path, self.time, self.taken = [self.position], START, 0
        self.orders = {"version": None, "mode": "hold", "waypoints": []}

    def body(self, **fields):
        return {
            "time": self.time.isoformat(),
            "position": self.position,
            "orders_version": self.orders["version"],
        } | fields

    def report(self, **fields):
        reply = self.api.ok("POST", "/robot/telemetry", token=self.token, json=self.body(**fields))
        self.orders = reply["orders"]
        return reply

    def wait(self, seconds, **fields):
        """Report, so much later by the robot's clock."""
        self.time += timedelta(seconds=seconds)
        return self.report(**fields)

    def sample(self, value=None, position=None, **fields):
        self.taken += 1
        position = position or self.position
        reading = self.field(position) if value is None else value
        return {
            "id": f"s-{self.taken}",
            "time": self.time.isoformat(),
            "position": position,
            "values": {"depth": reading},
        } | fields

    def move(self, position):
        # Degrees are taken as 111 km, which is close enough for a plausible speed.
        metres = math.dist(self.position, position) * (
            111_000 if math.dist(self.position, position) < 0.1 else 1
        )
        self.time += timedelta(seconds=1 + metres / self.speed)
        self.position = list(position)
        self.path.append(self.position)

    def step(self):
        """Drive to the next waypoint, if there is one, and report."""
        if not self.orders["waypoints"]:
            return self.report()
        waypoint = self.orders["waypoints"][0]
        self.move(waypoint["position"])
        return self.report(
            reached=[waypoint["id"]],
            samples=[self.sample(waypoint=waypoint["id"])] if waypoint["sample"] else [],
        )

    def command(self, command, **fields):
        return self.api.post(f"/robots/{self.id}/commands", {"command": command} | fields)

    def view(self):
        return self.api.get(f"/robots/{self.id}")
