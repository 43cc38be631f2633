"""The peaks of a map that stand out from their surroundings."""

import numpy as np
from pydantic import BaseModel, Field
from scipy import ndimage
from scipy.spatial import KDTree

from isopleth.estimation.estimates import Estimate
from isopleth.estimation.prediction import Prediction
from isopleth.space import Floats, Grid, Indices, Mask

_MOST, _MOST_TRIED = 10, 60
# As shares of a peak's height over the map's median: the dip that parts it from a higher one, and the least that
# it may have of the highest one's. Anything less is a ripple.
_LEAST_DIP, _LEAST_HEIGHT = 0.2, 0.15
_TOUCHING = np.ones((3, 3), dtype=bool)


class Hotspot(BaseModel):
    x: float
    y: float
    value: float = Field(description="At its peak.")
    lower: float
    upper: float
    level: float = Field(description="Half way from the map's median to the peak.")
    area: Estimate = Field(description="Square metres around the peak that are above that level.")
    chance: float = Field(description="That the field at the peak really is above that level.")


def find_hotspots(grid: Grid, cells: Indices, prediction: Prediction) -> list[Hotspot]:
    """The highest first, in metres. `prediction` is at those cells. A peak that no sample supports is not listed."""
    mean, background = grid.paint(cells, prediction.mean), float(np.median(prediction.mean))
    peaks = _peaks(np.nan_to_num(mean, nan=-np.inf), cells[prediction.supported], background)
    if not peaks:
        return []
    bounds = [grid.paint(cells, bound) for bound in prediction.interval(of_field=True)]
    nearest = grid.paint(cells, KDTree(grid.centres(peaks)).query(grid.centres(cells))[1])
    hotspots = []
    for number, cell in enumerate(peaks):
        (east, north), rise = _summit(mean, cell)
        (x, y), top = grid.centres(cell)[0], float(mean.flat[cell])
        level = (top + rise + background) / 2
        extent, least, most = (
            grid.cell_size**2 * _patch((layer >= level) & (nearest == number), cell).sum()
            for layer in (mean, *bounds)
        )
        hotspots.append(
            Hotspot(
                x=x + east * grid.cell_size,
                y=y + north * grid.cell_size,
                value=top + rise,
                lower=min(float(bounds[0].flat[cell]), top) + rise,
                upper=max(float(bounds[1].flat[cell]), top) + rise,
                level=level,
                area=Estimate(value=extent, lower=min(least, extent), upper=max(most, extent)),
                chance=prediction.take(np.searchsorted(cells, [cell])).exceedance(level)[0],
            )
        )
    return sorted(hotspots, key=lambda hotspot: -hotspot.value)


def _patch(ground: Mask, cell: int) -> Mask:
    """The part of the ground that is joined to a cell."""
    labels = ndimage.label(ground, _TOUCHING)[0]
    return (labels == labels.flat[cell]) & ground


def _peaks(mean: Floats, allowed: Indices, background: float) -> list[int]:
    tops = allowed[(mean == ndimage.maximum_filter(mean, 3, mode="nearest")).ravel()[allowed]]
    heights = mean.ravel()[tops] - background
    # Rounding alone must not make peaks on a flat map.
    least = max(_LEAST_HEIGHT * heights.max(initial=0), 1e-5 * abs(background))
    waiting, peaks = (
        tops[np.argsort(-heights, kind="stable")][: np.count_nonzero(heights > least)],
        list[int](),
    )
    for _ in range(_MOST_TRIED):
        if not len(waiting) or len(peaks) == _MOST:
            break
        cell, top = int(waiting[0]), mean.flat[waiting[0]]
        crown = _patch(mean >= top - _LEAST_DIP * (top - background), cell)
        if mean[crown].max() <= top:
            peaks.append(cell)
        waiting = waiting[~crown.ravel()[waiting]]
    return peaks


def _summit(mean: Floats, cell: int) -> tuple[tuple[float, float], float]:
    """Cells east and north from the centre, and the rise there, by a parabola through the neighbours on each axis."""
    row, column = divmod(cell, mean.shape[1])
    shifts, rise = [], 0.0
    for line in (mean[row, max(column - 1, 0) : column + 2], mean[max(row - 1, 0) : row + 2, column][::-1]):
        bend = float(2 * line[1] - line[0] - line[2]) if len(line) == 3 else 0.0
        slope = float(line[-1] - line[0]) / 2
        shifts.append(slope / bend if bend > 0 else 0.0)
        rise += slope**2 / (2 * bend) if bend > 0 else 0.0
    return (shifts[0], shifts[1]), rise
