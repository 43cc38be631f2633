"""Where robots should go next: the Strategy interface, the strategies, and the safety gate."""

from isopleth.planning.registry import STRATEGIES, make_strategy
from isopleth.planning.strategy import Plan, RobotState, Settings, Situation, Strategy, Waypoint

__all__ = [
    "STRATEGIES",
    "Plan",
    "RobotState",
    "Settings",
    "Situation",
    "Strategy",
    "Waypoint",
    "make_strategy",
]
