"""Whole days on the water with imperfect boats, each checked against the promises of docs/safety.md.

    python -m benchmarks.days [--days 500] [--first-seed 0] [--journal FILE]

tests/days/draw.py says what a day is made of. It exits non-zero if any promise is broken.
"""

import argparse
import gc
import itertools
import json
import logging
import re
import sys
import time
from collections import Counter
from pathlib import Path
from typing import TypedDict

import numpy as np
import shapely
from threadpoolctl import threadpool_limits

from benchmarks.common import table
from isopleth.missions.core.lifecycle import OUT_OF_RANGE
from isopleth.processes import open_pool
from tests.days.draw import draw_day
from tests.days.voyage import open_harbour, voyage_of
from tests.support.bench import Bench


class Outcome(TypedDict):
    seed: int
    broken: list[str]
    reason: str
    hours: float
    kilometres: list[float]
    odometer: list[float]  # counted over driven
    left: list[float]  # share of the battery, where the range was said to be used
    nearest: list[float]  # metres from land, away from where a boat is launched or docks
    apart: list[float]  # the least metres between two boats, if there were two
    ran_flat: int
    cpu_seconds: float


def play_all(seeds: list[int]) -> list[Outcome]:
    logging.disable(logging.WARNING)  # The robots pass on what the server says of their bad reports.
    gc.set_threshold(20_000)
    with threadpool_limits(1), open_harbour() as api:
        return [play(seed, api) for seed in seeds]


def play(seed: int, api: Bench) -> Outcome:
    started = time.process_time()
    with voyage_of(day := draw_day(seed), api) as voyage:
        try:
            voyage.play()
        except Exception as error:  # One crash must not lose the other days.
            voyage.breaks("crash", repr(error)[:300])
        reason = voyage.api.get(voyage.mission)["end_reason"] or ""
        robots = list(zip(voyage.sailors, voyage.api.get(f"{voyage.mission}/robots"), strict=True))
    usual = [
        (sailor, robot) for sailor, robot in robots if not sailor.was_carried and sailor.hull.travelled > 500
    ]
    berths = [shapely.MultiPoint([s.boat.home, s.boat.launch]).buffer(40) for s, _ in usual]
    wakes = [
        shapely.LineString(s.hull.wake).difference(near) for (s, _), near in zip(usual, berths, strict=True)
    ]
    return Outcome(
        seed=seed,
        broken=voyage.broken,
        reason=reason,
        hours=len(robots) * voyage.seconds / 3600,
        kilometres=[sailor.hull.travelled / 1000 for sailor, _ in robots],
        odometer=[robot["travelled"] / sailor.hull.travelled for sailor, robot in usual],
        left=[
            sailor.hull.battery for sailor, robot in usual if reason == OUT_OF_RANGE and not robot["retired"]
        ],
        nearest=[day.lake.boundary.distance(wake) for wake in wakes if not wake.is_empty],
        apart=[voyage.least_gap] if np.isfinite(voyage.least_gap) else [],
        ran_flat=sum(bool(sailor.checked.get("ran_flat")) for sailor, _ in robots),
        cpu_seconds=time.process_time() - started,
    )


def report(outcomes: list[Outcome]) -> None:
    def pooled(name: str) -> list[float]:
        return [value for outcome in outcomes for value in outcome[name]]  # type: ignore[literal-required]

    failed = [outcome for outcome in outcomes if outcome["broken"]]
    totals = [
        len(outcomes),
        len(failed),
        len(pooled("kilometres")),
        sum(outcome["hours"] for outcome in outcomes),
        sum(pooled("kilometres")),
        sum(outcome["ran_flat"] for outcome in outcomes),
    ]
    table(
        "Days",
        ["Days", "With a broken promise", "Boats", "Boat-hours", "km", "Boats that ran flat"],
        [totals],
    )
    rows = []
    for label, name in (
        ("Odometer over distance driven", "odometer"),
        ("Battery left when the range is said to be used", "left"),
        ("Nearest approach to land away from the dock (m)", "nearest"),
        ("Nearest that two boats came, by day (m)", "apart"),
    ):
        values = np.array(pooled(name))
        mean = f"{values.mean():.3g} ± {values.std() / np.sqrt(len(values)):.1g}"
        rows.append([label, mean, *np.quantile(values, [0, 0.05, 0.95, 1]).tolist()])
    table("By boat", ["", "Mean ± standard error", "Least", "5%", "95%", "Most"], rows)
    reasons = Counter(re.split(r"[.,:]| of \d", outcome["reason"])[0] for outcome in outcomes)
    table("Endings", ["Reason", "Days"], reasons.most_common())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--journal", type=Path, help="keeps finished days, to resume after a break")
    options = parser.parse_args()
    seeds, journal = range(options.first_seed, options.first_seed + options.days), options.journal
    lines = journal.read_text().splitlines() if journal and journal.exists() else []
    outcomes: dict[int, Outcome] = {outcome["seed"]: outcome for outcome in map(json.loads, lines)}
    with open_pool(options.workers) as pool:
        waiting = [seed for seed in seeds if seed not in outcomes]
        batches = [waiting[first : first + 8] for first in range(0, len(waiting), 8)]
        for outcome in itertools.chain.from_iterable(pool.map(play_all, batches)):
            outcomes[outcome["seed"]] = outcome
            if outcome["broken"]:
                print(f"Seed {outcome['seed']}: {outcome['broken'][0]}", file=sys.stderr, flush=True)
            if journal:
                with journal.open("a") as file:
                    file.write(json.dumps(outcome) + "\n")
    report([outcomes[seed] for seed in seeds])
    sys.exit(any(outcomes[seed]["broken"] for seed in seeds))


if __name__ == "__main__":
    main()
