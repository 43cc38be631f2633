"""Greedy sampling of the most uncertain place (Kim, Shell, Ho and Saripalli)."""

import math
from abc import abstractmethod

import numpy as np
import shapely
from pydantic import Field
from scipy.spatial import KDTree

from isopleth.estimation import Kriging
from isopleth.estimation.process import Posterior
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
)
from isopleth.space import Floats, Point, as_point

_MOST_CANDIDATES = 3000
_MOST_ALONG_A_LEG = 12


class GreedySettings(Settings):
    travel_weight: float = Field(
        default=0.75,
        ge=0,
        le=2,
        title="How much distance counts",
        description="At 0, as in the paper, robots go to the most uncertain place however far it is.",
    )
    lookahead: int = Field(
        default=3,
        ge=1,
        le=20,
        title="Stops planned ahead",
        description="For each robot, so that it need not wait for a plan.",
    )


class _Greedy(Strategy[GreedySettings, Memory]):
    settings_type = GreedySettings
    memory_type = Memory
    needs_model = True

    @abstractmethod
    def _worth(self, situation: Situation, posterior: Posterior) -> tuple[Floats, str]:
        """What a unit of kriging variance is worth at each candidate, and the name of the measure."""

    def forecast(self, situation: Situation, field: Known | None) -> Forecast:
        return Forecast.while_range_lasts(self.plan(situation))

    def plan(self, situation: Situation) -> Plan:
        board = _Board(situation)
        worth, measure = self._worth(situation, board.posterior)
        for robot in situation.robots:
            board.claim(robot, robot.position, list(robot.committed))

        stops: dict[str, list[Waypoint]] = {robot.id: [] for robot in situation.robots}
        budgets = {robot.id: robot.budget for robot in situation.robots}
        router = situation.site.router
        # Robots choose in turn, each seeing the variance that the others' choices will leave.
        for turn in range(self.settings.lookahead):
            for robot in situation.robots:
                if sum(waypoint.is_stop for waypoint in robot.committed) > turn:
                    continue
                here = stops[robot.id][-1].position if stops[robot.id] else robot.start
                travel = router.distances(here, board.points)
                allowed = board.free & (travel + board.to_home[robot.home] <= budgets[robot.id])
                if not allowed.any():
                    continue
                score = (
                    worth * board.posterior.variance / (travel + board.spacing) ** self.settings.travel_weight
                )
                best = int(np.argmax(np.where(allowed, score, -1)))
                stop = Waypoint(
                    as_point(board.points[best]),
                    task=f"cell {board.cells[best]}",
                    reason=f"Highest {measure} for the distance",
                )
                turns = router.route(here, stop.position) or [stop.position]
                board.claim(robot, here, [*(Waypoint(point, sample=False) for point in turns[:-1]), stop])
                stops[robot.id].append(stop)
                budgets[robot.id] -= travel[best]
        return Plan(stops, complete=board.was_full and not any(r.committed for r in situation.robots))


class KrigingVariance(_Greedy):
    """Sends each robot to where the map is least certain. Spreads samples out, more closely on rough ground."""

    name = "kriging-variance"
    title = "Least certain place (kriging variance)"

    def _worth(self, situation: Situation, posterior: Posterior) -> tuple[Floats, str]:
        return situation.roughness(posterior.points), "kriging variance"


class InterpolationVariance(KrigingVariance):
    """Sends each robot to where nearby readings disagree most. Gathers samples on slopes and edges."""

    name = "interpolation-variance"
    title = "Where readings disagree (interpolation variance)"

    def _worth(self, situation: Situation, posterior: Posterior) -> tuple[Floats, str]:
        readings = situation.readings
        # IV is 0 while readings agree, and blind to ground that no robot has seen.
        if not situation.site.is_covered_by(readings.positions) or np.ptp(readings.values) == 0:
            return super()._worth(situation, posterior)
        iv = Kriging(situation.model).fit(readings).predict(posterior.points).iv
        # A planned sample has no value yet, so IV is taken to shrink as the kriging variance does.
        return iv / np.maximum(posterior.variance, 1e-12 * posterior.variogram.sill), "interpolation variance"


class _Board:
    """The candidate places, which of them are still free, and the variance once planned samples are in."""

    def __init__(self, situation: Situation) -> None:
        site, readings = situation.site, situation.readings
        self.cells = site.lattice(_MOST_CANDIDATES)
        self.points = site.grid.centres(self.cells)
        self.posterior = situation.posterior(self.points)
        self.to_home = {
            home: site.router.distances(home, self.points) for home in {r.home for r in situation.robots}
        }
        self._tree = KDTree(self.points)
        self._noise = situation.reading_noise

        # The spacing at which the fleet's whole range would just cover the site.
        step = math.sqrt(site.area.size / len(self.cells))
        self.spacing = max(step, site.area.size / max(sum(robot.range for robot in situation.robots), 1e-9))
        self._apart = max(0.5 * step, min(0.5 * self.spacing, 0.1 * math.sqrt(site.area.size)))
        self.free = np.array([f"cell {cell}" not in situation.done for cell in self.cells])
        self.free &= ~situation.is_shunned(self.points)
        if len(readings):
            self.free &= KDTree(readings.positions).query(self.points)[0] > max(0.5 * step, 0.5 * self._apart)
        for place in situation.given_up:
            # Else the variance that is left there would draw robots to all sides of it.
            self.posterior.observe(int(self._tree.query(place)[1]), self._noise)
        self.was_full = not self.free.any()

    def claim(self, robot: RobotState, start: Point, waypoints: list[Waypoint]) -> None:
        """Count the samples that a robot will take along these waypoints, and keep others from its stops."""
        places = [waypoint.position for waypoint in waypoints if waypoint.sample]
        for place in places:
            self.free[self._tree.query_ball_point(place, self._apart)] = False
        if robot.sample_spacing and waypoints:
            line = shapely.LineString([start, *(waypoint.position for waypoint in waypoints)])
            count = min(_MOST_ALONG_A_LEG, int(line.length / robot.sample_spacing))
            shares = np.arange(1, count) / max(count, 1)
            places += map(as_point, shapely.get_coordinates(line.interpolate(shares, normalized=True)))
        for place in places:
            self.posterior.observe(int(self._tree.query(place)[1]), self._noise)
