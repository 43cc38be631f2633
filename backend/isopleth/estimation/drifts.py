"""Learns what the surroundings explain: the fall to a known shore, land in the way, and drifts.

Each is judged by generalised least squares under a fitted variogram. An ordinary regression would take neighbouring
samples for independent evidence, and made maps worse on real fields.
"""

import math

import numpy as np

from isopleth.estimation import layout
from isopleth.estimation.model import FieldModel, ModelSettings
from isopleth.estimation.readings import Readings
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.estimation.trend import Drift, Shore
from isopleth.estimation.validation import Folds
from isopleth.space import Floats, Indices

_MOST_SITES = 450
# Gains in log-likelihood that count as evidence. On real fields whose outline is no shore, chance gave up to 4.
_EVIDENCE, _COVARIATE_EVIDENCE = 5.0, 3.0
# In square roots of the area.
_DRIFT_WIDTHS = (0.015, 0.04, 0.1)
_SHEER_WIDTH, _SHORE_WIDTHS = 0.0003, (0.012, 0.025, 0.05, 0.1, 0.2)
_BARRIER_STRENGTHS = (0.5, 1.0)
_AS_LIKELY, _AS_ACCURATE = 1.0, 1.015  # log-likelihoods and held-out errors this close are not told apart
_BEYOND_SAMPLED = 0.5  # of the covariate's sampled span: how far past it the relation is trusted


def sheer_shore(value: float, readings: Readings) -> Shore:
    """Where the search for a width starts: it is right on the shore, and changes nothing else."""
    return Shore(value=value, width=_SHEER_WIDTH * readings.surroundings.shoreline.side, sheer=True)


def learn_surroundings(readings: Readings, model: FieldModel, settings: ModelSettings) -> FieldModel:
    """The model with whatever the settings allow and the readings show. Its variogram is left as it is."""
    area, is_free = readings.surroundings.area, settings.variogram is None
    if area is None and readings.surroundings.covariate is None:
        return model
    rows = layout.spread(readings.positions, _MOST_SITES)
    model = model.replace(drifts=[])

    is_wanted = settings.barrier == "on" or (settings.barrier == "auto" and is_free)
    if area and is_wanted and not area.is_convex and model.variogram.family != "spherical":
        candidates = [model.replace(barrier=strength) for strength in (0.0, *_BARRIER_STRENGTHS)]
        fits = [_log_likelihood(_solver(readings, rows, candidate)) for candidate in candidates]
        fits[0] += _EVIDENCE if settings.barrier == "auto" else -math.inf
        model = candidates[int(np.argmax(fits))]

    if model.shore is None:
        return learn_drifts(readings, model, settings)
    value, side = model.shore.value, readings.surroundings.shoreline.side
    shores = [sheer_shore(value, readings), *(Shore(value=value, width=w * side) for w in _SHORE_WIDTHS)]
    candidates = [learn_drifts(readings, model.replace(shore=shore), settings) for shore in shores]
    return _gentlest_shore(readings, rows, candidates)


def learn_drifts(readings: Readings, model: FieldModel, settings: ModelSettings) -> FieldModel:
    """The model with its drifts chosen afresh, and all else as it is."""
    solver = _solver(readings, layout.spread(readings.positions, _MOST_SITES), model.replace(drifts=[]))
    return model.replace(drifts=_choose_drifts(readings, solver, model, settings))


def _gentlest_shore(readings: Readings, rows: Indices, candidates: list[FieldModel]) -> FieldModel:
    """Samples that keep away from the shore cannot tell a cliff from a beach, and the gentler slope errs less.

    The candidates run from a cliff to the widest. The likelihood alone is too easily pleased by a wide one.
    """
    solvers = [_solver(readings, rows, candidate) for candidate in candidates]
    folds = Folds(solvers[0].sites.positions)
    errors = np.array(
        [folds.hold_out(c, solver.sites).rmse for c, solver in zip(candidates, solvers, strict=True)]
    )
    fits = np.where(
        errors <= _AS_ACCURATE * errors[0], [_log_likelihood(solver) for solver in solvers], -np.inf
    )
    return candidates[np.flatnonzero(fits >= fits.max() - _AS_LIKELY)[-1]]


def _solver(readings: Readings, rows: Indices, model: FieldModel) -> Solver:
    return Solver(model.variogram, Sites.of(readings, model.for_fitting(), rows))


def _log_likelihood(solver: Solver) -> float:
    """Of the readings themselves, at the variogram's likeliest scale, up to a constant."""
    sites, squares = solver.sites, max(float(solver.residuals @ solver.residuals), 1e-300)
    return -0.5 * (len(sites) * math.log(squares) + solver.log_determinant) + sites.log_stretch


def _choose_drifts(
    readings: Readings, solver: Solver, model: FieldModel, settings: ModelSettings
) -> list[Drift]:
    """At most one of the covariate and one of the shore, each kept only if it adds enough."""
    surroundings, positions = readings.surroundings, solver.sites.positions
    groups: list[tuple[list[Drift], float]] = []
    if surroundings.covariate is not None and settings.covariate != "off":
        forms = _covariate_forms(surroundings.covariate_at(positions), logs=model.transform == "log")
        groups.append((forms, _COVARIATE_EVIDENCE if settings.covariate == "auto" else -math.inf))
    if surroundings.area and settings.shore_drift == "auto" and settings.variogram is None:
        side = surroundings.shoreline.side
        groups.append(([Drift(source="shore", width=width * side) for width in _DRIFT_WIDTHS], _EVIDENCE))

    def regress(drifts: list[Drift]) -> tuple[float, list[Drift]]:
        predictors = np.reshape([d.predictor(surroundings, positions) for d in drifts], (-1, len(positions)))
        centres = predictors.mean(axis=1)
        slopes, left = solver.regress(predictors.T - centres)
        fitted = [
            drift.model_copy(update={"slope": float(slope), "centre": float(centre)})
            for drift, slope, centre in zip(drifts, slopes, centres, strict=True)
        ]
        return -0.5 * len(positions) * math.log(max(float(left @ left), 1e-300)), fitted

    fit, chosen = regress([])
    for forms, needed in groups:
        tried = [regress([*chosen, form]) for form in forms if _is_sampled(form, readings, positions)]
        if tried and (best := max(tried, key=lambda pair: pair[0]))[0] > fit + needed:
            fit, chosen = best
    return chosen


def _is_sampled(drift: Drift, readings: Readings, positions: Floats) -> bool:
    """A shore's drift learnt only from its faint tail would be magnified wildly at the shore itself."""
    if drift.source != "shore":
        return True
    return bool(np.ptp(drift.predictor(readings.surroundings, positions)) > 0.3)


def _covariate_forms(values: Floats, *, logs: bool) -> list[Drift]:
    low, high = float(values.min()), float(values.max())
    if low == high:
        return []
    margin = _BEYOND_SAMPLED * (high - low)
    forms = [Drift(source="covariate", span=(low - margin, high + margin))]
    if logs and low > 0:
        factor = (high / low) ** _BEYOND_SAMPLED
        forms.append(Drift(source="log-covariate", span=(low / factor, high * factor)))
    return forms
