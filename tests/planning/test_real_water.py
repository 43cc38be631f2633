"""Currents, shallows, and what an answer will cost."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from isopleth.estimation import FieldModel, ModelSettings, Readings, Variogram
from isopleth.estimation.quantity import Quantity
from isopleth.estimation.tracking import Drift
from isopleth.planning import Plan, Waypoint, gate, make_strategy, needs, shallows
from isopleth.planning.current import Current
from isopleth.simulation.cost import cost_of
from isopleth.simulation.fields import TrueField, generate_field
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.simulation.study import Entry, Study, run_study
from isopleth.space import Area, Router, Site, path_length
from isopleth.space.surface import Surface
from tests.support.planning import SITE, fly, robot, situation

POND = Site.lay_out(Area(shapely.box(0, 0, 400, 300)), 12)
MODEL = ModelSettings(variogram=Variogram(family="matern", partial_sill=9, range=120, nugget=0.001))


def test_a_legs_range_is_the_time_that_a_crabbing_boat_takes():
    flow, end, place, seconds = 0.4 + 0.6j, 300 - 120j, 0j, 0.0
    while abs(end - place) > 0.1:
        line = (end - place) / abs(end - place)
        heading = line * np.exp(-1j * math.asin((flow / line).imag / 1.5))
        place, seconds = place + 0.05 * (1.5 * heading + flow), seconds + 0.05
    assert robot(current=Current((0.4, 0.6))).effort([(0, 0), (300, -120)]) == pytest.approx(
        1.5 * seconds, rel=1e-3
    )


def test_the_gate_keeps_the_range_for_the_way_home_against_the_current():
    stop, flow = [Waypoint((950, 50))], Current((0.5, 0))
    # 900 m out at 2 m/s and back at 1 m/s is 1,350 s, or 2,025 m through the water.
    assert not gate.clear(SITE.router, robot(reach=2030, current=flow), stop).refused
    assert gate.clear(SITE.router, robot(reach=2020, current=flow), stop).refused


def eddy():
    x, y = (SITE.grid.centres() - (500, 300)).T.reshape(2, *SITE.grid.shape) / 800
    return Current((Surface(SITE.grid, -y), Surface(SITE.grid, x)))


@pytest.mark.parametrize("name", ["adaptive", "lawnmower", "kriging-variance"])
@pytest.mark.parametrize("current", [Current((0.5, 0.2)), eddy()], ids=["even", "eddy"])
@pytest.mark.slow
def test_a_boat_in_a_current_uses_its_range_and_gets_home(name, current):
    settings = {"iterations": 2} if name == "adaptive" else {}
    flight = fly(name, [robot(reach=3000, current=current, sample_spacing=60)], model=MODEL, **settings)
    assert flight.paths[0][-1] == (50, 50)
    assert 0.85 * 3000 < 1.5 * flight.seconds <= 3000.01


@pytest.mark.parametrize(("flow", "speed"), [(0.5 - 0.2j, 1.5), (0.5 - 0.2j, 1.3), (0, 1.2), (0, 1.8)])
def test_the_current_is_learnt_from_noisy_fixes_and_told_from_a_wrong_speed(flow, speed):
    drift, rng, place = Drift(), np.random.default_rng(0), 0j
    for heading in rng.uniform(0, math.tau, 14):
        drift.interrupt()
        for _ in range(60):
            place += 2 * (speed * np.exp(1j * heading) + flow)
            drift.note(tuple(rng.normal([place.real, place.imag], 2.5)), 2, 1.5, 2.5)
    assert drift.is_sure
    assert abs(complex(*drift.flow or ()) - flow) < 0.12


def bed(points):
    """It shelves towards the east, and has a shoal in the north-west."""
    x, y = np.transpose(points)
    return 9 - x / 42 - 7.5 * np.exp(-((x - 110) ** 2 + (y - 210) ** 2) / 70**2)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "sign"), [("lawnmower", 1), ("adaptive", -1)])
def test_a_boat_with_a_draught_sounds_its_way_to_the_shallows_and_never_into_them(name, sign):
    truth = TrueField.tabulate(POND, lambda points: sign * bed(points))
    strategy = make_strategy(name, {"iterations": 2} if name == "adaptive" else {})

    def wake(draught):
        rig = Rig(robot(home=(30, 40), reach=2600, sample_spacing=12, draught=draught), sensor_noise=0.03)
        mission = VirtualMission(
            POND, strategy, [rig], truth, 0, model=MODEL, quantity=Quantity("m", "depth")
        )
        return shapely.LineString(mission.fly().paths[0]).segmentize(1)

    careful = wake(2)
    assert bed(wake(0).coords).min() < 1
    assert 2 < bed(careful.coords).min() < 3
    deep = POND.grid.centres()[bed(POND.grid.centres()) > 3]
    assert shapely.dwithin(careful, shapely.points(deep), 40).mean() > 0.8
    assert careful.coords[-1] == (30, 40)


def deep_about(track, depth, **model):
    soundings, variogram = Readings(track, np.full(len(track), depth)), MODEL.variogram.replace(range=400)
    return shallows.chart(POND, soundings, FieldModel(variogram=variogram, **model), 2, [], None).deep


def test_a_young_survey_that_doubts_its_model_can_still_take_a_step():
    deep = deep_about(np.linspace((150, 150), (200, 150), 12), 6.0, reach=3, degrees_of_freedom=2)
    assert deep.contains(shapely.Point(175, 164))
    assert not deep.contains(shapely.Point(175, 185))


def test_a_flat_bed_is_not_trusted_up_to_the_shore():
    deep = deep_about(np.linspace((100, 45), (200, 45), 12), 4.5)
    assert deep.contains(shapely.Point(150, 45 + 33))
    assert not deep.contains(shapely.Point(150, 45 - 27))


def test_a_far_stop_that_cannot_be_reached_yet_is_given_up_last():
    waters = Router(Area(shapely.box(20, 20, 100, 100)), 0)
    sounded = np.mgrid[20:101:10, 20:101:10].reshape(2, -1).T
    now = situation([robot(waters=waters)], POND)
    far, near = Waypoint((380, 50), task="far"), Waypoint((80, 80), task="near")

    def tasks(*stops):
        plan = shallows.feel_the_way(now, Plan({"boat": stops}), sounded, stops_are_exact=False)
        return [(stop.task, stop.sample) for stop in plan.stops["boat"]]

    assert tasks(far, near) == [("near", True)]
    assert tasks(far) == [("far", False)]


@pytest.mark.slow
def test_in_deep_water_a_draught_costs_little_of_the_survey():
    truth, places = TrueField.tabulate(POND, lambda points: 12 + bed(points)), POND.grid.centres()

    def mean_gap(draught):
        rigs = [
            Rig(robot(name, (30, y), 1300, sample_spacing=15, draught=draught))
            for name, y in (("a", 40), ("b", 70))
        ]
        mission = VirtualMission(
            POND, make_strategy("lawnmower", {}), rigs, truth, 0, quantity=Quantity("m", "depth")
        )
        return shapely.distance(shapely.MultiLineString(mission.fly().paths), shapely.points(places)).mean()

    assert mean_gap(1) < 1.3 * mean_gap(0)


def test_a_target_shortens_the_survey_by_about_the_forecast():
    truth = generate_field(POND, "smooth", np.random.default_rng(0))
    places = POND.grid.centres(POND.lattice(14))
    pilot, boat = Readings(places, truth.at(places)), robot(home=(30, 40), reach=6000, sample_spacing=12)
    model = ModelSettings(variogram=Variogram(family="exponential", partial_sill=9, range=150))
    adaptive = make_strategy("adaptive", {"iterations": 4})
    flight = VirtualMission(
        POND, adaptive, [Rig(boat)], truth, 0, model=model, pilot=pilot, target=1.15
    ).fly()

    known = situation([boat], POND, pilot, target=1.15, model_is_fixed=True)
    known = replace(known, model=known.model.replace(variogram=model.variogram))
    forecast = needs.metres_to_reach(known, 1.15)
    assert 0.8 * forecast < flight.distance < 1.1 * forecast + POND.extent  # with the way home
    assert "That is enough" in needs.forecast(known)
    assert "out of reach" in needs.forecast(replace(known, target=0.01))
    everything = Readings(
        np.vstack([places, flight.samples[:, :2]]), np.r_[pilot.values, flight.samples[:, 2]]
    )
    assert 1 < needs.uncertainty(replace(known, readings=everything)) <= 1.15


@pytest.mark.slow
def test_the_range_that_an_error_takes_does_give_that_error():
    rig = Rig(robot(home=(30, 40), reach=1300, sample_spacing=25))
    study = Study(POND, [rig], [Entry("mown", "lawnmower")], "smooth", runs=3, model=MODEL)

    def fly_all(some):
        return run_study(some, workers=1)

    runs = fly_all(study)
    target = 0.5 * np.mean([run.error for run in runs])
    cost = cost_of(study, runs, "mown", target, fly_all)
    again = fly_all(replace(study, rigs=[replace(rig, state=rig.state.with_range_times(cost.metres / 1300))]))
    assert np.mean([run.error for run in again]) == pytest.approx(target, rel=0.2)
    assert cost.batteries == math.ceil(cost.metres / 1300) > 1
    assert path_length(again[0].paths[0]) > 1300
