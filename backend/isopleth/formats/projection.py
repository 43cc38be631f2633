"""The coordinate system in which a file is handed over."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from isopleth.errors import IsoplethError
from isopleth.formats.systems import LONGITUDE_LATITUDE, stated
from isopleth.space import Floats, Frame
from isopleth.space.frame import parse_crs

AUTO, UTM = "auto", "utm"


@dataclass(frozen=True)
class Projection:
    """From a frame's metres to a system. `crs` is None for a frame that has no place on Earth."""

    frame: Frame
    crs: CRS | None

    @classmethod
    def choose(
        cls, frame: Frame, wanted: str = AUTO, own: str | None = None, *, needs_plane: bool = False
    ) -> Self:
        """`wanted` is a code, `utm` for the local zone, or `auto`: the user's `own`, or else the frame's.

        If that is in degrees and the format `needs_plane`, `auto` is the local zone too.
        """
        wanted = wanted.strip()
        if frame.source is None:
            if wanted.lower() not in (AUTO, "local"):
                raise IsoplethError(
                    "These are plain metres with no place on Earth, so they have no other system."
                )
            return cls(frame, None)
        crs = (own and parse_crs(own)) or frame.source
        if wanted.lower() == UTM or (wanted.lower() == AUTO and needs_plane and crs.is_geographic):
            return cls(frame, _utm_zone(frame))
        chosen = cls(frame, crs if wanted.lower() == AUTO else parse_crs(stated(wanted)))
        if chosen.crs is None or not np.isfinite(chosen.points(frame.to_metres(frame.origin))).all():
            raise IsoplethError(f"This area has no coordinates in {wanted[:80]}. Choose another system.")
        return chosen

    @property
    def title(self) -> str:
        if self.crs is None:
            return "local metres"
        code = self.crs.to_authority()
        return f"{self.crs.name} ({':'.join(code)})" if code else self.crs.name

    @property
    def is_geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    def points(self, metres: ArrayLike) -> Floats:
        return self.frame.export(metres, self.crs.srs if self.crs else None)

    def shapes(self, geometries: ArrayLike) -> list[shapely.Geometry]:
        return list(shapely.transform(geometries, self.points))

    def describe(self, metres: ArrayLike) -> str:
        """A position to about a metre."""
        return "{:.{digits}f}, {:.{digits}f}".format(
            *self.points(metres)[0], digits=5 if self.is_geographic else 0
        )


def _utm_zone(frame: Frame) -> CRS:
    """Or the polar system that stands in for it."""
    longitude, latitude = frame.export(frame.to_metres(frame.origin), LONGITUDE_LATITUDE)[0]
    zone = math.floor((longitude + 180) % 360 / 6) + 1 if -80 <= latitude <= 84 else 61
    return CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)
