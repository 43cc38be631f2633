"""Adaptive cluster sampling as a live strategy (Low, Gordon, Dolan and Khosla, 2005)."""

from collections.abc import Iterable

import numpy as np
from pydantic import Field

from isopleth.estimation.clusters import (
    Cell,
    ClusterSample,
    Efficiency,
    Neighbours,
    cluster_estimates,
    efficiency,
    grow,
)
from isopleth.planning.designs.base import Design, Progress, figures_of
from isopleth.planning.designs.conventional import SizedSettings
from isopleth.planning.designs.outlook import Demand
from isopleth.planning.strategy import Figure, Findings, Known, named
from isopleth.space import Grid, Indices, Site

_RECOMMENDED = "rbht"
_ESTIMATORS = {
    "rbht": ("Rao-Blackwell Horvitz-Thompson", "Unbiased, and usually the most precise."),
    "rbhh": ("Rao-Blackwell Hansen-Hurwitz", ""),
    "ht": ("Horvitz-Thompson", ""),
    "hh": ("Hansen-Hurwitz", ""),
}
# With nothing known of the field: the share of it that is rich, and what the edges of such deposits add.
_ASSUMED_RICH, _WITH_EDGES = 0.1, 1.4


class ClusterSettings(SizedSettings):
    threshold: float = Field(
        title="A rich cell reads at least", description="The neighbours of a rich cell are sampled too."
    )
    neighbours: Neighbours = Field(
        default=4,
        title="Neighbours of a cell",
        description="More of them join more cells into one deposit.",
        json_schema_extra=named(
            **{"4": "The 4 that share a side", "8": "The 8 that share a side or a corner"}
        ),
    )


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
            figures += figures_of(estimates[name], progress, note, label, is_detail=name != _RECOMMENDED)
        naive = float(np.mean(list(sample.values.values())))
        figures.append(
            Figure(
                label="Plain sample mean",
                value=naive,
                unit="{unit}",
                note="Biased: the design seeks out rich cells.",
                is_detail=True,
            )
        )
        networks = _numbers(progress, (cell for network in sample.networks for cell in network))
        return Findings(
            figures=figures, cells={"network": networks, "edge": _numbers(progress, sample.edge_units)}
        )

    def _efficiency(self, grid: Grid, cells: Indices, field: Known) -> Efficiency:
        known, settings = np.full(grid.size, np.nan), self.settings
        known[cells] = field(grid.centres(cells))
        return efficiency(
            known.reshape(grid.shape),
            settings.size_among(len(cells)),
            settings.threshold,
            settings.neighbours,
        )

    def _demand(self, grid: Grid, cells: Indices, field: Known | None) -> Demand:
        drawn = self.settings.size_among(len(cells))
        if field is None:
            added = _ASSUMED_RICH * _WITH_EDGES * (len(cells) - drawn)
            return Demand(drawn, added, added, "if a tenth of the area is rich (pilot samples would tell)")
        found = self._efficiency(grid, cells, field)
        return Demand(drawn, found.expected_size - drawn, found.lucky_size - drawn, "to outline the deposits")

    def advice(self, site: Site, field: Known) -> str | None:
        cells = site.open_cells
        result = self._efficiency(site.grid, cells, field)
        if result.random_variance <= 1e-9 * result.cluster_variance:
            return f"the design is expected to take all {len(cells):,} cells, or they are all alike."
        return (
            f"the design is expected to take {result.expected_size:,.0f} cells. Its variance (Hansen-Hurwitz) is "
            f"{result.cluster_variance / result.random_variance:.2g} times that of as many random cells, so for the "
            f"average alone it {'pays' if result.pays else 'does not pay'}."
        )


def _numbers(progress: Progress, cells: Iterable[Cell]) -> list[int]:
    return sorted(row * progress.frame.shape[1] + column for row, column in cells)
