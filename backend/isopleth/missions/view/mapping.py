"""The jobs that fit models and draw maps. Fitting has its own worker, so a slow fit never delays a map."""

import math
from collections import OrderedDict
from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy import delete, select, update

from isopleth.estimation import FieldModel, KrigingMap
from isopleth.estimation.suspects import find_suspects
from isopleth.formats import layers
from isopleth.jobs.worker import Ticket
from isopleth.missions.core import flags, lifecycle, models, notices, sample_arrays, truth, waters
from isopleth.missions.core.survey import Survey
from isopleth.missions.view import columns
from isopleth.missions.view.conclusions import conclude
from isopleth.planning import knowledge
from isopleth.store.documents.derived import DrawnSummary, Suspect
from isopleth.store.documents.mission import Variable
from isopleth.store.tables import FittedModel, Job, Map

_MONITORED_REFIT = timedelta(minutes=30)  # a watch forgets old samples, so their number stops growing
_CACHE_BYTES = 640_000_000
_REPLAY_BYTES, _MOST_REPLAY_MAPS = 100_000_000, 300

_maps: OrderedDict[tuple[str, ...], tuple[int, KrigingMap]] = OrderedDict()


def latest_map(survey: Survey, variable: str) -> Map | None:
    query = select(Map).filter_by(mission_id=survey.id, variable=variable)
    return survey.session.scalar(query.order_by(Map.id.desc()).limit(1))


def is_updating(survey: Survey) -> bool:
    """Whether a map, a model or the strategy's figures are still to catch up with the samples and the settings."""
    jobs = select(Job.id).where(Job.mission_id == survey.id, Job.kind.in_(["map", "fit", "findings"]))
    return survey.session.scalar(jobs.where(Job.wanted | (Job.state == "running")).limit(1)) is not None


def limit_of(survey: Survey, variable: Variable) -> float | None:
    """The variable's own limit, or else the threshold by which it steers."""
    if variable.limit is None and variable.name == survey.settings.steering:
        threshold = survey.settings.strategy.settings.get("threshold")
        return threshold if isinstance(threshold, int | float) else None
    return variable.limit


def _variable_of(survey: Survey, ticket: Ticket) -> Variable | None:
    """None if it has been removed since the job was asked for."""
    return next((variable for variable in survey.settings.variables if variable.name == ticket.subject), None)


def fit(ticket: Ticket) -> None:
    with ticket.database.reading() as session:
        survey = Survey.open(session, ticket.mission_id)
        if (variable := _variable_of(survey, ticket)) is None:
            return
        record_key = survey.row.record_key
        readings, numbers = sample_arrays.readings_of(survey, variable.name)
        site, settings = survey.site, variable.model
        if survey.is_monitoring and settings.time == "auto":
            settings = settings.model_copy(update={"time": "on"})
        names = {number: name for number, (_, name) in sample_arrays.sensors_of(survey).items()}
    if not len(readings):
        return
    choice = knowledge.fit_model(site, readings, settings)
    choice.notes += [each.describe(names) for each in choice.disagreements]
    suspects = [
        Suspect(sample=int(numbers[row]), value=float(readings.values[row]), neighbours=float(typical))
        for row, typical in zip(*find_suspects(readings, choice.model), strict=True)
    ]
    with ticket.database.writing() as session:
        survey = Survey.open(session, ticket.mission_id, lock=True)
        ticket.confirm(session)
        session.add(
            FittedModel(
                mission_id=survey.id,
                variable=variable.name,
                sample_count=len(readings),
                record_key=record_key,
                settings=variable.model,
                choice=choice,
                suspects=suspects,
            )
        )
        survey.request("map", variable.name)
        if confirmed := [each.describe(names) for each in choice.disagreements if each.confirmed]:
            notices.post(survey, "disagreement", variable.name, f"{variable.name}: {confirmed[0]}")
        else:
            notices.withdraw(survey, "disagreement", variable.name)


def draw(ticket: Ticket) -> None:
    with ticket.database.reading() as session:
        survey = Survey.open(session, ticket.mission_id)
        mission, site = survey.row, survey.site
        if (variable := _variable_of(survey, ticket)) is None:
            return
        readings, _ = sample_arrays.readings_of(survey, variable.name)
        doubts = sample_arrays.doubts_of(survey, variable.name)
        fitted, field = models.latest_model(survey, variable.name), truth.load(survey, variable.name)
        bed = columns.bed_of(survey, variable.name) if readings.is_layered else None
        played = truth.seconds_played(survey) if field else 0

    model = None
    if fitted and fitted.record_key == mission.record_key and fitted.settings == variable.model:
        model = models.model_for(fitted, readings)
    if fitted is None or model is None or not len(readings):
        with ticket.database.writing() as session:
            locked = Survey.open(session, ticket.mission_id, lock=True)
            locked.request("fit", variable.name)
            if doubts and locked.row.record_key == mission.record_key and not len(readings):
                flags.hold_back(locked, variable.name, doubts)
            if not len(readings):
                for table in (Map, FittedModel):
                    session.execute(delete(table).filter_by(mission_id=survey.id, variable=variable.name))
        return

    kriging = _cached_map(survey, variable.name, fitted.id, model)
    prediction, limit = kriging.update(readings), limit_of(survey, variable)
    _trim_cache()
    values = {
        "mean": prediction.mean,
        "kv": prediction.kv,
        "iv": prediction.iv,
        "supported": prediction.supported.astype(float),
    }
    if limit is not None:
        values["probability"] = prediction.exceedance(limit)
    if variable.name == survey.settings.steering:
        values |= survey.strategy.layers(readings, kriging.points)
    summary, is_uncertain = conclude(survey, variable, readings, prediction, limit)
    values["uncertain"] = is_uncertain.astype(float)
    cube, terms = None, model.spacetime
    if terms and terms.vertical_range:
        summary.column, cube = columns.work_out(survey, variable.name, kriging.kriging, readings, bed, limit)
    if terms and terms.time_range:
        summary.at_time = datetime.fromtimestamp(np.clip(model.at_time or readings.latest, 0, 1e11), UTC)
    depth = summary.column.at_depth if summary.column else 0
    true = field.sample(kriging.points, depth, played) if field else None
    drawn = Map(
        mission_id=survey.id,
        variable=variable.name,
        last_sample=mission.last_sample,
        sample_count=len(readings),
        uncertainty=math.sqrt(prediction.field_variance.mean()),
        known=summary.known,
        error=None if true is None else math.sqrt(np.mean((prediction.mean - true) ** 2)),
        summary=DrawnSummary(
            **dict(summary), model_id=fitted.id, route=kriging.route, notes=kriging.kriging.notes
        ),
        layers=layers.pack({name: site.grid.paint(site.cells, layer) for name, layer in values.items()}),
    )
    # An early model from one corner can be sure of itself and wrong.
    is_credible = fitted.choice.fitted and summary.known and site.is_covered_by(readings.positions)

    with ticket.database.writing() as session:
        survey = Survey.open(session, ticket.mission_id, lock=True)
        ticket.confirm(session)
        if survey.row.record_key != mission.record_key:
            return
        session.add(drawn)
        if cube:
            session.merge(cube)
        _thin_out(survey, drawn)
        _redraw_on_the_bed(survey, variable)
        if doubts:
            flags.hold_back(survey, variable.name, doubts)
        is_final = survey.row.state != "running" and len(readings) > fitted.sample_count
        is_stale = survey.is_monitoring and survey.now - fitted.time > _MONITORED_REFIT
        if is_final or is_stale or knowledge.has_outgrown(fitted.sample_count, len(readings)):
            survey.request("fit", variable.name)
        if variable.name == survey.settings.steering:
            survey.request("findings")
            target = survey.settings.budget.uncertainty
            if target and is_credible and drawn.uncertainty <= target:
                lifecycle.end(survey, f"The target uncertainty of {target:g} is reached.")


def _redraw_on_the_bed(survey: Survey, drawn: Variable) -> None:
    """The volumes of layered variables end at the bed, so they follow its map."""
    for variable in survey.settings.variables if drawn == waters.depth_of(survey) else ():
        if variable != drawn and (other := latest_map(survey, variable.name)) and other.summary.column:
            survey.request("map", variable.name)


def _cached_map(survey: Survey, variable: str, model_id: int, model: FieldModel) -> KrigingMap:
    key = survey.id, survey.row.record_key, variable
    known_id, kriging = _maps.pop(key, (None, None))
    if kriging is None or known_id != model_id:
        kriging = KrigingMap(model, survey.site.grid.centres(survey.site.cells))
    _maps[key] = model_id, kriging
    return kriging


def _trim_cache() -> None:
    while len(_maps) > 1 and sum(kriging.bytes_held for _, kriging in _maps.values()) > _CACHE_BYTES:
        _maps.popitem(last=False)


def _thin_out(survey: Survey, newest: Map) -> None:
    """Keep the layers of only so many maps for replay, dropping the one that leaves the smallest gap in time."""
    query = select(Map.id, Map.time).filter_by(
        mission_id=survey.id, variable=newest.variable, has_layers=True
    )
    kept = survey.session.execute(query.order_by(Map.id)).all()
    if len(kept) > np.clip(_REPLAY_BYTES // len(newest.layers or b"-"), 10, _MOST_REPLAY_MAPS):
        index = min(range(1, len(kept) - 1), key=lambda at: kept[at + 1].time - kept[at - 1].time)
        survey.session.execute(update(Map).filter_by(id=kept[index].id).values(layers=None, has_layers=False))
