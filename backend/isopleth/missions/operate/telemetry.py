"""Takes in robots' reports and answers each with its orders. Many reports share one transaction."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from functools import cache

from sqlalchemy import Executable, select
from sqlalchemy.orm import Session

from isopleth.errors import IsoplethError
from isopleth.missions.core import belief, coverage, lifecycle, orders
from isopleth.missions.core.survey import Station, Survey
from isopleth.missions.operate import sample_intake, team, tracking, traffic, watch
from isopleth.missions.operate.arrivals import Passage
from isopleth.missions.operate.deliveries import Delivery, Receipt
from isopleth.missions.operate.messages import Reply, Telemetry
from isopleth.missions.operate.whereabouts import NEAR_IN_TIME, Fix, last_fix, leg_of
from isopleth.planning import STRATEGIES
from isopleth.space import Point
from isopleth.store.bulk import insert_all, is_among, save_all
from isopleth.store.tables import Mission, Robot, TrackPoint

Answer = Reply | IsoplethError


def receive(station: Station, reports: Sequence[tuple[str, Telemetry]]) -> list[Answer]:
    """Each report comes with its token's hash. The answers are returned once all of it is on disk."""
    answers: dict[int, Answer] = {}
    with station.database.writing() as session, session.no_autoflush:
        surveys, robots = _lock(session, {token for token, _ in reports})
        places = defaultdict(list)
        for place, (token, _) in enumerate(reports):
            if token in robots:
                places[robots[token].mission_id].append(place)
            else:
                answers[place] = team.refusal_of(session, token)
        for mission_id, own in places.items():
            batch = [(robots[reports[place][0]], reports[place][1]) for place in own]
            answers.update(zip(own, _Batch(surveys[mission_id]).take(batch), strict=True))
        save_all(session, Robot, robots.values())
    for mission_id in places:
        station.hub.notify(mission_id)
    return [answers[place] for place in range(len(reports))]


@cache
def _queries(dialect: str) -> tuple[Executable, Executable]:
    """For the senders' missions, and for the senders. Building them takes longer than running them."""
    senders = select(Robot).where(is_among(Robot.token_hash, "tokens", dialect))
    missions = select(Mission).where(Mission.id.in_(senders.with_only_columns(Robot.mission_id)))
    # In a fixed order, so that two web processes cannot deadlock.
    return missions.order_by(Mission.id).with_for_update(key_share=True), senders


def _lock(session: Session, tokens: set[str]) -> tuple[dict[str, Survey], dict[str | None, Robot]]:
    given, (missions, robots) = {"tokens": list(tokens)}, _queries(session.get_bind().dialect.name)
    surveys = {row.id: Survey(session, row) for row in session.scalars(missions, given)}
    senders = session.scalars(robots, given)
    return surveys, {robot.token_hash: robot for robot in senders if robot.mission_id in surveys}


class _Batch:
    """The reports for one mission."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.track: list[dict[str, object]] = []
        self.someone_arrived = False

    def take(self, reports: Sequence[tuple[Robot, Telemetry]]) -> list[Reply]:
        survey = self.survey
        deliveries = [Delivery(survey, robot, report, survey.now) for robot, report in reports]
        places = survey.frame.to_metres([report.position for _, report in reports]).tolist()
        passages = [self._hear(each, (x, y)) for each, (x, y) in zip(deliveries, places, strict=True)]
        if self.track:
            insert_all(survey.session, TrackPoint, self.track)
        arrived = sample_intake.store(survey, deliveries)
        for delivery, passage, readings in zip(deliveries, passages, arrived, strict=True):
            coverage.settle(survey, delivery.robot, passage.visits, readings)
            if readings and not passage.reached and self._awaits_readings(delivery.robot):
                survey.request_plan()

        lifecycle.check_budget(survey)
        if any(traffic.is_due(survey, robot) for robot, _ in reports):
            traffic.review(survey)
        if self.someone_arrived:
            survey.session.flush()
            lifecycle.finish_if_all_home(survey)
        return [_reply(survey, delivery.robot, delivery.receipt) for delivery in deliveries]

    def _hear(self, delivery: Delivery, place: Point) -> Passage:
        survey, robot, report, receipt = self.survey, delivery.robot, delivery.report, delivery.receipt
        robot.last_seen = survey.now
        if robot.lost:
            robot.lost = False
            survey.log("link", f"{robot.name} is back in contact.")
            survey.request_plan()
        was_busy, before = bool(robot.waypoints), last_fix(robot)
        hearing = tracking.hear(survey, robot, report, place)
        if hearing.verdict != "late":
            self._note_status(robot, report, receipt)
            leg = leg_of(survey, before, hearing, report)
            is_recent = before is not None and abs(report.time - before.time) <= NEAR_IN_TIME
            delivery.is_stray = is_recent and hearing.verdict == "doubted"
            # Without its end, the leg says nothing of the time since the last fix.
            delivery.leg = leg if hearing.verdict == "believed" else []
            self._leave_track(robot, leg[bool(before) :], before)
        if hearing.verdict == "impossible":
            receipt.warn(
                "The position is out of this robot's reach, and was ignored. Is the longitude first?"
            )
        elif hearing.verdict == "late":
            self._leave_track(robot, [Fix(report.time, *report.position)], None)
        watch.keep_safe(survey, robot, hearing, place)
        self.someone_arrived |= was_busy and belief.is_parked(robot)
        return hearing.passage

    def _awaits_readings(self, robot: Robot) -> bool:
        is_idle = robot.mode == "survey" and not robot.waypoints
        return is_idle or STRATEGIES[self.survey.settings.strategy.name].needs_results

    def _note_status(self, robot: Robot, report: Telemetry, receipt: Receipt) -> None:
        robot.silent_until = (
            self.survey.now + timedelta(seconds=report.silent_for) if report.silent_for else None
        )
        robot.vehicle = report.vehicle
        if report.orders_version is not None and report.orders_version <= robot.orders_version:
            robot.echoed_version = report.orders_version
        if report.battery is not None and not 0 <= report.battery <= 1.05:
            receipt.warn("The battery is a share from 0 to 1. The figure sent was ignored.")

    def _leave_track(self, robot: Robot, fixes: list[Fix], before: Fix | None) -> None:
        if before and len(fixes) == 1 and fixes[0][1:] == before[1:]:
            return  # It lies still.
        origin = {"mission_id": robot.mission_id, "robot_id": robot.id, "received_at": self.survey.now}
        self.track += [origin | fix._asdict() for fix in fixes]


def _reply(survey: Survey, robot: Robot, receipt: Receipt) -> Reply:
    state, waypoints = survey.row.state, [] if watch.is_withheld(robot) else orders.told(robot.waypoints)
    # A robot that runs out of waypoints in a finished mission may well switch off.
    if state == "finished" and (watch.is_withheld(robot) or len(waypoints) < len(robot.waypoints)):
        state = "running"
    given = {"version": robot.orders_version, "mode": robot.mode, "waypoints": waypoints}
    return Reply(orders=given, mission=state, ground=survey.row.ground_key, **vars(receipt))
