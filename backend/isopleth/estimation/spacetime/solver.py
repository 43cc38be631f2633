"""Ordinary kriging in depth and time."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.spatial import KDTree

from isopleth.estimation.model import FieldModel
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.readings import Readings
from isopleth.estimation.solver import cholesky
from isopleth.estimation.spacetime.terms import Places, Spacetime
from isopleth.estimation.tracks import Tracks
from isopleth.space import Floats, Indices, Mask

MOST_SITES = 1300  # beyond that, readings that are close by the model's own ranges are averaged
_FORGOTTEN_AFTER = 6  # time ranges
_BETWEEN_LEVELS = 0.3  # of the profile's change from the nearest depth that was read: its doubt there
_BEYOND_DEPTHS = 0.1  # of their span: how far above or below the readings a map is supported
_BATCH, _NEIGHBOURS = 1500, 8


@dataclass(frozen=True)
class Points:
    """Readings on the model's scale. Depths that are not known are 0, and times the latest."""

    positions: Floats
    depths: Floats
    times: Floats
    values: Floats
    noise: Floats

    @classmethod
    def of(cls, readings: Readings, model: FieldModel) -> Self:
        positions = Tracks(readings).earlier(model.lag) if model.lag else readings.positions
        values = model.to_model_scale(model.corrected_values(readings))
        times = np.nan_to_num(readings.times, nan=readings.latest)
        noise = model.noise_on_model_scale(model.noise_of(readings), values)
        return cls(positions, np.nan_to_num(readings.depths), times, values, noise)

    def take(self, rows: Indices) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def places(self, terms: Spacetime) -> Places:
        return terms.places(self.positions, self.depths, self.times)


def voxels(coordinates: Floats, most: int) -> Indices:
    """Number the occupied cubes of the finest lattice that has no more than `most` of them."""
    shifted = coordinates - coordinates.min(axis=0)
    size = max(float(shifted.max()), 1e-9) / 2000
    while True:
        names, cube = np.unique(
            (shifted // size).astype(np.int64) @ 4096 ** np.arange(shifted.shape[1]), return_inverse=True
        )
        if len(names) <= most:
            return cube
        size *= max(1.15, (len(names) / most) ** 0.25)


class SpacetimeSolver:
    def __init__(self, model: FieldModel, readings: Readings) -> None:
        assert model.spacetime is not None
        self.model, self.terms, self._latest = model, model.spacetime, readings.latest
        points = Points.of(readings, model)
        self._depths = np.unique(points.depths)
        self.sites = sites = self._condensed(points)
        self.is_averaged = len(sites.values) < len(points.values)
        self._places = sites.places(self.terms)
        covariance = self.terms.covariance(model.variogram, self._places, self._places)
        covariance[np.diag_indices_from(covariance)] += sites.noise
        self._inverse = lapack.dtrtri(cholesky(covariance, model.variogram.sill)[0], lower=1)[0]
        self._ones, whitened = self._inverse.sum(axis=1), self._inverse @ sites.values
        self._level = float(self._ones @ whitened / (self._ones @ self._ones))
        self._residuals = whitened - self._level * self._ones

    def _condensed(self, points: Points) -> Points:
        """Less the profile, with the nugget among the noise, and no more than can be solved at once."""
        terms, variogram = self.terms, self.model.variogram
        ages = np.abs(points.times - (self._latest if self.model.at_time is None else self.model.at_time))
        if terms.time_range and len(ages) > MOST_SITES:
            horizon = max(_FORGOTTEN_AFTER * terms.time_range, np.partition(ages, MOST_SITES)[MOST_SITES])
            points = points.take(np.flatnonzero(ages <= horizon))
        residuals, noise = points.values - terms.profile_at(points.depths), points.noise + variogram.nugget
        if len(residuals) <= MOST_SITES:
            return Points(points.positions, points.depths, points.times, residuals, noise)
        coordinates = terms.whiten(variogram, points.places(terms))
        if terms.trend_variance:
            coordinates[:, 3] = points.times / min(terms.time_range or np.inf, terms.trend_range)
        cube = voxels(coordinates, MOST_SITES)
        count = np.bincount(cube)
        x, y, *rest = (
            np.bincount(cube, each) / count
            for each in (*points.positions.T, points.depths, points.times, residuals, noise)
        )
        # Readings along one track share much of their error.
        return Points(np.column_stack([x, y]), rest[0], rest[1], rest[2], rest[3] / np.sqrt(count))

    @property
    def usual_depth(self) -> float:
        """The one that is stated, or else the shallowest that was read."""
        return float(self._depths[0]) if self.model.at_depth is None else self.model.at_depth

    def predict(self, points: Floats, depth: Floats | float | None, time: float | None) -> Prediction:
        depths = np.broadcast_to(self.usual_depth if depth is None else depth, len(points)).astype(float)
        moment = next(each for each in (time, self.model.at_time, self._latest) if each is not None)
        places, variogram = (
            self.terms.places(points, depths, np.full(len(points), moment)),
            self.model.variogram,
        )
        profile, moments = self.terms.profile_at(depths), np.empty((4, len(points)))
        for start in range(0, len(points), _BATCH):
            part = slice(start, start + _BATCH)
            whitened, lack = self._explain(places.take(part))
            moments[0, part] = profile[part] + self._level + self._residuals @ whitened
            explained = np.einsum("ij,ij->j", whitened, whitened) - lack**2
            moments[1, part] = np.maximum(self.terms.variance(variogram, places.take(part)) - explained, 0)
        moments[1] += variogram.nugget + self._profile_doubt(depths) ** 2

        tree = KDTree(self.terms.whiten(variogram, self._places))
        nearest = tree.query(
            self.terms.whiten(variogram, places), list(range(1, min(_NEIGHBOURS, tree.n) + 1))
        )[1]
        around = self.model.from_model_scale(self.sites.values[nearest] + profile[:, None])
        moments[2:] = around.mean(axis=1), around.var(axis=1)
        return Prediction(
            self.model,
            moments,
            variance_factor=self.model.doubt,
            support=partial(self._supported, points, depths),
            correlation=lambda some: self._correlation(places.take(some)),
        )

    def held_out(self, groups: Indices) -> tuple[Floats, Floats]:
        """Each site's error and its variance, when predicted without the others of its group."""
        pull = self._inverse.T @ self._ones
        precision = self._inverse.T @ self._inverse - np.outer(pull, pull) / (self._ones @ self._ones)
        weights, errors, variances = self._inverse.T @ self._residuals, *np.empty((2, len(groups)))
        for group in np.unique(groups):
            own = np.flatnonzero(groups == group)
            covariance = np.linalg.pinv(precision[np.ix_(own, own)], hermitian=True)
            errors[own], variances[own] = covariance @ weights[own], np.diag(covariance)
        return errors, np.maximum(variances, 1e-300)

    def _explain(self, places: Places) -> tuple[Floats, Floats]:
        """Whitened covariances with the sites, and what the unknown level adds to the error."""
        across = self.terms.covariance(self.model.variogram, places, self._places)
        whitened = blas.dtrmm(1.0, self._inverse, across.T, lower=1, overwrite_b=1)
        return whitened, (1 - self._ones @ whitened) / np.linalg.norm(self._ones)

    def _correlation(self, places: Places) -> Floats:
        whitened, lack = self._explain(places)
        covariance = self.terms.covariance(self.model.variogram, places, places) - whitened.T @ whitened
        covariance += np.outer(lack, lack) + (
            self.model.variogram.nugget + 1e-7 * self.model.variogram.sill
        ) * np.eye(len(lack))
        deviation = np.sqrt(np.abs(np.diag(covariance)))
        return covariance / np.outer(deviation, deviation)

    def _profile_doubt(self, depths: Floats) -> Floats:
        if len(self.terms.levels) < 2:
            return np.zeros(len(depths))
        slopes = np.abs(np.diff(self.terms.profile) / np.diff(self.terms.levels))
        slope = slopes[np.clip(np.searchsorted(self.terms.levels, depths) - 1, 0, len(slopes) - 1)]
        return _BETWEEN_LEVELS * slope * KDTree(self._depths[:, None]).query(depths[:, None])[0]

    def _supported(self, points: Floats, depths: Floats) -> Mask:
        """Near readings of about that depth or more: deep water may have been sampled in only part of the area."""
        reach = self.model.variogram.practical_range if self.model.reach is None else self.model.reach
        slack = _BEYOND_DEPTHS * np.ptp(self._depths) if self.terms.vertical_range else np.inf
        is_near = np.zeros(len(points), dtype=bool)
        for depth in np.unique(depths[depths >= self._depths[0] - slack]):
            if (is_deep := self.sites.depths >= depth - slack).any():
                own = depths == depth
                is_near[own] = KDTree(self.sites.positions[is_deep]).query(points[own])[0] <= reach
        return is_near
