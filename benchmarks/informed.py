"""The informed lawnmower paper's table, on generated terrains and on a real volcano.

python -m benchmarks.informed [--terrains 100]
"""

import argparse
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from benchmarks.common import data_file, table
from isopleth.estimation.classes import TwoClassEstimator, resources
from isopleth.formats.rasters import read_raster
from isopleth.planning.informed import Style, survey_grid
from isopleth.space import Floats

STYLES: tuple[Style, ...] = ("traditional", "random", "informed")


def trial(terrain: Floats, coverage: int, style: Style, seed: int) -> tuple[float, float]:
    """Error and resources, in percent."""
    classes, estimator, rng = terrain > terrain.mean(), TwoClassEstimator(), np.random.default_rng(seed)
    sampled = survey_grid(classes, round(len(terrain) * coverage / 100), style, estimator, rng)
    cells = np.argwhere(np.ones_like(classes)).astype(float)
    guess = estimator.classify(sampled, classes[tuple(sampled.astype(int).T)], cells, rng)
    return 100 * float(np.mean(guess != classes.ravel())), resources(sampled, 1, classes.size)


def compare(title: str, terrains: Sequence[Floats]) -> None:
    rows = []
    for coverage in (2, 4, 8, 12, 16, 24):
        means = np.array(
            [
                np.mean([trial(each, coverage, style, seed) for seed, each in enumerate(terrains)], axis=0)
                for style in STYLES
            ]
        )
        rows.append(
            (f"{coverage}%", *(f"{x:.2f}" for x in means[:, 0]), " / ".join(f"{x:.1f}" for x in means[:, 1]))
        )
    table(
        title,
        ["Coverage", *(f"Error, {style} (%)" for style in STYLES), "Resources (%), in that order"],
        rows,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terrains", type=int, default=100)
    noise = np.random.default_rng(0).normal(size=(parser.parse_args().terrains, 100, 50))
    compare(
        f"{len(noise)} generated terrains of 100 x 50 cells",
        list(ndimage.gaussian_filter(noise, (0, 12, 12))),
    )
    compare("Volcano, 5 seeds", [read_raster(data_file("volcano/volcano.tif").read_bytes()).values] * 5)
