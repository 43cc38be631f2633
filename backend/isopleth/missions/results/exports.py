"""A mission's results as files that other tools open."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import shapely
from numpy.typing import ArrayLike
from sqlalchemy import select

from isopleth.errors import ConflictError
from isopleth.formats.projection import Projection
from isopleth.formats.routes import RouteFile
from isopleth.formats.samples import LONGITUDE_LATITUDE
from isopleth.formats.spreadsheets import write_csv
from isopleth.missions.core import belief, flags, orders
from isopleth.missions.core.survey import Station, Survey
from isopleth.missions.plan import preview
from isopleth.missions.view import mapping, sample_review
from isopleth.planning import gate
from isopleth.planning.dispatch import MOST_STOPS
from isopleth.space import Floats, as_point
from isopleth.space.fence import fit_fence
from isopleth.store.tables import Robot, Sample

_PAGE = 5000
_FENCED_LEGS = 30  # the bridge asks again when its next legs come near the fence
_NO_FENCE = "No fence small enough for an autopilot holds this route, so a .plan file has none."


def _pages(station: Station, survey: Survey) -> Iterator[list[Any]]:
    """The samples there were at the start. Each page is its own transaction, so a slow download pins nothing."""
    columns = (
        Sample.number,
        Sample.local_id,
        Sample.source,
        Sample.time,
        Sample.x,
        Sample.y,
        Sample.readings,
        Sample.flag,
        Sample.flagged_variables,
        Sample.simulated,
        Sample.sensor_depth,
    )
    query = select(*columns).where(Sample.mission_id == survey.id, Sample.number <= survey.row.last_sample)
    after = 0
    while True:
        with station.database.reading() as session:
            rows = list(
                session.connection().execute(
                    query.where(Sample.number > after).order_by(Sample.number).limit(_PAGE)
                )
            )
        if not rows:
            return
        after = rows[-1].number
        yield rows


def _stamp(row: Any) -> str | None:
    return row.time and row.time.isoformat().replace("+00:00", "Z")


def _places(survey: Survey, page: list[Any], projection: Projection | None) -> list[Any]:
    """Exactly as they are stored, unless another system is wanted. Where that has no such place, None."""
    places = [(row.x, row.y) for row in page]
    if projection is None or projection.crs == survey.frame.source:
        return places
    moved = projection.points(survey.frame.to_metres(places)).tolist()
    return [place if all(map(math.isfinite, place)) else (None, None) for place in moved]


def samples_csv(station: Station, survey: Survey, projection: Projection | None = None) -> Iterator[str]:
    """Values that robots sent under other names follow the mission's variables, as extra:NAME."""
    names = sample_review.source_names(survey)
    variables = [variable.name for variable in survey.settings.variables]
    extras = [name for name in survey.row.extra_variables if name not in variables]
    query = select(Sample.number).where(Sample.mission_id == survey.id, Sample.sensor_depth.is_not(None))
    has_depths = survey.session.scalar(query.limit(1)) is not None
    taken = ("simulated", *["sensor_depth"] * has_depths)
    headings = [f"value:{name}" if name in taken else name for name in variables]

    def rows() -> Iterator[list[object]]:
        yield [
            "id",
            "robot",
            "time",
            "x",
            "y",
            *headings,
            *(f"extra:{name}" for name in extras),
            "flag",
            *taken,
        ]
        for page in _pages(station, survey):
            for row, place in zip(page, _places(survey, page, projection), strict=True):
                values = map(row.readings.get, variables + extras)
                marks = flags.describe(row.flag, row.flagged_variables), int(row.simulated)
                yield [
                    row.local_id,
                    names[row.source],
                    _stamp(row),
                    *place,
                    *values,
                    *marks,
                    *[row.sensor_depth] * has_depths,
                ]

    return write_csv(rows())


def samples_geojson(station: Station, survey: Survey, projection: Projection | None = None) -> Iterator[str]:
    """By default in WGS 84, as GeoJSON has it. A local frame has no such thing, and keeps its metres."""
    names, head = sample_review.source_names(survey), ""
    if (
        projection
        and projection.crs
        and not projection.crs.equals(LONGITUDE_LATITUDE, ignore_axis_order=True)
    ):
        code = projection.crs.to_authority()
        name = "urn:ogc:def:crs:{}::{}".format(*code) if code else projection.crs.to_wkt()
        head = f'"crs": {json.dumps({"type": "name", "properties": {"name": name}})}, '
    elif survey.frame.plane is not None:
        projection = Projection.choose(survey.frame, LONGITUDE_LATITUDE)

    def chunks() -> Iterator[str]:
        yield f'{{"type": "FeatureCollection", {head}"features": ['
        for number, page in enumerate(_pages(station, survey)):
            places = _places(survey, page, projection)
            features = (
                {
                    "type": "Feature",
                    "geometry": {"type": "Point", "coordinates": place}
                    if None not in place and max(map(abs, place)) < 1e10
                    else None,
                    "properties": row.readings
                    | {"id": row.local_id, "robot": names[row.source], "time": _stamp(row)}
                    | {"flag": flags.describe(row.flag, row.flagged_variables), "simulated": row.simulated}
                    | ({} if row.sensor_depth is None else {"sensor_depth": row.sensor_depth}),
                }
                for row, place in zip(page, places, strict=True)
            )
            yield ("," if number else "") + "\n" + ",\n".join(map(json.dumps, features))
        yield "\n]}\n"

    return chunks()


def maps_hold(survey: Survey, last_sample: int) -> bool:
    """Whether the maps have caught up with a sample. A mission at rest also waits for its last model."""
    if not mapping.is_updating(survey):
        return True
    maps = (mapping.latest_map(survey, variable.name) for variable in survey.settings.variables)
    drawn = [each.last_sample for each in maps if each]
    is_growing = survey.row.state != "finished" and survey.row.last_sample > last_sample
    return is_growing and bool(drawn) and min(drawn) >= last_sample


def title_of(survey: Survey) -> str:
    """For the name of a file of results."""
    return f"simulated {survey.settings.name}" if survey.has_simulated_results else survey.settings.name


def route_file(survey: Survey, robot: Robot, altitude: float | None) -> RouteFile:
    """A draft's previewed route, or else the robot's present orders and its way home."""
    if survey.frame.plane is None:
        raise ConflictError("The mission is in local metres, and these formats need longitude and latitude.")
    state, router = orders.state_of(survey, robot), survey.site.router
    notes = [preview.SNAPSHOT_WARNING] if survey.strategy.reactive else []
    if survey.row.state == "draft":
        previewed = preview.latest(survey)
        own = [route for route in previewed.routes if route.robot == robot.id] if previewed else []
        waypoints = [
            (survey.frame.point_to_metres(w.position), w.sample) for route in own for w in route.waypoints
        ]
    else:
        ordered = orders.load(survey, robot.waypoints)
        ordered += gate.clear(router, replace(state, committed=tuple(ordered)), [], then_home=True).waypoints
        waypoints = [(waypoint.position, waypoint.sample) for waypoint in ordered]
        if not notes:
            notes.append(f"These are the present orders, which hold at most the next {MOST_STOPS} stops.")
    if not waypoints:
        raise ConflictError(f"{robot.name} has no route at present.")

    def on_earth(points: ArrayLike) -> Floats:
        return survey.frame.export(points, LONGITUDE_LATITUDE)

    positions = [position for position, _ in waypoints]
    places, fence = on_earth(positions), fit_fence(router, state.home, [state.position, *positions])
    if fence is None:
        notes.append(_NO_FENCE)
    return RouteFile(
        name=f"{survey.settings.name}: {robot.name}",
        note=" ".join(notes),
        kind=robot.spec.kind,
        speed=state.speed,
        home=as_point(on_earth(state.home)),
        waypoints=[(as_point(place), sample) for place, (_, sample) in zip(places, waypoints, strict=True)],
        sample_time=state.sample_time,
        altitude=(30.0 if robot.spec.kind == "drone" else 0.0) if altitude is None else altitude,
        inside=None if fence is None else shapely.transform(fence, on_earth),
    )


def fence_for(survey: Survey, robot: Robot) -> shapely.Polygon:
    """The water that a robot can reach, less no-go zones, in metres and with few enough corners for an autopilot.

    Where that cannot hold the whole fairway, it holds as much of the robot's present orders as it can.
    """
    router, home = survey.site.router, survey.frame.point_to_metres(robot.spec.home)
    ahead = orders.load(survey, robot.waypoints[:_FENCED_LEGS])
    route = [belief.position_of(survey, robot), *(waypoint.position for waypoint in ahead)]
    while route:
        if fence := fit_fence(router, home, route):
            return fence
        route = route[: len(route) // 2]
    # The autopilot will refuse this, and the bridge will say so.
    return min(router.area.parts, key=shapely.Point(home).distance)
