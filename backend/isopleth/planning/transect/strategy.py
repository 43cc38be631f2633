"""A transect as a live mission."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from isopleth.estimation import Kriging, ModelSettings, choose_model
from isopleth.estimation.layout import scatter
from isopleth.estimation.selection import FEWEST_TO_FIT
from isopleth.planning.scores import error_figures
from isopleth.planning.strategy import (
    Figure,
    Findings,
    Known,
    Memory,
    Plan,
    Settings,
    Shape,
    Situation,
    Strategy,
    Waypoint,
    named,
)
from isopleth.planning.transect import planners
from isopleth.planning.transect.layout import Layout
from isopleth.planning.transect.planners import Planner, Rows
from isopleth.planning.transect.strip import Strip
from isopleth.space import Point, Site, as_point, as_points

_policy = lru_cache(maxsize=1)(planners.solve)


_FROM_PILOT = "Left empty, from pilot samples."
_SCORED_PLACES = 2000


class TransectSettings(Settings):
    line: tuple[Point, Point] | None = Field(
        default=None,
        title="Centre line",
        description="The middle of the strip. Left empty, the longest that fits.",
        json_schema_extra={"format": "line"},
    )
    width: float | None = Field(
        default=None,
        gt=0,
        le=1e6,
        title="Width of the strip (m)",
        description="Left empty, it follows the line.",
    )
    rows: int = Field(
        default=5, ge=2, le=40, title="Places across (rows)", description="Each robot samples one of them."
    )
    columns: int = Field(
        default=30, ge=3, le=5000, title="Places along (columns)", description="A robot stops so many times."
    )
    planner: Planner = Field(
        default="mepp",
        title="Which places to sample",
        description="The last two choose column by column, without looking ahead.",
        json_schema_extra=named(
            mepp="The most uncertain (MEPP)",
            m2ipp="Those that tell most about the rest (M²IPP)",
            greedy_entropy="The most uncertain next (greedy entropy)",
            greedy_mi="The most telling next (greedy mutual information)",
        ),
    )
    m: int | None = Field(
        default=None,
        ge=1,
        le=100,
        title="Columns to look back (m)",
        description="Left empty, as far as the field stays alike and the seconds allow.",
    )
    seconds: float = Field(
        default=planners.PLANNING_SECONDS,
        gt=0,
        le=60,
        title="Seconds of planning",
        description="Roughly the most that looking further back may take.",
    )
    length_along: float | None = Field(
        default=None,
        gt=0,
        title="The field stays alike, along (length scale, m)",
        description=f"Readings this far apart correlate by 0.6. {_FROM_PILOT}",
    )
    length_across: float | None = Field(
        default=None, gt=0, title="The field stays alike, across (length scale, m)", description=_FROM_PILOT
    )
    signal_variance: float | None = Field(
        default=None, gt=0, title="How much the field varies (signal variance)", description=_FROM_PILOT
    )
    noise_variance: float | None = Field(
        default=None,
        gt=0,
        title="How much a repeated reading varies (noise variance)",
        description=_FROM_PILOT,
    )


class Kernel(NamedTuple):
    length_along: float  # metres
    length_across: float
    signal_variance: float
    noise_variance: float


class TransectMemory(Memory):
    layout: Layout | None = None
    learnt: Kernel | None = Field(default=None, description="From pilot samples.")
    lanes: list[str] = Field(default_factory=list, description="The robot in each.")
    rows: dict[str, int] = Field(default_factory=dict, description="By task.")


class Transect(Strategy[TransectSettings, TransectMemory]):
    """Robots cross a strip abreast, each choosing its row in every column for the most information. For vehicles
    that turn badly, and for fields that are stretched one way."""

    name = "transect"
    title = "Informative transect"
    settings_type = TransectSettings
    memory_type = TransectMemory
    needs_results = True

    def _layout(self, site: Site) -> Layout:
        settings = self.settings
        if settings.line is None:
            return Layout.fitting(site, settings.width, settings.rows, settings.columns)
        start, end = map(as_point, self.to_metres(settings.line))
        width = settings.width or math.dist(start, end) * settings.rows / settings.columns
        return Layout(start, end, width, settings.rows, settings.columns)

    def _strip(self, layout: Layout, learnt: Kernel | None = None) -> Strip:
        settings = self.settings
        along, across, signal, noise = learnt or (2 * layout.spacing[0], 2 * layout.spacing[1], 1.0, 0.02)
        noise = settings.noise_variance or noise / signal * (settings.signal_variance or signal)
        lengths = settings.length_along or along, settings.length_across or across
        return Strip(
            layout.rows, layout.columns, layout.spacing, lengths, settings.signal_variance or signal, noise
        )

    def check(self, site: Site, robots: int) -> None:
        layout = self._layout(site)
        layout.check(site)
        strip, lanes = self._strip(layout), min(robots, layout.rows)
        planners.check(strip, self.settings.planner, lanes, self._m(strip, lanes))

    def _m(self, strip: Strip, lanes: int) -> int:
        settings = self.settings
        return settings.m or planners.choose_m(strip, settings.planner, lanes, settings.seconds)

    def _set_up(self, situation: Situation) -> tuple[Layout, TransectMemory]:
        """Fixed at the first plan, so that the policy stays the same all the way."""
        if (memory := self.recall(situation)).layout:
            return memory.layout, memory
        layout, learnt = self._layout(situation.site), None
        if len(situation.readings) >= FEWEST_TO_FIT:
            wanted = ModelSettings(
                method="gp", family="gaussian", transform="none", anisotropy="on", calibrate=False
            )
            model = choose_model(situation.readings, wanted).model
            variogram, turn = model.variogram, math.radians(layout.bearing - model.variogram.angle)
            sides = [(math.cos(turn), math.sin(turn)), (math.sin(turn), math.cos(turn))]
            along, across = [
                variogram.range / math.sqrt(2) / math.hypot(major, minor / variogram.ratio)
                for major, minor in sides
            ]
            signal = max(variogram.partial_sill, 1e-3 * variogram.sill)
            learnt = Kernel(
                along, across, signal, max(variogram.nugget + model.sensor_variance, 1e-4 * signal)
            )
        abreast = sorted(situation.robots, key=lambda robot: layout.row_at(robot.position))[: layout.rows]
        return layout, TransectMemory(
            layout=layout, learnt=learnt, lanes=[robot.id for robot in abreast] or [""]
        )

    def _paths(
        self, situation: Situation, layout: Layout, memory: TransectMemory
    ) -> tuple[list[Rows], dict[str, int]]:
        """Follow the policy, with the rows that were really sampled, or are committed to, in place of its own."""
        strip, lanes = self._strip(layout, memory.learnt), len(memory.lanes)
        fixed = {task: memory.rows[task] for task in situation.taken if task in memory.rows}
        places = {w.task: w.position for robot in situation.robots for w in robot.committed if w.task}
        places |= {task: result.position for task, result in situation.results.items()}
        fixed |= {
            task: int(np.clip(round(layout.row_at(at)), 0, layout.rows - 1)) for task, at in places.items()
        }
        assigned: dict[str, int] = {}

        def outcome(column: int, wanted: Rows) -> Rows:
            tasks = [_task(column, lane) for lane in range(lanes)]
            settled = {fixed[task] for task in tasks if task in fixed}
            spare = list(wanted)
            for row in sorted(settled, key=lambda row: row not in wanted):
                spare.remove(min(spare, key=lambda other: abs(other - row)))
            # Lanes take the rows in order, so that paths do not cross.
            assigned.update(zip([task for task in tasks if task not in fixed], spare, strict=False))
            return tuple(sorted([*settled, *spare]))

        path, _ = _policy(strip, self.settings.planner, lanes, self._m(strip, lanes)).follow(outcome)
        return path, fixed | assigned

    def plan(self, situation: Situation) -> Plan:
        layout, memory = self._set_up(situation)
        _, memory.rows = self._paths(situation, layout, memory)
        taken, lanes = situation.taken, list(memory.lanes)
        left = [
            [
                Waypoint(
                    layout.place(column, memory.rows[task]),
                    task=task,
                    reason=f"The most informative row of column {column}",
                )
                for column in range(layout.columns)
                if (task := _task(column, lane)) not in taken
            ]
            for lane in range(len(lanes))
        ]
        stops = _share_out(situation, lanes, left)
        is_done = all(
            (task := _task(column, lane)) in situation.done
            or not situation.site.router.fairway.contains(layout.place(column, memory.rows[task]))[0]
            for lane in range(len(lanes))
            for column in range(layout.columns)
        )
        memory.lanes = lanes
        return Plan(stops, memory, complete=is_done and bool(situation.done))

    def findings(self, situation: Situation) -> Findings:
        (layout, memory), planner = self._set_up(situation), self.settings.planner
        strip, lanes = self._strip(layout, memory.learnt), len(memory.lanes)
        m, detail = self._m(strip, lanes), partial(Figure, is_detail=True)
        cost = planners.cost_of(strip, planner, lanes, m)
        findings = Findings(
            shapes=[
                Shape(role="strip", points=layout.outline),
                Shape(role="centre line", points=[layout.start, layout.end]),
            ]
        )
        if memory.rows or cost.seconds < 1:
            findings.figures += _information(strip, self._paths(situation, layout, memory)[0])
        findings.figures += [
            detail(
                label="Planning time, roughly",
                value=max(cost.seconds, 0.01),
                unit="s",
                note=f"{cost.terms:,} entropy terms.",
            ),
            detail(label="Planning memory", value=cost.bytes / 1e6, unit="MB", note="While a plan is made."),
        ]
        if not planner.startswith("greedy"):
            bound = strip.loss_bound(planner, lanes, m)
            findings.figures += [
                detail(
                    label="Memory (m)", title="Columns looked back", value=m, note="By each choice of a row."
                ),
                detail(
                    label="Loss bound",
                    title="The most that the best path could add",
                    value=bound,
                    unit="nats",
                    note="A proof's worst case. The real loss is usually next to nothing.",
                ),
            ]
        is_guess = memory.learnt is None and not (self.settings.length_along and self.settings.length_across)
        findings.notes.append(
            f"The field is taken to stay alike for {strip.length[0]:.3g} m along the strip and {strip.length[1]:.3g} m "
            f"across, with a variance of {strip.signal_variance:.3g} and noise of {strip.noise_variance:.3g}."
            + (" These are a guess: set them, or import pilot samples." if is_guess else "")
        )
        return findings

    def scores(self, situation: Situation, truth: Known | None) -> list[Figure]:
        """ER, over the places of the strip that have no reading."""
        memory, readings = self.recall(situation), situation.readings
        if not (layout := memory.layout) or len(situation.results) < 2:
            return []
        places = layout.places[scatter(layout.rows * layout.columns, _SCORED_PLACES)]
        places = places[KDTree(readings.positions).query(places)[0] > min(layout.spacing) / 2]
        if not len(places):
            return []
        strip = self._strip(layout, memory.learnt)
        if not (memory.learnt or self.settings.signal_variance) and (spread := float(readings.values.var())):
            strip = replace(
                strip,
                signal_variance=spread,
                noise_variance=max(spread / strip.signal_variance * strip.noise_variance, 1e-9 * spread),
            )
        model = strip.model(layout.bearing, float(readings.values.mean()))
        prediction = Kriging(model).fit(readings).predict(places, iv=False)
        return error_figures("ER", prediction, truth and truth(places))


def _information(strip: Strip, path: list[Rows]) -> list[Figure]:
    left, gained = strip.metrics(path)
    unsampled = int((~strip.sampled(path)).sum())
    return [
        Figure(
            label="Entropy left (EN)",
            title="Uncertainty left in the strip",
            value=left,
            unit="nats",
            note=f"In {unsampled:,} places, once the whole path is sampled. Lower is better.",
            is_detail=True,
        ),
        Figure(
            label="Mutual information (MI)",
            title="What the path tells of the rest",
            value=gained,
            unit="nats",
            note="Higher is better.",
            is_detail=True,
        ),
    ]


def _share_out(
    situation: Situation, lanes: list[str], left: list[list[Waypoint]]
) -> dict[str, list[Waypoint]]:
    """One lane's stops for each robot. In `lanes`, one whose robot has dropped out, or can afford no more of it,
    passes to a robot that has nothing else to do."""
    router, robots = situation.site.router, {robot.id: robot for robot in situation.robots}

    def can_work(name: str, lane: int) -> bool:
        places = as_points([stop.position for stop in left[lane]])
        places = places[router.fairway.contains(places)]
        return name in robots and bool(robots[name].can_afford(router, places).any())

    worked = {owner: lane for lane, owner in enumerate(lanes) if can_work(owner, lane)}
    for lane in range(len(lanes)):
        if lane not in worked.values():
            idle = (name for name in robots if name not in worked and can_work(name, lane))
            if name := next(idle, None):
                lanes[lane], worked[name] = name, lane
    # The gate may yet find a use for the rest, and a preview says why not.
    return {owner: stops for owner, stops in zip(lanes, left, strict=True) if stops} | {
        name: left[lane] for name, lane in worked.items()
    }


def _task(column: int, lane: int) -> str:
    return f"column {column} lane {lane}"
