"""What a new map says about the whole area, its hotspots and its regions."""

import numpy as np

from isopleth.estimation import MapSummary, Prediction, Readings, doubt, summarise
from isopleth.estimation.hotspots import find_hotspots
from isopleth.missions.core.survey import Survey
from isopleth.space import Area, Mask, parse_outline
from isopleth.store.documents.derived import Conclusions, Doubt
from isopleth.store.documents.mission import Variable


def conclude(
    survey: Survey, variable: Variable, readings: Readings, prediction: Prediction, limit: float | None
) -> tuple[Conclusions, Mask]:
    """Also returns which of the site's cells are still uncertain. The same map always gives the same figures."""
    site, settings = survey.site, survey.settings
    points, is_depth = site.grid.centres(site.cells), variable.quantity.measure == "depth"

    def figures(part: Prediction, cells: Mask | slice, area: float) -> MapSummary:
        rng = np.random.default_rng(settings.seed)
        return summarise(readings, part, points[cells], area, limit, rng, is_depth=is_depth)

    regions = {}
    for region in settings.regions:
        drawn = parse_outline(region.geometry.model_dump(), survey.terrain.spec.crs, survey.frame)[1]
        if (water := drawn.geometry.intersection(site.area.geometry)).area:
            is_inside = Area(water.buffer(0)).contains(points)
            is_inside[np.argmin(np.hypot(*(points - water.point_on_surface().coords[0]).T))] = True
            regions[region.name] = figures(prediction.take(np.flatnonzero(is_inside)), is_inside, water.area)

    hotspots = find_hotspots(site.grid, site.cells, prediction)
    for hotspot in hotspots:
        hotspot.x, hotspot.y = survey.frame.point_from_metres((hotspot.x, hotspot.y))
    target = settings.budget.uncertainty if variable.name == settings.steering else None
    error = doubt.tolerable_error(prediction, target)
    is_uncertain = doubt.still_uncertain(prediction, limit, error)
    whole = figures(prediction, slice(None), site.area.size)
    left = Doubt(share=is_uncertain.mean(), error=error)
    return Conclusions(**dict(whole), hotspots=hotspots, regions=regions, doubt=left), is_uncertain
