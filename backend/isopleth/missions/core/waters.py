"""The water that the map shows to be deep enough for the robots that have a draught."""

from functools import lru_cache

import shapely
from sqlalchemy import delete

from isopleth.errors import ConflictError
from isopleth.missions.core.survey import Survey
from isopleth.planning import shallows
from isopleth.space import Point, Router, Site, as_points
from isopleth.store.base import new_id
from isopleth.store.documents.derived import TruthDetails
from isopleth.store.documents.mission import Variable
from isopleth.store.tables import Asset, Robot

KIND = "deep water"


def depth_of(survey: Survey) -> Variable | None:
    return next((each for each in survey.settings.variables if each.quantity.per_metre), None)


def draught_of(survey: Survey) -> float:
    """The fleet's deepest, in metres. All that have one keep to the same water."""
    return max((robot.spec.draught for robot in survey.present_robots), default=0)


def check(survey: Survey) -> None:
    if draught_of(survey) and not depth_of(survey):
        raise ConflictError(
            "A robot has a draught, and no variable is a depth in metres or feet. Add one, or set the draught to 0."
        )


def save(survey: Survey, chart: shallows.Chart) -> None:
    details = TruthDetails(grid=survey.site.grid, source="the map", generated=True, key=new_id())
    survey.session.merge(
        Asset(
            mission_id=survey.id,
            kind=KIND,
            name="",
            details=details,
            data=shapely.GeometryCollection(chart).wkb,
        )
    )


def forget(survey: Survey) -> None:
    survey.session.execute(delete(Asset).filter_by(mission_id=survey.id, kind=KIND))


def chart_of(survey: Survey) -> shallows.Chart | None:
    asset = survey.session.get(Asset, (survey.id, KIND, ""))
    return shallows.Chart(*shapely.from_wkb(asset.data).geoms) if asset else None


def load(survey: Survey) -> Router | None:
    """None until the first plan."""
    homes = tuple(survey.frame.point_to_metres(r.spec.home) for r in survey.present_robots if r.spec.draught)
    asset = survey.session.get(Asset, (survey.id, KIND, "")) if homes else None
    return _router(survey.site, asset.data, homes) if asset else None


def waters_for(survey: Survey, robot: Robot) -> Router | None:
    return load(survey) if robot.spec.draught else None


@lru_cache(maxsize=8)
def _router(site: Site, chart: bytes, homes: tuple[Point, ...]) -> Router:
    return shallows.waters_within(site, shapely.from_wkb(chart).geoms[0], as_points(homes))
