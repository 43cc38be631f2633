"""With the real server: its briefing, its exports, and a whole survey."""

import json
from datetime import timedelta

import numpy as np
import pytest
import shapely
from scipy.interpolate import LinearNDInterpolator

from isopleth.client.bridge import earth
from isopleth.client.bridge.briefing import Briefing
from tests.bridge.rig import STEP, Relay
from tests.bridge.scripted import ScriptedBoat
from tests.support.bench import open_bench
from tests.support.data import columns, geojson, shared

BAY = shapely.box(176.562, -38.0308, 176.571, -38.0255)  # in the north-west, with a headland
HOMES = [
    (176.5651, -38.0286),
    (176.5680, -38.02876),
]  # docks on either side of it, a few metres from the shore


@pytest.fixture
def api(tmp_path):
    with open_bench(f"sqlite:///{tmp_path / 'isopleth.db'}", data_dir=tmp_path) as bench:
        yield bench


@pytest.fixture
def rotoma():
    outline = json.loads(shared("lake_rotoma/shoreline.geojson").read_text())["features"][0]["geometry"]
    return shapely.geometry.shape(outline).geoms[0]


def lake_bed(lake):
    """The depth at a position: the survey's soundings joined up, and half a metre at the shore."""
    soundings = columns("lake_rotoma/depth_points.csv", "lon", "lat", "depth")
    soundings = soundings[shapely.contains_xy(BAY.buffer(0.003), *soundings[:, :2].T)]
    shore = shapely.get_coordinates(lake.boundary)
    depths = np.r_[np.maximum(-soundings[:, 2], 0.5), np.full(len(shore), 0.5)]
    surface = LinearNDInterpolator(np.r_[soundings[:, :2], shore], depths, fill_value=0.5)
    return lambda position: float(surface(*position))


def in_metres(shape):
    return shapely.transform(shape, lambda points: [earth.offset(HOMES[0], point) for point in points])


def square(centre, half):
    return shapely.box(*earth.moved(centre, -half, -half), *earth.moved(centre, half, half))


@pytest.mark.slow
def test_the_briefing_and_the_plan_file_of_a_whole_lake_have_fences_that_fit(api, rotoma):
    mission = api.mission(
        {"name": "lawnmower", "spacing": 700}, crs="EPSG:4326", area=geojson(rotoma), cell_size=50
    )
    api.post(f"{mission}/zones", {"geometry": geojson(zone := square((176.585, -38.04), 80))})
    boat = api.robot(mission, home=HOMES[0], range=60_000)
    api.start(mission, boat)
    route = [HOMES[0], *(tuple(waypoint["position"]) for waypoint in boat.orders["waypoints"])]

    fence = Briefing.read(api.ok("GET", "/robot/briefing", token=boat.token)).fence
    assert len(fence.items) < 84
    assert (rotoma - zone).covers(shapely.Polygon(fence.rings[0], fence.rings[1:]))
    assert fence.holds(route[:10], margin=2.5)

    plan = json.loads(api.get(f"/robots/{boat.id}/route.plan", raw=True))
    rings = [[(x, y) for y, x in polygon["polygon"]] for polygon in plan["geoFence"]["polygons"]]
    inside = shapely.Polygon(rings[0], rings[1:])
    line = shapely.LineString([item["params"][5:3:-1] for item in plan["mission"]["items"]])
    assert sum(map(len, rings)) < 84
    assert (rotoma - zone).covers(inside)
    assert in_metres(inside).buffer(-2.5).covers(in_metres(line))
    # Mission Planner reads these into integers.
    assert [repr(plan["mission"][speed]) for speed in ("cruiseSpeed", "hoverSpeed")] == ["2", "2"]


class Outing:
    """Boats and their bridges on one clock with the server, whose jobs take a second or two."""

    def __init__(self, api, mission, rigs):
        self.api, self.mission, self.rigs = api, mission, rigs
        for rig in rigs:
            rig.report_period = 2  # as over a slow network, and half the work

    def run(self, seconds):
        for _ in range(0, seconds, 2):
            for _ in range(round(2 / STEP)):
                self.api.calendar.ahead += timedelta(seconds=STEP)
                for rig in self.rigs:
                    rig.step()
            self.api.later(self.mission, 0)
            self.api.work("plan")

    def until(self, condition, within=120):
        for _ in range(0, within, 2):
            if condition():
                return
            self.run(2)
        raise AssertionError(
            f"not within {within} s: {self.alerts()}, {[rig.boat.mode for rig in self.rigs]}"
        )

    def hand_over(self, boat):
        self.until(lambda: (boat.is_armed or boat.arm()) and boat.select("AUTO"))

    def alerts(self):
        return [alert["text"] for alert in self.api.get(f"{self.mission}/alerts")]


@pytest.mark.slow
def test_two_boats_map_a_bay_of_lake_rotoma_through_a_disarm_a_gps_loss_and_a_new_zone(
    api, rotoma, make_boat, make_rig
):
    bay, bed = max(shapely.get_parts(rotoma & BAY), key=lambda part: part.area), lake_bed(rotoma)
    body = {"name": "Bay", "area": geojson(bay), "variables": [{"name": "depth", "unit": "m"}], "seed": 1}
    mission = f"/missions/{api.post('/missions', body)['id']}"
    boats = [make_boat(home, bed=bed) for home in HOMES]
    reach = 350 if isinstance(boats[0], ScriptedBoat) else 2000  # metres. CI has only seconds to spare.
    robots = [api.robot(mission, f"boat-{n}", home, speed=2, range=reach) for n, home in enumerate(HOMES)]
    rigs = [
        make_rig(boat, Relay(api), token=robot.token, seed=seed, calendar=api.calendar.now)
        for seed, (boat, robot) in enumerate(zip(boats, robots, strict=True))
    ]
    outing, (first, second) = Outing(api, mission, rigs), boats

    def is_ready(robot):
        checks = (robot.view()["vehicle"] or {}).get("checks", [])
        return checks and all(check["ok"] for check in checks)

    outing.until(lambda: all(map(is_ready, robots)))
    api.post(f"{mission}/start")
    for boat in boats:
        outing.hand_over(boat)
    outing.run(30)

    first.select("HOLD")
    first.arm(False)
    second.set("SIM_GPS_DISABLE", 1)
    outing.run(30)
    assert all(any(name in text for text in outing.alerts()) for name in ("boat-0", "boat-1"))
    assert (robots[0].view()["vehicle"]["armed"], robots[1].view()["vehicle"]["mode"]) == (False, "HOLD")
    outing.hand_over(first)
    second.set("SIM_GPS_DISABLE", 0)
    outing.until(lambda: min(boat.speed for boat in boats) > 1)

    # Across the first boat's way, and far enough ahead to be avoided.
    ahead = [first.position, *(waypoint.position for waypoint in rigs[0].orders.waypoints)]
    way = shapely.get_coordinates(shapely.LineString(ahead).segmentize(5e-5))
    zone = square(
        next(
            p for p in way if all(earth.metres(p, o) > 45 for o in (*HOMES, first.position, second.position))
        ),
        10,
    )
    api.post(f"{mission}/zones", {"geometry": geojson(zone)})
    since = len(rigs[0].track)
    outing.until(lambda: api.get(mission)["state"] == "finished", within=reach)
    outing.run(10)

    for rig, home in zip(rigs, HOMES, strict=True):
        assert bay.covers(shapely.LineString(rig.track))
        assert not zone.intersects(shapely.LineString(rig.track[since:]))
        assert earth.metres(rig.boat.position, home) < 6
        assert in_metres(shapely.LineString(rig.track[::10])).length > 0.6 * reach
        assert any(zone.buffer(1e-5).covers(shapely.Point(item[1])) for item in rig.boat.stored(1))
    rows = api.rows(mission)
    errors = [abs(float(row["depth"]) - bed((float(row["x"]), float(row["y"])))) for row in rows]
    assert {row["robot"] for row in rows} == {"boat-0", "boat-1"}
    assert len(rows) > reach / 100
    assert max(errors) < 0.3
    gap = min(in_metres(bay).boundary.distance(in_metres(shapely.LineString(rig.track))) for rig in rigs)
    print(
        f"{rigs[0].now:.0f} s, {len(rows)} depths within {max(errors):.2f} m, never nearer the edge than {gap:.1f} m"
    )
