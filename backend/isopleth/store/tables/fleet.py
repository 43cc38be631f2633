"""Missions and robots, as they are now."""

from datetime import datetime
from typing import Literal, TypeAlias

from sqlalchemy import String, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from isopleth.planning.strategy import Findings
from isopleth.simulation.faults import Mishap
from isopleth.store.base import PLAIN_JSON, Base, Document, JsonObject, Key, MissionId, Now, new_id
from isopleth.store.documents.mission import Ground, MissionSettings
from isopleth.store.documents.orders import StoredProposal, StoredWaypoint
from isopleth.store.documents.robot import PlacedRobot, RobotSpec
from isopleth.store.documents.tracker import StoredTracker, Tracker
from isopleth.store.documents.vehicle import VehicleStatus

MissionState: TypeAlias = Literal["draft", "running", "paused", "finished"]
Mode: TypeAlias = Literal["survey", "hold", "return", "manual"]
WAYPOINTS = Document(list[StoredWaypoint], is_shared=True)


class Mission(Base):
    """Every writer locks this row first, which puts a mission's changes in one order."""

    __tablename__ = "missions"

    id: Mapped[Key]
    created_at: Mapped[Now]
    settings: Mapped[MissionSettings] = mapped_column(Document(MissionSettings, is_shared=True))
    ground: Mapped[Ground] = mapped_column(Document(Ground), deferred=True)
    ground_key: Mapped[str] = mapped_column(default=new_id)  # changes with `ground`, for caches
    area_m2: Mapped[float]
    archived: Mapped[bool] = mapped_column(default=False)
    series: Mapped[str | None]  # shared by the repeats of one survey

    state: Mapped[MissionState] = mapped_column(String, default="draft")
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    end_reason: Mapped[str | None]  # set while the robots are still on their way home
    # Time that passes while it is paused or finished is no part of a budget.
    stopped_at: Mapped[datetime | None]
    resumed_at: Mapped[datetime | None]
    idle_seconds: Mapped[float] = mapped_column(default=0)

    epoch: Mapped[int] = mapped_column(default=0)  # raised by every command, to void plans in progress
    plans_made: Mapped[int] = mapped_column(default=0)
    memory: Mapped[JsonObject] = mapped_column(PLAIN_JSON, default=dict, deferred=True)  # see `Survey.memory`
    proposal: Mapped[StoredProposal | None] = mapped_column(Document(StoredProposal), deferred=True)
    findings: Mapped[Findings | None] = mapped_column(Document(Findings), deferred=True)

    sample_count: Mapped[int] = mapped_column(default=0)
    simulated_count: Mapped[int] = mapped_column(default=0)
    last_sample: Mapped[int] = mapped_column(default=0)
    record_key: Mapped[str] = mapped_column(default=new_id)  # changes when anything but an append does
    extra_variables: Mapped[list[str]] = mapped_column(default=list)

    # Which web process runs the simulated robots, and until when without renewing.
    simulator_owner: Mapped[str | None]
    simulator_until: Mapped[datetime | None]


class Member(Base):
    """A real robot of the team, whatever mission it is on."""

    __tablename__ = "team_robots"

    id: Mapped[Key]
    created_at: Mapped[Now]
    spec: Mapped[RobotSpec] = mapped_column(Document(RobotSpec))
    token_hash: Mapped[str | None] = mapped_column(unique=True)


class Robot(Base):
    """A robot's part in one mission. A member's token is on the row of its present mission too."""

    __tablename__ = "robots"
    __table_args__ = (UniqueConstraint("mission_id", "number"),)

    id: Mapped[Key]
    mission_id: Mapped[MissionId]
    number: Mapped[int]
    created_at: Mapped[Now]
    spec: Mapped[PlacedRobot] = mapped_column(Document(PlacedRobot, is_shared=True))
    token_hash: Mapped[str | None] = mapped_column(unique=True)
    retired: Mapped[bool] = mapped_column(default=False)

    member_id: Mapped[str | None] = mapped_column(index=True)
    has_left: Mapped[bool] = mapped_column(default=False)  # for another mission
    assigned_at: Mapped[datetime | None]  # unless it was set up in this mission
    came_from: Mapped[str | None]  # its row in the mission before, which may still be owed samples

    mode: Mapped[Mode] = mapped_column(String, default="hold")
    commanded: Mapped[bool] = mapped_column(default=False)  # an operator set the mode, so planners keep off
    controller: Mapped[str | None]
    held_because: Mapped[str | None]  # set when the server itself holds it, having no safe order to give
    waypoints: Mapped[list[StoredWaypoint]] = mapped_column(WAYPOINTS, default=list)
    # Survey stops to take up again.
    suspended: Mapped[list[StoredWaypoint]] = mapped_column(WAYPOINTS, default=list, deferred=True)
    waypoints_issued: Mapped[int] = mapped_column(default=0)
    orders_version: Mapped[int] = mapped_column(default=0)
    echoed_version: Mapped[int | None]
    last_reached: Mapped[str | None]

    # The position and the distance are the tracker's. The battery is the last reading, believed or not.
    x: Mapped[float | None]
    y: Mapped[float | None]
    position_time: Mapped[datetime | None]  # by the robot's clock
    position_received_at: Mapped[datetime | None]
    last_seen: Mapped[datetime | None]
    silent_until: Mapped[datetime | None]
    lost: Mapped[bool] = mapped_column(default=False)
    battery: Mapped[float | None]
    tracker: Mapped[Tracker | None] = mapped_column(Document(StoredTracker))
    vehicle: Mapped[VehicleStatus | None] = mapped_column(Document(VehicleStatus))
    # Asked for by an operator, and not yet passed on to the simulation.
    mishaps: Mapped[list[Mishap] | None] = mapped_column(Document(list[Mishap]))
    travelled: Mapped[float] = mapped_column(default=0)
    travelled_at_swap: Mapped[float] = mapped_column(default=0)
    active_seconds: Mapped[float] = mapped_column(default=0)

    sample_count: Mapped[int] = mapped_column(default=0)
    last_value: Mapped[float | None]
    value_repeats: Mapped[int] = mapped_column(default=0)
    unread_stops: Mapped[int] = mapped_column(default=0)

    @property
    def name(self) -> str:
        return self.spec.name
