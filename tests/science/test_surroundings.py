"""Maps that know the shore, the land between two waters, and a covariate. The fields are simulated."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pykrige.uk import UniversalKriging
from scipy.spatial.distance import pdist

from isopleth.errors import IsoplethError
from isopleth.estimation import (
    FieldModel,
    GaussianProcess,
    Kriging,
    KrigingMap,
    ModelChoice,
    ModelSettings,
    Readings,
    Surroundings,
    Variogram,
    choose_model,
    summarise,
)
from isopleth.estimation.patches import PatchSolver
from isopleth.estimation.trend import Drift, Shore
from isopleth.simulation.fields import random_waves
from isopleth.space import Area, Grid
from isopleth.space.surface import Surface

QUICK = {"family": "exponential", "anisotropy": "off", "transform": "none", "local_variance": "off"}
VARIOGRAM = Variogram(family="exponential", partial_sill=2, range=40)
GRID = Grid(0, 100, 4, 25, 25)
POINTS = GRID.centres()
SQUARE = Area(shapely.box(0, 0, 100, 100))
# A spit from the north shore, narrower than any lattice laid over the lake.
ARMS = Area(SQUARE.geometry.difference(shapely.box(51.6, 20, 52.4, 100)))
PLACES = np.random.default_rng(0).uniform(0, 100, (80, 2))
TEXTURE, OTHER = (random_waves(np.random.default_rng(seed), 12, np.zeros(2)) for seed in (1, 2))


def mapped(field, surroundings, places=PLACES, **chosen):
    """The model, and its map's RMSE."""
    readings = Readings(places, field(places), surroundings=surroundings)
    choice = choose_model(readings, ModelSettings(**QUICK | chosen))
    model = ModelChoice.model_validate_json(choice.model_dump_json()).model
    return model, np.sqrt(np.mean((Kriging(model).fit(readings).predict(POINTS).mean - field(POINTS)) ** 2))


def to_shore(points):
    return np.minimum(points, 100 - points).min(axis=1)


def basin(points):
    return np.tanh(to_shore(points) / 8) * (20 + TEXTURE(points))


def two_arms(points):
    return 20 + np.sign(52 - points[:, 0]) * np.maximum(points[:, 1] - 20, 0) / 8 + 0.3 * TEXTURE(points)


class TestShore:
    def test_distances_agree_with_shapely(self):
        points = np.vstack([PLACES, [[51.59, 70], [0, 33.33], [52, 50], [-5, 5]]])
        exact = shapely.distance(ARMS.geometry.boundary, shapely.points(points)) * ARMS.contains(points)
        assert Surroundings(ARMS).shoreline.distance(points) == pytest.approx(exact, rel=0.04)

    def test_a_known_value_fills_the_margin_that_no_boat_reached(self):
        inner = 8 + 0.84 * PLACES
        (model, error), (_, without) = (
            mapped(basin, Surroundings(SQUARE), inner, shore=v) for v in (0, None)
        )
        readings = Readings(inner, basin(inner), surroundings=Surroundings(SQUARE))
        at_shore = Kriging(model).fit(readings).predict([[0, 50], [30, 100]])
        assert error < 0.5 * without
        assert [*at_shore.mean, *at_shore.kv, *at_shore.exceedance(0.1)] == pytest.approx([0] * 6)

    def test_a_quay_wall_costs_nothing_even_with_readings_against_it(self):
        places = np.vstack([PLACES, [[0, 20], [0.01, 60], [100.2, 40]]])
        (model, error), (_, without) = (
            mapped(lambda p: 20 + TEXTURE(p), Surroundings(SQUARE), places, shore=v) for v in (0, None)
        )
        assert model.shore.sheer
        assert error == pytest.approx(without, rel=0.01)

    def test_a_volume_allows_for_a_beach_that_no_boat_reached(self):
        def bed(points):
            return (0.8 + 0.02 * np.minimum(to_shore(points), 10)) * (20 + 0.2 * TEXTURE(points))

        inner = 10 + 0.8 * PLACES
        model, _ = mapped(bed, Surroundings(SQUARE), inner)
        readings = Readings(inner, bed(inner), surroundings=Surroundings(SQUARE))
        prediction = Kriging(model).fit(readings).predict(POINTS)
        depth, other = (
            summarise(readings, prediction, POINTS, 1e4, 17, np.random.default_rng(0), is_depth=is_depth)
            for is_depth in (True, False)
        )
        assert depth.mean.lower < bed(POINTS).mean() < other.mean.lower
        assert depth.area_above.lower < other.area_above.lower
        assert (depth.mean.value, depth.mean.upper) == (other.mean.value, other.mean.upper)

    def test_a_fall_towards_the_shore_is_found_unasked_and_only_where_there_is_one(self):
        assert mapped(basin, Surroundings(SQUARE))[1] < 0.6 * mapped(basin, Surroundings())[1]
        assert not mapped(TEXTURE, Surroundings(SQUARE))[0].drifts


class TestBarrier:
    def test_arms_that_differ_are_kept_apart_and_arms_alike_are_not(self):
        assert (
            mapped(two_arms, Surroundings(ARMS))[1]
            < 0.4 * mapped(two_arms, Surroundings(ARMS), barrier="off")[1]
        )
        assert mapped(TEXTURE, Surroundings(ARMS))[0].barrier == 0

    def test_distances_are_near_those_by_water(self):
        points = np.array([[51, 90], [53, 90], [10, 90]], dtype=float)
        across, along, _ = pdist(np.hstack([points, Surroundings(ARMS).shoreline.detours(points)]))
        assert across == pytest.approx(2 * 70, rel=0.3)
        assert along == pytest.approx(41, rel=0.2)

    def test_a_sample_does_not_speak_for_the_far_side_of_the_land(self):
        readings = Readings([[50, 90]], [1], surroundings=Surroundings(ARMS))
        kriging = Kriging(FieldModel(variogram=VARIOGRAM, barrier=1, reach=15)).fit(readings)
        assert kriging.predict([[46, 90], [54, 90]]).supported.tolist() == [True, False]

    @settings(max_examples=10, derandomize=True)
    @given(st.integers(0, 10**6), st.sampled_from(["exponential", "matern", "gaussian"]), st.floats(0.2, 1))
    def test_covariances_stay_valid(self, seed, family, ratio):
        variogram = Variogram(family=family, partial_sill=1, range=60, nugget=0.05, ratio=ratio, angle=30)
        readings = Readings(PLACES[:5], PLACES[:5, 0], position_error=2, surroundings=Surroundings(ARMS))
        process = GaussianProcess(FieldModel(variogram=variogram, barrier=1)).fit(readings)
        covariance = process.covariance(np.random.default_rng(seed).uniform(0, 100, (60, 2)))
        assert np.linalg.eigvalsh(covariance).min() > 0.049


class TestCovariate:
    IMAGE = Surface(GRID, OTHER(POINTS).reshape(GRID.shape))

    def follower(self, points):
        return 20 + 3 * self.IMAGE.at(points) + TEXTURE(points)

    def test_it_is_used_where_it_helps_and_left_out_where_it_does_not(self):
        surroundings = Surroundings(covariate=self.IMAGE)
        assert mapped(self.follower, surroundings)[1] < 0.5 * mapped(self.follower, Surroundings())[1]
        assert mapped(TEXTURE, surroundings) == mapped(TEXTURE, Surroundings())

    def test_the_mean_is_that_of_kriging_with_external_drift(self):
        readings = Readings(PLACES, self.follower(PLACES), surroundings=Surroundings(covariate=self.IMAGE))
        model = choose_model(readings, ModelSettings(variogram=VARIOGRAM)).model
        peer = UniversalKriging(
            *PLACES.T,
            readings.values,
            "exponential",
            {"psill": 2, "range": 120, "nugget": 0},
            drift_terms=["specified"],
            specified_drift=[self.IMAGE.at(PLACES)],
        )
        expected = peer.execute("points", *POINTS.T, specified_drift_arrays=[self.IMAGE.at(POINTS)])[0]
        assert Kriging(model).fit(readings).predict(POINTS).mean == pytest.approx(expected.data)


@pytest.mark.parametrize("transform", ["none", "log"])
def test_every_solver_gives_the_same_map_of_a_model_that_uses_everything(transform):
    model = FieldModel(
        variogram=VARIOGRAM,
        transform=transform,
        barrier=1,
        shore=Shore(value=1, width=0.2),
        drifts=[Drift(source="shore", slope=-0.3, width=9), Drift(source="covariate", slope=0.1)],
    )
    places = PLACES[Area(ARMS.geometry.buffer(-0.2)).contains(PLACES)]
    readings = Readings(places, two_arms(places), surroundings=Surroundings(ARMS, TestCovariate.IMAGE))
    kriging, live = Kriging(model).fit(readings), KrigingMap(model, POINTS)
    live.update(readings.take(np.arange(50)))
    exact = kriging.predict(POINTS)
    assert kriging.predict(places).mean == pytest.approx(readings.values)
    assert (live.update(readings).mean, live.route) == (pytest.approx(exact.mean), "incremental")
    patches = PatchSolver(VARIOGRAM, kriging.solver.sites, None)
    assert patches.predict(POINTS, iv=False)[1] == pytest.approx(exact.latent_variance)
    assert "across land" in Kriging(model.replace(neighbours=8)).fit(readings).notes[0]


def test_what_a_model_needs_and_lacks_is_named():
    readings = Readings(PLACES, TEXTURE(PLACES))
    with pytest.raises(IsoplethError, match="needs the area's outline"):
        choose_model(readings, ModelSettings(shore=0))
    with pytest.raises(IsoplethError, match="needs the covariate's raster"):
        Kriging(FieldModel(variogram=VARIOGRAM, drifts=[Drift(source="covariate")])).fit(readings)
    with pytest.raises(ValueError, match="spherical variogram is not valid"):
        ModelSettings(barrier="on", family="spherical")
