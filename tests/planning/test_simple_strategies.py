"""The lawnmowers and the greedy planners."""

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from isopleth.estimation import FieldModel, Kriging, Readings, Variogram
from isopleth.estimation.classes import TwoClassEstimator, resources
from isopleth.planning import make_strategy
from isopleth.planning.informed import choose
from isopleth.simulation.fields import TrueField
from isopleth.space import Area, Site, path_length
from tests.support.planning import SITE, fly, robot, situation

SQUARE = Site.lay_out(Area(shapely.box(0, 0, 600, 600)), 20)
MODEL = FieldModel(variogram=Variogram(family="spherical", partial_sill=1, range=300))


def test_the_lawnmower_covers_the_lake_and_shares_it_evenly():
    flight = fly("lawnmower", [robot(name, reach=9000) for name in "abc"], spacing=50)
    assert KDTree(flight.samples[:, :2]).query(SITE.grid.centres(SITE.cells))[0].max() < 50
    assert len(np.unique(flight.samples[:, :2].round(3), axis=0)) == len(flight.samples)
    lengths = [path_length(path) for path in flight.paths]
    assert min(lengths) > 0.85 * max(lengths)


def test_the_lawnmower_fits_its_spacing_to_the_range():
    assert 0.85 * 6000 < fly("lawnmower", [robot(reach=6000)]).distance <= 6000


def test_swaths_follow_the_stated_bearing_and_spacing():
    stops = (
        make_strategy("lawnmower", {"spacing": 100, "bearing": 90})
        .plan(situation([robot(reach=9000)], SQUARE))
        .stops["boat"]
    )
    assert np.unique([round(stop.position[1], 6) for stop in stops]).tolist() == [50, 150, 250, 350, 450, 550]


@pytest.mark.parametrize(("name", "measure"), [("kriging-variance", "kv"), ("interpolation-variance", "iv")])
def test_without_a_travel_weight_the_planners_take_the_largest_variance(name, measure):
    positions = np.random.default_rng(2).uniform(0, 600, (60, 2))
    readings = Readings(positions, np.tanh((positions[:, 0] - 300) / 30))
    plan = make_strategy(name, {"travel_weight": 0, "lookahead": 1}).plan(
        situation([robot(reach=20_000)], SQUARE, readings, model=MODEL)
    )
    kriging = Kriging(MODEL).fit(readings)
    chosen = getattr(kriging.predict(plan.stops["boat"][0].position), measure)[0]
    assert chosen == pytest.approx(getattr(kriging.predict(SQUARE.grid.centres()), measure).max())


@pytest.mark.parametrize("name", ["kriging-variance", "interpolation-variance"])
@pytest.mark.parametrize("values", [[], [3.0] * 60], ids=["no samples", "equal samples"])
def test_two_robots_never_chase_the_same_spot(name, values):
    readings = Readings(np.random.default_rng(0).uniform(0, 600, (len(values), 2)), values)
    plan = make_strategy(name).plan(situation([robot(name) for name in "abc"], SQUARE, readings, model=MODEL))
    places = [stop.position for stops in plan.stops.values() for stop in stops]
    assert len(places) == 9
    assert pdist(places).min() > 30


def test_the_two_class_estimator_follows_equations_three_to_five():
    positions, is_above = (
        np.array([[1.0, 0], [0, 3], [-2, 0], [50, 50]]),
        np.array([True, True, False, False]),
    )
    above, below = 2 / 3 * (1 - 2 / 10), 1 / 3 * (1 - 2 / 10)
    assert TwoClassEstimator(3, reach=10).margin(positions, is_above, np.zeros((1, 2))) == pytest.approx(
        [above - below]
    )


def test_a_tie_is_broken_with_the_stated_chance():
    estimator, between = TwoClassEstimator(2, reach=10, tie_share=0.8), np.zeros((2000, 2))
    classes = estimator.classify(
        np.array([[1.0, 0], [-1, 0]]), np.array([True, False]), between, np.random.default_rng(0)
    )
    assert classes.mean() == pytest.approx(0.8, abs=0.03)


def test_of_equally_doubtful_candidates_the_nearest_is_taken():
    candidates, nothing = np.array([[0.0, 0], [0, 5], [0, 9]]), np.empty((0, 2))
    assert (
        choose(
            "informed", candidates, np.array([1, 6]), nothing, np.empty(0, bool), TwoClassEstimator(), None
        )
        == 1
    )


def test_the_plain_lawnmowers_resources_equal_its_coverage():
    site = Site.lay_out(Area(shapely.box(0, 0, 100, 100)), 1)
    flight = fly("lawnmower", [robot(reach=9000)], site, spacing=25, sample_spacing=1, bearing=0)
    assert resources(flight.samples[:, :2], 1, 100 * 100) == pytest.approx(4, rel=0.03)


@pytest.mark.slow
def test_the_informed_lawnmower_gathers_samples_on_the_class_boundary():
    def distance_to_boundary(points):
        return np.abs(np.hypot(*(points - 300).T) - 190)

    truth = TrueField.tabulate(SQUARE, lambda points: np.hypot(*(points - 300).T))
    shares = {}
    for style in ("informed", "random", "traditional"):
        flight = fly(
            "informed-lawnmower",
            [robot(reach=40_000)],
            SQUARE,
            truth,
            style=style,
            threshold=190,
            spacing=150,
            sample_spacing=15,
        )
        shares[style] = np.mean(distance_to_boundary(flight.samples[:, :2]) < 25)
    assert shares["informed"] > 1.3 * max(shares["random"], shares["traditional"])
