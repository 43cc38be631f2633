"""What is known of the ground besides the readings."""

from dataclasses import dataclass

from isopleth.errors import IsoplethError
from isopleth.estimation.shoreline import Shoreline, shoreline_of
from isopleth.space import Area, Floats
from isopleth.space.surface import Surface


@dataclass(frozen=True)
class Surroundings:
    """The water's outline, and a raster of something that may vary as the readings do. Both are in metres."""

    area: Area | None = None
    covariate: Surface | None = None

    @property
    def shoreline(self) -> Shoreline:
        if self.area is None:
            raise IsoplethError("This model uses the shore, so it needs the area's outline.")
        return shoreline_of(self.area.geometry)

    def covariate_at(self, points: Floats) -> Floats:
        if self.covariate is None:
            raise IsoplethError("This model uses a covariate, so it needs the covariate's raster.")
        return self.covariate.at(points)
