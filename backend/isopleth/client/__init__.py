"""What runs on a robot. This top level needs only httpx."""

from isopleth.client.robot import Orders, Robot, RobotError, Waypoint

__all__ = ["Orders", "Robot", "RobotError", "Waypoint"]
