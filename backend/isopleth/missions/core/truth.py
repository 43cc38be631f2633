"""The true fields that a mission's simulated robots read."""

from dataclasses import asdict

import numpy as np

from isopleth.estimation.selection import FEWEST_TO_FIT, prior_model
from isopleth.formats import layers
from isopleth.missions.core import models, sample_arrays
from isopleth.missions.core.survey import Survey
from isopleth.simulation.fields import FieldKind, TrueField, draw_from_posterior, generate_field
from isopleth.space import Grid
from isopleth.store.base import new_id
from isopleth.store.tables import Asset

KIND = "truth"


def save(survey: Survey, variable: str, field: TrueField, source: str, *, generated: bool = False) -> None:
    details = {"grid": asdict(field.grid), "source": source, "generated": generated, "key": new_id()}
    data = layers.pack({"values": field.values})
    survey.session.merge(Asset(mission_id=survey.id, kind=KIND, name=variable, details=details, data=data))
    survey.request("map", variable)


def load(survey: Survey, variable: str) -> TrueField | None:
    asset = survey.session.get(Asset, (survey.id, KIND, variable))
    return TrueField(Grid(**asset.details["grid"]), layers.unpack(asset.data)["values"]) if asset else None


def generate(survey: Survey, variable: str, kind: FieldKind) -> None:
    index = survey.settings.variables.index(survey.variable(variable))
    field = generate_field(survey.site, kind, np.random.default_rng([survey.settings.seed, index]))
    save(survey, variable, field, f"generated {kind} field", generated=True)


def ensure(survey: Survey) -> None:
    """Give each variable that has none a field: one that agrees with its earlier samples, or else a made-up one."""
    for variable in survey.settings.variables:
        if survey.session.get(Asset, (survey.id, KIND, variable.name)) is not None:
            continue
        readings = sample_arrays.readings_of(survey, variable.name)[0]
        if len(readings) < FEWEST_TO_FIT:
            generate(
                survey, variable.name, "bloom" if variable.name == survey.settings.steering else "smooth"
            )
            continue
        model = models.usable_model(survey, variable.name, readings) or prior_model(
            readings, survey.site.extent
        )
        field = draw_from_posterior(survey.site, model, readings, np.random.default_rng(survey.settings.seed))
        save(survey, variable.name, field, "drawn from the earlier samples", generated=True)
