"""The whole application in this process. Jobs, the supervisor and the clock move only when a test says so."""

from contextlib import contextmanager
from datetime import timedelta
from unittest import mock

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select, update

from isopleth.api import server
from isopleth.api.app import create_app
from isopleth.jobs.worker import execute
from isopleth.missions.core import sample_arrays
from isopleth.missions.operate import steering, supervisor
from isopleth.missions.tasks import TASKS
from isopleth.settings import Settings
from isopleth.store.base import now
from isopleth.store.tables import Job
from tests.support.api import TOKEN, Api
from tests.support.clocks import start_search_timer, virtual_calendar

# For tests with many reports, of rules that no query decides.
ON_SQLITE_ONLY = pytest.mark.parametrize("api", ["sqlite"], indirect=True)


class Bench(Api):
    def __init__(self, http, station, calendar):
        super().__init__(http)
        self.station, self.calendar = station, calendar
        self._born = now()

    def work(self, *kinds, tasks=TASKS, may_fail=False):
        """Run jobs, of some kinds or all, until none is wanted."""
        while True:
            with self.station.database.writing() as session:
                wanted = select(Job.id).where(Job.wanted, Job.kind.in_(kinds or list(TASKS))).order_by(Job.id)
                job_id = session.scalar(wanted)
                if job_id is None:
                    errors = session.scalars(select(Job.error).where(Job.error.is_not(None))).all()
                    assert may_fail or not errors, errors
                    return
                session.execute(update(Job).filter_by(id=job_id).values(due_at=now()))
            execute(self.station.database, tasks, job_id)

    def counted(self, mission, variable="depth"):
        """The readings that maps, plans and estimates are made from."""
        with self.station.reading(mission.rpartition("/")[2]) as survey:
            return sample_arrays.readings_of(survey, variable)[0].values.tolist()

    def socket(self, mission):
        return self.http.websocket_connect(f"/api/v1{mission}/live", headers=self.headers)

    def later(self, mission, seconds):
        """Let time pass, and have the supervisor look."""
        self.calendar.ahead += timedelta(seconds=seconds)
        with self.station.editing(mission.rpartition("/")[2]) as opened:
            supervisor.review(opened, self._born)

    def start(self, mission, *boats):
        self.post(f"{mission}/start")
        self.work("plan")
        for boat in boats:
            boat.report()

    def fly(self, mission, boats, *kinds, most=300):
        for _ in range(most):
            self.work(*kinds or ["plan"])
            if {boat.step()["mission"] for boat in boats} == {"finished"}:
                return
        raise AssertionError(f"the mission is still {self.get(mission)['state']}")


@contextmanager
def open_bench(database_url, station=None, **settings):
    """A `station` that is given has its tables already."""
    settings = Settings(_env_file=None, admin_token=TOKEN, database_url=database_url, **settings)
    station = station or server.open_station(settings)
    with (
        mock.patch.object(server, "Dispatcher"),
        mock.patch.object(server, "Supervisor"),
        mock.patch.object(steering, "start_timer", start_search_timer),
        virtual_calendar() as calendar,
        TestClient(create_app(settings, station)) as http,
    ):
        yield Bench(http, station, calendar)
