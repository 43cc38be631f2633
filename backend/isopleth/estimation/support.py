"""Which places the samples speak for: those no farther from one than the model has been tested."""

import numpy as np
from scipy.spatial import KDTree

from isopleth.estimation import layout
from isopleth.estimation.model import FieldModel
from isopleth.estimation.sites import Sites
from isopleth.space import Floats, Mask

# Chosen on seeds 0 to 5 of benchmarks/accuracy.py, for a finished survey to support over nine tenths of its area.
_BEYOND_TESTED, _SHARE_OF_EXTENT = 1.5, 1 / 16
# Chosen there too. The freedom grows much faster than the number of tests, because a young survey has also seen little
# of the ground: 20 tests widen intervals by 60%, 30 by 13%, and 50 by 3%.
_TESTS_FOR_ONE_DEGREE, _LEAST_FREEDOM = 15, 2.0
_YOUNG_BELOW = 0.4  # the share of the ground that is supported


def reach_of(tested: Floats, positions: Floats) -> float:
    """Metres for which a sample speaks, from how far each held-out sample was from those left in.

    A survey that crowds round a hotspot is mostly tested at short distances. Its variogram is still fitted over
    all of its ground, so a share of that is the least.
    """
    return max(_BEYOND_TESTED * float(np.quantile(tested, 0.9)), _SHARE_OF_EXTENT * layout.extent(positions))


def degrees_of_freedom(tests: int, seen: float | None) -> float:
    """How well a variogram is known that was tested on so many separate samples or stretches of track.

    `seen` is the share of the ground that the samples support, if the ground is known. Many samples of one corner
    leave more doubt than their number says, and a few stretches that cover a whole river leave less.
    """
    freedom = (tests / _TESTS_FOR_ONE_DEGREE) ** 3
    if seen is not None:
        freedom = max(freedom * min(1, seen / _YOUNG_BELOW), seen**4 * tests / 2)
    return max(_LEAST_FREEDOM, freedom)


def supported(model: FieldModel, sites: Sites, places: Floats) -> Mask:
    """Whether each place is within the model's reach of a site. Where land is a barrier, that is by water."""
    reach = model.variogram.practical_range if model.reach is None else model.reach
    tree = KDTree(sites.places, balanced_tree=False)
    return np.isfinite(tree.query(sites.place(places), distance_upper_bound=reach)[0])
