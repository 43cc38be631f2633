"""Repeated surveys of one water: their figures over time, and what has changed between two."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from pydantic import Field
from scipy.special import ndtri
from sqlalchemy import select

from isopleth.errors import ConflictError, NotFoundError
from isopleth.estimation import MapSummary
from isopleth.estimation.doubt import SURE
from isopleth.estimation.estimates import Estimate
from isopleth.formats import amounts, layers
from isopleth.missions.core.survey import Survey
from isopleth.missions.view import answers, mapping
from isopleth.missions.view.views import View
from isopleth.space import Floats
from isopleth.space.surface import Surface
from isopleth.store.tables import FittedModel, Map, Mission


class Entry(View):
    id: str
    name: str
    time: datetime = Field(description="When it started, or else was made.")
    is_simulated: bool
    summary: MapSummary
    lines: list[answers.Line]


class Series(View):
    surveys: list[Entry] = Field(description="Those with a map of the variable, the oldest first.")
    since: str | None = Field(
        description="The survey that `change` is from: by default, the one before this."
    )
    change: str | None = Field(description="A sentence.")


@dataclass(frozen=True)
class Change:
    """`layers` are `change`, and `beyond_error`: 1 where the difference is outside its 90% interval about 0."""

    earlier: Survey
    layers: dict[str, Floats]
    sentence: str


def _mapped(survey: Survey, variable: str) -> list[tuple[Survey, Map]]:
    query = select(Mission).filter_by(series=survey.row.series).order_by(Mission.created_at)
    surveys = (
        [Survey(survey.session, row) for row in survey.session.scalars(query)] if survey.row.series else []
    )
    return [(each, drawn) for each in surveys if (drawn := mapping.latest_map(each, variable))]


def series_of(survey: Survey, variable: str, since: str | None = None) -> Series:
    entries = [
        Entry(
            id=each.id,
            name=each.settings.name,
            time=each.row.started_at or each.row.created_at,
            is_simulated=each.has_simulated_results,
            summary=drawn.summary,
            lines=answers.lines_of(each, each.variable(variable), drawn.summary),
        )
        for each, drawn in _mapped(survey, variable)
    ]
    change = change_of(survey, variable, since)
    return Series(surveys=entries, since=change and change.earlier.id, change=change and change.sentence)


def change_of(survey: Survey, variable: str, since: str | None = None) -> Change | None:
    """On this survey's grid. None while it has no map, or no survey before it has."""
    maps = {each.id: (each, drawn) for each, drawn in _mapped(survey, variable)}
    if since is not None and (since not in maps or since == survey.id):
        raise NotFoundError(f"No other survey of this series is {since!r} and has a map of {variable}.")
    before = [name for name, (each, _) in maps.items() if each.row.created_at < survey.row.created_at]
    if survey.id not in maps or not (since or before):
        return None
    (earlier, old), new = maps[since or before[-1]], maps[survey.id][1]
    if earlier.terrain.spec.crs != survey.terrain.spec.crs:
        raise ConflictError("The two surveys are in different coordinate systems.")

    site, now, then = survey.site, _layers(survey, new), _layers(earlier, old)
    places = earlier.frame.to_metres(survey.frame.from_metres(site.grid.centres(site.cells)))
    here = {name: layer.ravel()[site.cells] for name, layer in now.items()}
    there = {name: Surface.filled(earlier.site.grid, layer).at(places) for name, layer in then.items()}
    is_shared = earlier.site.area.contains(places)
    difference = np.where(is_shared, here["mean"] - there["mean"], np.nan)
    is_supported = (here["supported"] > 0.5) & (there["supported"] > 0.5)
    is_real = is_supported & (
        np.abs(difference) > ndtri(SURE) * np.sqrt(here["variance"] + there["variance"])
    )

    rose, fell = (float(np.mean(is_real & (sign * difference > 0))) for sign in (1, -1))
    sentence = (
        f"Since {earlier.settings.name}, {variable} has risen by more than the error on {rose:.0%} of the area, and "
        f"fallen on {fell:.0%}. Chance alone would give up to {1 - SURE:.0%} each."
    )
    if new.summary.known and old.summary.known and is_shared.all():
        value, interval = amounts.with_interval(
            _difference(new.summary.mean, old.summary.mean), survey.variable(variable).unit
        )
        sentence += f" The average has changed by {value} (90% interval {interval})."
    found = {"change": difference, "beyond_error": np.where(is_shared, is_real, np.nan)}
    return Change(
        earlier, {name: site.grid.paint(site.cells, layer) for name, layer in found.items()}, sentence
    )


def _layers(survey: Survey, drawn: Map) -> dict[str, Floats]:
    """The variance is the field's, without the sensor's. A map of format 1 has no mask of support."""
    stored, fitted = (
        layers.unpack(drawn.layers or b""),
        survey.session.get(FittedModel, drawn.summary.model_id),
    )
    variance = np.maximum(stored["kv"] - (fitted.choice.model.reading_variance if fitted else 0), 0)
    return {
        "mean": stored["mean"],
        "variance": variance,
        "supported": stored.get("supported", 0 * variance + 1),
    }


def _difference(new: Estimate, old: Estimate) -> Estimate:
    """Of two independent estimates."""
    value = new.value - old.value
    below, above = (
        math.hypot(new.value - new.lower, old.upper - old.value),
        math.hypot(new.upper - new.value, old.value - old.lower),
    )
    return Estimate(value=value, lower=value - below, upper=value + above)
