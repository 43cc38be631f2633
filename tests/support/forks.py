"""Starts commands and their helpers from an interpreter that has already imported Isopleth.

Importing takes over two seconds of CPU, and the tests start hundreds of processes. A fork is still a process of its
own, with its own environment, signals and exit status, and it gets its work by pickle as a spawned one does.
"""

import gc
import multiprocessing
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from multiprocessing import context, forkserver, resource_tracker
from pathlib import Path
from unittest import mock

import psutil

# Only Linux forks safely once numpy is loaded. From 3.14 on, a fork lacks the key to its own fork server.
IS_POSSIBLE = sys.platform == "linux" and sys.version_info < (3, 14)
# What a server or a worker loads sooner or later; and pytest, whose start-up script every child reads again.
_PRELOADED = [
    "isopleth.cli.hosting",
    "celery.apps.worker",
    "kombu.transport.redis",
    "httpcore",
    "psycopg",
    "pyvrp",
    "uvicorn.protocols.http.auto",
    "uvicorn.protocols.websockets.auto",
    "pytest",
    "tests.support.fork_server",
]
_ROOT = Path(__file__).parents[2]

_log = None  # where this process writes, if it is a command or the helper of one

if IS_POSSIBLE:

    class _Child(context.ForkServerProcess):
        """Takes its surroundings from the process that asks for it, not from the fork server."""

        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.env, self.cwd, self.log = dict(os.environ), Path.cwd(), _log

        def start(self):
            # The first start is the fork server's too, which must find the tests whatever the working folder.
            with mock.patch.dict(os.environ, PYTHONPATH=str(_ROOT)):
                super().start()

        def run(self):
            global _log
            gc.freeze()  # Collecting would touch, and so copy, all the memory that it shares.
            os.chdir(self.cwd)
            os.environ.clear()
            os.environ.update(self.env)
            if _log := self.log:
                with _log.open("a") as file:
                    for stream in (1, 2):
                        os.dup2(file.fileno(), stream)
            # Its own children come from the same fork server, whose address it knows.
            with (
                mock.patch.object(forkserver.ForkServer, "ensure_running"),
                _in_place_of_spawning(),
                # A helper that yields to its server would also yield to every other test, and keep its own waiting.
                mock.patch.object(os, "nice"),
            ):
                super().run()

    class _Context(context.ForkServerContext):
        Process = _Child


def _in_place_of_spawning():
    return mock.patch.object(multiprocessing, "get_context", _context)


def _context(_method=None):
    return _Context()


@contextmanager
def forking():
    """Inside this, commands and the product's own pools are forked, where that is possible."""
    if not IS_POSSIBLE:
        yield
        return
    forkserver.set_forkserver_preload(_PRELOADED)
    # A killed server leaves semaphores, which the tracker removes. It need not say so.
    with mock.patch.dict(os.environ, PYTHONWARNINGS="ignore:resource_tracker"):
        resource_tracker.ensure_running()
    with _in_place_of_spawning():
        yield


def is_on():
    return multiprocessing.get_context is _context


class Fork:
    """An `isopleth` command, with as much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, env, cwd, log):
        self._child = child = _Child(target=_run_command, args=(arguments,))
        child.env, child.cwd, child.log = env, cwd, log
        child.start()
        self.pid, self.terminate, self.kill = child.pid, child.terminate, child.kill

    def poll(self):
        return self._child.exitcode

    def wait(self, timeout=None):
        self._child.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("isopleth", timeout)
        return self.poll()

    def helpers(self):
        """To the system they are the command's siblings. They are those that write to its log."""
        found = []
        for sibling in psutil.Process(self.pid).parent().children():
            with suppress(OSError):
                if sibling.pid != self.pid and self._child.log.samefile(f"/proc/{sibling.pid}/fd/1"):
                    found.append(sibling)
        return found


def _run_command(arguments):
    from isopleth.cli import main

    sys.argv = ["isopleth", *arguments]
    main()
