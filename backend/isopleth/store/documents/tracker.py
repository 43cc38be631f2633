"""What the server believes about a robot."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from isopleth.estimation.tracking import Course, Drift, Gauge, Headway
from isopleth.space import Point


class Tracker(BaseModel):
    """`missions.operate.tracking` feeds it the robot's reports, and everything else reads it."""

    course: Course
    gauge: Gauge = Field(default_factory=Gauge)
    headway: Headway = Field(default_factory=Headway)
    drift: Drift = Field(default_factory=Drift)
    is_docked: bool = Field(default=False, description="At home, or taken out of the water there.")
    has_fix: bool = True
    short_by: float = Field(
        default=0, description="Metres from its last waypoint at which it said it was there."
    )
    late_reports: int = Field(default=0, description="In a row.")
    doubts: int = Field(default=0, description="Reports in a row from where its orders would not be safe.")


class _Odometer(BaseModel):
    """All that format 1 has. The gauge's level is taken up from the robot's row."""

    anchor: Point
    last: Point
    doubtful: bool
    total: float
    step: float

    def as_tracker(self) -> Tracker:
        position = self.anchor if self.doubtful else self.last
        return Tracker(course=Course(position, self.anchor, total=self.total, step=self.step))


# A validator ahead of the tracker's own would double the time that it takes to read one, at every report.
StoredTracker = Annotated[
    Tracker | Annotated[_Odometer, AfterValidator(_Odometer.as_tracker)], Field(union_mode="left_to_right")
]
