"""Separation, currents, shallows and targets in a live mission."""

import math
from datetime import timedelta

import numpy as np
import pytest
import shapely

from tests.support.bench import ON_SQLITE_ONLY
from tests.support.data import geojson, shared

POND = geojson(shapely.box(0, 0, 400, 300))
EXACT = {"position_error": 0.1, "acceptance_radius": 0.1, "turning_radius": 0}


def test_of_two_robots_at_one_home_the_second_is_let_go_once_the_first_is_away(api):
    mission = api.mission(
        {"name": "lawnmower", "spacing": 150, "sample_spacing": 200}, area=POND, separation=10
    )
    boats = [api.robot(mission, name, **EXACT) for name in "ab"]
    api.start(mission, *boats)
    assert [bool(boat.orders["waypoints"]) for boat in boats] == [True, False]
    assert boats[1].view()["is_waiting"]
    boats[0].step()
    assert boats[1].report()["orders"]["waypoints"]

    for _ in range(100):
        api.work("plan")
        states = {boat.step()["mission"] for boat in boats}
        told = [
            shapely.LineString(
                [b.position, b.position, *(w["position"] for w in b.report()["orders"]["waypoints"])]
            )
            for b in boats
        ]
        away = [line.difference(shapely.Point(50, 50).buffer(15)) for line in told]
        assert not shapely.distance(*away) < 10
        if states == {"finished"}:
            break
    assert api.get(mission)["end_reason"] == "The survey is complete."


def cruise(api, mission, boat, flow):
    """At 1.5 m/s through the water, with no gauge. Returns the metres through the water that it took."""
    used = 0.0
    while boat.orders["waypoints"] or boat.report()["mission"] != "finished":
        reached = []
        if boat.orders["waypoints"]:
            head = boat.orders["waypoints"][0]
            leg = complex(*head["position"]) - complex(*boat.position)
            along = flow / np.exp(1j * np.angle(leg))
            rate = along.real + math.sqrt(1.5**2 - along.imag**2)
            seconds = min(20, abs(leg) / rate)
            place = complex(*boat.position) + np.exp(1j * np.angle(leg)) * rate * seconds
            boat.position, reached, used = (
                [place.real, place.imag],
                [head["id"]] * bool(seconds < 20),
                used + 1.5 * seconds,
            )
            boat.time += timedelta(seconds=seconds)
            api.calendar.ahead += timedelta(seconds=seconds)
        boat.report(reached=reached, samples=[boat.sample(waypoint=name) for name in reached])
        api.work("plan")
    return used


@ON_SQLITE_ONLY
@pytest.mark.parametrize(("current", "is_enough"), [("none", False), ("learn", True), ([0.7, 0], True)])
@pytest.mark.slow
def test_a_boat_gets_home_against_a_current_that_is_stated_or_learnt(api, current, is_enough):
    stops = [[x, 100 + x % 400 / 4] for x in range(200, 1500, 200)]
    area = geojson(shapely.box(0, 0, 1500, 300))
    mission = api.mission({"name": "revisit", "stops": stops}, area=area, current=current, reserve=0.05)
    boat = api.robot(mission, range=2400, **EXACT)
    api.start(mission, boat)
    used = cruise(api, mission, boat, 0.7)
    assert boat.position == pytest.approx([50, 50])
    assert (1700 < used < 2400) == is_enough


@ON_SQLITE_ONLY
def test_a_real_current_comes_as_two_rasters(api):
    east, north = (shared(f"field_mid_atlantic_currents/{part}.asc").read_bytes() for part in "uv")
    header = dict(line.lower().split() for line in east.decode().splitlines()[:6])
    has_data = np.loadtxt(east.splitlines()[6:])[::-1] != float(header["nodata_value"])
    middle = np.median(np.argwhere(has_data), axis=0)[::-1]
    corner = np.array([header["xllcorner"], header["yllcorner"]], float) + middle * float(header["cellsize"])
    mission = api.mission(area=geojson(shapely.box(*corner, *corner + 60_000)), cell_size=5000)
    assert "two rasters" in api.refusal("PATCH", mission, 409, json={"current": "rasters"})
    api.robot(mission, home=(corner + 5000).tolist(), speed=0.8, range=400_000)

    def pace():
        api.post(f"{mission}/preview")
        api.work("preview")
        (route,) = api.get(f"{mission}/preview")["routes"]
        return route["distance"] / route["seconds"]

    still = pace()
    for part, data in (("east", east), ("north", north)):
        api.ok("PUT", f"{mission}/current/{part}", content=data, params={"name": f"{part}.asc"})
    assert api.get(mission)["current"] == "rasters"
    assert 0.5 * still < pace() < 0.999 * still


@ON_SQLITE_ONLY
@pytest.mark.slow
def test_a_robot_with_a_draught_is_kept_to_the_water_that_is_drawn_as_deep(api):
    def bed(place):
        return 8 - place[0] / 40

    model = {"variogram": {"family": "matern", "partial_sill": 9, "range": 200, "nugget": 1e-3}}
    variables = [{"name": "depth", "unit": "m", "model": model}]
    mission = api.mission({"name": "lawnmower", "spacing": 120}, area=POND, cell_size=20, variables=variables)
    boat = api.robot(mission, field=bed, range=1500, draught=2, **EXACT)
    api.start(mission, boat)
    assert "deep enough" in api.refusal(
        "POST", f"/robots/{boat.id}/commands", 422, json={"command": "goto", "position": [380, 50]}
    )
    api.fly(mission, [boat], "plan", "fit", "map")
    assert 2 < min(map(bed, boat.path)) < 4
    deep = shapely.geometry.shape(api.get(f"{mission}/snapshot")["deep_water"])
    assert 150 < deep.bounds[2] < 240

    other = api.mission(variables=[{"name": "pH"}])
    api.robot(other, draught=1)
    assert "no variable is a depth" in api.refusal("POST", f"{other}/start", 409)
