"""Taking in, after the event, readings that were sent under a name that the mission did not know."""

import json
from itertools import groupby

from sqlalchemy import select, update

from isopleth.missions.core import coverage, notices
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import sample_intake
from isopleth.missions.operate.deliveries import Delivery
from isopleth.missions.operate.messages import MAX_SAMPLES, Telemetry
from isopleth.store.tables import Reject, Sample

_PAGE = 5000


def catch_up(survey: Survey) -> None:
    """Call this when the mission has gained a variable, or another name for one."""
    aliases = {alias for variable in survey.settings.variables for alias in variable.aliases}
    if not aliases.isdisjoint(survey.row.extra_variables):
        _add_names(survey)
        survey.record_changed()
    if taken := _try_rejects_again(survey):
        survey.log("sample", f"Took in {taken:,} samples that had been rejected.")
        survey.request_plan()
        if not survey.session.scalar(select(Reject.id).filter_by(mission_id=survey.id).limit(1)):
            notices.withdraw(survey, "rejected")


def _add_names(survey: Survey) -> None:
    """A sample keeps what was sent, and gains the same value under the variable's name."""
    query = select(Sample.number, Sample.readings).filter_by(mission_id=survey.id)
    for after in range(0, survey.row.last_sample, _PAGE):
        page = survey.session.execute(query.where(Sample.number > after, Sample.number <= after + _PAGE))
        changes = [
            {"mission_id": survey.id, "number": number, "readings": fuller}
            for number, readings in page.all()
            if (fuller := sample_intake.with_aliases(survey, readings)) != readings
        ]
        if changes:
            survey.session.execute(update(Sample), changes)


def _try_rejects_again(survey: Survey) -> int:
    """Each report is delivered once more, as of the time when it came."""
    kept = survey.session.scalars(select(Reject).filter_by(mission_id=survey.id).order_by(Reject.id)).all()
    taken = 0
    for (robot_id, received_at, time, x, y), group in groupby(
        kept, lambda each: (each.robot_id, each.received_at, each.time, each.x, each.y)
    ):
        rejects, robot = list(group)[:MAX_SAMPLES], survey.robot(robot_id)
        report = Telemetry(time=time, position=(x, y), samples=[json.loads(each.body) for each in rejects])
        delivery = Delivery(survey, robot, report, received_at)
        coverage.settle(survey, robot, [], *sample_intake.store(survey, [delivery]))
        still_rejected = {rejection.index for rejection in delivery.receipt.rejected}
        for index, reject in enumerate(rejects):
            if index not in still_rejected:
                survey.session.delete(reject)
        taken += delivery.receipt.accepted
    return taken
