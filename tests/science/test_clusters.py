import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.estimation import designs
from isopleth.estimation.clusters import cluster_estimates, efficiency, grow
from tests.support.data import columns, reference, shared


def sampled(field, initial, threshold, neighbours=4):
    frame = np.isfinite(field)
    values = {cell: field[cell] for cell in map(tuple, np.argwhere(frame).tolist())}
    return grow(frame, [tuple(cell) for cell in initial], values, threshold, neighbours)


@pytest.mark.parametrize("case", reference("cluster_sampling")["cases"], ids=lambda case: case["name"])
def test_the_reference_cases(case):
    sample = sampled(np.array(case["values"], dtype=float), case["initial"], case["threshold"])
    assert len(sample.values) == case["final_size"]
    for name, estimate in cluster_estimates(sample).items():
        assert {"mean": estimate.mean, "variance": estimate.variance} == pytest.approx(
            case["expected"][name], rel=1e-9, abs=0
        )


def test_thompsons_published_values():
    published = json.loads(shared("acs_thompson/expected_published.json").read_text())
    five = cluster_estimates(sampled(np.array([[1.0, 0, 2, 10, 1000]]), [(0, 0), (0, 3)], 5))
    assert round(five["ht"].mean, 2) == published["thompson1990_p1055"]["ht_mean"]

    field = np.zeros((1, 1000))
    field[0, [1, 2, 5, 6, 7]] = 1, 2, 2, 2, 2
    estimate = cluster_estimates(sampled(field, [(0, column) for column in (1, 5, *range(100, 198))], 1))[
        "ht"
    ]
    book = published["thompson2002_ch24_ex2_p307"]
    assert round(1000 * estimate.mean) == book["ht_total"]
    assert round(1000**2 * estimate.variance) in book["var_ht_total"].values()


def test_thompsons_figure_one():
    field = np.zeros((20, 20))
    for x, y, value in columns("acs_thompson/fig1_population.csv", "x", "y", "y_value"):
        field[int(y) - 1, int(x) - 1] = value
    initial = (columns("acs_thompson/fig1_initial_sample.csv", "y", "x").astype(int) - 1).tolist()
    expected, estimates = (
        json.loads(shared("acs_thompson/computed_not_published.json").read_text())["fig1"],
        cluster_estimates(sampled(field, initial, 1)),
    )
    for name in ("ht", "hh"):
        assert (estimates[name].mean, estimates[name].variance) == pytest.approx(
            (expected[f"{name}_mean"], expected[f"{name}_var_est"])
        )


@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([4, 8]))
@pytest.mark.slow
def test_over_every_initial_sample_all_estimators_and_their_variances_are_unbiased(seed, drawn, neighbours):
    rng = np.random.default_rng(seed)
    field = rng.exponential(1, (3, 4))
    field[rng.integers(3), rng.integers(4)] = np.nan  # a hole
    samples = [
        sampled(field, initial, 1.2, neighbours)
        for initial in itertools.combinations(np.argwhere(np.isfinite(field)).tolist(), drawn)
    ]
    results = list(map(cluster_estimates, samples))
    spread = {}
    for name in ("ht", "hh", "rbht", "rbhh"):
        means, variances = np.array([(result[name].mean, result[name].variance) for result in results]).T
        spread[name] = means.var()
        assert means.mean() == pytest.approx(np.nanmean(field), rel=1e-10)
        assert variances.mean() == pytest.approx(means.var(), rel=1e-8, abs=1e-12)
    assert spread["rbht"] <= spread["ht"] + 1e-12
    assert spread["rbhh"] <= spread["hh"] + 1e-12

    # Equation (25), from the enumeration's own figures.
    advice, size, values = (
        efficiency(field, drawn, 1.2, neighbours),
        np.mean([len(s.values) for s in samples]),
        field[np.isfinite(field)],
    )
    assert (advice.expected_size, advice.cluster_variance) == pytest.approx((size, spread["hh"]))
    total = ((values - values.mean()) ** 2).sum()
    within = total - spread["hh"] * 11 * drawn * 10 / (11 - drawn)
    if abs(margin := (1 - drawn / 11) * within - (1 - drawn / size) * total) > 1e-9:
        assert advice.pays == (margin > 0)


def test_hundreds_of_networks_do_not_overflow():
    field = np.random.default_rng(0).uniform(0, 0.9, (100, 100))
    for row, column in itertools.product(range(1, 100, 5), repeat=2):
        field[row : row + 2, column : column + 2] += 5
    initial = np.argwhere(np.random.default_rng(1).random(field.shape) < 0.3).tolist()
    sample = sampled(field, initial, 1)
    assert len(sample.networks) > 250
    for estimate in cluster_estimates(sample).values():
        assert abs(estimate.mean - field.mean()) < 4 * np.sqrt(estimate.variance)


def test_a_negative_variance_is_returned_and_the_interval_falls_back():
    estimates = cluster_estimates(
        sampled(np.array([[1.0, 0, 2, 500, 520, 510]]), [(0, 0), (0, 3), (0, 4), (0, 5)], 5)
    )
    own = designs.DesignEstimate(10.0, -1.0, 3, fallback_variance=4.0)
    assert own.interval() == designs.DesignEstimate(10.0, 4.0, 3).interval()
    assert estimates["rbhh"].fallback_variance == estimates["hh"].variance > 0


def test_random_and_stratified_estimators_are_exactly_unbiased():
    values = np.random.default_rng(0).exponential(1, 9)
    simple = [designs.simple_random(some, 9) for some in itertools.combinations(values, 3)]
    pairs = itertools.product(itertools.combinations(values[:4], 2), itertools.combinations(values[4:], 3))
    for estimates in (simple, [designs.stratified([(first, 4), (second, 5)]) for first, second in pairs]):
        means = np.array([estimate.mean for estimate in estimates])
        assert means.mean() == pytest.approx(values.mean())
        assert np.mean([estimate.variance for estimate in estimates]) == pytest.approx(means.var())
