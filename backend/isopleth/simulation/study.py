"""Rehearsal: strategies flown many times on the same simulated fields, and scored by the same estimator."""

import logging
import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel, Field
from threadpoolctl import threadpool_limits

from isopleth.errors import IsoplethError
from isopleth.estimation import FieldModel, Kriging, ModelSettings, Prediction, Readings
from isopleth.estimation.layout import scatter
from isopleth.estimation.model import Treatment
from isopleth.estimation.quantity import Quantity
from isopleth.planning import STRATEGIES, make_strategy
from isopleth.planning.adaptive.belief import HOT_SHARE, Goal
from isopleth.planning.knowledge import fit_model
from isopleth.planning.strategy import AnyStrategy, Figure
from isopleth.processes import abandon, open_pool
from isopleth.simulation.fields import FieldKind, TrueField, draw_from_posterior, generate_field
from isopleth.simulation.mission import Flight, Rig, VirtualMission, surroundings_of, with_pilot
from isopleth.space import Floats, Frame, Point, Site
from isopleth.space.surface import Surface

log = logging.getLogger(__name__)

CHECKPOINTS = 8
TOP_SHARE = 0.2  # where no limit is given, it is the one that this share of the true field exceeds
_SCORED_CELLS, _CURVE_CELLS, _SCORED_DEPTHS = 20_000, 1500, 7


@dataclass(frozen=True)
class Entry:
    """Beside the strategy's own, `settings` may name the `treatment` of noise, for its model and its map."""

    label: str
    strategy: str
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """`fields` is a kind to generate afresh for each run, one field for all, or a model of the pilot to draw from."""

    site: Site
    rigs: Sequence[Rig]
    entries: Sequence[Entry]
    fields: FieldKind | TrueField | FieldModel
    goal: Goal = "map"
    threshold: float | None = None
    runs: int = 10
    seed: int = 0
    model: ModelSettings = field(default_factory=ModelSettings)
    pilot: Readings | None = None
    crs: str = "local"
    origin: Point = (0.0, 0.0)
    covariate: Surface | None = None
    quantity: Quantity = field(default_factory=Quantity)
    most_samples: int | None = None
    target: float | None = None  # the uncertainty at which a mission ends
    separation: float = 0.0
    batteries: int = 1  # that each robot uses, one after another

    def model_for(self, entry: Entry) -> ModelSettings:
        treatment = entry.settings.get("treatment") or self.model.treatment
        if treatment not in get_args(Treatment):
            raise IsoplethError(
                f"There is no treatment {treatment!r}. Choose from: {', '.join(get_args(Treatment))}."
            )
        return self.model.model_copy(
            update={"treatment": treatment} | ({"time": "on"} if self.goal == "monitor" else {})
        )

    def strategy_for(self, entry: Entry, threshold: float) -> AnyStrategy:
        """The study's goal and limit go to each strategy that has such settings and does not set its own."""
        known = STRATEGIES[entry.strategy].settings_type.model_fields if entry.strategy in STRATEGIES else {}
        shared = {
            name: value for name, value in (("goal", self.goal), ("threshold", threshold)) if name in known
        }
        own = {
            name: value for name, value in entry.settings.items() if value is not None and name != "treatment"
        }
        return make_strategy(entry.strategy, shared | own, Frame(self.crs, self.origin))

    def check(self) -> None:
        for entry in self.entries:
            self.model_for(entry)
            self.strategy_for(entry, 0.0).check(self.site, len(self.rigs))

    def truth_of(self, run: int) -> TrueField:
        rng = np.random.default_rng([self.seed, run])
        if isinstance(self.fields, FieldModel):
            assert self.pilot is not None
            return draw_from_posterior(self.site, self.fields, self.pilot, rng)
        return (
            self.fields if isinstance(self.fields, TrueField) else generate_field(self.site, self.fields, rng)
        )


class Checkpoint(BaseModel):
    seconds: float
    distance: float
    energy: float
    error: float


class Run(BaseModel):
    """Positions are in the user's coordinates. Distance and energy are the whole fleet's."""

    strategy: str
    run: int
    rmse: float
    misclassified: float = Field(description="Share of the area put on the wrong side of the limit.")
    top_rmse: float | None = Field(default=None, description="Over the highest twentieth of the true field.")
    error: float = Field(
        description="Whichever the goal is judged by; for `monitor`, the mean RMSE over time."
    )
    coverage: float | None = Field(default=None, description="Share of the area whose 90% interval held.")
    figures: list[Figure] = Field(default_factory=list, description="The strategy's own, at the end.")
    threshold: float
    seconds: float
    distance: float
    energy: float
    curve: list[Checkpoint]
    paths: list[list[Point]]
    samples: list[tuple[float, float, float]]
    tracks: list[list[tuple[float, float, float]]] = Field(
        default_factory=list,
        description="Seconds, x and y. A robot goes straight and evenly between entries.",
    )


def run_one(study: Study, entry: Entry, run: int, checkpoints: int = CHECKPOINTS) -> Run:
    with threadpool_limits(1):
        truth = study.truth_of(run)
        threshold = study.threshold
        if threshold is None:
            threshold = float(np.quantile(truth.at(study.site.grid.centres(study.site.cells)), 1 - TOP_SHARE))
        pilot = pilot_on(study, truth)
        seed = int(np.random.default_rng([study.seed, run, 1]).integers(2**32))
        mission = VirtualMission(
            study.site,
            study.strategy_for(entry, threshold),
            study.rigs,
            truth,
            seed,
            model=study.model_for(entry),
            pilot=pilot,
            covariate=study.covariate,
            quantity=study.quantity,
            most_samples=study.most_samples,
            target=study.target,
            separation=study.separation,
        )
        return score(study, entry, run, mission.fly(study.batteries), truth, threshold, checkpoints)


def pilot_on(study: Study, truth: TrueField) -> Readings:
    """Real pilot readings belong only to fields drawn from them. On any other, their places are read afresh."""
    pilot = study.pilot or Readings([], [])
    return (
        pilot
        if isinstance(study.fields, FieldModel)
        else Readings(pilot.positions, truth.at(pilot.positions))
    )


def score(
    study: Study, entry: Entry, run: int, flight: Flight, truth: TrueField, threshold: float, checkpoints: int
) -> Run:
    """The model is chosen once, from all the run's samples, and also used for the earlier points of the curve."""
    site, samples, pilot = study.site, flight.samples, pilot_on(study, truth)
    surroundings = surroundings_of(site, study.model, study.covariate)
    readings = with_pilot(pilot, samples, flight.robots, study.rigs, surroundings, flight.depths)
    model = fit_model(site, readings, study.model_for(entry)).model if len(readings) else None

    depths = (
        np.unique(np.linspace(np.nanmin(flight.depths), np.nanmax(flight.depths), _SCORED_DEPTHS))
        if np.isfinite(flight.depths).any()
        else np.zeros(1)
    )

    def truth_at(count: int, points: Floats) -> Floats:
        return np.concatenate(
            [truth.sample(points, depth, samples[count - 1, 3] if count else 0) for depth in depths]
        )

    def predict(model: FieldModel, known: Readings, points: Floats) -> Prediction:
        everywhere = np.tile(points, (len(depths), 1))
        return Kriging(model).fit(known).predict(everywhere, iv=False, depth=np.repeat(depths, len(points)))

    def errors(count: int, points: Floats) -> tuple[float, ...]:
        known = with_pilot(
            pilot, samples[:count], flight.robots[:count], study.rigs, surroundings, flight.depths[:count]
        )
        points = points[scatter(len(points), len(points) // len(depths))]
        true = truth_at(count, points)
        # Local variance never moves the mean, so it is not worked out.
        estimate = (
            predict(model.replace(local_variance=False), known, points).mean
            if model and len(known)
            else 0 * true
        )
        squares, is_hot = (estimate - true) ** 2, true >= np.quantile(true, 1 - HOT_SHARE)
        misclassified = float(np.mean((estimate > threshold) != (true > threshold)))
        return math.sqrt(squares.mean()), math.sqrt(squares[is_hot].mean()), misclassified

    judged = {"hotspots": 1, "threshold": 2}.get(study.goal, 0)
    final = errors(len(samples), site.grid.centres(site.cells[scatter(len(site.cells), _SCORED_CELLS)]))
    coarse, curve = site.grid.centres(site.lattice(_CURVE_CELLS)), []
    for share in np.arange(1, checkpoints) / checkpoints:
        count = min(len(samples), max(1, round(share * len(samples))))
        seconds, distance, energy = samples[count - 1, 3:] if count else (0, 0, 0)
        curve.append(
            Checkpoint(seconds=seconds, distance=distance, energy=energy, error=errors(count, coarse)[judged])
        )
    curve.append(
        Checkpoint(
            seconds=flight.seconds, distance=flight.distance, energy=flight.energy, error=final[judged]
        )
    )

    coverage = None
    if model:
        lower, upper = predict(model, readings, coarse).interval(of_field=True)
        coverage = float(np.mean((lower <= (true := truth_at(len(samples), coarse))) & (true <= upper)))

    frame = Frame(study.crs, study.origin)
    return Run(
        strategy=entry.label,
        run=run,
        rmse=final[0],
        top_rmse=final[1],
        misclassified=final[2],
        coverage=coverage,
        figures=flight.findings.figures if flight.findings else [],
        threshold=threshold,
        **curve[-1].model_dump()
        | ({"error": _while_watching(curve, study.batteries)} if study.goal == "monitor" else {}),
        curve=curve,
        paths=[frame.from_metres(path).tolist() for path in flight.paths],
        samples=np.column_stack([frame.from_metres(samples[:, :2]), samples[:, 2]]).tolist(),
        tracks=[
            np.column_stack([each[:, 0], frame.from_metres(each[:, 1:])]).tolist() for each in flight.tracks
        ],
    )


def _while_watching(curve: list[Checkpoint], batteries: int) -> float:
    """The mean error from the end of the first battery on."""
    return float(np.mean([each.error for each in curve[math.ceil(len(curve) / batteries) - 1 :]]))


class Failure(BaseModel):
    strategy: str
    run: int
    cause: str


Work = tuple[Entry, int]


def run_study(
    study: Study,
    *,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
    failed: Callable[[Failure], None] | None = None,
) -> list[Run]:
    """The same runs whatever the number of workers. An exception from `progress` cancels the study at once.

    A run that fails is told to `failed`, and left out. Only if all do is that an error.
    """
    study.check()
    work = [(entry, run) for run in range(study.runs) for entry in study.entries]
    workers = min(workers or os.cpu_count() or 1, len(work))
    if workers == 1 and progress is None:
        outcomes = [_attempt(study, each) for each in work]
    else:
        outcomes = _in_parallel(study, work, workers, progress or (lambda _: None))
    failures = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    if len(failures) == len(work):
        raise IsoplethError(f"Every run failed. The first, of {failures[0].strategy}: {failures[0].cause}")
    if failed:
        for failure in failures:
            failed(failure)
    return [outcome for outcome in outcomes if isinstance(outcome, Run)]


def _attempt(study: Study, work: Work) -> Run | Failure:
    entry, run = work
    try:
        return run_one(study, entry, run)
    except Exception as error:
        log.debug("A run failed", exc_info=True)
        cause = str(error) if isinstance(error, IsoplethError) else f"{type(error).__name__}: {error}"
        return Failure(strategy=entry.label, run=run, cause=cause[:300])


def _in_parallel(
    study: Study, work: list[Work], workers: int, progress: Callable[[float], None]
) -> list[Run | Failure]:
    """Each process is a pool of its own, so that one that dies takes no other run with it."""
    idle, waiting = [open_pool(1) for _ in range(workers)], list(range(len(work)))[::-1]
    busy: dict[Future[Run | Failure], tuple[ProcessPoolExecutor, int]] = {}
    outcomes: dict[int, Run | Failure] = {}
    try:
        while waiting or busy:
            while idle and waiting:
                pool, index = idle.pop(), waiting.pop()
                busy[pool.submit(_attempt, study, work[index])] = pool, index
            for future in wait(busy, timeout=0.25, return_when="FIRST_COMPLETED").done:
                pool, index = busy.pop(future)
                try:
                    outcomes[index] = future.result()
                except BrokenExecutor:
                    cause = "Its process ended, perhaps for want of memory."
                    outcomes[index] = Failure(strategy=work[index][0].label, run=work[index][1], cause=cause)
                    abandon(pool)
                    pool = open_pool(1)
                idle.append(pool)
            progress(len(outcomes) / len(work))
        return [outcomes[index] for index in range(len(work))]
    finally:
        for pool in (*idle, *(pool for pool, _ in busy.values())):
            abandon(pool)
