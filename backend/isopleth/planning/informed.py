"""The informed lawnmower: swaths that bend towards doubt (Parker, Coogle and Howard, 2013)."""

import math
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from pydantic import Field

from isopleth.estimation import Readings
from isopleth.estimation.classes import TwoClassEstimator, resources
from isopleth.planning.lawnmower import Lawnmower, LawnmowerSettings, Pattern
from isopleth.planning.strategy import Figure, Findings, Plan, RobotState, Situation, Waypoint
from isopleth.space import Floats, Mask, Site, as_point, path_length

Style: TypeAlias = Literal["informed", "random", "traditional"]

_WEAVING = 0.55  # the share of the range that the straight pattern may take, to leave room for leaving it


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


def survey_grid(
    classes: Mask, swaths: int, style: Style, estimator: TwoClassEstimator, rng: np.random.Generator
) -> Floats:
    """The paper's experiment: one sample in each column of each swath. Returns their (row, column) in order."""
    rows, columns = classes.shape
    sampled: list[tuple[int, int]] = []
    for number, band in enumerate(np.array_split(np.arange(rows), swaths)):
        order = band[np.argsort(np.abs(band - band[len(band) // 2]), kind="stable")]
        for column in range(columns)[:: -1 if number % 2 else 1]:
            candidates = np.column_stack([order, np.full(len(order), column)]).astype(float)
            known = np.array(sampled, dtype=int).reshape(-1, 2)
            here = known[-1] if len(known) else candidates[0]
            best = choose(
                style, candidates, here, known.astype(float), classes[tuple(known.T)], estimator, rng
            )
            sampled.append((int(order[best]), column))
    return np.array(sampled, dtype=float)


class InformedSettings(LawnmowerSettings):
    threshold: float | None = Field(
        default=None, description="Divides the two classes. Left empty, the mean reading."
    )
    style: Style = Field(
        default="informed", description="Leave the swath towards doubt, at random, or not at all."
    )
    neighbours: int = Field(
        default=TwoClassEstimator.neighbours, ge=1, le=50, description="Samples that vote on a place (L)."
    )
    reach: float | None = Field(
        default=None, gt=0, description="Metres at which a vote fades out (R). Left empty, it adapts."
    )
    tie_share: float = Field(
        default=0.5, ge=0, le=1, description="Chance that a tie counts as above (gamma)."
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

    def _classes(self, readings: Readings) -> Mask:
        if self.settings.threshold is None and len(readings):
            return readings.values > readings.values.mean()
        return readings.values > (self.settings.threshold or 0)

    def pattern(self, site: Site, basin: int, robots: list[RobotState]) -> Pattern:
        share = 1 if self.settings.style == "traditional" else _WEAVING
        return super().pattern(
            site, basin, [replace(r, reserve=r.reserve + (1 - share) * r.budget) for r in robots]
        )

    def plan(self, situation: Situation) -> Plan:
        straight, stops = super().plan(situation), {}
        patterns = self.recall(replace(situation, memory=straight.memory)).patterns
        for robot in situation.robots:
            # Each choice waits for the reading before it.
            if (ahead := straight.stops.get(robot.id)) and not any(
                waypoint.is_stop for waypoint in robot.committed
            ):
                pattern = next(laid for laid in patterns.values() if robot.id in laid.shares)
                stops[robot.id] = self._next(situation, robot, list(ahead), pattern.spacing, pattern.bearing)
        return replace(straight, stops=stops)

    def _next(
        self, situation: Situation, robot: RobotState, ahead: list[Waypoint], spacing: float, bearing: float
    ) -> list[Waypoint]:
        router, readings, stop = situation.site.router, situation.readings, ahead[0]
        count = int(np.clip(spacing / 2 / situation.site.grid.cell_size, 1, 15))
        offsets = np.array(sorted(range(-count, count + 1), key=abs)) * spacing / (2 * count + 1)
        candidates = stop.position + offsets[:, None] * [
            math.cos(math.radians(bearing)),
            -math.sin(math.radians(bearing)),
        ]
        # Weave only as far as still leaves the range to finish the pattern straight.
        rest = [waypoint.position for waypoint in ahead[1:]]
        onward = path_length(rest) * 1.05 + router.distances(robot.home, rest[-1:]).sum()
        lengths = router.distances(robot.start, candidates) + router.distances(
            rest[0] if rest else robot.home, candidates
        )
        is_allowed = router.fairway.contains_legs(stop.position, candidates) & (
            lengths + onward <= robot.budget
        )
        if not is_allowed[1:].any():
            return ahead
        candidates = candidates[is_allowed | (offsets == 0)]
        best = choose(
            self.settings.style,
            candidates,
            np.array(robot.start),
            readings.positions,
            self._classes(readings),
            self._estimator,
            situation.rng,
        )
        reason = "Where the class is least certain" if self.settings.style == "informed" else stop.reason
        return [replace(stop, position=as_point(candidates[best]), reason=reason)]

    def layers(self, readings: Readings, points: Floats) -> dict[str, Floats]:
        known = readings.positions, self._classes(readings), points
        classes = self._estimator.classify(*known, np.random.default_rng(0))
        return {"class": classes.astype(float), "confidence": np.abs(self._estimator.margin(*known))}

    def findings(self, situation: Situation) -> Findings | None:
        site, readings = situation.site, situation.readings
        if len(readings) < 2:
            return None
        share = self.layers(readings, site.grid.centres(site.lattice(20_000)))["class"].mean()
        used = resources(readings.positions, site.grid.cell_size, len(site.cells))
        return Findings(
            figures=[
                Figure(label="Area in the upper class", value=share * site.area.size, unit="m²"),
                Figure(
                    label="Coverage",
                    value=100 * len(readings) / len(site.cells),
                    unit="%",
                    note="Samples per cell.",
                ),
                Figure(
                    label="Resources",
                    value=used,
                    unit="%",
                    note="The samples' spacing, as a share of the swaths'.",
                ),
            ]
        )
