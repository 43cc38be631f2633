"""What robots sent that could not be stored as samples. It is kept, since a wrong name can be put right later."""

import hashlib
import json
from collections.abc import Sequence

from sqlalchemy.dialects import postgresql, sqlite

from isopleth.missions.core import notices
from isopleth.missions.operate.deliveries import Delivery
from isopleth.missions.operate.messages import SampleReport, Unreadable
from isopleth.store.tables import Reject


def keep(delivery: Delivery, refused: Sequence[tuple[SampleReport | Unreadable, str]]) -> None:
    """Each sample comes with the reason. The operator is told, unless all were sent before."""
    if not refused:
        return
    survey, robot, report = delivery.survey, delivery.robot, delivery.report
    origin = {"mission_id": survey.id, "robot_id": robot.id, "received_at": delivery.received_at}
    origin |= {"time": report.time, "x": report.position[0], "y": report.position[1]}
    rows = []
    for sample, reason in refused:
        stated = (
            sample.body
            if isinstance(sample, Unreadable)
            else sample.model_dump(mode="json", exclude_none=True)
        )
        body = json.dumps(stated, default=str)
        digest = hashlib.blake2b(body.encode(), digest_size=12).hexdigest()
        rows.append(origin | {"body": body, "digest": digest, "reason": reason.replace("\0", "")})
    connection = survey.session.connection()
    dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
    if connection.execute(dialect.insert(Reject).on_conflict_do_nothing().returning(Reject.id), rows).all():
        text = (
            f"{robot.name} sends samples that are rejected ({rows[0]['reason']}). Review them under Results."
        )
        notices.post(survey, "rejected", robot.id, text)
