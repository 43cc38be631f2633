"""The fixed pattern that ground stations fly, clipped to the area and shared among the robots."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from isopleth.errors import IsoplethError
from isopleth.planning import sharing, swaths
from isopleth.planning.strategy import Plan, RobotState, Settings, Situation, Strategy, Waypoint
from isopleth.space import Floats, Site, as_point, as_points

_MOST_STOPS = 20_000
_MOST_SWATHS = 500


class LawnmowerSettings(Settings):
    spacing: float | None = Field(
        default=None,
        gt=0,
        description="Metres between swaths. Left empty, the closest that the range allows.",
    )
    bearing: float | None = Field(
        default=None, ge=0, le=360, description="Degrees from north. Left empty, the area's long axis."
    )
    sample_spacing: float | None = Field(
        default=None, gt=0, description="Metres between samples along a swath. Left empty, half the spacing."
    )


class Lawnmower(Strategy[LawnmowerSettings]):
    """Parallel swaths over the whole area. Predictable and even, and blind to what it reads."""

    name = "lawnmower"
    title = "Lawnmower"
    settings_type = LawnmowerSettings
    reactive = False

    def check(self, site: Site) -> None:
        spacing = self.settings.spacing or site.extent
        step = self.settings.sample_spacing or spacing / 2
        if site.extent / spacing > _MOST_SWATHS or site.area.size / (spacing * step) > 5 * _MOST_STOPS:
            raise IsoplethError(
                f"That spacing makes more than {_MOST_SWATHS} swaths or {5 * _MOST_STOPS:,} stops. Widen it."
            )

    def plan(self, situation: Situation) -> Plan:
        site, taken = situation.site, situation.taken
        memory = dict(situation.memory)
        stops: dict[str, list[Waypoint]] = {}
        for basin, robots in sharing.by_basin(site.router, situation.robots).items():
            kept: dict[str, Any] = dict(memory.get(str(basin), {}))
            if not kept:
                kept["points"] = self.pattern(site, basin, robots).tolist()
            points = as_points(kept["points"])
            tasks = [f"swath stop {basin}.{index}" for index in range(len(points))]

            # Stretches stay as they are until a robot joins or drops out; then the rest is shared afresh.
            fleet = sorted(robot.id for robot in robots)
            if kept.get("fleet") != fleet:
                left = np.flatnonzero([task not in taken for task in tasks])
                stretches = sharing.share(site.router, points[left], robots)[0]
                kept |= {"fleet": fleet, "shares": {name: left[s].tolist() for name, s in stretches.items()}}
            memory[str(basin)] = kept
            for name, stretch in kept["shares"].items():
                stops[name] = [
                    Waypoint(as_point(points[index]), task=tasks[index], reason="Next along the swath")
                    for index in stretch
                    if tasks[index] not in taken
                ]
        total = sum(len(kept["points"]) for kept in memory.values())
        made = sum(task.startswith("swath stop") for task in situation.done)
        return Plan(stops, memory, complete=made >= total > 0)

    def pattern(self, site: Site, basin: int, robots: Sequence[RobotState]) -> Floats:
        """The stops in one part of the fairway, at the stated spacing or the closest that the robots can do."""
        water, settings = site.router.fairway.parts[basin], self.settings
        bearing = swaths.long_axis(water) if settings.bearing is None else settings.bearing

        def mow(spacing: float) -> Floats:
            step = settings.sample_spacing or max(spacing / 2, min(spacing, site.grid.cell_size))
            return swaths.mow(water, spacing, bearing, max(step, water.area / spacing / (5 * _MOST_STOPS)))

        if settings.spacing:
            return mow(settings.spacing)
        budget = max(sum(max(robot.budget, 0) for robot in robots), 1e-9)
        closest = max(site.grid.cell_size, (water.area / _MOST_STOPS) ** 0.5, site.extent / _MOST_SWATHS)
        first = spacing = min(max(closest, 0.8 * water.area / budget), site.extent)
        while spacing <= site.extent:
            points = mow(spacing)
            load = sharing.share(site.router, points, robots)[1]
            if load <= 1:
                return points
            spacing *= min(max(1.02, load**0.5), 1.3)
        # No pattern spans the area within range, so mow the part that is in reach.
        return _within_reach(site, mow, min(first, budget / 8), robots)


def _within_reach(
    site: Site, mow: Callable[[float], Floats], spacing: float, robots: Sequence[RobotState]
) -> Floats:
    points = mow(max(spacing, site.grid.cell_size))
    spare = np.max([robot.budget - 2 * site.router.distances(robot.home, points) for robot in robots], axis=0)
    nearest_first = np.argsort(-spare)[: np.count_nonzero(spare >= 0)]
    while (
        len(nearest_first) > 1 and sharing.share(site.router, points[np.sort(nearest_first)], robots)[1] > 1
    ):
        nearest_first = nearest_first[: int(0.9 * len(nearest_first))]
    return points[np.sort(nearest_first)]
