"""Rehearsal: strategies flown many times on the same simulated fields, and scored by the same estimator."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import BaseModel, Field
from threadpoolctl import threadpool_limits

from isopleth.estimation import FieldModel, Kriging, ModelSettings, Readings, choose_model
from isopleth.estimation.layout import scatter
from isopleth.planning import STRATEGIES, make_strategy
from isopleth.planning.adaptive.belief import Goal
from isopleth.planning.strategy import AnyStrategy
from isopleth.processes import abandon, open_pool
from isopleth.simulation.fields import FieldKind, TrueField, draw_from_posterior, generate_field
from isopleth.simulation.mission import Flight, Rig, VirtualMission, surroundings_of, with_pilot
from isopleth.space import Floats, Frame, Point, Site
from isopleth.space.surface import Surface

CHECKPOINTS = 8
TOP_SHARE = 0.2  # where no limit is given, it is the one that this share of the true field exceeds
_SCORED_CELLS, _CURVE_CELLS = 20_000, 1500


@dataclass(frozen=True)
class Entry:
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

    def strategy_for(self, entry: Entry, threshold: float) -> AnyStrategy:
        """The study's goal and limit go to each strategy that has such settings and does not set its own."""
        known = STRATEGIES[entry.strategy].settings_type.model_fields if entry.strategy in STRATEGIES else {}
        shared = {
            name: value for name, value in (("goal", self.goal), ("threshold", threshold)) if name in known
        }
        own = {name: value for name, value in entry.settings.items() if value is not None}
        return make_strategy(entry.strategy, shared | own, Frame(self.crs, self.origin))

    def check(self) -> None:
        for entry in self.entries:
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
    error: float = Field(description="Whichever of the two the goal is judged by.")
    threshold: float
    seconds: float
    distance: float
    energy: float
    curve: list[Checkpoint]
    paths: list[list[Point]]
    samples: list[tuple[float, float, float]]


def run_one(study: Study, entry: Entry, run: int) -> Run:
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
            model=study.model,
            pilot=pilot,
            covariate=study.covariate,
        )
        return score(study, entry.label, run, mission.fly(), truth, threshold)


def pilot_on(study: Study, truth: TrueField) -> Readings:
    """Real pilot readings belong only to fields drawn from them. On any other, their places are read afresh."""
    pilot = study.pilot or Readings([], [])
    return (
        pilot
        if isinstance(study.fields, FieldModel)
        else Readings(pilot.positions, truth.at(pilot.positions))
    )


def score(study: Study, label: str, run: int, flight: Flight, truth: TrueField, threshold: float) -> Run:
    """The model is chosen once, from all the run's samples, and also used for the earlier points of the curve."""
    site, samples, pilot = study.site, flight.samples, pilot_on(study, truth)
    surroundings = surroundings_of(site, study.model, study.covariate)
    readings = with_pilot(pilot, samples, flight.robots, surroundings)
    model = (
        choose_model(readings, study.model, region=np.reshape(site.area.bounds, (2, 2))).model
        if len(readings)
        else None
    )

    def errors(count: int, points: Floats) -> tuple[float, float]:
        known, true = (
            with_pilot(pilot, samples[:count], flight.robots[:count], surroundings),
            truth.at(points),
        )
        # Local variance never moves the mean, so it is not worked out.
        estimate = (
            Kriging(model.replace(local_variance=False)).fit(known).predict(points, iv=False).mean
            if model and len(known)
            else np.zeros(len(points))
        )
        return float(np.sqrt(np.mean((estimate - true) ** 2))), float(
            np.mean((estimate > threshold) != (true > threshold))
        )

    judged = int(study.goal == "threshold")
    final = errors(len(samples), site.grid.centres(site.cells[scatter(len(site.cells), _SCORED_CELLS)]))
    coarse, curve = site.grid.centres(site.lattice(_CURVE_CELLS)), []
    for share in np.arange(1, CHECKPOINTS) / CHECKPOINTS:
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

    frame = Frame(study.crs, study.origin)
    return Run(
        strategy=label,
        run=run,
        rmse=final[0],
        misclassified=final[1],
        threshold=threshold,
        **curve[-1].model_dump(),
        curve=curve,
        paths=[frame.from_metres(path).tolist() for path in flight.paths],
        samples=np.column_stack([frame.from_metres(samples[:, :2]), samples[:, 2]]).tolist(),
    )


def run_study(
    study: Study, *, workers: int | None = None, progress: Callable[[float], None] | None = None
) -> list[Run]:
    """The same runs whatever the number of workers. An exception from `progress` cancels the study at once."""
    study.check()
    work = [(entry, run) for run in range(study.runs) for entry in study.entries]
    report = progress or (lambda _: None)
    workers = min(workers or os.cpu_count() or 1, len(work))
    if workers == 1 and progress is None:
        return [run_one(study, *each) for each in work]
    pool = open_pool(workers)
    try:
        futures = [pool.submit(run_one, study, *each) for each in work]
        while pending := wait(futures, timeout=0.25, return_when="FIRST_EXCEPTION").not_done:
            for future in futures:
                if future.done():
                    future.result()
            report(1 - len(pending) / len(work))
        return [future.result() for future in futures]
    finally:
        abandon(pool)
