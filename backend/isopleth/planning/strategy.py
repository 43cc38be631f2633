"""The one interface between a strategy and whatever runs it, live or rehearsed."""

import cmath
import itertools
import math
import statistics
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field
from scipy.spatial import KDTree

from isopleth.estimation import FieldModel, Readings, layout
from isopleth.estimation.process import Posterior
from isopleth.estimation.quantity import Quantity
from isopleth.estimation.roughness import Roughness
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.planning.current import Current
from isopleth.planning.profiler import Profiler
from isopleth.space import Floats, Mask, Point, Router, Site, as_points

_FEW_POINTS = 12  # for which plain Python is faster than NumPy


@dataclass(frozen=True)
class Waypoint:
    """A place to go. Strategies ask for stops; the gate adds the turning points between them."""

    position: Point
    sample: bool = True
    task: str | None = None  # names the stop within the mission, so that only one robot ever makes it
    reason: str = ""
    pinned: bool = False  # an operator asked for it, so no replan may drop it

    @property
    def is_stop(self) -> bool:
        return self.sample or self.task is not None


@dataclass(frozen=True)
class RobotState:
    """Distances are metres and times are seconds."""

    id: str
    position: Point
    home: Point
    speed: float
    range: float
    range_left: float
    reserve: float = 0.0  # range that must be left on getting home
    committed: tuple[Waypoint, ...] = ()
    sample_spacing: float | None = None  # set for a robot that also samples under way
    sample_time: float = 0.0
    energy_per_metre: float = 1.0  # joules
    energy_per_sample: float = 0.0
    turn_cost: float = 0.0  # range that a right-angle turn uses up
    shortest_leg: float = 0.0
    draught: float = 0.0
    profiler: Profiler | None = None
    current: Current | None = None
    waters: Router | None = (
        None  # for a robot with a draught: the ways through water that is known to be deep
    )

    @property
    def start(self) -> Point:
        """Where new waypoints begin."""
        return self.committed[-1].position if self.committed else self.position

    @cached_property
    def spare(self) -> float:
        """The range left for new waypoints and the way home."""
        path = [self.position, *(waypoint.position for waypoint in self.committed)]
        casts = self.stop_cost * sum(waypoint.sample for waypoint in self.committed)
        # Nothing says which way it faces, so it may have to begin by turning about.
        return self.range_left - self.reserve - self.effort(path) - 2 * self.turn_cost - casts

    @cached_property
    def budget(self) -> float:
        """The metres over the ground that this buys, on a path that ends at home."""
        return (self.spare - self.drift(self.start, self.home)) / self.stretch

    @property
    def stop_cost(self) -> float:
        """The range that a sample at a stop takes."""
        return self.profiler.range_of_a_cast(self.energy_per_metre) if self.profiler else 0.0

    @property
    def stretch(self) -> float:
        """The range that a metre of a round trip takes."""
        return self.current.extremes(self.speed)[1] if self.current else 1.0

    def drift(self, start: Point, end: Point) -> float:
        """The range that the current adds to any path between two places, or saves it, beyond `stretch`."""
        return (self.effort([start, end]) - self.effort([end, start])) / 2 if self.current else 0.0

    def effort(self, path: Sequence[Point] | Floats) -> float:
        """The range that a path takes, with its turns and the current."""
        still = range_used(path, self.turn_cost)
        if not self.current or len(path) < 2:
            return still
        points = as_points(path)
        return still + float(
            np.hypot(*np.diff(points, axis=0).T) @ (self.current.stretch(points, self.speed) - 1)
        )

    def with_range_times(self, share: float) -> "RobotState":
        return replace(
            self, range=share * self.range, range_left=share * self.range_left, reserve=share * self.reserve
        )

    def way_home(self, router: Router) -> float:
        """Metres from `start`, round any land."""
        return float(router.distances(self.home, self.start)[0])

    def can_afford(self, router: Router, points: ArrayLike) -> Mask:
        """Which points it could make as its one next stop, and still get home."""
        return router.distances(self.start, points) + router.distances(self.home, points) <= self.budget

    @property
    def approach(self) -> list[Point]:
        """The last committed leg, which fixes the heading at `start`; only `start` if there is none."""
        return [self.position, *(waypoint.position for waypoint in self.committed)][-2:]


def range_used(path: Sequence[Point] | Floats, turn_cost: float) -> float:
    """The length of a path, plus `turn_cost` for every right angle turned along it."""
    if len(path) > _FEW_POINTS:
        steps = np.diff(as_points(path) @ [1, 1j])
        steps = steps[np.abs(steps) > 1e-9]
        return float(
            np.abs(steps).sum() + turn_cost * np.abs(np.angle(steps[1:] / steps[:-1])).sum() / (np.pi / 2)
        )
    points = [complex(x, y) for x, y in path]
    legs = [end - start for start, end in itertools.pairwise(points) if abs(end - start) > 1e-9]
    radians = turn_cost and sum(
        abs(cmath.phase(after / before)) for before, after in itertools.pairwise(legs)
    )
    return sum(map(abs, legs)) + turn_cost * radians / (math.pi / 2)


@dataclass(frozen=True)
class Result:
    """What was read for a stop, by which robot, and where it really was."""

    value: float
    robot: str
    position: Point
    stop: Point  # where it was asked for


class Memory(BaseModel):
    """Base of what a strategy keeps from one plan to the next. Every field has a default, for the first plan.

    It is stored with the mission, so a later release must still read what an earlier one wrote.
    """


@dataclass(frozen=True)
class Situation:
    """All that a strategy may know. `robots` are those free to be planned for."""

    site: Site
    readings: Readings
    model: FieldModel
    robots: Sequence[RobotState]
    rng: np.random.Generator
    seed: int = 0  # the mission's: for a design that must come out the same at every plan
    is_over: bool = False
    model_is_fixed: bool = False  # the user set it, so a strategy should not fit its own
    done: frozenset[str] = frozenset()
    given_up: Sequence[Point] = ()  # stops that were skipped
    memory: Memory = field(default_factory=Memory)  # a strategy reads it through `recall`
    results: Mapping[str, Result] = field(default_factory=dict)  # by task, if the strategy `needs_results`
    quantity: Quantity = field(default_factory=Quantity)
    target: float | None = None  # the map's uncertainty at which the mission ends
    timer: Callable[[], float] | None = None  # seconds of planning so far; without it, search by iterations

    @property
    def taken(self) -> frozenset[str]:
        """Tasks that are done, or that a robot is committed to."""
        return self.done | {w.task for robot in self.robots for w in robot.committed if w.task}

    def is_shunned(self, points: ArrayLike) -> Mask:
        """Which points are next to a stop that was given up. A strategy that is free to choose keeps off them."""
        if not self.given_up:
            return np.zeros(len(as_points(points)), dtype=bool)
        near = max(1.5 * self.site.grid.cell_size, self.site.router.band)
        return KDTree(self.given_up).query(as_points(points))[0] <= near

    @property
    def reading_noise(self) -> float:
        """The sensor variance of a typical new reading, on the model's scale."""
        if not len(self.readings):
            return self.model.reading_variance
        typical = self.model.to_model_scale(np.median(self.readings.values, keepdims=True))
        return float(self.model.noise_on_model_scale(self.model.reading_variance, typical)[0])

    def posterior(self, points: Floats, most_sites: int = 800) -> Posterior:
        """The model's covariance over points, given the readings or, of very many, a spread-out subset."""
        if not len(self.readings):
            return Posterior(self.model.variogram, points)
        sites = Sites.of(self.readings, self.model)
        sites = sites.take(layout.spread(sites.positions, most_sites))
        return Posterior(Solver(self.model.variogram, sites, self.model.mean), points)

    def roughness(self, points: Floats) -> Floats:
        """The map's own factor on the posterior's variance at each point, for how rough the ground is there."""
        if not (self.model.local_variance and len(self.readings)):
            return np.ones(len(points))
        return Roughness(self.model, Sites.of(self.readings, self.model), self.readings.surroundings).at(
            points
        )


@dataclass(frozen=True)
class Plan:
    """Stops for each robot, to follow its committed waypoints. A robot with nothing to do goes home."""

    stops: Mapping[str, Sequence[Waypoint]]
    memory: Memory = field(default_factory=Memory)  # handed back next time
    complete: bool = False  # the design is fully sampled
    more_to_come: bool = False  # readings may yet bring more work, so an idle robot waits where it is


Known: TypeAlias = Callable[[Floats], Floats]  # a field's values at points


@dataclass(frozen=True)
class Forecast:
    """What a whole mission would take, for a person who has yet to start it."""

    stops: Mapping[str, Sequence[Waypoint]]  # as far as they can be known beforehand
    more_metres: float = 0.0  # for the fleet, beyond those; infinite if it goes on while the range lasts
    metres_per_stop: float = math.inf  # along that part
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def while_range_lasts(cls, plan: Plan) -> "Forecast":
        """For a strategy that will go on as it begins."""
        legs = [
            math.dist(first.position, second.position)
            for stops in plan.stops.values()
            for first, second in itertools.pairwise(stops)
            if second.sample
        ]
        return cls(plan.stops, math.inf, statistics.fmean(legs) if any(legs) else math.inf)


class Figure(BaseModel):
    """One number that a strategy reports. `lower` and `upper` bound it, as its note explains."""

    label: str = Field(description="The term in the literature.")
    title: str | None = Field(default=None, description="A plain name, if the label is not one.")
    is_detail: bool = Field(default=False, description="For specialists. The page folds it away.")
    value: float
    lower: float | None = None
    upper: float | None = None
    variance: float | None = None
    unit: str = Field(default="", description="{unit} stands for the steering variable's.")
    note: str = ""


class Shape(BaseModel):
    """A line to draw on the map. A strategy gives metres, and a mission turns them into its own coordinates."""

    role: Literal["strip", "centre line"]
    points: list[Point]


class Findings(BaseModel):
    """What a strategy has to say beyond its routes: estimates, bounds, the roles of cells."""

    figures: list[Figure] = Field(default_factory=list)
    provisional: str | None = Field(default=None, description="Why the figures are not final.")
    notes: list[str] = Field(default_factory=list)
    cells: dict[str, list[int]] = Field(default_factory=dict, description="Grid cells by their role.")
    shapes: list[Shape] = Field(default_factory=list)
    yields: dict[str, float] = Field(default_factory=dict, description="Sum of the readings, by robot.")


class Settings(BaseModel):
    """Base of a strategy's settings. The API's docs and the browser's form are made from the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def named(**labels: str) -> dict[str, Any]:
    """Plain names for a setting's choices, as its `json_schema_extra`. An underscore stands for a hyphen."""
    return {"labels": {choice.replace("_", "-"): label for choice, label in labels.items()}}


SettingsT = TypeVar("SettingsT", bound=Settings)
MemoryT = TypeVar("MemoryT", bound=Memory)


class Strategy(ABC, Generic[SettingsT, MemoryT]):
    """Subclass this, and add the class to `registry.STRATEGIES`. Its docstring is shown to users."""

    name: ClassVar[str]
    title: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    memory_type: type[MemoryT]
    reactive: ClassVar[bool] = True  # whether a new reading can change the plan
    needs_results: ClassVar[bool] = False
    needs_model: ClassVar[bool] = False  # whether a study must keep `situation.model` fitted

    def __init__(self, settings: SettingsT, to_metres: Callable[[ArrayLike], Floats] = as_points) -> None:
        self.settings = settings
        self.to_metres = to_metres  # for positions among the settings, which are in the user's coordinates

    @property
    def planning_seconds(self) -> float:
        """About how long a live plan takes. Robots are committed to what they will drive meanwhile."""
        return 0.3

    def recall(self, situation: Situation) -> MemoryT:
        """The last plan's memory, or a blank one. It is a shallow copy: set its fields, but change no list in place."""
        kept = situation.memory
        return kept.model_copy() if isinstance(kept, self.memory_type) else self.memory_type()

    def check(self, site: Site, robots: int) -> None:
        """Raise an IsoplethError if the settings cannot work on this site with so many robots."""

    def findings(self, situation: Situation) -> Findings | None:
        return None

    def scores(self, situation: Situation, truth: Known | None) -> list[Figure]:
        """The error of its own paper: against a simulation's true field, or else as the model expects it."""
        return []

    def forecast(self, situation: Situation, field: Known | None) -> Forecast:
        """`field` is the simulated true one or a map of pilot samples, if there is either. It informs no plan."""
        return Forecast(self.plan(situation).stops)

    def advice(self, site: Site, field: Known) -> str | None:
        """A word on whether this design suits a known field. It is for people, and never informs a plan."""
        return None

    def layers(self, readings: Readings, points: Floats) -> dict[str, Floats]:
        """Extra map layers, as values at the points."""
        return {}

    def report(self, situation: Situation, truth: Known | None) -> Findings | None:
        """The findings and the scores together."""
        findings, scores = self.findings(situation), self.scores(situation, truth)
        if scores:
            findings = findings or Findings()
            findings.figures += scores
        return findings

    @abstractmethod
    def plan(self, situation: Situation) -> Plan: ...


AnyStrategy: TypeAlias = Strategy[Any, Any]
