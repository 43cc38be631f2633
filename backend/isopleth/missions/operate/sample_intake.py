"""Stores samples: from a whole batch of reports in one statement, and each at most once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NotRequired, TypedDict

import numpy as np
from sqlalchemy import select
from sqlalchemy.dialects import postgresql, sqlite

from isopleth.missions.core.survey import Survey
from isopleth.missions.operate.messages import Rejection, SampleReport, Telemetry, Unreadable
from isopleth.space import Floats, Mask, Site
from isopleth.store.tables import Robot, Sample

FAR_OUTSIDE = "far outside the area"
_MOST_EXTRA_VARIABLES = 200
_INSERTS = {
    name: dialect.insert(Sample).on_conflict_do_nothing().returning(Sample.number)
    for name, dialect in (("sqlite", sqlite), ("postgresql", postgresql))
}


class NewSample(TypedDict):
    """A row of the samples table, as its source gives it. `append` adds the rest."""

    source: str
    local_id: str
    time: datetime | None
    x: float
    y: float
    readings: Mapping[str, float | None]
    particles: Sequence[Sequence[float]] | None
    waypoint: NotRequired[str | None]
    import_id: NotRequired[str]
    mission_id: NotRequired[str]
    number: NotRequired[int]
    received_at: NotRequired[datetime]
    flag: NotRequired[str | None]


@dataclass
class Receipt:
    accepted: int = 0
    duplicates: int = 0
    rejected: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def reject(self, index: int, name: str | None, reason: str) -> None:
        self.rejected.append(Rejection(index=index, id=name, reason=reason))

    def warn(self, warning: str) -> None:
        if warning not in self.warnings and len(self.warnings) < 10:
            self.warnings.append(warning)


def store_reports(survey: Survey, reports: Sequence[tuple[Robot, Telemetry]]) -> list[Receipt]:
    known = {variable.name for variable in survey.settings.variables}
    receipts = [Receipt() for _ in reports]
    origins: list[tuple[Robot, Receipt, int, SampleReport]] = []
    rows: list[NewSample] = []
    for (robot, report), receipt in zip(reports, receipts, strict=True):
        for index, sample in enumerate(report.samples):
            if problem := _problem(survey, sample, known):
                receipt.reject(index, sample.id, problem)
                continue
            x, y = sample.position or report.position
            origins.append((robot, receipt, index, sample))
            rows.append(
                {
                    "source": robot.id,
                    "local_id": sample.id,
                    "time": sample.time or report.time,
                    "x": x,
                    "y": y,
                    "readings": sample.values,
                    "waypoint": sample.waypoint,
                    "particles": sample.particles or None,
                }
            )

    for (robot, receipt, index, sample), row, is_new in zip(origins, rows, append(survey, rows), strict=True):
        if is_new:
            receipt.accepted += 1
            _count(survey, robot, row)
            if row["flag"]:
                receipt.warn(f"Sample {sample.id} is {FAR_OUTSIDE}. It is stored, but left out of the maps.")
            for name in sample.values.keys() - known:
                _note_extra(survey, name)
                receipt.warn(f"{name!r} is not a variable of this mission. It is stored, but not mapped.")
        elif _stored_readings(survey, row) == sample.values:
            receipt.duplicates += 1
        else:
            receipt.reject(index, sample.id, "this robot has already used the id for a different reading")
    return receipts


def append(survey: Survey, rows: list[NewSample]) -> list[bool]:
    """Number, flag and insert rows of the samples table. Returns which of them were new."""
    if not rows:
        return []
    mission = survey.row
    is_near = near_site(survey.site, survey.frame.to_metres([(row["x"], row["y"]) for row in rows])).tolist()
    for number, (row, near) in enumerate(zip(rows, is_near, strict=True), mission.last_sample + 1):
        row.update(
            {
                "mission_id": survey.id,
                "number": number,
                "received_at": survey.now,
                "flag": None if near else FAR_OUTSIDE,
            }
        )
    connection = survey.session.connection()
    inserted = set(connection.scalars(_INSERTS[connection.dialect.name], rows))
    if inserted:
        mission.last_sample = max(inserted)
        mission.sample_count += len(inserted)
        survey.request_maps()
    return [row["number"] in inserted for row in rows]


def near_site(site: Site, places: Floats) -> Mask:
    """Within half the site's size of its bounding box. Beyond that, a position is a fault of the receiver."""
    west, south, east, north = site.area.bounds
    margin = site.extent / 2
    x, y = places.T
    return (x > west - margin) & (x < east + margin) & (y > south - margin) & (y < north + margin)


def _problem(survey: Survey, sample: SampleReport | Unreadable, known: set[str]) -> str | None:
    if isinstance(sample, Unreadable):
        return sample.reason
    if known.isdisjoint(sample.values):
        return f"values: none is a variable of this mission, which has {', '.join(sorted(known))}"
    if (
        sample.position
        and survey.frame.is_geographic
        and (abs(sample.position[0]) > 360 or abs(sample.position[1]) > 90)
    ):
        return "position: not a possible [longitude, latitude]"
    if (
        sample.particles
        and not near_site(survey.site, survey.frame.to_metres(np.array(sample.particles)[:, :2])).all()
    ):
        return f"particles: some are {FAR_OUTSIDE}; they are [x, y, weight] in the mission's coordinates"
    return None


def _count(survey: Survey, robot: Robot, row: NewSample) -> None:
    robot.sample_count += 1
    if (value := row["readings"].get(survey.settings.steering_variable.name)) is not None:
        robot.value_repeats = robot.value_repeats + 1 if value == robot.last_value else 0
        robot.last_value = value


def _note_extra(survey: Survey, name: str) -> None:
    extras = survey.row.extra_variables
    if name not in extras and len(extras) < _MOST_EXTRA_VARIABLES:
        survey.row.extra_variables = [*extras, name]


def _stored_readings(survey: Survey, row: NewSample) -> dict[str, float] | None:
    query = select(Sample.readings).filter_by(
        mission_id=survey.id, source=row["source"], local_id=row["local_id"]
    )
    return survey.session.scalar(query)
