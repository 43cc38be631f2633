"""What depth and time add to a model, and the covariance that results."""

from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy.interpolate import PchipInterpolator
from scipy.spatial.distance import cdist

from isopleth.estimation.variogram import Variogram
from isopleth.space import Floats, Indices

_SMOOTH = Variogram(family="matern", partial_sill=1, range=1, smoothness=2.5)


class Places(NamedTuple):
    """Where and when, as the covariance sees it."""

    positions: Floats
    heights: Floats  # depths, on the scale on which the field varies evenly
    times: Floats
    spreads: Floats

    def take(self, rows: Indices | slice) -> "Places":
        return Places._make(column[rows] for column in self)


class Spacetime(BaseModel):
    """Between `levels`, the three lists that go with them are interpolated. Ranges are the variogram's kind."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    vertical_range: float | None = Field(default=None, description="Metres; None if depth plays no part.")
    time_range: float | None = Field(
        default=None, description="Seconds in which the pattern changes, if it does."
    )
    levels: list[float] = Field(default_factory=list, description="Depths in metres.")
    profile: list[float] = Field(default_factory=list, description="The mean, on the model's scale.")
    spread: list[float] = Field(default_factory=list, description="A factor on the field's deviation.")
    height: list[float] = Field(default_factory=list, description="The depth that the vertical range is for.")
    layer_share: float = Field(
        default=0, description="Of the sill: how much a whole layer may be off the profile."
    )
    trend_variance: float = Field(default=0, description="Of a change that is the same in all places.")
    trend_range: float = Field(default=1, description="Seconds, for that change.")

    def profile_at(self, depths: Floats) -> Floats:
        if len(self.levels) < 2:
            return np.zeros(len(depths))
        return PchipInterpolator(self.levels, self.profile)(np.clip(depths, self.levels[0], self.levels[-1]))

    def places(self, positions: Floats, depths: Floats, times: Floats) -> Places:
        if not self.levels:
            return Places(positions, depths, times, np.ones(len(depths)))
        beyond = depths - np.clip(depths, self.levels[0], self.levels[-1])
        heights = np.interp(depths, self.levels, self.height) + beyond
        return Places(positions, heights, times, np.interp(depths, self.levels, self.spread))

    def whiten(self, variogram: Variogram, places: Places) -> Floats:
        """Four coordinates in which the field is the same in every direction, with a range of 1."""
        vertical, temporal = (1 / (each or np.inf) for each in (self.vertical_range, self.time_range))
        return np.column_stack(
            [variogram.whiten(places.positions), vertical * places.heights, temporal * places.times]
        )

    def covariance(self, variogram: Variogram, first: Places, second: Places) -> Floats:
        """Without the nugget."""
        kernel, rows, columns = (
            variogram.replace(nugget=0),
            self.whiten(variogram, first),
            self.whiten(variogram, second),
        )
        result = kernel.at_lags(cdist(rows, columns))
        # Points to predict at share a few depths and times, for which the other terms are worked out once.
        _, some, repeats = np.unique(first.heights + 1j * first.times, return_index=True, return_inverse=True)
        shared = np.zeros((len(some), len(columns)))
        if self.layer_share:
            shared += self.layer_share * kernel.at_lags(np.abs(rows[some, 2:3] - columns[:, 2]))
        if self.trend_variance:
            lags = np.abs(first.times[some, None] - second.times) / self.trend_range
            shared += self.trend_variance * _SMOOTH.at_lags(lags)
        result += shared[repeats]
        if self.levels:
            result *= first.spreads[:, None]
            result *= second.spreads
        return result

    def variance(self, variogram: Variogram, places: Places) -> Floats:
        return (variogram.partial_sill * (1 + self.layer_share) + self.trend_variance) * places.spreads**2
