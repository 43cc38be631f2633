"""The true fields that a mission's simulated robots read."""

import numpy as np
from sqlalchemy import select

from isopleth.estimation.selection import FEWEST_TO_FIT, prior_model
from isopleth.formats import layers
from isopleth.jobs import ledger
from isopleth.jobs.worker import Ticket
from isopleth.missions.core import models, sample_arrays
from isopleth.missions.core.survey import Survey
from isopleth.simulation.fields import FieldKind, TrueField, TrueVolume, draw_from_posterior, generate_field
from isopleth.store.base import new_id
from isopleth.store.documents.derived import TruthDetails
from isopleth.store.tables import Asset, Job

KIND = "truth"


def save(survey: Survey, variable: str, field: TrueField, source: str, *, generated: bool = False) -> None:
    details = TruthDetails(grid=field.grid, source=source, generated=generated, key=new_id())
    data = layers.pack({name: array for name, array in vars(field).items() if name != "grid"})
    survey.session.merge(Asset(mission_id=survey.id, kind=KIND, name=variable, details=details, data=data))
    survey.request("map", variable)


def load(survey: Survey, variable: str) -> TrueField | None:
    asset = survey.session.get(Asset, (survey.id, KIND, variable))
    if asset is None or not isinstance(asset.details, TruthDetails):
        return None
    arrays = layers.unpack(asset.data)
    return (TrueVolume if "cube" in arrays else TrueField)(asset.details.grid, **arrays)


def seconds_played(survey: Survey) -> float:
    """A changing field goes by the clock of the simulated robot that has been at work longest."""
    return max((robot.active_seconds for robot in survey.all_robots), default=0)


def details_of(survey: Survey) -> dict[str, TruthDetails]:
    """By variable, for those that have a true field."""
    assets = survey.session.scalars(select(Asset).filter_by(mission_id=survey.id, kind=KIND))
    return {asset.name: asset.details for asset in assets if isinstance(asset.details, TruthDetails)}


def generate(survey: Survey, variable: str, kind: FieldKind) -> tuple[TrueField, str]:
    """A made-up field, the same for the same seed, and the words for its source."""
    index = survey.settings.variables.index(survey.variable(variable))
    field = generate_field(survey.site, kind, np.random.default_rng([survey.settings.seed, index]))
    return field, f"generated {kind} field"


def _lacking(survey: Survey) -> list[str]:
    known = details_of(survey)
    return [variable.name for variable in survey.settings.variables if variable.name not in known]


def request(survey: Survey) -> None:
    """Have a field made for each variable that lacks one."""
    if _lacking(survey):
        survey.request("truth")


def is_awaited(survey: Survey) -> bool:
    """Whether simulated robots must wait, having as yet nothing to read."""
    job = survey.session.scalar(select(Job).filter_by(mission_id=survey.id, kind="truth"))
    return job is not None and ledger.state_of(job) != "done"


def supply(ticket: Ticket) -> None:
    """The job behind `request`."""
    with ticket.database.reading() as session:
        survey = Survey.open(session, ticket.mission_id)
        made = {variable: _invent(survey, variable) for variable in _lacking(survey)}
    with ticket.database.writing() as session:
        survey = Survey.open(session, ticket.mission_id, lock=True)
        ticket.confirm(session)
        for variable in made.keys() & _lacking(survey):
            save(survey, variable, *made[variable], generated=True)


def _invent(survey: Survey, variable: str) -> tuple[TrueField, str]:
    """A field that agrees with the variable's earlier samples, or else a made-up one."""
    readings, _ = sample_arrays.readings_of(survey, variable)
    if len(readings) < FEWEST_TO_FIT:
        kind: FieldKind = "drifting" if survey.is_monitoring else "bloom"
        kind = "layered" if any(robot.spec.profiler for robot in survey.robots) else kind
        return generate(survey, variable, kind if variable == survey.settings.steering else "smooth")
    model = models.usable_model(survey, variable, readings) or prior_model(readings, survey.site.extent)
    field = draw_from_posterior(survey.site, model, readings, np.random.default_rng(survey.settings.seed))
    return field, "drawn from the earlier samples"
