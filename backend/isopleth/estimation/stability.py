"""Keeps smooth variograms from producing wild values.

Without a nugget, a smooth model must pass through every reading. Two noisy readings close together then imply
a steep slope, and the map swings far outside the data. The system is not singular, so no solver complains.
"""

import numpy as np

from isopleth.estimation import layout
from isopleth.estimation.model import FieldModel
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.space import Floats

_NUGGET_SHARES = 10 ** np.arange(-9, 0.6, 0.5)
_SAFE_NUGGET_SHARE = 0.02


def overshoot(estimates: Floats, values: Floats) -> float:
    """How far estimates stray beyond the values, as a share of the values' span."""
    span = max(float(np.ptp(values)), 1e-9 * float(np.abs(values).max()), 1e-300)
    return max(values.min() - estimates.min(), estimates.max() - values.max(), 0) / span


def stabilise(model: FieldModel, sites: Sites) -> tuple[FieldModel, str | None]:
    """The model unchanged where it behaves; else with the likeliest nugget that tames it, and a note."""
    variogram = model.variogram
    if not variogram.is_smooth or variogram.nugget + sites.noise.min() > _SAFE_NUGGET_SHARE * variogram.sill:
        return model, None
    parts = [sites] if len(sites) <= 600 else [sites.take(w) for w in layout.windows(sites.positions, 4, 250)]

    def solvers(nugget: float) -> list[Solver]:
        return [Solver(variogram.replace(nugget=nugget), part) for part in parts]

    def worst(candidates: list[Solver]) -> float:
        estimates = (s.predict(layout.probes(s.sites.positions, 300, 0.1), iv=False)[0] for s in candidates)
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
