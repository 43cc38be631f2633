"""How far a robot has gone, from reports that are noisy, sparse, and now and then plain wrong."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from isopleth.space import Point


@dataclass
class Odometer:
    """Distance is counted from anchor to anchor. In between, jitter about one spot adds nothing."""

    anchor: Point
    last: Point  # the latest reported position
    total: float = 0.0
    step: float = 0.0  # between the last two reports
    doubtful: bool = False  # `last` was farther off than the robot can have gone
    charge: tuple[float, float] | None = None  # the battery and the distance when it set out on this charge

    @property
    def distance(self) -> float:
        return self.total + (0 if self.doubtful else math.dist(self.anchor, self.last))

    def advance(self, via: Sequence[Point], position: Point, *, possible: float, deadband: float) -> bool:
        """Move by way of reached waypoints to `position`. True if the report before has proved to be a GPS jump."""
        following = via[0] if via else position
        out_and_on = math.dist(self.anchor, self.last) + math.dist(self.last, following)
        was_jump = self.doubtful and out_and_on > 1.5 * math.dist(self.anchor, following) + deadband
        if was_jump:
            self.last, possible = self.anchor, 2 * possible + deadband
        elif self.doubtful:
            self._drop_anchor(self.last)

        self.step = min(math.dist(self.last, position), possible)
        for point in via:
            self._drop_anchor(point)
        self.doubtful = math.dist(via[-1] if via else self.last, position) > possible + deadband
        self.last = position
        if not self.doubtful and math.dist(self.anchor, position) > deadband:
            self._drop_anchor(position)
        return was_jump

    def _drop_anchor(self, point: Point) -> None:
        self.total += math.dist(self.anchor, point)
        self.anchor = point

    def note_charge(self, battery: float) -> None:
        if self.charge is None or battery > self.charge[0] or self.total <= self.charge[1]:
            self.charge = battery, self.total

    def per_charge(self, battery: float, rated: float) -> float:
        """Metres on a full battery: as rated, or down to half of that where the drain so far says so."""
        charge, distance = self.charge or (battery, self.distance)
        used, driven = charge - battery, self.distance - distance
        # A battery's gauge is coarse, and an odometer runs a little short.
        is_known = used > 0.1 and driven > 0.1 * rated and driven < 0.9 * used * rated
        return max(rated / 2, driven / used) if is_known else rated
