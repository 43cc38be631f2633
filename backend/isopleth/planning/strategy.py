"""The one interface between a strategy and whatever runs it, live or rehearsed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from isopleth.estimation import FieldModel, Readings, layout
from isopleth.estimation.process import Posterior
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.space import Floats, Point, Site, path_length


@dataclass(frozen=True)
class Waypoint:
    """A place to go. Strategies ask for stops; the gate adds the turning points between them."""

    position: Point
    sample: bool = True
    task: str | None = None  # names the stop within the mission, so that only one robot ever makes it
    reason: str = ""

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

    @property
    def start(self) -> Point:
        """Where new waypoints begin."""
        return self.committed[-1].position if self.committed else self.position

    @property
    def budget(self) -> float:
        """Metres left for new waypoints and the way home."""
        spent = path_length([self.position, *(waypoint.position for waypoint in self.committed)])
        return self.range_left - self.reserve - spent


@dataclass(frozen=True)
class Situation:
    """All that a strategy may know. `robots` are those free to be planned for."""

    site: Site
    readings: Readings
    model: FieldModel
    robots: Sequence[RobotState]
    rng: np.random.Generator
    done: frozenset[str] = frozenset()
    memory: Mapping[str, Any] = field(default_factory=dict)

    @property
    def taken(self) -> frozenset[str]:
        """Tasks that are done, or that a robot is committed to."""
        return self.done | {w.task for robot in self.robots for w in robot.committed if w.task}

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


@dataclass(frozen=True)
class Plan:
    """Stops for each robot, to follow its committed waypoints. A robot with nothing to do goes home."""

    stops: Mapping[str, Sequence[Waypoint]]
    memory: Mapping[str, Any] = field(default_factory=dict)  # plain JSON, handed back next time
    complete: bool = False  # the design is fully sampled
    more_to_come: bool = False  # readings may yet bring more work, so an idle robot waits where it is


class Settings(BaseModel):
    """Base of a strategy's settings. The API's docs and the browser's form are made from the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


SettingsT = TypeVar("SettingsT", bound=Settings)


class Strategy(ABC, Generic[SettingsT]):
    """Subclass this, and add the class to `registry.STRATEGIES`. Its docstring is shown to users."""

    name: ClassVar[str]
    title: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    reactive: ClassVar[bool] = True  # whether a new reading can change the plan

    def __init__(self, settings: SettingsT) -> None:
        self.settings = settings

    def check(self, site: Site) -> None:  # noqa: B027
        """Raise an IsoplethError if the settings cannot work on this site."""

    @abstractmethod
    def plan(self, situation: Situation) -> Plan: ...
