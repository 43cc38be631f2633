"""Slow sensors, and sensors that disagree. The surveys are simulated."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isopleth.estimation import FieldModel, Kriging, ModelSettings, Readings, Variogram, choose_model
from isopleth.estimation.tracks import Tracks
from isopleth.simulation.fields import random_waves
from isopleth.simulation.sensor import Sensor
from isopleth.space import Grid, as_points
from tests.support import bowl

QUICK = {"family": "matern", "anisotropy": "off", "transform": "none", "local_variance": "off"}
POINTS = Grid(0, 100, 5, 20, 20).centres()
WAVES = random_waves(np.random.default_rng(3), 30, np.zeros(2))
# Back and forth at 1 m/s, with a sample every 5 m.
MOWN = np.array(
    [(x, y) for x in range(5, 100, 15) for y in range(0, 101, 5)[:: 1 if x % 2 else -1]], dtype=float
)
SECONDS = np.r_[0, np.cumsum(np.hypot(*np.diff(MOWN, axis=0).T))]


def field(points):
    return 10 + WAVES(as_points(points))


def read(places, seconds, **faults):
    sensor = Sensor(field, iter(seconds).__next__, 1.0, **faults)
    return np.random.default_rng(0).normal([sensor(tuple(place))[0] for place in places], 0.01)


def mapped(readings, **chosen):
    """The choice, and its map's RMSE."""
    choice = choose_model(readings, ModelSettings(**QUICK | chosen))
    return choice, np.sqrt(
        np.mean((Kriging(choice.model).fit(readings).predict(POINTS).mean - field(POINTS)) ** 2)
    )


def test_the_simulated_sensor_follows_a_ramp_as_theory_says_and_settles_at_a_stop():
    seconds = np.r_[np.arange(0.0, 40, 4), 200]
    sensor = Sensor(lambda points: as_points(points)[:, 0], iter(seconds).__next__, 2.0, lag=6, bias=1)
    under_way = [sensor((2 * moment, 0))[0] for moment in seconds[:-1]]
    assert under_way == pytest.approx(1 + 2 * (seconds - 6 * (1 - np.exp(-seconds / 6)))[:-1], abs=0.01)
    assert sensor((100, 0))[0] == pytest.approx(101, abs=0.02)


class TestLag:
    SLOW = Readings(MOWN, read(MOWN, SECONDS, lag=6), times=SECONDS)

    def test_stated_or_estimated_it_takes_the_zigzags_out_and_leaves_the_readings_alone(self):
        (choice, estimated), (_, stated), (_, ignored) = (
            mapped(self.SLOW, lag=lag) for lag in ("auto", 6, 0)
        )
        assert choice.model.lag == pytest.approx(6, rel=0.2)
        assert any("lags by" in note for note in choice.notes)
        assert max(estimated, stated) < 0.6 * ignored
        assert np.array_equal(self.SLOW.positions, MOWN)

    def test_a_quick_sensor_is_left_alone(self):
        assert mapped(Readings(MOWN, read(MOWN, SECONDS), times=SECONDS))[0].model.lag == 0

    @settings(max_examples=25, derandomize=True)
    @given(st.integers(0, 10**6), st.floats(0, 30))
    def test_each_sensor_goes_back_along_its_own_track_in_whatever_order_readings_come(self, seed, lag):
        rng = np.random.default_rng(seed)
        times, sensor, velocities = rng.uniform(0, 100, 30), rng.permutation(30) % 3, rng.normal(size=(3, 2))
        readings = Readings(times[:, None] * velocities[sensor], times, times=times, sensor=sensor)
        starts = np.array([times[sensor == each].min() for each in sensor])
        expected = np.maximum(times - lag, starts)[:, None] * velocities[sensor]
        assert Tracks(readings).earlier(lag) == pytest.approx(expected)

    def test_readings_that_share_a_time_stay_apart_and_those_without_one_stay_put(self):
        readings = Readings([[x, 0] for x in range(7)], np.ones(7), times=[0, 0, 1, 1, 2, 2, np.nan])
        assert Tracks(readings).earlier(1)[2:, 0] == pytest.approx([0, 1, 2, 3, 6])


class TestOffsets:
    # A second boat mows across the first one's lines.
    PLACES = np.vstack([MOWN[::2], MOWN[::2, ::-1] + 0.5])
    BOAT = np.arange(len(PLACES)) // len(MOWN[::2])
    TRUE = np.random.default_rng(0).normal(field(PLACES), 0.01)

    def test_two_that_disagree_are_reported_and_evened_out(self):
        readings = Readings(self.PLACES, self.TRUE + 0.6 * (self.BOAT - 0.5), sensor=self.BOAT)
        (choice, evened), (reported, left) = mapped(readings), mapped(readings, offsets="off")
        (found,) = choice.disagreements
        assert (found.sensor, found.difference) == (1, pytest.approx(0.6, abs=0.02))
        assert re.search("Tern reads .* higher than Gull", found.describe({0: "Gull", 1: "Tern"}))
        assert left > 1.5 * evened
        assert evened == pytest.approx(mapped(Readings(self.PLACES, self.TRUE))[1], rel=0.05)
        assert [each.corrected for each in (found, *reported.disagreements)] == [True, False]

    def test_a_sensor_with_a_stated_offset_is_the_one_that_others_are_brought_to(self):
        offset = np.where(self.BOAT, np.nan, -0.2)
        readings = Readings(
            self.PLACES, self.TRUE + np.where(self.BOAT, 0.9, 0.2), sensor=self.BOAT, offset=offset
        )
        assert mapped(readings)[0].model.offsets == {1: pytest.approx(-0.9, abs=0.02)}

    def test_of_three_the_odd_one_is_named(self):
        boat = np.where(np.arange(len(self.PLACES)) < 37, 2, self.BOAT)
        choice = mapped(Readings(self.PLACES, self.TRUE - 0.5 * (boat == 1), sensor=boat))[0]
        assert choice.model.offsets == {1: pytest.approx(0.5, abs=0.02)}

    def test_stated_offsets_give_the_map_of_true_readings_and_no_warning(self):
        readings = Readings(self.PLACES, self.TRUE + self.BOAT, sensor=self.BOAT, offset=-self.BOAT)
        model = FieldModel(variogram=Variogram(family="exponential", partial_sill=1, range=30))
        stated, true = (
            Kriging(model).fit(r).predict(POINTS) for r in (readings, Readings(self.PLACES, self.TRUE))
        )
        assert np.array([stated.mean, stated.iv]) == pytest.approx(np.array([true.mean, true.iv]))
        assert not mapped(readings)[0].disagreements


def test_stations_that_are_visited_in_no_order_show_no_lag():
    rows = [row.split(",")[1:] for row in bowl.log(120).decode().splitlines()[1:]]
    table = np.array(rows, dtype=float)
    assert choose_model(Readings(table[:, :2], table[:, 2], times=60.0 * np.arange(120))).model.lag == 0
