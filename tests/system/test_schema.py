import subprocess
import sys

from tests.support.api import TOKEN
from tests.support.data import ROOT
from tests.support.openapi import typescript
from tests.support.processes import Server
from tests.support.services import HANG_SECONDS


def test_schemathesis_finds_no_500(tmp_path):
    with Server(tmp_path, {"ISOPLETH_REQUESTS_PER_SECOND": "100000"}) as server:
        mission = server.api.mission(cell_size=100)
        boat = server.api.robot(mission)
        boat.report(samples=[boat.sample()])
        # With real ids, requests get past the look-ups.
        ids = f'[parameters]\nmission_id = "{mission.rpartition("/")[2]}"\nrobot_id = "{boat.id}"\n'
        (tmp_path / "schemathesis.toml").write_text(ids)
        for token, paths in ((boat.token, "--include-path-regex"), (TOKEN, "--exclude-path-regex")):
            command = [
                sys.executable,
                "-m",
                "schemathesis.cli",
                "run",
                f"{server.url}/openapi.json",
                paths,
                "/robot/",
            ]
            command += [
                "-H",
                f"Authorization: Bearer {token}",
                "--checks",
                "not_a_server_error",
                "--seed",
                "1",
            ]
            command += [
                "--phases",
                "fuzzing",
                "--max-examples",
                "12",
                "--suppress-health-check",
                "all",
                "--no-shrink",
                "--request-timeout",
                str(HANG_SECONDS),
            ]
            result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
            assert result.returncode == 0, result.stdout[-6000:] + result.stderr
            assert "passed" in result.stdout


def test_the_frontends_types_match_the_api():
    assert typescript() == (ROOT / "frontend/src/api/schema.d.ts").read_text(), "run `make types`"
