"""Conversion between a user's coordinates and the metres that everything is computed in."""

import math
import warnings
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Proj, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion
from pyproj.exceptions import ProjError

from isopleth.errors import IsoplethError
from isopleth.space.arrays import Floats, Mask, Point, as_point, as_points

LOCAL = "local"
_SCALE_TOLERANCE = 0.005


class Frame:
    """A coordinate system, and a plane in metres that is true around `origin`.

    `local` coordinates, and projected ones whose metre is true to 0.5% at the origin, are used as they are.
    All others (degrees, feet, Web Mercator) go to a transverse Mercator plane centred on the origin.

    >>> frame = Frame("EPSG:4326", origin=(10.0, 0.0))
    >>> frame.to_metres([10.001, 0.0]).round(1).tolist()
    [[111.3, 0.0]]
    """

    def __init__(self, crs: str, origin: Point = (0.0, 0.0)) -> None:
        self.origin = origin
        self.source = parse_crs(crs)
        self.plane = None if self.source is None else _plane(self.source, origin)
        self._transformer = None if self.plane is self.source else _between(self.source, self.plane)

    @classmethod
    def around(cls, crs: str, points: ArrayLike) -> Self:
        """The frame centred on some points, which may straddle the date line."""
        x, y = as_points(points).T
        source = parse_crs(crs)
        if source is not None and source.is_geographic:
            if np.abs(y).max() > 90 or np.abs(x).max() > 360:
                raise IsoplethError(
                    f"The coordinates are not longitude and latitude: x reaches {np.abs(x).max():g} and y "
                    f"{np.abs(y).max():g}. Put longitude first, or name their coordinate system "
                    "('local' for plain metres)."
                )
            x = x[0] + (x - x[0] + 180) % 360 - 180
        return cls(crs, (float(x.min() + x.max()) / 2, float(y.min() + y.max()) / 2))

    @property
    def is_geographic(self) -> bool:
        return self.source is not None and self.source.is_geographic

    def to_metres(self, points: ArrayLike) -> Floats:
        return _transform(self._transformer, as_points(points), "FORWARD")

    def from_metres(self, points: ArrayLike) -> Floats:
        return _transform(self._transformer, as_points(points), "INVERSE")

    def point_to_metres(self, point: ArrayLike) -> Point:
        return as_point(self.to_metres(point))

    def point_from_metres(self, point: ArrayLike) -> Point:
        return as_point(self.from_metres(point))

    def describe(self, point: Point) -> str:
        """A position in this system for people to read, to about a metre or better."""
        return "[{:.{digits}f}, {:.{digits}f}]".format(*point, digits=5 if self.is_geographic else 1)

    def is_valid(self, points: ArrayLike) -> Mask:
        """Which points exist in this coordinate system."""
        x, y = as_points(points).T
        if self.is_geographic:
            return (np.abs(x) <= 360) & (np.abs(y) <= 90)
        return (np.abs(x) < 1e9) & (np.abs(y) < 1e9)

    def adopt(self, points: ArrayLike, crs: str | None) -> Floats:
        """Points given in another coordinate system, in this frame's metres. None stands for the frame's own."""
        return _transform(self._bridge(crs), as_points(points), "FORWARD")

    def export(self, points: ArrayLike, crs: str | None) -> Floats:
        """The inverse of `adopt`."""
        return _transform(self._bridge(crs), as_points(points), "INVERSE")

    def is_own(self, crs: str | None) -> bool:
        other = None if crs is None else parse_crs(crs)
        return other is None or other == self.source

    def _bridge(self, crs: str | None) -> Transformer | None:
        if crs is None or self.is_own(crs):
            return self._transformer
        other = parse_crs(crs)
        assert other is not None
        if self.plane is not None:
            return _between(other, self.plane)
        if other.is_geographic:
            raise IsoplethError("A local frame has no place on Earth, so it has no longitude and latitude.")
        return None

    def proj_strings(self) -> tuple[str, str] | None:
        """The user's system and the plane as PROJ strings, or None where they are the same."""
        if self._transformer is None or self.source is None or self.plane is None:
            return None
        return _proj_string(self.source), _proj_string(self.plane)

    def plane_string(self) -> str | None:
        return None if self.plane is None else _proj_string(self.plane)


@lru_cache(maxsize=64)
def _between(source: CRS, target: CRS) -> Transformer:
    """Finding the way from one datum to another takes PROJ up to a second."""
    return Transformer.from_crs(source, target, always_xy=True)


def _proj_string(crs: CRS) -> str:
    # PROJ strings drop datum detail. Between a system and its plane, which share a datum, that cancels.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return crs.to_proj4()


def _transform(transformer: Transformer | None, points: Floats, direction: str) -> Floats:
    if transformer is None or not len(points):
        return points
    # pyproj treats a one-element array as a scalar, with a warning.
    x, y = points[0].tolist() if len(points) == 1 else points.T
    return np.column_stack(transformer.transform(x, y, direction=direction))


@lru_cache(maxsize=64)
def parse_crs(crs: str) -> CRS | None:
    """The system that a code or a definition names, or None for `local`."""
    if crs.strip().lower() == LOCAL:
        return None
    try:
        parsed = CRS.from_user_input(crs).to_2d()
    except (ProjError, ValueError):
        raise IsoplethError(
            f"Unknown coordinate system {crs[:80]!r}. Give a code such as EPSG:4326, or 'local' for plain metres."
        ) from None
    if not (parsed.is_geographic or parsed.is_projected):
        raise IsoplethError(f"{crs[:80]!r} is neither longitude and latitude nor a map projection.")
    return parsed


def _plane(source: CRS, origin: Point) -> CRS:
    geodetic = source.geodetic_crs
    assert geodetic is not None
    position = _between(source, geodetic).transform(*origin)
    longitude, latitude = np.degrees(np.multiply(position, geodetic.axis_info[0].unit_conversion_factor))
    if not (math.isfinite(longitude) and math.isfinite(latitude)):
        raise IsoplethError(f"The position {as_point(origin)} does not exist in {source.name}.")
    if source.is_projected and source.axis_info[0].unit_conversion_factor == 1:
        factors = Proj(source).get_factors(longitude, latitude)
        if max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1)) <= _SCALE_TOLERANCE:
            return source
    conversion = TransverseMercatorConversion(
        latitude_natural_origin=round(latitude, 9),
        longitude_natural_origin=round((longitude + 180) % 360 - 180, 9),
    )
    return ProjectedCRS(conversion, name="Survey plane", geodetic_crs=geodetic)
