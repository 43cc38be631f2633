"""The covariance model that kriging, Gaussian processes and the planners share."""

import math
from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy import special
from scipy.spatial.distance import cdist

from isopleth.space import Floats, as_points

Family: TypeAlias = Literal["spherical", "exponential", "gaussian", "matern"]

# Elementwise passes are several times faster over blocks that stay in the processor's cache.
_BLOCK = 32_768


class Variogram(BaseModel):
    """Half the expected squared difference between the field at two places, as a function of their offset.

    Ranges and angles follow gstat. With t = distance / range, the correlation is 1 - 1.5 t + 0.5 t^3 up to
    t = 1 (spherical), exp(-t) (exponential), exp(-t^2) (gaussian), or proportional to t^v K_v(t) (matern).

    >>> Variogram(family="spherical", partial_sill=2, range=100, nugget=1).semivariance([0, 50, 200]).tolist()
    [0.0, 2.375, 3.0]
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    family: Family
    partial_sill: float = Field(ge=0, description="Variance of the spatially correlated part.")
    range: float = Field(gt=0, description="Metres along the major axis; exponential is exp(-h / range).")
    nugget: float = Field(default=0, ge=0, description="Variance at scales below the sample spacing.")
    angle: float = Field(default=0, description="Bearing of the major axis, degrees clockwise from north.")
    ratio: float = Field(default=1, gt=0, le=1, description="Minor range over major range.")
    smoothness: float = Field(default=1.5, ge=0.1, le=10, description="The Matérn order.")

    @model_validator(mode="after")
    def _has_variance(self) -> Self:
        if self.sill == 0:
            raise ValueError("the partial sill and the nugget cannot both be 0")
        return self

    @property
    def sill(self) -> float:
        return self.partial_sill + self.nugget

    @property
    def practical_range(self) -> float:
        """Metres along the major axis at which the correlation has fallen to about 5%."""
        factors = {"spherical": 1, "exponential": 3, "gaussian": math.sqrt(3)}
        return self.range * factors.get(self.family, 0.4 + 3.55 * math.sqrt(self.smoothness))

    @property
    def is_smooth(self) -> bool:
        """Whether the field has slopes, which an interpolator will extrapolate from close pairs."""
        return self.family == "gaussian" or (self.family == "matern" and self.smoothness > 0.5)

    def replace(self, **changes: float) -> Self:
        return self.model_copy(update={name: float(value) for name, value in changes.items()})

    def semivariance(self, distances: ArrayLike, bearing: float | None = None) -> Floats:
        """The variogram along a bearing, by default the major axis."""
        turn = 0 if bearing is None else math.radians(bearing - self.angle)
        stretch = math.hypot(math.cos(turn), math.sin(turn) / self.ratio) / self.range
        return self.sill - self.at_lags(np.array(distances, dtype=float, ndmin=1) * stretch)

    def covariance(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """The matrix of covariances between two sets of points."""
        return self.between(as_points(first), as_points(second))

    def between(self, first: Floats, second: Floats) -> Floats:
        """The same, for places that may have further coordinates after x and y."""
        rows, columns = self.whiten(first), self.whiten(second)
        result = np.empty((len(rows), len(columns)))
        step = max(1, _BLOCK // max(1, len(columns)))
        for start in range(0, len(rows), step):
            self.at_lags(cdist(rows[start : start + step], columns, out=result[start : start + step]))
        return result

    def whiten(self, points: Floats) -> Floats:
        """Coordinates in which the field is isotropic with range 1."""
        if self.ratio == 1:
            return points / self.range
        sine, cosine = math.sin(math.radians(self.angle)), math.cos(math.radians(self.angle))
        (x, y), further = points[:, :2].T, points[:, 2:] / math.sqrt(self.ratio)
        along, across = x * sine + y * cosine, (x * cosine - y * sine) / self.ratio
        return np.column_stack([along, across, further]) / self.range

    def at_lags(self, lags: Floats) -> Floats:
        """Overwrite whitened distances with their covariances."""
        same_place = lags == 0 if self.nugget else None
        self._correlate(lags)
        lags *= self.partial_sill
        if same_place is not None and same_place.any():
            lags[same_place] = self.sill
        return lags

    def _correlate(self, lags: Floats) -> None:
        if self.family == "spherical":
            np.minimum(lags, 1, out=lags)
            factor = lags * lags
            factor *= 0.5
            factor -= 1.5
            lags *= factor
            lags += 1
        elif self.family == "gaussian":
            lags *= lags
            _decay(lags)
        elif self.family == "exponential" or self.smoothness == 0.5:
            _decay(lags)
        elif self.smoothness in (1.5, 2.5):
            polynomial = lags + 1 if self.smoothness == 1.5 else (lags / 3 + 1) * lags + 1
            _decay(lags)
            lags *= polynomial
        else:
            order, safe = self.smoothness, np.clip(lags, 1e-25, 200)
            curve = 2 ** (1 - order) / special.gamma(order) * safe**order * special.kv(order, safe)
            lags[...] = np.where(lags == 0, 1, np.minimum(curve, 1))


def _decay(exponents: Floats) -> None:
    # Past exp(-100) nothing is lost, and products of smaller numbers are subnormal, which is very slow.
    np.minimum(exponents, 100, out=exponents)
    np.exp(np.negative(exponents, out=exponents), out=exponents)
