"""When to optimise, and how the result becomes stops."""

import itertools
import math
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from isopleth.planning import needs
from isopleth.planning.adaptive.belief import Goal
from isopleth.planning.adaptive.optimiser import Optimiser
from isopleth.planning.adaptive.squads import Squad, squads_of
from isopleth.planning.strategy import (
    Forecast,
    Known,
    Memory,
    Plan,
    RobotState,
    Settings,
    Situation,
    Strategy,
    Waypoint,
    named,
)
from isopleth.space import Point, Router, as_point, as_points, path_length

_SCOUTING = {"map": 0.0, "hotspots": 0.45, "threshold": 0.45, "monitor": 0.0}
_REPLAN_EVERY = 0.16  # of the fleet's range
_SLACK = 0.05  # of a robot's range: less than this, over or short, is not worth a new plan
_SHORTEST_LEG = 0.01  # of a cell
_FIRST_TRY = 4  # sides of a square of the area: what is driven towards a target before a forecast is believed
_FIRST_LOOK = "A first, even look at the area"
_AGAIN = "A second reading here shows whether the field has changed"
_REASONS = {
    "map": "Cuts the map's error most for the range left",
    "hotspots": "High readings are likely here, and uncertain",
    "threshold": "It is unclear here whether the limit is exceeded",
    "monitor": "What is known here has grown stale",
}


class AdaptiveSettings(Settings):
    goal: Goal = Field(
        default="map",
        title="Aim",
        description="Where the map's error is to be least.",
        json_schema_extra=named(
            map="Everywhere",
            hotspots="At the high readings",
            threshold="About a limit",
            monitor="Everywhere, as the field changes",
        ),
    )
    threshold: float | None = Field(
        default=None, title="Limit", description="Needed when the aim is about a limit."
    )
    top: float | None = Field(
        default=None,
        title="From depth (m)",
        description="In a layered field: where the band that matters begins.",
    )
    bottom: float | None = Field(
        default=None, title="To depth (m)", description="Left empty, the whole column counts."
    )
    scouting: float | None = Field(
        default=None,
        ge=0,
        le=0.9,
        title="Share of the range for a first look",
        description="An even pass. Left empty, none to map everything, and else 0.45.",
    )
    seconds: float = Field(
        default=2,
        ge=0.1,
        le=600,
        title="Seconds of planning",
        description="The most that one plan of a live mission takes.",
    )
    iterations: int = Field(
        default=18,
        ge=1,
        le=1000,
        title="Steps of refinement",
        description="For each starting path. More are slower, and a little better.",
    )

    @model_validator(mode="after")
    def _has_threshold(self) -> Self:
        if self.goal == "threshold" and self.threshold is None:
            raise ValueError("the goal `threshold` needs a threshold")
        if self.band[0] > self.band[1]:
            raise ValueError("the band's top must not be deeper than its bottom")
        return self

    @property
    def band(self) -> tuple[float, float]:
        return -math.inf if self.top is None else self.top, math.inf if self.bottom is None else self.bottom


class Vertex(NamedTuple):
    place: Point
    task: str
    reason: str


class AdaptiveMemory(Memory):
    """The paths of the last optimisation, and how things stood then."""

    plans: int = 0
    paths: dict[str, list[Vertex]] = Field(default_factory=dict)
    budgets: dict[str, float] = Field(default_factory=dict, description="Metres, by robot.")
    scouting: bool = True
    water: float | None = Field(default=None, description="Square metres of fairway.")
    planned: dict[str, float] = Field(default_factory=dict, description="The paths' metres, with a target.")

    def left(self, robot: str, taken: frozenset[str]) -> list[Vertex]:
        return [vertex for vertex in self.paths.get(robot, []) if vertex.task not in taken]


class Adaptive(Strategy[AdaptiveSettings, AdaptiveMemory]):
    """Takes an even first look, then keeps reshaping every robot's whole remaining path to spend the range where
    it helps your goal most. The one to use unless you have a reason not to."""

    name = "adaptive"
    title = "Adaptive"
    settings_type = AdaptiveSettings
    memory_type = AdaptiveMemory

    @property
    def planning_seconds(self) -> float:
        return self.settings.seconds

    def plan(self, situation: Situation) -> Plan:
        memory = self.recall(situation)
        taken = situation.taken | _shunned(situation, memory)
        is_new = memory.budgets.keys() != {robot.id for robot in situation.robots}
        squads = squads_of(situation.site, list(situation.robots))
        if due := [
            squad for squad in squads if is_new or self._is_due(situation, memory, squad.robots, taken)
        ]:
            memory = self._optimise(situation, memory, due)
            taken = situation.taken | _shunned(situation, memory)
        stops = {
            robot.id: [
                Waypoint(
                    vertex.place,
                    robot.sample_spacing is None or vertex.reason == _AGAIN,
                    vertex.task,
                    vertex.reason,
                )
                for vertex in memory.left(robot.id, taken)
            ]
            for robot in situation.robots
        }
        return Plan(stops, memory)

    def forecast(self, situation: Situation, field: Known | None) -> Forecast:
        plan = self.plan(situation)
        return Forecast(plan.stops) if needs.can_tell(situation) else Forecast.while_range_lasts(plan)

    def _is_due(
        self, situation: Situation, memory: AdaptiveMemory, robots: list[RobotState], taken: frozenset[str]
    ) -> bool:
        before = memory.budgets
        if memory.water != situation.site.router.fairway.size:
            return True
        if any(robot.budget > before[robot.id] + 0.2 * robot.range for robot in robots):
            return True  # a fresh battery
        left = {robot.id: memory.left(robot.id, taken) for robot in robots}
        if memory.scouting and any(not stops or stops[0].reason != _FIRST_LOOK for stops in left.values()):
            return True
        for robot in robots:
            places = [vertex.place for vertex in left[robot.id]]
            if memory.paths.get(robot.id) and _no_longer_fits(situation.site.router, robot, places):
                return True
        used = sum(before[robot.id] - robot.budget for robot in robots)
        every = _REPLAN_EVERY * (2 if situation.target or len(robots) < len(situation.robots) else 1)
        return not memory.scouting and used > every * sum(memory.planned.get(r.id, r.range) for r in robots)

    def _optimise(self, situation: Situation, memory: AdaptiveMemory, squads: list[Squad]) -> AdaptiveMemory:
        site, taken, number = situation.site, situation.taken, memory.plans + 1
        is_first = memory.plans == 0 or (memory.scouting and not situation.done)
        scouting = _SCOUTING[self.settings.goal] if self.settings.scouting is None else self.settings.scouting
        is_divided = any(squad.basin is None for squad in squads)
        if not is_first or is_divided or site.is_covered_by(situation.readings.positions):
            scouting = 0

        replanned = {robot.id for squad in squads for robot in squad.robots}
        kept = {robot.id for robot in situation.robots} - replanned
        paths = {name: path for name, path in memory.paths.items() if name in kept}
        planned = {name: metres for name, metres in memory.planned.items() if name in kept}
        most = _metres_needed(situation) / len(situation.robots)
        for turn, squad in enumerate(squads, 1):
            old = {
                r.id: as_points([vertex.place for vertex in memory.left(r.id, taken)]) for r in squad.robots
            }
            deadline = 0.8 * self.settings.seconds * turn / len(squads)
            optimiser = Optimiser(
                situation, self.settings.iterations, squad, deadline, most * len(squad.robots)
            )
            starts = {robot.id: robot.start for robot in squad.robots}
            for path, scouted, again in (
                optimiser.scout(scouting)
                if scouting
                else optimiser.exploit(old, self.settings.goal, self.settings.threshold, self.settings.band)
            ):
                name = path.robot.id
                places = [starts[name], *map(as_point, path.vertices[: path.free.stop].tolist())]
                paths[name] = [
                    Vertex(
                        place,
                        f"plan {number} {name} {index}",
                        _FIRST_LOOK
                        if index <= scouted and scouting
                        else _AGAIN
                        if place in again
                        else _REASONS[self.settings.goal],
                    )
                    for index, (before, place) in enumerate(itertools.pairwise(places))
                    # A stop where it already is would cost no range, and so be planned again for ever.
                    if math.dist(before, place) > _SHORTEST_LEG * site.grid.cell_size
                ]
                planned |= {name: path.budget} if situation.target else {}
        return AdaptiveMemory(
            plans=number,
            paths=paths,
            budgets={
                r.id: memory.budgets.get(r.id, r.budget) if r.id in kept else r.budget
                for r in situation.robots
            },
            scouting=bool(scouting),
            water=site.router.fairway.size,
            planned=planned,
        )


def _metres_needed(situation: Situation) -> float:
    """For the whole fleet. The mission ends when the map says so, and until then there is always a little more."""
    if not situation.target:
        return math.inf
    side = math.sqrt(situation.site.area.size)
    return (
        max(needs.metres_to_reach(situation, situation.target), side)
        if needs.can_tell(situation)
        else _FIRST_TRY * side
    )


def _shunned(situation: Situation, memory: AdaptiveMemory) -> frozenset[str]:
    vertices = [vertex for path in memory.paths.values() for vertex in path]
    is_shunned = situation.is_shunned([vertex.place for vertex in vertices])
    return frozenset(vertex.task for vertex in itertools.compress(vertices, is_shunned))


def _no_longer_fits(router: Router, robot: RobotState, places: list[Point]) -> bool:
    """With more range than one plan resolves, a path runs out before the battery does. With a thirsty battery, or a
    launch far from home, it is the other way round."""
    slack = _SLACK * robot.range
    if robot.budget - robot.way_home(router) <= slack:
        return False
    if not places:
        return True
    there, back = (
        router.distances(robot.start, places[:1])[0],
        router.distances(robot.home, [places[0], places[-1]]),
    )
    return there + back[0] > robot.budget or there + path_length(places) + back[1] > robot.budget + slack
