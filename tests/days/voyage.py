"""Plays a day. The server takes the boats for real ones, and knows only what they report."""

import math
import random
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from types import SimpleNamespace
from unittest import mock

import httpx
import numpy as np
import shapely
from pydantic_core import to_json
from sqlalchemy import delete, event, select

from isopleth.client.simulated import SimulatedRobot
from isopleth.jobs.worker import Task, execute
from isopleth.missions.core import sample_arrays, terrain
from isopleth.missions.core.credentials import hash_token
from isopleth.missions.operate import steering, supervisor, telemetry
from isopleth.missions.operate.messages import Telemetry
from isopleth.missions.view import views
from isopleth.simulation.hull import Hull
from isopleth.simulation.vehicle import Measurement
from isopleth.space import Frame
from isopleth.store import base
from isopleth.store.tables import Job, Member, Mission
from tests.days import promises
from tests.days.draw import Boat
from tests.days.logbook import Logbook
from tests.days.operator import Operator
from tests.support.api import START, depth
from tests.support.bench import open_bench
from tests.support.clocks import stopped_throttles
from tests.support.data import geojson

_LOOK_EVERY = 30  # seconds, for the supervisor and the operator
_PLAN_JOB = select(Job.id, Job.wanted, Job.error).filter_by(kind="plan")


@dataclass
class Sailor:
    """A boat under way, with what only the test knows about it."""

    boat: Boat
    id: str
    robot: SimulatedRobot = None
    is_held: bool = False
    was_carried: bool = False
    is_excused: bool = False  # from getting home: it lost range that no server could have kept for it
    checked: dict = field(default_factory=dict)

    @property
    def hull(self):
        return self.robot.vehicle


class Voyage:
    def __init__(self, day, api):
        self.day, self.api, self.seconds = day, api, 0.0
        self.rng = np.random.default_rng([day.seed, 1])
        self.frame = Frame("EPSG:4326", (10.0, 50.0)) if day.is_on_earth else Frame("local")
        self.water = shapely.union(day.lake, day.pond)
        shapely.prepare(self.water)
        self.broken = []  # promises, in words
        self.zones, self.alerts, self.state, self.least_gap = {}, [], "draft", math.inf
        self.mission = api.mission(
            day.strategy,
            crs="EPSG:4326" if day.is_on_earth else "local",
            area=self.outline(self.water),
            cell_size=day.cell_size,
            budget=day.budget,
            seed=day.seed,
            separation=promises.SEPARATION,
        )
        self.sailors = [self._launch(boat, number) for number, boat in enumerate(day.boats)]
        self.operator, self.logbook = Operator(self), Logbook(self)
        for sailor in self.sailors:
            self.logbook.follow(sailor)
        self._born, self._looked = base.now(), 0.0

    def outline(self, shape):
        return geojson(shapely.transform(shape, self.frame.from_metres))

    def breaks(self, promise, text):
        self.broken.append(f"{promise}: {text}, at {self.seconds:.0f} s")

    @contextmanager
    def survey(self):
        with self.api.station.reading(self.mission.rpartition("/")[2]) as survey:
            yield survey

    def _launch(self, boat, number):
        spec = {
            name: getattr(boat, name) for name in ("name", "speed", "range", "sample_spacing", "sample_time")
        }
        spec |= {"home": self.frame.point_from_metres(boat.home)} | (
            vars(boat.handling) if boat.is_stated else {}
        )
        made = self.api.post(f"{self.mission}/robots", spec)
        sailor, token = Sailor(boat, made["id"]), hash_token(made["token"])

        def deliver(request):
            report = Telemetry.model_validate_json(request.content)
            (reply,) = telemetry.receive(self.api.station, [(token, report)])
            promises.check_reply(self, sailor, report, reply)
            self.state = reply.mission
            return httpx.Response(200, content=to_json(reply))

        hull = Hull(
            position=boat.launch,
            home=boat.home,
            speed=boat.speed,
            range=boat.range,
            fields={"depth": lambda place: [depth(place)]},
            rng=np.random.default_rng([self.day.seed, 2, number]),
            sample_time=boat.sample_time,
            sample_spacing=boat.sample_spacing,
            sensor_noise={"depth": 0.05},
            position_noise=math.sqrt(boat.handling.position_error**2 - boat.wander**2),
            position_wander=boat.wander,
            acceptance_radius=boat.handling.acceptance_radius,
            turning_radius=boat.handling.turning_radius,
            current=self.day.current,
            wake=[],
        )
        sailor.robot = SimulatedRobot(
            "http://testserver",
            made["token"],
            hull,
            self.frame,
            faults=boat.faults,
            gauge_sag=boat.gauge_sag,
            started=START + timedelta(seconds=boat.faults.clock_skew),
            transport=httpx.MockTransport(deliver),
        )
        return sailor

    def play(self):
        longest = 3600 + 6 * max(boat.range / boat.speed for boat in self.day.boats)
        tasks = {"plan": Task(self._plan_slowly, "plan")}
        self.operator.prepare()
        while not self._is_over():
            if self.seconds > longest or len(self.broken) > 10:
                self.breaks("end", f"the mission is still {self.state}")
                return
            self.tick()
            with self.api.station.database.engine.connect() as connection:
                job = connection.execute(_PLAN_JOB).one()
            if job.error:
                self.breaks("end", f"planning failed: {job.error}")
                return
            if job.wanted:
                execute(self.api.station.database, tasks, job.id)
        promises.check_ending(self)
        self._come_back_next_month()
        self.logbook.check()

    def _is_over(self):
        """A new battery may have reopened the mission since the boats last heard of it."""
        is_quiet = self.operator.is_idle and all(sailor.robot.is_done for sailor in self.sailors)
        return is_quiet and self.api.get(self.mission)["state"] == "finished"

    def _come_back_next_month(self):
        """A boat still has this mission's token."""
        robot, month = self.sailors[0].robot, timedelta(days=30)
        self.api.calendar.ahead += month
        robot.vehicle.put(robot.vehicle.position, month.total_seconds())
        robot._record(Measurement(robot.vehicle.seconds, robot.vehicle.position, {"depth": 7.0}, None))
        while robot.client.waiting:
            self.tick()

    def _plan_slowly(self, ticket):
        if draft := steering.draw_up(ticket, None):
            ready = self.seconds + self.day.plan_delay * self.rng.random() ** 2
            while self.seconds + self.day.period / 2 < ready:
                self.tick()
            steering.hand_out(ticket, draft)

    def tick(self):
        self.seconds += self.day.period
        self.api.calendar.ahead += timedelta(seconds=self.day.period)
        for sailor in self.sailors:
            sailor.robot.step(self.day.period)
            promises.check_wake(self, sailor)
        promises.check_separation(self)
        if self.seconds >= self._looked + _LOOK_EVERY:
            self._looked = self.seconds
            with self.api.station.editing(self.mission.rpartition("/")[2]) as survey:
                supervisor.review(survey, self._born)
                self.alerts = views.alert_views(survey)
                for sailor in self.sailors:
                    sailor.checked["was_lost"] = survey.robot(sailor.id).lost
        self.operator.act()


@contextmanager
def open_harbour():
    """A server for any number of days, one after another."""
    with (
        tempfile.TemporaryDirectory() as folder,
        stopped_throttles(),
        open_bench(None, data_dir=folder, requests_per_second=10**9) as api,
    ):
        engine = api.station.database.engine
        event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = OFF"))
        engine.dispose()
        yield api


@contextmanager
def voyage_of(day, api):
    """Ids come from the seed too, since planners sort robots by them. So no cache may outlast the day."""
    with api.station.database.writing() as session:
        for table in (Mission, Member):
            session.execute(delete(table))
    draw = random.Random(day.seed).randbytes
    with (
        mock.patch.object(base, "secrets", SimpleNamespace(token_hex=lambda size: draw(size).hex())),
        mock.patch.dict(terrain._cache, clear=True),
        mock.patch.dict(sample_arrays._cache, clear=True),
    ):
        yield Voyage(day, api)
