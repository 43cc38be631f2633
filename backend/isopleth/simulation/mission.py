"""One mission on a virtual clock, with the strategy, dispatch and gate code of a live one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from isopleth.estimation import FieldModel, ModelSettings, Readings, Surroundings
from isopleth.estimation.quantity import Quantity
from isopleth.estimation.selection import prior_model
from isopleth.planning import Plan, RobotState, Situation, Waypoint, needs, shallows, traffic
from isopleth.planning.dispatch import Route, commitment, dispatch, needs_replan
from isopleth.planning.knowledge import Instrument, fit_model, has_outgrown, readings_from
from isopleth.planning.strategy import AnyStrategy, Findings, Memory, Result
from isopleth.planning.traffic.movers import WAITING
from isopleth.simulation.fields import TrueField
from isopleth.simulation.sensor import Sensor
from isopleth.simulation.vehicle import Target, Vehicle
from isopleth.space import Floats, Indices, Point, Router, Site, as_points
from isopleth.space.surface import Surface

_MOST_IDLE_PLANS = 10
_PILOT_SENSOR = -1
_RADIUS = 0.6  # in separations: a little over half, since robots may pass at a little under the sum of two
_KEPT_FOR_SWERVES = 6  # separations of range, but no more than a fiftieth of it
_ROBOTS_PER_PLAN = 8  # a live plan takes time, in which so many more of a fleet's robots make a stop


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
    depths: Floats = field(default_factory=lambda: np.empty(0))  # of each sample; NaN without a profiler
    tracks: list[Floats] = field(
        default_factory=list
    )  # rows of seconds, x and y, straight and even in between


@dataclass
class _Robot:
    rig: Rig
    vehicle: Vehicle
    path: list[Point]
    waypoints: list[Waypoint] = field(default_factory=list)
    made: int = 0  # waypoints so far, which also numbers the next
    samples: int = 0
    cleared: int = 0  # of the waypoints
    kept_back: float = 0.0
    waters: Router | None = None

    @property
    def state(self) -> RobotState:
        here, left = self.vehicle.position, self.vehicle.range - self.vehicle.used
        return replace(
            self.rig.state,
            position=here,
            range_left=left,
            reserve=self.rig.state.reserve + self.kept_back,
            committed=commitment(here, [w for w in self.waypoints if w.reason != WAITING]),
            waters=self.waters,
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
        target: float | None = None,
        separation: float = 0.0,
    ) -> None:
        """After `most_samples`, or at the `target` uncertainty, the robots go home, as in a live mission."""
        self._target, self._separation = target, separation if len(rigs) > 1 else 0.0
        self._truth, self._quantity, self._most_samples = truth, quantity or Quantity(), most_samples
        self._site, self._strategy, self._seed = site, strategy, seed
        self._settings, self._pilot = model or ModelSettings(), pilot or Readings([], [])
        self._surroundings = surroundings_of(site, self._settings, covariate)
        self._robots = [
            _Robot(rig, _vehicle(rig, truth, np.random.default_rng([seed, 1, number])), [rig.state.position])
            for number, rig in enumerate(rigs)
        ]
        for robot in self._robots:
            robot.vehicle.mark()
            robot.kept_back = min(_KEPT_FOR_SWERVES * self._separation, robot.rig.state.range / 50)
        self._is_on_target, self._judged, self._sounded, self._arranged = False, 0, 0, 0.0
        self._chart: shallows.Chart | None = None
        self._samples: list[tuple[float, ...]] = []
        self._takers: list[int] = []
        self._depths: list[float] = []
        self._done: set[str] = set()
        self._results: dict[str, Result] = {}
        self._memory = Memory()
        self._plans = 0
        self._fitted: tuple[int, FieldModel] | None = None

    def fly(self, batteries: int = 1) -> Flight:
        """With each further battery, a fixed design is made again from its start."""
        for outing in range(batteries):
            if outing and not self._strategy.reactive:
                self._done, self._memory = set(), Memory()
            for robot in self._robots if outing else ():
                robot.vehicle.used = 0
            self._fly_out_and_home()
        return self._flight()

    def _fly_out_and_home(self) -> None:
        idle_plans, due = 0, 0
        is_waiting = self._replan()
        while (moving := [robot for robot in self._robots if robot.cleared]) or (
            is_waiting and idle_plans < _MOST_IDLE_PLANS
        ):
            idle_plans = 0 if moving else idle_plans + 1
            due += bool(moving and self._advance(moving))
            is_still = not any(robot.cleared for robot in self._robots)
            if not moving or due > len(self._robots) // _ROBOTS_PER_PLAN or (due and is_still):
                is_waiting, due = self._replan(), 0
            elif self._is_anyone_held_up and (is_still or self._clock >= self._arranged + self._tick):
                self._keep_apart()

    def _flight(self) -> Flight:
        vehicles = [robot.vehicle for robot in self._robots]
        return Flight(
            samples=np.array(self._samples).reshape(-1, 6),
            paths=[robot.path for robot in self._robots],
            seconds=max(vehicle.seconds for vehicle in vehicles),
            distance=sum(vehicle.travelled for vehicle in vehicles),
            energy=sum(robot.energy for robot in self._robots),
            findings=self._strategy.report(replace(self._situation(), is_over=True), self._truth.at),
            robots=np.array(self._takers, dtype=np.intp),
            depths=np.array(self._depths),
            tracks=[np.array(vehicle.track) for vehicle in vehicles],
        )

    def _advance(self, moving: list[_Robot]) -> bool:
        """Run the clock to the next arrival. Returns whether a live mission would now plan again."""
        seconds = min(robot.vehicle.seconds_to(robot.target) for robot in moving) + 1e-7
        seconds = min(seconds, self._tick) if self._is_anyone_held_up else seconds
        before = np.array([self._robots[0].vehicle.seconds, *self._totals()])
        is_due, taken = False, []
        for number, robot in enumerate(self._robots):
            reached, measured = robot.vehicle.advance(seconds, [robot.target] if robot.cleared else [])
            robot.samples += len(measured)
            taken += [(number, sample) for sample in measured]
            if reached:
                stop = robot.waypoints.pop(0)
                robot.made, robot.cleared = robot.made + 1, robot.cleared - 1
                is_due |= stop.reason == shallows.PROBING
                robot.path += [stop.position] * (stop.reason != WAITING)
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
            elif robot.cleared and robot.vehicle.is_stranded(robot.target):
                robot.waypoints, robot.cleared = [], 0
                robot.path.append(robot.vehicle.position)
        after = np.array([before[0] + seconds, *self._totals()])
        for number, sample in sorted(taken, key=lambda pair: pair[1].seconds):
            self._takers.append(number)
            self._depths.append(math.nan if sample.depth is None else sample.depth)
            totals = before + (after - before) * min(1.0, (sample.seconds - before[0]) / seconds)
            self._samples.append((*sample.position, sample.values["value"], *totals))
        return is_due or (self._is_spent and any(w.is_stop for r in self._robots for w in r.waypoints))

    @property
    def _is_spent(self) -> bool:
        return self._is_on_target or len(self._samples) >= (self._most_samples or math.inf)

    @property
    def _clock(self) -> float:
        return self._robots[0].vehicle.seconds

    @property
    def _tick(self) -> float:
        """Seconds between looks at a robot that waits for another."""
        return 3 * self._separation / max(robot.vehicle.speed for robot in self._robots)

    @property
    def _is_anyone_held_up(self) -> bool:
        return any(robot.waypoints and not robot.cleared for robot in self._robots)

    def _totals(self) -> tuple[float, float]:
        return sum(robot.vehicle.travelled for robot in self._robots), sum(
            robot.energy for robot in self._robots
        )

    def _situation(self) -> Situation:
        rigs, samples = [robot.rig for robot in self._robots], np.reshape(self._samples, (-1, 6))
        readings = with_pilot(self._pilot, samples, self._takers, rigs, self._surroundings, self._depths)
        is_fixed = self._settings.variogram is not None
        is_needed = self._strategy.needs_model or self._target or self._draught
        is_needed = is_needed or (self._strategy.reactive and any(rig.state.profiler for rig in rigs))
        if len(readings) and (is_needed or is_fixed):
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
            target=self._target,
        )

    @property
    def _draught(self) -> float:
        """The deepest, in the readings' unit; 0 unless they are depths."""
        return max(robot.rig.state.draught for robot in self._robots) * self._quantity.per_metre

    def _replan(self) -> bool:
        """Returns whether any robot waits for more work."""
        situation = self._sound(self._situation())
        self._judge(situation)
        if self._is_spent:
            situation = replace(situation, robots=[replace(r, committed=()) for r in situation.robots])
        plan = Plan({}, self._memory) if self._is_spent else self._strategy.plan(situation)
        if self._draught:
            is_exact = self._strategy.needs_results
            plan = shallows.feel_the_way(
                situation, plan, situation.readings.positions, stops_are_exact=is_exact
            )
        self._memory, self._plans = plan.memory, self._plans + 1
        unchanged = {} if self._draught or self._is_spent else self._unchanged(plan, situation.taken)
        routes = dispatch(self._site.router, situation.robots, plan, situation.done, unchanged)
        for robot in self._robots:
            if robot.rig.state.id not in unchanged:
                self._turn_to(robot, list(routes[robot.rig.state.id].waypoints))
                robot.cleared = 0 if self._separation else len(robot.waypoints)
        if self._separation and (len(unchanged) < len(routes) or self._is_anyone_held_up):
            self._keep_apart()
        return any(not route.homeward for route in routes.values())

    def _unchanged(self, plan: Plan, taken: frozenset[str]) -> dict[str, Route]:
        """The routes that the plan leaves as they are. Range goes just as foreseen here, so they need no new check."""
        routes = {}
        for robot in self._robots:
            wanted = [stop for stop in plan.stops.get(robot.rig.state.id, ()) if stop.task not in taken]
            if wanted and wanted == [w for w in robot.waypoints if w.is_stop and w.task not in taken]:
                routes[robot.rig.state.id] = Route(robot.waypoints, homeward=False)
        return routes

    def _turn_to(self, robot: _Robot, waypoints: list[Waypoint]) -> None:
        old, new = (
            next((w for w in each if w.reason != WAITING), None) for each in (robot.waypoints, waypoints)
        )
        if old != new and robot.vehicle.position != robot.path[-1]:
            robot.path.append(robot.vehicle.position)
        robot.waypoints = waypoints

    def _keep_apart(self) -> None:
        movers, self._arranged = [], self._clock
        for robot in self._robots:
            state, here = robot.rig.state, robot.vehicle.position
            ahead = [here, *(waypoint.position for waypoint in robot.waypoints)]
            back = self._site.router.distances(state.home, ahead[-1])[0] * state.stretch + state.drift(
                ahead[-1], state.home
            )
            left = robot.vehicle.range - robot.vehicle.used - state.reserve - state.effort(ahead) - back
            left -= state.stop_cost * sum(waypoint.sample for waypoint in robot.waypoints)
            mover = traffic.Mover(
                state.id, here, list(robot.waypoints), state.speed, _RADIUS * self._separation
            )
            mover.cleared, mover.waters = robot.cleared, robot.waters
            mover.spare = (left - 4 * state.turn_cost) / (
                state.current.extremes(state.speed)[2] if state.current else 1
            )
            mover.standing = "moored" if here == state.home else "free"
            mover.tightest = self._separation if self._strategy.needs_results else None
            movers.append(mover)
        traffic.arrange(self._site.router, movers)
        for robot, mover in zip(self._robots, movers, strict=True):
            self._turn_to(robot, mover.waypoints)
            robot.cleared = mover.cleared

    def _judge(self, situation: Situation) -> None:
        """Whether the target is reached. As in a live mission, a map of part of the area cannot say so."""
        if self._target and len(situation.readings) > 1.03 * self._judged and not self._is_on_target:
            self._judged = len(situation.readings)
            is_credible = self._site.is_covered_by(situation.readings.positions)
            self._is_on_target = is_credible and needs.uncertainty(situation) <= self._target

    def _sound(self, situation: Situation) -> Situation:
        """With the water that the readings so far show to be deep enough."""
        if not self._draught:
            return situation
        if self._chart is None or len(situation.readings) > self._sounded:
            self._sounded, afloat = len(situation.readings), [r for r in situation.robots if r.draught]
            model = self._fitted[1] if self._fitted else None
            self._chart = shallows.chart(
                self._site,
                situation.readings,
                model,
                self._draught,
                afloat,
                self._chart,
                self._quantity.per_metre,
            )
            waters = shallows.waters_within(self._site, self._chart.deep, as_points([r.home for r in afloat]))
            for robot in self._robots:
                robot.waters = waters if robot.rig.state.draught else None
        robots = [robot.state for robot in self._robots]
        return replace(situation, site=self._chart.planning_site(self._site), robots=robots)


def surroundings_of(site: Site, settings: ModelSettings, covariate: Surface | None) -> Surroundings:
    """Planners fit models of their own, so a covariate that is switched off is kept from them here."""
    return Surroundings(site.area, None if settings.covariate == "off" else covariate)


def with_pilot(
    pilot: Readings,
    samples: Floats,
    robots: ArrayLike,
    rigs: Sequence[Rig],
    surroundings: Surroundings,
    depths: ArrayLike,
) -> Readings:
    """The pilot's readings and a flight's, with all that a live mission would know of them."""
    return readings_from(
        np.vstack([pilot.positions, samples[:, :2]]),
        np.r_[pilot.values, samples[:, 2]],
        np.r_[np.full(len(pilot), np.nan), samples[:, 3]],
        np.r_[np.full(len(pilot), _PILOT_SENSOR), robots].astype(np.intp),
        {number: rig.instrument for number, rig in enumerate(rigs)},
        surroundings,
        depths=np.r_[pilot.depths, depths],
    )


def _vehicle(rig: Rig, truth: TrueField, rng: np.random.Generator) -> Vehicle:
    state = rig.state

    def stretch(start: Point, end: Point) -> float:
        return state.effort([start, end]) / math.dist(start, end) if math.dist(start, end) > 1e-6 else 1.0

    def read(points: ArrayLike) -> Floats:
        return truth.sample(points, vehicle.depth, vehicle.seconds)

    sensor = Sensor(read, lambda: vehicle.seconds, state.speed, rig.sensor_lag, rig.sensor_bias)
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
        profiler=state.profiler,
        stop_cost=state.stop_cost,
        stretch=stretch if state.current else None,
    )
    return vehicle
