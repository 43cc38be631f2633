"""Loaded by the fork server alone.

Tests kill processes at any moment, even between connecting to the fork server and saying what they want of it. As
Python has it, the server then dies, and every command that it started is left without helpers.

It also does once what each server and worker would do at its first request or job.
"""

import os
from multiprocessing import reduction

from sqlalchemy.orm import configure_mappers

from isopleth.api.app import create_app

_PIPES_OF_A_CHILD = 4
_receive = reduction.recvfds


def _receive_or_give_up(connection, size):
    try:
        return _receive(connection, size)
    except (EOFError, ConnectionError):
        # The child finds no work in these, and ends.
        return [os.open(os.devnull, os.O_RDWR) for _ in range(_PIPES_OF_A_CHILD)]


reduction.recvfds = _receive_or_give_up

configure_mappers()
create_app(settings=None, station=None).openapi()
