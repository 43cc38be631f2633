import json
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
import yaml
from websockets.sync.client import connect

from tests.support.api import TOKEN
from tests.support.data import ROOT
from tests.support.processes import Process, Server
from tests.support.services import HANG_SECONDS, wait_until

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def test_the_compose_file_is_safe_by_default():
    services = COMPOSE["services"]
    for name, service in services.items():
        assert service["healthcheck"]["test"][0] == "CMD"
        assert all(port.startswith("127.0.0.1:") and name == "web" for port in service.get("ports", []))
        assert all(volume.partition(":")[0] in COMPOSE["volumes"] for volume in service.get("volumes", []))
        assert service.get("depends_on", {}).keys() <= services.keys()
        for key, value in service.get("environment", {}).items():
            assert not re.search("PASSWORD|TOKEN|DATABASE_URL", key) or ":?" in value
    assert services["postgres"]["volumes"]
    assert re.findall(r"^USER (\w+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["isopleth"]


def test_the_compose_commands_serve_one_mission_from_two_web_processes(postgres_url, redis_url, tmp_path):
    web, worker = (COMPOSE["services"][name] for name in ("web", "worker"))
    env = web["environment"] | {
        "ISOPLETH_DATABASE_URL": postgres_url,
        "ISOPLETH_REDIS_URL": redis_url,
        "ISOPLETH_ADMIN_TOKEN": TOKEN,
    }
    # Only the address differs from the file's: tests stay on loopback, and the last --port counts.
    serve = [word.replace("0.0.0.0", "127.0.0.1") for word in web["command"][1:]]
    with ExitStack() as stack:
        # The one worker in these tests that starts its lanes as it does for a user.
        stack.enter_context(Process(tmp_path, *worker["command"][1:], env=env, python=sys.executable))
        first, second = (stack.enter_context(Server(tmp_path, env, serve)) for _ in range(2))
        for service in (web, worker):
            check = [word.replace(":8000", f":{first.port}") for word in service["healthcheck"]["test"][2:]]
            subprocess.run([sys.executable, *check], env=first.env, check=True)

        mission = first.api.mission("kriging-variance", budget={"samples": 6}, cell_size=50)
        boat = first.api.robot(mission)
        first.api.post(f"{mission}/start")
        with connect(
            f"ws://127.0.0.1:{second.port}/api/v1{mission}/live",
            additional_headers=first.api.headers,
            proxy=None,
            open_timeout=HANG_SECONDS,
            ping_interval=None,
        ) as socket:
            wait_until(lambda: boat.step()["mission"] == "finished", what="the end of the mission")
            wait_until(lambda: isinstance(socket.recv(HANG_SECONDS), bytes), what="a map from the worker")
        assert len(second.api.rows(mission)) == 6

        Process(tmp_path, "backup", tmp_path / "backup.db", env=env).run()
        Process(tmp_path, "restore", tmp_path / "backup.db", "--data-dir", tmp_path / "laptop").run()
    lines = [json.loads(line) for line in first.log.read_text().splitlines()]
    assert any(line.get("status") == 201 for line in lines)
    assert TOKEN not in first.log.read_text()


def test_the_documented_robots_do_a_survey(tmp_path):
    with Server(tmp_path) as server:
        mission = server.api.mission({"name": "lawnmower", "spacing": 300})
        python, shell = (
            server.api.robot(mission, name, range=9000, speed=5000).token for name in ("python", "curl")
        )
        server.api.post(f"{mission}/start")
        if not (shutil.which("curl") and shutil.which("jq")):
            pytest.skip("the shell robot needs curl and jq")
        commands = (
            [sys.executable, ROOT / "examples/robot.py", server.url, python],
            ["sh", ROOT / "examples/robot.sh", server.url, shell, "50", "50"],
        )
        robots = [subprocess.Popen(command, cwd=tmp_path) for command in commands]
        try:
            assert [robot.wait(HANG_SECONDS) for robot in robots] == [0, 0]
        finally:
            for robot in robots:
                robot.kill()
        assert {row["robot"] for row in server.api.rows(mission)} == {"python", "curl"}
