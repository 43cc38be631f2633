"""Reads a mission's changes once, and hands them to everyone who watches it."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from typing import Protocol, TypeAlias

log = logging.getLogger(__name__)

Message: TypeAlias = str | bytes

MOST_QUEUED_BYTES = 8_000_000
_SHORTEST_GAP, _LONGEST_GAP = 0.05, 1.0


class Source(Protocol):
    def read(self) -> list[Message]:
        """The whole state at the first call, and what has changed at each later one."""


class Viewer:
    """One socket's backlog. A viewer that falls too far behind loses it, and gets a snapshot instead."""

    def __init__(self) -> None:
        self.backlog: deque[Message] = deque()
        self.backlog_bytes = 0
        self.needs_snapshot = True
        self.has_news = asyncio.Event()

    def post(self, messages: list[Message]) -> None:
        if self.backlog_bytes > MOST_QUEUED_BYTES:
            self.backlog.clear()
            self.backlog_bytes, self.needs_snapshot = 0, True
        if not self.needs_snapshot:
            self.backlog.extend(messages)
            self.backlog_bytes += sum(map(len, messages))
        self.has_news.set()


class _Channel:
    def __init__(self, source: Source) -> None:
        self.viewers: set[Viewer] = set()
        self.changed, self.primed = asyncio.Event(), asyncio.Event()
        self.task = asyncio.create_task(self._pump(source))

    async def _pump(self, source: Source) -> None:
        loop = asyncio.get_running_loop()
        while True:
            self.changed.clear()
            started = loop.time()
            try:
                messages = await asyncio.to_thread(source.read)
            except Exception as error:
                log.warning("Live changes could not be read: %s", error)
                await asyncio.sleep(_LONGEST_GAP)
                continue
            if self.primed.is_set():
                for viewer in self.viewers:
                    viewer.post(messages)
            self.primed.set()
            # Resting as long as the read took leaves at least half the time to telemetry.
            await asyncio.sleep(min(max(_SHORTEST_GAP, loop.time() - started), _LONGEST_GAP))
            with suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_GAP):
                    await self.changed.wait()


class Channels:
    """Create this on the event loop; `poke` may then be called from any thread."""

    def __init__(self, open_source: Callable[[str], Source]) -> None:
        self._open_source = open_source
        self._channels: dict[str, _Channel] = {}
        self._loop = asyncio.get_running_loop()

    @property
    def viewer_count(self) -> int:
        return sum(len(channel.viewers) for channel in list(self._channels.values()))

    def poke(self, mission_id: str) -> None:
        if (channel := self._channels.get(mission_id)) and not channel.changed.is_set():
            self._loop.call_soon_threadsafe(channel.changed.set)

    @asynccontextmanager
    async def watch(self, mission_id: str) -> AsyncIterator[AsyncIterator[Message]]:
        """A snapshot, then changes. The first changes may overlap the snapshot, but none is missed."""
        if mission_id not in self._channels:
            self._channels[mission_id] = _Channel(self._open_source(mission_id))
        channel, viewer = self._channels[mission_id], Viewer()
        channel.viewers.add(viewer)
        try:
            await channel.primed.wait()
            async with aclosing(self._messages(mission_id, viewer)) as messages:
                yield messages
        finally:
            channel.viewers.remove(viewer)
            if not channel.viewers:
                self._channels.pop(mission_id).task.cancel()

    async def _messages(self, mission_id: str, viewer: Viewer) -> AsyncGenerator[Message, None]:
        while True:
            if viewer.needs_snapshot:
                viewer.needs_snapshot = False
                for message in await asyncio.to_thread(self._open_source(mission_id).read):
                    yield message
            elif viewer.backlog:
                viewer.backlog_bytes -= len(viewer.backlog[0])
                yield viewer.backlog.popleft()
            else:
                viewer.has_news.clear()
                await viewer.has_news.wait()
