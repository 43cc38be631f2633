"""The informed lawnmower: swaths that bend towards doubt (Parker, Coogle and Howard, 2013)."""

import math
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from pydantic import Field

from isopleth.estimation import Readings, layout
from isopleth.estimation.classes import TwoClassEstimator, resources
from isopleth.planning.lawnmower import LaidPattern, Lawnmower, LawnmowerSettings, Pattern
from isopleth.planning.sharing import distance_along
from isopleth.planning.strategy import (
    Figure,
    Findings,
    Forecast,
    Known,
    Plan,
    RobotState,
    Situation,
    Waypoint,
    named,
    range_used,
)
from isopleth.space import Floats, Indices, Mask, Router, Site, as_point, as_points, path_length

Style: TypeAlias = Literal["informed", "random", "traditional"]

_FREE_WEAVING = 0.6  # what weaving at every stop adds to the swaths' length, roughly
_SCORED_CELLS = 40_000
_WEAVES = "The robots will weave about these swaths, towards the line between the classes."
# Doubt lies along a small part of a swath, so a stop there may take the spare range of this many.
_STOPS_WORTH = 6
_VOTERS_APART = 0.7  # steps along the swath


def choose(
    style: Style,
    candidates: Floats,
    here: Floats,
    positions: Floats,
    is_above: Mask,
    estimator: TwoClassEstimator,
    rng: np.random.Generator,
) -> int:
    """The paper's algorithm 1: the least confident candidate, and of equals the nearest. The first is on the swath."""
    if style == "traditional":
        return 0
    if style == "random":
        return int(rng.integers(len(candidates)))
    confidence = np.abs(estimator.margin(positions, is_above, candidates))
    least = np.flatnonzero(confidence <= confidence.min() + 1e-9)
    return int(least[np.argmin(np.hypot(*(candidates[least] - here).T))])


class InformedSettings(LawnmowerSettings):
    threshold: float | None = Field(
        default=None, title="Limit", description="Divides the two classes. Left empty, the mean reading."
    )
    style: Style = Field(
        default="informed",
        title="Leave the swath",
        description="The last two are the paper's baselines.",
        json_schema_extra=named(informed="Towards doubt", random="At random", traditional="Never"),
    )
    weaving: float = Field(
        default=0,
        ge=0,
        le=0.8,
        title="Share of the range for weaving",
        description="Beyond what the swaths leave over. It widens them, which seldom pays.",
    )
    neighbours: int = Field(
        default=TwoClassEstimator.neighbours,
        ge=1,
        le=50,
        title="Samples that vote (L)",
        description="So many of the nearest decide a place's class.",
    )
    reach: float | None = Field(
        default=None,
        gt=0,
        title="Reach of a vote (R)",
        description="Metres at which it fades out. Left empty, it adapts.",
    )
    tie_share: float = Field(
        default=0.5,
        ge=0,
        le=1,
        title="Ties above the limit (gamma)",
        description="The chance that an even vote counts as above.",
    )


class InformedLawnmower(Lawnmower):
    """A lawnmower that weaves within each swath towards the line between two classes, such as above and below a
    limit. It needs no model of the field, and keeps a pattern that is easy to supervise."""

    name = "informed-lawnmower"
    title = "Informed lawnmower"
    settings_type = InformedSettings
    settings: InformedSettings
    reactive = True

    @property
    def _estimator(self) -> TwoClassEstimator:
        return TwoClassEstimator(self.settings.neighbours, self.settings.reach, self.settings.tie_share)

    def _limit(self, readings: Readings) -> float:
        if self.settings.threshold is None and len(readings):
            return float(readings.values.mean())
        return self.settings.threshold or 0

    def _classes(self, readings: Readings) -> Mask:
        return readings.values > self._limit(readings)

    def pattern(self, site: Site, basin: int, robots: list[RobotState]) -> Pattern:
        share = 1 if self.settings.style == "traditional" else 1 - self.settings.weaving
        return super().pattern(
            site, basin, [replace(r, reserve=r.reserve + (1 - share) * r.budget) for r in robots]
        )

    def plan(self, situation: Situation) -> Plan:
        straight, stops = super().plan(situation), {}
        patterns = self.recall(replace(situation, memory=straight.memory)).patterns
        # Each choice waits for the reading before it.
        for robot in (r for r in situation.robots if not any(w.is_stop for w in r.committed)):
            if ahead := straight.stops.get(robot.id):
                pattern = next(laid for laid in patterns.values() if robot.id in laid.shares)
                stops[robot.id] = self._next(situation, robot, list(ahead), pattern)
        return replace(straight, stops=stops)

    def forecast(self, situation: Situation, field: Known | None) -> Forecast:
        weaves = self.settings.style != "traditional"
        swaths = super().plan(situation).stops
        length = sum(path_length([stop.position for stop in stops]) for stops in swaths.values())
        return Forecast(swaths, weaves * _FREE_WEAVING * length, notes=weaves * [_WEAVES])

    def _next(
        self, situation: Situation, robot: RobotState, ahead: list[Waypoint], pattern: LaidPattern
    ) -> list[Waypoint]:
        router, readings, stop = situation.site.router, situation.readings, ahead[0]
        count = int(np.clip(pattern.spacing / 2 / situation.site.grid.cell_size, 1, 15))
        offsets = np.array(sorted(range(-count, count + 1), key=abs)) * pattern.spacing / (2 * count + 1)
        bearing = math.radians(pattern.bearing)
        candidates = stop.position + offsets[:, None] * [math.cos(bearing), -math.sin(bearing)]
        rest = as_points([waypoint.position for waypoint in ahead[1:]])
        after = as_point(rest[0]) if len(rest) else robot.home
        lengths = router.distances(robot.start, candidates) + router.distances(after, candidates)
        spare = robot.budget - lengths[0] - _still_to_drive(router, robot, rest)
        if spare <= 0:
            return ahead

        voters: Indices = np.arange(len(readings))
        if robot.sample_spacing and len(readings):
            # Else all the votes would come from the last few metres of its own track.
            voters = layout.thin(readings.positions, _VOTERS_APART * min(pattern.spacing, lengths[0]) / 2)
        known = readings.positions[voters], self._classes(readings)[voters]
        detours, share = lengths - lengths[0], spare / len(ahead)
        is_ample = share >= _FREE_WEAVING * lengths[0] / 2
        is_worth_it = (
            self._estimator.is_disputed(*known, candidates) | is_ample | (self.settings.style == "random")
        )
        is_allowed = is_worth_it & (
            detours * (1 + robot.turn_cost / lengths[0]) <= min(spare, _STOPS_WORTH * share)
        )
        candidates = candidates[
            (is_allowed & router.fairway.contains_legs(stop.position, candidates)) | (offsets == 0)
        ]
        best = choose(
            self.settings.style, candidates, np.array(robot.start), *known, self._estimator, situation.rng
        )
        reason = (
            "Where the class is least certain" if best and self.settings.style == "informed" else stop.reason
        )
        return [replace(stop, position=as_point(candidates[best]), reason=reason)]

    def layers(self, readings: Readings, points: Floats) -> dict[str, Floats]:
        known = readings.positions, self._classes(readings), points
        classes = self._estimator.classify(*known, np.random.default_rng(0))
        return {"class": classes.astype(float), "confidence": np.abs(self._estimator.margin(*known))}

    def findings(self, situation: Situation) -> Findings | None:
        site, readings = situation.site, situation.readings
        if len(readings) < 2:
            return None
        used = resources(readings.positions, site.grid.cell_size, len(site.cells))
        return Findings(
            figures=[
                Figure(
                    label="Coverage",
                    title="Samples per 100 cells",
                    value=100 * len(readings) / len(site.cells),
                    unit="%",
                    note="How much of the grid has been read.",
                    is_detail=True,
                ),
                Figure(
                    label="Resources",
                    title="Spread of the samples",
                    value=used,
                    unit="%",
                    note="Their mean distance apart, as a share of the swaths' spacing.",
                    is_detail=True,
                ),
            ]
        )

    def scores(self, situation: Situation, truth: Known | None) -> list[Figure]:
        """Equation (6), which leaves out the cells that were sampled."""
        site, readings = situation.site, situation.readings
        cells = np.setdiff1d(site.lattice(_SCORED_CELLS), site.grid.cells_at(readings.positions))
        if truth is None or len(readings) < 2 or not len(cells):
            return []
        points = site.grid.centres(cells)
        is_wrong = self.layers(readings, points)["class"] != (truth(points) > self._limit(readings))
        note = "Of the cells not sampled, by the vote of their neighbours, against the simulated true field."
        return [
            Figure(
                label="Error",
                title="Put in the wrong class",
                value=100 * is_wrong.mean(),
                unit="%",
                note=note,
            )
        ]


def _still_to_drive(router: Router, robot: RobotState, stops: Floats) -> float:
    """Range from the first of the stops, straight through the others and home."""
    if not len(stops):
        return 0.0
    turning = range_used(stops, robot.turn_cost) - path_length(stops) + 2 * robot.turn_cost
    return float(distance_along(router, stops)[-1] + turning + router.distances(robot.home, stops[-1])[0])
