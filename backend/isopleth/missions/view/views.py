"""How missions are shown: in the API's answers and on the live socket alike."""

import math
from datetime import datetime
from typing import Any, Literal

import shapely
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import select

from isopleth.estimation import ModelChoice
from isopleth.estimation.quantity import Measure
from isopleth.estimation.selection import variogram_curves
from isopleth.missions.core import belief, clearance, covariates, currents, orders, truth, waters
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate.alerts import KINDS
from isopleth.missions.view import mapping
from isopleth.planning import STRATEGIES
from isopleth.space import Grid, path_length
from isopleth.store.documents.derived import Conclusions, Suspect
from isopleth.store.documents.fields import Position
from isopleth.store.documents.mission import GroundSpec, MissionSettings, Polygonal
from isopleth.store.documents.robot import RobotSpec
from isopleth.store.documents.vehicle import VehicleStatus
from isopleth.store.tables import Alert, Asset, FittedModel, Map, Mission, Robot
from isopleth.store.tables.fleet import MissionState, Mode

_STILL_BELOW = 0.4  # of its speed; noise alone gives a robot at rest about a sixth


class View(BaseModel):
    model_config = ConfigDict(from_attributes=True, json_schema_serialization_defaults_required=True)


class MissionSummary(View):
    id: str
    name: str
    state: MissionState
    archived: bool
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    end_reason: str | None = Field(description="Set as soon as the robots are called home for good.")
    area_m2: float
    sample_count: int
    simulated_count: int = Field(description="How many of the samples are simulated.")
    series: str | None = Field(description="The same for all repeats of one survey.")


class Basemap(View):
    key: str
    source: str
    kind: Literal["image", "tiles"]
    extent: tuple[float, float, float, float] | None = Field(
        default=None, description="Of an image, in metres."
    )
    zooms: tuple[int, int] | None = None
    attribution: str = ""


class MissionView(MissionSummary, MissionSettings):
    model_config = ConfigDict(extra="ignore")

    truth: dict[str, str] = Field(
        description="For simulated robots: where each variable's true field came from."
    )
    measures: dict[str, Measure | None] = Field(
        description="What each variable is taken to be, stated or not."
    )
    covariates: dict[str, str] = Field(description="The file that each variable's covariate came from.")
    current_rasters: dict[str, str] = Field(description="The files of the current to the `east` and `north`.")
    is_updating: bool = Field(description="Whether its maps and figures are still to catch up.")
    basemap: Basemap | None
    has_simulated_results: bool = Field(description="Whether its maps and figures rest on simulated samples.")


class GroundView(GroundSpec):
    """Maps lie on `grid`, in metres. `proj` gives the mission's system and that plane, where they differ."""

    grid: Grid
    cells: int
    proj: tuple[str, str] | None
    earth: str | None = Field(description="The plane as a PROJ string; null for a local frame.")
    launch_point: Position
    clearance_is_automatic: bool
    clearance_needed: float = Field(description="Metres that the clumsiest robot may stray from its route.")
    clearance_warnings: list[str]
    fairway: Polygonal = Field(description="Where routes run: the area less the zones and the clearance.")
    closed_channels: list[Position] = Field(description="Water that the clearance leaves no way through.")


class MissionDetail(MissionView, GroundView):
    model_config = ConfigDict(extra="ignore")


class WaypointView(View):
    id: str = ""
    position: Position
    sample: bool
    task: str | None
    reason: str


class OrdersView(View):
    version: int
    mode: Mode
    waypoints: list[WaypointView]


class RouteView(View):
    robot: str
    sent: OrdersView
    acknowledged: OrdersView | None = Field(description="What the robot last echoed; null until it does.")


class RobotStatus(View):
    id: str
    number: int
    position: Position | None
    mode: Mode = Field(
        description="As sent. It is the robot's own once `echoed_version` is `orders_version`."
    )
    orders_version: int
    echoed_version: int | None
    commanded: bool
    controller: str | None
    held_because: str | None = Field(description="Why the server itself holds it.")
    is_waiting: bool = Field(description="For another robot to get out of its way.")
    current: Position | None = Field(description="Metres per second, east and north, as its progress shows.")
    retired: bool
    member_id: str | None = Field(description="The robot of the team that this is.")
    has_left: bool = Field(description="It has been assigned to another mission.")
    lost: bool
    has_token: bool
    last_seen: datetime | None
    silent_until: datetime | None
    battery: float | None = Field(description="As last reported.")
    charge: float | None = Field(description="As believed: a glitch or a short sag does not show.")
    has_fix: bool
    heading: float | None = Field(description="Its course in degrees from north; null while it lies still.")
    ground_speed: float = Field(description="Metres per second.")
    seconds_to_finish: float | None = Field(
        description="Until it is home, in its own time. Under a strategy that replans, until its range is used."
    )
    vehicle: VehicleStatus | None
    travelled: float
    range_left: float
    active_seconds: float
    energy: float = Field(description="Joules, from the distance and the samples.")
    sample_count: int
    last_value: float | None


class RobotView(RobotStatus, RobotSpec):
    model_config = ConfigDict(extra="ignore")


class AlertView(View):
    id: int
    kind: str
    subject: str
    text: str
    raised_at: datetime
    count: int = Field(description="How often the condition has come back.")
    acknowledged_by: str | None


class EventView(View):
    id: int
    time: datetime
    actor: str
    kind: str
    text: str


class Proposal(View):
    id: str
    routes: dict[str, list[WaypointView]]


class Progress(View):
    id: int
    variable: str
    time: datetime
    sample_count: int
    uncertainty: float = Field(description="Root of the map's mean variance, in the variable's unit.")
    known: bool = Field(description="False while the samples support too little of the area to go by that.")
    error: float | None = Field(description="Root mean square error, where the true field is known.")


class MapView(Progress):
    last_sample: int
    model_id: int
    route: str = Field(description="How it was computed: incremental, exact, nearest or patches.")
    notes: list[str]
    summary: Conclusions
    simulated: bool = Field(description="Whether it rests on simulated samples.")


class ModelView(ModelChoice):
    id: int
    variable: str
    sample_count: int
    suspects: list[Suspect]
    curves: list[tuple[list[float], list[float]]] = Field(
        description="The fitted variogram for each `empirical`."
    )


def _columns(row: object, view: type[BaseModel]) -> dict[str, Any]:
    return {name: getattr(row, name) for name in view.model_fields if hasattr(row, name)}


def summary_view(mission: Mission) -> MissionSummary:
    return MissionSummary(**_columns(mission, MissionSummary), name=mission.settings.name)


def mission_view(survey: Survey) -> MissionView:
    basemap = survey.session.scalar(select(Asset.details).filter_by(mission_id=survey.id, kind="basemap"))
    return MissionView(
        **_columns(survey.row, MissionSummary),
        **dict(survey.settings),
        truth={name: details.source for name, details in truth.details_of(survey).items()},
        covariates=covariates.sources(survey),
        measures={variable.name: variable.quantity.measure for variable in survey.settings.variables},
        current_rasters=currents.sources(survey),
        is_updating=mapping.is_updating(survey),
        basemap=Basemap.model_validate(basemap) if basemap else None,
        has_simulated_results=survey.has_simulated_results,
    )


def ground_view(survey: Survey) -> GroundView:
    site, frame = survey.site, survey.frame
    return GroundView(
        **dict(survey.terrain.spec) | {"cell_size": site.grid.cell_size, "clearance": site.router.clearance},
        grid=site.grid,
        cells=len(site.cells),
        proj=frame.proj_strings(),
        earth=frame.plane_string(),
        launch_point=frame.point_from_metres(site.launch_point),
        clearance_is_automatic=survey.terrain.spec.clearance is None,
        clearance_needed=clearance.needed(survey),
        clearance_warnings=clearance.warnings(survey),
        fairway=shapely.geometry.mapping(shapely.transform(site.router.fairway.geometry, frame.from_metres)),
        closed_channels=frame.from_metres(survey.terrain.closed_channels).tolist(),
    )


def deep_water_view(survey: Survey) -> Polygonal | None:
    if (ways := waters.load(survey)) is None:
        return None
    return Polygonal(
        **shapely.geometry.mapping(shapely.transform(ways.area.geometry, survey.frame.from_metres))
    )


def mission_detail(survey: Survey) -> MissionDetail:
    return MissionDetail(**dict(mission_view(survey)), **dict(ground_view(survey)))


def _seconds_to_finish(survey: Survey, robot: Robot) -> float | None:
    if not robot.waypoints:
        return None
    spec, places = robot.spec, survey.frame.to_metres([waypoint.position for waypoint in robot.waypoints])
    metres = path_length([belief.position_of(survey, robot), *places])
    seconds = spec.stop_seconds * sum(waypoint.sample for waypoint in robot.waypoints)
    if robot.mode == "survey":
        pace = (metres / spec.speed + seconds) / max(metres, 1e-9)
        metres += robot.waypoints[-1].to_home
        if STRATEGIES[survey.settings.strategy.name].reactive:
            further = max(0.0, belief.spare_share(survey, robot) * spec.range - metres)
            seconds += further * min(pace, 1 / spec.speed + spec.stop_seconds / survey.site.grid.cell_size)
    return metres / spec.speed + seconds


def robot_view(survey: Survey, robot: Robot) -> RobotView:
    spec, tracker = robot.spec, robot.tracker
    east, north = tracker.course.velocity if tracker else (0.0, 0.0)
    is_moving = math.hypot(east, north) > _STILL_BELOW * spec.speed
    return RobotView(
        **_columns(robot, RobotStatus),
        **dict(spec),
        position=None if robot.x is None or robot.y is None else (robot.x, robot.y),
        has_token=robot.token_hash is not None,
        is_waiting=belief.is_waiting(robot),
        current=tracker.drift.flow if tracker and survey.settings.current == "learn" else None,
        charge=belief.charge_of(robot),
        has_fix=tracker.has_fix if tracker else True,
        heading=math.degrees(math.atan2(east, north)) % 360 if is_moving else None,
        ground_speed=math.hypot(east, north) if is_moving else 0.0,
        seconds_to_finish=_seconds_to_finish(survey, robot),
        range_left=belief.range_left(robot),
        energy=robot.travelled * spec.energy_per_metre + robot.sample_count * spec.energy_per_sample,
    )


def route_view(survey: Survey, robot: Robot) -> RouteView:
    sent = OrdersView(version=robot.orders_version, mode=robot.mode, waypoints=robot.waypoints)
    acknowledged = sent if robot.echoed_version == robot.orders_version else None
    if robot.echoed_version is not None and not acknowledged:
        old = orders.issued(survey, robot, robot.echoed_version)
        waypoints = orders.after(old.waypoints, robot.last_reached) if old else []
        acknowledged = OrdersView(
            version=robot.echoed_version, mode=old.mode if old else "hold", waypoints=waypoints
        )
    return RouteView(robot=robot.id, sent=sent, acknowledged=acknowledged)


def alert_views(survey: Survey) -> list[AlertView]:
    """The open ones: unacknowledged first, then by urgency."""
    rows = survey.session.scalars(select(Alert).filter_by(mission_id=survey.id, cleared_at=None))
    ranked = sorted(
        rows, key=lambda alert: (alert.acknowledged_by is not None, KINDS.index(alert.kind), alert.id)
    )
    return [AlertView.model_validate(alert) for alert in ranked]


def proposal_view(survey: Survey) -> Proposal | None:
    return Proposal.model_validate(survey.row.proposal) if survey.row.proposal else None


def map_view(survey: Survey, drawn: Map) -> MapView:
    return MapView(
        **_columns(drawn.summary, MapView) | _columns(drawn, MapView), simulated=survey.has_simulated_results
    )


def model_view(fitted: FittedModel) -> ModelView:
    choice = fitted.choice
    return ModelView(**dict(choice), **_columns(fitted, ModelView), curves=variogram_curves(choice))


def latest_model_view(survey: Survey, variable: str) -> ModelView | None:
    """The model behind the latest map."""
    drawn = mapping.latest_map(survey, variable)
    fitted = drawn and survey.session.get(FittedModel, drawn.summary.model_id)
    return model_view(fitted) if fitted else None
