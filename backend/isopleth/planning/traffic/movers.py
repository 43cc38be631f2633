"""A robot as traffic sees it, and where the routes of two come too near."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import shapely

from isopleth.planning.strategy import Waypoint
from isopleth.space import Floats, Indices, Point, Router, as_points

WAITING, SWERVING, ASIDE = (
    "Waits here for another robot",
    "Round another robot",
    "Makes way for another robot",
)
# Robots that are too near already may pass each other at this share of their distance.
PASSING_SHARE = 0.93
_MOST_LEGS, _FEWEST_LEGS = 1500, 8  # that are looked at: for the whole fleet, and for each robot


@dataclass
class Mover:
    """`arrange` changes its `waypoints`, `cleared` and `waits_for`. Distances are metres."""

    name: str  # a robot that may still be following older orders is there twice, under one name
    position: Point
    waypoints: list[Waypoint]
    speed: float
    radius: float  # half the separation, and as far as it may stray from its line
    cleared: int = 0  # how many of the waypoints it is told
    firm: float = 0.0  # so much of those cannot be taken back in time
    shortest_move: float = 0.0  # any less, and it would think itself there already
    spare: float = math.inf  # range for swerving
    # Only a free robot is moved out of another's way. One that is moored is passed closely if there is no other way.
    standing: Literal["free", "held", "moored"] = "free"
    waters: Router | None = None
    # Set where a stop must be made at its very place: how near to a moored robot it may then go.
    tightest: float | None = None
    waits_for: str | None = field(default=None, init=False)

    def line(self, fleet: int = 1) -> Floats:
        """From its position through its waypoints: in a large fleet, only the next few."""
        most = max(_FEWEST_LEGS, _MOST_LEGS // fleet)
        return as_points([self.position, *(waypoint.position for waypoint in self.waypoints[:most])])


def along(line: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])


def passing_distance(gap: Floats | float, apart: Floats | float) -> Floats:
    """How near a route may come to a robot that is so far `apart` now. Robots in one spot cannot avoid each other."""
    return np.where(apart < gap / 4, 0, np.minimum(gap, PASSING_SHARE * apart))


class Conflicts(NamedTuple):
    """Each row: from `start` to `end` metres along its route, a mover is too near `other`, once that has been
    cleared beyond `theirs`. This is -1 for the place where the other is now."""

    mover: Indices
    start: Floats
    end: Floats
    other: Indices
    theirs: Floats

    def take(self, rows: Indices | slice) -> "Conflicts":
        return Conflicts._make(column[rows] for column in self)


def conflicts_among(movers: list[Mover], lines: list[Floats]) -> Conflicts:
    """Sorted by mover and start."""
    # Each mover's first leg is its own place.
    starts, ends = np.vstack([np.vstack([line[:1], line[:-1]]) for line in lines]), np.vstack(lines)
    offsets = np.concatenate([np.concatenate([[-1], along(line)[:-1]]) for line in lines])
    owner = np.repeat(np.arange(len(movers)), [len(line) for line in lines])
    radius = np.array([mover.radius for mover in movers])[owner]
    names = np.unique([mover.name for mover in movers], return_inverse=True)[1][owner]

    low, high = np.minimum(starts, ends) - radius[:, None], np.maximum(starts, ends) + radius[:, None]
    boxes = shapely.box(*low.T, *high.T)
    own, other = shapely.STRtree(boxes).query(boxes)
    own, other = (each[(names[own] != names[other]) & (offsets[own] >= 0)] for each in (own, other))
    gap, is_place = radius[own] + radius[other], offsets[other] < 0
    apart = np.hypot(*(as_points([mover.position for mover in movers])[owner[own]] - starts[other]).T)
    gap = np.where(is_place, passing_distance(gap, apart), gap)

    first, second = (np.stack([starts[each], ends[each]]) @ [1, 1j] for each in (own, other))
    start, end = _within(first, second, gap)
    theirs = np.where(is_place, -1, offsets[other] + _within(second, first, gap)[0])
    found = Conflicts(owner[own], offsets[own] + start, offsets[own] + end, owner[other], theirs)
    found = found.take(np.flatnonzero((start <= end) & (gap > 0)))
    return found.take(np.lexsort((found.start, found.mover)))


def _within(leg: np.ndarray, other: np.ndarray, gap: Floats) -> tuple[Floats, Floats]:
    """From and to how far along each leg it is within `gap` of the other. Legs are their two ends, as complex numbers.

    That ground is a disc at either end of the other and a band between them, and as a whole it is convex.
    """
    length, other_length = np.abs(leg[1] - leg[0]), np.abs(other[1] - other[0])
    heading, other_heading = (np.exp(1j * np.angle(each[1] - each[0])) for each in (leg, other))
    spans = []
    for centre in (other - leg[0]) / heading:
        half = np.sqrt(np.maximum(gap**2 - centre.imag**2, 0))
        spans.append(np.where(half > 0, [centre.real - half, centre.real + half], [[np.inf], [-np.inf]]))
    origin, rate = (leg[0] - other[0]) / other_heading, heading / other_heading
    sides = [
        np.sort((np.stack(limits) - at) / np.where(np.abs(speed) < 1e-12, 1e-12, speed), axis=0)
        for limits, at, speed in (
            ((0 * gap, other_length), origin.real, rate.real),
            ((-gap, gap), origin.imag, rate.imag),
        )
    ]
    low, high = np.maximum(sides[0][0], sides[1][0]), np.minimum(sides[0][1], sides[1][1])
    spans.append(np.where(low < high, [low, high], [[np.inf], [-np.inf]]))
    return np.maximum(np.min(spans, axis=0)[0], 0), np.minimum(np.max(spans, axis=0)[1], length)
