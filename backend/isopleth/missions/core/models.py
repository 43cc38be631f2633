"""The models that have been fitted to a mission's samples."""

from sqlalchemy import select

from isopleth.estimation import FieldModel, Readings
from isopleth.missions.core.survey import Survey
from isopleth.store.tables import FittedModel


def latest_model(survey: Survey, variable: str) -> FittedModel | None:
    query = select(FittedModel).filter_by(mission_id=survey.id, variable=variable)
    return survey.session.scalar(query.order_by(FittedModel.id.desc()).limit(1))


def model_for(fitted: FittedModel, readings: Readings) -> FieldModel | None:
    """The stored model, unless a newer reading has no logarithm under it."""
    model = fitted.choice.model
    return model if model.admits(readings.values) else None


def usable_model(survey: Survey, variable: str, readings: Readings) -> FieldModel | None:
    """The latest model, if there is one and it still suits the readings."""
    fitted = latest_model(survey, variable)
    return model_for(fitted, readings) if fitted else None
