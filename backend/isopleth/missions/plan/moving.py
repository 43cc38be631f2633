"""Moving samples that a robot sent to the wrong mission."""

from itertools import groupby

import numpy as np
from sqlalchemy import select

from isopleth.errors import ConflictError
from isopleth.formats.samples import LONGITUDE_LATITUDE
from isopleth.missions.core import flags, notices
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import sample_intake
from isopleth.missions.operate.sample_intake import NewSample
from isopleth.space import Floats, as_points
from isopleth.store.tables import Import, Robot, Sample
from isopleth.store.tables.record import IMPORTED


def move_untimely(survey: Survey, target: Survey, numbers: list[int] | None) -> int:
    """Move the samples that were not taken during the mission, or those of them with these numbers.

    Each stays behind too, flagged with where it went, so that its robot may still resend it. Returns how many.
    """
    query = select(Sample).filter_by(mission_id=survey.id)
    query = query.where(Sample.flag.in_([flags.AFTER_THE_END, flags.BEFORE_JOINING]))
    untimely = survey.session.scalars(query.order_by(Sample.source, Sample.number)).all()
    wanted = None if numbers is None else set(numbers)
    samples = [sample for sample in untimely if wanted is None or sample.number in wanted]
    _check(survey, target, samples)
    for source, own in groupby(samples, lambda sample: sample.source):
        _hand_over(survey, target, survey.robot(source), list(own))
    for sample in samples:
        sample.flag = f"moved to {target.settings.name!r}"
    if len(samples) == len(untimely):
        notices.withdraw(survey, "untimely")
    survey.log("sample", f"Moved {len(samples):,} samples to {target.settings.name!r}.")
    target.log("sample", f"Took in {len(samples):,} samples from {survey.settings.name!r}.")
    target.record_changed()
    return len(samples)


def _check(survey: Survey, target: Survey, samples: list[Sample]) -> None:
    name, variables = target.settings.name, {variable.name for variable in target.settings.variables}
    if target.id == survey.id:
        raise ConflictError("They are in this mission already. Take their flag off to count them.")
    if not samples:
        raise ConflictError(
            "There are no such samples. Only those taken outside a mission's time can be moved."
        )
    if (survey.frame.plane is None) != (target.frame.plane is None):
        raise ConflictError(
            f"Positions cannot be carried to {name!r}: only one of the two is in local metres."
        )
    if any(variables.isdisjoint(sample_intake.with_aliases(target, sample.readings)) for sample in samples):
        raise ConflictError(f"{name!r} lacks the samples' variables. Add them there first.")
    places = _carried(survey, target, as_points([(sample.x, sample.y) for sample in samples]))
    if not sample_intake.near_site(target.site, target.frame.to_metres(places)).any():
        raise ConflictError(f"The samples are far from the area of {name!r}.")


def _hand_over(survey: Survey, target: Survey, robot: Robot, samples: list[Sample]) -> None:
    """As an import, which says where they came from, and can be undone."""
    name = f"{robot.name}, by way of {survey.settings.name!r}"
    record = Import(mission_id=target.id, name=name, count=0, warnings=[])
    target.session.add(record)
    target.session.flush()
    places = _carried(survey, target, as_points([(sample.x, sample.y) for sample in samples])).tolist()
    rows = [
        NewSample(
            source=IMPORTED,
            local_id=sample.local_id,
            reuse=target.row.last_sample + place,  # Two robots may have used the same ids.
            import_id=record.id,
            time=sample.time,
            x=x,
            y=y,
            readings=sample_intake.with_aliases(target, sample.readings),
            sensor_depth=sample.sensor_depth,
            particles=sample.particles and _cloud(survey, target, np.array(sample.particles)),
        )
        for place, (sample, (x, y)) in enumerate(zip(samples, places, strict=True), 1)
    ]
    record.count = sum(sample_intake.append(target, rows))


def _cloud(survey: Survey, target: Survey, particles: Floats) -> list[list[float]]:
    return np.column_stack([_carried(survey, target, particles[:, :2]), particles[:, 2]]).tolist()


def _carried(survey: Survey, target: Survey, positions: Floats) -> Floats:
    if survey.frame.source == target.frame.source:
        return positions
    degrees = survey.frame.export(survey.frame.to_metres(positions), LONGITUDE_LATITUDE)
    return target.frame.from_metres(target.frame.adopt(degrees, LONGITUDE_LATITUDE))
