import json

import numpy as np
import pytest
import shapely
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from isopleth.client.bridge.briefing import Fence
from isopleth.space import Area, Router, Site, parse_outline
from isopleth.space.fence import LEAST_ROOM, fit_fence, fits_autopilot
from tests.bridge.rig import at, in_metres
from tests.support.data import LAKE, shared


def disc(corners):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return shapely.Polygon(150 * np.c_[np.cos(angles), np.sin(angles)])


def items_of(shape):
    rings = tuple(
        tuple(at(*corner) for corner in ring.coords[:-1]) for ring in (shape.exterior, *shape.interiors)
    )
    return [(item.command, item.position, item.parameter) for item in Fence(rings).items]


def corners_on(boat):
    return [tuple(np.round(in_metres(position)) + 0) for _, position, _ in boat.stored(1)]


def assert_sound(fence, router, route):
    assert fence.is_valid
    assert len(items_of(fence)) < 84
    assert router.area.geometry.covers(fence)
    assert fence.covers(shapely.LineString(route))
    assert fence.boundary.distance(shapely.LineString(route)) > 2.5


def test_a_fence_fits_exactly_when_the_autopilot_takes_it(rig):
    rig.run(1)
    rig.radio.is_down = True
    rig.run(10)
    holed = [disc(count).difference(shapely.box(50, 50, 60, 60)) for count in (78, 80)]
    shapes = [disc(83), disc(84), disc(126), *holed]
    taken = [rig.boat.store(1, items_of(shape)) == mavlink.MAV_MISSION_ACCEPTED for shape in shapes]
    assert taken == [fits_autopilot(shape) for shape in shapes] == [True, False, False, True, False]
    # This one fills the storage to the last byte. The autopilot takes it, and then halts with a corrupt fence.
    assert not fits_autopilot(disc(79).difference(shapely.box(50, 50, 60, 60)))


def test_the_largest_fence_arrives_over_a_slow_lossy_link_while_the_boat_drives(rig):
    rig.server.order("survey", [(0, 120)])
    rig.launch()
    rig.until(lambda: in_metres(rig.boat.position)[1] > 8)
    rig.server.water, since = disc(83), len(rig.speeds)
    rig.until(lambda: "Fence" in rig.server.failing, 4)
    rig.until(lambda: "Fence" not in rig.server.failing, 45)
    assert min(rig.speeds[since:]) > 1
    assert len(rig.boat.stored(1)) == 83


def test_a_refused_fence_is_reported_and_blocks_no_route(rig):
    rig.launch()
    rig.server.water = disc(126)
    rig.server.order("return", [(0, 20)], sample=False)
    rig.until(lambda: any("refused the fence" in problem for problem in rig.server.vehicle["problems"]))
    assert "NO_SPACE" in rig.server.failing["Fence"]["text"]
    rig.until(lambda: not rig.server.waypoints)
    assert rig.distance_to(0, 20) < 4


@pytest.mark.parametrize("mode", ["LOITER", "MANUAL"])
def test_a_new_zone_is_sent_at_once_though_the_orders_are_the_same(rig, mode):
    rig.launch()
    rig.until(lambda: rig.boat.mode == "LOITER")
    rig.boat.select(mode)
    rig.server.water -= shapely.box(50, 50, 70, 70)
    rig.until(lambda: (70, 70) in corners_on(rig.boat), 10)


def test_a_zone_drawn_over_the_boat_waits_until_the_boat_is_out_of_it(rig):
    rig.launch()
    rig.server.water -= shapely.box(-15, -15, 15, 15)
    rig.run(10)
    assert (rig.boat.mode, len(corners_on(rig.boat))) == ("LOITER", 4)
    rig.server.order("survey", [(0, 30)])
    rig.until(lambda: not rig.server.waypoints)
    rig.until(lambda: (15, 15) in corners_on(rig.boat), 10)
    assert rig.boat.mode == "GUIDED"


def test_a_leg_through_a_lifted_zone_waits_for_the_new_fence(rig):
    rig.server.water -= shapely.box(-15, 8, 15, 20)
    rig.launch()
    rig.run(3)
    rig.server.water = disc(83)
    rig.server.order("survey", [(0, 30)])
    rig.run(5)
    assert (rig.boat.mode, rig.server.vehicle["following"]) == ("LOITER", True)
    rig.until(lambda: not rig.server.waypoints)


def test_a_fence_changed_from_a_ground_station_is_put_back(rig):
    rig.launch()
    ours = corners_on(rig.boat)
    while rig.boat.store(1, items_of(shapely.box(-30, -30, 200, 90))):
        rig.run(1)
    rig.until(lambda: corners_on(rig.boat) == ours, 30)


def test_the_autopilot_stops_short_of_its_fence_but_drives_a_route_that_keeps_the_least_room(rig):
    rig.server.water = shapely.box(-30, -30, 30, 30)
    edge = 30 - LEAST_ROOM
    rig.server.order("survey", [(0, edge), (edge, edge), (edge, 0), (35, 0)])
    rig.launch()
    rig.until(lambda: len(rig.server.reached) == 3)
    rig.run(15)
    assert len(rig.server.reached) == 3
    assert in_metres(rig.boat.position)[0] < 29.5


def test_a_simple_area_is_its_own_fence():
    fence = fit_fence(Router(Area(LAKE), 10), (50, 50))
    assert LAKE.covers(fence)
    assert fence.hausdorff_distance(LAKE) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_ragged_lake_with_islands_and_a_zone_is_fenced_on_the_safe_side(seed):
    rng, angles = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, 160, endpoint=False)
    radii = 400 + 80 * np.sin(5 * angles + seed) + rng.uniform(-8, 8, len(angles))
    islands = shapely.buffer(shapely.points([(-120, 0), (100, 90)]), 25, quad_segs=4)
    lake = shapely.Polygon(radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]) - shapely.union_all(
        islands
    )
    site = Site.lay_out(Area(lake), 20, 14, [Area(shapely.box(0, -150, 60, -90))])
    route = [site.launch_point]
    for stop in site.grid.centres(rng.choice(site.open_cells, 12)):
        route += site.router.route(route[-1], stop)
    fence = fit_fence(site.router, route[0], route)
    assert_sound(fence, site.router, route)
    assert fence.area > 0.93 * site.router.area.size


def test_more_islands_than_an_autopilot_can_hold_leave_a_corridor_round_the_route():
    islands = [shapely.box(x, y, x + 10, y + 10) for x in range(100, 900, 120) for y in range(100, 600, 120)]
    router = Router(Area(shapely.box(0, 0, 1000, 700) - shapely.union_all(islands)), 5)
    route = [(50, 50), *router.route((50, 50), (400, 165))]
    assert_sound(fit_fence(router, route[0], route), router, route)
    rows = [(x, y) for y in range(50, 700, 120) for x in (50, 950, 50)]
    everywhere = rows + [(x, y) for x in range(50, 1000, 120) for y in (650, 50, 650)]
    assert fit_fence(router, route[0], everywhere) is None


def test_lake_rotoma_is_fenced_from_a_dock_on_its_shore():
    outline = json.loads(shared("lake_rotoma/shoreline.geojson").read_text())["features"][0]["geometry"]
    site = Site.lay_out(parse_outline(outline, "EPSG:4326")[1], clearance=14)
    dock = shapely.shortest_line(site.area.geometry.buffer(-4).boundary, shapely.Point(site.launch_point))
    route = [dock.coords[0]]
    for stop in site.grid.centres(np.random.default_rng(1).choice(site.open_cells, 20)):
        route += site.router.route(route[-1], stop)
    fence = fit_fence(site.router, route[0], route)
    assert_sound(fence, site.router, route)
    assert fence.area > 0.95 * site.area.size
