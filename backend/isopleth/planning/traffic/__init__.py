"""Keeps robots apart. Each is told only as much of its route as no other robot has been given.

That holds whatever their speeds turn out to be, and a robot waits simply by running out of waypoints.
"""

from isopleth.planning.traffic.control import arrange
from isopleth.planning.traffic.movers import Mover

__all__ = ["Mover", "arrange"]
