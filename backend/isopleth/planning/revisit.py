"""Stops that are given, and not worked out."""

import numpy as np
from pydantic import Field

from isopleth.planning.lawnmower import Lawnmower, LawnmowerSettings, Pattern
from isopleth.planning.strategy import RobotState
from isopleth.space import Area, Point, Site, as_point

MOST_STOPS = 5000


class RevisitSettings(LawnmowerSettings):
    stops: list[Point] = Field(
        default_factory=list,
        max_length=MOST_STOPS,
        title="Stops to make again",
        description="Positions, in the order to visit them.",
        json_schema_extra={"format": "stops"},
    )


class Revisit(Lawnmower):
    """The stops of an earlier survey, so that what differs is the field and not the places. Water that has none of
    them is mown."""

    name = "revisit"
    title = "The same stops again"
    settings_type = RevisitSettings
    settings: RevisitSettings
    reason = "A stop of the earlier survey"

    def pattern(self, site: Site, basin: int, robots: list[RobotState]) -> Pattern:
        water, stops = site.router.fairway.parts[basin], self.to_metres(self.settings.stops).copy()
        # A wider clearance than last time moves a stop off the shore, and does not lose it.
        fairway = site.router.fairway
        for index in np.flatnonzero(~fairway.contains(stops) & site.router.area.contains(stops)):
            stops[index] = fairway.nearest(as_point(stops[index]))
        own = stops[Area(water).contains(stops)]
        return Pattern(own, site.grid.cell_size, 0) if len(own) else super().pattern(site, basin, robots)
