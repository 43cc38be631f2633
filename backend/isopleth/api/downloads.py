"""Answers that a browser saves as a file, and waiting for the job that makes one."""

import re
import time
from collections.abc import Callable
from urllib.parse import quote

from isopleth.missions.core.survey import Station, Survey

# A report brings its own scripts, and may do nothing else: no requests, and no access to this origin.
REPORT_POLICY = {
    "Content-Security-Policy": "sandbox allow-scripts allow-modals; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
}


def saved_as(name: str, ending: str, disposition: str = "attachment") -> dict[str, str]:
    stem = re.sub(r"\W+", "-", name).strip("-")[:60] or "isopleth"
    plain = stem.encode("ascii", "ignore").decode().strip("-") or "isopleth"
    return {
        "Content-Disposition": f"{disposition}; filename=\"{plain}{ending}\"; filename*=UTF-8''{quote(stem + ending)}"
    }


def wait_for(station: Station, mission_id: str, is_ready: Callable[[Survey], bool], seconds: float) -> None:
    """Wait until something holds, or the time is up."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with station.reading(mission_id) as survey:
            if is_ready(survey):
                return
        time.sleep(0.1)
