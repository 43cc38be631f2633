"""The job that brings a strategy's own figures up to date. It goes on after the end, for late or flagged samples."""

from dataclasses import replace

from isopleth.jobs.worker import Ticket
from isopleth.missions.core import orders, truth
from isopleth.missions.core.situation import known_field, situation_of
from isopleth.missions.core.survey import Survey
from isopleth.planning import Strategy, needs
from isopleth.planning.strategy import Findings


def report(ticket: Ticket) -> None:
    with ticket.database.reading() as session:
        survey = Survey.open(session, ticket.mission_id)
        strategy, choice, frame = survey.strategy, survey.settings.strategy, survey.frame
        if type(strategy).findings is Strategy.findings and not (
            survey.settings.budget.uncertainty or survey.row.findings
        ):
            return
        situation = situation_of(survey, [orders.state_of(survey, robot) for robot in survey.robots])
        true = truth.load(survey, survey.settings.steering_variable.name)
        source, field = known_field(survey, situation)
    situation = replace(situation, is_over=survey.row.end_reason is not None)
    findings = strategy.report(situation, true.at if true else None)
    if forecast := needs.forecast(situation):
        findings = findings or Findings()
        findings.notes.insert(0, forecast)
    if findings and field and (advice := strategy.advice(situation.site, field)):
        findings.notes.append(f"On {source}, {advice}")
    for shape in findings.shapes if findings else ():
        shape.points = [frame.point_from_metres(point) for point in shape.points]
    with ticket.database.writing() as session:
        survey = Survey.open(session, ticket.mission_id, lock=True)
        ticket.confirm(session)
        if survey.settings.strategy == choice:
            survey.row.findings = findings
