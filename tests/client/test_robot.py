import json
import subprocess
import sys
from datetime import UTC, datetime
from unittest import mock

import httpx
import numpy as np
import pytest

from isopleth.client import Robot, RobotError
from isopleth.client.simulated import SimulatedRobot
from isopleth.simulation.faults import Faults
from isopleth.simulation.hull import Hull
from isopleth.space import Frame
from tests.support.api import depth
from tests.support.bench import open_bench
from tests.support.data import LAKE, stays_inside

WAYPOINTS = [{"id": f"w{n}", "position": [n, n], "sample": True} for n in (1, 2, 3)]


class Link(httpx.BaseTransport):
    """Answers as the server would, unless `trouble` is set."""

    def __init__(self):
        self.trouble, self.reports, self.rejected = None, [], []

    def handle_request(self, request):
        self.reports.append(json.loads(request.content))
        if isinstance(self.trouble, Exception):
            raise self.trouble
        orders = {"version": 1, "mode": "survey", "waypoints": WAYPOINTS}
        return self.trouble or httpx.Response(200, json={"orders": orders, "rejected": self.rejected})


@pytest.fixture
def link():
    return Link()


@pytest.fixture
def connect(link, tmp_path):
    return lambda token="robot_a_secret", **options: Robot(
        "http://127.0.0.1", token, spool=tmp_path / "spool", transport=link, **options
    )


@pytest.mark.parametrize(
    "trouble",
    [httpx.ConnectError("down"), httpx.Response(503), httpx.Response(200, text="<html>Sign in</html>")],
)
def test_samples_outlast_a_dead_link_and_a_reboot(connect, link, trouble):
    link.trouble = trouble
    with connect() as robot:
        names = [robot.record([n, 0], {"depth": n}) for n in range(3)]
        robot.report([0, 0])
    link.trouble = None
    with connect("robot_another_secret") as robot:
        robot.report([0, 0])
        assert link.reports[-1]["samples"] == []
    with connect("robot_a_renewed") as robot:
        robot.report([0, 0])
        assert ([sample["id"] for sample in link.reports[-1]["samples"]], robot.waiting) == (names, 0)


def test_a_rejected_sample_is_kept_and_not_sent_again(connect, link):
    with connect() as robot:
        robot.record([0, 0], {"depth": float("nan")})
        link.rejected = [{"index": 0, "reason": "no value"}]
        robot.report([0, 0])
        assert (robot.waiting, robot.rejected[0][1]) == (0, "no value")


def test_retry_after_is_honoured(connect, link):
    link.trouble = httpx.Response(429, headers={"Retry-After": "7"})
    with mock.patch("time.monotonic") as clock:
        clock.return_value = 100
        with connect() as robot:
            for clock.return_value, sent in ((100, 1), (106, 1), (108, 2)):
                robot.report([0, 0])
                assert len(link.reports) == sent


def test_a_refused_token_is_an_error_and_loses_nothing(connect, link):
    link.trouble = httpx.Response(401, json={"detail": "revoked"})
    with connect() as robot:
        robot.record([0, 0], {"depth": 1})
        with pytest.raises(RobotError, match="revoked"):
            robot.report([0, 0])
        assert robot.waiting == 1


@pytest.mark.parametrize(
    ("behaviour", "route"), [("continue", [(3, 3)]), ("hold", []), ("retrace", [(2, 2), (1, 1), (0, 0)])]
)
def test_link_loss(connect, link, behaviour, route):
    with mock.patch("time.monotonic", return_value=100) as clock, connect(on_link_loss=behaviour) as robot:
        for waypoint in robot.report([0, 0]).waypoints[:2]:
            robot.reach(waypoint)
        link.trouble, clock.return_value = httpx.ConnectError("down"), 161
        assert [waypoint.position for waypoint in robot.report([2, 2]).waypoints] == route


def test_the_client_needs_no_numerical_library():
    code = "import sys, isopleth.client; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.slow
def test_six_robots_with_every_fault_finish_and_lose_nothing(postgres_url, tmp_path):
    """On SQLite, tests/days has the same faults."""
    common = {"link_loss": 0.04, "outage": 90, "duplicates": 0.15, "delay": 0.1}
    own = [
        {},
        {"clock_skew": 7200},
        {"clock_skew": -86_400},
        {"gps_jumps": 0.08},
        {"dies_after": 400},
        {"battery_drain": 1.6},
    ]
    with open_bench(postgres_url, data_dir=tmp_path) as api:
        mission, routes = api.mission({"name": "adaptive", "iterations": 2}, lost_after=300, cell_size=40), []

        def forward(request):
            response = api.http.post(request.url.path, content=request.content, headers=request.headers)
            routes.append([waypoint["position"] for waypoint in response.json()["orders"]["waypoints"]])
            return httpx.Response(response.status_code, content=response.content)

        fleet = {}
        for number, faults in enumerate(Faults(**common, **each) for each in own):
            home = (60.0, 60.0 + 30 * number)
            token = api.robot(mission, str(number), home, range=2400, sample_spacing=60).token
            vehicle = Hull(
                home,
                1.5,
                2400,
                {"depth": lambda p: np.array([depth(p)])},
                np.random.default_rng(number),
                sample_spacing=60,
            )
            started = datetime.fromtimestamp(1.8e9 + faults.clock_skew, UTC)
            fleet[str(number)] = SimulatedRobot(
                "http://testserver",
                token,
                vehicle,
                Frame.around("local", np.zeros((1, 2))),
                faults=faults,
                started=started,
                transport=httpx.MockTransport(forward),
            )
        api.start(mission)
        for _ in range(90):
            for robot in fleet.values():
                robot.step(30)
            api.later(mission, 30)
            api.work("plan")
            if all(robot.is_done for robot in fleet.values()):
                break

        assert api.get(mission)["state"] == "finished"
        assert all(stays_inside(LAKE, route * 2 if len(route) == 1 else route) for route in routes)
        rows = api.rows(mission)
        for name, robot in fleet.items():
            if not robot.is_dead:
                assert (
                    sorted(row["id"] for row in rows if row["robot"] == name)
                    == sorted(robot.sample_ids)
                    != []
                )
                assert robot.vehicle.position == pytest.approx((60, 60 + 30 * int(name)))
