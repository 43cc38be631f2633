"""Whether a robot is getting anywhere."""

from dataclasses import dataclass


@dataclass
class Headway:
    """Progress is getting nearer to the next waypoint than ever before. Neither jitter nor circling keeps that up."""

    waypoint: str | None = None
    nearest: float = 0.0  # metres
    stalled_for: float = 0.0  # seconds
    waited_for: float = 0.0  # seconds for which it has been told to wait for another robot
    was_let_off: bool = False  # a stop was dropped to free the robot, and it has not moved on since

    def note(self, waypoint: str, metres: float, seconds: float, margin: float) -> None:
        """The robot is so far from its waypoint, so long after its last report. Gains under `margin` may be noise."""
        self.waited_for = 0.0
        if waypoint == self.waypoint and metres < self.nearest - margin:
            self.nearest = metres
            self.renew()
            return
        if waypoint != self.waypoint:
            self.waypoint, self.nearest = waypoint, metres
        self.stalled_for += seconds

    def wait(self, seconds: float) -> None:
        self.waypoint, self.stalled_for, self.waited_for = None, 0.0, self.waited_for + seconds

    def renew(self) -> None:
        self.stalled_for, self.was_let_off = 0.0, False
