"""How closely a robot keeps to its orders, and so how far from land they must stay."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["boat", "underwater", "drone", "rover"]

# A fix is this many standard errors off towards a given shore about once in 700.
_SIGMAS = 3.0
# Turning about takes a boat two radii aside, and a current of a tenth of its speed adds 0.3 meanwhile.
_RADII_TO_TURN_ABOUT = 2.3


@dataclass(frozen=True)
class Handling:
    """In metres. The default is a perfect point."""

    position_error: float = 0.0  # standard error per axis
    acceptance_radius: float = 0.0
    turning_radius: float = 0.0

    @property
    def tolerance(self) -> float:
        """How far a fix may be from the truth."""
        return _SIGMAS * self.position_error

    @property
    def reach(self) -> float:
        """How far from a waypoint the robot may be when it has reached it."""
        return self.acceptance_radius + self.tolerance

    @property
    def seen_within(self) -> float:
        """How far from a reached waypoint a later fix may put it: it steered by one fix, and is seen by another."""
        return self.reach + self.tolerance

    @property
    def clearance(self) -> float:
        """How far it may stray from its ordered line. It cuts a corner or swings wide, but not both on one side.

        >>> round(USUAL["boat"].clearance, 1)
        14.4
        """
        return self.tolerance + max(self.acceptance_radius, _RADII_TO_TURN_ABOUT * self.turning_radius)


# For a real robot that states nothing: an uncorrected GPS, and the clumsier end of small survey vehicles.
USUAL: dict[Kind, Handling] = {
    "boat": Handling(2.5, 5.0, 3.0),
    "underwater": Handling(2.5, 5.0, 6.0),
    "drone": Handling(2.5, 2.0, 0.0),
    "rover": Handling(2.5, 2.0, 1.0),
}
