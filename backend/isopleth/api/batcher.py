"""Group commit: requests that arrive while one transaction is being written share the next."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from isopleth.errors import TooManyRequestsError
from isopleth.store.database import UNAVAILABLE

Request = TypeVar("Request")
Answer = TypeVar("Answer")

_LARGEST_BATCH, _MOST_WAITING = 256, 2000


class Batcher(Generic[Request, Answer]):
    def __init__(self, handle: Callable[[Sequence[Request]], list[Answer]]) -> None:
        self._handle = handle
        self._waiting: list[tuple[Request, asyncio.Future[Answer]]] = []
        self._thread = ThreadPoolExecutor(1, "telemetry")
        self._drain_task: asyncio.Task[None] | None = None

    async def submit(self, request: Request) -> Answer:
        if len(self._waiting) >= _MOST_WAITING:
            raise TooManyRequestsError("The server is behind with writing. Send this again shortly.", 2)
        future: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._waiting.append((request, future))
        if self._drain_task is None or self._drain_task.done():
            self._drain_task = asyncio.create_task(self._drain())
        return await future

    def close(self) -> None:
        self._thread.shutdown()

    async def _drain(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:_LARGEST_BATCH], self._waiting[_LARGEST_BATCH:]
            await self._run(batch)

    async def _run(self, batch: list[tuple[Request, asyncio.Future[Answer]]]) -> None:
        try:
            answers = await asyncio.wrap_future(
                self._thread.submit(self._handle, [request for request, _ in batch])
            )
        except Exception as error:
            if len(batch) > 1 and not isinstance(error, UNAVAILABLE):
                # One request is to blame, and the others should not fail with it.
                for item in batch:
                    await self._run([item])
                return
            for _, future in batch:
                if not future.done():
                    future.set_exception(error)
        else:
            for (_, future), answer in zip(batch, answers, strict=True):
                if not future.done():
                    future.set_result(answer)
