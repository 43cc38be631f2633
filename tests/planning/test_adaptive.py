"""The adaptive planner's parts and promises. How much it gains is measured in benchmarks/adaptive.py."""

import math

import numpy as np
import pytest
import shapely

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, Kriging, ModelSettings, Readings, Surroundings, Variogram
from isopleth.planning import make_strategy
from isopleth.planning.adaptive.belief import Belief, form_belief
from isopleth.planning.adaptive.loss import Loss
from isopleth.planning.strategy import range_used
from isopleth.simulation.fields import TrueField
from isopleth.simulation.mission import Rig
from isopleth.simulation.study import Entry, Study, run_study
from isopleth.simulation.verdict import judge
from isopleth.space import Area, Site
from isopleth.space.surface import Surface
from tests.support.planning import SITE, fly, robot, situation

SQUARE = Site.lay_out(Area(shapely.box(0, 0, 600, 600)), 15)
QUICK = ModelSettings(family="matern", anisotropy="off", calibrate=False)
RNG = np.random.default_rng(0)
POINTS, SITES, SAMPLES, WEIGHTS = (
    RNG.uniform(0, 100, (60, 2)),
    RNG.uniform(0, 100, (9, 2)),
    RNG.uniform(0, 100, (7, 2)),
    RNG.uniform(0.1, 1, 60),
)


def loss_of(variogram, power=1.0):
    return Loss(Belief(variogram, 0.05, SITES, POINTS, WEIGHTS, np.ones(60), power), area=1e4, most=100)


def test_the_loss_is_the_weighted_posterior_variance():
    variogram = Variogram(family="matern", partial_sill=1, range=20, angle=30, ratio=0.5)
    loss, known = loss_of(variogram), np.vstack([SITES, SAMPLES])
    between = variogram.covariance(known, POINTS) + 1
    variance = 2 - np.sum(
        between * np.linalg.solve(variogram.covariance(known, known) + 1 + loss.noise * np.eye(16), between),
        axis=0,
    )
    assert loss.at(SAMPLES, loss.noise)[0] == pytest.approx(np.average(variance, weights=WEIGHTS))


@pytest.mark.parametrize(("family", "power"), [("matern", 1.0), ("exponential", 0.5), ("gaussian", 1.0)])
def test_the_gradient_matches_finite_differences(family, power):
    loss = loss_of(Variogram(family=family, partial_sill=2, range=25, angle=30, ratio=0.6), power)
    nudges = 1e-4 * np.eye(14).reshape(14, 7, 2)
    expected = [
        (loss.at(SAMPLES + nudge, 0.05)[0] - loss.at(SAMPLES - nudge, 0.05)[0]) / 2e-4 for nudge in nudges
    ]
    assert loss.at(SAMPLES, 0.05, slope=True)[1].ravel() == pytest.approx(expected, rel=0.01, abs=1e-6)


@pytest.mark.slow
def test_from_a_cold_start_it_leaves_less_variance_than_the_lawnmower():
    boats, model = (
        [robot(name, reach=2500, sample_spacing=25) for name in "ab"],
        FieldModel(variogram=Variogram(family="exponential", partial_sill=1, range=150)),
    )

    def variance(name):
        samples = fly(name, boats, truth=TrueField.tabulate(SITE, lambda points: 0 * points[:, 0])).samples
        return (
            Kriging(model)
            .fit(Readings(samples[:, :2], samples[:, 2]))
            .predict(SITE.grid.centres(SITE.cells))
            .kv.mean()
        )

    assert variance("adaptive") < 0.95 * variance("lawnmower")


@pytest.mark.parametrize(("goal", "near", "radius"), [("hotspots", 0, 90), ("threshold", 120, 30)])
@pytest.mark.slow
def test_samples_gather_where_the_goal_wants_them(goal, near, radius):
    def from_peak(points):
        return np.hypot(*(points - [380, 350]).T)

    truth = TrueField.tabulate(SQUARE, lambda points: 1 + 50 * np.exp(-0.5 * (from_peak(points) / 70) ** 2))
    limit = 1 + 50 * math.exp(-0.5 * (120 / 70) ** 2)
    samples = fly(
        "adaptive", [robot(reach=6000, sample_spacing=20)], SQUARE, truth, goal=goal, threshold=limit
    ).samples
    share, even_share = (
        np.mean(np.abs(from_peak(points) - near) < radius)
        for points in (samples[:, :2], SQUARE.grid.centres())
    )
    assert share > 1.8 * even_share


@pytest.mark.slow
def test_paths_respect_a_turn_cost_and_a_shortest_leg():
    free, bound = (
        fly("adaptive", [robot(reach=5000, sample_spacing=30, **more)], SQUARE).paths[0]
        for more in ({}, {"turn_cost": 60, "shortest_leg": 90})
    )
    assert 0.85 * 5000 < range_used(bound, 60) <= 5000 + 1e-3 < range_used(free, 60)
    assert np.hypot(*np.diff(bound, axis=0).T).min() >= 90 - 1e-6


def test_planners_weigh_places_by_the_maps_own_local_variance():
    rng, cells = np.random.default_rng(0), SQUARE.grid.centres(SQUARE.lattice(200))
    places = rng.uniform(0, 600, (120, 2))
    readings = Readings(places, rng.normal(0, np.where(places[:, 0] > 400, 2, 0.1)))
    model = FieldModel(
        variogram=Variogram(family="exponential", partial_sill=1, range=60), local_variance=True
    )
    now = situation([robot(home=(300, 300))], SQUARE, readings, model=model, model_is_fixed=True)
    belief, mapped = form_belief(now, cells, 60, "map", None), Kriging(model).fit(readings).predict(cells)
    assert belief.variance == pytest.approx(mapped.kv / mapped.variance_factor)
    assert np.corrcoef(np.log([belief.weights, mapped.variance_factor]))[0, 1] == pytest.approx(1)
    stops = make_strategy("kriging-variance", {"lookahead": 6}).plan(now).stops["boat"]
    assert min(stop.position[0] for stop in stops) > 380


def test_a_covariate_shows_the_planner_a_hotspot_that_no_sample_has_touched():
    rng, cells = np.random.default_rng(0), SQUARE.grid.centres()
    is_hot = np.hypot(*(cells - [520, 520]).T) < 50
    image = Surface(
        SQUARE.grid, np.where(is_hot, 1.4, rng.uniform(0, 1, len(cells))).reshape(SQUARE.grid.shape)
    )
    places = rng.uniform(0, 420, (40, 2))
    values = np.exp(rng.normal(3 * image.at(places), 0.1))

    def stake(covariate):
        readings = Readings(places, values, surroundings=Surroundings(covariate=covariate))
        return (
            form_belief(situation([robot()], SQUARE, readings), cells, 60, "hotspots", None)
            .weights[is_hot]
            .mean()
        )

    assert stake(image) > 5 * stake(None)


def test_with_no_time_at_all_every_robot_still_gets_a_path():
    boats = [robot(str(number), reach=2500, sample_spacing=30) for number in range(4)]
    plan = make_strategy("adaptive").plan(situation(boats, timer=lambda: 1e9))
    assert all(len(plan.stops[boat.id]) >= 3 for boat in boats)


def test_the_goal_threshold_needs_a_threshold():
    with pytest.raises(IsoplethError, match="needs a threshold"):
        make_strategy("adaptive", {"goal": "threshold"})


class TestStudies:
    def study(self, *entries, runs=3, **more):
        rigs = [Rig(robot(reach=3000, sample_spacing=50), sensor_noise=0.1)]
        return Study(
            SQUARE, rigs, [Entry(*entry) for entry in entries], "smooth", runs=runs, model=QUICK, **more
        )

    @pytest.mark.slow
    def test_runs_are_the_same_with_any_number_of_workers(self):
        study = self.study(("adaptive", "adaptive", {"iterations": 3}), runs=2)
        alone, together = run_study(study, workers=1), run_study(study, workers=2)
        assert alone == together
        assert alone[0].samples != alone[1].samples

    @pytest.mark.slow
    def test_strategies_meet_the_same_fields_so_twins_show_no_difference(self):
        runs = run_study(self.study(("one", "lawnmower"), ("twin", "lawnmower")), workers=1)
        assert [run.error for run in runs[::2]] == [run.error for run in runs[1::2]]
        verdict = judge(runs, "map")
        assert verdict.winner is None
        assert "no clear difference" in verdict.recommendation

    def test_a_clear_winner_is_named(self):
        runs = run_study(
            self.study(("coarse", "lawnmower", {"spacing": 600}), ("fine", "lawnmower")), workers=1
        )
        assert judge(runs, "map").recommendation.startswith("Use fine: over 3 runs it left")

    def test_the_reported_error_follows_from_the_reported_samples(self):
        variogram = Variogram(family="matern", partial_sill=16, range=60, nugget=0.01)
        study = Study(
            SQUARE,
            [Rig(robot(reach=3000, sample_spacing=50))],
            [Entry("a", "lawnmower")],
            "smooth",
            runs=1,
            model=ModelSettings(variogram=variogram),
        )
        (run,), cells = run_study(study, workers=1), SQUARE.grid.centres()
        samples, true = np.array(run.samples), study.truth_of(0).at(cells)
        estimate = Kriging(variogram).fit(Readings(samples[:, :2], samples[:, 2])).predict(cells).mean
        assert run.rmse == pytest.approx(np.sqrt(np.mean((estimate - true) ** 2)))
        assert run.misclassified == pytest.approx(
            np.mean((estimate > run.threshold) != (true > run.threshold))
        )
        assert np.mean(true > run.threshold) == pytest.approx(0.2, abs=0.005)

    def test_a_rehearsal_simulates_the_sensors_faults_and_uses_the_covariate(self):
        truth, boat = self.study().truth_of(0), robot(reach=2000, sample_spacing=50)

        def rehearse(rig, **more):
            return run_study(
                Study(SQUARE, [rig], [Entry("a", "lawnmower")], truth, runs=1, model=QUICK, **more)
            )[0]

        plain, faulty = rehearse(Rig(boat, 0.1)), rehearse(Rig(boat, 0.1, sensor_lag=20, sensor_bias=3))
        errors = np.subtract(faulty.samples, plain.samples)[:, 2]
        assert errors[0] == pytest.approx(3)
        assert errors.std() > 0.3
        assert rehearse(Rig(boat, 0.1), covariate=truth).rmse < 0.2 * plain.rmse

    def test_fields_drawn_from_a_pilot_pass_through_it_and_differ_elsewhere(self):
        pilot = Readings(6 * SITES, 10 + SITES[:, 0] / 20)
        model = FieldModel(variogram=Variogram(family="matern", partial_sill=4, range=90))
        study = Study(SQUARE, [], [], model, pilot=pilot)
        assert study.truth_of(0).at(pilot.positions) == pytest.approx(pilot.values, abs=0.25)
        assert np.abs(study.truth_of(0).values - study.truth_of(1).values).max() > 1

    def test_an_exception_from_the_progress_callback_cancels_the_study(self):
        def cancel(_):
            raise InterruptedError

        with pytest.raises(InterruptedError):
            run_study(self.study(("a", "adaptive"), runs=500), progress=cancel)


@pytest.mark.slow
def test_a_range_longer_than_one_plan_resolves_is_still_used():
    boat = robot(reach=18_000, sample_spacing=100)
    assert fly("adaptive", [boat], iterations=1).distance > 0.9 * boat.range
