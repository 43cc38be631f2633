"""The true fields that a mission's simulated robots read."""

from dataclasses import asdict

import numpy as np

from isopleth.formats import layers
from isopleth.missions.survey import Survey
from isopleth.simulation.fields import FieldKind, TrueField, generate_field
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
    """Generate a field for each variable that has none."""
    for variable in survey.settings.variables:
        if survey.session.get(Asset, (survey.id, KIND, variable.name)) is None:
            generate(
                survey, variable.name, "bloom" if variable.name == survey.settings.steering else "smooth"
            )
