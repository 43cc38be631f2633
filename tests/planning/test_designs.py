"""Sampling designs as strategies, and the tours that serve them."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree

from isopleth.estimation.quantity import Quantity
from isopleth.planning import make_strategy
from isopleth.planning.designs.base import task_of
from isopleth.planning.strategy import Result
from isopleth.planning.tours.problem import TourProblem
from isopleth.planning.tours.search import improve_tours
from isopleth.planning.tours.spanning import spanning_tree_tours
from isopleth.simulation.fields import generate_field
from isopleth.space import Area, Site
from tests.support.data import LAKE
from tests.support.planning import SITE, fly, robot, situation
from tests.support.shapes import points_in

COARSE = Site.lay_out(Area(LAKE), 50)


def problem_of(seed, places, objective, reaches=(1e5, 1e5)):
    rng = np.random.default_rng(seed)
    homes = points_in(LAKE, len(reaches), rng)
    robots = [
        robot(
            str(number),
            tuple(home),
            reach,
            speed=1 + number,
            sample_time=60,
            energy_per_metre=10 + 15 * number,
            energy_per_sample=500,
        )
        for number, (home, reach) in enumerate(zip(homes, reaches, strict=True))
    ]
    return TourProblem.of(SITE.router, points_in(LAKE, places, rng), robots, objective)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(["time", "energy"]))
@pytest.mark.slow
def test_tiny_problems_are_solved_nearly_as_well_as_by_brute_force(seed, objective):
    problem, figure = problem_of(seed, 6, objective), 1 if objective == "time" else 2
    best = min(
        problem.rank([list(order[:cut]), list(order[cut:])])
        for order in itertools.permutations(range(6))
        for cut in range(7)
    )
    found = improve_tours(problem, spanning_tree_tours(problem), iterations=300, seed=0)
    assert problem.rank(found)[figure] <= 1.1 * best[figure]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["time", "energy"]), st.floats(100, 3000))
@pytest.mark.slow
def test_tours_keep_to_each_range_and_take_a_place_at_most_once(seed, objective, reach):
    problem = problem_of(seed, 30, objective, (reach, 2 * reach, 500))
    tree = spanning_tree_tours(problem)
    found = improve_tours(problem, tree, iterations=60, seed=0)
    for tours in (tree, found):
        places = list(itertools.chain(*tours))
        assert len(places) == len(set(places))
        assert all(
            problem.length(number, tour) <= (reach, 2 * reach, 500)[number]
            for number, tour in enumerate(tours)
        )
    assert problem.rank(found) <= problem.rank(tree)


def test_the_spanning_tree_tour_is_at_most_twice_the_minimum_spanning_tree():
    problem = problem_of(0, 60, "energy", (1e6,))
    tree = minimum_spanning_tree(problem.distances[:-1, :-1]).sum()
    assert tree <= problem.length(0, spanning_tree_tours(problem)[0]) <= 2 * tree


@pytest.mark.parametrize("name", ["random", "systematic", "stratified"])
@pytest.mark.slow
def test_every_cell_has_the_same_chance_and_the_draw_follows_the_seed(name):
    site, strategy = (
        Site.lay_out(Area(shapely.box(0, 0, 60, 50).difference(shapely.box(20, 20, 40, 30))), 10),
        make_strategy(name, {"size": 8}),
    )
    start = situation([robot(home=(5, 5))], site)
    draws = [strategy.findings(replace(start, seed=seed)).cells["initial"] for seed in range(1200)]
    assert all(len(set(draw)) == 8 for draw in draws)
    assert np.bincount(np.ravel(draws))[site.cells] / 1200 == pytest.approx(8 / 28, abs=0.045)
    assert strategy.findings(replace(start, seed=5)).cells["initial"] == draws[5]


def test_a_full_raster_gives_the_true_mean_with_no_variance():
    truth = generate_field(COARSE, "bloom", np.random.default_rng(0))
    findings = fly(
        "raster", [robot(name, reach=1e5) for name in "ab"], COARSE, truth, routing="spanning-tree"
    ).findings
    assert (findings.figures[0].value, findings.figures[0].variance) == pytest.approx(
        (truth.at(COARSE.grid.centres(COARSE.open_cells)).mean(), 0)
    )
    assert findings.provisional is None


def test_a_raster_too_large_for_a_search_is_still_toured_without_waste():
    site = Site.lay_out(Area(LAKE), 20)
    plan = make_strategy("raster").plan(situation([robot(name, reach=1e5) for name in "ab"], site))
    assert sum(map(len, plan.stops.values())) == len(site.open_cells) > 1000
    assert all(
        np.median(np.hypot(*np.diff([stop.position for stop in stops], axis=0).T)) < 30
        for stops in plan.stops.values()
    )


@pytest.mark.slow
def test_a_design_cut_short_by_range_is_provisional_and_says_why():
    findings = fly("cluster", [robot(reach=1500)], COARSE, threshold=10, size=30).findings
    assert "were not reached before the mission ended" in findings.provisional
    assert "Biased" in findings.figures[-1].note


@pytest.mark.parametrize(
    ("unit", "stated", "total", "total_unit"),
    [
        ("kg/m²", None, 2400, "t"),
        ("g m-2", None, 2400, "kg"),
        ("plants/ha", None, 240, "plants"),
        ("kg", "density", 2400, "t"),
        ("ft", "depth", 731_520, "m³"),
    ],
)
@pytest.mark.parametrize("cell_size", [50, 100])
def test_a_total_has_a_true_unit_whatever_the_cell_size(cell_size, unit, stated, total, total_unit):
    """4 of something, on 60 hectares."""
    site = Site.lay_out(Area(shapely.box(0, 0, 1000, 600)), cell_size)
    results = {
        task_of(cell): Result(4, "boat", at, at) for cell, at in enumerate(map(tuple, site.grid.centres()))
    }
    start = situation([robot()], site, results=results, quantity=Quantity.of("x", unit, stated))
    shown = [f for f in make_strategy("cluster", {"threshold": 9}).findings(start).figures if not f.is_detail]
    assert [(figure.value, figure.unit) for figure in shown] == [
        (pytest.approx(4), "{unit}"),
        (pytest.approx(total), total_unit),
    ]


def test_counts_are_summed_over_the_cells_and_a_concentration_has_no_total():
    results = {
        task_of(cell): Result(4, "boat", at, at) for cell, at in enumerate(map(tuple, COARSE.grid.centres()))
    }

    def findings(measure):
        start = situation([robot()], COARSE, results=results, quantity=Quantity("fish", measure))
        return make_strategy("random").findings(start)

    assert findings("count").figures[1].value == pytest.approx(4 * len(COARSE.open_cells))
    assert len(findings("other").figures) == 1
    assert "Nobody has said what a reading is" in findings(None).notes[-1]


@pytest.mark.slow
def test_the_cell_size_that_a_cluster_design_is_said_to_fit_does():
    fine = Site.lay_out(Area(LAKE), 15)
    truth, boat = generate_field(fine, "bloom", np.random.default_rng(0)), robot(reach=7500)
    chosen = {"threshold": 20, "size": 20, "routing": "spanning-tree"}
    strategy = make_strategy("cluster", chosen)
    (warning,) = strategy.forecast(situation([boat], fine), truth.at).warnings
    site = Site.lay_out(
        Area(LAKE), float(re.search(r"does not suffice. Cells of ([\d.]+) m would fit", warning)[1])
    )
    (note,) = strategy.forecast(situation([boat], site), truth.at).notes
    # One draw may miss the bloom altogether. The forecast is of the average.
    flights = [fly("cluster", [boat], site, truth, seed, **chosen) for seed in range(8)]
    assert [flight.findings.provisional for flight in flights] == [None] * 8
    taken = np.mean([len(flight.samples) for flight in flights])
    assert taken == pytest.approx(int(re.search(r"about (\d+) cells", note)[1]), rel=0.25)
