"""The built wheel, beside the oldest version of everything that pyproject.toml allows. `make lowest` installs them."""

import json
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.support.data import ROOT
from tests.support.processes import Server
from tests.support.services import unavailable, wait_until

LOWEST = ROOT / ".venv/lowest"


@pytest.fixture
def python():
    if not (LOWEST / "bin/isopleth").exists():
        unavailable("the wheel is not installed: run `make lowest`")
    return LOWEST / "bin/python"


@pytest.mark.skipif(
    sys.version_info >= (3, 12), reason="a later Python has no builds of some of the oldest versions"
)
def test_every_floor_is_the_version_that_is_tried(python):
    code = "import importlib.metadata as m, json; print(json.dumps({d.name: d.version for d in m.distributions()}))"
    found = json.loads(subprocess.check_output([python, "-I", "-c", code]))
    installed = {canonicalize_name(name): Version(version) for name, version in found.items()}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for wanted in map(Requirement, project["dependencies"] + extras["server"] + extras["mavlink"]):
        (floor,) = (Version(bound.version) for bound in wanted.specifier if bound.operator in (">=", "=="))
        assert installed[canonicalize_name(wanted.name)] == floor, wanted.name


def test_the_wheel_surveys_with_the_default_planner_and_serves_the_page(python, tmp_path):
    with Server(tmp_path, arguments=("demo", "--no-browser", "--seconds", "5"), python=python) as server:
        api = server.api
        (listed,) = wait_until(lambda: api.get("/missions"), what="the demo's mission")
        mission = f"/missions/{listed['id']}"
        assert api.get(mission)["strategy"]["name"] == "adaptive"

        def is_mapped():
            assert [job["error"] for job in api.get(f"{mission}/jobs") if job["error"]] == []
            return api.call("GET", f"{mission}/map").json().get("sample_count", 0) >= 30

        wait_until(is_mapped, what="a map of the first samples")
        assert len(api.rows(mission)) >= 30

        page = api.http.get("/").raise_for_status().text
        script = re.search(r'<script[^>]* src="([^"]+)"', page)[1]
        assert "javascript" in api.http.get(script).raise_for_status().headers["content-type"]
