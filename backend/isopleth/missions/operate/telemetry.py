"""Takes in robots' reports and answers each with its orders. Many reports share one transaction."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from isopleth.errors import IsoplethError, UnauthorizedError
from isopleth.missions.core import lifecycle, orders
from isopleth.missions.core.survey import Station, Survey
from isopleth.missions.operate import sample_intake
from isopleth.missions.operate.messages import SampleReport, Telemetry
from isopleth.planning import STRATEGIES, gate
from isopleth.planning.dispatch import needs_replan
from isopleth.space import Point
from isopleth.store.documents.odometer import Odometer
from isopleth.store.documents.orders import StoredWaypoint
from isopleth.store.tables import Mission, Robot, TrackPoint, Visit

# After this long, a report counts even if its time is earlier than the last: the robot's clock was reset.
_CLOCK_PATIENCE = timedelta(seconds=60)

Answer = dict[str, Any] | IsoplethError


def receive(station: Station, reports: Sequence[tuple[str, Telemetry]]) -> list[Answer]:
    """Each report comes with its token's hash. The answers are returned once all of it is on disk."""
    refusal = UnauthorizedError("This robot token is unknown or has been revoked.")
    answers: list[Answer] = [refusal] * len(reports)
    with station.database.writing() as session, session.no_autoflush:
        surveys, robots = _lock(session, {token for token, _ in reports})
        places = defaultdict(list)
        for place, (token, _) in enumerate(reports):
            if token in robots:
                places[robots[token].mission_id].append(place)
        for mission_id, own in places.items():
            batch = [(robots[reports[place][0]], reports[place][1]) for place in own]
            for place, answer in zip(own, _Batch(surveys[mission_id]).take(batch), strict=True):
                answers[place] = answer
    for mission_id in places:
        station.hub.notify(mission_id)
    return answers


def _lock(session: Session, tokens: set[str]) -> tuple[dict[str, Survey], dict[str | None, Robot]]:
    is_sender = Robot.token_hash.in_(tokens)
    missions = select(Mission).where(Mission.id.in_(select(Robot.mission_id).where(is_sender)))
    # In a fixed order, so that two web processes cannot deadlock.
    surveys = {
        row.id: Survey(session, row)
        for row in session.scalars(missions.order_by(Mission.id).with_for_update())
    }
    senders = session.scalars(select(Robot).where(is_sender))
    return surveys, {robot.token_hash: robot for robot in senders if robot.mission_id in surveys}


class _Batch:
    """The reports for one mission."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.track: list[dict[str, Any]] = []
        self.someone_arrived = False

    def take(self, reports: Sequence[tuple[Robot, Telemetry]]) -> list[dict[str, Any]]:
        survey = self.survey
        receipts = sample_intake.store_reports(survey, reports)
        places = survey.frame.to_metres([report.position for _, report in reports]).tolist()
        for (robot, report), receipt, (x, y) in zip(reports, receipts, places, strict=True):
            self._hear(robot, report, receipt, (x, y))
        if self.track:
            survey.session.connection().execute(insert(TrackPoint), self.track)

        lifecycle.check_budget(survey)
        if self.someone_arrived:
            survey.session.flush()
            lifecycle.finish_if_all_home(survey)
        return [
            {
                "orders": _orders(robot),
                "mission": survey.row.state,
                "ground": survey.row.ground_key,
                **vars(receipt),
            }
            for (robot, _), receipt in zip(reports, receipts, strict=True)
        ]

    def _hear(self, robot: Robot, report: Telemetry, receipt: sample_intake.Receipt, place: Point) -> None:
        survey = self.survey
        robot.last_seen = survey.now
        if robot.lost:
            robot.lost = False
            survey.log("link", f"{robot.name} is back in contact.")
            survey.request_plan()
        passed = self._cross_off(robot, report)
        if receipt.accepted and not passed and self._awaits_readings(robot):
            survey.request_plan()

        if not self._is_possible(robot, place):
            receipt.warn(
                "The position is out of this robot's reach, and was ignored. Is the longitude first?"
            )
        elif self._is_late(robot, report):
            self._leave_track(robot, report, report.position)
            if passed and robot.odometer:
                self._move(robot, passed, robot.odometer.last, math.inf)
        else:
            self._update(robot, report, receipt, passed, place)

    def _awaits_readings(self, robot: Robot) -> bool:
        is_idle = robot.mode == "survey" and not robot.waypoints
        return is_idle or STRATEGIES[self.survey.settings.strategy.name].needs_results

    def _cross_off(self, robot: Robot, report: Telemetry) -> list[StoredWaypoint]:
        """Take reached waypoints, and any before them, off the list. Returns those reached."""
        survey = self.survey
        names = set(report.reached)
        names.update(s.waypoint for s in report.samples if isinstance(s, SampleReport) and s.waypoint)
        if not names:
            return []
        reached = [entry for entry in robot.waypoints if entry.id in names]
        if reached:
            robot.waypoints = robot.waypoints[robot.waypoints.index(reached[-1]) + 1 :]
        version = robot.echoed_version if report.orders_version is None else report.orders_version
        if len(reached) < len(names) and version not in (None, robot.orders_version):
            reached = (
                self._from_older_orders(robot, version or 0, names - {entry.id for entry in reached})
                + reached
            )
        if not reached:
            return []

        robot.last_reached, robot.progress_at = reached[-1].id, survey.now
        stops = [entry for entry in reached if entry.task]
        for stop in stops:
            x, y = stop.position
            survey.session.add(
                Visit(mission_id=survey.id, robot_id=robot.id, waypoint=stop.id, task=stop.task, x=x, y=y)
            )
        stops_left = sum(bool(entry.task) for entry in robot.waypoints)
        is_due = stops and needs_replan(STRATEGIES[survey.settings.strategy.name], stops_left)
        if is_due or (robot.mode == "survey" and not robot.waypoints):
            survey.request_plan()
        self.someone_arrived |= robot.mode == "return" and not robot.waypoints
        return reached

    def _from_older_orders(self, robot: Robot, version: int, names: set[str]) -> list[StoredWaypoint]:
        """A robot out of touch goes on with the orders it has. What it did there must not be done again."""
        older = orders.issued(self.survey, robot, version)
        waypoints = orders.after(older.waypoints, robot.last_reached) if older else []
        return [entry for entry in waypoints if entry.id in names]

    def _is_possible(self, robot: Robot, place: Point) -> bool:
        west, south, east, north = self.survey.site.area.bounds
        reach = max(robot.spec.range, self.survey.site.extent)
        return west - reach < place[0] < east + reach and south - reach < place[1] < north + reach

    def _is_late(self, robot: Robot, report: Telemetry) -> bool:
        if robot.position_time is None or robot.position_received_at is None:
            return False
        return (
            report.time < robot.position_time
            and self.survey.now - robot.position_received_at < _CLOCK_PATIENCE
        )

    def _update(
        self,
        robot: Robot,
        report: Telemetry,
        receipt: sample_intake.Receipt,
        passed: list[StoredWaypoint],
        place: Point,
    ) -> None:
        survey = self.survey
        seconds = (
            max(0.0, (report.time - robot.position_time).total_seconds()) if robot.position_time else 0.0
        )
        if (robot.waypoints or passed) and seconds < 86_400:
            robot.active_seconds += seconds
        for entry in passed:
            self._leave_track(robot, report, entry.position)
        if (robot.x, robot.y) != report.position:
            self._leave_track(robot, report, report.position)
        robot.x, robot.y = report.position
        robot.position_time, robot.position_received_at = report.time, survey.now
        robot.silent_until = survey.now + timedelta(seconds=report.silent_for) if report.silent_for else None
        if report.orders_version is not None and report.orders_version <= robot.orders_version:
            robot.echoed_version = report.orders_version
        if report.battery is not None and 0 <= report.battery <= 1.05:
            robot.battery = min(report.battery, 1.0)
        elif report.battery is not None:
            receipt.warn("The battery is a share from 0 to 1. The figure sent was ignored.")

        odometer = self._move(robot, passed, place, 2 * robot.spec.speed * seconds)
        if robot.waypoints:
            self._keep_safe(robot, place, is_trusted=not odometer.doubtful)

    def _move(self, robot: Robot, passed: list[StoredWaypoint], place: Point, possible: float) -> Odometer:
        survey, spec = self.survey, robot.spec
        via = [waypoint.position for waypoint in orders.load(survey, passed)] if passed else []
        if robot.odometer:
            odometer = replace(robot.odometer)
        else:
            start = survey.frame.point_to_metres(spec.home) if passed else place
            odometer = Odometer(start, start)
        counted = odometer.total
        deadband = max(10 * spec.position_error, min(survey.site.grid.cell_size, spec.range / 200))
        was_jump = odometer.advance(via, place, possible=possible, deadband=deadband)
        if robot.battery is not None:
            odometer.note_charge(robot.battery)
        robot.odometer, robot.travelled = odometer, odometer.distance
        if odometer.total > counted:
            robot.progress_at = survey.now
        if was_jump and robot.waypoints and robot.waypoints[0].reason == gate.DETOUR:
            kept = [w for w in orders.load(survey, robot.waypoints) if w.reason != gate.DETOUR]
            orders.issue(survey, robot, robot.mode, kept)
        return odometer

    def _keep_safe(self, robot: Robot, place: Point, *, is_trusted: bool) -> None:
        """Orders were safe from where the robot was. Make sure that they are from where it is."""
        survey, head = self.survey, robot.waypoints[0]
        if robot.mode == "survey" and is_trusted and orders.is_overreaching(survey, robot, place):
            survey.log("range", f"{robot.name} has less range than planned, and is heading home.")
            orders.send(survey, robot, "return")
            survey.request_plan()
        elif turns := gate.detour(survey.site.router, place, survey.frame.point_to_metres(head.position)):
            orders.issue(survey, robot, robot.mode, [*turns, *orders.load(survey, robot.waypoints)])

    def _leave_track(self, robot: Robot, report: Telemetry, position: Sequence[float]) -> None:
        point = {"mission_id": robot.mission_id, "robot_id": robot.id, "x": position[0], "y": position[1]}
        self.track.append(point | {"time": report.time, "received_at": self.survey.now})


def _orders(robot: Robot) -> dict[str, Any]:
    waypoints = [{"id": w.id, "position": w.position, "sample": w.sample} for w in robot.waypoints]
    return {"version": robot.orders_version, "mode": robot.mode, "waypoints": waypoints}
