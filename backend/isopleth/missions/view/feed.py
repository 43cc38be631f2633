"""A mission as a stream: a snapshot, then what has changed. The same shapes describe any past moment."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import ColumnElement, func, select

from isopleth.formats import layers
from isopleth.live.channels import Message
from isopleth.missions.core import clearance, flags, truth, waters
from isopleth.missions.core.survey import Station, Survey
from isopleth.missions.view import answers, mapping, views
from isopleth.missions.view.answers import Answer
from isopleth.missions.view.views import View
from isopleth.planning.strategy import Findings
from isopleth.store.documents.mission import Polygonal
from isopleth.store.tables import Event, Map, Sample, TrackPoint

# A browser gets the latest so many; the maps and the exports use all.
MOST_SAMPLES = MOST_TRACK_POINTS = 10_000
_MOST_EVENTS, _MOST_PROGRESS = 200, 400


class SampleColumns(View):
    number: list[int]
    id: list[str]
    source: list[str]
    x: list[float]
    y: list[float]
    flagged: list[bool]
    simulated: list[bool]
    values: dict[str, list[float | None]]


class TrackColumns(View):
    id: list[int]
    robot: list[str]
    time: list[float] = Field(description="Unix seconds by the robot's clock, which gives the points' order.")
    x: list[float]
    y: list[float]


class Update(View):
    """A snapshot has every field. A change has only those that changed; its lists of robots, routes, samples,
    tracks, events and progress add to or replace earlier entries by id."""

    type: Literal["snapshot", "change"]
    now: datetime
    mission: views.MissionView | None = None
    ground: views.GroundView | None = None
    robots: list[views.RobotView] | None = None
    routes: list[views.RouteView] | None = None
    samples: SampleColumns | None = None
    tracks: TrackColumns | None = None
    events: list[views.EventView] | None = None
    progress: list[views.Progress] | None = None
    maps: list[views.MapView] | None = None
    answers: list[Answer] | None = None
    alerts: list[views.AlertView] | None = None
    deep_water: Polygonal | None = Field(default=None, description="Where robots with a draught may go.")
    findings: Findings | None = None
    proposal: views.Proposal | None = None


@dataclass
class _Seen:
    keys: tuple[object, ...] = ()
    parts: dict[str, object] = field(default_factory=dict)
    sample: int = 0
    track: int = 0
    event: int = 0
    progress: int = 0
    sent_at: datetime | None = None


class Feed:
    def __init__(self, station: Station, mission_id: str) -> None:
        self._station, self._mission_id = station, mission_id
        self._seen = _Seen()

    def read(self) -> list[Message]:
        """One text message, and a binary frame for each new map. Nothing, if nothing changed within a second."""
        try:
            with self._station.reading(self._mission_id) as survey:
                update, frames = self.changes(survey)
        except Exception:
            self._seen = _Seen()  # What was noted as seen has not been sent.
            raise
        is_due = self._seen.sent_at is None or (update.now - self._seen.sent_at).total_seconds() >= 1
        if update.model_fields_set == {"type", "now"} and not is_due:
            return list(frames)
        self._seen.sent_at = update.now
        return [update.model_dump_json(include=update.model_fields_set), *frames]

    def changes(self, survey: Survey) -> tuple[Update, list[bytes]]:
        latest = [drawn for v in survey.settings.variables if (drawn := mapping.latest_map(survey, v.name))]
        # Whatever is not an addition starts the stream afresh.
        keys = (
            survey.row.record_key,
            [robot.id for robot in survey.all_robots],
            [v.name for v in survey.settings.variables],
        )
        has_lost_map = any(
            f"map {v.name}" in self._seen.parts and all(d.variable != v.name for d in latest)
            for v in survey.settings.variables
        )
        is_snapshot = keys != self._seen.keys or has_lost_map
        if is_snapshot:
            self._seen = _Seen(keys)
        update = Update(type="snapshot" if is_snapshot else "change", now=survey.now)

        self._describe(survey, update)
        self._add_records(survey, update, is_snapshot)
        fresh = [drawn for drawn in latest if self._differs(f"map {drawn.variable}", drawn.id)]
        if fresh or is_snapshot:
            update.maps = [views.map_view(survey, drawn) for drawn in latest]
        if self._differs("answers", ([drawn.id for drawn in latest], survey.settings, survey.row.findings)):
            update.answers = [answers.answer_of(survey, drawn) for drawn in latest]
        if self._differs("deep water", waters.load(survey)):
            update.deep_water = views.deep_water_view(survey)
        frames = [map_frame(drawn) for drawn in fresh]
        for variable, details in truth.details_of(survey).items():
            summary = next((drawn.summary for drawn in latest if drawn.variable == variable), None)
            depth = summary.column.at_depth if summary and summary.column else 0
            mark = details.key, depth, summary and summary.at_time
            if self._differs(f"truth {variable}", mark) and (true := truth.load(survey, variable)):
                site, seconds = survey.site, truth.seconds_played(survey)
                layer = site.grid.paint(
                    site.cells, true.sample(site.grid.centres(site.cells), depth, seconds)
                )
                frames.append(layers.to_frame({"kind": "truth", "variable": variable}, {"truth": layer}))
        return update, frames

    def _differs(self, part: str, value: object) -> bool:
        is_new = part not in self._seen.parts or self._seen.parts[part] != value
        self._seen.parts[part] = value
        return is_new

    def _describe(self, survey: Survey, update: Update) -> None:
        mission = survey.row
        for part, value in (
            ("mission", views.mission_view(survey)),
            ("alerts", views.alert_views(survey)),
            ("findings", survey.row.findings),
            ("proposal", views.proposal_view(survey)),
        ):
            if self._differs(part, value):
                setattr(update, part, value)
        if self._differs("ground", (mission.ground_key, clearance.needed(survey))):
            update.ground = views.ground_view(survey)

        robots, routes = [], []
        for robot in survey.all_robots:
            marks = robot.orders_version, robot.echoed_version, robot.last_reached
            status = (
                robot.last_seen,
                robot.commanded,
                robot.controller,
                robot.retired,
                robot.has_left,
                robot.lost,
                robot.battery,
                robot.held_because,
            )
            if self._differs(
                robot.id, (marks, status, robot.spec, robot.token_hash, robot.travelled_at_swap)
            ):
                robots.append(views.robot_view(survey, robot))
            if self._differs(f"route {robot.id}", marks):
                routes.append(views.route_view(survey, robot))
        if robots or update.type == "snapshot":
            update.robots = robots
        if routes or update.type == "snapshot":
            update.routes = routes

    def _add_records(self, survey: Survey, update: Update, is_snapshot: bool) -> None:
        seen = self._seen
        if survey.row.last_sample > seen.sample or is_snapshot:
            update.samples = sample_columns(survey, Sample.number > seen.sample)
            seen.sample = survey.row.last_sample
        if (tracks := track_columns(survey, TrackPoint.id > seen.track)).id or is_snapshot:
            update.tracks, seen.track = tracks, max(tracks.id, default=0)
        if (events := event_views(survey, Event.id > seen.event)) or is_snapshot:
            update.events, seen.event = events, max((event.id for event in events), default=0)
        if (progress := progress_views(survey, seen.progress)) or is_snapshot:
            update.progress, seen.progress = progress, max((point.id for point in progress), default=0)


def map_frame(drawn: Map) -> bytes:
    header = {"kind": "map", "variable": drawn.variable, "id": drawn.id, "time": drawn.time.isoformat()}
    return layers.to_frame(header, layers.unpack(drawn.layers or b""))


def _latest(survey: Survey, columns: Sequence[Any], which: ColumnElement[bool], most: int) -> list[Any]:
    """The last rows by the first column, oldest first, as one list for each column."""
    query = select(*columns).where(columns[0].class_.mission_id == survey.id, which)
    rows = survey.session.connection().execute(query.order_by(columns[0].desc()).limit(most)).all()
    return list(zip(*rows[::-1], strict=True)) or [()] * len(columns)


def sample_columns(survey: Survey, which: ColumnElement[bool]) -> SampleColumns:
    place = Sample.number, Sample.local_id, Sample.source, Sample.x, Sample.y, Sample.simulated
    columns = *place, Sample.flag, Sample.flagged_variables, Sample.readings
    number, name, source, x, y, simulated, flag, scope, readings = _latest(
        survey, columns, which, MOST_SAMPLES
    )
    # A sample that is flagged for only some variables is shown without those.
    values = {
        v.name: [
            None if v.name in (some or ()) else row.get(v.name)
            for row, some in zip(readings, scope, strict=True)
        ]
        for v in survey.settings.variables
    }
    flagged = [not flags.is_usable(reason, some) for reason, some in zip(flag, scope, strict=True)]
    return SampleColumns(
        number=number, id=name, source=source, x=x, y=y, flagged=flagged, simulated=simulated, values=values
    )


def track_columns(survey: Survey, which: ColumnElement[bool]) -> TrackColumns:
    columns = TrackPoint.id, TrackPoint.robot_id, TrackPoint.time, TrackPoint.x, TrackPoint.y
    number, robot, time, x, y = _latest(survey, columns, which, MOST_TRACK_POINTS)
    return TrackColumns(id=number, robot=robot, time=[moment.timestamp() for moment in time], x=x, y=y)


def event_views(
    survey: Survey, which: ColumnElement[bool], most: int = _MOST_EVENTS
) -> list[views.EventView]:
    query = select(Event).where(Event.mission_id == survey.id, which).order_by(Event.id.desc()).limit(most)
    return [views.EventView.model_validate(event) for event in survey.session.scalars(query)][::-1]


def progress_views(survey: Survey, after: int = 0) -> list[views.Progress]:
    """Each variable's uncertainty over time, thinned if there is much of it."""
    points = []
    for variable in survey.settings.variables:
        place = func.row_number().over(order_by=Map.id.desc()).label("place")
        columns = [getattr(Map, name) for name in views.Progress.model_fields]
        maps = select(*columns, place, func.count().over().label("total"))
        ranked = maps.where(
            Map.mission_id == survey.id, Map.variable == variable.name, Map.id > after
        ).subquery()
        query = select(ranked).where((ranked.c.place - 1) % (ranked.c.total // _MOST_PROGRESS + 1) == 0)
        points += [
            views.Progress.model_validate(row) for row in survey.session.execute(query.order_by(ranked.c.id))
        ]
    return points
