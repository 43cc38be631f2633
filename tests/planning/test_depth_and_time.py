"""Profilers, and the goal `monitor`."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from isopleth.estimation import ModelSettings, Readings, Variogram, choose_model
from isopleth.estimation.spacetime import change
from isopleth.planning import make_strategy
from isopleth.planning.profiler import Profiler
from isopleth.simulation.fields import generate_field
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Area, Site
from tests.support.planning import fly, robot, situation

POND = Site.lay_out(Area(shapely.box(0, 0, 400, 300)), 12)
STATED = ModelSettings(variogram=Variogram(family="exponential", partial_sill=4, range=200), vertical_range=2)
CASTS = Profiler(bottom=18.5, step=3, cast_energy=900)


@pytest.mark.parametrize(
    "boat",
    [
        robot(reach=1500, profiler=CASTS, sample_time=CASTS.cast_seconds, energy_per_metre=30),
        robot(reach=1500, profiler=Profiler(kind="yo-yo", bottom=18.5), sample_spacing=10),
    ],
    ids=["casts", "yo-yo"],
)
@pytest.mark.slow
def test_a_profiler_reads_the_column_and_pays_for_it(boat):
    truth = generate_field(POND, "layered", np.random.default_rng(0))
    flight = fly("adaptive", [boat], POND, truth, model=STATED, iterations=2)
    assert flight.paths[0][-1] == boat.home
    assert (flight.depths.min(), flight.depths.max()) == pytest.approx((0.5, 18.5), abs=0.3)
    assert flight.samples[flight.depths < 2, 2].min() > 16 > 9 > flight.samples[flight.depths > 15, 2].max()
    casts = len(flight.samples) // 7 if boat.profiler is CASTS else 0
    assert 1350 < flight.distance + 30 * casts <= 1500
    assert flight.seconds == pytest.approx(flight.distance / 1.5 + 72 * casts, abs=0.1)


def stops_for(readings, boat, model=None, **settings):
    known = situation([boat], POND, readings, **({"model": model} if model else {}))
    plan = make_strategy("adaptive", {"iterations": 6, "scouting": 0} | settings).plan(known)
    return np.array([stop.position for stop in plan.stops["boat"]])


def test_a_band_of_depths_draws_the_robot_to_where_that_band_is_unknown():
    """The west has been read only near the surface, and the east only at depth."""
    places = POND.grid.centres(POND.lattice(120))
    readings = Readings(places, np.sin(places[:, 1] / 50), depths=np.where(places[:, 0] < 200, 1, 15))
    model, boat = choose_model(readings, STATED).model, robot(home=(200, 150), reach=700)
    assert np.median(stops_for(readings, boat, model, top=12)[:, 0]) < 160
    assert np.median(stops_for(readings, boat, model, bottom=3)[:, 0]) > 240


def test_monitor_goes_where_the_readings_are_oldest():
    places = POND.grid.centres(POND.lattice(120))
    boat, values = robot(home=(200, 150), reach=700), np.sin(places[:, 1] / 30) + np.sin(places[:, 0] / 30)
    for is_old, side in ((places[:, 0] < 200, -1), (places[:, 0] > 200, 1)):
        order = np.argsort(~is_old)
        readings = Readings(places[order], values[order], times=np.where(is_old[order], 0, 5000))
        assert side * (np.median(stops_for(readings, boat, goal="monitor")[:, 0]) - 200) > 40


def test_a_lawnmower_is_repeated_with_each_battery():
    truth, rigs = generate_field(POND, "warming", np.random.default_rng(0)), [Rig(robot(reach=1200))]
    once, twice = (
        VirtualMission(POND, make_strategy("lawnmower", {}), rigs, truth, 0).fly(n) for n in (1, 2)
    )
    first, second = np.split(twice.samples, 2)
    assert second[:, :2] == pytest.approx(once.samples[:, :2])
    assert (second[:, 2] - first[:, 2]).mean() == pytest.approx(2 * once.seconds / truth.times[-1], rel=0.05)


@pytest.mark.parametrize("name", ["adaptive", "lawnmower"])
@pytest.mark.slow
def test_plans_come_back_to_a_few_places(name):
    boat = replace(robot(reach=3500), sample_spacing=12)
    samples = fly(name, [boat], POND, **({"iterations": 3} if name == "adaptive" else {})).samples
    assert (
        len(change.crossings(samples[:, :2], samples[:, 3], samples[:, 2]).seconds) >= change.ENOUGH_CROSSINGS
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_single_tour_that_never_meets_itself_still_shows_that_a_lake_has_warmed(seed):
    boat = robot(reach=4000, sample_spacing=12)
    truth = generate_field(POND, "warming", np.random.default_rng(seed))
    samples = fly("adaptive", [boat], POND, truth, seed, iterations=6).samples
    readings = Readings(samples[:, :2], samples[:, 2], times=samples[:, 3])
    assert choose_model(readings, ModelSettings(family="exponential")).change == "changed"
