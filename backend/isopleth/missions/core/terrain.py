"""A mission's ground, turned into geometry once and then cached."""

import threading
from collections import OrderedDict
from dataclasses import dataclass
from functools import cached_property

from isopleth.space import Frame, Grid, Point, Site, narrows, parse_outline
from isopleth.store.base import new_id
from isopleth.store.documents.mission import Ground, GroundSpec
from isopleth.store.tables import Mission

_MOST_CACHED = 32


@dataclass(frozen=True)
class Terrain:
    spec: GroundSpec
    frame: Frame
    site: Site

    @cached_property
    def box(self) -> tuple[float, float, float, float, float]:
        """The area's bounds and their diagonal, which every report is checked against."""
        return *self.site.area.bounds, self.site.extent

    @cached_property
    def closed_channels(self) -> list[Point]:
        return narrows.closed_channels(self.site.router)


_cache: OrderedDict[str, Terrain] = OrderedDict()
_lock = threading.Lock()


def lay_out(
    spec: GroundSpec, frame: Frame | None = None, grid: Grid | None = None, clearance: float | None = None
) -> Terrain:
    """Check a ground and build it, on a new frame and grid unless they are given.

    `clearance` applies where the spec names none.
    """
    frame, area = parse_outline(spec.area.model_dump(), spec.crs, frame)
    zones = [parse_outline(zone.geometry.model_dump(), spec.crs, frame)[1] for zone in spec.no_go]
    clearance = clearance if spec.clearance is None else spec.clearance
    return Terrain(spec, frame, Site.lay_out(area, grid or spec.cell_size, clearance, zones))


def store(mission: Mission, terrain: Terrain) -> None:
    mission.ground = Ground(
        spec=terrain.spec,
        origin=terrain.frame.origin,
        grid=terrain.site.grid,
        clearance=terrain.site.router.clearance,
    )
    mission.ground_key, mission.area_m2 = new_id(), terrain.site.area.size
    _remember(mission.ground_key, terrain)


def terrain_of(mission: Mission) -> Terrain:
    if (terrain := _cache.get(mission.ground_key)) is None:
        ground = mission.ground
        terrain = lay_out(ground.spec, Frame(ground.spec.crs, ground.origin), ground.grid, ground.clearance)
    _remember(mission.ground_key, terrain)
    return terrain


def _remember(key: str, terrain: Terrain) -> None:
    with _lock:
        _cache[key] = terrain
        _cache.move_to_end(key)
        if len(_cache) > _MOST_CACHED:
            _cache.popitem(last=False)
