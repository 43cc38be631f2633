import os
import subprocess
import sys

from tests.support.api import TOKEN
from tests.support.data import ROOT
from tests.support.openapi import typescript
from tests.support.processes import Server
from tests.support.services import HANG_SECONDS

EXAMPLES = os.environ.get("ISOPLETH_TEST_FUZZ_EXAMPLES", "5")  # for each route


def test_schemathesis_finds_no_500(tmp_path):
    with Server(tmp_path, {"ISOPLETH_REQUESTS_PER_SECOND": "100000"}) as server:
        mission = server.api.mission(cell_size=100)
        boat = server.api.robot(mission)
        boat.report(samples=[boat.sample()])
        # With real ids, requests get past the look-ups.
        ids = f'[parameters]\nmission_id = "{mission.rpartition("/")[2]}"\nrobot_id = "{boat.id}"\n'
        (tmp_path / "schemathesis.toml").write_text(ids)
        options = {
            "checks": "not_a_server_error",
            "seed": 1,
            "phases": "fuzzing",
            "max-examples": EXAMPLES,
            "suppress-health-check": "all",
            "request-timeout": HANG_SECONDS,
        }
        for token, paths in ((boat.token, "include-path-regex"), (TOKEN, "exclude-path-regex")):
            options_now = options | {paths: "/robot/", "header": f"Authorization: Bearer {token}"}
            command = [
                sys.executable,
                "-m",
                "schemathesis.cli",
                "run",
                f"{server.url}/openapi.json",
                "--no-shrink",
            ]
            command += [f"--{name}={value}" for name, value in options_now.items()]
            result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
            assert result.returncode == 0, result.stdout[-6000:] + result.stderr
            assert "passed" in result.stdout


def test_the_frontends_types_match_the_api():
    assert typescript() == (ROOT / "frontend/src/api/schema.d.ts").read_text(), "run `make types`"
