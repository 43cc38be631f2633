"""Deadlines, cancellation, and sharing workers. The processes here are stand-ins; tests/system has real ones."""

from concurrent.futures import Future
from datetime import timedelta
from types import SimpleNamespace
from unittest import mock

import pytest

from isopleth.jobs import crew, ledger, roll
from isopleth.jobs.worker import Task, execute
from isopleth.missions.operate import steering, supervisor
from isopleth.missions.tasks import LANES
from isopleth.store.base import now
from tests.support.bench import ON_SQLITE_ONLY


def plan_job(api, mission):
    return next(job for job in api.get(f"{mission}/jobs") if job["kind"] == "plan")


def after(api, seconds):
    api.calendar.ahead += timedelta(seconds=seconds)
    with api.station.database.writing() as session:
        ledger.expire(session)


def plan_slowly(api, mission, meanwhile):
    def plan(ticket):
        draft = steering.draw_up(ticket, None)
        meanwhile()
        steering.hand_out(ticket, draft)

    api.post(f"{mission}/start")
    with api.station.database.reading() as session:
        (job,) = (job for job in ledger.due(session) if job.kind == "plan")
    execute(api.station.database, {"plan": Task(plan, "plan", deadline=300)}, job.id)


@pytest.mark.parametrize(("step", "state"), [("finish", "cancelled"), ("commands", "queued")])
@pytest.mark.slow
def test_a_plan_that_is_overruled_is_cancelled(api, mission, step, state):
    def overrule():
        api.post(f"{mission}/{step}", {"command": "resume"})
        after(api, 3)

    api.robot(mission)
    plan_slowly(api, mission, overrule)
    api.later(mission, 0)
    assert (plan_job(api, mission)["state"], api.alerts(mission)) == (state, [])


@ON_SQLITE_ONLY
@pytest.mark.parametrize(
    ("seconds", "took", "state"), [(2, 290, "done"), (2, 310, "failed"), (600, 900, "done")]
)
def test_a_plan_has_a_deadline_that_allows_for_its_settings(api, seconds, took, state):
    mission = api.mission(
        {"name": "adaptive", "seconds": seconds, "iterations": 1}, cell_size=100, lost_after=10**6
    )
    boat = api.robot(mission, range=600)
    plan_slowly(api, mission, lambda: after(api, took))
    assert plan_job(api, mission)["state"] == state
    assert bool(boat.report()["orders"]["waypoints"]) == (state == "done")
    api.later(mission, 0)
    assert api.alerts(mission) == ["job"] * (state == "failed")


@ON_SQLITE_ONLY
def test_readiness_and_an_alert_say_when_no_worker_is_alive(api, mission, boat):
    def look():
        with api.station.editing(mission.rpartition("/")[2]) as survey:
            supervisor.review(survey, now(), api.http.app.state.server.unmanned_lanes(survey.session))
        return api.http.get("/readyz").json().get("lanes"), api.alerts(mission)

    for lanes, expected in ((LANES, (None, [])), (["map", "fit", "study"], (["plan"], ["no-worker"]))):
        with api.station.database.writing() as session:
            roll.sign(session, "a worker", lanes)
        assert look() == expected
    api.calendar.ahead += timedelta(seconds=16)
    assert look() == (LANES, ["no-worker"])


@pytest.fixture
def yard():
    """A crew of at most three, whose jobs end when the test says so."""
    yard = SimpleNamespace(seconds=0.0, running={}, ended=[])

    def open_pool(_):
        return SimpleNamespace(submit=lambda _, job: yard.running.setdefault(job, Future()))

    with (
        mock.patch.object(crew, "open_pool", open_pool),
        mock.patch.object(crew, "abandon", yard.ended.append),
    ):
        yard.crew = crew.Crew(print, print, ["plan"], 3, lambda: yard.seconds)
        yard.offer = lambda *jobs: [yard.crew.offer(ledger.Due(*job, "plan", 0), "plan") for job in jobs]
        yield yard


def test_a_mission_gets_a_worker_of_its_own_only_when_slow_jobs_hold_the_others(yard):
    waiting = [(1, "slow"), (2, "slow"), (3, "second"), (4, "third"), (5, "fourth")]
    for seconds, running in ((0, [1]), (2, [1]), (4, [1, 3]), (8, [1, 3, 4]), (60, [1, 3, 4])):
        yard.seconds = seconds
        yard.offer(*waiting)
        assert list(yard.running) == running
    yard.running.pop(3).set_result(None)
    yard.offer(*(job for job in waiting if job[0] != 3))
    assert list(yard.running) == [1, 4, 5]


def test_a_process_is_ended_once_it_has_lost_its_job_or_is_spare(yard):
    for job in ((1, "slow"), (2, "other")):
        yard.seconds += 5
        yard.offer(job)
    yard.running[2].set_result(None)
    for seconds, is_lost, ended in ((10, False, 0), (130, False, 1), (1, True, 1), (2, True, 2)):
        yard.seconds += seconds
        with mock.patch.object(ledger, "is_lost", return_value=is_lost):
            yard.crew.look_after(None)
        assert len(yard.ended) == ended
