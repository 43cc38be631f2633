import itertools
import math

import numpy as np
import pytest
import shapely
from scipy.integrate import quad
from scipy.stats import norm

from isopleth.estimation import FieldModel, GaussianProcess, Readings, Variogram
from isopleth.estimation.process import Posterior
from isopleth.planning import Waypoint, make_strategy
from isopleth.planning.hotspot import policies
from isopleth.planning.hotspot.board import Walker
from isopleth.planning.hotspot.outcomes import Outcomes
from isopleth.planning.hotspot.policies import Episode, Lattice
from isopleth.planning.hotspot.settings import HotspotMemory
from isopleth.planning.hotspot.urtdp import Search
from isopleth.space import Area, Site
from tests.planning.enumeration import Enumeration
from tests.support.data import reference
from tests.support.planning import fly, robot, situation

CASES = reference("imasp")["cases"]


class Problem:
    def __init__(self, case, behind=-1, margin=0):
        places = np.array(list(itertools.product(range(case["rows"]), range(case["columns"]))))
        self.lattice, observed = Lattice.of(places, places.astype(float)), np.array(case["observed"])
        variogram = Variogram(
            family="gaussian", partial_sill=case["signal_variance"], range=np.sqrt(2) * case["length"]
        )
        self.model = FieldModel(
            variogram=variogram, mean=case["log_mean"], sensor_variance=case["noise_variance"]
        )
        self.process = GaussianProcess(self.model).fit(Readings(observed[:, :2], np.log(observed[:, 2])))
        self.observed = (observed[:, :2] @ [case["columns"], 1]).astype(int).tolist()
        team = [
            Walker(row * case["columns"] + column, moves, behind)
            for (row, column), moves in zip(case["robots"], case["moves_each"], strict=True)
        ]
        self.episode = Episode(
            self.lattice,
            team,
            self.observed,
            lambda points: Posterior(self.process.solver, points),
            case["noise_variance"],
            margin=margin,
        )
        self.means = self.process.predict(self.episode.points).mean

    def search(self, outcomes, logged=True):
        return Search(self.episode.board, self.means if logged else None, outcomes, np.random.default_rng(0))

    def solved(self, outcomes, logged=True):
        search = self.search(outcomes, logged)
        while not search.is_solved:
            search.simulate_path()
            assert search.paths < 50_000
        return search.lower


@pytest.mark.parametrize("case", CASES)
def test_the_jensen_values_match_the_reference(case):
    values = [Problem(case).solved(Outcomes.jensen(intervals)) for intervals in (1, 2, 4)]
    assert values == pytest.approx([case["best_non_adaptive"], case["jensen_2"], case["jensen_4"]], abs=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_the_optimum_lies_between_the_bounds_at_every_iteration(case):
    problem = Problem(case)
    below, above = problem.search(Outcomes.jensen(4)), problem.search(Outcomes.edmundson_madansky(4))
    bounds = []
    while not (below.is_solved and above.is_solved):
        bounds.append((below.lower, above.upper))
        assert below.lower <= case["jensen_4"] + 1e-9 <= below.upper + 2e-9
        below.simulate_path()
        above.simulate_path()
    lower, upper = np.array(bounds).T
    assert len(bounds) > 5
    assert lower.max() <= case["optimum"] <= upper.min()
    assert (np.diff(lower) >= -1e-12).all()
    assert (np.diff(upper) <= 1e-12).all()


@pytest.mark.parametrize("case", CASES)
def test_splitting_intervals_tightens_both_bounds(case):
    lower = [Problem(case).solved(Outcomes.jensen(count)) for count in (1, 2, 4, 8)]
    upper = [Problem(case).solved(Outcomes.edmundson_madansky(count)) for count in (2, 4, 8)]
    assert (np.diff([*lower, case["optimum"], *upper[::-1]]) > 0).all()


@pytest.mark.parametrize("case", CASES)
def test_for_a_plain_gaussian_process_adapting_gains_nothing(case):
    """The paper's theorem 4. The search takes it for granted, so here every reading is really played out."""
    every_policy = Enumeration(case)
    fixed = every_policy.best_fixed_paths()
    assert every_policy.best_policy(logged=False) == pytest.approx(fixed, abs=1e-9)
    for outcomes in (Outcomes.jensen(1), Outcomes.jensen(4), Outcomes.edmundson_madansky(4)):
        assert Problem(case).solved(outcomes, logged=False) == pytest.approx(fixed, abs=1e-9)
    # The same enumeration does see a gain where there is one.
    assert every_policy.best_policy(logged=True) == pytest.approx(case["jensen_2"], abs=1e-8)
    assert case["jensen_2"] > case["best_non_adaptive"]


@pytest.mark.parametrize("intervals", [1, 3, 6])
def test_the_outcomes_bracket_a_convex_expectation(intervals):
    def convex(z):
        return np.maximum(z - 0.3, 0.2 * z)

    lower, upper = (
        o.chances @ convex(o.points)
        for o in (Outcomes.jensen(intervals), Outcomes.edmundson_madansky(intervals))
    )
    assert lower < quad(lambda z: convex(z) * norm.pdf(z), -9, 9, points=[0.375])[0] < upper


def test_the_gain_from_adapting_is_bracketed():
    problem, case = Problem(CASES[0]), CASES[0]
    problem.episode.ranked_moves("urtdp", problem.means, np.random.default_rng(0), paths=5000)
    least, most = problem.episode.bounds.gain
    assert 0.1 < least <= case["optimum"] - case["best_non_adaptive"] <= most


@pytest.mark.parametrize("policy", ["adaptive-greedy", "greedy-entropy", "greedy-mi"])
def test_the_greedy_baselines_take_the_best_single_move(policy):
    problem = Problem(CASES[0], margin=9)
    points, prior = (
        problem.lattice.points,
        problem.model.variogram.covariance(problem.lattice.points, problem.lattice.points)
        + 0.05 * np.eye(20),
    )

    def worth(cell):
        if policy == "greedy-mi":
            chosen = np.isin(np.arange(20), [*problem.observed, cell])
            return sum(np.linalg.slogdet(prior[np.ix_(part, part)])[1] for part in (chosen, ~chosen))
        return (
            problem.process.entropy(points[cell])
            + (policy == "adaptive-greedy") * problem.process.predict(points[cell]).mean[0]
        )

    moves = problem.episode.ranked_moves(policy, problem.means, None)
    assert worth(moves[0][1]) == pytest.approx(max(map(worth, (2, 6, 8, 12))))


def test_a_robot_that_goes_front_left_or_right_does_not_turn_about():
    problem = Problem(CASES[0], behind=6)
    assert {
        cell for _, cell in problem.episode.ranked_moves("urtdp", problem.means, np.random.default_rng(0))
    } == {2, 8, 12}


def test_the_tree_is_kept_from_step_to_step_and_within_its_memory():
    case = CASES[0] | {"rows": 12, "columns": 12, "moves_each": [10]}
    problem, rng = Problem(case), np.random.default_rng(0)
    episode = problem.episode
    move = episode.ranked_moves("urtdp", problem.means, rng, paths=10**6, most_bytes=1_000_000)[0]
    assert episode.board.bytes_held < 1_200_000
    episode.make(move, problem.means)
    assert episode.board.bytes_held > 0

    # What is kept gives the variances that a fresh start would.
    fresh = Problem(case | {"observed": [*case["observed"], [*divmod(move[1], 12), 9.9]]})
    assert episode.board.variance == pytest.approx(fresh.process.predict(episode.points).kv)


def test_ent_and_err():
    """Three cells in a row, of which two are read."""
    model = Problem(CASES[0]).model.replace(transform="log", sensor_variance=0)
    site, truth = Site.lay_out(Area(shapely.box(0, 0, 3, 1)), 1), np.array([1.0, 2, 6])
    points = site.grid.centres()
    logs = (
        GaussianProcess(model.replace(transform="none"))
        .fit(Readings(points[:2], np.log(truth[:2])))
        .predict(points[2])
    )
    start = situation(
        [],
        site,
        Readings(points[:2], truth[:2]),
        model=model,
        model_is_fixed=True,
        memory=HotspotMemory(step=1),
    )
    percent, error, entropy = make_strategy("imasp").scores(
        start, lambda places: truth[places[:, 0].astype(int)]
    )
    assert entropy.value == pytest.approx(0.5 * np.log(2 * np.pi * np.e * logs.kv[0]) + logs.mean[0])
    assert error.value == pytest.approx(((6 - np.exp(logs.mean[0] + logs.kv[0] / 2)) / 3) ** 2 / 3)
    assert percent.value == pytest.approx(100 * error.value**0.5)


def test_a_search_stops_at_its_tolerance():
    def search(tolerance):
        problem = Problem(CASES[0])
        moves = problem.episode.ranked_moves(
            "urtdp", problem.means, np.random.default_rng(0), paths=5000, tolerance=tolerance
        )
        return problem.episode.bounds, moves

    (exact, _), (rough, _) = search(0), search(1)
    assert rough.paths < exact.paths / 2
    assert exact.adaptive[0] - 1 <= rough.adaptive[0] <= exact.adaptive[0] + 1e-9


def test_a_robot_leaves_ground_that_is_well_known_for_a_hotspot_beyond_its_horizon():
    calm = np.random.default_rng(0).uniform(0, 250, (60, 2))
    readings = Readings([*calm, (900, 500)], [*np.full(60, 1.0), 400])
    model = FieldModel(
        variogram=Variogram(family="matern", partial_sill=2, range=150), transform="log", mean=0
    )
    start = situation([robot(home=(125, 125))], readings=readings, model=model, model_is_fixed=True)

    def goes_to(travel):
        return (
            make_strategy("imasp", {"step": 50, "paths": 2, "travel": travel})
            .plan(start)
            .stops["boat"][0]
            .position
        )

    assert math.dist(goes_to("when-better"), (900, 500)) < 250
    assert math.dist(goes_to("when-boxed-in"), (125, 125)) < 75


def test_an_idle_robot_gets_a_cell_without_waiting_for_a_busy_one():
    strategy = make_strategy("imasp", {"step": 50, "paths": 3})
    plan = strategy.plan(
        situation([robot("busy", committed=(Waypoint((900, 500), task="far away"),)), robot("idle")])
    )
    assert list(plan.stops) == ["idle"]


def test_a_boxed_in_robot_travels_on():
    around = [(75, 75), (25, 75), (125, 75), (75, 25), (75, 125)]
    start = situation([robot(home=(75, 75))], readings=Readings(around, [1, 2, 3, 4, 5]))
    (stop,) = make_strategy("imasp", {"step": 50, "travel": "when-boxed-in"}).plan(start).stops["boat"]
    assert np.hypot(*np.subtract(stop.position, 75)) == pytest.approx(50 * np.sqrt(2))


@pytest.mark.slow
def test_a_mission_reuses_its_tree_and_reports_its_bounds(monkeypatch):
    built = []
    monkeypatch.setattr(
        policies, "Board", lambda *arguments, real=policies.Board: built.append(1) or real(*arguments)
    )
    flight = fly("imasp", [robot(reach=4000)], step=50, paths=4, travel="when-boxed-in")
    assert len(built) < 0.6 * len(flight.samples)
    assert [figure.label for figure in flight.findings.figures][1:3] == [
        "Gap between the bounds",
        "Gain from adapting",
    ]
