"""Gaussian and log-Gaussian processes, against scikit-learn, SciPy and simulation."""

import numpy as np
import pytest
from scipy.stats import lognorm, multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

from isopleth.estimation import FieldModel, GaussianProcess, ModelSettings, Readings, Variogram, choose_model
from isopleth.estimation.process import Posterior

RNG = np.random.default_rng(3)
POSITIONS, TARGETS = RNG.uniform(0, 100, (40, 2)), RNG.uniform(0, 100, (6, 2))
VALUES = np.sin(POSITIONS[:, 0] / 15) + RNG.normal(0, 0.1, 40)


def process(variogram, values=VALUES, **more):
    return GaussianProcess(FieldModel(variogram=variogram, mean=0, **more)).fit(Readings(POSITIONS, values))


@pytest.mark.parametrize("order", [0.5, 0.8, 1.5, 2.5, 4.0])
def test_anisotropic_matern_matches_scikit_learn(order):
    lengths = np.array([8, 20]) * np.sqrt(2 * order)
    peer = GaussianProcessRegressor(
        ConstantKernel(2) * Matern(lengths, nu=order), alpha=0.05, optimizer=None
    ).fit(POSITIONS, VALUES)
    mean, covariance = peer.predict(TARGETS, return_cov=True)
    ours = process(
        Variogram(family="matern", smoothness=order, partial_sill=2, range=20, ratio=0.4),
        sensor_variance=0.05,
    )
    assert ours.predict(TARGETS).mean == pytest.approx(mean, abs=1e-7)
    assert ours.covariance(TARGETS) == pytest.approx(covariance, abs=1e-7)
    assert ours.log_likelihood() == pytest.approx(peer.log_marginal_likelihood(), abs=1e-6)

    readings = covariance + 0.05 * np.eye(6)
    whole, first, second = (
        multivariate_normal(cov=part).entropy() for part in (readings, readings[:2, :2], readings[2:, 2:])
    )
    assert ours.entropy(TARGETS) == pytest.approx(whole, abs=1e-6)
    assert ours.mutual_information(TARGETS[:2], TARGETS[2:]) == pytest.approx(
        first + second - whole, abs=1e-6
    )


def test_a_log_model_is_the_lognormal_of_the_gaussian_one():
    variogram = Variogram(family="exponential", partial_sill=1.5, range=20)
    logs, logged = process(variogram).predict(TARGETS), process(variogram, np.exp(VALUES), transform="log")
    expected, prediction = lognorm(np.sqrt(logs.kv), scale=np.exp(logs.mean)), logged.predict(TARGETS)
    assert prediction.mean == pytest.approx(expected.mean())
    assert prediction.kv == pytest.approx(expected.var())
    assert prediction.exceedance(1.3) == pytest.approx(expected.sf(1.3))
    assert np.array(prediction.interval(0.8)) == pytest.approx(np.array(expected.interval(0.8)))
    assert logged.entropy(TARGETS[0]) == pytest.approx(expected.entropy()[0])
    assert (prediction.exceedance(-1) == 1).all()


def test_simulated_fields_have_the_posterior_moments():
    fitted = GaussianProcess(Variogram(family="spherical", partial_sill=1, range=50)).fit(
        Readings(POSITIONS, VALUES)
    )
    fields = fitted.simulate(TARGETS, np.random.default_rng(0), 40_000)
    assert fields.mean(axis=0) == pytest.approx(fitted.predict(TARGETS).mean, abs=0.015)
    assert fields.var(axis=0) == pytest.approx(fitted.predict(TARGETS).kv, rel=0.03)


def test_observing_a_point_in_advance_leaves_the_variance_that_sampling_it_would():
    variogram = Variogram(family="exponential", partial_sill=1, range=20)
    posterior = Posterior(GaussianProcess(variogram).fit(Readings(POSITIONS, VALUES)).solver, TARGETS)
    posterior.observe(2)
    after = GaussianProcess(variogram).fit(Readings([*POSITIONS, TARGETS[2]], [*VALUES, 99])).predict(TARGETS)
    assert posterior.variance == pytest.approx(after.kv, abs=1e-8)


def test_maximum_likelihood_is_as_good_as_scikit_learn_and_finds_a_slanted_axis():
    rng = np.random.default_rng(1)
    positions, true = (
        rng.uniform(0, 100, (200, 2)),
        Variogram(family="gaussian", partial_sill=2, range=30, nugget=0.1, angle=35, ratio=0.35),
    )
    values = np.linalg.cholesky(true.covariance(positions, positions)) @ rng.standard_normal(200)
    settings = ModelSettings(
        method="gp", family="gaussian", transform="none", anisotropy="on", calibrate=False
    )
    model = choose_model(Readings(positions, values), settings).model
    assert (model.variogram.angle, model.variogram.ratio) == pytest.approx((35, 0.35), rel=0.2)

    # The peer has no rotation, so it is given the true axes.
    kernel = ConstantKernel() * RBF([1, 1]) + WhiteKernel(0.1)
    peer = GaussianProcessRegressor(kernel).fit(true.whiten(positions), values)
    assert (
        GaussianProcess(model).fit(Readings(positions, values)).log_likelihood()
        >= peer.log_marginal_likelihood() - 0.01
    )
