"""Paths to start refining from: pick the most useful places, tour them, then remove and insert to fit the budgets."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import blas
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from isopleth.planning.adaptive.loss import Loss
from isopleth.planning.adaptive.paths import Path
from isopleth.planning.strategy import RobotState
from isopleth.planning.tours.problem import TourProblem, Tours
from isopleth.planning.tours.search import improve_tours
from isopleth.planning.tours.spanning import spanning_tree_tours
from isopleth.space import Floats, Mask, Site

_OVERFILL = 1.08  # refinement shortens a path more readily than it lengthens one
_MOST_PLACES = 220
_TOUR_ITERATIONS = 12


class _Roads:
    """Distances through a mesh of clear legs: within 2% of the router's, and fast for hundreds of places at once."""

    def __init__(self, site: Site) -> None:
        self._router = site.router
        self._nodes = site.grid.centres(site.lattice(500))
        self._tree = KDTree(self._nodes)
        self._between = dijkstra(self._links(self._nodes, 36), directed=False)

    def _links(self, points: Floats, count: int) -> sparse.csr_array:
        lengths, near = self._tree.query(points, list(range(1, min(count, len(self._nodes)) + 1)))
        rows = np.repeat(np.arange(len(points)), near.shape[1])
        clear = self._router.area.contains_legs(points[rows], self._nodes[near.ravel()]) | (
            lengths.ravel() == 0
        )
        entries = lengths.ravel()[clear] + 1e-9, (rows[clear], near.ravel()[clear])
        return sparse.csr_array(entries, shape=(len(points), len(self._nodes)))

    def matrix(self, points: Floats) -> Floats:
        """The straight distance, plus what land adds to it between the mesh nodes nearest to either end."""
        links = self._links(points, 4).toarray()
        near = np.where(
            links.any(axis=1),
            np.argmin(np.where(links > 0, links, np.inf), axis=1),
            self._tree.query(points)[1],
        )
        ways, straight = self._between[np.ix_(near, near)], cdist(self._nodes[near], self._nodes[near])
        # The mesh may miss a narrow channel. Whether there is a way at all is the router's to say.
        extra = np.where(np.isfinite(ways), np.maximum(ways - 1.02 * straight, 0), straight)
        return cdist(points, points) + extra


@lru_cache(maxsize=4)
def _roads(site: Site) -> _Roads:
    return _Roads(site)


class _Gains:
    """How much sampling each of the loss's points would gain, given those already chosen."""

    def __init__(self, loss: Loss) -> None:
        self._covariance = np.asfortranarray(loss.among_points())
        self._noise = loss.noise
        self._weights = loss.marginal_weights(0.5 * loss.variance)
        self._weighted = self._weights @ self._covariance**2

    @property
    def values(self) -> Floats:
        return np.maximum(self._weighted, 0) / (np.maximum(np.diag(self._covariance), 0) + self._noise)

    def take(self, index: int) -> None:
        row = self._covariance[:, index] / np.sqrt(max(self._covariance[index, index], 0) + self._noise)
        self._weighted += row * (
            row * (self._weights @ row**2) - 2 * self._covariance @ (self._weights * row)
        )
        self._covariance = blas.dger(-1, row, row, a=self._covariance, overwrite_a=1)


def seed_paths(
    site: Site,
    loss: Loss,
    robots: Sequence[RobotState],
    budgets: Floats,
    spacing: float,
    seed: int,
    *,
    closed: bool,
) -> list[Path]:
    """For robots in one basin, whose points the loss holds."""
    router, count = site.router, len(loss.points)
    ends = np.array([robot.start for robot in robots] + [robot.home for robot in robots])
    nodes = np.vstack([loss.points, ends])
    distances = cdist(nodes, nodes) if router.fairway.is_convex else _roads(site).matrix(nodes)
    if not closed:
        distances[-len(robots) :] = distances[:, -len(robots) :] = 0
    out, back = distances[count : count + len(robots), :count], distances[count + len(robots) :, :count]
    is_open = (out + back - budgets[:, None]).min(axis=0) <= 0
    # A turn at every place, a right angle on average, comes off the budget.
    lengths = (
        _OVERFILL
        * budgets
        / (1 + np.array([robot.turn_cost + robot.stop_cost for robot in robots]) / spacing)
    )

    places = _pick(_Gains(loss), distances, is_open, lengths)
    kept = np.r_[places, count + np.arange(len(ends))].astype(np.intp)
    unlimited, nothing = np.full(len(robots), np.inf), np.zeros(len(robots))
    problem = TourProblem(distances[np.ix_(kept, kept)], "time", 1 / lengths, nothing, nothing, unlimited)
    tours = improve_tours(problem, spanning_tree_tours(problem), iterations=_TOUR_ITERATIONS, seed=seed)

    for idle in (tour for tour in tours if not tour):
        # A short search may leave a robot of a large fleet out, and it would go home with a full battery.
        longest = max(tours, key=len)
        idle += longest[(len(longest) + 1) // 2 :]
        del longest[(len(longest) + 1) // 2 :]

    whole = TourProblem(distances, "time", 1 / lengths, nothing, nothing, lengths)
    tours = _fit(whole, [[places[index] for index in tour] for tour in tours], loss, is_open, spacing)
    return [
        Path.through(router, robot, loss.points[tour], float(budget), closed=closed)
        for robot, tour, budget in zip(robots, tours, budgets, strict=True)
    ]


def _pick(gains: _Gains, distances: Floats, is_open: Mask, lengths: Floats) -> list[int]:
    """Greedily by gain, until tours through the places would about use the budgets. A tour's length is judged
    by inserting each place where it is cheapest."""
    count, robots = len(is_open), len(lengths)
    firsts, seconds = list(range(count, count + robots)), list(range(count + robots, count + 2 * robots))
    total, places, is_open = float(distances[firsts, seconds].sum()), list[int](), is_open.copy()
    while is_open.any() and len(places) < _MOST_PLACES and total < lengths.sum() * 1.1:
        best = int(np.argmax(np.where(is_open, gains.values, -1)))
        detours = distances[best, firsts] + distances[best, seconds] - distances[firsts, seconds]
        leg = int(np.argmin(detours))
        total += detours[leg]
        firsts.append(best)
        seconds.append(seconds[leg])
        seconds[leg] = best
        places.append(best)
        gains.take(best)
        is_open[best] = False
    return places


def _fit(problem: TourProblem, tours: Tours, loss: Loss, is_open: Mask, spacing: float) -> Tours:
    """Remove the places that give least for their detour while a tour is too long; then insert those that give most."""
    distances, stakes = problem.distances, loss.weights * loss.variance
    for robot, tour in enumerate(tours):
        while tour and problem.length(robot, tour) > problem.budgets[robot]:
            # What a place gives is what is at stake where it is the nearest, times how far the next nearest is.
            everyone = [place for each in tours for place in each]
            reach = np.column_stack(
                [distances[: problem.places, everyone], np.full(problem.places, 3 * spacing)]
            )
            first, second = np.partition(reach, 1, axis=1)[:, :2].T
            worth = np.bincount(reach.argmin(axis=1), stakes * (second - first), len(everyone) + 1)
            nodes = np.array(problem.nodes(robot, tour))
            legs = distances[nodes[:-1], nodes[1:]]
            savings = legs[:-1] + legs[1:] - distances[nodes[:-2], nodes[2:]]
            offset = everyone.index(tour[0])
            del tour[int(np.argmin(worth[offset : offset + len(tour)] / np.maximum(savings, 1e-9)))]

    gains, is_open = _Gains(loss), is_open.copy()
    for place in (place for tour in tours for place in tour):
        gains.take(place)
        is_open[place] = False
    for _ in range(_MOST_PLACES // 3):
        offers, values = [], gains.values
        for robot, tour in enumerate(tours):
            nodes = np.array(problem.nodes(robot, tour))
            legs = distances[nodes[:-1], nodes[1:]]
            if (spare := problem.budgets[robot] - legs.sum()) > 0.04 * problem.budgets[robot]:
                detours = (
                    distances[nodes[:-1], : problem.places]
                    + distances[nodes[1:], : problem.places]
                    - legs[:, None]
                )
                cheapest = detours.min(axis=0)
                rates = np.where(
                    is_open & (cheapest <= spare), values / (np.maximum(cheapest, 0) + 0.3 * spacing), -1
                )
                place = int(np.argmax(rates))
                is_nearly_idle = spare > 0.75 * problem.budgets[robot]
                if rates[place] >= 0:
                    offers.append(
                        (is_nearly_idle, rates[place], robot, place, int(np.argmin(detours[:, place])))
                    )
        if not offers:
            break
        *_, robot, place, at = max(offers)
        tours[robot].insert(at, place)
        gains.take(place)
        is_open[place] = False
    return tours
