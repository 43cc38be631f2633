"""Chooses a model in depth and time by likelihood, and validates it on whole casts or stretches of track."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.linalg import cho_solve

from isopleth.estimation import layout, support
from isopleth.estimation.choice import ModelChoice, describe, remarks
from isopleth.estimation.model import FieldModel, ModelSettings
from isopleth.estimation.readings import Readings
from isopleth.estimation.solver import cholesky
from isopleth.estimation.spacetime.solver import MOST_SITES, Points, SpacetimeSolver, voxels
from isopleth.estimation.spacetime.terms import Spacetime
from isopleth.estimation.validation import Validation
from isopleth.estimation.variogram import Family, Variogram
from isopleth.space import Floats, Indices

_MOST_LEVELS, _READINGS_PER_LEVEL = 40, 5
_SPREAD_OUT, _AT_RANDOM = 330, 70  # readings in the likelihood: those tell the ranges, and these the nugget
_FEWEST_GROUPS = 4
_ROUND_ENOUGH = 0.85  # a minor range over a major one
_Z90 = 1.645
# The logarithms of the sill, the range, the nugget, the vertical range, the time range and the trend's variance, each
# over its natural scale, and then the two parts of a stretch: where a search starts, its bounds, and the pull back.
_START = np.log([1, 0.15, 0.02, 0.2, 1, 0.5, 1, 1])
_BOUNDS = np.log(
    [[1e-3, 1e3], [1e-3, 2], [1e-5, 2], [1e-3, 20], [1e-2, 300], [1e-4, 1e3], [0.2, 5], [0.2, 5]]
)
_PULL = np.array([0.2] * 6 + [4.0] * 2)
_STEP = 1e-5


def choose(
    readings: Readings, settings: ModelSettings, plain: FieldModel, ground: Floats, *, changes: bool
) -> ModelChoice:
    """`plain` says how the readings are corrected and scaled. `changes` says whether time plays a part."""
    points, is_layered = Points.of(readings, plain), readings.is_layered
    shapes = _shapes(points) if is_layered and not settings.variogram else [Spacetime()]
    search = _Search(points, settings, layout.extent(ground) or 1.0, is_layered=is_layered, changes=changes)
    families: list[Family] = ["matern", "exponential"] if settings.family == "auto" else [settings.family]
    best = search.maximise(families[0], shapes[0], _START)
    # The other scales of depth, and the other family, need only be searched from there.
    shape = min(shapes, key=lambda shape: search.cost(best.point, families[0], shape)[0])
    rivals = [search.maximise(family, shape, best.point) for family in families[shape is shapes[0] :]]
    best = min([best, *rivals], key=lambda fit: fit.cost)
    variogram = best.variogram
    if variogram.ratio > _ROUND_ENOUGH and not settings.variogram:
        variogram = variogram.replace(range=variogram.range * math.sqrt(variogram.ratio), ratio=1, angle=0)
    model = plain.replace(variogram=variogram, spacetime=best.terms)
    return _validated(model, readings, settings)


def _shapes(points: Points) -> list[Spacetime]:
    """The mean profile and the spread about it, with each scale of depth that is tried."""
    depths, values = points.depths, points.values
    levels = np.unique(depths)
    if len(levels) > (count := int(np.clip(len(depths) // _READINGS_PER_LEVEL, 2, _MOST_LEVELS))):
        shares = np.linspace(0, 1, count)
        levels = (np.quantile(depths, shares) + levels[0] + shares * np.ptp(levels)) / 2
    place = np.interp(depths, levels, np.arange(len(levels)))
    upper, rows = np.minimum(place.astype(int), len(levels) - 2), np.arange(len(depths))
    hats = sparse.csr_array(
        (np.r_[upper + 1 - place, place - upper], (np.r_[rows, rows], np.r_[upper, upper + 1])),
        (len(rows), len(levels)),
    )
    bends = np.diff(np.eye(len(levels)), axis=0)
    profile = np.linalg.solve((hats.T @ hats).toarray() + 1e-3 * bends.T @ bends, hats.T @ values)
    squares = (values - hats @ profile) ** 2
    usual = squares.mean() + 1e-6 * values.var() + 1e-300
    spread = np.sqrt((hats.T @ squares + 3 * usual) / (hats.sum(axis=0) + 3) / usual)
    below = levels - levels[0]
    by_change = np.r_[0, np.cumsum(np.abs(np.diff(profile)))] + (0.3 * values.std() or 1) * below / below[-1]
    scales = [below, np.log1p(20 * below / below[-1]), by_change]
    common = {
        "levels": levels.tolist(),
        "profile": profile.tolist(),
        "spread": spread.tolist(),
        "layer_share": 0.5,
    }
    return [Spacetime(**common, height=(below[-1] * scale / scale[-1]).tolist()) for scale in scales]


class _Fit(NamedTuple):
    cost: float
    point: Floats
    variogram: Variogram
    terms: Spacetime


class _Search:
    """Restricted likelihood, with a weak pull to the start for what the readings cannot tell."""

    def __init__(
        self, points: Points, settings: ModelSettings, extent: float, *, is_layered: bool, changes: bool
    ) -> None:
        self._settings, self._extent, self._is_layered, self._changes = settings, extent, is_layered, changes
        self._deep, self._long = (float(np.ptp(each)) or 1.0 for each in (points.depths, points.times))
        unit = np.column_stack(
            [
                points.positions / extent,
                0.6 * is_layered * points.depths / self._deep,
                0.4 * changes * points.times / self._long,
            ]
        )
        rows = np.unique(voxels(unit, _SPREAD_OUT), return_index=True)[1]
        self._points = points.take(np.union1d(rows, layout.scatter(len(unit), _AT_RANDOM)))
        self._least = 1e-6 * float(points.values.var()) or 1.0
        is_free = settings.variogram is None
        self._free = np.flatnonzero(
            [
                *[is_free] * 3,
                is_layered and not settings.vertical_range,
                changes and not settings.time_range,
                changes and is_free,
                *[is_free and settings.anisotropy != "off"] * 2,
            ]
        )

    def _residuals(self, shape: Spacetime) -> Floats:
        return self._points.values - shape.profile_at(self._points.depths)

    def _model(
        self, point: Floats, family: Family, shape: Spacetime, variance: float
    ) -> tuple[Variogram, Spacetime]:
        sill, reach, nugget, vertical, temporal, trend = np.exp(point[:6]).tolist()
        stated, ratio = self._settings, math.exp(-math.hypot(*point[6:]))
        variogram = stated.variogram or Variogram(
            family=family,
            partial_sill=sill * variance,
            range=reach * self._extent / math.sqrt(ratio),
            nugget=nugget * variance,
            ratio=ratio,
            angle=math.degrees(math.atan2(point[7], point[6])) / 2 % 180,
        )
        terms = {
            "vertical_range": (stated.vertical_range or vertical * self._deep) if self._is_layered else None,
            "time_range": (stated.time_range or temporal * self._long) if self._changes else None,
            "trend_variance": trend * variance if self._changes and not stated.variogram else 0.0,
            "trend_range": self._long,
        }
        return variogram, shape.model_copy(update=terms)

    def cost(
        self, point: Floats, family: Family, shape: Spacetime, *, slope: bool = False
    ) -> tuple[float, Floats]:
        values, places = self._residuals(shape), self._points.places(shape)
        variance = float(values.var()) + self._least

        def covariance(point: Floats) -> Floats:
            variogram, terms = self._model(point, family, shape, variance)
            return terms.covariance(variogram, places, places) + np.diag(
                self._points.noise + variogram.nugget
            )

        matrix = covariance(point)
        factor = cholesky(matrix.copy(), variance)[0]
        precision = cho_solve((factor, True), np.eye(len(values)), check_finite=False)
        pull = precision.sum(axis=1)
        precision -= np.outer(pull, pull) / pull.sum()
        weights, offset = precision @ values, (_PULL * (point - _START))[self._free]
        cost = np.log(np.diag(factor)).sum() + (math.log(pull.sum()) + values @ weights + offset @ offset) / 2
        if not slope:
            return float(cost), offset
        sensitivity = precision - np.outer(weights, weights)
        nudged = (covariance(point + _STEP * np.eye(len(point))[index]) for index in self._free)
        return float(cost), _PULL[self._free] * offset + [
            np.vdot(sensitivity, each - matrix) / 2 / _STEP for each in nudged
        ]

    def maximise(self, family: Family, shape: Spacetime, start: Floats) -> _Fit:
        point = start.copy()

        def cost(free: Floats) -> tuple[float, Floats]:
            point[self._free] = free
            return self.cost(point, family, shape, slope=True)

        least = 0.0
        if len(self._free):
            options = {"maxfun": 25, "ftol": 1e-4}
            found = optimize.minimize(
                cost, start[self._free], jac=True, bounds=_BOUNDS[self._free], options=options
            )
            point[self._free], least = found.x, float(found.fun)
        return _Fit(
            least,
            point,
            *self._model(point, family, shape, float(self._residuals(shape).var()) + self._least),
        )


def _groups(solver: SpacetimeSolver) -> tuple[Indices, float | None]:
    """What is held out together: a cast, or a stretch of track, whose length is also returned."""
    sites = solver.sites
    extent = layout.extent(sites.positions) or 1.0
    gap = layout.track_gap(sites.positions[layout.thin(sites.positions, extent / 1000)], ratio=1.5)
    length = gap and 2 * gap
    groups = layout.blocks(sites.positions, length or extent / 200)
    if solver.terms.time_range:
        visit = (sites.times - sites.times.min()) // (np.ptp(sites.times) / 4.001 or 1)
        groups = 5 * groups + visit.astype(np.intp)
    return groups, length


def _validated(model: FieldModel, readings: Readings, settings: ModelSettings) -> ModelChoice:
    solver, notes = SpacetimeSolver(model, readings), []
    sites, terms, (groups, length) = solver.sites, solver.terms, _groups(solver)
    validation, count = None, len(np.unique(groups))
    if count >= _FEWEST_GROUPS:
        errors, variances = solver.held_out(groups)
        if settings.calibrate and not settings.variogram:
            scale = float(np.clip(np.quantile(errors**2 / variances, 0.9) / _Z90**2, 0.25, 25))
            model, variances = _rescaled(model, terms, scale), scale * variances
            reach = support.reach_of(_tested_distances(sites.positions, groups), sites.positions)
            model = model.replace(reach=reach, degrees_of_freedom=max(count - 1, 3))
        observed = sites.values + terms.profile_at(sites.depths)
        pairs, covered = (
            model.from_model_scale(np.stack([observed, observed - errors])),
            errors**2 <= _Z90**2 * variances,
        )
        shown = layout.scatter(len(errors), 500)
        validation = Validation(
            scheme="stretches" if length else "casts" if count < len(groups) else "points",
            stretch_length=length,
            count=len(errors),
            rmse=math.sqrt(np.mean(np.diff(pairs, axis=0) ** 2)),
            coverage=float(covered.mean()),
            observed=pairs[0, shown].tolist(),
            predicted=pairs[1, shown].tolist(),
            covered=covered[shown].tolist(),
        )
    elif not settings.variogram:
        model = model.replace(reach=0.0)
        notes.append(f"It takes {_FEWEST_GROUPS} casts to tell how the water varies from place to place.")
    if terms.vertical_range:
        notes.append(
            f"The map is for a depth of {solver.usual_depth:.3g} m. The vertical range is {terms.vertical_range:.3g} m."
        )
    if solver.is_averaged:
        notes.append(f"Readings that lie close together were averaged, to {MOST_SITES:,} or fewer.")
    ways = " and ".join(["depth"] * bool(terms.vertical_range) + ["time"] * bool(terms.time_range))
    return ModelChoice(
        model=model,
        description=f"{describe(model)}, with {ways}",
        fitted=validation is not None or settings.variogram is not None,
        notes=notes + remarks(model, readings),
        validation=validation,
    )


def _rescaled(model: FieldModel, terms: Spacetime, scale: float) -> FieldModel:
    variogram = model.variogram
    return model.replace(
        variogram=variogram.replace(
            partial_sill=scale * variogram.partial_sill, nugget=scale * variogram.nugget
        ),
        spacetime=terms.model_copy(update={"trend_variance": scale * terms.trend_variance}),
    )


def _tested_distances(positions: Floats, groups: Indices) -> Floats:
    """From some held-out sites to the nearest other place that was left in."""
    distances = []
    for row in layout.scatter(len(groups), 100):
        gaps = np.hypot(*(positions[groups != groups[row]] - positions[row]).T)
        distances.append(gaps[gaps > 0].min(initial=layout.extent(positions)))
    return np.array(distances)
