"""The routes that a draft would start with, and whether they fit."""

from dataclasses import replace

import numpy as np
from pydantic import BaseModel, Field
from sqlalchemy import select

from isopleth.jobs import ledger
from isopleth.jobs.worker import Ticket
from isopleth.missions.core import clearance, orders
from isopleth.missions.core.situation import known_field, situation_of
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import steering
from isopleth.missions.view.views import View, WaypointView
from isopleth.planning import RobotState, Waypoint, gate
from isopleth.planning.strategy import Forecast
from isopleth.space import path_length
from isopleth.store.tables import Job

SNAPSHOT_WARNING = "This strategy replans as readings arrive, so the route is only a snapshot."


class PreviewRoute(View):
    robot: str
    waypoints: list[WaypointView] = Field(description="As far as they are known before any reading.")
    distance: float = Field(description="This and the rest are for the whole mission.")
    seconds: float
    energy: float
    samples: int


class Preview(View):
    state: ledger.JobState
    error: str | None = None
    is_current: bool = Field(default=False, description="False once the mission has been changed again.")
    routes: list[PreviewRoute] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)


class _Outcome(BaseModel):
    version: str = ""
    routes: list[PreviewRoute] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)


def latest(survey: Survey) -> Preview | None:
    job = survey.session.scalar(select(Job).filter_by(mission_id=survey.id, kind="preview"))
    if job is None:
        return None
    state, outcome = (
        ledger.state_of(job),
        _Outcome.model_validate({} if job.state == "failed" else job.result or {}),
    )
    return Preview(
        state=state,
        error=job.error if state == "failed" else None,
        is_current=state == "done" and outcome.version == _version(survey),
        routes=outcome.routes,
        warnings=outcome.warnings,
        notes=outcome.notes,
    )


def is_settled(survey: Survey) -> bool:
    known = latest(survey)
    return known is None or known.state not in ("queued", "running")


def _version(survey: Survey) -> str:
    return f"{survey.row.epoch} {survey.row.record_key}"


def compute(ticket: Ticket) -> _Outcome:
    with ticket.database.reading() as session:
        survey = Survey.open(session, ticket.mission_id)
        states = [replace(orders.state_of(survey, robot), waters=None) for robot in survey.robots]
        situation = situation_of(survey, states)
        _, field = known_field(survey, situation)
    site, strategy = survey.site, survey.strategy
    if not states:
        return _Outcome(version=_version(survey), warnings=["Add a robot to see its route."])
    strategy.check(site, len(states))
    steering.allow_for(ticket, strategy.planning_seconds)
    forecast = strategy.forecast(replace(situation, timer=steering.start_timer()), field)

    warnings = [*([SNAPSHOT_WARNING] if strategy.reactive else []), *forecast.warnings]
    if any(state.draught for state in states):
        warnings.append(
            "Robots with a draught follow these routes only as far as the water proves deep enough."
        )
    clearances = [gate.clear(site.router, s, forecast.stops.get(s.id, ()), then_home=True) for s in states]
    routes = _measure(survey, states, [cleared.waypoints for cleared in clearances], forecast)
    for robot, cleared in zip(survey.robots, clearances, strict=True):
        if cleared.refused:
            warnings.append(
                f"{robot.name} cannot make {len(cleared.refused):,} of its stops. For the first, "
                f"{cleared.refused[0][1]}."
            )
        elif not cleared.waypoints:
            warnings.append(
                f"{robot.name} has nothing to do: others cover the work, or its range is too short."
            )
    warnings += clearance.warnings(survey)
    places = site.grid.centres(site.lattice(1000))
    in_reach = np.any(
        [2 * site.router.distances(state.home, places) <= state.budget for state in states], axis=0
    )
    if in_reach.mean() < 0.98:
        warnings.append(f"{1 - in_reach.mean():.0%} of the area is beyond every robot's reach.")
    return _Outcome(version=_version(survey), routes=routes, warnings=warnings, notes=list(forecast.notes))


def _measure(
    survey: Survey, robots: list[RobotState], routes: list[list[Waypoint]], forecast: Forecast
) -> list[PreviewRoute]:
    """What follows the known routes is shared by the range that each robot with a route has to spare."""
    lengths = [
        path_length([r.position, *(w.position for w in route)])
        for r, route in zip(robots, routes, strict=True)
    ]
    spares = [max(r.budget - length, 0) if length else 0 for r, length in zip(robots, lengths, strict=True)]
    share = min(1.0, forecast.more_metres / max(sum(spares), 1e-9))
    measured = []
    for robot, route, length, spare in zip(robots, routes, lengths, spares, strict=True):
        distance = length + share * spare
        stops = sum(waypoint.sample for waypoint in route) + int(share * spare / forecast.metres_per_stop)
        samples = max(stops, int(distance / robot.sample_spacing)) if robot.sample_spacing else stops
        measured.append(
            PreviewRoute(
                robot=robot.id,
                waypoints=orders.dump(survey, route),
                distance=distance,
                seconds=distance * robot.stretch / robot.speed + stops * robot.sample_time,
                energy=distance * robot.stretch * robot.energy_per_metre + samples * robot.energy_per_sample,
                samples=samples,
            )
        )
    return measured
