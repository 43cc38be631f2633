"""A mission as its strategy sees it."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from isopleth.estimation import Kriging
from isopleth.estimation.selection import FEWEST_TO_FIT, prior_model
from isopleth.missions.core import models, sample_arrays, truth
from isopleth.missions.core.survey import Survey
from isopleth.planning import RobotState, Situation
from isopleth.planning.strategy import Known


def situation_of(survey: Survey, robots: Sequence[RobotState]) -> Situation:
    variable = survey.settings.steering_variable.name
    readings, _ = sample_arrays.readings_of(survey, variable)
    model = models.usable_model(survey, variable, readings)
    return Situation(
        site=survey.site,
        readings=readings,
        model=model or prior_model(readings, survey.site.extent),
        robots=robots,
        rng=np.random.default_rng([survey.settings.seed, survey.row.plans_made]),
        seed=survey.settings.seed,
        model_is_fixed=bool(model and survey.settings.steering_variable.model.variogram),
        done=survey.done_tasks(),
        given_up=survey.skipped_stops(),
        memory=survey.memory,
        results=sample_arrays.results_of(survey, variable) if survey.strategy.needs_results else {},
        target=survey.settings.budget.uncertainty,
        quantity=survey.settings.steering_variable.quantity,
    )


def known_field(survey: Survey, situation: Situation) -> tuple[str, Known | None]:
    """The field by which to judge a design beforehand, if there is one, and what to call it."""
    if true := truth.load(survey, survey.settings.steering_variable.name):
        return "the simulated true field", true.at
    if survey.row.state != "draft" or len(situation.readings) < FEWEST_TO_FIT:
        return "", None
    kriging = cache(lambda: Kriging(situation.model).fit(situation.readings))
    return "the map of the pilot samples", lambda points: kriging().predict(points, iv=False).mean
