"""A report's samples on their way into the record: where each was taken, and for which mission."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property

from sqlalchemy import select

from isopleth.missions.core import flags
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import whereabouts
from isopleth.missions.operate.messages import Rejection, SampleReport, Telemetry
from isopleth.missions.operate.whereabouts import Fix
from isopleth.space import Point
from isopleth.store.tables import Robot, TrackPoint

_EARLIEST = timedelta(days=1)  # before a mission was made; an earlier time shows a clock that has jumped
_LONGEST_SPOOLED = timedelta(days=400)  # likewise
_SLACK = timedelta(seconds=60)  # by which a sample's clock may be ahead of its report's


@dataclass
class Receipt:
    accepted: int = 0
    duplicates: int = 0
    rejected: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings and len(self.warnings) < 10:
            self.warnings.append(warning)


@dataclass
class Delivery:
    survey: Survey
    robot: Robot
    report: Telemetry
    received_at: datetime
    receipt: Receipt = field(default_factory=Receipt)
    leg: list[Fix] = field(
        default_factory=list
    )  # its way from the report before to this one, if that is known
    is_stray: bool = False  # the report's fix is doubted, and the one before is recent enough to do instead

    def place_of(self, sample: SampleReport) -> Point | None:
        """Its own position, or else the robot's at that time. None if nothing shows where that was."""
        report, time = self.report, sample.time or self.report.time
        if sample.position:
            return sample.position
        if report.has_fix is not False and (
            sample.time is None or (time == report.time and not self.is_stray)
        ):
            return report.position
        is_on_leg = bool(self.leg) and self.leg[0].time <= time
        return whereabouts.place_at(
            self.leg if is_on_leg else self._track, time, has_fix=report.has_fix is not False
        )

    @cached_property
    def _track(self) -> list[Fix]:
        report = self.report
        times = [sample.time for sample in report.samples if isinstance(sample, SampleReport) and sample.time]
        track = whereabouts.track_since(self.survey, self.robot, min([report.time, *times]), self.received_at)
        return (
            track
            if report.has_fix is False or self.is_stray
            else sorted([*track, Fix(report.time, *report.position)])
        )

    def taken_at(self, sample: SampleReport) -> datetime:
        """By the server's clock. However wrong the robot's is, it tells how long before the report that was."""
        return self.received_at - (self.report.time - (sample.time or self.report.time))

    def is_from_before_joining(self, sample: SampleReport) -> bool:
        joined = self.robot.assigned_at
        if joined is None or sample.time is None:
            return False
        return joined - _LONGEST_SPOOLED < self.taken_at(sample) < joined

    def untimeliness(self, sample: SampleReport) -> str | None:
        """The flag for a sample that was not taken during the mission."""
        mission = self.survey.row
        if self.is_from_before_joining(sample):
            return flags.BEFORE_JOINING
        if mission.finished_at is None or self.robot.spec.simulator:
            return None
        first, last, taken_at = mission.created_at - _EARLIEST, mission.finished_at, self.taken_at(sample)
        if first <= taken_at <= last:
            return None
        # Its clock may have jumped since, or the report been held up. Then go by the clock as it was.
        read, _ = self._last_clock_reading
        has_jumped = not last < taken_at <= self.received_at + _SLACK
        was_held_up = (read is None or read < self.report.time) and self._as_then(self.report.time) <= last
        is_in_time = (has_jumped or was_held_up) and first <= self._as_then(
            sample.time or self.report.time
        ) <= last
        return None if is_in_time else flags.AFTER_THE_END

    def _as_then(self, time: datetime) -> datetime:
        read, read_at = self._last_clock_reading
        return time if read is None or read_at is None else read_at + (time - read)

    @cached_property
    def _last_clock_reading(self) -> tuple[datetime | None, datetime | None]:
        """What the robot's clock said, and the server's, at one moment of the mission."""
        query = select(TrackPoint.time, TrackPoint.received_at).filter_by(
            mission_id=self.survey.id, robot_id=self.robot.id
        )
        query = query.where(TrackPoint.received_at <= self.survey.row.finished_at)
        row = self.survey.session.execute(query.order_by(TrackPoint.id.desc()).limit(1)).first()
        return (row.time, row.received_at) if row else (None, None)
