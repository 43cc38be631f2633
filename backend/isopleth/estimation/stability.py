"""Keeps smooth variograms from producing wild values.

Without a nugget, a smooth model must pass through every reading. Two noisy readings close together then imply
a steep slope, and the map swings far outside the data. The system is not singular, so no solver complains.
"""

import numpy as np
import shapely

from isopleth.estimation import layout
from isopleth.estimation.model import FieldModel
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.space import Floats

_NUGGET_SHARES = 10 ** np.arange(-9, 0.6, 0.5)
_SAFE_NUGGET_SHARE = 0.02
_MARGIN = 0.1


def overshoot(estimates: Floats, values: Floats) -> float:
    """How far estimates stray beyond the values, as a share of the values' span."""
    span = max(float(np.ptp(values)), 1e-9 * float(np.abs(values).max()), 1e-300)
    return max(values.min() - estimates.min(), estimates.max() - values.max(), 0) / span


def _probes(positions: Floats) -> Floats:
    """Among the samples and a little beyond. Past a round lake's shore, a true slope carries on as far as a swing."""
    probes, hull = layout.probes(positions, 300, _MARGIN), shapely.MultiPoint(positions).convex_hull
    if hull.area <= 0.6 * hull.envelope.area:
        return probes
    return probes[shapely.dwithin(hull, shapely.points(probes), _MARGIN * np.ptp(positions, axis=0).min())]


def stabilise(model: FieldModel, sites: Sites) -> tuple[FieldModel, str | None]:
    """The model unchanged where it behaves; else with the likeliest nugget that tames it, and a note."""
    variogram = model.variogram
    if not variogram.is_smooth or variogram.nugget + sites.noise.min() > _SAFE_NUGGET_SHARE * variogram.sill:
        return model, None
    parts = [sites] if len(sites) <= 600 else [sites.take(w) for w in layout.windows(sites.positions, 4, 250)]

    def solvers(nugget: float) -> list[Solver]:
        return [Solver(variogram.replace(nugget=nugget), part) for part in parts]

    def worst(candidates: list[Solver]) -> float:
        estimates = (s.predict(_probes(s.sites.positions), iv=False)[0] for s in candidates)
        return max(overshoot(estimate, sites.values) for estimate in estimates)

    if worst(solvers(variogram.nugget)) <= 0.3:
        return model, None
    nuggets = variogram.nugget + _NUGGET_SHARES * variogram.partial_sill
    likeliest = int(np.argmin([_misfit(solvers(nugget)) for nugget in nuggets]))
    nugget = next((n for n in nuggets[likeliest:] if worst(solvers(n)) <= 0.5), nuggets[-1])
    if nugget == nuggets[0]:
        return model, None
    note = (
        f"The nugget was raised from {variogram.nugget:.3g} to {nugget:.3g}: the readings are rougher than "
        f"this {variogram.family} variogram allows, and the map would have swung far outside their range."
    )
    return model.model_copy(update={"variogram": variogram.replace(nugget=nugget)}), note


def _misfit(solvers: list[Solver]) -> float:
    """Twice the negative log-likelihood, up to a constant, at the best overall scale."""
    count = sum(len(solver.sites) for solver in solvers)
    squares = sum(float(solver.residuals @ solver.residuals) for solver in solvers)
    return count * np.log(max(squares, 1e-300)) + sum(solver.log_determinant for solver in solvers)
