"""Depth and time, against scikit-learn and against fields that are known by formula."""

import numpy as np
import pytest
import shapely
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from isopleth.estimation import Kriging, ModelSettings, Readings, Variogram, choose_model
from isopleth.estimation.spacetime import change, solver
from isopleth.estimation.spacetime.cube import Cube
from isopleth.space import Area

POINTS = np.random.default_rng(1).uniform(50, 950, (200, 2))


@pytest.mark.parametrize(("vertical", "temporal"), [(4, None), (None, 900), (4, 900)])
def test_a_stated_model_agrees_with_scikit_learn(vertical, temporal):
    rng = np.random.default_rng(0)
    places, values = rng.uniform(0, [1000, 1000, 20, 3600], (80, 4)), rng.normal(10, 2, 80)
    readings = Readings(
        places[:, :2], values, depths=places[:, 2] if vertical else np.nan, times=places[:, 3]
    )
    variogram = Variogram(family="matern", partial_sill=3, range=250, nugget=0.2)
    settings = ModelSettings(
        variogram=variogram, vertical_range=vertical, time_range=temporal, at_depth=7, at_time=2000
    )
    ours = Kriging(choose_model(readings, settings).model).fit(readings).predict(POINTS)

    # Its Matérn has the root of 3 inside the length, and a large constant stands for the unknown mean.
    lengths = 3**0.5 * np.array([250, 250, vertical or 1e12, temporal or 1e12])
    kernel = ConstantKernel(3) * Matern(lengths, nu=1.5) + ConstantKernel(1e7)
    theirs = GaussianProcessRegressor(kernel, alpha=0.2, optimizer=None).fit(places, values)
    mean, deviation = theirs.predict(np.column_stack([POINTS, np.tile([7, 2000], (200, 1))]), return_std=True)
    assert ours.mean == pytest.approx(mean, abs=1e-4)
    assert ours.kv == pytest.approx(deviation**2 + 0.2, abs=1e-4)


def lake(points, depth):
    """A thermocline that tilts from 7 m in the west to 9 m in the east."""
    x, y = np.transpose(points)
    return 7 + (13 + 0.5 * np.sin(y / 200)) / (1 + np.exp((depth - 7 - x / 500) / 1.2))


def mown(count, lanes=8):
    """Positions along a lawnmower's track, and then straight back across it."""
    ends = [(1000 * ((lane + end) % 2), 60 + 125 * lane) for lane in range(lanes) for end in (0, 1)]
    track = shapely.LineString([*ends, (500, 940), (430, 60)])
    return shapely.get_coordinates(track.interpolate(np.linspace(0, 1, count), normalized=True))


@pytest.fixture(scope="module")
def yo_yo():
    positions, depths = mown(1600), 0.5 + 19 * np.abs(np.arange(1600) / 12.3 % 2 - 1)
    values = np.random.default_rng(0).normal(lake(positions, depths), 0.03)
    readings = Readings(positions, values, depths=depths, times=5.0 * np.arange(1600))
    return readings, choose_model(readings)


@pytest.mark.slow
def test_a_yo_yo_maps_the_thermocline_and_its_intervals_hold(yo_yo):
    readings, choice = yo_yo
    assert (choice.validation.scheme, choice.model.spacetime.time_range) == ("stretches", None)
    kriging, held = Kriging(choice.model).fit(readings), []
    for depth, tolerance in ((2, 0.1), (8, 0.2), (15, 0.05)):
        found, true = kriging.predict(POINTS, depth=depth), lake(POINTS, depth)
        assert np.sqrt(np.mean((found.mean - true) ** 2)) < tolerance
        held.append((found.interval()[0] < true) & (true < found.interval()[1]))
        assert found.supported.all()
    assert np.mean(held) > 0.85
    assert not kriging.predict(POINTS, depth=30).supported.any()


def test_the_volume_beyond_a_limit_agrees_with_brute_force_and_ends_at_the_bed(yo_yo):
    readings, choice = yo_yo
    _, columns = Cube.of(Kriging(choice.model).fit(readings), readings, Area(shapely.box(0, 0, 1000, 1000)))
    rng = np.random.default_rng(0)
    drawn = rng.uniform(0, [1000, 1000, 19.5], (200_000, 3))
    for bed in (lambda points: np.full(len(points), np.inf), lambda points: 4 + points[:, 1] / 100):
        is_wet = drawn[:, 2] < bed(drawn)
        warm, whole = columns.volume_above(12, 1e6, bed(columns.points), rng)
        assert whole == pytest.approx(19.5e6 * is_wet.mean(), rel=0.02)
        assert warm.value == pytest.approx(
            19.5e6 * np.mean(is_wet & (lake(drawn[:, :2], drawn[:, 2]) > 12)), rel=0.02
        )
        assert warm.lower < warm.value < warm.upper < 1.1 * warm.value


def pond(points):
    return 18 + 0.6 * np.sin(points[:, 0] / 170) * np.cos(points[:, 1] / 230) + points[:, 1] / 1000


@pytest.mark.slow
def test_a_lake_that_warms_is_mapped_for_the_latest_moment_or_a_stated_one():
    positions, times = mown(300), 30.0 * np.arange(300)
    values = np.random.default_rng(0).normal(pond(positions) + 2 * times / times[-1], 0.01)
    readings = Readings(positions, values, times=times)
    choice = choose_model(readings)
    kriging = Kriging(choice.model).fit(readings)
    assert choice.change == "changed"
    assert np.sqrt(np.mean((kriging.predict(POINTS).mean - pond(POINTS) - 2) ** 2)) < 0.08
    assert np.sqrt(np.mean((kriging.predict(POINTS, time=0).mean - pond(POINTS)) ** 2)) < 0.08
    assert kriging.predict(POINTS, time=3 * times[-1]).kv.min() > 3 * np.median(kriging.predict(POINTS).kv)


@pytest.mark.parametrize(
    ("count", "rise", "verdict"),
    [(300, 0, "steady"), (300, 1, "changed"), (255, 1, "unknown")],
    ids=["steady", "warming", "no way back across"],
)
def test_change_is_judged_only_where_tracks_cross(count, rise, verdict):
    positions, times = mown(300)[:count], 30.0 * np.arange(count)
    values = np.random.default_rng(0).normal(pond(positions) + rise * times / 9000, 0.02)
    points = solver.Points(positions, 0 * times, times, values, 0 * times)
    assert change.judge(points, is_layered=False) == verdict


def test_old_readings_leave_more_doubt_and_a_long_watch_no_more_work():
    rng, count = np.random.default_rng(0), 20_000
    times = 10.0 * np.arange(count)
    positions = rng.uniform(0, [500, 1000], (count, 2)) + np.outer(times > times[-600], [500, 0])
    readings = Readings(positions, pond(positions), times=times)
    stated = ModelSettings(
        variogram=Variogram(family="exponential", partial_sill=1, range=300), time_range=5000
    )
    kriging = Kriging(choose_model(readings.take(np.arange(50)), stated).model).fit(readings)
    assert len(kriging.spacetime.sites.values) <= solver.MOST_SITES
    west, east = kriging.predict([[200, 500], [800, 500]]).kv
    assert west > 3 * east


def test_the_readings_of_a_cast_are_not_taken_for_a_noisy_sensors_repeats():
    positions, depths = (
        np.repeat(np.random.default_rng(0).uniform(0, 1000, (8, 2)), 6, axis=0),
        np.tile(np.arange(6.0), 8),
    )
    readings = Readings(positions, 20 - 2 * depths + positions[:, 0] / 1000, depths=depths)
    assert choose_model(readings).model.sensor_variance == 0


def test_a_boat_that_follows_the_contours_inwards_finds_no_change():
    """Depth and time then go hand in hand, and only a crossing could tell them apart."""
    angles = np.arange(0, 90, 0.15)
    positions = (400 - 4 * angles)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    choice = choose_model(Readings(positions, 20 - np.hypot(*positions.T) / 25, times=60 * angles))
    assert (choice.change, choice.model.spacetime) == ("unknown", None)
