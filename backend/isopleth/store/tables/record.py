"""What happened during a mission."""

from datetime import datetime
from typing import Literal

from sqlalchemy import ForeignKey, Index, String, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column

from isopleth.store.base import PLAIN_JSON, Base, Key, MissionId, Now, RobotId, Serial
from isopleth.store.documents.orders import StoredWaypoint
from isopleth.store.tables.fleet import WAYPOINTS, Mode

IMPORTED = "import"


class Sample(Base):
    """A robot's sample is never changed or deleted; a bad one gets a flag."""

    __tablename__ = "samples"
    __table_args__ = (
        UniqueConstraint("mission_id", "source", "local_id", "reuse"),
        Index(
            "ix_samples_flagged",
            "mission_id",
            "number",
            sqlite_where=text("flag IS NOT NULL"),
            postgresql_where=text("flag IS NOT NULL"),
        ),
    )

    mission_id: Mapped[MissionId] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)  # in order of arrival
    source: Mapped[str]  # a robot's id, or IMPORTED
    local_id: Mapped[str]
    reuse: Mapped[int] = mapped_column(default=0)  # other samples that the source gave this id before
    import_id: Mapped[str | None]
    simulated: Mapped[bool] = mapped_column(default=False)
    time: Mapped[datetime | None]
    received_at: Mapped[Now]
    x: Mapped[float]
    y: Mapped[float]
    sensor_depth: Mapped[float | None]  # metres
    readings: Mapped[dict[str, float]] = mapped_column(PLAIN_JSON)
    waypoint: Mapped[str | None]
    particles: Mapped[list[list[float]] | None] = mapped_column(PLAIN_JSON)  # x, y, weight
    flag: Mapped[str | None]
    flagged_variables: Mapped[list[str] | None] = mapped_column(PLAIN_JSON)  # if the flag is not on all
    is_vouched: Mapped[bool] = mapped_column(default=False)  # a person took its flag off, so it gets no other


class Reject(Base):
    """What a robot sent as a sample and could not be stored as one, with what it takes to try again."""

    __tablename__ = "rejects"
    __table_args__ = (UniqueConstraint("mission_id", "robot_id", "digest"),)

    id: Mapped[Serial]
    mission_id: Mapped[MissionId]
    robot_id: Mapped[RobotId]
    digest: Mapped[str]  # of `body`, so that a resend adds nothing
    body: Mapped[str]  # JSON, in which NaN may occur
    reason: Mapped[str]
    received_at: Mapped[Now]
    # Of the report that it came in.
    time: Mapped[datetime]
    x: Mapped[float]
    y: Mapped[float]


class Import(Base):
    __tablename__ = "imports"

    id: Mapped[Key]
    mission_id: Mapped[MissionId] = mapped_column(index=True)
    time: Mapped[Now]
    name: Mapped[str]
    count: Mapped[int]
    warnings: Mapped[list[str]]


class TrackPoint(Base):
    __tablename__ = "track_points"
    __table_args__ = (Index(None, "mission_id", "id"),)

    id: Mapped[Serial]
    mission_id: Mapped[MissionId]
    robot_id: Mapped[RobotId]
    time: Mapped[datetime]
    received_at: Mapped[Now]
    x: Mapped[float]
    y: Mapped[float]


class Visit(Base):
    """A stop that a robot made, or that was skipped."""

    __tablename__ = "visits"

    id: Mapped[Serial]
    mission_id: Mapped[MissionId] = mapped_column(index=True)
    robot_id: Mapped[RobotId]
    waypoint: Mapped[str]
    task: Mapped[str]
    x: Mapped[float]
    y: Mapped[float]
    skipped: Mapped[bool] = mapped_column(default=False)
    # Set while no reading has come for it. A stop that is to be made "again" does not count as done.
    reading: Mapped[Literal["awaited", "again"] | None] = mapped_column(String)


class IssuedOrders(Base):
    __tablename__ = "issued_orders"
    __table_args__ = (Index(None, "robot_id", "version"),)

    id: Mapped[Serial]
    mission_id: Mapped[MissionId] = mapped_column(index=True)
    robot_id: Mapped[RobotId]
    time: Mapped[Now]
    version: Mapped[int]
    mode: Mapped[Mode] = mapped_column(String)
    waypoints: Mapped[list[StoredWaypoint]] = mapped_column(WAYPOINTS)


class Event(Base):
    """Who did what, and when. Events about accounts have no mission."""

    __tablename__ = "events"
    __table_args__ = (Index(None, "mission_id", "id"),)

    id: Mapped[Serial]
    mission_id: Mapped[str | None] = mapped_column(ForeignKey("missions.id", ondelete="CASCADE"))
    time: Mapped[Now]
    actor: Mapped[str]
    kind: Mapped[str]
    text: Mapped[str]


class Alert(Base):
    __tablename__ = "alerts"

    id: Mapped[Serial]
    mission_id: Mapped[MissionId] = mapped_column(index=True)
    kind: Mapped[str]
    subject: Mapped[str]  # a robot's id, or a job's name
    text: Mapped[str]
    raised_at: Mapped[Now]
    cleared_at: Mapped[datetime | None]
    count: Mapped[int] = mapped_column(default=1)
    acknowledged_by: Mapped[str | None]
