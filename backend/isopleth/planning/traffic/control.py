"""Who may go how far.

A stretch on which a route is too near others is a block, and is given whole to whoever would get there first. So
robots wait where they are in nobody's way. One that is in the way all the same is passed, or asked to make way.
"""

import heapq
import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from isopleth.planning.strategy import Waypoint
from isopleth.planning.traffic import passing
from isopleth.planning.traffic.movers import WAITING, Conflicts, Mover, along, conflicts_among
from isopleth.space import Floats, Point, Router, as_point

_HEAD_START = 30.0  # seconds, for a block that a robot has been given already
_MOST_ROUNDS = 8
_LESS_ROOM = (0.85, 0.6, 0.35)
_TINY = 1e-6


class _Grant(NamedTuple):
    metres: float
    blocker: int | None = None
    is_by_body: bool = False  # the other robot itself is in the way, and not a route that it has been given


def arrange(router: Router, movers: list[Mover]) -> None:
    """Clear each mover as far as is safe. Unless a held robot bars the way, at least one with a route is moving."""
    lanes = [_Lane(router, mover, len(movers)) for mover in movers]
    excused: set[tuple[int, int]] = set()
    for round_ in range(_MOST_ROUNDS, -1, -1):
        grants = _share_out(lanes, excused)
        resting = [lane.mover for lane, grant in zip(lanes, grants, strict=True) if not grant.metres]
        jams = _jams(lanes, grants) if round_ else ()
        # Only a fleet that has come to a stand is let pass too closely for want of time.
        is_last = round_ == 1 and len(resting) == len(lanes)
        unblocked = [_unblock(lanes, *jam, resting, excused, is_last=is_last) for jam in jams]
        if not any(unblocked):
            break
    for lane, grant in zip(lanes, grants, strict=True):
        lane.clear(grant.metres)
        lane.mover.waits_for = None if grant.blocker is None else movers[grant.blocker].name


class _Lane:
    """A mover's route without its waiting place, and what it had been given."""

    def __init__(self, router: Router, mover: Mover, fleet: int) -> None:
        self.router, self.mover, self._fleet = mover.waters or router, mover, fleet
        self.before = float(along(mover.line(fleet))[: mover.cleared + 1][-1])
        last = mover.waypoints[: mover.cleared][-1:]
        self._waiting = last[0] if last and last[0].reason == WAITING else None
        self.firm, self.is_favoured = min(mover.firm, self.before), False
        self.follow([waypoint for waypoint in mover.waypoints if waypoint.reason != WAITING])

    def follow(self, waypoints: list[Waypoint]) -> None:
        self.mover.waypoints = waypoints
        self.line = self.mover.line(self._fleet)
        self.along = along(self.line)

    def _at(self, metres: float) -> Point:
        return as_point([np.interp(metres, self.along, axis) for axis in self.line.T])

    def _passed(self, metres: float) -> int:
        return int(np.searchsorted(self.along, metres + _TINY, side="right")) - 1

    def halt_before(self, metres: float) -> float:
        """The farthest place short of that at which it can be told to wait."""
        least = max(self.mover.shortest_move, self.mover.radius / 2)
        metres = max(metres - 0.02 * self.mover.radius, self.firm)
        if self._waiting and self.before <= metres < self.before + least:
            return self.before
        corner = float(self.along[self._passed(metres)])
        is_usable = metres - corner >= least and self.router.fairway.contains(self._at(metres))[0]
        return metres if is_usable or corner < self.firm else corner

    def clear(self, metres: float) -> None:
        mover, count = self.mover, self._passed(metres)
        if count < len(self.line) - 1 and metres > self.along[count] + _TINY:
            is_same = abs(metres - self.before) < _TINY and not self.is_favoured
            waiting = (is_same and self._waiting) or Waypoint(self._at(metres), sample=False, reason=WAITING)
            mover.waypoints.insert(count, waiting)
            count += 1
        mover.cleared = count


def _blocks(own: Conflicts) -> list[Conflicts]:
    reach = np.maximum.accumulate(own.end)
    cuts = [0, *np.flatnonzero(own.start[1:] > reach[:-1] + _TINY) + 1, len(reach)]
    return [own.take(slice(*each)) for each in itertools.pairwise(cuts) if len(reach)]


def _share_out(lanes: list[_Lane], excused: set[tuple[int, int]]) -> list[_Grant]:
    found = conflicts_among([lane.mover for lane in lanes], [lane.line for lane in lanes])
    firm = np.array([lane.firm for lane in lanes])
    is_live = found.end >= firm[found.mover]
    for mover, other in excused:
        is_live &= (found.mover != mover) | (found.other != other) | (found.theirs >= 0)
    found = found.take(np.flatnonzero(is_live))
    cuts = np.searchsorted(found.mover, np.arange(len(lanes) + 1))
    blocks = [_blocks(found.take(slice(*each))) for each in itertools.pairwise(cuts)]

    given: Floats = firm.copy()
    grants, queue = [_Grant(0)] * len(lanes), list[tuple[float, int]]()

    def approach(index: int) -> None:
        lane = lanes[index]
        if not blocks[index]:
            given[index] = lane.along[-1]
            grants[index] = _Grant(given[index])
            return
        start = float(blocks[index][0].start[0])
        given[index] = max(given[index], start - _TINY)
        seconds = start / lane.mover.speed - _HEAD_START * (start < lane.before)
        heapq.heappush(queue, (-np.inf if lane.is_favoured else seconds, index))

    for index in range(len(lanes)):
        approach(index)
    while queue:
        index = heapq.heappop(queue)[1]
        lane, block = lanes[index], blocks[index].pop(0)
        if not len(taken := np.flatnonzero(given[block.other] > block.theirs + _TINY)):
            approach(index)
            continue
        # One that is in the block already goes on as far as it can, and so frees what lies behind it.
        metres, other = min(
            (_limit(block, int(other), given, lane.firm), int(other)) for other in set(block.other[taken])
        )
        given[index] = lane.halt_before(metres if block.start[0] < max(lane.firm, _TINY) else block.start[0])
        grants[index] = _Grant(given[index], other, bool((block.theirs[block.other == other] < 0).any()))
    return grants


def _limit(block: Conflicts, other: int, given: Floats, firm: float) -> float:
    """Short of where the other bars the way; and of its route altogether, for one that is not on that yet."""
    for stretch in _blocks(block.take(np.flatnonzero(block.other == other))):
        if (is_taken := given[other] > stretch.theirs + _TINY).any():
            return float(stretch.start[np.argmax(is_taken) if stretch.start[0] < max(firm, _TINY) else 0])
    return np.inf


def _jams(lanes: list[_Lane], grants: list[_Grant]) -> Iterator[tuple[int, int]]:
    """Pairs of a robot and one that stays in its way: for want of a route, or as one of a ring that all wait."""
    seen: set[int] = set()
    for first in range(len(lanes)):
        chain, index = list[int](), first
        while index not in seen and (blocker := grants[index].blocker) is not None:
            seen.add(index)
            chain.append(index)
            if grants[blocker].blocker is None and not grants[blocker].metres:
                yield index, blocker
            index = blocker
        ring = chain[chain.index(index) :] if index in chain else []
        for index in sorted(ring, key=lambda index: lanes[index].mover.spare, reverse=True):
            blocker = grants[index].blocker
            if blocker is not None and grants[index].is_by_body and not grants[blocker].metres:
                yield index, blocker
                break


def _unblock(
    lanes: list[_Lane],
    index: int,
    other: int,
    resting: list[Mover],
    excused: set[tuple[int, int]],
    *,
    is_last: bool,
) -> bool:
    """Returns whether anything has changed."""
    lane, blocker = lanes[index], lanes[other]
    bodies = [mover for mover in resting if mover.name != lane.mover.name]
    yielding = [(blocker, lane)] * (blocker.mover.standing == "free")
    yielding += [(lane, blocker)] * bool(
        blocker.mover.waypoints and lane.mover.standing == "free" and not lane.firm
    )
    choices = [
        # Best is one with nobody behind it. Otherwise those must make way in their turn.
        (one, partial(passing.make_way, one.router, one.mover, other_.mover, around))
        for around, (one, other_) in itertools.product((resting, []), yielding)
    ]
    gap = lane.mover.radius + blocker.mover.radius
    would_move_a_stop = (
        lane.mover.tightest is not None and passing.to_nearest_stop(lane.mover, blocker.mover) < 1.1 * gap
    )
    passes = (
        passing.squeeze_past if would_move_a_stop and blocker.mover.standing == "moored" else passing.swerve
    )
    choices.insert(
        len(choices) * would_move_a_stop,
        (lane, partial(passes, lane.router, lane.mover, blocker.mover, bodies)),
    )
    if blocker.mover.standing != "held" and not would_move_a_stop:
        closely = partial(passing.swerve_closely, lane.router, lane.mover, blocker.mover, bodies)
        choices += [(lane, partial(closely, share)) for share in _LESS_ROOM]
    for changed, find in () if is_last else choices:
        if (waypoints := find()) is not None:
            changed.follow(waypoints)
            changed.is_favoured = True
            return True
    if blocker.mover.standing == "held":
        return False
    excused.add((index, other))
    lane.is_favoured = True
    return True
