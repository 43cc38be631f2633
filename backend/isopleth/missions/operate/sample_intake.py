"""Stores samples: from a whole batch of reports in one statement, and each at most once."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np
from sqlalchemy import select

from isopleth.missions.core import coverage, flags, notices, screening
from isopleth.missions.core.coverage import Reading
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import rejects
from isopleth.missions.operate.deliveries import Delivery
from isopleth.missions.operate.messages import Rejection, SampleReport, Unreadable
from isopleth.space import Floats, Mask, Site
from isopleth.store.bulk import insert_all
from isopleth.store.tables import Robot, Sample

_MOST_EXTRA_VARIABLES = 200
_AT_ONCE = 5000
_USUALLY: dict[str, object] = {
    "simulated": False,
    "is_vouched": False,
    "waypoint": None,
    "import_id": None,
    "sensor_depth": None,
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
    sensor_depth: NotRequired[float | None]
    import_id: NotRequired[str]
    mission_id: NotRequired[str]
    number: NotRequired[int]
    received_at: NotRequired[datetime]
    flag: NotRequired[str | None]
    flagged_variables: NotRequired[list[str] | None]
    reuse: NotRequired[int]
    simulated: NotRequired[bool]


class _Arrival(NamedTuple):
    delivery: Delivery
    sample: SampleReport
    row: NewSample


def store(survey: Survey, deliveries: Sequence[Delivery]) -> list[list[Reading]]:
    """Store what is new, keep what is unusable, and fill in the receipts. Returns the new, usable readings."""
    arrivals = [arrival for delivery in deliveries for arrival in _sort_out(survey, delivery)]
    readings: dict[int, list[Reading]] = {id(delivery): [] for delivery in deliveries}
    flagged: set[tuple[Robot, str]] = set()
    reusing: set[Robot] = set()
    while arrivals:
        clashes = []
        for arrival, is_new in zip(arrivals, append(survey, [each.row for each in arrivals]), strict=True):
            delivery, _, row = arrival
            if not is_new:
                clashes.append(arrival)
                continue
            _accept(survey, arrival)
            if flags.is_usable(row["flag"], row["flagged_variables"]):
                readings[id(delivery)].append(Reading(row["x"], row["y"], row["waypoint"]))
            if row["flag"]:
                flagged.add((delivery.robot, row["flag"]))
            if row["reuse"]:
                reusing.add(delivery.robot)
        arrivals = _not_resent(survey, clashes)
    for robot, flag in flagged:
        flags.announce(survey, flag, robot.id, robot.name)
    for robot in reusing:
        text = f"{robot.name} uses its samples' ids again, as after a reboot. Every sample is kept."
        notices.post(survey, "reused-ids", robot.id, text)
    return list(readings.values())


def _sort_out(survey: Survey, delivery: Delivery) -> list[_Arrival]:
    """The samples that are for this mission, as rows."""
    report, arrivals = delivery.report, []
    known = {variable.name for variable in survey.settings.variables}
    refused, owed = [], []
    former = _part_before(delivery)
    for index, sample in enumerate(report.samples):
        if isinstance(sample, SampleReport) and former and delivery.is_from_before_joining(sample):
            owed.append(index)
        elif problem := _problem(survey, sample, known):
            delivery.receipt.rejected.append(Rejection(index=index, id=sample.id, reason=problem))
            refused.append((sample, problem))
            if isinstance(sample, SampleReport):
                _note_extras(survey, sample.values.keys() - known)
        else:
            arrivals.append(_Arrival(delivery, sample, _row_for(survey, delivery, sample)))
    rejects.keep(delivery, refused)
    if former and owed:
        _pass_back(delivery, former, owed)
    return arrivals


def _row_for(survey: Survey, delivery: Delivery, sample: SampleReport) -> NewSample:
    place = delivery.place_of(sample)
    x, y = place or delivery.report.position
    return {
        "source": delivery.robot.id,
        "local_id": sample.id,
        "time": sample.time or delivery.report.time,
        "x": x,
        "y": y,
        "readings": with_aliases(survey, sample.values),
        "waypoint": sample.waypoint,
        "sensor_depth": sample.sensor_depth,
        "particles": sample.particles or None,
        "simulated": delivery.robot.spec.simulator is not None,
        "flag": delivery.untimeliness(sample) or (None if place else flags.UNPLACED),
    }


def _part_before(delivery: Delivery) -> Robot | None:
    """The robot's part in its last mission, if the report has samples from then."""
    robot, samples = delivery.robot, (s for s in delivery.report.samples if isinstance(s, SampleReport))
    if not (robot.came_from and robot.assigned_at and any(map(delivery.is_from_before_joining, samples))):
        return None
    former = delivery.survey.session.get(Robot, robot.came_from)
    # One that it has since gone back to would pass them on again, for ever.
    return None if former and former.assigned_at and former.assigned_at > robot.assigned_at else former


def _pass_back(delivery: Delivery, former: Robot, indices: list[int]) -> None:
    """Hand samples to the mission that the robot was on when it took them."""
    session, receipt = delivery.survey.session, delivery.receipt
    survey = Survey.open(session, former.mission_id, lock=True)
    session.refresh(former)
    report = delivery.report.model_copy(update={"samples": [delivery.report.samples[i] for i in indices]})
    passed = Delivery(survey, former, report, delivery.received_at)
    coverage.settle(survey, former, [], *store(survey, [passed]))
    receipt.accepted += passed.receipt.accepted
    receipt.duplicates += passed.receipt.duplicates
    receipt.rejected += [r.model_copy(update={"index": indices[r.index]}) for r in passed.receipt.rejected]
    receipt.warn(f"Samples from before the robot joined this mission went to {survey.settings.name!r}.")


def _not_resent(survey: Survey, clashes: list[_Arrival]) -> list[_Arrival]:
    """Of samples whose id is taken, those that differ from every one stored under it, ready for another try."""
    stored: dict[tuple[str, str], list[Sample]] = defaultdict(list)
    for first in range(0, len(clashes), _AT_ONCE):
        part = [clash.row for clash in clashes[first : first + _AT_ONCE]]
        query = select(Sample).where(
            Sample.mission_id == survey.id,
            Sample.source.in_({row["source"] for row in part}),
            Sample.local_id.in_({row["local_id"] for row in part}),
        )
        for sample in survey.session.scalars(query):
            stored[sample.source, sample.local_id].append(sample)
    others: list[_Arrival] = []
    sent = set()
    for clash in clashes:
        namesakes = stored[key := (clash.row["source"], clash.row["local_id"])]
        statement = key, clash.sample.model_dump_json()
        if statement in sent or any(_is_same(survey, clash.sample, namesake) for namesake in namesakes):
            clash.delivery.receipt.duplicates += 1
        else:
            sent.add(statement)
            clash.row["reuse"] = max(namesake.reuse for namesake in namesakes) + len(others) + 1
            others.append(clash)
    return others


def _is_same(survey: Survey, sample: SampleReport, stored: Sample) -> bool:
    """In all that it states. A time or a place that it leaves out comes from its report, which a resend changes."""
    return (
        with_aliases(survey, sample.values) == with_aliases(survey, stored.readings)
        and sample.time in (None, stored.time)
        and sample.position in (None, (stored.x, stored.y))
        and (sample.waypoint, sample.sensor_depth) == (stored.waypoint, stored.sensor_depth)
        and [list(particle) for particle in sample.particles or ()] == (stored.particles or [])
    )


def with_aliases(survey: Survey, values: Mapping[str, float | None]) -> Mapping[str, float | None]:
    """The values as they were sent, and under their variable's name those that were sent under another."""
    for variable in survey.settings.variables:
        for alias in variable.aliases:
            if alias in values and variable.name not in values:
                values = {**values, variable.name: values[alias]}
    return values


def append(survey: Survey, rows: list[NewSample]) -> list[bool]:
    """Number, flag and insert rows of the samples table. Returns which of them were new."""
    if not rows:
        return []
    mission = survey.row
    is_near = near_site(survey.site, survey.frame.to_metres([(row["x"], row["y"]) for row in rows])).tolist()
    for number, (row, near) in enumerate(zip(rows, is_near, strict=True), mission.last_sample + 1):
        row.update({"mission_id": survey.id, "number": number, "received_at": survey.now})
        row.setdefault("reuse", 0)
        row["flag"], row["flagged_variables"] = _flag_for(survey, row, is_near=near)
    inserted: Collection[int] = range(mission.last_sample + 1, mission.last_sample + len(rows) + 1)
    if insert_all(survey.session, Sample, [_USUALLY | row for row in rows]) < len(rows):
        query = select(Sample.number).where(
            Sample.mission_id == survey.id, Sample.number > mission.last_sample
        )
        inserted = set(survey.session.scalars(query))
    if inserted:
        mission.last_sample = max(inserted)
        mission.sample_count += len(inserted)
        mission.simulated_count += sum(
            row.get("simulated", False) for row in rows if row["number"] in inserted
        )
        survey.request_maps()
    return [row["number"] in inserted for row in rows]


def _flag_for(survey: Survey, row: NewSample, *, is_near: bool) -> tuple[str | None, list[str] | None]:
    if (flag := row.get("flag")) and not row.get("flagged_variables"):
        return flag, None
    if not is_near:
        return flags.FAR_OUTSIDE, None
    doubts = {
        variable.name: flag
        for variable in survey.settings.variables
        if (value := row["readings"].get(variable.name)) is not None
        and (flag := screening.doubt_about(variable, value))
    }
    return (
        (min(doubts.values()), flags.scope_of(survey, row["readings"], list(doubts)))
        if doubts
        else (None, None)
    )


def near_site(site: Site, places: Floats) -> Mask:
    """Within half the site's size of its bounding box. Beyond that, a position is a fault of the receiver."""
    west, south, east, north = site.area.bounds
    margin = site.extent / 2
    x, y = places.T
    return (x > west - margin) & (x < east + margin) & (y > south - margin) & (y < north + margin)


def _problem(survey: Survey, sample: SampleReport | Unreadable, known: set[str]) -> str | None:
    if isinstance(sample, Unreadable):
        return sample.reason
    if known.isdisjoint(with_aliases(survey, sample.values)):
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
        return (
            f"particles: some are {flags.FAR_OUTSIDE}; they are [x, y, weight] in the mission's coordinates"
        )
    return None


def _accept(survey: Survey, arrival: _Arrival) -> None:
    robot, receipt, row = arrival.delivery.robot, arrival.delivery.receipt, arrival.row
    receipt.accepted += 1
    robot.sample_count += 1
    if flag := flags.describe(row["flag"], row["flagged_variables"]):
        receipt.warn(f"Sample {row['local_id']} is stored, but left out of the maps: {flag}.")
    if row["reuse"]:
        receipt.warn("An id was used before for another sample. Both are stored.")
    variables = survey.settings.variables
    if extras := row["readings"].keys() - {variable.name for variable in variables}:
        _note_extras(survey, extras)
        for name in extras.difference(*(variable.aliases for variable in variables)):
            receipt.warn(f"{name!r} is not a variable of this mission. It is stored, but not mapped.")
    if (value := row["readings"].get(survey.settings.steering_variable.name)) is not None:
        robot.value_repeats = robot.value_repeats + 1 if value == robot.last_value else 0
        robot.last_value = value


def _note_extras(survey: Survey, names: set[str]) -> None:
    extras = survey.row.extra_variables
    if new := sorted(names.difference(extras))[: _MOST_EXTRA_VARIABLES - len(extras)]:
        survey.row.extra_variables = [*extras, *new]
