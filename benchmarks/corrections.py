"""The shore, the sensor and the covariate: what each gains where it applies, and costs where it does not.

    python -m benchmarks.corrections [--first-seed 6] [--seeds 2] [--journal FOLDER]

Each figure is the map's RMSE with the default settings over its RMSE from the same samples with that one thing off.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from benchmarks.accuracy import Scored, average, mission_case, options_of, ratio
from benchmarks.common import data_file, table
from benchmarks.mapper import make_map
from benchmarks.surveys import FIELDS, SAMPLE_SPACING, SECONDS_PER_SAMPLE, STRATEGIES, Ground, ground, survey
from isopleth.estimation import Surroundings
from isopleth.formats.rasters import read_raster
from isopleth.simulation.fields import TrueField, random_waves
from isopleth.simulation.sensor import Sensor
from isopleth.space import Area, Floats, Site

Case = tuple[Ground, dict[str, Any]]
LAG = 1.5 * SECONDS_PER_SAMPLE
BIAS = 0.5  # of the field's standard deviation
_SMOOTH_FIELDS = ("baja_sst", "clear_lake_depth", "cook_farm_eca", "san_juan_depth")


def compare(
    label: str,
    cases: Sequence[Case],
    off: dict[str, Any],
    used: Callable[[dict[str, Any]], object],
    **on: Any,
) -> tuple[str, int, int, str, str]:
    """A row of the table. Where the model did not take the thing up, it is the same model and is fitted once."""
    pairs, uses = [], 0
    for field, case in cases:
        with_it = Scored(field, make_map(**case, settings=on))
        uses += (is_used := bool(used(with_it.found["model"])))
        pairs.append(
            (with_it.rmse, Scored(field, make_map(**case, settings=off)).rmse if is_used else with_it.rmse)
        )
    worst = max(new / old for new, old in pairs)
    return label, len(cases), uses, ratio(*zip(*pairs, strict=True)), f"{worst:.2f}"


def real(journal: Path, names: Sequence[str], seeds: range) -> list[Case]:
    return [
        (ground(name), mission_case(ground(name), survey(journal, name, strategy, seed)))
        for name in names
        for strategy in STRATEGIES
        for seed in seeds
    ]


def simulated(outline: shapely.Polygon, shape: Callable[[Floats], Floats], margin: float, seed: int) -> Case:
    """A shape with 15% of texture on it, read with noise at 150 places at least `margin` metres from the shore."""
    rng, site = np.random.default_rng(seed), Site.lay_out(Area(outline), math.sqrt(outline.area / 2500))
    texture = random_waves(rng, 120, np.zeros(2))
    truth = TrueField.tabulate(site, lambda points: shape(points) * np.exp(0.15 * texture(points)))
    points = site.grid.centres(site.cells)
    places = rng.choice(points[Area(outline.buffer(-margin)).contains(points)], 150, replace=False)
    case = {"positions": places, "values": rng.normal(truth.at(places), 0.1), "points": points}
    field = Ground(site, truth, points, truth.at(points), np.zeros(len(points), dtype=bool))
    return field, case | {"surroundings": Surroundings(site.area)}


def shores(journal: Path, seeds: range) -> Iterator[Sequence[object]]:
    many = range(4 * seeds.start, 4 * seeds.stop)
    lake = shapely.Point(0, 0).buffer(500)
    bowls = [simulated(lake, lambda p: 20 * np.tanh((500 - np.hypot(*p.T)) / 80), 60, seed) for seed in many]
    yield compare(
        "Shore value: simulated basin, no samples near the bank", bowls, {}, lambda m: m["shore"], shore=0
    )
    for name in ("clear_lake_depth", "san_juan_depth"):
        cases = real(journal, [name], seeds)
        yield compare(f"Shore value: {name}", cases, {}, lambda m: m["shore"], shore=0)
    cases = real(journal, ["cook_farm_eca"], seeds)
    yield compare("Shore value, stated wrongly: cook_farm_eca", cases, {}, lambda m: m["shore"], shore=0)

    spit = shapely.box(0, 0, 600, 1000).difference(shapely.box(290, 200, 310, 1000))
    arms = [
        simulated(spit, lambda p: 12 + np.sign(300 - p[:, 0]) * np.maximum(p[:, 1] - 200, 0) / 100, 1, seed)
        for seed in many
    ]
    yield compare("Barrier: simulated arms that differ", arms, {"barrier": "off"}, lambda m: m["barrier"])
    alike = [simulated(spit, lambda p: 12 + p[:, 1] / 100, 1, seed) for seed in many]
    yield compare("Barrier: simulated arms that are alike", alike, {"barrier": "off"}, lambda m: m["barrier"])
    cases = real(journal, ["baja_sst", "baja_chlorophyll", "clear_lake_depth", "san_juan_depth"], seeds)
    yield compare("Barrier: four real coasts", cases, {"barrier": "off"}, lambda m: m["barrier"])


def through(sensors: Sequence[tuple[float, float]], field: Ground, case: dict[str, Any]) -> Case:
    """The same survey, with its noise, as read by sensors of these lags and biases."""
    places, values = case["positions"], case["values"] - field.truth.at(case["positions"])
    speed = SAMPLE_SPACING * field.side / SECONDS_PER_SAMPLE
    for robot, (lag, bias) in enumerate(sensors):
        rows = np.flatnonzero(case["sensor"] == robot)
        sensor = Sensor(field.truth.at, iter(case["times"][rows]).__next__, speed, lag, bias)
        values[rows] += [sensor(tuple(place))[0] for place in places[rows]]
    return field, case | {"values": values}


def sensors(journal: Path, seeds: range) -> Iterator[Sequence[object]]:
    cases = real(journal, _SMOOTH_FIELDS, seeds)
    slow, lags = [through([(LAG, 0)] * 2, *case) for case in cases], []

    def found_lag(model: dict[str, Any]) -> float:
        lags.append(model["lag"])
        return model["lag"]

    yield compare("Lag, estimated: four real fields", slow, {"lag": 0}, found_lag)
    print(f"A lag of {LAG:g} s was estimated at {average(lag for lag in lags if lag)} s.")
    yield compare("Lag, stated: the same", slow, {"lag": 0}, lambda m: m["lag"], lag=LAG)
    # Without a stated offset, only the difference can be known. So the two err by the same amount each way.
    biased = [
        through([(0, way * BIAS / 2 * f.values.std()) for way in (1, -1)], f, case) for f, case in cases
    ]
    yield compare("Offsets, estimated: the same", biased, {"offsets": "off"}, lambda m: m["offsets"])


def covariates(journal: Path, seeds: range) -> Iterator[Sequence[object]]:
    def row(label: str, names: Sequence[str], raster: Callable[[Ground], Callable[[Floats], Floats]]) -> Any:
        cases = [
            (f, case | {"surroundings": Surroundings(f.site.area, TrueField.tabulate(f.site, raster(f)))})
            for f, case in real(journal, names, seeds)
        ]
        return compare(
            f"Covariate: {label}",
            cases,
            {"covariate": "off"},
            lambda model: any(drift["source"] != "shore" for drift in model["drifts"]),
        )

    def waves(field: Ground) -> Callable[[Floats], Floats]:
        return random_waves(np.random.default_rng(seeds.start), field.side / 15, field.points[0], 100)

    def image(field: Ground) -> Callable[[Floats], Floats]:
        return lambda points: field.truth.at(points) + 0.5 * field.values.std() * waves(field)(points)

    yield row("a simulated image of two real fields", FIELDS[1::5], image)
    yield row("an unrelated simulated image", FIELDS[1::5], waves)
    for name, file in (
        ("cook_farm_eca", "autumn"),
        ("cook_farm_eca", "covariate-elevation"),
        ("baja_chlorophyll", "covariate-sst"),
    ):
        raster = read_raster(data_file(f"field_{name}/{file}.asc").read_bytes())
        yield row(f"{file} for {name}", [name], lambda _, raster=raster: raster.at)


def main() -> None:
    journal, seeds = options_of(__doc__, seeds=2)
    for group in (shores, sensors, covariates):
        header = ["Case", "Runs", "Taken up in", "RMSE, relative", "Worst"]
        table(group.__name__.capitalize(), header, list(group(journal, seeds)))


if __name__ == "__main__":
    main()
