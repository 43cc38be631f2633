"""The installed commands, run as a user runs them."""

import os
import subprocess
import sys
from contextlib import suppress

import httpx
import psutil

from tests.support import forks
from tests.support.api import TOKEN, Api
from tests.support.services import HANG_SECONDS, free_port, wait_until

# Leases and keep-alives outlast any test, so that a busy machine is never taken for a dead worker or browser.
PATIENCE_SECONDS = 3600
_PATIENT = {f"ISOPLETH_{name}_SECONDS": str(PATIENCE_SECONDS) for name in ("JOB_LEASE", "SOCKET_PING")}


class Process:
    """One `isopleth` command, with its output in a file. Given a `python`, it starts from that and is not forked."""

    def __init__(self, folder, *arguments, env=None, python=None):
        self._is_forked = forks.is_on() and not python
        self._command = [python or sys.executable, "-m", "isopleth"]
        self.folder, self.arguments = folder, [str(argument) for argument in arguments]
        self.env = (
            os.environ
            | {"ISOPLETH_ADMIN_TOKEN": TOKEN, "ISOPLETH_DATA_DIR": str(folder / "data")}
            | _PATIENT
            | (env or {})
        )
        self.log = folder / f"{arguments[0]}-{id(self)}.log"

    def start(self):
        with self.log.open("a") as log:
            if self._is_forked:
                self.process = forks.Fork(self.arguments, self.env, self.folder, self.log)
            else:
                self.process = subprocess.Popen(
                    [*self._command, *self.arguments], env=self.env, cwd=self.folder, stdout=log, stderr=log
                )
        return self

    def children(self):
        """The processes that the command started, and those that they started."""
        if self._is_forked:
            return self.process.helpers()
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def run(self):
        """For a command that ends by itself."""
        with self:
            assert self.process.wait(HANG_SECONDS) == 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(15)
        self.kill()
        print(self.log.read_text()[-3000:])


class Server(Process):
    def __init__(self, folder, env=None, arguments=("serve",), python=None):
        self.port = free_port()
        super().__init__(folder, *arguments, "--port", self.port, env=env, python=python)
        self.url = f"http://127.0.0.1:{self.port}"
        self.api = Api(httpx.Client(base_url=self.url, timeout=HANG_SECONDS, trust_env=False, verify=False))

    def start(self):
        super().start()
        try:
            wait_until(self._answers, what="the server")
        except BaseException:
            self.kill()
            raise
        return self

    def _answers(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.api.http.get("/healthz").is_success
