"""The automatic model: honest on real data, and calm on the inputs that break other libraries."""

import numpy as np
import pytest

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, Kriging, ModelSettings, Readings, Variogram, choose_model
from isopleth.estimation.nearest import NearestSolver
from isopleth.estimation.patches import PatchSolver
from isopleth.estimation.sites import Sites
from isopleth.estimation.summary import summarise
from isopleth.estimation.suspects import find_suspects
from isopleth.estimation.validation import Folds
from isopleth.space import Frame, Grid
from tests.support import bowl
from tests.support.data import columns

RNG = np.random.default_rng(5)
POSITIONS = RNG.uniform(0, 100, (120, 2))
VALUES = 10 + 3 * np.sin(POSITIONS[:, 0] / 15) * np.cos(POSITIONS[:, 1] / 20) + RNG.normal(0, 0.3, 120)
GRID = Grid(0, 100, 4, 25, 25).centres()
LINE = np.linspace(0, 100, 120)


def mapped(readings, targets=GRID, **settings):
    choice = choose_model(readings, ModelSettings(**settings), region=targets)
    return choice, Kriging(choice.model).fit(readings).predict(targets)


@pytest.mark.parametrize(
    "source",
    [
        ("meuse/meuse.csv", "x", "y", "zinc"),
        ("brooms_barn/brooms_barn.csv", "x_m", "y_m", "K"),
        ("walker_lake/walker_samples.csv", "X", "Y", "V"),
    ],
)
@pytest.mark.slow
def test_held_out_intervals_cover_85_to_95_percent(source):
    """The model is chosen afresh for each fold, and never sees what it is tested on."""
    table = columns(*source)
    table = table[np.isfinite(table).all(axis=1)]
    folds, hits = np.random.default_rng(0).permutation(len(table)) % 5, []
    for fold in range(5):
        known, held = table[folds != fold], table[folds == fold]
        lower, upper = mapped(Readings(known[:, :2], known[:, 2]), held[:, :2])[1].interval()
        hits += list((held[:, 2] >= lower) & (held[:, 2] <= upper))
    assert 0.85 <= np.mean(hits) <= 0.95


@pytest.mark.slow
def test_intervals_hold_on_the_exhaustive_walker_lake():
    samples, everything = (
        columns(f"walker_lake/walker_{name}.csv", "X", "Y", "V") for name in ("samples", "exhaustive")
    )
    lower, upper = mapped(Readings(samples[:, :2], samples[:, 2]), everything[::7, :2])[1].interval()
    assert 0.85 <= np.mean((everything[::7, 2] >= lower) & (everything[::7, 2] <= upper)) <= 0.95


def test_logarithms_are_chosen_for_a_skewed_field_only():
    assert mapped(Readings(POSITIONS, np.exp(0.7 * VALUES)))[0].model.transform == "log"
    assert mapped(Readings(POSITIONS, VALUES))[0].model.transform == "none"


def test_the_closed_form_of_cross_validation_equals_refitting():
    track = np.array([(x, y) for y in (10, 40, 70, 100) for x in range(0, 100, 2)], dtype=float)
    values, model = (
        np.sin(track[:, 0] / 9) + track[:, 1] / 50,
        FieldModel(variogram=Variogram(family="exponential", partial_sill=1, range=30)),
    )
    folds = Folds(track)
    held = folds.hold_out(model, Sites.of(Readings(track, values), model))
    in_first = (track[:, 0] < folds.stretch_length) & (track[:, 1] == 10)
    refitted = Kriging(model).fit(Readings(track[~in_first], values[~in_first])).predict(track[in_first])
    assert in_first.sum() > 5
    assert held.mean[: in_first.sum()] == pytest.approx(refitted.mean)
    assert held.variance[: in_first.sum()] == pytest.approx(refitted.kv)


def test_sensor_variance_is_estimated_for_each_robot_and_kept_out_of_the_nugget():
    rng, sensor = np.random.default_rng(0), np.repeat(np.arange(120) % 2, 6)
    positions = np.repeat(POSITIONS, 6, axis=0)
    values = np.sin(positions[:, 0] / 15) + rng.normal(0, np.where(sensor, 0.6, 0.2))
    model = mapped(Readings(positions, values, sensor=sensor))[0].model
    assert model.sensor_variances == pytest.approx({0: 0.04, 1: 0.36}, rel=0.2)
    assert model.variogram.nugget < 0.01


AWKWARD = {
    "repeated places": (np.repeat(POSITIONS[:40], 3, axis=0), VALUES),
    "a parked robot": (
        np.vstack([POSITIONS, np.full((1000, 2), 50)]),
        np.r_[VALUES, RNG.normal(10, 0.3, 1000)],
    ),
    "a parked robot with a jittery fix": (
        np.vstack([POSITIONS, RNG.normal(50, 0.01, (1000, 2))]),
        np.r_[VALUES, RNG.normal(10, 0.3, 1000)],
    ),
    "only a parked robot": (np.full((1000, 2), 50), RNG.normal(10, 0.3, 1000)),
    "all equal": (POSITIONS, np.full(120, 7.3)),
    "all zero": (POSITIONS, np.zeros(120)),
    "mostly zeros": (POSITIONS, np.where(np.hypot(*(POSITIONS - 50).T) < 14, 40 * VALUES, 0)),
    "a single value above zero": (POSITIONS, np.r_[1e4, np.zeros(119)]),
    "NaN readings": (POSITIONS, np.where(np.arange(120) % 4, VALUES, np.nan)),
    "one sample": (POSITIONS[:1], VALUES[:1]),
    "two samples": (POSITIONS[:2], VALUES[:2]),
    "three samples": (POSITIONS[:3], VALUES[:3]),
    "a slanted line": (np.column_stack([LINE, 0.7 * LINE]), 10 + np.sin(LINE / 9) + VALUES / 30),
    "a line due east": (np.column_stack([LINE, np.full(120, 50)]), 10 + np.sin(LINE / 9)),
    "pure noise": (POSITIONS, RNG.normal(0, 1, 120)),
    "tiny values": (POSITIONS, 1e-12 * VALUES),
    "a small signal on a large offset": (POSITIONS, 1e9 + VALUES),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize(
    "settings",
    [{}, {"transform": "log", "family": "exponential"}, {"method": "gp", "family": "gaussian"}],
    ids=["auto", "log", "gp"],
)
@pytest.mark.slow
def test_awkward_input_gives_a_sensible_map(name, settings):
    readings = Readings(*AWKWARD[name])
    prediction = mapped(readings, **settings)[1]
    low, high = readings.values.min(), readings.values.max()
    slack = 0.6 * (high - low) + (0.06 * max(abs(high), 1) if low == high else 0)
    assert np.isfinite([prediction.mean, prediction.kv, prediction.iv]).all()
    assert min(prediction.kv.min(), prediction.iv.min()) >= 0
    assert low - slack <= prediction.mean.min() <= prediction.mean.max() <= high + slack


@pytest.mark.parametrize("neighbours", ["all", 16])
def test_a_gaussian_variogram_without_nugget_is_tamed_and_says_so(neighbours):
    model = FieldModel(
        variogram=Variogram(family="gaussian", partial_sill=3, range=30), neighbours=neighbours
    )
    kriging = Kriging(model).fit(Readings(POSITIONS, VALUES))
    truth = 10 + 3 * np.sin(GRID[:, 0] / 15) * np.cos(GRID[:, 1] / 20)
    assert np.sqrt(np.mean((kriging.predict(GRID).mean - truth) ** 2)) < 0.35
    assert "nugget was raised" in kriging.notes[0]


def test_a_gaussian_variogram_on_smooth_data_is_left_alone():
    variogram = Variogram(family="gaussian", partial_sill=3, range=30)
    assert (
        Kriging(variogram).fit(Readings(POSITIONS, np.sin(POSITIONS[:, 0] / 15))).model.variogram == variogram
    )


def test_utm_sized_coordinates_change_nothing():
    offset, model = np.array([612_345, 7_654_321]), mapped(Readings(POSITIONS, VALUES))[0].model
    near, far = (
        Kriging(model).fit(Readings(POSITIONS + by, VALUES)).predict(GRID + by) for by in (0, offset)
    )
    assert far.mean == pytest.approx(near.mean, abs=1e-6)


def test_what_cannot_be_mapped_is_refused_with_its_cause():
    with pytest.raises(IsoplethError, match="All 3 lack a value"):
        choose_model(Readings(POSITIONS[:3], [np.nan] * 3))
    with pytest.raises(IsoplethError, match="needs values above 0"):
        Kriging(
            FieldModel(variogram=Variogram(family="spherical", partial_sill=1, range=9), transform="log")
        ).fit(Readings(POSITIONS, VALUES - 10))
    assert any(
        "log(value + " in note for note in mapped(Readings(POSITIONS, VALUES - 10), transform="log")[0].notes
    )


@pytest.mark.parametrize("name", ["08-28-22-mission1.csv", "20201004_180324_LittleRiverOct4_IVER2-218.csv"])
@pytest.mark.slow
def test_track_data_shows_no_streaks_or_seams(name):
    table = columns(f"log_ecomapper_biscayne/{name}", "Longitude", "Latitude", "Total Water Column (m)")
    positions = Frame.around("EPSG:4326", table[:, :2]).to_metres(table[:, :2])
    readings = Readings(positions, table[:, 2])
    choice = choose_model(readings)
    assert choice.validation.scheme == "stretches"

    grid = Grid.covering(
        (*positions.min(axis=0), *positions.max(axis=0)),
        np.ptp(positions, axis=0).max() / 120,
        max_cells=10**5,
    )
    exact = Kriging(choice.model).fit(readings)
    asked = Kriging(choice.model.model_copy(update={"neighbours": 16})).fit(readings)
    assert "one track" in asked.notes[-1]
    solver, points = exact.solver, grid.centres()
    assert asked.predict(points).mean == pytest.approx(exact.predict(points).mean)

    # A longer survey would get patches. Beside the 16 nearest, their departure from the exact map is smooth.
    def sharpest_seam(other):
        error = (other.predict(points, iv=False)[0] - solver.predict(points, iv=False)[0]).reshape(grid.shape)
        return max(np.abs(np.diff(error, axis=axis)).max() for axis in (0, 1))

    # A colour ramp spans about four deviations, so 0.05 of one is 1% of it: too faint to see. The two logs give
    # 0.042 and 0.048, where patches of half the size give 0.11, and the 16 nearest give 2.5 and 3.1.
    blended = PatchSolver(solver.variogram, solver.sites, None)
    assert len(solver.sites) > 1.5 * blended.size
    patches = sharpest_seam(blended)
    assert patches < 0.05 * readings.values.std()
    assert sharpest_seam(NearestSolver(solver.variogram, solver.sites, None, 16)) > 5 * patches


def test_the_interval_of_the_area_mean_holds_about_nine_times_in_ten():
    variogram, points, hits = (
        Variogram(family="exponential", partial_sill=1, range=25),
        Grid(0, 100, 10, 10, 10).centres(),
        [],
    )
    factor, rng = np.linalg.cholesky(variogram.covariance(points, points)), np.random.default_rng(0)
    for _ in range(200):
        field, some = factor @ rng.standard_normal(100), rng.choice(100, 15, replace=False)
        readings = Readings(points[some], field[some])
        summary = summarise(readings, Kriging(variogram).fit(readings).predict(points), points, 100, 0.5, rng)
        hits.append(
            [
                estimate.lower <= true <= estimate.upper
                for estimate, true in (
                    (summary.mean, field.mean()),
                    (summary.area_above, (field > 0.5).sum()),
                )
            ]
        )
    assert np.mean(hits, axis=0) == pytest.approx([0.9, 0.9], abs=0.06)


def test_a_spike_is_suspect_but_a_cliff_is_not():
    model = FieldModel(variogram=Variogram(family="exponential", partial_sill=1, range=25))
    values = np.where(GRID[:, 0] > 50, 30.0, 10.0) + np.random.default_rng(0).normal(0, 0.2, len(GRID))
    assert len(find_suspects(Readings(GRID, values), model)[0]) == 0
    values[130] = 90
    assert find_suspects(Readings(GRID, values), model)[0].tolist() == [130]


def test_a_round_lakes_steep_shore_is_not_taken_for_a_swing():
    table = np.array([row.split(",")[1:] for row in bowl.log(120).decode().splitlines()[1:]], dtype=float)
    readings = Readings(table[:, :2], table[:, 2])
    model = choose_model(readings, ModelSettings(**bowl.variable()["model"])).model
    assert Kriging(model).fit(readings).predict([bowl.CENTRE]).mean == pytest.approx(bowl.DEEPEST, abs=0.05)
