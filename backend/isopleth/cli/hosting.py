"""The processes behind `serve`, `demo` and `worker`: sockets, logs, and stopping cleanly."""

import gc
import json
import logging
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from urllib.parse import quote

import uvicorn

from isopleth.api.app import create_app
from isopleth.api.server import open_station
from isopleth.errors import IsoplethError
from isopleth.jobs.dispatcher import Dispatcher
from isopleth.jobs.engines import hear_offers
from isopleth.missions import tasks
from isopleth.settings import Settings

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "color_message", "asctime"}


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {"time": datetime.fromtimestamp(record.created, UTC).isoformat(), "level": record.levelname}
        entry |= {"logger": record.name, "message": record.getMessage()}
        entry |= {name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def set_up_logging(settings: Settings) -> None:
    """As text, only warnings, for a person at a terminal. As JSON, also a line for each request."""
    handler, is_json = logging.StreamHandler(), settings.log_format == "json"
    handler.setFormatter(
        _JsonLines() if is_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    )
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("isopleth").setLevel(logging.INFO if is_json else logging.WARNING)


class Host:
    def __init__(self, settings: Settings, host: str, port: int) -> None:
        set_up_logging(settings)
        self.settings = settings
        try:
            self._socket = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
            )
        except OSError as error:
            raise IsoplethError(
                f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another with --port."
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        own = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://{f'[{own}]' if ':' in own else own}:{self._socket.getsockname()[1]}"
        self.token = settings.resolve_admin_token()
        app = create_app(settings, open_station(settings), self.url)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=5,
            timeout_keep_alive=75,
            ws_max_size=65_536,
            ws_ping_interval=settings.socket_ping_seconds,
            ws_ping_timeout=settings.socket_ping_seconds,
        )
        self._server = uvicorn.Server(config)

    def link(self, mission_id: str = "") -> str:
        return f"{self.url}/signin?token={quote(self.token)}" + (
            f"&mission={mission_id}" if mission_id else ""
        )

    def greeting(self) -> str:
        if self.settings.log_format == "json":  # Logs get collected, and the token must not be.
            return json.dumps({"message": "Isopleth is running", "url": self.url})
        return (
            f"Isopleth is running. Open this link to sign in:\n\n    {self.link()}\n\nPress Ctrl-C to stop."
        )

    def run(self, once_up: Callable[[], None]) -> None:
        """Serve until interrupted. `once_up` runs in a thread of its own; if it fails, so does this."""
        failures: list[BaseException] = []

        def follow() -> None:
            while not self._server.started:
                time.sleep(0.02)
            try:
                once_up()
            except Exception as error:
                if not self._server.should_exit:
                    failures.append(error)
                self.stop()

        # What has been imported stays for good, and the collector need not walk it under every burst of reports.
        gc.freeze()
        gc.set_threshold(20_000)
        threading.Thread(target=follow, daemon=True).start()
        # uvicorn raises the signal again after shutting down, which would skip Python's own clean-up.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            self._server.run([self._socket])
        if failures:
            raise failures[0]

    def stop(self) -> None:
        self._server.should_exit = True


def run_workers(settings: Settings, lanes: Sequence[str]) -> None:
    """Run the lanes' jobs until stopped."""
    set_up_logging(settings)
    station = open_station(settings)
    crew = tasks.hire_crew(settings, lanes, finished=lambda _: dispatcher.wake())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Celery wakes it for each job. It also looks by itself, so that it needs no Redis to carry on.
    dispatcher: Dispatcher = Dispatcher(
        station.database, crew, tasks.TASKS, settings.job_lease_seconds, rest=1
    )
    with closing(dispatcher), suppress(KeyboardInterrupt):
        print(f"Working on: {', '.join(lanes)}.", file=sys.stderr, flush=True)
        hear_offers(str(settings.redis_url), tasks.namespace(station.database), crew.lanes, dispatcher.wake)
