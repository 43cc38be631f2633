"""Looks over every active mission once a second, for what no report or command would bring to light."""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, String, cast, select
from sqlalchemy.orm import Session

from isopleth.jobs import ledger
from isopleth.missions.core import lifecycle, notices
from isopleth.missions.core.survey import Station, Survey
from isopleth.missions.operate import alerts, steering, traffic
from isopleth.missions.operate.simulators import Simulators
from isopleth.store.base import now
from isopleth.store.database import UNAVAILABLE
from isopleth.store.tables import Alert, Job, Mission, Robot

log = logging.getLogger(__name__)

_WATCH_AFTER_FINISH = timedelta(hours=12)
_IDLE_REPLAN = timedelta(seconds=3)


class Supervisor:
    def __init__(self, station: Station, url: str | None, unmanned: Callable[[Session], list[str]]) -> None:
        """Simulated robots report to `url`. Without one they are not run. `unmanned` finds lanes with no worker."""
        self._station, self._unmanned = station, unmanned
        self._simulators = Simulators(url) if url else None
        self._awake_since = now()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="supervisor", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        if self._simulators:
            self._simulators.keep_only(set())

    def _loop(self) -> None:
        while not self._stopping.wait(1):
            try:
                self.look()
            except UNAVAILABLE:
                # Robots could not report either, and that is not their fault.
                self._awake_since = now()
            except Exception:
                log.exception("Missions could not be supervised")

    def look(self) -> None:
        with self._station.database.reading() as session:
            missions = list(session.scalars(select(Mission.id).where(_needs_watching())))
            unmanned = self._unmanned(session)
        playing = set()
        for mission_id in missions:
            try:
                with self._station.editing(mission_id) as survey:
                    review(survey, self._awake_since, unmanned)
                    is_live = survey.row.state in ("running", "paused") or any(
                        r.waypoints for r in survey.all_robots
                    )
                    if self._simulators and is_live:
                        self._simulators.review(survey)
                        playing.add(mission_id)
            except UNAVAILABLE:
                raise
            except Exception:
                log.exception("A mission could not be supervised", extra={"mission": mission_id})
        if self._simulators:
            self._simulators.keep_only(playing)
            self._simulators.launch()


def _needs_watching() -> ColumnElement[bool]:
    """Under way; or with robots still out after the finish, or an alert to raise or clear."""
    robots_out = select(Robot.mission_id).where(
        (cast(Robot.waypoints, String) != "[]") | Robot.held_because.is_not(None)
    )
    alerts_open = select(Alert.mission_id).where(Alert.cleared_at.is_(None), Alert.kind.not_in(notices.KINDS))
    jobs_failed = select(Job.mission_id).where(
        Job.state == "failed", Job.due_at > now() - timedelta(minutes=1)
    )
    is_recent = Mission.finished_at.is_(None) | (Mission.finished_at > now() - _WATCH_AFTER_FINISH)
    has_loose_ends = (Mission.id.in_(robots_out) | Mission.id.in_(alerts_open)) & is_recent
    return Mission.state.in_(["running", "paused"]) | has_loose_ends | Mission.id.in_(jobs_failed)


def review(survey: Survey, awake_since: datetime, unmanned: Sequence[str] = ()) -> None:
    if survey.row.state == "running":
        for robot in survey.robots:
            if not robot.lost and alerts.silence_of(survey, robot, awake_since) > survey.settings.lost_after:
                robot.lost = True
                survey.log("link", f"{robot.name} is out of contact. Its work goes to the others.")
                survey.request_plan()
        lifecycle.check_budget(survey)
        lifecycle.finish_if_all_home(survey)
        _wake_idle_robots(survey)
    traffic.review(survey)
    alerts.review(survey, awake_since, unmanned)


def _wake_idle_robots(survey: Survey) -> None:
    """A robot with nothing to do sends no news, so nothing else would ask for its next plan."""
    if any(robot.mode == "survey" and not robot.waypoints for robot in steering.free_robots(survey)):
        job = survey.session.scalar(select(Job).filter_by(mission_id=survey.id, kind="plan"))
        if job is None or (ledger.state_of(job) == "done" and job.due_at < survey.now - _IDLE_REPLAN):
            survey.request_plan()
