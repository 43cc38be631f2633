"""Readings pooled by place: the form that every solver works on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isopleth.errors import IsoplethError
from isopleth.estimation.clouds import Clouds, gaussian_cloud, resample
from isopleth.estimation.model import FieldModel
from isopleth.estimation.readings import Readings
from isopleth.estimation.shoreline import Shoreline
from isopleth.estimation.tracks import Tracks
from isopleth.estimation.trend import Trend
from isopleth.estimation.variogram import Variogram
from isopleth.space import Floats, Indices

# A position error below this share of the range changes no covariance by more than about 1%.
NEGLIGIBLE_POSITION_ERROR = 0.005
_PARTICLE_BUDGET = 20_000
_PAIRS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Barrier:
    """Land that lengthens distances, and the further coordinates that it gives to each site."""

    shoreline: Shoreline
    strength: float
    detours: Floats

    @classmethod
    def of(cls, shoreline: Shoreline, strength: float, positions: Floats) -> Self:
        return cls(shoreline, strength, strength * shoreline.detours(positions))


@dataclass(frozen=True)
class Sites:
    """Distinct places, in order of their first reading.

    Pooling repeated readings by precision gives the same estimate as keeping them apart, and a system that
    is never singular. Their scatter is kept in `raw_spread`, so that the interpolation variance still sees
    each one (the "envelope" of Kim et al.).
    """

    positions: Floats
    values: Floats  # on the model's scale
    noise: Floats  # variance of `values` about the field
    raw_mean: Floats
    raw_spread: Floats
    clouds: Clouds | None = None
    trend: Trend | None = None  # already taken out of `values`
    barrier: Barrier | None = None
    log_stretch: float = 0.0  # the log of the Jacobian from readings to `values`, for comparing likelihoods

    @classmethod
    def of(cls, readings: Readings, model: FieldModel, rows: Indices | None = None) -> Self:
        """From all the readings or some `rows`, once their sensors' lag and offsets are allowed for."""
        if not model.admits(readings.values):
            raise IsoplethError(
                f"A log model needs values above {0 - model.shift:g}, but one is {readings.values.min():g}. "
                "Give the model a larger shift, or let choose_model set it."
            )
        least = (readings.values.min(initial=np.inf) - model.shift) / 2
        readings = _corrected(readings, model, rows)
        trend = Trend.at(readings.positions, readings.surroundings, model.drifts, model.shore).for_readings()
        open_water = trend.in_open_water(readings.values)
        if model.transform == "log":
            # A correction must not take a reading to where it has no logarithm.
            open_water = np.maximum(open_water, least)
        scaled = model.to_model_scale(open_water)
        noise = model.noise_on_model_scale(model.noise_of(readings) / trend.gain**2, scaled)
        values = scaled - trend.level
        log_stretches = -np.log(trend.gain) - (scaled if model.transform == "log" else 0)
        errors = _position_errors(readings, model)
        site, first = group_rows(_place_keys(readings, errors))

        # Exact readings share a site equally, and outweigh any noisy one.
        precision = 1 / np.maximum(noise, 1e-14 * model.variogram.sill)
        share = precision / np.bincount(site, precision)[site]

        def total(quantity: Floats) -> Floats:
            return np.bincount(site, quantity).astype(float, copy=False)

        def average(quantity: Floats) -> Floats:
            return quantity[first] + total(share * (quantity - quantity[first][site]))

        raw_mean, positions = average(readings.values), readings.positions[first]
        return cls(
            positions=positions,
            values=average(values),
            noise=total(share**2 * noise),
            raw_mean=raw_mean,
            raw_spread=total(share * (readings.values - raw_mean[site]) ** 2),
            clouds=None if errors is None else _clouds(readings, errors, first),
            trend=trend.take(first),
            barrier=Barrier.of(readings.surroundings.shoreline, model.barrier, positions)
            if model.barrier
            else None,
            log_stretch=float(log_stretches[first].sum()),
        )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, indices: Indices) -> Self:
        return type(self)(
            self.positions[indices],
            self.values[indices],
            self.noise[indices],
            self.raw_mean[indices],
            self.raw_spread[indices],
            self.clouds and self.clouds.take(indices),
            self.trend and self.trend.take(indices),
            self.barrier and replace(self.barrier, detours=self.barrier.detours[indices]),
        )

    @property
    def places(self) -> Floats:
        """The positions, followed by any further coordinates that covariances are measured in."""
        return np.hstack([self.positions, self.barrier.detours]) if self.barrier else self.positions

    def place(self, points: Floats) -> Floats:
        """Other points with those coordinates. Points that have them already pass through."""
        if self.barrier is None or points.shape[1] > 2:
            return points
        return np.hstack([points, self.barrier.strength * self.barrier.shoreline.detours(points)])

    def covariance_with(self, variogram: Variogram, targets: Floats) -> Floats:
        """Covariance of the field at each target (rows) with each site (columns)."""
        targets = self.place(targets)
        if self.clouds is None:
            return variogram.between(targets, self.places)
        particles = self._particles
        result = np.empty((len(targets), len(self)))
        step = max(1, _PAIRS_AT_ONCE // len(self.clouds.points))
        for start in range(0, len(targets), step):
            pairs = variogram.between(particles, targets[start : start + step])
            result[start : start + step] = (self.clouds.averaging @ pairs).T
        return result

    def covariance(self, variogram: Variogram, first: int = 0) -> Floats:
        """Rows `first` and later of the sites' own covariance matrix, sensor noise included."""
        rows = np.arange(first, len(self))
        if self.clouds is None:
            matrix = variogram.between(self.places[first:], self.places)
        else:
            groups = np.array_split(rows, 1 + len(self.clouds.points) * len(rows) // _PAIRS_AT_ONCE)
            parts = ((self.clouds.take(group), self.take(group)._particles) for group in groups if len(group))
            matrix = np.vstack([p.averaging @ self.covariance_with(variogram, places) for p, places in parts])
        # Wherever a sample really was, it is at no distance from itself.
        matrix[rows - first, rows] = variogram.sill + self.noise[first:]
        return matrix

    @property
    def _particles(self) -> Floats:
        """The places of the clouds' points. Each is on the same side of the land as its site."""
        assert self.clouds
        further = np.repeat(self.places[:, 2:], np.diff(self.clouds.starts), axis=0)
        return np.hstack([self.clouds.points, further])


def group_rows(keys: Floats) -> tuple[Indices, Indices]:
    """Number the distinct rows in order of appearance. Returns each row's group and each group's first row."""
    order = np.lexsort(keys.T)
    ordered = keys[order]
    opens = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)][: len(keys)]
    first = order[opens]
    rank = np.argsort(np.argsort(first))
    group = np.empty(len(keys), dtype=np.intp)
    group[order] = rank[np.cumsum(opens) - 1]
    return group, np.sort(first)


def _corrected(readings: Readings, model: FieldModel, rows: Indices | None) -> Readings:
    """A copy with offsets added, and positions moved back by the lag. A choice of rows drops the particles."""
    if rows is None and not (model.lag or model.offsets or np.isfinite(readings.offset).any()):
        return readings
    chosen = slice(None) if rows is None else rows
    positions = Tracks(readings).earlier(model.lag, chosen) if model.lag else readings.positions[chosen]
    particles = {
        row: cloud + np.r_[positions[row] - readings.positions[row], 0]
        for row, cloud in (readings.particles if rows is None else {}).items()
    }
    return Readings(
        positions,
        model.corrected_values(readings)[chosen],
        sensor_variance=readings.sensor_variance[chosen],
        position_error=readings.position_error[chosen],
        sensor=readings.sensor[chosen],
        particles=particles,
        surroundings=readings.surroundings,
    )


def _position_errors(readings: Readings, model: FieldModel) -> Floats | None:
    """The stated errors that matter, or None where every position can be taken as exact."""
    if not model.uses_pose:
        return None
    negligible = NEGLIGIBLE_POSITION_ERROR * model.variogram.range * model.variogram.ratio
    errors = np.where(readings.position_error > negligible, readings.position_error, 0)
    return errors if readings.particles or errors.any() else None


def _place_keys(readings: Readings, errors: Floats | None) -> Floats:
    if errors is None:
        return readings.positions
    # Readings are repeats only where the whole distribution is the same, as for a parked robot.
    keys = np.column_stack([readings.positions, errors])
    seen: dict[bytes, int] = {}
    for row, cloud in readings.particles.items():
        keys[row, 2] = -1 - seen.setdefault(cloud.tobytes(), len(seen))
    return keys


def _clouds(readings: Readings, errors: Floats, first: Indices) -> Clouds:
    # A power of two, so that the clouds of a growing survey seldom change.
    most = max(8, 2 ** int(np.log2(_PARTICLE_BUDGET / max(1, len(readings.particles)) + 1)))
    return Clouds.of(
        [
            resample(readings.particles[row], most)
            if row in readings.particles
            else gaussian_cloud(readings.positions[row], errors[row])
            for row in first
        ]
    )
