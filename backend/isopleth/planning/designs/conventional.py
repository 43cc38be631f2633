"""Designs that are fixed before the first reading."""

import numpy as np
from pydantic import Field

from isopleth.estimation import designs
from isopleth.planning.designs.base import Design, DesignSettings, Progress, figures_of
from isopleth.planning.strategy import Findings
from isopleth.space import Indices, Site
from isopleth.space.grid import hilbert_order


class SizedSettings(DesignSettings):
    size: int | None = Field(
        default=None,
        ge=2,
        le=100_000,
        title="Cells to draw",
        description="Left empty, a seventh of them, up to 80.",
    )

    def size_among(self, cells: int) -> int:
        return min(cells, self.size or max(2, min(80, cells // 7)))


def _read(progress: Progress) -> list[float]:
    return [progress.values[cell] for cell in progress.drawn if cell in progress.values]


class SimpleRandom(Design[SizedSettings]):
    """Cells drawn at random. The plainest unbiased estimate of the average, and the least precise."""

    name = "random"
    title = "Simple random sampling"
    settings_type = SizedSettings

    def _draw(self, cells: Indices, rng: np.random.Generator) -> Indices:
        return rng.choice(cells, self.settings.size_among(len(cells)), replace=False)

    def _estimate(self, progress: Progress, site: Site) -> Findings:
        return Findings(
            figures=figures_of(designs.simple_random(_read(progress), progress.population), progress)
        )


class Systematic(Design[SizedSettings]):
    """Evenly spread cells from one random start. Precise on smooth fields, but its interval is approximate."""

    name = "systematic"
    title = "Systematic sampling"
    settings_type = SizedSettings

    def _draw(self, cells: Indices, rng: np.random.Generator) -> Indices:
        # Equal steps along a space-filling curve give any size exactly, and every cell the same chance.
        size = self.settings.size_among(len(cells))
        return cells[(rng.integers(len(cells)) + len(cells) * np.arange(size)) // size]

    def _estimate(self, progress: Progress, site: Site) -> Findings:
        estimate = designs.systematic(_read(progress), progress.population)
        return Findings(figures=figures_of(estimate, progress, "The variance is approximate."))


class StratifiedSettings(SizedSettings):
    per_stratum: int = Field(
        default=2,
        ge=2,
        le=1000,
        title="Cells in each block (stratum)",
        description="The area is cut into compact blocks that get so many each.",
    )


class Stratified(Design[StratifiedSettings]):
    """Random cells within compact blocks of equal size. Nearly as precise as systematic, with an exact interval."""

    name = "stratified"
    title = "Stratified random sampling"
    settings_type = StratifiedSettings

    def _strata(self, cells: Indices) -> list[Indices]:
        return np.array_split(
            cells, max(1, self.settings.size_among(len(cells)) // self.settings.per_stratum)
        )

    def _draw(self, cells: Indices, rng: np.random.Generator) -> Indices:
        strata = self._strata(cells)
        shares = np.array_split(np.arange(self.settings.size_among(len(cells))), len(strata))
        return np.concatenate(
            [rng.choice(s, len(share), replace=False) for s, share in zip(strata, shares, strict=True)]
        )

    def _estimate(self, progress: Progress, site: Site) -> Findings:
        cells = np.flatnonzero(progress.frame)
        strata = self._strata(cells[hilbert_order(site.grid.centres(cells))])
        read = progress.values.keys() & set(progress.drawn)
        parts = [([progress.values[cell] for cell in s.tolist() if cell in read], len(s)) for s in strata]
        if all(len(values) >= 2 for values, _ in parts):
            return Findings(figures=figures_of(designs.stratified(parts), progress))
        estimate = designs.simple_random(_read(progress), progress.population)
        note = "Until every block has two readings, this ignores the blocks."
        return Findings(figures=figures_of(estimate, progress, note))


class Raster(SimpleRandom):
    """Every cell. There is no sampling error left, at the highest cost."""

    name = "raster"
    title = "Full raster"
    settings_type = DesignSettings  # type: ignore[assignment]

    def _draw(self, cells: Indices, rng: np.random.Generator) -> Indices:
        return cells
