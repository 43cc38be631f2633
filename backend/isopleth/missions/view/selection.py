"""Picking samples out by time, value or place: to list them, to plot them, and to flag them all at once."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, Literal

import numpy as np
from pydantic import Field
from sqlalchemy import ColumnElement, Double, Select, cast, func, select, update

from isopleth.missions.core import flags
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate.messages import Time
from isopleth.missions.view import sample_review
from isopleth.missions.view.sample_review import SampleView
from isopleth.missions.view.views import View
from isopleth.space import parse_outline
from isopleth.store.documents.fields import Name, RowNumber, Spec
from isopleth.store.documents.mission import Polygonal
from isopleth.store.tables import Sample

_AT_ONCE = 5000
_PLOTTED_STRETCHES = 1500


class Selection(Spec):
    """The samples that have a reading of the variable, and meet all that is given. Ranges include their ends."""

    variable: Name | None = Field(default=None, description="By default the one that steers.")
    low: float | None = None
    high: float | None = None
    since: Time | None = None
    until: Time | None = None
    within: Polygonal | None = None
    source: Name | None = Field(default=None, description="A robot's id, or `import`.")
    numbers: list[RowNumber] | None = Field(default=None, max_length=_AT_ONCE)
    flagged: bool | None = Field(default=None, description="Whether the reading is left out.")


class Search(Selection):
    sort: Literal["number", "time", "value"] = "number"
    descending: bool = False
    offset: RowNumber = 0
    limit: int = Field(default=50, ge=1, le=_AT_ONCE)


class Found(View):
    count: int = Field(description="Of all that match.")
    samples: list[SampleView]


class Trace(View):
    """A variable against time. Of a long log, each stretch gives its least and its greatest reading."""

    number: list[int]
    time: list[float] | None = Field(description="Unix seconds; null unless every sample has a time.")
    value: list[float]
    flagged: list[bool]


class Flagging(Selection):
    reason: Name = "flagged by hand"


class Flagged(Spec):
    """The readings that one request flagged. Sending this back undoes just that."""

    variable: Name
    numbers: list[RowNumber]


def _reading(survey: Survey, variable: str) -> ColumnElement[Any]:
    if survey.session.get_bind().dialect.name != "sqlite":
        return cast(Sample.readings[variable].as_string(), Double)
    # A path into the JSON would trip over quotes and accents in the name.
    entries = func.json_each(Sample.readings).table_valued("key", "value")
    return select(cast(entries.c.value, Double)).where(entries.c.key == variable).scalar_subquery()


def _query(survey: Survey, selection: Selection) -> Select[*tuple[Any, ...]]:
    """All of a selection that the database can tell: not its region, nor which of a sample's readings are flagged."""
    value = _reading(survey, survey.variable(selection.variable).name)
    query = select(
        Sample.number, Sample.time, value, Sample.flag, Sample.flagged_variables, Sample.x, Sample.y
    ).where(Sample.mission_id == survey.id, value.is_not(None))
    for column, low, high in (
        (value, selection.low, selection.high),
        (Sample.time, selection.since, selection.until),
    ):
        query = query if low is None else query.where(column >= low)
        query = query if high is None else query.where(column <= high)
    if selection.source is not None:
        query = query.where(Sample.source == selection.source)
    if selection.numbers is not None:
        query = query.where(Sample.number.in_(selection.numbers))
    return query.where(Sample.flag.is_not(None)) if selection.flagged else query


def _matching(survey: Survey, selection: Selection, *order: ColumnElement[Any]) -> Iterator[Any]:
    """Rows of number, time, value, and whether that is flagged."""
    variable, region = survey.variable(selection.variable).name, None
    if selection.within:
        _, region = parse_outline(selection.within.model_dump(), survey.terrain.spec.crs, survey.frame)
    query = _query(survey, selection).order_by(*order, Sample.number).execution_options(yield_per=20_000)
    for rows in survey.session.connection().execute(query).partitions():
        if region:
            rows = list(compress(rows, region.contains(survey.frame.to_metres([row[-2:] for row in rows]))))
        for number, time, reading, flag, scope, *_ in rows:
            is_flagged = flags.covers(flag, scope, variable)
            if selection.flagged in (None, is_flagged):
                yield number, time, reading, is_flagged


def search(survey: Survey, wanted: Search) -> Found:
    value = _reading(survey, survey.variable(wanted.variable).name)
    key = {"number": Sample.number, "time": Sample.time, "value": value}[wanted.sort]
    order = (key.desc() if wanted.descending else key.asc()).nulls_last()
    if wanted.within is None and wanted.flagged is None:
        query = _query(survey, wanted).with_only_columns(Sample.number)
        count = survey.session.scalars(query.with_only_columns(func.count())).one()
        query = query.order_by(order, Sample.number).offset(wanted.offset).limit(wanted.limit)
        page = list(survey.session.scalars(query))
    else:
        numbers = [row[0] for row in _matching(survey, wanted, order)]
        count, page = len(numbers), numbers[wanted.offset : wanted.offset + wanted.limit]
    samples = {sample.number: sample for sample in _samples(survey, page)}
    names = sample_review.source_names(survey)
    return Found(count=count, samples=[sample_review.view_of(samples[number], names) for number in page])


def trace(survey: Survey, selection: Selection) -> Trace:
    rows = [
        (n, t.timestamp() if t else np.nan, v, f)
        for n, t, v, f in _matching(survey, selection, Sample.time.asc())
    ]
    table = np.reshape(rows, (-1, 4))
    if len(table) > 2 * _PLOTTED_STRETCHES:
        parts = np.array_split(table, _PLOTTED_STRETCHES)
        table = np.vstack([part[sorted({part[:, 2].argmin(), part[:, 2].argmax()})] for part in parts])
    number, time, value, flagged = table.T.tolist()
    return Trace(number=number, time=None if np.isnan(time).any() else time, value=value, flagged=flagged)


def _samples(survey: Survey, numbers: Sequence[int]) -> Iterator[Any]:
    for first in range(0, len(numbers), _AT_ONCE):
        query = select(Sample.__table__).filter_by(mission_id=survey.id)
        yield from survey.session.execute(
            query.where(Sample.number.in_(numbers[first : first + _AT_ONCE]))
        ).all()


def _save(survey: Survey, changes: list[dict[str, object]], note: str) -> None:
    if changes:
        survey.session.execute(update(Sample), [change | {"mission_id": survey.id} for change in changes])
        survey.log("sample", note)
        sample_review.flags_changed(survey)


def flag(survey: Survey, flagging: Flagging) -> Flagged:
    """Leave those readings out. A sample's other readings still count, and it keeps any reason that it had."""
    variable = survey.variable(flagging.variable).name
    numbers = [number for number, _, _, is_flagged in _matching(survey, flagging) if not is_flagged]
    changes = [
        {
            "number": sample.number,
            "flag": sample.flag or flagging.reason,
            "flagged_variables": flags.scope_of(
                survey, sample.readings, [*(sample.flagged_variables or []), variable]
            ),
        }
        for sample in _samples(survey, numbers)
    ]
    _save(survey, changes, f"Flagged {len(changes):,} readings of {variable}: {flagging.reason}")
    return Flagged(variable=variable, numbers=numbers)


def unflag(survey: Survey, flagged: Flagged) -> None:
    variable, known = (
        survey.variable(flagged.variable).name,
        [each.name for each in survey.settings.variables],
    )
    changes: list[dict[str, object]] = []
    for sample in _samples(survey, sorted(set(flagged.numbers))):
        if flags.covers(sample.flag, sample.flagged_variables, variable):
            doubted = sample.flagged_variables or [name for name in known if name in sample.readings]
            rest = [name for name in doubted if name != variable]
            # Else the server would put a flag of its own straight back.
            is_vouched = sample.is_vouched or (not rest and sample.flag in flags.NOTICES)
            changes.append(
                {
                    "number": sample.number,
                    "flag": sample.flag if rest else None,
                    "flagged_variables": rest or None,
                    "is_vouched": is_vouched,
                }
            )
    _save(survey, changes, f"Took the flag off {len(changes):,} readings of {variable}.")
