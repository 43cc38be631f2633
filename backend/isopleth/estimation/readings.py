"""Measurements of one variable, with what is known of their quality."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from isopleth.errors import IsoplethError
from isopleth.estimation.surroundings import Surroundings
from isopleth.space import Floats, Indices, as_points

LARGEST_VALUE = 1e30
_LAYERED_FROM = 0.75  # metres


class Readings:
    """Values at positions in metres. Rows with a NaN or infinite value or position are left out and counted.

    `sensor_variance` (value units squared; NaN for unknown), `position_error` (standard error per axis, in
    metres) and `sensor` (a whole number that tells instruments apart) are one number or one per reading.
    `particles` maps a row to its cloud of [x, y, weight]; the heaviest particle replaces the position.
    `times` are seconds on any one clock, and `offset` is what to add to a reading to make it true; NaN is unknown.
    `depths` are the sensor's, in metres below the surface.

    >>> readings = Readings([[0, 0], [1, 0], [2, 0]], [7.0, float("nan"), 9.0])
    >>> len(readings), readings.skipped
    (2, 1)
    """

    def __init__(
        self,
        positions: ArrayLike,
        values: ArrayLike,
        *,
        sensor_variance: ArrayLike = np.nan,
        position_error: ArrayLike = 0.0,
        sensor: ArrayLike = 0,
        particles: Mapping[int, ArrayLike] | None = None,
        times: ArrayLike = np.nan,
        offset: ArrayLike = np.nan,
        surroundings: Surroundings | None = None,
        depths: ArrayLike = np.nan,
    ) -> None:
        points, numbers = as_points(positions).copy(), np.asarray(values, dtype=float).ravel()
        if len(points) != len(numbers):
            raise IsoplethError(f"There are {len(points)} positions but {len(numbers)} values.")
        for name, given in (("times", times), ("offsets", offset), ("depths", depths)):
            if np.size(given) not in (1, len(points)):
                raise IsoplethError(f"There are {len(points)} positions but {np.size(given)} {name}.")
        clouds = {row: check_cloud(row, cloud) for row, cloud in (particles or {}).items()}
        for row, cloud in clouds.items():
            points[row] = cloud[np.argmax(cloud[:, 2]), :2]

        usable = np.isfinite(numbers) & np.isfinite(points).all(axis=1)
        new_row = np.cumsum(usable) - 1
        self.skipped = int((~usable).sum())
        self.positions: Floats = points[usable]
        self.values: Floats = numbers[usable]
        self.sensor_variance: Floats = np.broadcast_to(sensor_variance, usable.shape)[usable].astype(float)
        self.position_error: Floats = np.broadcast_to(position_error, usable.shape)[usable].astype(float)
        self.sensor: Indices = np.broadcast_to(sensor, usable.shape)[usable].astype(np.intp)
        self.times: Floats = np.broadcast_to(times, usable.shape)[usable].astype(float)
        self.offset: Floats = np.broadcast_to(offset, usable.shape)[usable].astype(float)
        self.depths: Floats = np.broadcast_to(depths, usable.shape)[usable].astype(float)
        self.surroundings = surroundings or Surroundings()
        self.particles = {int(new_row[row]): cloud for row, cloud in clouds.items() if usable[row]}

        if (self.sensor_variance < 0).any() or not (self.position_error >= 0).all():
            raise IsoplethError("Sensor variances and position errors cannot be negative.")
        if np.isinf(self.offset).any():
            raise IsoplethError("A sensor's offset must be a finite number.")
        if (np.abs(self.values) > LARGEST_VALUE).any():
            raise IsoplethError(
                f"A value of {np.abs(self.values).max():g} is too large to be a reading. "
                "If it marks missing data, leave it blank."
            )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_layered(self) -> bool:
        return are_layered(self.depths)

    @property
    def latest(self) -> float:
        """The last time; 0 if none is known."""
        return float(np.nanmax(self.times)) if np.isfinite(self.times).any() else 0.0

    def take(self, rows: Indices) -> "Readings":
        """Some of the readings, each at its best position."""
        return Readings(
            self.positions[rows],
            self.values[rows],
            sensor_variance=self.sensor_variance[rows],
            position_error=self.position_error[rows],
            sensor=self.sensor[rows],
            times=self.times[rows],
            offset=self.offset[rows],
            surroundings=self.surroundings,
            depths=self.depths[rows],
        )

    def require_some(self) -> None:
        if not len(self):
            skipped = f" All {self.skipped} lack a value or a position." if self.skipped else ""
            raise IsoplethError(f"There are no readings to map.{skipped}")


def are_layered(depths: Floats) -> bool:
    """Whether sensors' depths differ by more than a hull's bobbing, or one stray reading, explains."""
    known = depths[np.isfinite(depths)]
    return len(known) > 2 and bool(np.subtract(*np.quantile(known, [0.97, 0.03])) > _LAYERED_FROM)


def check_cloud(row: int, cloud: ArrayLike) -> Floats:
    array = np.asarray(cloud, dtype=float)
    if array.ndim != 2 or array.shape[1] != 3 or not np.isfinite(array).all():
        raise IsoplethError(f"The particles of reading {row} must be rows of three numbers: x, y, weight.")
    if (array[:, 2] < 0).any() or array[:, 2].sum() <= 0:
        raise IsoplethError(f"The particle weights of reading {row} must be 0 or more, and not all 0.")
    return array
