"""Rasters that may explain a variable, such as a satellite image or last season's map."""

from collections import OrderedDict

from sqlalchemy import delete, select

from isopleth.formats import layers
from isopleth.missions.core.survey import Survey
from isopleth.space.surface import Surface
from isopleth.store.base import new_id
from isopleth.store.documents.derived import TruthDetails
from isopleth.store.tables import Asset

KIND = "covariate"
_MOST_CACHED = 8

# A live map starts afresh when its covariate is another object, so each is unpacked once.
_cache: OrderedDict[str, Surface] = OrderedDict()


def store(survey: Survey, kind: str, name: str, surface: Surface, source: str) -> None:
    details = TruthDetails(grid=surface.grid, source=source, generated=False, key=new_id())
    data = layers.pack({"values": surface.values})
    survey.session.merge(Asset(mission_id=survey.id, kind=kind, name=name, details=details, data=data))


def save(survey: Survey, variable: str, surface: Surface, source: str) -> None:
    store(survey, KIND, variable, surface, source)
    survey.log("setup", f"Took {source} as the covariate of {variable}.")
    survey.record_changed()


def remove(survey: Survey, variable: str) -> None:
    survey.session.execute(delete(Asset).filter_by(mission_id=survey.id, kind=KIND, name=variable))
    survey.log("setup", f"Removed the covariate of {variable}.")
    survey.record_changed()


def load(survey: Survey, name: str, kind: str = KIND) -> Surface | None:
    asset = survey.session.get(Asset, (survey.id, kind, name))
    if asset is None or not isinstance(details := asset.details, TruthDetails):
        return None
    if details.key not in _cache:
        _cache[details.key] = Surface(details.grid, layers.unpack(asset.data)["values"])
        if len(_cache) > _MOST_CACHED:
            _cache.popitem(last=False)
    return _cache[details.key]


def sources(survey: Survey, kind: str = KIND) -> dict[str, str]:
    """By variable, the name of the file."""
    assets = survey.session.scalars(select(Asset).filter_by(mission_id=survey.id, kind=kind))
    return {asset.name: asset.details.source for asset in assets}
