"""One check of whether positions make sense, by themselves and beside others, for the browser and every command."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self, TypeAlias

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats import systems
from isopleth.formats.systems import LONGITUDE_LATITUDE
from isopleth.space import Area, Floats, Frame, Mask
from isopleth.space.frame import parse_crs

_EARTH_RADIUS = 6_371_000.0
_POLAR = (
    66.0  # degrees. Swapped, the whole east of the Americas and most of India lie beyond the polar circles.
)
# A stray fix is so many times further from the middle than any nearer one, and at least so many metres. A second
# pond or a reference station is seldom both, and a receiver's faults (a zero, a lost sign or digit) nearly always.
_STRAY_GAPS = ((20, 5_000), (5, 1_000_000))
_MOST_STRAYS = 0.2
_BEYOND_AREA_OF_USE = 15  # degrees. Countries stretch one UTM zone over three or four.
_WIDEST_IN_DEGREES = 15

Fault: TypeAlias = Literal["swapped", "degrees", "degrees swapped", "west", "south", "no system", "far"]


@dataclass(frozen=True)
class Place:
    """Positions, and what a message calls them. Without `crs`, they share the system of whatever they meet."""

    label: str
    points: Floats
    crs: str | None

    @classmethod
    def of_metres(cls, label: str, metres: Floats, frame: Frame) -> Self:
        """From a frame's plane."""
        return cls(label, frame.from_metres(metres), None if frame.source is None else frame.source.srs)

    @classmethod
    def of_area(cls, area: Area, frame: Frame) -> Self:
        """A survey's area, by its corners."""
        west, south, east, north = area.bounds
        corners = np.array([[west, south], [east, south], [east, north], [west, north]])
        return cls.of_metres("the area", corners, frame)

    @property
    def swapped(self) -> Self:
        """With x and y exchanged."""
        return replace(self, points=self.points[:, ::-1])


def look_like_degrees(points: Floats) -> bool:
    """Whether numbers are more likely longitudes and latitudes, in either order, than metres.

    Local metres start near their origin. A survey's degrees lie in a small patch well away from it.
    """
    points = points[points.any(axis=1)]
    if len(points) < 2:
        return False
    low, high = (
        np.quantile(points, [0.1, 0.9], axis=0, method="nearest")
        if len(points) > 10
        else (points.min(axis=0), points.max(axis=0))
    )
    reach, spread = np.maximum(np.abs(low), np.abs(high)), float((high - low).max())
    if reach.max() > 360 or reach.min() > 90 or reach.max() <= 2 or not spread:
        return False
    has_fractions = np.mean((points * 10).round(6) % 1 != 0) > 0.5
    return spread < 0.5 or bool(
        has_fractions and spread < _WIDEST_IN_DEGREES and reach.max() > 4 * spread + 5
    )


def look_like_coordinates(first: Floats, second: Floats) -> bool:
    """Whether two columns could be a survey's degrees, or its eastings and northings."""
    count = min(len(first), len(second))
    points = np.column_stack([first[:count], second[:count]])
    if np.mean((points * 100).round(6) % 1 != 0, axis=0).min() > 0.4 and look_like_degrees(points):
        return True
    middle = np.abs(np.median(points, axis=0))
    return bool(((middle > 1e4) & (middle < 5e7) & (np.ptp(points, axis=0) < middle / 5)).all())


def exists_only_swapped(points: Floats, crs: str | None) -> bool:
    """Whether positions lie where their system is used only if x and y change places."""
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if crs is None or not len(points) or not systems.is_on_earth(crs):
        return False
    middle = np.median(points, axis=0)
    return not _is_in_use_at(middle, crs) and _is_in_use_at(middle[::-1], crs)


def check_system(points: Floats, crs: str | None, *, may_swap: bool, is_order_known: bool) -> list[str]:
    """Refuse positions that cannot be in their coordinate system, and give warnings for those that are unlikely.

    `may_swap` is whether the user has yet to rule on the axes, and `is_order_known` whether the file has.
    """
    if crs is None:
        said = "The positions look like degrees, but the file does not say so. Set the coordinate system."
        return [said] if look_like_degrees(points) else []
    if not systems.is_on_earth(crs):
        return []
    x, y = middle = _middle(points)
    name, is_geographic = systems.title(crs), systems.is_geographic(crs)
    if not is_geographic and look_like_degrees(points):
        raise AmbiguityError(
            f"The positions, such as ({x:g}, {y:g}), look like degrees, but {name} is a projection.",
            "crs",
            {LONGITUDE_LATITUDE: "Longitude and latitude"},
        )
    if exists_only_swapped(points, crs) and (may_swap or is_geographic):
        if is_geographic:
            problem = f"A latitude of {y:g} is impossible. Longitude and latitude seem to be swapped."
            raise AmbiguityError(problem, "axes", {"swapped": f"Swap them: latitude {x:g}, longitude {y:g}"})
        raise AmbiguityError(
            f"The position ({x:.8g}, {y:.8g}) is far from where {name} is used, unless x and y are swapped.",
            "axes",
            {"swapped": "Swap the two columns", "as-named": "Keep them as they are"},
        )
    if is_geographic and not _is_in_use_at(middle, crs):
        raise IsoplethError(
            f"The position ({x:.8g}, {y:.8g}) is not longitude and latitude in degrees. Set the coordinate system."
        )
    if not _is_in_use_at(middle, crs):
        return [
            f"The position ({x:.8g}, {y:.8g}) is far from where {name} is used. Check the coordinate system."
        ]
    if may_swap and (doubt := polar_doubt(points, crs)):
        return [f"{doubt} If so, swap the axes."]
    if may_swap and not is_order_known and is_geographic and abs(x) <= 90:
        return [
            f"With x as the longitude, the positions lie at {_words(x, y)}. For {_words(y, x)}, swap the axes."
        ]
    return []


def polar_doubt(points: Floats, crs: str | None) -> AmbiguityError | None:
    """The question to ask where degrees lie in a polar region, and would not if they were swapped."""
    x, y = _middle(points)
    if not (systems.is_geographic(crs) and abs(x) < _POLAR < abs(y) <= 90):
        return None
    return AmbiguityError(
        f"The positions lie at {_words(x, y)}, in a polar region. The file may have the latitude first.",
        "axes",
        {"swapped": f"Swap them: {_words(y, x)}", "as-named": f"Keep them: {_words(x, y)}"},
    )


def strays(points: Floats, crs: str | None) -> tuple[Mask, float]:
    """The few positions that lie far from all the rest, and the metres to the nearest of them."""
    if crs is None and look_like_degrees(points):
        crs = LONGITUDE_LATITUDE
    space = _in_space(points, crs)
    is_lost = ~np.isfinite(space).all(axis=1)
    if len(points) < 4 or is_lost.mean() > _MOST_STRAYS:
        return np.zeros(len(points), dtype=bool), 0.0
    distances = np.linalg.norm(space - np.median(space[~is_lost], axis=0), axis=1)
    distances[is_lost] = 2 * _EARTH_RADIUS
    ordered = np.sort(distances)[-1 - max(1, int(_MOST_STRAYS * len(points))) :]
    nearer, further = ordered[:-1], ordered[1:]
    is_gap = [(further > ratio * nearer) & (further > metres) for ratio, metres in _STRAY_GAPS]
    gaps = np.flatnonzero(np.any(is_gap, axis=0))
    nearest = float(ordered[gaps[0] + 1]) if len(gaps) else np.inf
    return distances >= nearest, nearest


def diagnose(subject: Place, other: Place, reach: float = 1.0) -> tuple[Fault | None, float]:
    """What keeps two sets of positions apart, if anything does, and the metres between them.

    They are together while the gap is at most `reach` times the larger one's extent.
    """
    gap, extent = _separation(subject, other)
    if gap <= reach * extent:
        return None, gap
    as_degrees = replace(subject, crs=LONGITUDE_LATITUDE)
    mended: dict[Fault, Place] = {"swapped": subject.swapped}
    if systems.is_geographic(subject.crs or other.crs):
        mended["west"] = replace(subject, points=subject.points * [-1, 1])
        mended["south"] = replace(subject, points=subject.points * [1, -1])
    elif systems.is_on_earth(other.crs):
        mended |= {"degrees": as_degrees, "degrees swapped": as_degrees.swapped}
    for fault, place in mended.items():
        new_gap, new_extent = _separation(place, other)
        if new_gap <= min(new_extent, extent if np.isfinite(gap) else np.inf) / 2 and new_gap < gap:
            return fault, gap
    is_one_unnamed = systems.is_on_earth(subject.crs) != systems.is_on_earth(other.crs)
    are_degrees = [bool((np.abs(np.median(place.points, axis=0)) <= 360).all()) for place in (subject, other)]
    return "no system" if is_one_unnamed and are_degrees[0] != are_degrees[1] else "far", gap


def require_together(subject: Place, other: Place, reach: float = 1.0, *, can_correct: bool = True) -> None:
    """Refuse positions that lie elsewhere than the others, and say what would bring them together.

    `can_correct` is whether the options `axes` and `crs` apply to the subject, so that a question can be asked.
    """
    fault, gap = diagnose(subject, other, reach)
    if fault is None:
        return
    distance = f" ({length(gap)})" if np.isfinite(gap) and fault != "no system" else ""
    said = f"The positions of {subject.label} are far from {other.label}{distance}"
    if fault == "swapped":
        said += ", but would meet if x and y were swapped."
        if can_correct:
            raise AmbiguityError(said, "axes", {"swapped": f"Swap x and y of {subject.label}"})
        raise IsoplethError(f"{said} Put longitude or easting first, in whichever file has it second.")
    if fault in ("degrees", "degrees swapped"):
        said += ", but would meet if they were read as degrees."
        if can_correct:
            raise AmbiguityError(said, "crs", {LONGITUDE_LATITUDE: "Longitude and latitude"})
        raise IsoplethError(
            f"{said} Name their coordinate system, or call the columns longitude and latitude."
        )
    if fault in ("west", "south"):
        axis, letter = ("longitude", "W") if fault == "west" else ("latitude", "S")
        raise IsoplethError(
            f"{said}, but would meet if the {axis} had the other sign. Degrees {fault} are negative, unless the "
            f'column is named as in "{axis} ({letter})".'
        )
    if fault == "no system":
        unnamed = other if systems.is_on_earth(subject.crs) else subject
        said += f": only one of them is in degrees, and no coordinate system is named for {unnamed.label}."
        if can_correct and unnamed is subject:
            raise AmbiguityError(said, "crs", {})
        raise IsoplethError(f"{said} Name it, or save both in the same one.")
    raise IsoplethError(f"{said}. Check the columns and the coordinate system of both.")


def length(metres: float) -> str:
    """As in "340 m" and "8,200 km"."""
    value, unit = (metres / 1000, "km") if metres >= 1000 else (metres, "m")
    return f"{float(f'{value:.2g}'):,g} {unit}"


def _middle(points: Floats) -> Floats:
    """Rows at (0, 0) had no fix, and may be most of a log."""
    return np.median(points[points.any(axis=1)] if points.any() else points, axis=0)


def _words(longitude: float, latitude: float) -> str:
    return (
        f"{abs(latitude):.2f}° {'NS'[bool(latitude < 0)]}, {abs(longitude):.2f}° {'EW'[bool(longitude < 0)]}"
    )


def _separation(subject: Place, other: Place) -> tuple[float, float]:
    """Metres between the boxes around two sets of positions, strays apart, and the larger box's diagonal."""
    is_plain = not systems.is_on_earth(other.crs)
    boxes = []
    for place in (subject, other):
        crs = None if is_plain else place.crs if systems.is_on_earth(place.crs) else other.crs
        space = _in_space(place.points[~strays(place.points, crs)[0]], crs)
        if not len(space := space[np.isfinite(space).all(axis=1)]):
            return np.inf, 0.0
        boxes.append((space.min(axis=0), space.max(axis=0)))
    (low, high), (other_low, other_high) = boxes
    gap = float(np.linalg.norm(np.maximum(0, np.maximum(low - other_high, other_low - high))))
    if not is_plain:
        gap = 2 * _EARTH_RADIUS * float(np.arcsin(min(1, gap / 2 / _EARTH_RADIUS)))
    return gap, max(float(np.linalg.norm(top - bottom)) for bottom, top in boxes)


def _in_space(points: Floats, crs: str | None) -> Floats:
    """Metres in which distances hold at any range, as on no map's plane. NaN for a position that does not exist."""
    if crs is None or not systems.is_on_earth(crs):
        return points
    longitude, latitude = np.radians(_in_degrees(points, crs)).T
    return _EARTH_RADIUS * np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )


def _in_degrees(points: Floats, crs: str) -> Floats:
    if not systems.is_geographic(crs):
        # pyproj treats a one-element array as a scalar, with a warning.
        points = np.column_stack(_unprojection(crs).transform(*(points[0] if len(points) == 1 else points.T)))
    return np.where((np.abs(points) <= [360, 90]).all(axis=1, keepdims=True), points, np.nan)


@lru_cache(maxsize=16)
def _unprojection(crs: str) -> Transformer:
    source = parse_crs(crs)
    assert source is not None
    try:
        return Transformer.from_crs(source, LONGITUDE_LATITUDE, always_xy=True)
    except ProjError:
        # Another body's, such as the Moon's.
        return Transformer.from_crs(source, source.geodetic_crs, always_xy=True)


def _is_in_use_at(point: Floats, crs: str) -> bool:
    ((longitude, latitude),) = _in_degrees(point[None], crs)
    parsed = parse_crs(crs)
    if np.isnan(longitude) or parsed is None or parsed.is_geographic or parsed.area_of_use is None:
        return not np.isnan(longitude)
    west, south, east, north = parsed.area_of_use.bounds
    span = (east - west) % 360 or 360
    is_abreast = (longitude - west + _BEYOND_AREA_OF_USE) % 360 <= span + 2 * _BEYOND_AREA_OF_USE
    return bool(is_abreast and south - _BEYOND_AREA_OF_USE <= latitude <= north + _BEYOND_AREA_OF_USE)
