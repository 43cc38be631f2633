"""What to believe about a robot, given reports that are noisy, sparse, and now and then plain wrong."""

from isopleth.estimation.tracking.course import Course
from isopleth.estimation.tracking.drift import Drift
from isopleth.estimation.tracking.gauge import Gauge
from isopleth.estimation.tracking.headway import Headway

__all__ = ["Course", "Drift", "Gauge", "Headway"]
