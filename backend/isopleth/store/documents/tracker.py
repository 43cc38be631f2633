"""What the server believes about a robot."""

from pydantic import BaseModel, Field, model_validator

from isopleth.estimation.tracking import Course, Gauge, Headway


class Tracker(BaseModel):
    """`missions.operate.tracking` feeds it the robot's reports, and everything else reads it."""

    course: Course
    gauge: Gauge = Field(default_factory=Gauge)
    headway: Headway = Field(default_factory=Headway)
    is_docked: bool = Field(default=False, description="At home, or taken out of the water there.")
    has_fix: bool = True
    short_by: float = Field(
        default=0, description="Metres from its last waypoint at which it said it was there."
    )
    late_reports: int = Field(default=0, description="In a row.")
    doubts: int = Field(default=0, description="Reports in a row from where its orders would not be safe.")

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, stored: object) -> object:
        """That format has only an odometer. The gauge's level is taken up from the robot's row."""
        if not isinstance(stored, dict) or "course" in stored:
            return stored
        position = stored["anchor"] if stored["doubtful"] else stored["last"]
        return {
            "course": {"position": position} | {name: stored[name] for name in ("anchor", "total", "step")}
        }
