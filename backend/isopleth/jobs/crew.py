"""The processes that run jobs, shared so that no mission can keep them from another."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from dataclasses import dataclass, field

from sqlalchemy.orm import Session

from isopleth.jobs import ledger
from isopleth.jobs.ledger import Due
from isopleth.processes import abandon, open_pool

# Seconds. Starting a process takes about two, so a shorter wait for a busy one is the better bargain.
_PATIENCE = 3.0
_TIME_TO_STOP = 1.0  # for a run that has lost its job to end by itself
_SPARE_KEPT = 120.0


@dataclass(eq=False)
class _Hand:
    """One process, and its latest job."""

    lane: str
    job: Due
    pool: ProcessPoolExecutor = field(default_factory=lambda: open_pool(1))
    outcome: Future[str | None] | None = None
    since: float = 0.0
    lost_at: float | None = None

    @property
    def is_busy(self) -> bool:
        return self.outcome is not None and not self.outcome.done()


class Crew:
    """A lane has as many processes as it is named in `lanes`, each started when first needed.

    When all of them are held up by slow jobs, a mission that has none gets another, up to `most` in the lane.
    """

    def __init__(
        self,
        run_job: Callable[[int], str | None],
        finished: Callable[[str], None],
        lanes: Sequence[str],
        most: int,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._run_job, self._finished, self._most, self._clock = run_job, finished, most, clock
        self._usual = Counter(lanes)
        self._hands: list[_Hand] = []

    @property
    def lanes(self) -> list[str]:
        return list(self._usual)

    def offer(self, job: Due, lane: str) -> None:
        hands = [hand for hand in self._hands if hand.lane == lane]
        if lane not in self._usual or any(hand.is_busy and hand.job.id == job.id for hand in hands):
            return
        is_served = any(hand.is_busy and hand.job.mission_id == job.mission_id for hand in hands)
        idle = [hand for hand in hands if not hand.is_busy]
        if is_served and len(hands) - len(idle) >= self._usual[lane]:
            return
        if idle:
            # A process keeps the samples and the map of the mission that it last worked for.
            self._hand_over(job, max(idle, key=lambda hand: hand.job.mission_id == job.mission_id))
        elif len(hands) < self._usual[lane] or (
            len(hands) < self._most and all(self._clock() - hand.since > _PATIENCE for hand in hands)
        ):
            self._hands.append(_Hand(lane, job))
            self._hand_over(job, self._hands[-1])

    def look_after(self, session: Session) -> None:
        """End the processes that work on for a job that they have lost, and the spare ones that have none."""
        moment = self._clock()
        for hand in self._hands[::-1]:
            if not hand.is_busy:
                is_spare = sum(other.lane == hand.lane for other in self._hands) > self._usual[hand.lane]
                if is_spare and moment - hand.since > _SPARE_KEPT:
                    self._dismiss(hand)
            elif hand.lost_at is None:
                hand.lost_at = moment if ledger.is_lost(session, hand.job) else None
            elif moment - hand.lost_at > _TIME_TO_STOP:
                self._dismiss(hand)

    def close(self) -> None:
        for hand in list(self._hands):
            self._dismiss(hand)  # A job that is cut short runs again at the next start.

    def _hand_over(self, job: Due, hand: _Hand) -> None:
        try:
            hand.outcome = hand.pool.submit(self._run_job, job.id)
        except BrokenExecutor:
            self._dismiss(hand)
            return
        hand.job, hand.since, hand.lost_at = job, self._clock(), None
        hand.outcome.add_done_callback(self._report)

    def _report(self, outcome: Future[str | None]) -> None:
        if not outcome.cancelled() and outcome.exception() is None and (mission_id := outcome.result()):
            self._finished(mission_id)

    def _dismiss(self, hand: _Hand) -> None:
        self._hands.remove(hand)
        abandon(hand.pool)
