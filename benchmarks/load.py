"""The server under load, on loopback. Each part stops by itself.

    python -m benchmarks.load [--shared] [--minutes 20] [rate] [latency] [size] [page] [memory]

`--shared` starts a private PostgreSQL and Redis. The load generator shares the machine with the server.
"""

import argparse
import asyncio
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from fastapi import FastAPI
from sqlalchemy import insert, update
from websockets.asyncio.client import connect as watch
from websockets.sync.client import connect

from benchmarks.common import best_time, table
from benchmarks.traffic import Poster, post_all
from isopleth.missions.operate.messages import Telemetry
from isopleth.store.base import now
from isopleth.store.database import Database
from isopleth.store.tables import Mission, Sample
from tests.support.api import Boat, depth
from tests.support.processes import Process, Server
from tests.support.services import PrivatePostgres, PrivateRedis, free_port, is_listening, wait_until

empty = FastAPI()


@empty.post("/api/v1/robot/telemetry")
async def parse_only(report: Telemetry) -> None:
    pass


@contextmanager
def serving(shared: bool) -> Iterator[Server]:
    with ExitStack() as stack:
        folder, env = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        if shared:
            env["ISOPLETH_DATABASE_URL"] = stack.enter_context(PrivatePostgres()).url
            env["ISOPLETH_REDIS_URL"] = stack.enter_context(PrivateRedis()).url
            stack.enter_context(Process(folder, "worker", env=env))
        yield stack.enter_context(Server(folder, env))


def fleet(server: Server, robots: int, strategy: str = "adaptive") -> tuple[str, list[Boat]]:
    mission = server.api.mission(strategy, cell_size=10, separation=0)
    return mission, [
        server.api.robot(mission, str(n), (20 + 25 * (n % 10), 20 + 50 * (n // 10)), range=20_000)
        for n in range(robots)
    ]


def live_url(server: Server, mission: str) -> str:
    return f"ws://127.0.0.1:{server.port}/api/v1{mission}/live"


def rate(server: Server) -> dict[str, float]:
    """100 robots post as fast as they are answered, a sample each time."""
    (mission, boats), port, seconds = fleet(server, 100), free_port(), 3
    command = [
        sys.executable,
        "-m",
        "uvicorn",
        "benchmarks.load:empty",
        "--port",
        str(port),
        "--log-level",
        "error",
    ]
    with subprocess.Popen(command) as baseline:
        try:
            wait_until(lambda: is_listening(port))
            rounds = []
            for _ in range(5):
                rounds.append(
                    [len(asyncio.run(post_all(to, boats, seconds))) / seconds for to in (port, server.port)]
                )
                # The maps of those samples must not take a core from the baseline.
                wait_until(lambda: all(job["state"] == "done" for job in server.api.get(f"{mission}/jobs")))
        finally:
            baseline.terminate()
    plain, durable = np.array(rounds).T
    return {
        "Empty route, a second": float(np.median(plain)),
        "Durable telemetry, a second": float(np.median(durable)),
        "Ratio, median of 5 rounds": float(np.median(durable / plain)),
    }


async def _watched(
    server: Server, mission: str, boats: list[Boat], seconds: float
) -> tuple[list[float], list[float]]:
    """100 robots at 2 Hz, and 20 viewers. Returns the delays to the socket and to a map that holds the sample."""
    heard: list[tuple[float, str]] = []

    async def view(is_timed: bool) -> None:
        async with watch(
            live_url(server, mission), additional_headers=server.api.headers, max_size=None, proxy=None
        ) as socket:
            async for message in socket:
                if is_timed and isinstance(message, str):
                    heard.append((time.perf_counter(), message))

    viewers = [asyncio.create_task(view(number == 19)) for number in range(20)]
    await asyncio.sleep(3)
    sent = await post_all(server.port, boats, seconds, period=0.5)
    await asyncio.sleep(8)
    for viewer in viewers:
        viewer.cancel()
    to_socket, to_map, unmapped = [], [], {}
    for moment, message in heard:
        change = json.loads(message)
        for number, name in zip(
            *(change.get("samples", {}).get(key, []) for key in ("number", "id")), strict=True
        ):
            if name in sent:
                unmapped[number] = sent.pop(name)
                to_socket.append(moment - unmapped[number])
        last = max((drawn["last_sample"] for drawn in change.get("maps", [])), default=0)
        to_map += [moment - unmapped.pop(number) for number in list(unmapped) if number <= last]
    assert not sent, "some samples never reached the socket"
    return to_socket, to_map


def latency(server: Server) -> dict[str, float]:
    found = {}
    for label in ("off", "on"):
        mission, boats = fleet(server, 100)
        if label == "on":
            server.api.post(f"{mission}/start")
        for path, delays in zip(
            ("POST to socket", "Sample to map"),
            asyncio.run(_watched(server, mission, boats, 25)),
            strict=True,
        ):
            for name, share in (("median", 50), ("99th percentile", 99)):
                found[f"{path}, planning {label}, {name} (s)"] = float(np.percentile(delays, share))
    assert any(job["kind"] == "plan" and job["runs"] > 2 for job in server.api.get(f"{mission}/jobs"))
    on, off = (found[f"POST to socket, planning {label}, 99th percentile (s)"] for label in ("on", "off"))
    return found | {"99th percentile, on over off": on / off}


def preload(server: Server, mission: str, boat: Boat, count: int) -> None:
    url = server.env.get("ISOPLETH_DATABASE_URL", f"sqlite:///{server.folder}/data/isopleth.db")
    key, moment, rng = mission.rpartition("/")[2], now(), np.random.default_rng(0)
    common = {"mission_id": key, "source": boat.id, "time": moment, "received_at": moment}
    with closing(Database(url)) as database:
        for first in range(1, count, 10_000):
            places = enumerate(rng.uniform(0, [1000, 600], (10_000, 2)).tolist(), first)
            rows = [
                common
                | {"number": n, "local_id": f"old-{n}", "x": x, "y": y, "readings": {"depth": depth((x, y))}}
                for n, (x, y) in places
            ]
            with database.writing() as session:
                session.connection().execute(insert(Sample), rows)
                session.execute(
                    update(Mission)
                    .filter_by(id=key)
                    .values(last_sample=first + 9999, sample_count=first + 9999)
                )


def size(server: Server) -> dict[str, float]:
    found, process = {}, psutil.Process(server.process.pid)
    for count in (10_000, 1_000_000):
        mission, (boat,) = fleet(server, 1)
        preload(server, mission, boat, count)

        def open_dashboard(mission: str = mission) -> None:
            with connect(
                live_url(server, mission), additional_headers=server.api.headers, max_size=None, proxy=None
            ) as socket:
                socket.recv()

        found[f"Dashboard, {count:,} stored (ms)"] = 1000 * best_time(open_dashboard, 5)
        before = peak = process.memory_info().rss
        with server.api.http.stream(
            "GET", f"/api/v1{mission}/samples.csv", headers=server.api.headers
        ) as response:
            for _ in response.iter_bytes(1 << 20):
                peak = max(peak, process.memory_info().rss)
        found[f"Memory added by the CSV, {count:,} stored (MB)"] = (peak - before) / 1e6
        posts = [best_time(lambda boat=boat: boat.report(samples=[boat.sample()]), 1) for _ in range(200)]  # type: ignore[misc]
        found[f"POST, {count:,} stored (ms)"] = 1000 * float(np.median(posts))
    return found


def page(server: Server) -> dict[str, float]:
    """Gaps between animation frames, with 50 robots reporting at 2 Hz."""
    from playwright.sync_api import sync_playwright

    from tests.browser.person import OFFLINE, Person

    mission, boats = fleet(server, 50, "lawnmower")
    preload(server, mission, boats[0], 100_000)
    server.api.post(f"{mission}/start")
    with sync_playwright() as playwright, Poster(server.port, boats, 40):
        person = Person(
            playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE).new_context(),
            server.url,
        )
        person.arrive_as_owner()
        person.follow("North bay")
        person.page.locator("div.legend .ramp").wait_for()
        gaps = person.page.evaluate(_FRAME_GAPS)
        started = time.perf_counter()
        person.press("Hold all")
        person.button("Resume all").wait_for()
        held = time.perf_counter() - started
    return {
        "Frame gap, median (ms)": float(np.median(gaps)),
        "Frame gap, longest (ms)": max(gaps),
        "Hold all, press to shown (s)": held,
    }


_FRAME_GAPS = """async () => {
  const frame = () => new Promise(requestAnimationFrame), gaps = [];
  const start = await frame();
  for (let last = start; last < start + 10000; last += gaps.at(-1)) gaps.push((await frame()) - last);
  return gaps;
}"""


def memory(server: Server, minutes: float) -> dict[str, float]:
    """20 robots at 1 Hz, with planning, maps and a viewer. The workers of the laptop set-up are counted too."""
    mission, boats = fleet(server, 20)
    server.api.post(f"{mission}/start")
    found, web, started = {}, psutil.Process(server.process.pid), time.monotonic()
    options: dict[str, Any] = {"additional_headers": server.api.headers, "max_size": None, "proxy": None}
    with (
        Poster(server.port, boats, 60 * minutes, period=1),
        connect(live_url(server, mission), **options) as socket,
    ):
        for minute in np.linspace(0, minutes, 5)[1:]:
            while time.monotonic() < started + 60 * minute:
                socket.recv()
            found[f"Web process at {minute:g} min (MB)"] = web.memory_info().rss / 1e6
            found[f"Workers at {minute:g} min (MB)"] = (
                sum(child.memory_info().rss for child in server.children()) / 1e6
            )
    return dict(sorted(found.items(), key=lambda item: item[0][:3]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["rate", "latency", "size", "page", "memory"])
    parser.add_argument("--shared", action="store_true")
    parser.add_argument("--minutes", type=float, default=20)
    options = parser.parse_args()
    parts = {part.__name__: part for part in (rate, latency, size, page)} | {
        "memory": lambda server: memory(server, options.minutes)
    }
    for name in options.parts:
        with redirect_stdout(sys.stderr), serving(options.shared) as server:
            found = parts[name](server)
        table(
            f"{name}, {'shared server' if options.shared else 'laptop'}", ["Measure", "Value"], found.items()
        )


if __name__ == "__main__":
    main()
