"""PostgreSQL and Redis servers that a test starts, stops and owns. They listen on loopback only."""

import itertools
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from sqlalchemy import make_url

# A deadline in these tests only stops a hang, so it is far beyond what a slow and busy machine needs.
HANG_SECONDS = 240
# Below the ports that systems give to outgoing connections, which could take one while its server is down.
_PORTS = range(20_000, 32_000)
_port_turns = itertools.count(secrets.randbelow(len(_PORTS)))


def unavailable(reason):
    if os.environ.get("ISOPLETH_TEST_REQUIRE_ALL"):
        pytest.fail(f"{reason}, and ISOPLETH_TEST_REQUIRE_ALL forbids skipping")
    pytest.skip(reason)


def free_port():
    """Each pytest worker draws from ports of its own, since a port is free only until somebody listens on it."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    own = _PORTS[worker :: int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))]
    while True:
        port = own[next(_port_turns) % len(own)]
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, seconds=HANG_SECONDS, what="the condition"):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"{what} did not come about within {seconds} s"
        time.sleep(0.05)
    return result


class _Service:
    process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def family(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def kill(self):
        if self.process and self.process.poll() is None:
            family = self.family()
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            self.process.wait()
            wait_until(lambda: not any(map(is_alive, family)), what="the end of the server")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class PrivateRedis(_Service):
    def __init__(self):
        if not shutil.which("redis-server"):
            unavailable("Redis is not installed")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir())

        wait_until(lambda: is_listening(self.port), what="Redis")


class PrivatePostgres(_Service):
    def __init__(self, *, syncs=True):
        """Without `syncs` it outlasts a kill, but not a power cut, and makes databases several times faster."""
        self._syncs = syncs
        found = [
            shutil.which("initdb"),
            *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True),
        ]
        if not any(found):
            unavailable("PostgreSQL is not installed")
        self._bin = Path(next(path for path in found if path)).resolve().parent
        self._folder, self.port = Path(tempfile.mkdtemp()), free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        # PostgreSQL refuses to run as root.
        self._as = {"cwd": self._folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if os.geteuid() == 0:
            shutil.chown(self._folder, "postgres")
            self._as |= {"user": "postgres", "group": "postgres"}
        subprocess.run(
            [self._bin / "initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync"],
            check=True,
            **self._as,
        )

    def start(self):
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        options += ["-c", f"fsync={self._syncs}"]
        self.process = subprocess.Popen([self._bin / "postgres", *options], **self._as)
        probe = [self._bin / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port), "-U", "postgres"]
        wait_until(lambda: subprocess.run(probe, check=False).returncode == 0, what="PostgreSQL")

    def limit_files(self, size):
        """Run as the server's own user, since not even root may do this to another's process in a container."""
        for member in self.family():
            subprocess.run(["prlimit", "--pid", str(member.pid), f"--fsize={size}:"], check=False, **self._as)

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)


@contextmanager
def scratch_database(server_url):
    import psycopg

    name = f"isopleth_test_{secrets.token_hex(6)}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
    try:
        yield make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
