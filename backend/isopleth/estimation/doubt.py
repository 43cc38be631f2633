"""Where a map still leaves its question open."""

import numpy as np
from scipy.special import ndtri

from isopleth.estimation.prediction import Prediction
from isopleth.space import Mask

SURE = 0.95
# With no target, a place is uncertain while its 90% interval spans more than this share of the map's own range.
_WIDEST_SHARE = 0.2


def tolerable_error(prediction: Prediction, target: float | None) -> float:
    """A standard deviation, in the readings' unit."""
    low, high = np.quantile(prediction.mean, [0.01, 0.99])
    return target or float(_WIDEST_SHARE * (high - low) / (2 * ndtri(SURE)))


def still_uncertain(prediction: Prediction, limit: float | None, error: float) -> Mask:
    """Far from any sample; or else on an unclear side of the limit, or without one, known no better than `error`."""
    if limit is None:
        return ~prediction.supported | (prediction.field_variance > error**2)
    chance = prediction.exceedance(limit)
    return ~prediction.supported | ((chance > 1 - SURE) & (chance < SURE))
