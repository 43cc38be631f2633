import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.missions.core.screening import doubts_among
from isopleth.store.documents.mission import Variable

ANY = Variable(name="v")
FIELDS = {
    "temperature": lambda rng, count: rng.normal(18, 0.3, count),
    "bed": lambda rng, count: -rng.uniform(0.7, 80, count),
    "chlorophyll": lambda rng, count: rng.lognormal(0, 1, count),
    "deposits": lambda rng, count: np.where(rng.random(count) < 0.1, rng.lognormal(3, 1, count), 0),
    "noisy deposits": lambda rng, count: rng.normal(0, 0.01, count) + 50 * (rng.random(count) < 0.1),
    "plume": lambda rng, count: 100 * np.exp(-(rng.uniform(0, 6, count) ** 2)),
}


@pytest.mark.parametrize("field", FIELDS)
@given(st.integers(0, 10**6), st.integers(1, 300))
def test_no_reading_of_a_field_is_doubted_and_every_fill_value_is(field, seed, count):
    rng = np.random.default_rng(seed)
    values = FIELDS[field](rng, count)
    filled = np.flatnonzero(rng.random(count) < rng.random())
    values[filled] = rng.choice([-9999, 9999, -999, 65535, 9.97e36], len(filled))
    assert sorted(doubts_among(ANY, values)) == filled.tolist()


@pytest.mark.parametrize("glitches", [[4321], [-700], [4321, 4400, -700]])
def test_readings_beyond_a_wide_gap_are_doubted(glitches):
    values = np.array([*glitches, *np.random.default_rng(0).normal(5.5, 1, 20)])
    assert sorted(doubts_among(ANY, values)) == list(range(len(glitches)))
    assert not doubts_among(Variable(name="v", valid_min=-1e4, valid_max=1e4), values)
