import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely

from isopleth.errors import IsoplethError
from isopleth.estimation import Readings, Variogram
from isopleth.planning import make_strategy
from isopleth.planning.strategy import Result
from isopleth.planning.transect.layout import Layout
from isopleth.planning.transect.planners import check, choose_m, solve
from isopleth.planning.transect.strip import Strip
from isopleth.simulation.fields import generate_field
from isopleth.space import Area, Site
from tests.support.data import reference
from tests.support.planning import SITE, fly, robot, situation

RUNS = [(case, run) for case in reference("transect")["cases"] for run in case["runs"]]
TINY = Strip(3, 6, spacing=(1, 1), length=(0.7, 1.4), signal_variance=1, noise_variance=0.2)
OPEN_WATER = Site.lay_out(Area(shapely.box(0, 0, 1000, 1000)), 25)
SLANTED = {
    "line": [[100, 200], [800, 700]],
    "width": 100,
    "columns": 12,
    "length_along": 150,
    "length_across": 50,
}


def entropy(strip, places):
    """From the kernel of equation (1), written out."""
    scaled = np.array(places, dtype=float).reshape(-1, 2) * strip.spacing / strip.length
    covariance = strip.signal_variance * np.exp(-0.5 * ((scaled[:, None] - scaled) ** 2).sum(axis=2))
    covariance += strip.noise_variance * np.eye(len(scaled))
    return 0.5 * np.linalg.slogdet(2 * np.pi * np.e * covariance)[1]


def places(path, first, last, sampled=True, rows=3):
    return [
        (column, row)
        for column in range(first, last)
        for row in range(rows)
        if (row in path[column]) == sampled
    ]


def information(first, second, known=()):
    return (
        entropy(TINY, [*first, *known])
        + entropy(TINY, [*second, *known])
        - entropy(TINY, [*first, *second, *known])
        - entropy(TINY, known)
    )


def markov_objective(planner, path, m):
    """Equations (6) and (11), term by term."""
    n = len(path)
    if planner == "mepp":
        steps = (
            entropy(TINY, places(path, i - m, i + 1)) - entropy(TINY, places(path, i - m, i))
            for i in range(m, n)
        )
        return entropy(TINY, places(path, 0, m)) + sum(steps)
    total = information(places(path, 0, m), places(path, 0, 2 * m, False))
    for i in range(2 * m, n):
        chosen = places(path, i - m, n if i == n - 1 else i - m + 1)
        total += information(chosen, places(path, i - 2 * m, i + 1, False), places(path, i - 2 * m, i - m))
    return total


@pytest.mark.parametrize(
    ("case", "run"), RUNS, ids=[f"{c['name']} {r['planner']} k={r['robots']} m={r['m']}" for c, r in RUNS]
)
def test_the_reference_cases(case, run):
    pairs = [(case[f"{name}_along"], case[f"{name}_across"]) for name in ("spacing", "length")]
    strip = Strip(case["rows"], case["columns"], *pairs, case["signal_variance"], case["noise_variance"])
    assert solve(strip, run["planner"], run["robots"], run["m"]).follow()[1] == pytest.approx(
        run["objective"], abs=1e-8
    )
    assert strip.metrics(run["one_optimal_path"]) == pytest.approx((run["its_EN"], run["its_MI"]), abs=1e-8)


@pytest.mark.parametrize(
    ("planner", "robots", "m"), [("mepp", 1, 1), ("mepp", 2, 2), ("m2ipp", 1, 1), ("m2ipp", 2, 2)]
)
@pytest.mark.slow
def test_brute_force_confirms_the_optimum_the_bound_and_the_policy(planner, robots, m):
    every_path = list(itertools.product(itertools.combinations(range(3), robots), repeat=6))
    markov = {path: markov_objective(planner, path, m) for path in every_path}
    policy = solve(TINY, planner, robots, m)
    path, objective = policy.follow()
    assert objective == pytest.approx(max(markov.values()))
    assert objective == pytest.approx(markov[tuple(path)])

    def true(some):
        return (
            entropy(TINY, places(some, 0, 6))
            if planner == "mepp"
            else information(places(some, 0, 6), places(some, 0, 6, False))
        )

    assert -1e-9 <= max(map(true, every_path)) - true(path) <= TINY.loss_bound(planner, robots, m) + 1e-9

    pushed_to = next(rows for rows in itertools.combinations(range(3), robots) if rows != path[2])
    pushed, its_objective = policy.follow(lambda column, wanted: pushed_to if column == 2 else wanted)
    assert its_objective == pytest.approx(
        max(value for some, value in markov.items() if list(some[:3]) == pushed[:3])
    )


def test_the_loss_bounds_are_those_of_theorems_two_and_four():
    term = np.log(1 + np.exp(-(2**2) / (2 * 0.7**2)) ** 2 / (0.2 * 1.2))
    assert TINY.loss_bound("mepp", 2, 1) == pytest.approx((2 * 5) ** 2 * term)
    assert TINY.loss_bound("m2ipp", 2, 1) == pytest.approx(2 * 4 * (18 + 4) * term)


@pytest.mark.parametrize("planner", ["greedy-entropy", "greedy-mi"])
def test_each_greedy_step_is_the_best_given_all_before_it(planner):
    path, objective = solve(TINY, planner, 2).follow()

    def worth(some):
        sampled = places(some, 0, len(some))
        return (
            entropy(TINY, sampled)
            if planner == "greedy-entropy"
            else information(sampled, set(itertools.product(range(6), range(3))) - set(sampled))
        )

    for column in range(6):
        assert worth(path[: column + 1]) == pytest.approx(
            max(worth([*path[:column], rows]) for rows in itertools.combinations(range(3), 2))
        )
    assert objective == pytest.approx(worth(path))


def test_relative_error_equals_a_dense_solve():
    field, path = np.random.default_rng(0).uniform(5, 9, (3, 6)), solve(TINY, "mepp", 1).follow()[0]
    known, covariance, values = TINY.sampled(path).ravel(), TINY.window(6), field.T.ravel()
    estimate = 7 + covariance[~known][:, known] @ np.linalg.solve(
        covariance[known][:, known], values[known] - 7
    )
    assert TINY.relative_error(path, field, 7) == pytest.approx(
        np.mean((estimate - values[~known]) ** 2) / values[~known].mean() ** 2
    )


def test_a_setting_too_large_for_memory_names_the_largest_m_that_fits():
    strip = replace(TINY, rows=8, columns=45)
    with pytest.raises(IsoplethError, match=r"GB of memory.*largest m that fits is 3\."):
        check(strip, "mepp", 3, 9)
    check(strip, "mepp", 3, 3)


def test_a_strip_that_crosses_land_says_where():
    with pytest.raises(IsoplethError, match="crosses land or leaves the area, first at 200 m"):
        make_strategy("transect", {"line": [[100, 400], [900, 400]], "width": 50}).check(SITE, 1)


def test_robots_on_a_slanted_strip_sample_each_column_and_never_cross():
    flight = fly(
        "transect", [robot("left", (50, 250), 9000), robot("right", (150, 100), 9000)], OPEN_WATER, **SLANTED
    )
    strip = shapely.LineString(SLANTED["line"]).buffer(50, cap_style="flat")
    assert len(flight.samples) == 24
    assert shapely.contains_xy(strip, *flight.samples[:, :2].T).all()
    assert not shapely.intersects(*(shapely.LineString(path[1:-1]) for path in flight.paths))


def test_a_robot_pushed_off_its_row_carries_on_by_the_policy():
    strategy, start = (
        make_strategy("transect", SLANTED | {"m": 1}),
        situation([robot(reach=9000)], OPEN_WATER),
    )
    plan = strategy.plan(start)
    first, second, *_ = plan.stops["boat"]
    # It was meant for one edge and sampled at the other, where it was to go next.
    across = np.subtract(second.position, first.position) - np.array([700, 500]) / 12
    pushed = replace(
        start,
        memory=plan.memory,
        done=frozenset([first.task]),
        results={first.task: Result(1, "boat", tuple(first.position + across), first.position)},
    )
    assert strategy.plan(pushed).stops["boat"][0].position == pytest.approx(second.position - across)


def test_length_scales_come_from_pilot_samples():
    rng, bearing = np.random.default_rng(0), np.degrees(np.arctan2(700, 500))
    true = Variogram(
        family="gaussian", partial_sill=1, range=200 * np.sqrt(2), nugget=0.01, angle=bearing, ratio=0.4
    )
    positions = rng.uniform(0, 1000, (200, 2))
    pilot = Readings(
        positions, np.linalg.cholesky(true.covariance(positions, positions)) @ rng.standard_normal(200)
    )
    plan = make_strategy("transect", {"line": SLANTED["line"], "width": 100}).plan(
        situation([robot(reach=9000)], OPEN_WATER, pilot)
    )
    assert plan.memory.learnt[:2] == pytest.approx((200, 80), rel=0.15)


@pytest.mark.parametrize("across", [5, 16])
def test_on_the_papers_strongly_correlated_fields_the_chosen_memory_keeps_up_with_greedy(across):
    strip = Strip(5, 30, (5, 5), (40.45, across), 0.1542, 0.0036)

    def entropy_left(planner, m):
        return strip.metrics(solve(strip, planner, 1, m).follow()[0])[0]

    assert (
        entropy_left("mepp", choose_m(strip, "mepp", 1, seconds=0.02))
        < entropy_left("greedy-entropy", 1) + 0.1
    )
    assert across == 16 or entropy_left("mepp", 2) > entropy_left("greedy-entropy", 1) + 5


def test_the_memory_follows_the_length_scale_and_the_time_allowed():
    strip = Strip(5, 30, (5, 5), (40, 5), 1, 0.02)
    assert choose_m(replace(strip, length=(2, 5)), "mepp", 1) == 1
    assert choose_m(strip, "mepp", 1, seconds=0.001) < choose_m(strip, "mepp", 1) > choose_m(strip, "mepp", 2)


@pytest.mark.parametrize("lengths", [(120, 40), (50, 90)])
def test_a_mission_reports_the_papers_error_and_where_its_strip_lies(lengths):
    kernel = dict(zip(("length_along", "length_across"), lengths, strict=True)) | {
        "signal_variance": 9,
        "noise_variance": 0.1,
    }
    truth = generate_field(OPEN_WATER, "smooth", np.random.default_rng(0))
    flight = fly("transect", [robot(reach=9000)], OPEN_WATER, truth, **SLANTED | kernel | {"m": 1})
    layout = Layout(*map(tuple, SLANTED["line"]), SLANTED["width"], 5, SLANTED["columns"])
    strip = Strip(layout.rows, layout.columns, layout.spacing, lengths, 9, 0.1)
    path = [[round(layout.row_at(place))] for place in flight.samples[:, :2]]
    field = [[truth.at(layout.place(c, r))[0] for c in range(layout.columns)] for r in range(layout.rows)]
    (error,) = (figure.value for figure in flight.findings.figures if "(ER)" in figure.label)
    assert error == pytest.approx(strip.relative_error(path, field), rel=1e-4)

    drawn = shapely.Polygon(flight.findings.shapes[0].points)
    assert (
        drawn.symmetric_difference(shapely.LineString(SLANTED["line"]).buffer(50, cap_style="flat")).area
        < 1e-6
    )
