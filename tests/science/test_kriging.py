"""Kriging against published answers, other libraries, and the textbook system solved directly."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pykrige.ok import OrdinaryKriging
from scipy.spatial.distance import cdist

from isopleth.estimation import (
    FieldModel,
    Kriging,
    KrigingMap,
    Readings,
    Variogram,
    empirical_variogram,
    fit_variogram,
)
from tests.support.data import columns, reference, shared

SPHERICAL = Variogram(family="spherical", partial_sill=4, range=40, nugget=0.3)


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, 100, (count, 2))
    return positions, np.sin(positions[:, 0] / 12) + positions[:, 1] / 40 + rng.normal(0, 0.1, count)


def assert_same(first, second, tolerance=1e-8):
    for name in ("mean", "kv", "iv"):
        assert getattr(first, name) == pytest.approx(getattr(second, name), abs=tolerance), name


@pytest.mark.parametrize("treatment", ["PBMB", "PBMU", "PUMB", "PUMU"])
def test_the_four_treatments_match_the_reference(treatment):
    case = reference("kriging")["cases"][0]
    given_variogram = case["variogram"]
    variogram = Variogram(family=given_variogram.pop("model"), **given_variogram)
    readings = Readings(np.zeros((9, 2)), case["values"], particles=dict(enumerate(case["particles"])))
    model = FieldModel(variogram=variogram, sensor_variance=case["sensor_variance"], treatment=treatment)
    prediction = Kriging(model).fit(readings).predict(case["at"])
    for name in ("mean", "kv", "iv"):
        assert getattr(prediction, name) == pytest.approx(case["expected"][treatment][name], abs=1e-8)


def test_equation_five_adds_the_sensor_variance_to_noise_free_kriging():
    case = reference("kriging")["cases"][0]
    variogram = Variogram(family="spherical", partial_sill=80, range=5)
    model = FieldModel(variogram=variogram, sensor_variance=30, noise_in_weights=False)
    prediction = (
        Kriging(model)
        .fit(Readings([cloud[0][:2] for cloud in case["particles"]], case["values"]))
        .predict(case["at"])
    )
    assert prediction.mean == pytest.approx(case["expected"]["PBMB"]["mean"])
    assert prediction.kv == pytest.approx(np.add(case["expected"]["PBMB"]["kv"], 30))


class TestMeuse:
    @pytest.fixture
    def gstat(self):
        return json.loads(shared("meuse/expected_gstat.json").read_text())

    @pytest.fixture
    def readings(self):
        table = columns("meuse/meuse.csv", "x", "y", "zinc")
        return Readings(table[:, :2], np.log(table[:, 2]))

    def test_variogram_and_its_fit(self, gstat, readings):
        empirical, bins = empirical_variogram(readings), gstat["sample_variogram_log_zinc"]["bins"]
        assert empirical.pairs == [each["np"] for each in bins]
        assert empirical.lags == pytest.approx([each["dist"] for each in bins], abs=1e-5)
        assert empirical.semivariances == pytest.approx([each["gamma"] for each in bins], abs=1e-7)
        fitted, expected = fit_variogram(empirical, "spherical"), gstat["fitted_model_log_zinc"]
        assert (fitted.nugget, fitted.partial_sill, fitted.range) == pytest.approx(
            [expected[k] for k in ("nugget", "psill", "range")], rel=1e-3
        )

    def test_kriging_summary(self, gstat, readings):
        model = gstat["fitted_model_log_zinc"]
        variogram = Variogram(
            family="spherical", partial_sill=model["psill"], range=model["range"], nugget=model["nugget"]
        )
        prediction = Kriging(variogram).fit(readings).predict(columns("meuse/meuse_grid.csv", "x", "y"))
        for name, values in (("pred", prediction.mean), ("var", prediction.kv)):
            summary = dict(
                zip(
                    ("min", "q1", "median", "q3", "max"),
                    np.quantile(values, [0, 0.25, 0.5, 0.75, 1]),
                    strict=True,
                )
            )
            assert summary | {"mean": values.mean()} == pytest.approx(
                gstat["ok_log_zinc_on_meuse_grid_summary"][name], abs=1e-6
            )


def test_kt3d_grid():
    table = np.loadtxt(shared("pykrige_kt3d/test_data.txt"))
    expected = np.loadtxt(shared("pykrige_kt3d/test1_answer.asc"), skiprows=7, max_rows=100)
    x, y = np.meshgrid(1_067_275 + 50 * np.arange(100), 241_459 + 25 * np.arange(100)[::-1])
    # KT3D's range of 3000 is the practical one.
    kriging = Kriging(Variogram(family="exponential", partial_sill=500, range=1000)).fit(
        Readings(table[:, :2], table[:, 2])
    )
    assert kriging.predict(np.column_stack([x.ravel(), y.ravel()])).mean == pytest.approx(
        expected.ravel(), abs=1e-5
    )


@pytest.mark.parametrize("direction", [0, 45, 90, 135])
def test_genstat_directional_variogram(direction):
    table = columns("brooms_barn/brooms_barn.csv", "east", "north", "K")
    expected = np.loadtxt(shared("brooms_barn/expected_genstat_variogram_log10K.txt"), skiprows=1)
    _, lags, gammas, pairs = expected[expected[:, 0] == direction].T
    empirical = empirical_variogram(
        Readings(table[:, :2], np.log10(table[:, 2])), bins=13, cutoff=13, bearing=90 - direction
    )
    assert empirical.pairs == pairs.tolist()
    assert empirical.lags == pytest.approx(lags, abs=1e-3)
    assert empirical.semivariances == pytest.approx(gammas, abs=1e-5)


@pytest.mark.parametrize(
    ("family", "their_range"), [("spherical", 30), ("exponential", 90), ("gaussian", 30 * 7 / 4)]
)
@pytest.mark.parametrize(("angle", "ratio"), [(0, 1), (25, 0.4), (120, 0.7)])
def test_families_and_anisotropy_match_pykrige(family, their_range, angle, ratio):
    (positions, values), targets = scattered(60), scattered(30, 1)[0]
    parameters = {"psill": 2, "range": their_range, "nugget": 0.2}
    peer = OrdinaryKriging(
        *positions.T, values, family, parameters, anisotropy_scaling=1 / ratio, anisotropy_angle=90 - angle
    )
    mean, variance = peer.execute("points", *targets.T)
    variogram = Variogram(family=family, partial_sill=2, range=30, nugget=0.2, angle=angle, ratio=ratio)
    prediction = Kriging(variogram).fit(Readings(positions, values)).predict(targets)
    assert prediction.mean == pytest.approx(mean.data, abs=1e-8)
    assert prediction.kv == pytest.approx(variance.data, abs=1e-8)


@given(st.integers(0, 10**6), st.sampled_from(["spherical", "exponential", "matern"]), st.integers(1, 40))
def test_kriging_returns_its_own_samples_and_no_negative_variance(seed, family, count):
    positions, values = scattered(count, seed)
    kriging = Kriging(Variogram(family=family, partial_sill=3, range=20, nugget=0.1)).fit(
        Readings(positions, values)
    )
    at_samples, elsewhere = kriging.predict(positions), kriging.predict(scattered(20, seed + 1)[0])
    assert at_samples.mean == pytest.approx(values, abs=1e-8)
    assert at_samples.kv == pytest.approx(0, abs=1e-8)
    assert (elsewhere.kv > 0).all()
    assert (elsewhere.iv >= 0).all()


def test_pooling_repeats_equals_keeping_them_apart():
    """The paper's system, with every reading a row of its own, each with its own robot's variance."""
    positions, values = scattered(12)
    positions[[3, 7, 9]] = positions[0]
    noise, targets = np.where(np.arange(12) % 2, 0.1, 0.6), np.vstack([scattered(6, 1)[0], positions[0]])
    variogram = SPHERICAL.replace(nugget=0)
    system = np.block(
        [[variogram.covariance(positions, positions) + np.diag(noise), np.ones((12, 1))], [np.ones(12), 0]]
    )
    weights = np.linalg.solve(system, np.vstack([variogram.covariance(positions, targets), np.ones(7)]))[:12]
    mean, clipped = values @ weights, np.maximum(weights, 0) / np.maximum(weights, 0).sum(axis=0)

    prediction = Kriging(variogram).fit(Readings(positions, values, sensor_variance=noise)).predict(targets)
    assert prediction.mean == pytest.approx(mean)
    assert prediction.iv == pytest.approx((clipped * (values[:, None] - mean) ** 2).sum(axis=0))


def test_the_iv_envelope_shows_the_scatter_of_repeats():
    prediction = Kriging(SPHERICAL).fit(Readings([[0, 0]] * 4 + [[50, 0]], [1, 3, 1, 3, 9])).predict([[0, 0]])
    assert (prediction.mean[0], prediction.iv[0]) == pytest.approx((2, 1))


@pytest.mark.slow
def test_a_stated_position_error_acts_like_a_gaussian_cloud():
    (positions, values), targets = scattered(12), scattered(20, 1)[0]
    offsets = np.random.default_rng(0).normal(0, 3, (12, 1000, 2))
    clouds = {row: np.column_stack([positions[row] + offsets[row], np.ones(1000)]) for row in range(12)}
    variogram = Variogram(family="matern", partial_sill=4, range=15)
    stated, sampled, exact = (
        Kriging(variogram).fit(Readings(positions, values, **more)).predict(targets)
        for more in ({"position_error": 3}, {"particles": clouds}, {})
    )
    assert np.abs(stated.kv - sampled.kv).mean() < 0.2 * np.abs(exact.kv - sampled.kv).mean()


@pytest.mark.parametrize("mean", [None, 1.0])
def test_nearest_neighbours_equal_exact_kriging_from_those_neighbours(mean):
    (positions, values), targets = scattered(200), scattered(15, 1)[0]
    model = FieldModel(variogram=SPHERICAL, sensor_variance=0.05, mean=mean)
    local = (
        Kriging(model.model_copy(update={"neighbours": 9})).fit(Readings(positions, values)).predict(targets)
    )
    for index, near in enumerate(np.argsort(cdist(targets, positions))[:, :9]):
        exact = Kriging(model).fit(Readings(positions[near], values[near])).predict(targets[index])
        assert (local.mean[index], local.kv[index], local.iv[index]) == pytest.approx(
            (exact.mean[0], exact.kv[0], exact.iv[0])
        )


def test_patches_agree_with_exact_kriging():
    readings, targets = Readings(*scattered(2500)), scattered(500, 1)[0] * 1.04 - 2
    variogram = Variogram(family="exponential", partial_sill=1, range=40, nugget=0.01)
    exact = Kriging(FieldModel(variogram=variogram, neighbours="all")).fit(readings).predict(targets)
    blended = Kriging(variogram).fit(readings).predict(targets)
    assert np.abs(blended.mean - exact.mean).max() < 0.3 * np.sqrt(exact.kv).mean()
    assert (blended.kv >= exact.kv - 1e-9).all()
    assert blended.kv == pytest.approx(exact.kv, rel=0.03)


class TestIncrementalMap:
    def test_it_equals_a_fresh_fit_after_every_addition(self):
        (positions, values), targets = scattered(60), scattered(300, 1)[0]
        model = FieldModel(variogram=SPHERICAL, sensor_variance=0.1)
        live = KrigingMap(model, targets)
        for count, route in (
            (20, "exact"),
            (21, "incremental"),
            (21, "incremental"),
            (60, "incremental"),
            (30, "exact"),
        ):
            readings = Readings(positions[:count], values[:count], position_error=1.0)
            assert_same(live.update(readings), Kriging(model).fit(readings).predict(targets))
            assert live.route == route

    def test_a_changed_reading_is_noticed(self):
        (positions, values), targets = scattered(30), scattered(50, 1)[0]
        live = KrigingMap(SPHERICAL, targets)
        live.update(Readings(positions, values))
        values[4] += 5
        assert_same(
            live.update(Readings(positions, values)),
            Kriging(SPHERICAL).fit(Readings(positions, values)).predict(targets),
        )

    def test_the_cache_keeps_to_its_bound(self):
        (positions, values), targets = scattered(2100), scattered(1000, 1)[0]
        live = KrigingMap(SPHERICAL, targets, cache_bytes=8 * 1000 * 40)
        for count, route in (
            (39, "exact"),
            (40, "incremental"),
            (41, "exact"),
            (42, "exact"),
            (2100, "patches"),
        ):
            live.update(Readings(positions[:count], values[:count]))
            assert live.route == route
            assert live.bytes_held < 1.2 * 8 * 1000 * 40
