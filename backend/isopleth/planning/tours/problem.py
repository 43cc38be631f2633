"""A routing problem, and the one place where tours are costed and checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from isopleth.planning.strategy import RobotState
from isopleth.space import Floats, Router, as_points, path_length

Objective: TypeAlias = Literal["energy", "time"]
Tours: TypeAlias = list[list[int]]  # for each robot, its places in order


@dataclass(frozen=True)
class TourProblem:
    """Nodes are the places, then each robot's start, then each robot's end. The other arrays are by robot.

    A tour costs `spent + per_metre * length + per_stop * stops`: in joules to be summed, or in seconds of
    which the largest counts.
    """

    distances: Floats
    objective: Objective
    per_metre: Floats
    per_stop: Floats
    spent: Floats
    budgets: Floats

    @classmethod
    def of(cls, router: Router, places: Floats, robots: Sequence[RobotState], objective: Objective) -> Self:
        ends = as_points([robot.start for robot in robots] + [robot.home for robot in robots])
        rates = np.array(
            [
                (r.energy_per_metre, r.energy_per_sample)
                if objective == "energy"
                else (1 / r.speed, r.sample_time)
                for r in robots
            ]
        )
        committed = [
            (
                path_length([r.position, *(w.position for w in r.committed)]),
                sum(w.sample for w in r.committed),
            )
            for r in robots
        ]
        budgets = np.array([robot.budget for robot in robots])
        per_metre = np.maximum(rates[:, 0], 1e-9)
        spent = (rates * committed).sum(axis=1)
        return cls(
            router.matrix(np.vstack([places, ends])), objective, per_metre, rates[:, 1], spent, budgets
        )

    @property
    def robots(self) -> int:
        return len(self.budgets)

    @property
    def places(self) -> int:
        return len(self.distances) - 2 * self.robots

    def nodes(self, robot: int, tour: list[int]) -> list[int]:
        return [self.places + robot, *tour, self.places + self.robots + robot]

    def length(self, robot: int, tour: list[int]) -> float:
        nodes = self.nodes(robot, tour)
        return float(self.distances[nodes[:-1], nodes[1:]].sum())

    def costs(self, tours: Tours) -> Floats:
        lengths = [self.length(robot, tour) for robot, tour in enumerate(tours)]
        return self.spent + self.per_metre * lengths + self.per_stop * [len(tour) for tour in tours]

    def fits(self, tours: Tours) -> bool:
        return all(
            not tour or self.length(robot, tour) <= self.budgets[robot] for robot, tour in enumerate(tours)
        )

    def rank(self, tours: Tours) -> tuple[int, float, float]:
        """Lower is better: places left out come first, then the objective."""
        costs = self.costs(tours)
        return (
            self.places - sum(map(len, tours)),
            float(costs.max() if self.objective == "time" else 0),
            float(costs.sum()),
        )

    def mend(self, tours: Tours) -> Tours:
        """Shorten tours that are over budget, then add each missing place where it fits and costs least."""
        tours = [list(tour) for tour in tours]
        for robot, tour in enumerate(tours):
            while tour and self.length(robot, tour) > self.budgets[robot]:
                nodes = np.array(self.nodes(robot, tour))
                legs = np.minimum(self.distances[nodes[:-1], nodes[1:]], 1e15)
                del tour[
                    int(
                        np.argmax(
                            legs[:-1] + legs[1:] - np.minimum(self.distances[nodes[:-2], nodes[2:]], 1e15)
                        )
                    )
                ]

        missing = set(range(self.places)).difference(*tours)
        starts = self.distances[self.places : self.places + self.robots].min(axis=0)
        for place in sorted(missing, key=lambda place: starts[place]):
            costs = self.costs(tours) if self.objective == "time" else np.zeros(self.robots)
            offers = []
            for robot, tour in enumerate(tours):
                nodes = np.array(self.nodes(robot, tour))
                legs = self.distances[nodes[:-1], nodes[1:]]
                detours = (
                    self.distances[nodes[:-1], place]
                    + self.distances[place, nodes[1:]]
                    - np.minimum(legs, 1e15)
                )
                at = int(np.argmin(detours))
                if legs.sum() + detours[at] <= self.budgets[robot]:
                    extra = self.per_metre[robot] * detours[at] + self.per_stop[robot]
                    offers.append((max(costs[robot] + extra - costs.max(), 0) + extra, robot, at))
            if offers:
                _, robot, at = min(offers)
                tours[robot].insert(at, place)
        return tours
