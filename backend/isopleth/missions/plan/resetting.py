"""Undoing a simulation."""

from sqlalchemy import delete, select, update

from isopleth.errors import ConflictError
from isopleth.missions.core import belief, orders, waters
from isopleth.missions.core.survey import Survey
from isopleth.store.tables import (
    Alert,
    FittedModel,
    IssuedOrders,
    Map,
    Reject,
    Robot,
    Sample,
    TrackPoint,
    Visit,
)

# All that a robot's row has learnt from its reports or its orders.
_AS_NEW = {
    **dict.fromkeys(["x", "y", "position_time", "position_received_at", "last_seen", "silent_until"]),
    **dict.fromkeys(
        ["battery", "tracker", "vehicle", "mishaps", "last_value", "last_reached", "echoed_version"]
    ),
    **dict.fromkeys(["travelled", "travelled_at_swap", "active_seconds"], 0.0),
    **dict.fromkeys(["sample_count", "value_repeats", "unread_stops"], 0),
    **dict.fromkeys(["lost", "retired"], False),
    "token_hash": None,  # so that no report that is on its way gets in
}


def reset_simulation(survey: Survey) -> None:
    """Back to a draft that holds only what was really measured."""
    for robot in survey.all_robots:
        if not robot.spec.simulator and belief.is_out(survey, robot):
            raise ConflictError(f"{robot.name} is real, and is out. Bring it home first.")
    mission, removed = survey.row, survey.row.simulated_count
    simulated = [robot for robot in survey.all_robots if robot.spec.simulator]
    _forget_records(survey, simulated)
    waters.forget(survey)
    for robot in simulated:
        for name, value in _AS_NEW.items():
            setattr(robot, name, value)

    mission.sample_count, mission.simulated_count = mission.sample_count - removed, 0
    mission.state, mission.end_reason, mission.archived, mission.findings = "draft", None, False, None
    mission.started_at = mission.resumed_at = mission.stopped_at = mission.finished_at = None
    mission.idle_seconds = 0.0
    # The stops that real robots have made keep their meaning only within the same design.
    if not survey.session.scalar(select(Visit.id).filter_by(mission_id=survey.id).limit(1)):
        mission.memory, mission.plans_made = {}, 0
    for robot in survey.present_robots:
        robot.commanded, robot.controller, robot.held_because, robot.suspended = False, None, None, []
        orders.send(survey, robot, "hold")
    survey.overrule_plans()
    survey.record_changed()
    survey.log("state", f"Reset the simulation, and removed its {removed:,} samples.")


def _forget_records(survey: Survey, robots: list[Robot]) -> None:
    execute, names = survey.session.execute, [robot.id for robot in robots]
    execute(delete(Sample).filter_by(mission_id=survey.id, simulated=True))
    for own in (TrackPoint, Visit, IssuedOrders, Reject):
        execute(delete(own).filter_by(mission_id=survey.id).where(own.robot_id.in_(names)))
    for derived in (Map, FittedModel):
        execute(delete(derived).filter_by(mission_id=survey.id))
    alerts = update(Alert).filter_by(mission_id=survey.id, cleared_at=None).where(Alert.subject.in_(names))
    execute(alerts.values(cleared_at=survey.now))
