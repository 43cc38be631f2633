"""What a seed stands for: a lake, a fleet, a strategy, what goes wrong, and what the operator does.

The limits here are the envelope that docs/safety.md states. Change the two together.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
import shapely.affinity

from isopleth.planning.handling import USUAL, Handling
from isopleth.simulation.faults import Faults
from tests.support.shapes import points_in, random_lake

STRONGEST_CURRENT = 0.1  # of the slowest boat's speed
STRATEGIES = {
    "adaptive": (4, {"iterations": 1}),
    "lawnmower": (4, {}),
    "informed-lawnmower": (1, {}),
    "kriging-variance": (1, {}),
    "interpolation-variance": (0.5, {}),
    "imasp": (1, {"paths": 2, "horizon": 2}),
    "cluster": (1, {"threshold": 6.5, "size": 6}),
    "random": (0.5, {"size": 12}),
    "systematic": (0.5, {"size": 12}),
    "stratified": (0.5, {"size": 12}),
    "raster": (0.3, {"routing": "spanning-tree"}),
    "transect": (1, {"rows": 3, "columns": 8}),
}
MISHAPS = [
    "lost-link", "lost-fix", "gps-jump", "sag", "gauge-glitch", "flat-battery", "reboot", "clock-step", "weed",
    "jammed-rudder", "carried", "carried-to-the-pond", "weed-at-a-stop",
]  # fmt: skip
COMMANDS = [
    "hold", "hold-all", "pause", "return", "goto", "hands-on", "sample", "skip", "zone", "retire", "clearance",
    "finish",
]  # fmt: skip


@dataclass(frozen=True)
class Boat:
    name: str
    home: tuple[float, float]
    launch: tuple[float, float]
    speed: float
    range: float
    handling: Handling  # the truth
    is_stated: bool  # else the server is told nothing of its handling
    wander: float  # the part of its position error that lingers
    gauge_sag: float
    sample_spacing: float | None
    sample_time: float
    faults: Faults


@dataclass(frozen=True)
class Day:
    seed: int
    lake: shapely.Polygon
    pond: shapely.Polygon  # in the area too, but with no way to it by water
    is_on_earth: bool
    current: tuple[float, float]
    boats: list[Boat]
    strategy: dict
    cell_size: float | None
    budget: dict
    period: float  # seconds between reports
    plan_delay: float  # the most seconds by which a plan is late
    has_link_test: bool
    events: list[tuple[float, str, int]]  # when, what, and to which boat


def draw_day(seed):
    rng = np.random.default_rng(seed)
    is_clumsy = rng.random() < 0.15
    scale = rng.uniform(0.9, 1.2) if is_clumsy else rng.uniform(0.45, 0.9)
    parts = shapely.get_parts(shapely.affinity.scale(random_lake(rng), scale, scale, origin=(0, 0)))
    lake = max(parts, key=lambda part: part.area)
    east = lake.bounds[2] + rng.uniform(60, 150)
    # A report costs the same however often they come, so the boats that report most often are few, and soon done.
    period = float(rng.choice([1, 2, 5, 10], p=[0.1, 0.15, 0.3, 0.45]))
    count = 1 if period == 1 else rng.choice([1, 2, 3], p=[0.4, 0.45, 0.15])
    sides = (3, 4.5) if period < 5 else (4, 7)  # of range, in sides of a square of the lake's area
    boats = [_boat(rng, name, lake, sides, is_clumsy) for name in "abc"[:count]]
    boats = [
        _with_a_logger(boat, np.random.default_rng([seed, 3, number])) for number, boat in enumerate(boats)
    ]

    weights = np.array([weight for weight, _ in STRATEGIES.values()])
    name = str(rng.choice(list(STRATEGIES), p=weights / weights.sum()))
    is_cell_by_cell = name in ("cluster", "raster")
    flow = rng.choice([0, rng.random(), 1]) * STRONGEST_CURRENT * min(boat.speed for boat in boats)
    bearing, length = rng.uniform(0, math.tau), min(boat.range / boat.speed for boat in boats)
    kinds = [*rng.choice(MISHAPS, rng.integers(0, 5)), *rng.choice(COMMANDS, rng.integers(0, 4))]
    return Day(
        seed=seed,
        lake=lake,
        pond=shapely.box(east, -45, east + 90, 45),
        is_on_earth=bool(rng.random() < 0.3),
        current=(flow * math.cos(bearing), flow * math.sin(bearing)),
        boats=boats,
        strategy={"name": name} | STRATEGIES[name][1],
        cell_size=math.sqrt(lake.area / 70) if is_cell_by_cell else None if rng.random() < 0.12 else 15.0,
        budget=[{}, {"samples": 15}, {"minutes": length / 120}][rng.choice(3, p=[0.86, 0.07, 0.07])],
        period=period,
        plan_delay=float(rng.choice([0, 5, 60], p=[0.5, 0.3, 0.2])),
        has_link_test=bool(rng.random() < 0.2),
        events=sorted(
            (rng.uniform(0, 0.9 * length), str(kind), int(rng.integers(len(boats)))) for kind in kinds
        ),
    )


def _boat(rng, name, lake, sides, is_clumsy):
    """Half of the figures are at their limit."""

    def up_to(most, least=0.0):
        return most if rng.random() < 0.5 else rng.uniform(least, most)

    limit = Handling(4, 8, 6) if is_clumsy else USUAL["boat"]
    error = up_to(limit.position_error, 0.05)
    handling = Handling(error, up_to(limit.acceptance_radius, 2), up_to(limit.turning_radius))
    wander = error * rng.uniform(0, 0.8)
    home = by_the_shore(rng, lake, 2 + 2 * wander)
    has_bad_link = rng.random() < 0.4
    faults = Faults(
        link_loss=0.004 * has_bad_link,
        outage=40,
        duplicates=0.05 * has_bad_link,
        delay=0.05 * has_bad_link,
        clock_skew=rng.choice([0, 0, 7200, -86_400]),
        gps_jumps=rng.choice([0, 0, 0.01]),
        gauge_glitches=rng.choice([0, 0, 0.01]),
        battery_drain=rng.choice([1, 1, rng.uniform(1, 1.3)]),
        gives_up=rng.choice(["never", "says-skipped", "says-reached"]),
    )
    return Boat(
        name=name,
        home=home,
        launch=by_the_shore(rng, lake, 2 + 2 * wander) if rng.random() < 0.25 else home,
        speed=rng.uniform(1.2, 2.5),
        range=rng.uniform(*sides) * math.sqrt(lake.area),
        handling=handling,
        is_stated=bool(is_clumsy or rng.random() < 0.4),
        wander=wander,
        gauge_sag=rng.choice([0, 0, rng.uniform(0, 0.1)]),
        sample_spacing=rng.choice([None, 40.0]),
        sample_time=rng.choice([0, 0, 5.0]),
        faults=faults,
    )


def _with_a_logger(boat, rng):
    """From a generator of its own, so that a named seed keeps the rest of its day."""
    quirks = {
        "fill_values": rng.choice([0, 0, 0.05]),
        "counts_ids": rng.random() < 0.6,
        "omits_positions": rng.random() < 0.25,
    }
    return replace(boat, faults=boat.faults.model_copy(update=quirks))


def open_water(lake):
    """The largest stretch that no boat of the envelope finds too narrow."""
    return max(shapely.get_parts(lake.buffer(-38)), key=lambda part: part.area)


def by_the_shore(rng, lake, metres):
    """So far from land, on a shore that faces open water."""
    line = lake.buffer(-metres).boundary.intersection(open_water(lake).buffer(40))
    return line.interpolate(rng.random(), normalized=True).coords[0]


def in_open_water(rng, lake):
    return tuple(points_in(open_water(lake), 1, rng)[0])
