"""A mission's own basemap, stored with it."""

from dataclasses import dataclass

from sqlalchemy import delete, insert

from isopleth.errors import IsoplethError
from isopleth.formats import basemaps
from isopleth.missions.core.survey import Survey
from isopleth.missions.core.terrain import Terrain
from isopleth.store.base import new_id
from isopleth.store.documents.derived import BasemapDetails
from isopleth.store.tables import Asset, Tile

KIND = "basemap"


@dataclass(frozen=True)
class Prepared:
    details: BasemapDetails
    image: bytes
    tiles: dict[tuple[int, int, int], bytes]


def prepare(data: bytes, source: str, ground: Terrain) -> Prepared:
    if basemaps.is_mbtiles(data):
        if ground.frame.plane is None:
            raise IsoplethError(
                "MBTiles are tied to the Earth, and this mission is in local metres. Use a GeoTIFF."
            )
        read = basemaps.read_mbtiles(data)
        zooms = min(read.tiles)[0], max(read.tiles)[0]
        return Prepared(
            BasemapDetails(
                key=new_id(), source=source, kind="tiles", zooms=zooms, attribution=read.attribution
            ),
            b"",
            read.tiles,
        )
    west, south, east, north = ground.site.area.bounds
    margin = ground.site.extent / 2
    image, extent = basemaps.warp_to_png(
        data, ground.frame, (west - margin, south - margin, east + margin, north + margin)
    )
    return Prepared(BasemapDetails(key=new_id(), source=source, kind="image", extent=extent), image, {})


def save(survey: Survey, prepared: Prepared) -> None:
    remove(survey)
    survey.session.add(
        Asset(mission_id=survey.id, kind=KIND, name="", details=prepared.details, data=prepared.image)
    )
    rows = [
        {"mission_id": survey.id, "zoom": z, "x": x, "y": y, "data": data}
        for (z, x, y), data in prepared.tiles.items()
    ]
    if rows:
        survey.session.execute(insert(Tile), rows)


def remove(survey: Survey) -> None:
    survey.session.execute(delete(Asset).filter_by(mission_id=survey.id, kind=KIND))
    survey.session.execute(delete(Tile).filter_by(mission_id=survey.id))
