"""Variogram parameters by maximum likelihood."""

import math

import numpy as np
from scipy import optimize

from isopleth.estimation import layout
from isopleth.estimation.sites import Sites
from isopleth.estimation.solver import Solver
from isopleth.estimation.variogram import Family, Variogram
from isopleth.space import Floats, Indices

_MOST_TOGETHER = 450
_PRIOR_FADES_BY = 100
_LONGEST_RANGE = 1.0  # in extents: past that, data cannot tell a longer range from a higher sill
_STEP = 1e-5


class Likelihood:
    """The likelihood of some sites, as a function of the variogram.

    A large survey is represented by independent blocks: one spread over all the ground, which tells the range,
    and a few dense ones, which tell the nugget. `restricted` allows for the mean being estimated (REML).
    Below 100 sites the data say little, and a weak prior keeps the sill and range near their natural scales.
    """

    def __init__(self, sites: Sites, *, restricted: bool) -> None:
        positions = sites.positions
        groups: list[Indices] = [np.arange(len(sites))]
        if len(sites) > _MOST_TOGETHER:
            groups = [layout.spread(positions, 300), *layout.windows(positions, 4, 110)]
        self._blocks = [sites.take(group) for group in groups]
        self._restricted = restricted
        self._variance = float(sites.values.var())
        self._extent = layout.extent(positions)
        self._prior_weight = max(0.0, 1 - len(sites) / _PRIOR_FADES_BY)

    def maximise(self, family: Family, *, anisotropic: bool = False) -> tuple[Variogram, float]:
        """The best variogram of a family, and its log-likelihood up to a constant."""
        starts = [np.log([1, reach, nugget]) for reach in (0.03, 0.15, 0.6) for nugget in (0.005, 0.2)]
        start = min(starts, key=lambda point: self._cost(point, family, gradient=False)[0])
        bounds = [
            (math.log(1e-4), math.log(1e3)),
            (math.log(1e-4), math.log(_LONGEST_RANGE)),
            (math.log(1e-6), 1.0),
        ]
        if anisotropic:
            start, bounds = np.r_[start, 0, 0], [*bounds, (-2.0, 2.0), (-2.0, 2.0)]
        result = optimize.minimize(
            self._cost,
            start,
            args=(family,),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxfun": 50, "ftol": 1e-6},
        )
        return self._variogram(result.x, family), -float(result.fun)

    def _variogram(self, point: Floats, family: Family) -> Variogram:
        """From log sill, log practical range, log nugget, and a vector that is smooth through isotropy."""
        partial_sill, reach, nugget = np.exp(point[:3])
        stretch = complex(*point[3:])
        ratio = math.exp(-abs(stretch))
        shape = Variogram(family=family, partial_sill=1, range=1)
        return shape.replace(
            partial_sill=partial_sill * self._variance,
            range=reach * self._extent / shape.practical_range / math.sqrt(ratio),
            nugget=nugget * self._variance,
            ratio=ratio,
            angle=math.degrees(np.angle(stretch) / 2) % 180,
        )

    def _cost(self, point: Floats, family: Family, gradient: bool = True) -> tuple[float, Floats]:
        variogram = self._variogram(point, family)
        pull = np.zeros_like(point)
        pull[:2] = point[0], point[1] - math.log(0.3)
        cost, slope = 0.5 * self._prior_weight * float(pull @ pull), self._prior_weight * pull
        for block in self._blocks:
            solver = Solver(variogram, block)
            residuals = solver.residuals
            cost += 0.5 * (float(residuals @ residuals) + solver.log_determinant)
            cost -= 0.5 * len(block) * math.log(self._variance)
            if self._restricted:
                cost += 0.5 * math.log(solver.mean_precision * self._variance)
            if gradient:
                slope += self._slope(solver, point, family)
        return cost, slope

    def _slope(self, solver: Solver, point: Floats, family: Family) -> Floats:
        """d cost = sum(sensitivity * d covariance) / 2, with the shape's effect by a finite difference."""
        variogram, block = solver.variogram, solver.sites
        weights = solver.inverse_factor.T @ solver.residuals
        sensitivity = solver.precision(mean_is_known=not self._restricted) - np.outer(weights, weights)

        def response(changed: Variogram) -> float:
            correlated = changed.replace(nugget=0).between(block.places, block.places)
            return 0.5 * float(np.vdot(sensitivity, correlated))

        slope = np.empty_like(point)
        slope[0], slope[2] = response(variogram), 0.5 * variogram.nugget * np.trace(sensitivity)
        for index in (1, *range(3, len(point))):
            nudged = self._variogram(point + _STEP * np.eye(len(point))[index], family)
            slope[index] = (response(nudged) - slope[0]) / _STEP
        return slope
