"""What moving water does to a robot's range. Range is time at its speed through the water."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from isopleth.space import Floats, Point
from isopleth.space.surface import Surface

# Against a current that is too strong for it, a robot is taken to creep at this share of its speed.
_LEAST_HEADWAY = 0.02
_ALONG_A_LEG = (np.arange(6) + 0.5) / 6
_HEADINGS = np.exp(2j * np.pi * np.arange(24) / 24)


@dataclass(frozen=True)
class Current:
    """In metres a second, east and north: the same everywhere, or as two rasters.

    One that is `unsure` may make a leg dearer, but never cheaper.

    >>> Current((0.5, 0)).stretch(np.array([[0, 0], [100, 0], [0, 0]]), speed=1.5).round(2).tolist()
    [0.75, 1.5]
    """

    flow: Point | tuple[Surface, Surface]
    is_unsure: bool = False

    def stretch(self, path: Floats, speed: float) -> Floats:
        """For each leg, the metres through the water that one over the ground takes."""
        legs, (east, north) = np.diff(path, axis=0), self.flow
        flow = np.full((len(legs), 1), 0j)
        if isinstance(east, Surface) and isinstance(north, Surface):
            points = (path[:-1, None] + _ALONG_A_LEG[:, None] * legs[:, None]).reshape(-1, 2)
            flow = (east.at(points) + 1j * north.at(points)).reshape(len(legs), len(_ALONG_A_LEG))
        else:
            flow += self._everywhere()[0]
        return self._stretch(flow, np.exp(1j * np.arctan2(legs[:, 1:], legs[:, :1])), speed).mean(axis=1)

    def extremes(self, speed: float) -> tuple[float, float, float]:
        """The least stretch, that of a trip out and back along the flow, and the most."""
        return _extremes(self, speed)

    def _stretch(self, flow: np.ndarray, heading: np.ndarray, speed: float) -> Floats:
        relative = flow / heading / speed
        headway = relative.real + np.sqrt(np.maximum(1 - relative.imag**2, 0))
        headway = np.where(np.abs(relative.imag) < 1, headway, 0)
        return 1 / np.clip(headway, _LEAST_HEADWAY, 1 if self.is_unsure else None)

    def _everywhere(self) -> np.ndarray:
        east, north = (np.ravel(each.values if isinstance(each, Surface) else each) for each in self.flow)
        return east + 1j * north


@lru_cache(maxsize=64)
def _extremes(current: Current, speed: float) -> tuple[float, float, float]:
    rates = np.quantile(np.abs(current._everywhere()), np.linspace(0, 1, 21))
    stretch = current._stretch(rates[:, None], _HEADINGS, speed)
    # The median, so that one race in a raster does not shorten every plan. The gate counts each leg in full.
    return float(stretch.min()), float(np.median(stretch[:, [0, 12]].mean(axis=1))), float(stretch.max())
