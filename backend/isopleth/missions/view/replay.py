"""A mission as the server knew it at a past moment. Times are the server's, since robots' clocks may be wrong."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import InstrumentedAttribute

from isopleth.missions.core.survey import Survey
from isopleth.missions.view import feed, views
from isopleth.store.documents.fields import Position
from isopleth.store.tables import Event, IssuedOrders, Map, Sample, TrackPoint


class PastRobot(views.View):
    id: str
    position: Position | None
    orders: views.OrdersView | None


class Moment(views.View):
    time: datetime
    robots: list[PastRobot]
    samples: feed.SampleColumns
    tracks: feed.TrackColumns
    events: list[views.EventView]
    maps: list[views.MapView]


def moment(survey: Survey, time: datetime) -> Moment:
    session = survey.session
    last_point = _last_by(survey, TrackPoint.id, TrackPoint.received_at, time)
    tracks = feed.track_columns(survey, TrackPoint.id <= last_point)
    robots = []
    for robot in survey.all_robots:
        if robot.created_at > time:
            continue
        own = [index for index, name in enumerate(tracks.robot) if name == robot.id]
        trail = [(tracks.x[index], tracks.y[index]) for index in sorted(own, key=tracks.time.__getitem__)]
        if not trail:
            query = select(TrackPoint.x, TrackPoint.y).filter_by(mission_id=survey.id, robot_id=robot.id)
            trail = list(
                session.execute(
                    query.where(TrackPoint.id <= last_point).order_by(TrackPoint.id.desc()).limit(1)
                ).tuples()
            )
        issued = select(IssuedOrders).where(IssuedOrders.robot_id == robot.id, IssuedOrders.time <= time)
        latest = session.scalar(issued.order_by(IssuedOrders.version.desc()).limit(1))
        robots.append(
            PastRobot(
                id=robot.id,
                position=trail[-1] if trail else None,
                orders=latest and _left_of(survey, latest, time),
            )
        )

    maps = []
    for variable in survey.settings.variables:
        kept = select(Map).filter_by(mission_id=survey.id, variable=variable.name, has_layers=True)
        if drawn := session.scalar(kept.where(Map.time <= time).order_by(Map.id.desc()).limit(1)):
            maps.append(views.map_view(survey, drawn))
    return Moment(
        time=time,
        robots=robots,
        samples=feed.sample_columns(
            survey, Sample.number <= _last_by(survey, Sample.number, Sample.received_at, time)
        ),
        tracks=tracks,
        events=feed.event_views(survey, Event.time <= time),
        maps=maps,
    )


def _last_by(
    survey: Survey, key: InstrumentedAttribute[int], received: InstrumentedAttribute[datetime], time: datetime
) -> int:
    """The highest key received by a time. Keys rise with time, so bisection needs no index on the time."""
    rows = select(key, received).where(key.class_.mission_id == survey.id)
    low, high = 0, survey.session.scalar(rows.order_by(key.desc()).limit(1)) or 0
    while low < high:
        middle = (low + high + 1) // 2
        found, at = survey.session.execute(rows.where(key >= middle).order_by(key).limit(1)).one()
        low, high = (found, high) if at <= time and found <= high else (low, middle - 1)
    return low


def _left_of(survey: Survey, issued: IssuedOrders, time: datetime) -> views.OrdersView:
    """The orders less the waypoints reached by then, each of which left a point on the robot's track."""
    first, last = (_last_by(survey, TrackPoint.id, TrackPoint.received_at, at) for at in (issued.time, time))
    query = select(TrackPoint.x, TrackPoint.y).filter_by(mission_id=survey.id, robot_id=issued.robot_id)
    waypoints = issued.waypoints
    for point in survey.session.execute(
        query.where(TrackPoint.id > first, TrackPoint.id <= last).order_by(TrackPoint.id)
    ):
        if waypoints and waypoints[0].position == tuple(point):
            waypoints = waypoints[1:]
    return views.OrdersView(version=issued.version, mode=issued.mode, waypoints=waypoints)
