"""Metres between longitudes and latitudes that are at most a few kilometres apart."""

import math

Position = tuple[float, float]  # longitude, latitude

_METRES_PER_DEGREE = 111_320


def offset(origin: Position, position: Position) -> tuple[float, float]:
    """Metres east and north."""
    east = ((position[0] - origin[0] + 180) % 360 - 180) * math.cos(math.radians(origin[1]))
    return east * _METRES_PER_DEGREE, (position[1] - origin[1]) * _METRES_PER_DEGREE


def moved(origin: Position, east: float, north: float) -> Position:
    """The position so many metres from `origin`."""
    longitude = origin[0] + east / _METRES_PER_DEGREE / math.cos(math.radians(origin[1]))
    return longitude, origin[1] + north / _METRES_PER_DEGREE


def metres(first: Position, second: Position) -> float:
    """The distance between two positions."""
    return math.hypot(*offset(first, second))


def from_mavlink(latitude: int, longitude: int) -> Position | None:
    """From degrees times 1e7. Two zeros are how a vehicle says that it does not know."""
    return (longitude / 1e7, latitude / 1e7) if latitude or longitude else None


def to_mavlink(position: Position) -> tuple[int, int]:
    """Latitude, then longitude, in degrees times 1e7."""
    return round(position[1] * 1e7), round(position[0] * 1e7)
