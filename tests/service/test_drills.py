"""Faults injected into a running simulation, from the route to the robot in its process."""

import math
import queue
from datetime import timedelta
from unittest import mock

import httpx
import pytest

from isopleth.missions.operate import simulators
from tests.support.bench import ON_SQLITE_ONLY

pytestmark = ON_SQLITE_ONLY


@pytest.fixture
def drill(api, mission):
    """The supervisor's part, with the process's robots stepped by hand."""
    handling = {
        "acceptance_radius": 3,
        "turning_radius": 3,
        "simulator": {"position_noise": 1, "launch": [150, 40]},
    }
    path = f"/robots/{api.robot(mission, **handling).id}"
    api.start(mission)
    api.work("truth")

    def forward(request):
        response = api.http.post(request.url.path, content=request.content, headers=request.headers)
        return httpx.Response(response.status_code, content=response.content)

    players = simulators.Simulators("http://testserver")
    context = mock.Mock(SimpleQueue=queue.SimpleQueue)
    with (
        mock.patch.object(simulators, "multiprocessing", mock.Mock(get_context=lambda _: context)),
        api.station.editing(mission.rpartition("/")[2]) as survey,
    ):
        players.review(survey)
    cast, url, mishaps = context.Process.call_args.kwargs["args"]
    with mock.patch("httpx.HTTPTransport", return_value=httpx.MockTransport(forward)):
        (robot,) = cast.robots_for(url).values()
    assert robot.vehicle.position == (150, 40)

    def run(watched, **mishap):
        for _ in range(4):
            robot.step(5)
        api.post(f"{path}/faults", mishap)
        with api.station.editing(mission.rpartition("/")[2]) as survey:
            players.review(survey)
        robot.suffer(mishaps.get_nowait()[1])
        assert mishaps.empty()
        for _ in range(0, watched, 5):
            api.calendar.ahead += timedelta(seconds=5)
            robot.step(5)
        api.later(mission, 0)
        return api.get(path), [alert["kind"] for alert in api.get(f"{mission}/alerts")]

    return run


@pytest.mark.parametrize(
    ("kind", "seconds", "alert"),
    [
        ("lost-link", 40, "lost-link"),
        ("reboot", 40, "lost-link"),
        ("lost-fix", 10, "position"),
        ("weed", 200, "no-progress"),
        ("jammed-rudder", 200, "no-progress"),
    ],
)
@pytest.mark.slow
def test_an_injected_fault_raises_its_alert(drill, kind, seconds, alert):
    assert drill(seconds, kind=kind, seconds=300)[1] == [alert]


def test_a_robot_carried_ashore_is_held(drill):
    robot, alerts = drill(60, kind="carried", position=[150, -100])
    assert (robot["mode"], alerts) == ("hold", ["outside", "held"])
    assert math.dist(robot["position"], (150, -100)) < 5


def test_a_failed_battery_turns_the_robot_home(drill):
    assert drill(15, kind="flat-battery")[0]["mode"] == "return"


def test_a_real_robot_takes_no_injected_fault(api, boat):
    assert "is real" in api.refusal("POST", f"/robots/{boat.id}/faults", 409, json={"kind": "weed"})
