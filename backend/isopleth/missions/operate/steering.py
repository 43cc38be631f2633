"""The job that plans, and how a plan becomes orders."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from isopleth.errors import ConflictError
from isopleth.estimation import FieldModel, Readings
from isopleth.jobs.worker import Ticket
from isopleth.missions.core import belief, coverage, lifecycle, models, orders, sample_arrays, waters
from isopleth.missions.core.situation import situation_of
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import traffic
from isopleth.planning import Plan, RobotState, Situation, Strategy, Waypoint, shallows
from isopleth.planning.dispatch import Route, dispatch
from isopleth.store.base import new_id
from isopleth.store.documents.orders import StoredProposal
from isopleth.store.tables import Robot

PLANNING_DEADLINE = 300.0  # seconds, beyond twice the time that a strategy is told to take


def free_robots(survey: Survey) -> list[Robot]:
    return [
        robot
        for robot in survey.robots
        if not (robot.commanded or robot.lost or belief.is_spent(survey, robot))
    ]


def start_timer() -> Callable[[], float]:
    started = time.monotonic()
    return lambda: time.monotonic() - started


def allow_for(ticket: Ticket, planning_seconds: float) -> None:
    if planning_seconds > PLANNING_DEADLINE / 10:
        ticket.allow(PLANNING_DEADLINE + 2 * planning_seconds)


def _states_now(survey: Survey, planned: Mapping[str, Sequence[Waypoint]]) -> list[RobotState]:
    """The free robots among those planned for, each still committed to what the plan took for granted."""
    states = []
    for robot in free_robots(survey):
        if robot.id in planned:
            state, waypoints = (
                orders.state_of(survey, robot, replan_in=0),
                orders.load(survey, robot.waypoints),
            )
            granted = [
                index for index, waypoint in enumerate(waypoints, 1) if waypoint in planned[robot.id][-1:]
            ]
            states.append(
                replace(state, committed=tuple(waypoints[: max([len(state.committed), *granted[:1]])]))
            )
    return states


@dataclass(frozen=True)
class Draft:
    """A plan, and what it took for granted."""

    plan: Plan
    epoch: int
    robots: Mapping[str, RobotState]

    @property
    def committed(self) -> dict[str, Sequence[Waypoint]]:
        return {name: robot.committed for name, robot in self.robots.items()}

    @property
    def busy(self) -> set[str]:
        return {name for name, waypoints in self.committed.items() if any(w.is_stop for w in waypoints)}


def plan(ticket: Ticket) -> None:
    if draft := draw_up(ticket, start_timer()):
        hand_out(ticket, draft)


def draw_up(ticket: Ticket, timer: Callable[[], float] | None) -> Draft | None:
    """Plan for the mission as it is now. Without a timer, searches run for their number of iterations."""
    with ticket.database.reading() as session:
        survey = Survey.open(session, ticket.mission_id)
        if not survey.is_surveying or survey.row.proposal:
            return None
        seconds = survey.strategy.planning_seconds
        states = [orders.state_of(survey, robot, replan_in=seconds) for robot in free_robots(survey)]
        if not states:
            return Draft(Plan({}, survey.memory), survey.row.epoch, {})
        situation = replace(situation_of(survey, states), timer=timer)
        soundings = _soundings(survey)
    allow_for(ticket, seconds)
    made = (
        _plan_in_deep_water(ticket, survey, situation, soundings)
        if soundings
        else survey.strategy.plan(situation)
    )
    return Draft(made, survey.row.epoch, {state.id: state for state in states})


class _Soundings(NamedTuple):
    readings: Readings
    model: FieldModel | None
    draught: float  # in their unit
    robots: list[RobotState]  # all that have one, free or not
    before: shallows.Chart | None
    per_metre: float


def _soundings(survey: Survey) -> _Soundings | None:
    if not (draught := waters.draught_of(survey)):
        return None
    waters.check(survey)
    depth = waters.depth_of(survey)
    assert depth is not None
    readings, _ = sample_arrays.readings_of(survey, depth.name)
    afloat = [orders.state_of(survey, r, replan_in=0) for r in survey.present_robots if r.spec.draught]
    model = models.usable_model(survey, depth.name, readings)
    return _Soundings(
        readings,
        model,
        draught * depth.quantity.per_metre,
        afloat,
        waters.chart_of(survey),
        depth.quantity.per_metre,
    )


def _plan_in_deep_water(ticket: Ticket, survey: Survey, situation: Situation, known: _Soundings) -> Plan:
    chart = shallows.chart(survey.site, *known)
    with ticket.database.writing() as session:
        locked = Survey.open(session, ticket.mission_id, lock=True)
        ticket.confirm(session)
        waters.save(locked, chart)
        ways = waters.load(locked)
    robots = [replace(robot, waters=ways if robot.draught else None) for robot in situation.robots]
    situation, strategy = (
        replace(situation, site=chart.planning_site(survey.site), robots=robots),
        survey.strategy,
    )
    sounded = known.readings.positions
    return shallows.feel_the_way(
        situation, strategy.plan(situation), sounded, stops_are_exact=strategy.needs_results
    )


def hand_out(ticket: Ticket, draft: Draft) -> None:
    """Turn a plan into orders, however far the robots have gone meanwhile."""
    # Routing is done before the lock is taken, and again under it only for robots that have since moved on.
    with ticket.database.reading() as session:
        survey = Survey.open(session, ticket.mission_id)
        seen = {state.id: state for state in _states_now(survey, draft.committed)}
        routes = dispatch(
            survey.site.router, list(seen.values()), draft.plan, survey.done_tasks(), None, draft.busy
        )

    with ticket.database.writing() as session:
        survey = Survey.open(session, ticket.mission_id, lock=True)
        ticket.confirm(session)
        if survey.row.epoch != draft.epoch or not survey.is_surveying:
            return
        current = _states_now(survey, draft.committed)
        still_good = {
            s.id: routes[s.id] for s in current if s.id in seen and seen[s.id].committed == s.committed
        }
        routes = dispatch(
            survey.site.router, current, draft.plan, survey.done_tasks(), still_good, draft.busy
        )
        for state in current:
            if routes[state.id].homeward and _had_work(survey, draft, state.id):
                # It has lost the range for its stops while they were planned, and may have enough for others.
                routes[state.id] = Route(list(state.committed), homeward=False)
                survey.request_plan()
        if survey.settings.approval and _adds_stops(survey, routes):
            _propose(survey, draft.plan, routes)
        else:
            _apply(survey, draft.plan, routes)


def _had_work(survey: Survey, draft: Draft, name: str) -> bool:
    """Whether the plan had a stop that the robot could make when planning began."""
    return not dispatch(survey.site.router, [draft.robots[name]], draft.plan, survey.done_tasks())[
        name
    ].homeward


def _adds_stops(survey: Survey, routes: dict[str, Route]) -> bool:
    for name, route in routes.items():
        present = {entry.task for entry in survey.robot(name).waypoints}
        if any(waypoint.task and waypoint.task not in present for waypoint in route.waypoints):
            return True
    return False


def _apply(survey: Survey, made: Plan, routes: dict[str, Route]) -> None:
    survey.row.memory = made.memory.model_dump(mode="json")
    survey.row.plans_made += 1
    is_done = made.complete and all(route.homeward for route in routes.values())
    if is_done and coverage.try_unread_stops_again(survey):
        survey.request_plan()
        return
    for name, route in routes.items():
        orders.issue(survey, survey.robot(name), "return" if route.homeward else "survey", route.waypoints)
    traffic.review(survey)
    if type(survey.strategy).findings is not Strategy.findings:
        survey.request("findings")
    if is_done:
        lifecycle.end(survey, coverage.verdict(survey))
    lifecycle.finish_if_all_home(survey, is_planned=True)


def _propose(survey: Survey, made: Plan, routes: dict[str, Route]) -> None:
    """A proposal stays as it is until it is answered, so that nobody approves what they have not seen."""
    survey.row.proposal = StoredProposal(
        id=new_id(),
        routes={name: orders.dump(survey, route.waypoints) for name, route in routes.items()},
        memory=made.memory.model_dump(mode="json"),
        more_to_come=made.more_to_come,
    )


def answer_proposal(survey: Survey, proposal_id: str, *, approve: bool) -> None:
    proposal = survey.row.proposal
    if not proposal or proposal.id != proposal_id:
        raise ConflictError("That plan is no longer the one that awaits approval.")
    survey.row.proposal = None
    survey.log("plan", "Approved a plan." if approve else "Declined a plan.")
    if not approve:
        survey.row.plans_made += 1
        survey.request_plan()
        return
    stops = {
        name: [w for w in orders.load(survey, route) if w.is_stop] for name, route in proposal.routes.items()
    }
    made = Plan(
        stops, survey.strategy.memory_type.model_validate(proposal.memory), more_to_come=proposal.more_to_come
    )
    states = _states_now(survey, dict.fromkeys(stops, ()))
    _apply(survey, made, dispatch(survey.site.router, states, made, survey.done_tasks()))
