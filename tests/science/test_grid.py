"""Grids over long, thin and diagonal waters."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from isopleth.errors import IsoplethError
from isopleth.space import Area, Grid, Site
from tests.support.data import LAKE


def river(length, width, bearing=45):
    reach = shapely.LineString([(0, 0), (0, length)]).buffer(width / 2, cap_style="flat")
    return Area(shapely.affinity.rotate(reach, -bearing))


@pytest.mark.parametrize(
    ("length", "width", "bearing"), [(30_000, 40, 45), (30_000, 20, 60), (30_000, 8, 0), (100_000, 80, 135)]
)
def test_the_default_cells_resolve_a_rivers_width(length, width, bearing):
    site = Site.lay_out(river(length, width, bearing))
    assert site.grid.cell_size <= width / 3
    assert len(site.cells) * site.grid.cell_size**2 == pytest.approx(length * width, rel=0.2)
    assert len(site.open_cells) > len(site.cells) / 2


def test_a_lake_keeps_its_8000_cells():
    assert Site.lay_out(Area(LAKE)).grid.cell_size == 8


@pytest.mark.parametrize(("area", "size"), [(Area(LAKE), 0.1), (river(30_000, 40), 1)])
def test_a_refusal_names_a_cell_size_that_works(area, size):
    with pytest.raises(IsoplethError, match="limit") as refusal:
        Site.lay_out(area, size)
    advised = float(str(refusal.value).split()[-4])
    assert Grid.over(area, advised, max_cells=10**6, max_span=16 * 10**6).cell_size == advised


def test_a_ditch_too_long_for_any_grid_says_so():
    with pytest.raises(IsoplethError, match=r"about 5 m wide.*shorter"):
        Site.lay_out(river(100_000, 5))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(size=st.floats(3, 200), turn=st.floats(0, 180))
def test_the_cells_in_an_area_are_those_whose_centres_it_holds(size, turn):
    area = Area(shapely.affinity.rotate(LAKE, turn))
    grid = Grid.covering(area.bounds, size, max_cells=10**6)
    assert np.array_equal(grid.cells_in(area), np.flatnonzero(area.contains(grid.centres())))
