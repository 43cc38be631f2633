"""Plays a mission's simulated robots, in a process of their own that talks to the server like any robot."""

import json
import multiprocessing
from dataclasses import dataclass
from datetime import datetime, timedelta
from multiprocessing.process import BaseProcess

import numpy as np

from isopleth.client import RobotError
from isopleth.client.simulated import SimulatedRobot, run_fleet
from isopleth.missions.core import orders, truth
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import fleet
from isopleth.processes import become_helper
from isopleth.simulation.vehicle import Vehicle
from isopleth.space import Frame, Point
from isopleth.store.base import new_id
from isopleth.store.documents.robot import Simulator
from isopleth.store.tables import Robot

_LEASE = timedelta(seconds=6)


@dataclass(frozen=True)
class Cast:
    """All that the process needs. The tokens are new, since only hashes of the old ones were kept."""

    crs: str
    origin: Point
    time_multiplier: float
    robots: list[tuple[str, Vehicle, Simulator, datetime | None]]

    def robots_for(self, url: str) -> list[SimulatedRobot]:
        frame = Frame(self.crs, self.origin)
        return [
            SimulatedRobot(url, token, vehicle, frame, faults=simulator.faults, started=clock)
            for token, vehicle, simulator, clock in self.robots
        ]


def cast_for(survey: Survey, robots: list[Robot]) -> Cast:
    """The robots as they last reported, so that a restart carries on where they were."""
    fields = {v.name: field.at for v in survey.settings.variables if (field := truth.load(survey, v.name))}
    parts = []
    for robot in robots:
        spec = robot.spec
        assert spec.simulator is not None
        vehicle = Vehicle(
            position=orders.position_of(survey, robot),
            fields=fields,
            rng=np.random.default_rng([survey.settings.seed, robot.number, robot.sample_count]),
            used=spec.range - orders.range_left(robot),
            seconds=robot.active_seconds,
            **spec.model_dump(include={"speed", "range", "sample_time", "sample_spacing", "turn_cost"}),
            **spec.simulator.model_dump(exclude={"faults"}),
        )
        parts.append((fleet.renew_token(robot), vehicle, spec.simulator, robot.position_time))
    return Cast(survey.terrain.spec.crs, survey.frame.origin, survey.settings.time_multiplier, parts)


def _play(cast: Cast, url: str) -> None:
    become_helper(niceness=0)
    try:
        run_fleet(cast.robots_for(url), cast.time_multiplier)
    except RobotError:
        raise SystemExit(1) from None  # The tokens were replaced; whoever holds the lease starts afresh.


class Simulators:
    """One process for each mission. Of several web processes, the one that holds a mission's lease runs it."""

    def __init__(self, url: str) -> None:
        self._url, self._name = url, new_id()
        self._running: dict[str, tuple[str, BaseProcess]] = {}

    def review(self, survey: Survey) -> None:
        """Renew the lease, and prepare a process if the robots need a new one."""
        mission = survey.row
        robots = [robot for robot in survey.all_robots if robot.spec.simulator]
        is_theirs = (
            mission.simulator_owner != self._name and (mission.simulator_until or survey.now) > survey.now
        )
        if not robots or is_theirs or truth.is_awaited(survey):
            return
        if mission.simulator_owner != self._name:
            self.stop(survey.id)
        mission.simulator_owner, mission.simulator_until = self._name, survey.now + _LEASE

        signature = json.dumps(
            [
                survey.settings.time_multiplier,
                [(r.spec.model_dump(mode="json"), r.travelled_at_swap) for r in robots],
            ]
        )
        known, process = self._running.get(survey.id, (None, None))
        if process and known == signature and (process.is_alive() or process.exitcode == 0):
            return
        self.stop(survey.id)
        cast = cast_for(survey, robots)
        process = multiprocessing.get_context("spawn").Process(
            target=_play, args=(cast, self._url), daemon=True
        )
        self._running[survey.id] = signature, process

    def launch(self) -> None:
        """Start what `review` prepared. Its tokens work only once its transaction is committed."""
        for _, process in self._running.values():
            if process.pid is None:
                process.start()

    def stop(self, mission_id: str) -> None:
        _, process = self._running.pop(mission_id, (None, None))
        if process and process.pid:
            process.terminate()
            process.join()

    def keep_only(self, mission_ids: set[str]) -> None:
        for mission_id in self._running.keys() - mission_ids:
            self.stop(mission_id)
