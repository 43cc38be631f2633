import json
import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from scipy.sparse.csgraph import dijkstra

from isopleth.errors import IsoplethError
from isopleth.space import Area, Frame, Grid, Router, Site, narrows, parse_outline, path_length
from isopleth.space.grid import hilbert_order
from tests.support.data import LAKE, geojson, shared, stays_inside
from tests.support.shapes import points_in, random_lake

SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize("centre", [(176.6, -38), (180, -16.5), (15, 80), (-70, 0)])
def test_degrees_become_true_metres_anywhere(centre):
    points = np.array(centre) + np.random.default_rng(0).uniform(-0.03, 0.03, (20, 2))
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    frame = Frame.around("EPSG:4326", points)
    metres = frame.to_metres(points)
    geodesic = Geod(ellps="WGS84").inv(*points[:-1].T, *points[1:].T)[2]
    assert np.hypot(*np.diff(metres, axis=0).T) == pytest.approx(geodesic, rel=1e-6)
    assert frame.from_metres(metres) == pytest.approx(points, abs=1e-9)


def test_a_true_projection_is_kept_but_feet_and_web_mercator_are_not():
    assert Frame("EPSG:28992", (180_000, 331_000)).point_to_metres((180_100, 331_000)) == (180_100, 331_000)
    assert Frame("EPSG:2263", (1e6, 2e5)).point_to_metres((1e6 + 1000, 2e5)) == pytest.approx(
        (304.8, 0), abs=0.5
    )
    at_sixty_north = Frame("EPSG:3857", (0, 8_399_738))
    assert at_sixty_north.point_to_metres((1000, 8_399_738))[0] == pytest.approx(501.3, abs=0.1)


@pytest.mark.parametrize(
    ("geometry", "crs", "cause"),
    [
        (
            {"type": "Polygon", "coordinates": [[[0, 0], [9, 9], [9, 0], [0, 9]]]},
            "local",
            r"self-intersection near \[4.5, 4.5\]",
        ),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [0, 0]]]}, "local", "three different corners"),
        ({"type": "Point", "coordinates": [0, 0]}, "local", "Polygon or MultiPolygon"),
        (geojson(LAKE), "EPSG:4326", "not longitude and latitude"),
        (geojson(LAKE), "EPSG:0", "Unknown coordinate system"),
        (geojson(shapely.box(0, 0, 50, 50)), "EPSG:4326", "km across"),
    ],
)
def test_a_bad_outline_is_refused_with_its_cause(geometry, crs, cause):
    with pytest.raises(IsoplethError, match=cause):
        parse_outline(geometry, crs)


def test_trout_lake_has_its_published_area():
    feature = json.loads(shared("geom_lakes_islands/trout_lake.geojson").read_text())["features"][0]
    assert parse_outline(feature["geometry"], "EPSG:4326")[1].size == pytest.approx(15.651e6, rel=1e-4)


def test_a_grid_that_is_too_fine_names_a_cell_size_that_works():
    with pytest.raises(IsoplethError, match=r"cell size of 0\.8\d m or more") as refusal:
        Grid.covering(LAKE.bounds, 0.01, max_cells=10**6)
    assert Grid.covering(LAKE.bounds, float(str(refusal.value).split()[-4]), max_cells=10**6).size <= 10**6


def test_cells_and_centres_are_inverses():
    grid = Grid.covering((10, 20, 110, 80), 7, max_cells=1000)
    assert (grid.cells_at(grid.centres()) == np.arange(grid.size)).all()
    assert grid.cells_at([[9, 50], [11, 79]]).tolist() == [-1, 0]


def test_the_hilbert_curve_moves_one_cell_at_a_time():
    points = Grid(0, 16, 1, 16, 16).centres()
    assert (np.abs(np.diff(points[hilbert_order(points)], axis=0)).sum(axis=1) == 1).all()


@given(SEEDS)
def test_routes_are_as_short_as_a_search_over_all_vertices(seed):
    rng = np.random.default_rng(seed)
    lake = random_lake(rng)
    ends = points_in(lake, 5, rng)
    nodes = np.vstack([ends, shapely.get_coordinates(lake)])
    first, second = np.triu_indices(len(nodes), 1)
    clear = shapely.covers(
        lake.buffer(1e-6, join_style="mitre"), shapely.linestrings(np.stack([nodes[first], nodes[second]], 1))
    )
    graph = np.zeros((len(nodes), len(nodes)))
    graph[first[clear], second[clear]] = np.hypot(*(nodes[first] - nodes[second]).T)[clear]
    expected = dijkstra(graph, directed=False, indices=range(5))[:, :5]

    router = Router(Area(lake), clearance=0)
    assert router.distances(tuple(ends[0]), ends) == pytest.approx(expected[0], rel=1e-6)
    router.matrix(ends[:3])
    assert router.matrix(ends) == pytest.approx(expected, rel=1e-6)
    if np.isfinite(expected[0, 1]):
        assert path_length([ends[0], *router.route(ends[0], ends[1])]) == pytest.approx(
            expected[0, 1], rel=1e-6
        )


def test_routes_keep_their_clearance():
    route = Router(Area(LAKE), clearance=10).route((100, 500), (900, 300))
    assert shapely.LineString([(100, 500), *route]).distance(LAKE.boundary) >= 10


def test_a_home_up_a_winding_creek_is_reached_inside_the_creek():
    creek = shapely.LineString([(0, 50), (-40, 50), (-40, 90), (-10, 90)]).buffer(1)
    lake = shapely.box(0, 0, 100, 100).union(creek)
    assert stays_inside(lake, [(50, 50), *Router(Area(lake), clearance=5).route((50, 50), (-10, 90))])


def test_a_geometry_with_a_precision_grid_is_routed_like_any_other():
    lake = shapely.set_precision(LAKE, 0.1)
    assert math.isfinite(Router(Area(lake), clearance=0).distances((100, 500), [(900, 300)])[0])


def test_separate_lakes_have_no_route_between_them():
    router = Router(Area(shapely.union(shapely.box(0, 0, 10, 10), shapely.box(20, 0, 30, 10))), clearance=1)
    assert router.route((5, 5), (25, 5)) is None
    assert router.basin((5, 5)) != router.basin((25, 5))


def test_a_zone_is_left_over_water_even_where_the_nearest_way_is_over_land():
    zone = Area(shapely.box(0, 100, 310, 600))
    route = Router(Area(LAKE), 5, [zone]).route((295, 580), (500, 50))
    assert stays_inside(LAKE, [(295, 580), *route])


def test_the_launch_point_is_in_open_water():
    site = Site.lay_out(Area(LAKE))
    assert site.router.fairway.contains(site.launch_point)[0]


@given(st.integers(0, 10**6), st.sampled_from([2, 14.4, 30]))
def test_a_closed_channel_is_water_that_no_route_uses(seed, clearance):
    router = Router(Area(random_lake(np.random.default_rng(seed))), clearance)
    channels = narrows.closed_channels(router)
    assert router.area.contains(channels).all()
    assert not router.fairway.contains(channels).any()


@pytest.mark.parametrize(("gap", "closed"), [(5, 1), (25, 1), (45, 0)])
def test_the_gap_between_an_island_and_the_shore_closes_below_twice_the_band(gap, closed):
    lake = shapely.box(0, 0, 600, 400).difference(shapely.box(250, gap, 350, 200))
    channels = narrows.closed_channels(Router(Area(lake), 15))
    assert [200 < x < 400 and y < gap for x, y in channels] == [True] * closed
