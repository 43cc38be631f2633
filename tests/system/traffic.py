import threading
import time
from collections import Counter
from contextlib import suppress

import httpx

from tests.support.api import bearer
from tests.support.services import wait_until


class Traffic:
    """Robots that post a sample at a time, and send it again until it is acknowledged."""

    def __init__(self, server, mission, count=3, pause=0.1):
        self.server, self.mission, self.pause = server, mission, pause
        self.boats = [server.api.robot(mission, f"poster {n}", (50, 50 + 30 * n)) for n in range(count)]
        self.acknowledged, self.statuses = [], Counter()
        self._stopping = threading.Event()
        self._threads = [threading.Thread(target=self._post, args=(boat,)) for boat in self.boats]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def _post(self, boat):
        with httpx.Client(
            base_url=self.server.url, headers=bearer(boat.token), trust_env=False, verify=False
        ) as http:
            sample = None
            while not self._stopping.is_set():
                sample = sample or boat.sample(
                    position=[10 + boat.taken * 37 % 280, boat.position[1]], id=f"{boat.id}-{boat.taken}"
                )
                with suppress(httpx.TransportError):
                    response = http.post("/api/v1/robot/telemetry", json=boat.body(samples=[sample]))
                    self.statuses[response.status_code, "Retry-After" in response.headers] += 1
                    if response.is_success:
                        boat.orders = response.json()["orders"]
                        self.acknowledged.append(sample["id"])
                        sample = None
                time.sleep(self.pause)

    def flows(self, more=5):
        wanted = len(self.acknowledged) + more
        wait_until(lambda: len(self.acknowledged) >= wanted, what="more acknowledged samples")

    def is_mapped(self):
        """Wait for a map that holds all that has been acknowledged so far."""
        wanted = len(self.acknowledged)
        wait_until(
            lambda: (
                self.server.api.call("GET", f"{self.mission}/map").json().get("sample_count", -1) >= wanted
            ),
            what="a fresh map",
        )

    def assert_nothing_lost_or_doubled(self):
        acknowledged = set(self.acknowledged)
        stored = [row["id"] for row in self.server.api.rows(self.mission)]
        assert acknowledged <= set(stored), acknowledged - set(stored)
        assert len(stored) == len(set(stored))
        assert set(self.statuses) <= {(200, False), (503, True)}, self.statuses
