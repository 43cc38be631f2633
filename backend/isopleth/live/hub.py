"""Spreads the word that a mission has changed.

The word carries no data, which listeners read from the database. So a lost one costs only a short delay.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from isopleth.errors import IsoplethError

log = logging.getLogger(__name__)


class Hub:
    """Within one process. Listeners are called on the notifying thread, and must not block."""

    def __init__(self) -> None:
        self._listeners: list[Callable[[str], None]] = []

    def listen(self, listener: Callable[[str], None]) -> None:
        self._listeners.append(listener)

    def notify(self, mission_id: str) -> None:
        for listener in self._listeners:
            listener(mission_id)

    def is_reachable(self) -> bool:
        return True

    def close(self) -> None:
        self._listeners.clear()


class RedisHub(Hub):
    """Across processes. Redis is spoken to from threads of its own, so that no request ever waits for it."""

    def __init__(self, url: str, namespace: str) -> None:
        super().__init__()
        try:
            import redis
        except ImportError:
            raise IsoplethError("Redis needs the server extra: install Isopleth with [server].") from None
        try:
            self._redis = redis.Redis.from_url(
                url, socket_connect_timeout=1, socket_timeout=2, decode_responses=True
            )
        except ValueError as error:
            raise IsoplethError(f"ISOPLETH_REDIS_URL is malformed: {error}") from None
        self._failures = (redis.RedisError, OSError)
        self._channel = f"{namespace}:changes"
        self._outbox: set[str] = set()
        self._has_mail, self._stopping = threading.Event(), threading.Event()
        threading.Thread(target=self._publish, daemon=True).start()

    def listen(self, listener: Callable[[str], None]) -> None:
        if not self._listeners:
            threading.Thread(target=self._subscribe, daemon=True).start()
        super().listen(listener)

    def notify(self, mission_id: str) -> None:
        super().notify(mission_id)
        self._outbox.add(mission_id)
        self._has_mail.set()

    def is_reachable(self) -> bool:
        with suppress(*self._failures):
            return bool(self._redis.ping())
        return False

    def close(self) -> None:
        self._stopping.set()
        self._has_mail.set()
        super().close()

    def _publish(self) -> None:
        while self._has_mail.wait() and not self._stopping.is_set():
            self._has_mail.clear()
            with suppress(*self._failures):
                while self._outbox:
                    self._redis.publish(self._channel, self._outbox.pop())
            self._stopping.wait(0.02)

    def _subscribe(self) -> None:
        while not self._stopping.is_set():
            with suppress(*self._failures), self._redis.pubsub(ignore_subscribe_messages=True) as messages:
                messages.subscribe(self._channel)
                while not self._stopping.is_set():
                    if message := messages.get_message(timeout=1):
                        super().notify(message["data"])
            self._stopping.wait(1)
