"""Adaptive cluster sampling as a live strategy (Low, Gordon, Dolan and Khosla, 2005)."""

from collections.abc import Callable, Iterable

import numpy as np
from pydantic import Field

from isopleth.estimation.clusters import Cell, ClusterSample, Neighbours, cluster_estimates, efficiency, grow
from isopleth.planning.designs.base import Design, Progress, figures_of
from isopleth.planning.designs.conventional import SizedSettings
from isopleth.planning.strategy import Figure, Findings
from isopleth.space import Floats, Indices, Site

_ESTIMATORS = {
    "rbht": ("Rao-Blackwell Horvitz-Thompson", "Usually the most precise."),
    "rbhh": ("Rao-Blackwell Hansen-Hurwitz", ""),
    "ht": ("Horvitz-Thompson", ""),
    "hh": ("Hansen-Hurwitz", ""),
}


class ClusterSettings(SizedSettings):
    threshold: float = Field(
        description="A cell that reads this much or more has its neighbours sampled too."
    )
    neighbours: Neighbours = Field(default=4, description="Cells that share a side, or a corner as well.")


class Cluster(Design[ClusterSettings]):
    """Random cells, then the neighbours of every rich one until its deposit is outlined. For rare, patchy
    resources: it maps what it finds, and still gives an unbiased average."""

    name = "cluster"
    title = "Adaptive cluster sampling"
    settings_type = ClusterSettings
    reactive = True

    def _draw(self, cells: Indices, rng: np.random.Generator) -> Indices:
        return rng.choice(cells, self.settings.size_among(len(cells)), replace=False)

    def _grow(self, progress: Progress) -> ClusterSample:
        columns = progress.frame.shape[1]
        values = {divmod(cell, columns): value for cell, value in progress.values.items()}
        initial = [divmod(cell, columns) for cell in progress.drawn]
        return grow(progress.frame, initial, values, self.settings.threshold, self.settings.neighbours)

    def _required(self, progress: Progress) -> dict[int, str]:
        sample = self._grow(progress)
        grown = _numbers(progress, [*sample.values, *sample.missing])
        return dict.fromkeys(grown, "Next to a cell at or above the threshold") | super()._required(progress)

    def _estimate(self, progress: Progress, site: Site) -> Findings:
        sample, figures = self._grow(progress), []
        estimates = cluster_estimates(sample)
        for name, (label, note) in _ESTIMATORS.items():
            figures += figures_of(f", {label}", estimates[name], sample.population, note)
        naive = float(np.mean(list(sample.values.values())))
        figures.append(
            Figure(
                label="Plain sample mean",
                value=naive,
                unit="{unit}",
                note="Biased: the design seeks out rich cells.",
            )
        )
        networks = _numbers(progress, (cell for network in sample.networks for cell in network))
        return Findings(
            figures=figures, cells={"network": networks, "edge": _numbers(progress, sample.edge_units)}
        )

    def advice(self, site: Site, field: Callable[[Floats], Floats]) -> str | None:
        cells, settings = site.open_cells, self.settings
        known = np.full(site.grid.size, np.nan)
        known[cells] = field(site.grid.centres(cells))
        result = efficiency(
            known.reshape(site.grid.shape),
            settings.size_among(len(cells)),
            settings.threshold,
            settings.neighbours,
        )
        if result.random_variance <= 1e-9 * result.cluster_variance:
            return f"the design is expected to take all {len(cells):,} cells, or they are all alike."
        return (
            f"the design is expected to take {result.expected_size:,.0f} cells. Its Hansen-Hurwitz variance is "
            f"{result.cluster_variance / result.random_variance:.2g} times that of as many random cells, so for the "
            f"average alone it {'pays' if result.pays else 'does not pay'}."
        )


def _numbers(progress: Progress, cells: Iterable[Cell]) -> list[int]:
    return sorted(row * progress.frame.shape[1] + column for row, column in cells)
