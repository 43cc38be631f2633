"""Rehearsals of a mission, run as jobs."""

import math
import os
from collections import Counter
from dataclasses import replace
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import select

from isopleth.errors import ConflictError, NotFoundError
from isopleth.estimation import FieldModel, choose_model
from isopleth.estimation.selection import FEWEST_TO_FIT
from isopleth.jobs import ledger
from isopleth.jobs.worker import Ticket
from isopleth.missions.core import covariates, orders, sample_arrays, truth
from isopleth.missions.core.survey import Survey
from isopleth.missions.plan import study_report
from isopleth.missions.view import mapping
from isopleth.missions.view.views import View
from isopleth.planning.adaptive.belief import Goal
from isopleth.simulation import cost
from isopleth.simulation.fields import FieldKind, TrueField
from isopleth.simulation.mission import Rig
from isopleth.simulation.study import Entry, Failure, Run, Study, run_study
from isopleth.simulation.verdict import Verdict, judge
from isopleth.store.base import new_id, now
from isopleth.store.documents.fields import Size, Spec
from isopleth.store.documents.mission import StrategyChoice
from isopleth.store.tables import Job, Robot

DEADLINE = 7 * 86_400.0  # seconds
_WATCHED_BATTERIES = 4

_FIELDS = {"pilot": "drawn from the posterior of the pilot samples", "truth": "the mission's true field"}
_ABOUT_THE_REAL_FIELD = {"lowest": None, "highest": None, "shore": None, "covariate": "auto"}


class StudySpec(Spec):
    strategies: list[StrategyChoice] = Field(min_length=1, max_length=12)
    fields: FieldKind | Literal["pilot", "truth"] = Field(
        default="bloom",
        description="A kind to generate, draws from the pilot samples' posterior, or the true field.",
    )
    goal: Goal = "map"
    threshold: float | None = Field(
        default=None, description="By default the variable's limit, or the top fifth."
    )
    target_error: Size | None = Field(default=None, description="Also find the range that this error takes.")
    batteries: int | None = Field(default=None, ge=1, le=50, description="By default 1, and 4 to monitor.")
    runs: int = Field(default=6, ge=1, le=200)
    seed: int = Field(default=0, ge=0, lt=2**32)


class StudyView(View):
    id: str
    created_at: datetime
    spec: StudySpec
    labels: list[str] = Field(description="What each of the spec's strategies is called in the results.")
    state: ledger.JobState
    progress: float
    runs_done: int = Field(description="Of all the strategies together.")
    runs_in_all: int
    seconds_left: float | None = Field(description="By the pace so far, once a run is done.")
    error: str | None
    verdict: Verdict | None = None
    runs: list[Run] = Field(
        default_factory=list, description="Without samples, and with paths for the first run only."
    )


class _Order(BaseModel):
    spec: StudySpec
    created_at: datetime


class _Outcome(BaseModel):
    verdict: Verdict | None = None
    runs: list[Run] = Field(default_factory=list)


def _labels(spec: StudySpec) -> list[str]:
    totals, seen, labels = Counter(choice.name for choice in spec.strategies), Counter[str](), []
    for choice in spec.strategies:
        seen[choice.name] += 1
        labels.append(f"{choice.name} {seen[choice.name]}" if totals[choice.name] > 1 else choice.name)
    return labels


def _runs_in_all(spec: StudySpec) -> int:
    return spec.runs * len(spec.strategies) + bool(spec.target_error) * cost.TRIES * min(
        cost.MOST_RUNS, spec.runs
    )


def _rig(survey: Survey, robot: Robot, *, is_own_field: bool) -> Rig:
    """From home, on a full battery. A real robot has the noise that it states."""
    state, spec, variable = orders.state_of(survey, robot), robot.spec, survey.settings.steering_variable.name
    state = replace(state, position=state.home, range_left=state.range, waters=None)
    state = state if is_own_field else replace(state, draught=0)  # A made-up field is no lake bed.
    stated = spec.instrument(variable)
    if simulator := spec.simulator:
        noise, lag = simulator.sensor_noise.get(variable, 0), simulator.sensor_lag.get(variable, 0)
        wobble = math.hypot(simulator.position_noise, simulator.position_wander)
        return Rig(state, noise, wobble, lag, simulator.sensor_bias.get(variable, 0), stated)
    # The stated offset puts a real sensor right, so it reads that much off.
    noise, bias = spec.sensor_variance.get(variable, 0) ** 0.5, -spec.sensor_offset.get(variable, 0)
    return Rig(state, noise, spec.position_error, sensor_bias=bias, stated=stated)


def _study(survey: Survey, spec: StudySpec) -> Study:
    """Without the pilot samples and the field, which only the job loads."""
    variable = survey.settings.steering_variable
    is_own_field = spec.fields in _FIELDS
    return Study(
        site=survey.site,
        rigs=[_rig(survey, robot, is_own_field=is_own_field) for robot in survey.robots],
        # A limit in the real variable's units means nothing on a generated field.
        entries=[
            Entry(
                label,
                choice.name,
                {
                    k: v
                    for k, v in choice.settings.items()
                    if k != "threshold" or is_own_field or spec.threshold is not None
                },
            )
            for label, choice in zip(_labels(spec), spec.strategies, strict=True)
        ],
        fields="bloom" if spec.fields in ("pilot", "truth") else spec.fields,
        goal=spec.goal,
        threshold=mapping.limit_of(survey, variable)
        if spec.threshold is None and is_own_field
        else spec.threshold,
        runs=spec.runs,
        seed=spec.seed,
        model=variable.model if is_own_field else variable.model.model_copy(update=_ABOUT_THE_REAL_FIELD),
        crs=survey.terrain.spec.crs,
        origin=survey.frame.origin,
        quantity=variable.quantity,
        most_samples=survey.settings.budget.samples,
        target=survey.settings.budget.uncertainty if is_own_field else None,
        separation=survey.settings.separation,
        batteries=spec.batteries or (_WATCHED_BATTERIES if spec.goal == "monitor" else 1),
    )


def start(survey: Survey, spec: StudySpec) -> StudyView:
    if not survey.robots:
        raise ConflictError("A rehearsal needs robots. Add at least one.")
    if spec.fields == "pilot" and survey.row.sample_count < FEWEST_TO_FIT:
        raise ConflictError(f"Drawing fields from pilot samples takes at least {FEWEST_TO_FIT}. Import some.")
    if spec.fields == "truth" and truth.load(survey, survey.settings.steering_variable.name) is None:
        raise ConflictError("The mission has no true field. Upload a raster, or choose generated fields.")
    _study(survey, spec).check()
    study_id = new_id()
    survey.request("study", study_id, _Order(spec=spec, created_at=survey.now))
    survey.log("study", f"Started a rehearsal of {', '.join(_labels(spec))}.")
    return view(find(survey, study_id))


def run(ticket: Ticket) -> _Outcome:
    spec = _Order.model_validate(ticket.parameters).spec
    with ticket.database.reading() as session:
        survey = Survey.open(session, ticket.mission_id)
        study, name = _study(survey, spec), survey.settings.steering_variable.name
        # A generated field has nothing to do with the real one's covariate.
        covariate = covariates.load(survey, name) if spec.fields in _FIELDS else None
        pilot, _ = sample_arrays.readings_of(survey, name)
        fields: FieldKind | TrueField | FieldModel | None = (
            truth.load(survey, name) if spec.fields == "truth" else study.fields
        )
    if spec.fields == "pilot":
        fields = choose_model(pilot, study.model).model
    if fields is None or not study.rigs:
        raise ConflictError("The mission has changed since the rehearsal was asked for. Start another.")

    # One core stays free for live maps, where there are more than two.
    cores = os.cpu_count() or 1
    failures: list[Failure] = []
    study, workers = replace(study, fields=fields, pilot=pilot, covariate=covariate), cores - (cores > 2)
    total, done = _runs_in_all(spec), 0

    def fly(some: Study) -> list[Run]:
        nonlocal done
        before, done = done, done + some.runs * len(some.entries)

        def progress(share: float) -> None:
            ticket.report((before + share * (done - before)) / total)

        return run_study(some, workers=workers, progress=progress, failed=failures.append)

    runs = fly(study)
    verdict = judge(runs, spec.goal, failures)
    if spec.target_error:
        verdict.cost = cost.cost_of(study, runs, verdict.standings[0].strategy, spec.target_error, fly)
    first = {run.strategy: run for run in reversed(runs)}
    kept = [
        run.model_copy(
            update={"samples": [], "tracks": [], "paths": run.paths if run is first[run.strategy] else []}
        )
        for run in runs
    ]
    return _Outcome(verdict=verdict, runs=kept)


def find(survey: Survey, study_id: str) -> Job:
    job = survey.session.scalar(select(Job).filter_by(mission_id=survey.id, kind="study", subject=study_id))
    if job is None:
        raise NotFoundError(f"There is no study {study_id!r}.")
    return job


def view(job: Job, *, with_result: bool = False) -> StudyView:
    order = _Order.model_validate(job.parameters)
    outcome = _Outcome.model_validate(job.result or {}) if with_result else _Outcome()
    total, seconds_left = _runs_in_all(order.spec), None
    if job.state == "running" and job.progress and job.deadline_at:
        elapsed = DEADLINE - (job.deadline_at - now()).total_seconds()
        seconds_left = elapsed * (1 - job.progress) / job.progress
    return StudyView(
        runs_done=round(job.progress * total),
        runs_in_all=total,
        seconds_left=seconds_left,
        id=job.subject,
        created_at=order.created_at,
        spec=order.spec,
        verdict=outcome.verdict,
        runs=outcome.runs,
        labels=_labels(order.spec),
        state=ledger.state_of(job),
        progress=job.progress,
        error=job.error if job.state == "failed" else None,
    )


def listing(survey: Survey) -> list[StudyView]:
    jobs = survey.session.scalars(
        select(Job).filter_by(mission_id=survey.id, kind="study").order_by(Job.id.desc())
    )
    return [view(job) for job in jobs]


def cancel(survey: Survey, study_id: str) -> None:
    ledger.cancel(find(survey, study_id))


def report(survey: Survey, study_id: str) -> str:
    study = view(find(survey, study_id), with_result=True)
    if study.verdict is None:
        raise ConflictError(f"The study is {study.state}, so it has no report.")
    spec = study.spec
    facts: dict[str, object] = {
        "Goal": spec.goal,
        "Fields": _FIELDS.get(spec.fields, f"generated, of the kind {spec.fields}"),
    }
    facts |= {"Runs": spec.runs, "Seed": spec.seed}
    facts |= {
        f"Settings of {label}": choice.settings
        for label, choice in zip(study.labels, spec.strategies, strict=True)
        if choice.settings
    }
    return study_report.render(
        f"Rehearsal: {survey.settings.name}", facts, study.runs, study.verdict, survey.site.area, survey.frame
    )
