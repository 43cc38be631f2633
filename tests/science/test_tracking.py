"""The tracker's parts, against simulated truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.estimation.tracking import Course, Gauge


def follow(fixes, period, error=0.0):
    course = Course(tuple(fixes[0]), tuple(fixes[0]))
    for fix in map(tuple, fixes[1:]):
        course.wait(period)
        course.learn_noise(fix, period, has_turned=False)
        course.drive_to(fix, 1.5, error)
    return course


@given(st.integers(0, 10**6), st.floats(0.1, 6), st.sampled_from([0.2, 1, 5]))
def test_the_odometer_learns_the_noise_that_it_was_not_told_of(seed, noise, period):
    along = np.arange(0, 1500, 1.5 * period)
    course = follow(np.random.default_rng(seed).normal(np.outer(along, [0.6, 0.8]), noise), period)
    assert course.distance == pytest.approx(1500, rel=0.1)
    assert 0.4 * noise < course.noise < 2 * noise


def drain(readings, period=5.0, speed=1.5, rated=3000.0):
    gauge, levels = Gauge(), []
    for reading in readings:
        gauge.read(max(0.0, reading), period, period * speed, rated, is_making_way=True)
        levels.append(gauge.level)
    return gauge, np.array(levels, dtype=float)


@given(st.integers(0, 10**6), st.floats(1, 1.8))
def test_the_gauge_sees_through_jitter_glitches_and_sags(seed, thirst):
    rng = np.random.default_rng(seed)
    truth = np.arange(1, 0.35, -thirst * 7.5 / 3000)
    readings = np.round(rng.normal(truth, 0.008), 2)
    sag = rng.integers(10, len(truth) - 15)
    readings[sag : sag + 12] -= 0.2
    readings[rng.integers(5, 40) :: 41] = 0
    gauge, levels = drain(readings)
    assert np.abs(levels - truth).max() < 0.05
    assert gauge.per_charge(3000) == pytest.approx(3000 / thirst, rel=0.15)


def test_a_lasting_drop_is_believed_without_being_taken_for_a_faster_drain():
    truth = np.arange(1, 0.6, -7.5 / 3000) - 0.2 * (np.arange(160) > 10)
    gauge, levels = drain(truth)
    assert (levels[-1], gauge.per_charge(3000)) == (pytest.approx(truth[-1], abs=0.01), 3000)


def test_a_sag_that_the_battery_has_recovered_from_once_is_allowed_for_next_time():
    truth, under_load = np.arange(1, 0.6, -7.5 / 3000), np.arange(160) % 60 > 5
    _, levels = drain(truth - 0.15 * under_load)
    assert levels[50] == pytest.approx(truth[50] - 0.15, abs=0.01)
    assert levels[70:] == pytest.approx(truth[70:], abs=0.02)


def test_a_gauge_that_reads_in_tenths_stays_within_a_tenth():
    truth = np.arange(1, 0.1, -7.5 / 3000)
    gauge, levels = drain(np.round(truth, 1))
    assert np.abs(levels - truth).max() < 0.1
    assert gauge.per_charge(3000) > 2600
