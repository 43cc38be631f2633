"""Plays a mission's simulated robots, in a process of their own that talks to the server like any robot."""

import json
import multiprocessing
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from multiprocessing.process import BaseProcess
from multiprocessing.queues import SimpleQueue

import numpy as np
from numpy.typing import ArrayLike

from isopleth.client import RobotError
from isopleth.client.simulated import SimulatedRobot, run_fleet
from isopleth.errors import ConflictError, IsoplethError
from isopleth.missions.core import belief, truth
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import team
from isopleth.processes import become_helper
from isopleth.simulation.faults import Mishap
from isopleth.simulation.fields import TrueField
from isopleth.simulation.hull import Hull
from isopleth.simulation.sensor import Sensor
from isopleth.space import Floats, Frame, Point
from isopleth.store.base import new_id
from isopleth.store.documents.robot import Simulator
from isopleth.store.tables import Robot

_LEASE = timedelta(seconds=6)
_MOST_MISHAPS = 10  # waiting for one robot


@dataclass(frozen=True)
class _Part:
    token: str
    hull: Hull
    truths: dict[str, TrueField]
    simulator: Simulator
    clock: datetime | None

    def hull_with_sensors(self) -> Hull:
        """A sensor follows its hull's clock, which cannot be sent to another process."""
        hull, lag, bias = self.hull, self.simulator.sensor_lag, self.simulator.sensor_bias

        def read(field: TrueField, points: ArrayLike) -> Floats:
            return field.sample(points, hull.depth, hull.seconds)

        hull.fields = {
            name: Sensor(
                partial(read, field), lambda: hull.seconds, hull.speed, lag.get(name, 0), bias.get(name, 0)
            )
            for name, field in self.truths.items()
        }
        return hull


@dataclass(frozen=True)
class Cast:
    """All that the process needs. The tokens are new, since only hashes of the old ones were kept."""

    crs: str
    origin: Point
    time_multiplier: float
    parts: dict[str, _Part]  # by robot

    def robots_for(self, url: str) -> dict[str, SimulatedRobot]:
        frame = Frame(self.crs, self.origin)
        return {
            name: SimulatedRobot(
                url,
                part.token,
                part.hull_with_sensors(),
                frame,
                faults=part.simulator.faults,
                gauge_sag=part.simulator.gauge_sag,
                started=part.clock,
            )
            for name, part in self.parts.items()
        }


@dataclass(frozen=True)
class _Play:
    signature: str  # of all that would call for a new process
    process: BaseProcess
    mishaps: "SimpleQueue[tuple[str, Mishap]]"

    def has_failed(self, robots: list[Robot]) -> bool:
        """A process that ended because all its robots died for good is left at that."""
        are_mortal = all(r.spec.simulator and r.spec.simulator.faults.dies_after is not None for r in robots)
        return not self.process.is_alive() and not (self.process.exitcode == 0 and are_mortal)


def inject(survey: Survey, robot: Robot, mishap: Mishap) -> None:
    """Have something go wrong for a simulated robot, within a second or so."""
    if not robot.spec.simulator:
        raise ConflictError(f"{robot.name} is real. Faults can be injected only into a simulated robot.")
    survey.require("running", "paused", to="inject a fault")
    if mishap.position and not np.isfinite(survey.frame.to_metres(mishap.position)).all():
        raise IsoplethError("The position does not exist in the mission's coordinates. They are [x, y].")
    robot.mishaps = [*(robot.mishaps or [])[1 - _MOST_MISHAPS :], mishap]
    survey.log("drill", f"Injected a fault into {robot.name}: {mishap.kind.replace('-', ' ')}.")


def cast_for(survey: Survey, robots: list[Robot]) -> Cast:
    """The robots as they last reported, so that a restart carries on where they were."""
    truths = {v.name: field for v in survey.settings.variables if (field := truth.load(survey, v.name))}
    parts = {
        robot.id: _Part(
            team.renew_token(survey, robot),
            _hull(survey, robot, simulator),
            truths,
            simulator,
            robot.position_time,
        )
        for robot in robots
        if (simulator := robot.spec.simulator)
    }
    return Cast(survey.terrain.spec.crs, survey.frame.origin, survey.settings.time_multiplier, parts)


def _hull(survey: Survey, robot: Robot, simulator: Simulator) -> Hull:
    spec, launch = robot.spec, simulator.launch if robot.x is None else None
    return Hull(
        position=survey.frame.point_to_metres(launch) if launch else belief.position_of(survey, robot),
        home=belief.home_of(survey, robot),
        fields={},
        rng=np.random.default_rng([survey.settings.seed, robot.number, robot.sample_count]),
        used=spec.range - belief.range_left(robot),
        seconds=robot.active_seconds,
        acceptance_radius=spec.handling.acceptance_radius,
        turning_radius=spec.handling.turning_radius,
        sample_time=spec.stop_seconds,
        profiler=spec.profiler,
        stop_cost=spec.profiler.range_of_a_cast(spec.energy_per_metre) if spec.profiler else 0,
        **spec.model_dump(include={"speed", "range", "sample_spacing", "turn_cost"}),
        **simulator.model_dump(include={"sensor_noise", "position_noise", "position_wander", "current"}),
    )


def _play(cast: Cast, url: str, mishaps: "SimpleQueue[tuple[str, Mishap]]") -> None:
    become_helper(niceness=0)
    robots = cast.robots_for(url)

    def take_mishaps() -> None:
        while not mishaps.empty():
            name, mishap = mishaps.get()
            robots[name].suffer(mishap)

    try:
        run_fleet(list(robots.values()), cast.time_multiplier, take_mishaps)
    except RobotError:
        raise SystemExit(1) from None  # The tokens were replaced; whoever holds the lease starts afresh.


class Simulators:
    """One process for each mission. Of several web processes, the one that holds a mission's lease runs it."""

    def __init__(self, url: str) -> None:
        self._url, self._name = url, new_id()
        self._running: dict[str, _Play] = {}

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
        play = self._running.get(survey.id)
        if play is None or play.signature != signature or play.has_failed(robots):
            self.stop(survey.id)
            context = multiprocessing.get_context("spawn")
            mishaps: SimpleQueue[tuple[str, Mishap]] = context.SimpleQueue()
            process = context.Process(
                target=_play, args=(cast_for(survey, robots), self._url, mishaps), daemon=True
            )
            self._running[survey.id] = _Play(signature, process, mishaps)
        elif play.process.is_alive():
            for robot in robots:
                for mishap in robot.mishaps or []:
                    play.mishaps.put((robot.id, mishap))
                robot.mishaps = None

    def launch(self) -> None:
        """Start what `review` prepared. Its tokens work only once its transaction is committed."""
        for play in self._running.values():
            if play.process.pid is None:
                play.process.start()

    def stop(self, mission_id: str) -> None:
        if (play := self._running.pop(mission_id, None)) and play.process.pid:
            play.process.terminate()
            play.process.join()

    def keep_only(self, mission_ids: set[str]) -> None:
        for mission_id in self._running.keys() - mission_ids:
            self.stop(mission_id)
