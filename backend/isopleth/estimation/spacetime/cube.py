"""A layered field on a coarse lattice: for slices, profiles and sections, and the volume beyond a limit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

from isopleth.estimation import layout
from isopleth.estimation.estimates import Estimate
from isopleth.estimation.kriging import Kriging
from isopleth.estimation.prediction import Prediction
from isopleth.estimation.readings import Readings
from isopleth.estimation.solver import cholesky
from isopleth.space import Area, Floats, Grid
from isopleth.space.surface import Surface

_COLUMNS, _LEVELS = 600, 20
_DRAWN_COLUMNS, _DRAWS, _FINER = 30, 300, 120


@dataclass(frozen=True)
class Cube:
    """`layers` holds the mean, the variance and the support, each by depth, row and column."""

    grid: Grid
    depths: Floats
    layers: Floats

    @classmethod
    def of(cls, kriging: Kriging, readings: Readings, area: Area) -> tuple[Self, "Columns"]:
        grid = Grid.covering(area.bounds, (area.size / _COLUMNS) ** 0.5, max_cells=10**7)
        cells = cells if len(cells := grid.cells_in(area)) else np.arange(grid.size)
        depths, points = _levels(kriging, readings), grid.centres(cells)
        found = kriging.predict(np.repeat(points, len(depths), axis=0), depth=np.tile(depths, len(points)))
        layers = [
            [
                Surface.filled(grid, grid.paint(cells, level)).values
                for level in each.reshape(len(points), -1).T
            ]
            for each in (found.mean, found.field_variance, found.supported)
        ]
        return cls(grid, depths, np.array(layers)), Columns(points, depths, found)

    def at(self, points: Floats, depths: Floats) -> Floats:
        """The three layers, at each point's depth."""
        grid = self.grid
        place = [
            np.interp(depths, self.depths, np.arange(len(self.depths))),
            (grid.north - points[:, 1]) / grid.cell_size - 0.5,
            (points[:, 0] - grid.west) / grid.cell_size - 0.5,
        ]
        return np.array(
            [ndimage.map_coordinates(layer, place, order=1, mode="nearest") for layer in self.layers]
        )


def _levels(kriging: Kriging, readings: Readings) -> Floats:
    """Closer together where the profile changes fast. They begin at the surface if the readings nearly do."""
    top, bottom = np.nanmin(readings.depths), np.nanmax(readings.depths)
    fine, terms = np.linspace(0 if 0 < top < 0.09 * bottom else top, bottom, 400), kriging.model.spacetime
    change = np.r_[0, np.cumsum(np.abs(np.diff(terms.profile_at(fine))))] if terms else 0 * fine
    along = np.linspace(0, 1, len(fine)) + change / (change[-1] or 1)
    return np.interp(np.linspace(0, along[-1], _LEVELS), along, fine)


@dataclass(frozen=True)
class Columns:
    """A prediction at every depth of each of some points that are spread evenly over an area."""

    points: Floats
    depths: Floats
    prediction: Prediction

    def volume_above(
        self, limit: float, area: float, bed: Floats, rng: np.random.Generator
    ) -> tuple[Estimate, float]:
        """The cubic metres in which the field is above a limit, and those of all the water. `bed` is at the points."""
        found, levels = self.prediction, len(self.depths)
        thickness = np.ptp(self.depths) / _FINER
        fine = self.depths[0] + thickness * (np.arange(_FINER) + 0.5)
        between = np.array([np.interp(fine, self.depths, row) for row in np.eye(levels)])
        is_wet = fine < bed[:, None]
        if not (whole := area * thickness * is_wet.sum(axis=1).mean()):
            return Estimate(value=0, lower=0, upper=0), 0.0
        mean, deviation = (
            each.reshape(-1, levels) @ between for each in (found.mean, np.sqrt(found.field_variance))
        )
        share = float(ndtr((mean - limit) / np.maximum(deviation, 1e-300))[is_wet].mean())

        wet = np.flatnonzero(is_wet[:, 0])
        columns = wet[layout.spread(self.points[wet], _DRAWN_COLUMNS)]
        some = (levels * columns[:, None] + np.arange(levels)).ravel()
        assert found.correlation is not None
        noise = rng.standard_normal((_DRAWS, len(some))) @ cholesky(found.correlation(some), 1.0)[0].T
        fields = found.to_values(found.latent_mean[some] + noise * np.sqrt(found.latent_variance[some]), some)
        shares = (fields.reshape(_DRAWS, -1, levels) @ between > limit)[:, is_wet[columns]].mean(axis=1)
        # Between two levels, the crossing is only interpolated.
        below, above = np.hypot(np.quantile(shares - shares.mean(), [0.05, 0.95]), 0.1 / levels)
        value, lower, upper = np.clip([share, share - below, share + above], 0, 1)
        return Estimate(value=value, lower=lower, upper=upper).times(whole), float(whole)
