"""New missions from old: a copy, or the next survey of a series."""

import re
import secrets
from collections.abc import Mapping
from typing import Any

from sqlalchemy import ColumnElement, FromClause, case, func, insert, literal, select

from isopleth.errors import ConflictError
from isopleth.missions.core import waters
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import fleet, team
from isopleth.missions.plan import setup
from isopleth.planning import revisit
from isopleth.store.base import new_id
from isopleth.store.tables import Asset, Import, Mission, Sample, Tile, Visit


def duplicate(survey: Survey, *, with_imports: bool) -> Survey:
    """A draft with the same ground, settings, robots, true fields and basemap. Real robots need new tokens."""
    copy = _copy(survey, {"name": f"{survey.settings.name[:113]} (copy)"})
    for robot in survey.all_robots:
        if not robot.retired:
            fleet.add_robot(copy, robot.spec)
    if with_imports:
        _copy_imports(survey, copy)
    return copy


def repeat(survey: Survey, *, same_stops: bool) -> Survey:
    """The next survey of the series. The team's robots move to it with their tokens, unless at work elsewhere."""
    survey.require("finished", to="repeat it")
    series = survey.row.series = survey.row.series or new_id()
    number = survey.session.scalars(select(func.count()).where(Mission.series == series)).one() + 1
    stem = re.sub(r" \(survey \d+\)$", "", survey.settings.name)[:100]
    changes = _same_stops(survey) if same_stops else {"seed": secrets.randbelow(10**6)}
    copy = _copy(survey, changes | {"name": f"{stem} (survey {number})"})
    copy.row.series = series
    for robot in survey.all_robots:
        if robot.retired:
            continue
        if robot.member_id is None:
            fleet.add_robot(copy, robot.spec)
            continue
        try:
            fleet.assign(copy, team.find(survey.session, robot.member_id), robot.spec.home)
        except ConflictError as error:
            if not robot.has_left:
                raise
            copy.log("fleet", f"{robot.name} could not come along. {error}")
    survey.log("setup", f"Repeated as {copy.settings.name!r}.")
    return copy


def _same_stops(survey: Survey) -> dict[str, Any]:
    """The changes that bring them about. A design draws the same cells from the same seed, and keeps its estimates."""
    if survey.strategy.needs_results and not survey.strategy.reactive:
        return {}
    query = select(Visit.x, Visit.y).filter_by(mission_id=survey.id, skipped=False)
    stops = list(dict.fromkeys(survey.session.execute(query.order_by(Visit.robot_id, Visit.id))))
    if not 0 < len(stops) <= revisit.MOST_STOPS:
        raise ConflictError(
            f"The survey made {len(stops):,} stops, and from 1 to {revisit.MOST_STOPS:,} can be repeated. "
            "Repeat it without the same stops."
        )
    return {"strategy": {"name": revisit.Revisit.name, "stops": [list(stop) for stop in stops]}}


def _copy(survey: Survey, changes: dict[str, Any]) -> Survey:
    copy = setup.create(survey.session, setup.spec_of(survey, changes), survey.terrain, survey.actor)
    for table in (Asset.__table__, Tile.__table__):
        _copy_rows(survey, table, table.c.mission_id == survey.id, {"mission_id": literal(copy.id)})
    waters.forget(copy)
    return copy


def _copy_imports(survey: Survey, copy: Survey) -> None:
    records = survey.session.scalars(select(Import).filter_by(mission_id=survey.id)).all()
    if not records:
        return
    names, mission_id = {record.id: new_id() for record in records}, literal(copy.id)
    imports, samples = Import.__table__, Sample.__table__
    _copy_rows(
        survey,
        imports,
        Import.mission_id == survey.id,
        {"mission_id": mission_id, "id": case(names, value=Import.id)},
    )
    _copy_rows(
        survey,
        samples,
        (Sample.mission_id == survey.id) & Sample.import_id.is_not(None),
        {"mission_id": mission_id, "import_id": case(names, value=Sample.import_id)},
    )
    copy.row.sample_count, copy.row.last_sample = (
        sum(record.count for record in records),
        survey.row.last_sample,
    )
    copy.record_changed()


def _copy_rows(
    survey: Survey, table: FromClause, which: ColumnElement[bool], changed: Mapping[str, ColumnElement[Any]]
) -> None:
    rows = select(*(changed.get(column.name, column) for column in table.c)).where(which)
    survey.session.execute(insert(table).from_select(list(table.c), rows))  # type: ignore[arg-type]
