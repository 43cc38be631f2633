"""Bytes to and from a socket or a serial port, which is opened again whenever it breaks."""

import logging
import math
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import serial  # type: ignore[import-untyped]
from pymavlink import mavutil

from isopleth.errors import IsoplethError

log = logging.getLogger(__name__)

_CHUNK, _MOST_CHUNKS = 65_536, 200  # the limit keeps a flood from starving the steering
_CONNECT_SECONDS = 2.0
_RETRY_SECONDS = 2.0
_TCP_SILENCE = 10.0  # seconds. A peer that loses power never closes its end.
_NMEA_BAUD = 4800  # the standard's


class Port(Protocol):
    """Never waits. Raises OSError once it is broken."""

    def recv(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> object: ...

    def close(self) -> None: ...


class Wire:
    """A port that mends itself. `silence` is the seconds without a byte that count as a break."""

    def __init__(self, name: str, connect: Callable[[], Port], silence: float = math.inf) -> None:
        self.name, self._connect, self._silence = name, connect, silence
        try:
            self._port: Port | None = connect()
        except (OSError, ValueError, OverflowError) as error:
            raise IsoplethError(
                f"Cannot open {name!r}: {error}. Check the address, and that the device is on."
            ) from None
        self._heard_at: float | None = None
        self._retry_at = 0.0
        self._is_down = False

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def read(self, now: float) -> bytes:
        """Whatever has arrived. `now` is in seconds."""
        if self._heard_at is None:
            self._heard_at = now
        if self._port is None and now >= self._retry_at:
            self._retry_at, self._heard_at = now + _RETRY_SECONDS, now
            with suppress(OSError):
                self._port = self._connect()
        chunks: list[bytes] = []
        try:
            while self._port and len(chunks) < _MOST_CHUNKS and (chunk := self._port.recv(_CHUNK)):
                chunks.append(chunk)
        except OSError as error:
            self._break(str(error))
        if chunks:
            self._heard_at = now
            if self._is_down and self._port:
                self._is_down = False
                log.info("%s is open again.", self.name)
        elif self._port and now - self._heard_at > self._silence:
            self._break("it has gone silent")
        return b"".join(chunks)

    def write(self, data: bytes) -> None:
        """What cannot be sent is lost, as it would be on a radio."""
        try:
            if self._port:
                self._port.write(data)
        except OSError as error:
            self._break(str(error))

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(OSError):
                port.close()

    def _break(self, reason: str) -> None:
        if not self._is_down:
            log.warning("Lost %s: %s. Trying again every %g s.", self.name, reason, _RETRY_SECONDS)
        self._is_down = True
        self.close()


class _Tcp:
    """pymavlink's prints a line for each read of a closed socket, and can take minutes to connect."""

    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdigit()):
            raise ValueError("it is written tcp:HOST:PORT")
        self._socket = socket.create_connection((host, int(port)), _CONNECT_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)

    def recv(self, size: int) -> bytes:
        try:
            data = self._socket.recv(size)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionError("the other end closed it")
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class _Serial:
    def __init__(self, address: str, baud: int) -> None:
        device, _, rate = address.partition(",")
        self._port = serial.Serial(device, int(rate or baud), timeout=0)

    def recv(self, size: int) -> bytes:
        return self._port.read(size)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


def open_vehicle(address: str, baud: int = 57_600) -> Wire:
    """`address` is one that pymavlink knows: udpin:HOST:PORT, tcp:HOST:PORT, a serial port, and so on."""
    if address.startswith("tcp:"):
        return Wire(address, lambda: _Tcp(address.removeprefix("tcp:")), _TCP_SILENCE)
    if address.startswith("tcpin:"):
        return Wire(address, lambda: mavutil.mavlink_connection(address), _TCP_SILENCE)
    return Wire(address, lambda: mavutil.mavlink_connection(address, baud=baud))


def open_sensor(address: str) -> Wire:
    """`address` is PORT, PORT,BAUD, or tcp:HOST:PORT for a serial server."""
    if address.startswith("tcp:"):
        return Wire(address, lambda: _Tcp(address.removeprefix("tcp:")))
    return Wire(address, lambda: _Serial(address, _NMEA_BAUD))
