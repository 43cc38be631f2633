"""What happens to every request: limits on the way in, and headers, metrics and a log line on the way out."""

import logging
import re
import time
from collections.abc import Awaitable, Callable, Mapping
from functools import cache
from typing import TypeAlias

import numpy as np
from prometheus_client import CollectorRegistry, Histogram
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from isopleth.api import problems
from isopleth.errors import IsoplethError, TooLargeError
from isopleth.store.database import UNAVAILABLE

log = logging.getLogger("isopleth.requests")

MAX_JSON_BYTES = 10_000_000
MAX_NESTING = 32

# Only these take a file. They read it themselves, after checking who sends it.
_UPLOADS = re.compile(
    r"/api/v1/(outlines(/around-samples)?|archives|missions/[^/]+/(imports|imports/preview|truth|covariate|basemap))"
)
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_POLICY = (
    "default-src 'self'; img-src * data: blob:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"
)
_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"referrer-policy", b"strict-origin-when-cross-origin")]

Shortcut: TypeAlias = Callable[[Request, bytes], Awaitable[Response]]


class Guard:
    def __init__(self, app: ASGIApp, registry: CollectorRegistry, shortcuts: Mapping[str, Shortcut]) -> None:
        """`shortcuts` answer the POSTs to their paths in the app's place."""
        self._app, self._shortcuts = app, shortcuts
        seconds = Histogram(
            "isopleth_request_seconds",
            "Time to answer a request.",
            ["method", "route", "status"],
            registry=registry,
        )
        self._timer_for = cache(seconds.labels)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), 500

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], [*message.get("headers", []), *_HEADERS]
                if all(name != b"content-security-policy" for name, _ in headers):
                    headers.append((b"content-security-policy", _POLICY.encode()))
                message["headers"] = headers
            await send(message)

        shortcut = self._shortcuts.get(scope["path"]) if scope["method"] == "POST" else None
        answer: ASGIApp = self._app
        try:
            try:
                if "\0" in scope["path"] or b"%00" in scope["query_string"]:
                    raise IsoplethError("The address holds a NUL character.")
                if shortcut:
                    answer = await shortcut(Request(scope), await _checked_body(scope, receive))
                elif scope["method"] in ("POST", "PUT", "PATCH") and not _UPLOADS.fullmatch(scope["path"]):
                    receive = _replaying(await _checked_body(scope, receive), receive)
            except IsoplethError as error:
                answer = problems.respond(error)
            except UNAVAILABLE as error:
                answer = problems.respond_unavailable(error)
            await answer(scope, receive, send_with_headers)
        finally:
            # The route's pattern and never the address, which may hold a token.
            route = getattr(
                scope.get("route"), "path", scope["path"].removeprefix("/api/v1") if shortcut else "other"
            )
            seconds = time.perf_counter() - started
            method = (
                scope["method"] if scope["method"] in ("GET", "POST", "PUT", "PATCH", "DELETE") else "other"
            )
            self._timer_for(method, route, status).observe(seconds)
            level = logging.DEBUG if status < 400 and route.endswith("telemetry") else logging.INFO
            if log.isEnabledFor(level):
                log.log(
                    level,
                    "request",
                    extra={"method": method, "route": route, "status": status, "seconds": seconds},
                )


async def read_body(scope: Scope, receive: Receive, limit: int) -> bytes:
    """Refuses a body that is too large before reading it, or else as soon as it proves to be."""
    declared = dict(scope["headers"]).get(b"content-length", b"")
    size, chunks, more = 0, [], not (declared.isdigit() and int(declared) > limit)
    while more:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise IsoplethError("The connection closed before the whole body had arrived.")
        chunks.append(message.get("body", b""))
        if (size := size + len(chunks[-1])) > limit:
            break
        if not message.get("more_body"):
            return b"".join(chunks)
    raise TooLargeError(f"The body is over the limit of {limit // 10**6} MB.")


async def _checked_body(scope: Scope, receive: Receive) -> bytes:
    body = await read_body(scope, receive, MAX_JSON_BYTES)
    if body.count(b"[") + body.count(b"{") > MAX_NESTING:
        marks = np.frombuffer(_STRING.sub(b"", body), dtype=np.uint8) | 0x20  # folds [ and ] onto { and }
        steps = (marks == ord("{")).astype(np.int8) - (marks == ord("}"))
        if np.cumsum(steps[steps != 0]).max(initial=0) > MAX_NESTING:
            raise IsoplethError(f"The JSON is nested more than {MAX_NESTING} deep.")
    return body


def _replaying(body: bytes, receive: Receive) -> Receive:
    unsent: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unsent.pop() if unsent else await receive()

    return replay
