"""Error bars that follow the ground, say where they apply, and keep to what is possible."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from isopleth.estimation import (
    FieldModel,
    GaussianProcess,
    Kriging,
    KrigingMap,
    ModelSettings,
    Readings,
    Surroundings,
    Variogram,
    choose_model,
    summarise,
)
from isopleth.estimation.roughness import Roughness, _nearby_mean
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.simulation.fields import random_waves
from isopleth.space import Area, Grid

QUICK = {"family": "exponential", "anisotropy": "off", "transform": "none"}
EXPONENTIAL = Variogram(family="exponential", partial_sill=1, range=25)
GRID = Grid(0, 100, 4, 25, 25).centres()
PLACES = np.random.default_rng(0).uniform(0, 100, (150, 2))
WAVES = random_waves(np.random.default_rng(1), 5, np.zeros(2))


def half_rough(points):
    return 20 + points[:, 1] / 50 + WAVES(points) * np.where(points[:, 0] > 65, 3, 0.2)


def mapped(readings, points=GRID, **chosen):
    choice = choose_model(readings, ModelSettings(**QUICK | chosen), region=points)
    return choice, Kriging(choice.model).fit(readings).predict(points)


def test_intervals_hold_on_rough_ground_and_are_narrow_on_calm():
    readings, true, is_rough = Readings(PLACES, half_rough(PLACES)), half_rough(GRID), GRID[:, 0] > 65
    (choice, local), (_, uniform) = mapped(readings), mapped(readings, local_variance="off")

    def held(prediction):
        lower, upper = prediction.interval()
        return ((lower <= true) & (true <= upper))[is_rough].mean()

    assert choice.model.local_variance
    assert held(uniform) < 0.8 < 0.85 < held(local)
    assert local.kv[GRID[:, 0] < 50].mean() < 0.25 * uniform.kv[GRID[:, 0] < 50].mean()
    assert local.mean == pytest.approx(uniform.mean)


def test_ground_that_is_equally_rough_everywhere_mostly_keeps_one_variance():
    factor, model = (
        np.linalg.cholesky(EXPONENTIAL.covariance(PLACES, PLACES)),
        FieldModel(variogram=EXPONENTIAL),
    )
    fields = np.random.default_rng(0).standard_normal((20, 150)) @ factor.T
    assert (
        sum(
            Roughness(model, Sites.of(Readings(PLACES, field), model), Surroundings()).is_evident
            for field in fields
        )
        <= 4
    )


def test_rough_banks_warn_of_one_that_no_sample_has_seen():
    seen = PLACES[PLACES[:, 0] < 88]
    values = WAVES(seen) * np.where(np.minimum(seen, 100 - seen).min(axis=1) < 5, 3, 0.2)
    model, lake = FieldModel(variogram=EXPONENTIAL, local_variance=True), Area(shapely.box(0, 0, 100, 100))
    with_outline, without = (
        Kriging(model)
        .fit(Readings(seen, values, surroundings=Surroundings(area)))
        .predict([[99, 50], [50, 50]])
        .kv
        for area in (lake, None)
    )
    bank, middle = with_outline / without
    assert bank > 2 > 1 > middle


def test_a_stated_variogram_gives_the_classical_variance():
    readings = Readings(PLACES, half_rough(PLACES))
    system = np.block([[EXPONENTIAL.covariance(PLACES, PLACES), np.ones((150, 1))], [np.ones(150), 0]])
    sides = np.vstack([EXPONENTIAL.covariance(PLACES, GRID), np.ones(len(GRID))])
    classical = 1 - (sides * np.linalg.solve(system, sides)).sum(axis=0)
    assert mapped(readings, variogram=EXPONENTIAL)[1].kv == pytest.approx(classical)


def test_errors_left_out_equal_refitting():
    places, values = PLACES[:12], half_rough(PLACES[:12])
    solver = Solver(EXPONENTIAL, Sites.of(Readings(places, values), FieldModel(variogram=EXPONENTIAL)))
    for row, error in enumerate(solver.left_out_errors()):
        others = Readings(np.delete(places, row, axis=0), np.delete(values, row))
        refitted = Kriging(EXPONENTIAL).fit(others).predict(places[row])
        assert error == pytest.approx((values[row] - refitted.mean[0]) / np.sqrt(refitted.kv[0]))


def test_the_fast_nearby_mean_equals_the_sum_over_all_pairs():
    grid, rng = Grid(0, 9, 1, 9, 14), np.random.default_rng(0)
    places, sizes = grid.centres(rng.integers(0, grid.size, 20)), rng.exponential(size=20)
    weights, prior = (1 + cdist(grid.centres(), places) ** 2) ** -2, 65**-2
    expected = (weights @ sizes / sizes.mean() + prior) / (weights.sum(axis=1) + prior)
    assert _nearby_mean(grid, places, sizes, (0.5, 2)).ravel() == pytest.approx(expected)


def test_live_maps_and_joint_statements_use_the_same_local_variance():
    model = FieldModel(variogram=EXPONENTIAL, local_variance=True, degrees_of_freedom=9)
    live, readings = KrigingMap(model, GRID), Readings(PLACES, half_rough(PLACES))
    live.update(readings.take(np.arange(100)))
    process = GaussianProcess(model).fit(readings)
    assert live.update(readings).kv == pytest.approx(process.predict(GRID).kv)
    assert live.route == "incremental"
    assert np.diag(process.covariance(GRID[::20])) == pytest.approx(process.predict(GRID[::20]).kv)


def test_an_estimated_variogram_gives_students_interval():
    readings = Readings(PLACES[:20], half_rough(PLACES[:20]))
    classical = Kriging(EXPONENTIAL).fit(readings).predict(GRID)
    doubtful = Kriging(FieldModel(variogram=EXPONENTIAL, degrees_of_freedom=4)).fit(readings).predict(GRID)
    assert np.array(doubtful.interval()) == pytest.approx(
        np.array(stats.t.interval(0.9, 4, classical.mean, np.sqrt(classical.kv)))
    )
    assert (
        mapped(readings)[0].model.doubt > 1.2 > 1.02 > mapped(Readings(PLACES, WAVES(PLACES)))[0].model.doubt
    )


class TestSupport:
    def summary(self, places):
        readings = Readings(places, half_rough(places))
        prediction = mapped(readings)[1]
        return prediction.supported, summarise(readings, prediction, GRID, 1e4, 21, np.random.default_rng(0))

    def test_a_transect_along_one_shore_does_not_speak_for_the_lake(self):
        supported, summary = self.summary(np.column_stack([np.full(80, 3.0), np.linspace(0, 100, 80)]))
        assert supported[GRID[:, 0] < 8].all()
        assert not supported[GRID[:, 0] > 20].any()
        assert (summary.known, summary.supported) == (False, supported.mean())

    def test_samples_all_over_do(self):
        summary, true = self.summary(PLACES)[1], half_rough(GRID)
        assert summary.known
        for figure, value in ((summary.total, true.mean()), (summary.area_above, np.mean(true > 21))):
            assert abs(figure.value - 1e4 * value) < figure.upper - figure.lower < 0.3 * figure.value

    def test_one_track_leaves_more_doubt_in_a_lake_than_in_a_river_that_it_fills(self):
        track = np.column_stack([np.full(80, 1.0), np.linspace(0, 100, 80)])
        river, lake = (
            mapped(
                Readings(track, WAVES(track), surroundings=Surroundings(Area(shapely.box(0, 0, width, 100))))
            )[0]
            for width in (2, 100)
        )
        assert river.model.doubt < 1.6 < 3 < lake.model.doubt

    def test_too_few_to_fit_support_nothing(self):
        assert not self.summary(PLACES[:6])[0].any()


class TestBounds:
    BLOOM = np.maximum(60 * np.exp(-((PLACES[:40] - 50) ** 2).sum(axis=1) / 500) - 3, 0)

    @pytest.mark.parametrize("sign", [1, -1])
    def test_readings_of_one_sign_give_a_map_of_that_sign_and_a_note(self, sign):
        readings = Readings(PLACES[:40], sign * self.BLOOM)
        (choice, kept), (_, free) = (
            mapped(readings, family="gaussian", keep_sign=keep) for keep in (True, False)
        )
        assert (sign * free.mean).min() < 0
        assert (sign * np.array([kept.mean, *kept.interval()])).min() == 0
        assert any("No reading is" in note for note in choice.notes)

    def test_a_reading_of_the_other_sign_frees_a_live_map(self):
        live = KrigingMap(FieldModel(variogram=EXPONENTIAL, sign=1), PLACES[:3])
        live.update(Readings(PLACES[:2], [1, 2]))
        assert live.update(Readings(PLACES[:3], [1, 2, -4])).mean == pytest.approx([1, 2, -4])

    def test_a_stated_bound_outranks_the_sign_and_readings_beyond_it_are_counted(self):
        choice, prediction = mapped(Readings(PLACES[:40], self.BLOOM), lowest=-2, highest=30)
        assert (prediction.interval()[0].min(), prediction.mean.max()) == (-2, 30)
        assert any(note.startswith(f"{(self.BLOOM > 30).sum()} of the readings lie") for note in choice.notes)

    @settings(max_examples=25, derandomize=True)
    @given(st.integers(0, 10**6), st.floats(0.1, 2), st.floats(0.1, 3), st.sampled_from(["none", "log"]))
    def test_nothing_leaves_the_bounds(self, seed, lowest, span, transform):
        rng, highest = np.random.default_rng(seed), lowest + span
        model = FieldModel(variogram=EXPONENTIAL, lowest=lowest, highest=highest, transform=transform)
        readings, points = Readings(PLACES[:8], rng.uniform(0.05, 5, 8)), GRID[::25]
        process = GaussianProcess(model).fit(readings)
        prediction = process.predict(points)
        average = summarise(readings, prediction, points, 1, None, rng).mean
        everything = np.r_[prediction.mean, *prediction.interval(), *process.simulate(points, rng)]
        assert (
            lowest <= min(everything.min(), average.lower) <= max(everything.max(), average.upper) <= highest
        )
        assert (prediction.exceedance(lowest - 0.01) == 1).all()
        assert (prediction.exceedance(highest) == 0).all()
