"""One mission on a virtual clock, with the strategy, dispatch and gate code of a live one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from isopleth.estimation import FieldModel, ModelSettings, Readings, Surroundings
from isopleth.estimation.quantity import Quantity
from isopleth.estimation.selection import prior_model
from isopleth.planning import Plan, RobotState, Situation, Waypoint
from isopleth.planning.dispatch import commitment, dispatch, needs_replan
from isopleth.planning.knowledge import Instrument, fit_model, has_outgrown, readings_from
from isopleth.planning.strategy import AnyStrategy, Findings, Memory, Result
from isopleth.simulation.fields import TrueField
from isopleth.simulation.sensor import Sensor
from isopleth.simulation.vehicle import Target, Vehicle
from isopleth.space import Floats, Indices, Point, Site
from isopleth.space.surface import Surface

_MOST_IDLE_PLANS = 10
_PILOT_SENSOR = -1


@dataclass(frozen=True)
class Rig:
    """A robot as planners see it, and the noise that they do not. Noises are standard deviations."""

    state: RobotState
    sensor_noise: float = 0.0
    position_noise: float = 0.0
    sensor_lag: float = 0.0  # seconds
    sensor_bias: float = 0.0  # added to every reading
    stated: Instrument | None = None  # what the map is told; by default, the noise that it really has

    @property
    def instrument(self) -> Instrument:
        return self.stated or Instrument(self.sensor_noise**2 or math.nan, self.position_noise)


@dataclass(frozen=True)
class Flight:
    """What happened. Each row of `samples` is x, y, value, then the fleet's seconds, metres and joules so far."""

    samples: Floats
    paths: list[list[Point]]
    seconds: float
    distance: float
    energy: float
    findings: Findings | None
    robots: Indices  # which robot took each sample


@dataclass
class _Robot:
    rig: Rig
    vehicle: Vehicle
    path: list[Point]
    waypoints: list[Waypoint] = field(default_factory=list)
    made: int = 0  # waypoints so far, which also numbers the next
    samples: int = 0

    @property
    def state(self) -> RobotState:
        here, left = self.vehicle.position, self.vehicle.range - self.vehicle.used
        return replace(
            self.rig.state, position=here, range_left=left, committed=commitment(here, self.waypoints)
        )

    @property
    def energy(self) -> float:
        state = self.rig.state
        return self.vehicle.travelled * state.energy_per_metre + self.samples * state.energy_per_sample

    @property
    def target(self) -> Target:
        return Target(str(self.made), self.waypoints[0].position, self.waypoints[0].sample)


class VirtualMission:
    """The strategy sees the pilot readings and its own samples. Only the vehicles' sensors see the truth."""

    def __init__(
        self,
        site: Site,
        strategy: AnyStrategy,
        rigs: Sequence[Rig],
        truth: TrueField,
        seed: int,
        *,
        model: ModelSettings | None = None,
        pilot: Readings | None = None,
        covariate: Surface | None = None,
        quantity: Quantity | None = None,
        most_samples: int | None = None,
    ) -> None:
        """After `most_samples` the robots go home, as at the end of a live mission's budget."""
        self._truth, self._quantity, self._most_samples = truth, quantity or Quantity(), most_samples
        self._site, self._strategy, self._seed = site, strategy, seed
        self._settings, self._pilot = model or ModelSettings(), pilot or Readings([], [])
        self._surroundings = surroundings_of(site, self._settings, covariate)
        self._robots = [
            _Robot(rig, _vehicle(rig, truth, np.random.default_rng([seed, 1, number])), [rig.state.position])
            for number, rig in enumerate(rigs)
        ]
        self._samples: list[tuple[float, ...]] = []
        self._takers: list[int] = []
        self._done: set[str] = set()
        self._results: dict[str, Result] = {}
        self._memory = Memory()
        self._plans = 0
        self._fitted: tuple[int, FieldModel] | None = None

    def fly(self) -> Flight:
        idle_plans = 0
        is_waiting = self._replan()
        while (moving := [robot for robot in self._robots if robot.waypoints]) or (
            is_waiting and idle_plans < _MOST_IDLE_PLANS
        ):
            idle_plans = 0 if moving else idle_plans + 1
            if not moving or self._advance(moving):
                is_waiting = self._replan()
        vehicles = [robot.vehicle for robot in self._robots]
        return Flight(
            samples=np.array(self._samples).reshape(-1, 6),
            paths=[robot.path for robot in self._robots],
            seconds=max(vehicle.seconds for vehicle in vehicles),
            distance=sum(vehicle.travelled for vehicle in vehicles),
            energy=sum(robot.energy for robot in self._robots),
            findings=self._strategy.report(replace(self._situation(), is_over=True), self._truth.at),
            robots=np.array(self._takers, dtype=np.intp),
        )

    def _advance(self, moving: list[_Robot]) -> bool:
        """Run the clock to the next arrival. Returns whether a live mission would now plan again."""
        seconds = min(robot.vehicle.seconds_to(robot.target) for robot in moving) + 1e-7
        before = np.array([self._robots[0].vehicle.seconds, *self._totals()])
        is_due, taken = False, []
        for number, robot in enumerate(self._robots):
            reached, measured = robot.vehicle.advance(seconds, [robot.target] if robot.waypoints else [])
            robot.samples += len(measured)
            taken += [(number, sample) for sample in measured]
            if reached:
                stop = robot.waypoints.pop(0)
                robot.made += 1
                robot.path.append(stop.position)
                if stop.task:
                    self._done.add(stop.task)
                    is_due |= needs_replan(type(self._strategy), sum(w.is_stop for w in robot.waypoints))
                    if stop.sample:
                        self._results[stop.task] = Result(
                            measured[-1].values["value"],
                            robot.rig.state.id,
                            measured[-1].position,
                            stop.position,
                        )
            elif robot.waypoints and robot.vehicle.is_stranded(robot.target):
                robot.waypoints = []
                robot.path.append(robot.vehicle.position)
        after = np.array([before[0] + seconds, *self._totals()])
        for number, sample in sorted(taken, key=lambda pair: pair[1].seconds):
            self._takers.append(number)
            totals = before + (after - before) * min(1.0, (sample.seconds - before[0]) / seconds)
            self._samples.append((*sample.position, sample.values["value"], *totals))
        return is_due or (self._is_spent and any(w.is_stop for r in self._robots for w in r.waypoints))

    @property
    def _is_spent(self) -> bool:
        return self._most_samples is not None and len(self._samples) >= self._most_samples

    def _totals(self) -> tuple[float, float]:
        return sum(robot.vehicle.travelled for robot in self._robots), sum(
            robot.energy for robot in self._robots
        )

    def _situation(self) -> Situation:
        rigs, samples = [robot.rig for robot in self._robots], np.reshape(self._samples, (-1, 6))
        readings = with_pilot(self._pilot, samples, self._takers, rigs, self._surroundings)
        is_fixed = self._settings.variogram is not None
        if len(readings) and (self._strategy.needs_model or is_fixed):
            count, model = self._fitted or (0, None)
            if model is None or has_outgrown(count, len(readings)) or not model.admits(readings.values):
                self._fitted = len(readings), fit_model(self._site, readings, self._settings).model
        return Situation(
            site=self._site,
            readings=readings,
            model=self._fitted[1] if self._fitted else prior_model(readings, self._site.extent),
            robots=[robot.state for robot in self._robots],
            rng=np.random.default_rng([self._seed, self._plans]),
            seed=self._seed,
            model_is_fixed=is_fixed and self._fitted is not None,
            done=frozenset(self._done),
            memory=self._memory,
            results=self._results,
            quantity=self._quantity,
        )

    def _replan(self) -> bool:
        """Returns whether any robot waits for more work."""
        situation = self._situation()
        if self._is_spent:
            situation = replace(situation, robots=[replace(r, committed=()) for r in situation.robots])
        plan = Plan({}, self._memory) if self._is_spent else self._strategy.plan(situation)
        self._memory, self._plans = plan.memory, self._plans + 1
        routes = dispatch(self._site.router, situation.robots, plan, situation.done)
        for robot in self._robots:
            robot.waypoints = list(routes[robot.rig.state.id].waypoints)
        return any(not route.homeward for route in routes.values())


def surroundings_of(site: Site, settings: ModelSettings, covariate: Surface | None) -> Surroundings:
    """Planners fit models of their own, so a covariate that is switched off is kept from them here."""
    return Surroundings(site.area, None if settings.covariate == "off" else covariate)


def with_pilot(
    pilot: Readings, samples: Floats, robots: ArrayLike, rigs: Sequence[Rig], surroundings: Surroundings
) -> Readings:
    """The pilot's readings and a flight's, with all that a live mission would know of them."""
    return readings_from(
        np.vstack([pilot.positions, samples[:, :2]]),
        np.r_[pilot.values, samples[:, 2]],
        np.r_[np.full(len(pilot), np.nan), samples[:, 3]],
        np.r_[np.full(len(pilot), _PILOT_SENSOR), robots].astype(np.intp),
        {number: rig.instrument for number, rig in enumerate(rigs)},
        surroundings,
    )


def _vehicle(rig: Rig, truth: TrueField, rng: np.random.Generator) -> Vehicle:
    state = rig.state
    sensor = Sensor(truth.at, lambda: vehicle.seconds, state.speed, rig.sensor_lag, rig.sensor_bias)
    vehicle: Vehicle = Vehicle(
        position=state.position,
        speed=state.speed,
        range=state.range_left,
        fields={"value": sensor},
        rng=rng,
        sample_time=state.sample_time,
        sample_spacing=state.sample_spacing,
        sensor_noise={"value": rig.sensor_noise},
        position_noise=rig.position_noise,
        turn_cost=state.turn_cost,
    )
    return vehicle
