"""The spanning-tree heuristic of Low et al. (2005), after Lagoudakis et al.: the baseline and the fall-back."""

import numpy as np

from isopleth.planning.tours.problem import TourProblem, Tours


def spanning_tree_tours(problem: TourProblem) -> Tours:
    """Grow one tree from each robot, a place at a time, then walk each tree depth first.

    For energy, the cheapest new edge wins, as in Prim's algorithm. For time, a robot's bid is its whole tree
    with the new edge, which keeps the trees level.
    """
    places, roots = problem.places, problem.places + np.arange(problem.robots)
    gaps = problem.distances[roots, :places].copy()
    anchors = np.repeat(roots[:, None], places, axis=1)
    trees = problem.spent.astype(float)
    children: list[list[int]] = [[] for _ in problem.distances]
    is_open = np.ones(places, dtype=bool)
    for _ in range(places):
        prices = problem.per_metre[:, None] * gaps + problem.per_stop[:, None]
        bids = np.where(is_open, prices + (trees[:, None] if problem.objective == "time" else 0), np.inf)
        robot, place = divmod(int(np.argmin(bids)), places)
        if np.isinf(bids[robot, place]):
            break
        children[anchors[robot, place]].append(place)
        trees[robot] += prices[robot, place]
        is_open[place] = False
        is_closer = problem.distances[place, :places] < gaps[robot]
        gaps[robot, is_closer], anchors[robot, is_closer] = (
            problem.distances[place, :places][is_closer],
            place,
        )

    tours = []
    for root in roots:
        tour, stack = [], children[root][::-1]
        while stack:
            tour.append(stack.pop())
            stack += children[tour[-1]][::-1]
        tours.append(tour)
    return problem.mend(tours)
