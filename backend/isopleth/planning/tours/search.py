"""Better tours by PyVRP's local search."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from isopleth.planning.tours.problem import TourProblem, Tours

_UNITS = 10_000  # PyVRP counts in whole numbers; this many stand for the longest leg
_NO_ROUTE = 10**9
_ROUNDS = (0.15, 0.15, 0.2, 0.2, 0.15, 0.15)
_OVERTIME_COSTS = (1, 2, 4, 8, 20, 50)
_FEWEST_FOR_ROUNDS = 20  # iterations; setting a round up costs as much as several


def improve_tours(
    problem: TourProblem,
    tours: Tours,
    *,
    iterations: int,
    seed: int,
    share_used: Callable[[], float] | None = None,
) -> Tours:
    """Never returns worse tours than it was given, nor any that break a budget: results are checked here.

    It stops after `iterations`, or when `share_used` of some time allowance reaches 1.

    PyVRP minimises only sums. For the longest time, each round charges more for any tour's excess over the
    present average, and starts from the round before.
    """
    import pyvrp

    if problem.places < 2:
        return tours
    model = _Model(problem, is_optional=problem.rank(tours)[0] > 0)
    is_minimax = problem.objective == "time" and problem.robots > 1
    best, finished = tours, 0.0
    rounds = (
        list(zip(_ROUNDS, _OVERTIME_COSTS, strict=True)) if iterations >= _FEWEST_FOR_ROUNDS else [(1.0, 4)]
    )
    for share, overtime_cost in rounds if is_minimax else [(1.0, 0)]:
        finished += share
        if share_used and share_used() >= finished:
            continue
        data = model.data(float(problem.costs(tours).mean()), overtime_cost)
        start = pyvrp.Solution(
            data, [pyvrp.Route(data, tour, robot) for robot, tour in enumerate(tours) if tour]
        )
        with warnings.catch_warnings(action="ignore"):
            stop = _Stop(max(1, round(share * iterations)), share_used, finished)
            solution = pyvrp.solve(data, stop, seed, collect_stats=False, initial_solution=start).best  # type: ignore[arg-type]
        found: Tours = [[] for _ in tours]
        for route in solution.routes():
            found[route.vehicle_type()] = [activity.idx for activity in route if activity.is_client()]
        if problem.fits(found):
            tours, best = found, min(best, found, key=problem.rank)
    return best


class _Stop:
    def __init__(self, iterations: int, share_used: Callable[[], float] | None, until: float) -> None:
        self._left, self._share_used, self._until = iterations, share_used, until

    def __call__(self, _cost: float) -> bool:
        self._left -= 1
        return self._left < 0 or (self._share_used is not None and self._share_used() >= self._until)


class _Model:
    """The problem in PyVRP's terms. Its distance is metres, to limit range; its duration is the cost."""

    def __init__(self, problem: TourProblem, *, is_optional: bool) -> None:
        import pyvrp

        self._problem = problem
        count, is_known = len(problem.distances), np.isfinite(problem.distances)
        metres = np.where(is_known, problem.distances, 0)
        self._per_metre = _UNITS / (metres.max() or 1)
        self._per_cost = _UNITS / (problem.per_metre.max() * metres.max() + problem.per_stop.max() or 1)

        def whole(matrix: Any) -> Any:
            return np.where(is_known, np.ceil(matrix), _NO_ROUTE).astype(np.int64) * ~np.eye(
                count, dtype=bool
            )

        rates, self._profiles = np.unique(
            np.column_stack([problem.per_metre, problem.per_stop]), axis=0, return_inverse=True
        )
        is_place = np.arange(count) < problem.places
        prize = 1000 * _UNITS if is_optional else 0
        self._base = {
            "locations": [pyvrp.Location(0, 0) for _ in range(count)],
            "clients": [
                pyvrp.Client(place, prize=prize, required=not is_optional) for place in range(problem.places)
            ],
            "depots": [pyvrp.Depot(node) for node in range(problem.places, count)],
            "distance_matrices": [whole(metres * self._per_metre)] * len(rates),
            "duration_matrices": [whole((a * metres + b * is_place) * self._per_cost) for a, b in rates],
        }

    def data(self, level: float, overtime_cost: int) -> Any:
        import pyvrp

        problem, vehicles = self._problem, []
        for robot in range(problem.robots):
            shift = {
                "shift_duration": max(0, int((level - problem.spent[robot]) * self._per_cost)),
                "max_overtime": 1000 * _NO_ROUTE,
            }
            limits: dict[str, Any] = shift | {"unit_overtime_cost": overtime_cost} if overtime_cost else {}
            if problem.budgets[robot] * self._per_metre < _NO_ROUTE:
                limits["max_distance"] = max(0, int(problem.budgets[robot] * self._per_metre))
            ends: dict[str, Any] = {
                "start_depot": robot,
                "end_depot": problem.robots + robot,
                "profile": int(self._profiles.flat[robot]),
            }
            vehicles.append(pyvrp.VehicleType(unit_distance_cost=0, unit_duration_cost=1, **ends | limits))
        return pyvrp.ProblemData(vehicle_types=vehicles, **self._base)  # type: ignore[arg-type]
