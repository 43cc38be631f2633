"""One mission within one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from isopleth.errors import ConflictError, NotFoundError
from isopleth.jobs import ledger
from isopleth.live.hub import Hub
from isopleth.missions.core.terrain import Terrain, terrain_of
from isopleth.planning import make_strategy
from isopleth.planning.strategy import AnyStrategy, Memory
from isopleth.space import Frame, Point, Site, as_point
from isopleth.store.base import new_id, now
from isopleth.store.database import Database
from isopleth.store.documents.mission import MissionSettings, Variable
from isopleth.store.tables import Event, Mission, Robot, Visit
from isopleth.store.tables.fleet import MissionState

SYSTEM = "Isopleth"
# FOR NO KEY UPDATE. The stronger lock would also stop a foreign key's check, in a worker that holds its job's row.
LOCK = {"key_share": True}
_MOST_MONITORED_STOPS = 5000  # far more than the present paths hold


class Survey:
    def __init__(self, session: Session, row: Mission, actor: str = SYSTEM) -> None:
        self.session, self.row, self.actor = session, row, actor
        self.id = row.id
        self.now = now()
        self._requested: set[tuple[str, str]] = set()

    @classmethod
    def open(cls, session: Session, mission_id: str, actor: str = SYSTEM, *, lock: bool = False) -> "Survey":
        if (row := session.get(Mission, mission_id, with_for_update=LOCK if lock else None)) is None:
            raise NotFoundError(f"There is no mission {mission_id!r}.")
        return cls(session, row, actor)

    @property
    def settings(self) -> MissionSettings:
        return self.row.settings

    @cached_property
    def terrain(self) -> Terrain:
        return terrain_of(self.row)

    @property
    def frame(self) -> Frame:
        return self.terrain.frame

    @property
    def site(self) -> Site:
        return self.terrain.site

    @property
    def strategy(self) -> AnyStrategy:
        return make_strategy(self.settings.strategy.name, self.settings.strategy.settings, self.frame)

    @property
    def memory(self) -> Memory:
        """What the strategy kept from its last plan."""
        return self.strategy.memory_type.model_validate(self.row.memory)

    @cached_property
    def all_robots(self) -> list[Robot]:
        return list(
            self.session.scalars(select(Robot).where(Robot.mission_id == self.id).order_by(Robot.number))
        )

    @property
    def present_robots(self) -> list[Robot]:
        """Those that have not left for another mission."""
        return [robot for robot in self.all_robots if not robot.has_left]

    @property
    def robots(self) -> list[Robot]:
        """Those that are present, and not retired."""
        return [robot for robot in self.present_robots if not robot.retired]

    @property
    def counts_simulated(self) -> bool:
        """Whether simulated samples are used: with real robots, only if someone has asked for that."""
        return self.settings.use_simulated or all(robot.spec.simulator for robot in self.all_robots)

    @property
    def has_simulated_results(self) -> bool:
        return self.row.simulated_count > 0 and self.counts_simulated

    @property
    def is_surveying(self) -> bool:
        return self.row.state == "running" and self.row.end_reason is None

    @property
    def is_monitoring(self) -> bool:
        return self.settings.strategy.settings.get("goal") == "monitor"

    def robot(self, robot_id: str) -> Robot:
        for robot in self.all_robots:
            if robot.id == robot_id:
                return robot
        raise NotFoundError(f"There is no robot {robot_id!r}.")

    def variable(self, name: str | None) -> Variable:
        """By default the one that steers."""
        for variable in self.settings.variables:
            if variable.name == (name or self.settings.steering):
                return variable
        known = ", ".join(variable.name for variable in self.settings.variables)
        raise NotFoundError(f"The mission has no variable {name!r}. It has: {known}.")

    def done_tasks(self) -> frozenset[str]:
        query = select(Visit.task).where(Visit.mission_id == self.id, Visit.reading.is_distinct_from("again"))
        if self.is_monitoring:
            query = query.order_by(Visit.id.desc()).limit(_MOST_MONITORED_STOPS)
        return frozenset(self.session.scalars(query))

    def skipped_stops(self) -> list[Point]:
        """In metres: those that a robot or an operator gave up, and that no other robot made."""
        made = select(Visit.task).filter_by(mission_id=self.id, skipped=False)
        query = (
            select(Visit.x, Visit.y)
            .filter_by(mission_id=self.id, skipped=True)
            .where(Visit.task.not_in(made))
        )
        return [
            as_point(place) for place in self.frame.to_metres(self.session.execute(query.distinct()).all())
        ]

    def require(self, *states: MissionState, to: str) -> None:
        if self.row.state not in states:
            raise ConflictError(f"The mission is {self.row.state}; to {to} it must be {' or '.join(states)}.")

    def log(self, kind: str, text: str) -> None:
        self.session.add(Event(mission_id=self.id, time=self.now, actor=self.actor, kind=kind, text=text))

    def request(self, kind: str, subject: str = "", parameters: BaseModel | None = None) -> None:
        """Ask for a job, in this same transaction, so that no crash can come between a change and its sequel."""
        if (kind, subject) not in self._requested:
            self._requested.add((kind, subject))
            ledger.request(self.session, self.id, kind, subject, parameters)

    def request_maps(self) -> None:
        for variable in self.settings.variables:
            self.request("map", variable.name)

    def request_plan(self) -> None:
        if self.is_surveying:
            self.request("plan")

    def overrule_plans(self) -> None:
        """Void any plan that is being computed or awaits approval, and ask for a new one."""
        self.row.epoch += 1
        self.row.proposal = None
        ledger.void(self.session, self.id, "plan", "preview")
        self.request_plan()

    def record_changed(self) -> None:
        """For any change to which samples count, other than a new one."""
        self.row.record_key = new_id()
        self.request_maps()
        self.request("findings")
        self.request_plan()


@dataclass(frozen=True)
class Station:
    """The database, and the hub that hears of every change to it."""

    database: Database
    hub: Hub

    @contextmanager
    def reading(self, mission_id: str) -> Iterator[Survey]:
        with self.database.reading() as session:
            yield Survey.open(session, mission_id)

    @contextmanager
    def editing(self, mission_id: str, actor: str = SYSTEM) -> Iterator[Survey]:
        with self.database.writing() as session:
            yield Survey.open(session, mission_id, actor, lock=True)
        self.hub.notify(mission_id)
