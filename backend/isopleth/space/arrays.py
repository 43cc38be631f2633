"""The array types that the scientific packages share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isopleth.errors import IsoplethError

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Point: TypeAlias = tuple[float, float]


def as_points(points: ArrayLike) -> Floats:
    """One point or many, as an array of shape (n, 2)."""
    array = np.asarray(points, dtype=float)
    if array.size and (array.ndim not in (1, 2) or array.shape[-1] != 2):
        raise IsoplethError(f"Positions must be [x, y] pairs; got an array of shape {array.shape}.")
    return array.reshape(-1, 2)


def as_point(point: ArrayLike) -> Point:
    x, y = np.ravel(point)
    return float(x), float(y)


def path_length(points: ArrayLike) -> float:
    """Length of the polyline through the points."""
    return float(np.hypot(*np.diff(as_points(points), axis=0).T).sum())
