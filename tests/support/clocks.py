"""Clocks that move when they are read or told to, so that no outcome depends on the machine's pace."""

import itertools
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from unittest import mock

from isopleth.api import throttle
from isopleth.store import base

# About what a step of a planner's search takes, so that a time limit allows about as many steps as in the field.
SEARCH_STEP_SECONDS = 0.004


class Calendar:
    """The server's time of day. Each reading is a microsecond after the last, so that records keep their order."""

    def __init__(self):
        self.ahead = timedelta(0)
        self._start, self._readings = datetime.now(UTC), itertools.count()

    def now(self, _zone=UTC):
        return self._start + self.ahead + timedelta(microseconds=next(self._readings))


@contextmanager
def virtual_calendar():
    """Everything on the server asks `store.base.now` for the time."""
    with mock.patch.object(base, "datetime", Calendar()) as calendar:
        yield calendar


def start_search_timer():
    """Stands in for a planner's stopwatch: a time limit becomes a number of looks at it."""
    return itertools.count(0, SEARCH_STEP_SECONDS).__next__


def stopped_throttles():
    """No request allowance grows back, however long the requests take."""
    return mock.patch.object(throttle, "time", SimpleNamespace(monotonic=lambda: 0.0))
