"""The server's side of the bridge. It has a thread of its own, so that a slow server never delays the vehicle."""

import math
from dataclasses import dataclass
from datetime import datetime

from isopleth.client.bridge.briefing import Briefing
from isopleth.client.bridge.earth import Position
from isopleth.client.robot import Robot


@dataclass(frozen=True)
class Status:
    """All that one report says, so that the two threads share nothing that is half written."""

    at: float  # seconds on the bridge's clock
    time: datetime
    position: Position
    has_fix: bool
    battery: float | None
    version: int  # of the orders being followed
    vehicle: dict[str, object]


class Uplink:
    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.status: Status | None = None  # None while there is nothing to say
        self.briefing: Briefing | None = None
        self.answered_at = -math.inf  # of the last report with a fix that the server has answered
        self.occasion: object = None  # set it to something new, and the briefing is fetched again
        self._briefed_for: tuple[str | None, object] | None = None
        self._reported: Status | None = None

    @property
    def is_expecting_briefing(self) -> bool:
        return self._briefed_for != (self._robot.ground, self.occasion)

    def exchange(self) -> None:
        """Report, and fetch the briefing if it may have changed. Waits for the server."""
        if (status := self.status) and status is not self._reported:
            self._reported = status
            self._robot.report(
                status.position,
                time=status.time,
                battery=status.battery,
                following=status.version,
                has_fix=status.has_fix,
                vehicle=status.vehicle,
            )
            if self._robot.connected and status.has_fix:
                self.answered_at = status.at
        occasion = self._robot.ground, self.occasion
        if occasion != self._briefed_for and (document := self._robot.briefing()):
            self.briefing = Briefing.read(document)
            self._briefed_for = occasion
