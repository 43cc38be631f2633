"""Creating missions, changing them, and putting them away."""

from typing import Any

from pydantic import ValidationError
from sqlalchemy import delete, update
from sqlalchemy.orm import Session

from isopleth.errors import ConflictError, IsoplethError, NotFoundError, explain
from isopleth.missions.core import clearance, currents, flags, notices, orders, terrain, truth, waters
from isopleth.missions.core.specs import MissionSpec
from isopleth.missions.core.survey import Survey
from isopleth.missions.operate import renaming
from isopleth.planning import make_strategy
from isopleth.space import parse_outline
from isopleth.space.frame import parse_crs
from isopleth.store.base import new_id
from isopleth.store.documents.mission import GroundSpec, MissionSettings, StrategyChoice, Zone
from isopleth.store.tables import Asset, Event, FittedModel, Map, Mission, Sample, Visit

_MAPPED = ("variables", "strategy", "regions", "budget")  # the settings that maps and their figures depend on


def create(session: Session, spec: MissionSpec, ground: terrain.Terrain, actor: str) -> Survey:
    """`ground` is built beforehand, with `terrain.lay_out`, so that no lock is held meanwhile."""
    row = Mission(settings=_checked_settings(spec, ground, robots=1))
    terrain.store(row, ground)
    session.add(row)
    session.flush()
    survey = Survey(session, row, actor)
    survey.log("setup", "Created the mission.")
    survey.request("findings")
    return survey


def ground_of(spec: MissionSpec) -> GroundSpec:
    return GroundSpec(**{name: getattr(spec, name) for name in GroundSpec.model_fields})


def _checked_settings(spec: MissionSpec, ground: terrain.Terrain, robots: int) -> MissionSettings:
    strategy = make_strategy(spec.strategy.name, spec.strategy.settings, ground.frame)
    strategy.check(ground.site, max(1, robots))
    if spec.file_crs:
        parse_crs(spec.file_crs)
    for region in spec.regions:
        parse_outline(region.geometry.model_dump(), spec.crs, ground.frame)
    choice = StrategyChoice(
        name=strategy.name, settings=strategy.settings.model_dump(mode="json", exclude_unset=True)
    )
    return MissionSettings(
        **{name: getattr(spec, name) for name in MissionSettings.model_fields} | {"strategy": choice}
    )


def spec_of(survey: Survey, changes: dict[str, Any] | None = None) -> MissionSpec:
    try:
        return MissionSpec.model_validate(
            survey.settings.model_dump() | survey.terrain.spec.model_dump() | (changes or {})
        )
    except ValidationError as error:
        raise IsoplethError(explain(error.errors())) from None


def change(survey: Survey, changes: dict[str, Any]) -> None:
    """Replace some of the fields that a mission was created with."""
    before, old_ground = survey.settings, survey.terrain.spec
    if "variables" in changes and "steering" not in changes and survey.row.state == "draft":
        names = [variable.get("name") for variable in changes["variables"] or []]
        changes = changes | {"steering": before.steering if before.steering in names else None}
    spec = spec_of(survey, changes)
    ground = ground_of(spec)
    if ground.model_copy(update={"no_go": old_ground.no_go, "clearance": old_ground.clearance}) != old_ground:
        _move(survey, ground)
    else:
        if "clearance" in changes:
            wanted = old_ground.model_copy(update={"clearance": ground.clearance})
            clearance.change_ground(survey, clearance.ground_for(survey, wanted), "That clearance")
        if ground.no_go != old_ground.no_go:
            set_zones(survey, ground.no_go)

    dropped = {variable.name for variable in before.variables} - {
        variable.name for variable in spec.variables
    }
    if dropped and (survey.row.sample_count or survey.row.state != "draft"):
        raise ConflictError(
            f"Variable {min(dropped)!r} can be removed only from a draft that has no samples."
        )
    survey.session.execute(
        delete(Asset).filter_by(mission_id=survey.id).where(Asset.kind != "basemap", Asset.name.in_(dropped))
    )
    survey.row.settings = after = _checked_settings(spec, survey.terrain, len(survey.robots))

    if after.current == "rasters" != before.current and len(currents.sources(survey)) < 2:
        raise ConflictError("Upload the current's two rasters first: to the east, and to the north.")
    if (after.strategy, after.steering, after.seed) != (before.strategy, before.steering, before.seed):
        _start_afresh(survey)
    _review_samples(survey, before)
    if any(getattr(after, name) != getattr(before, name) for name in _MAPPED):
        survey.request_maps()
    survey.request("findings")
    survey.overrule_plans()
    changed = [name for name in MissionSettings.model_fields if getattr(after, name) != getattr(before, name)]
    if changed:
        names = [f"strategy to {after.strategy.name}" if name == "strategy" else name for name in changed]
        survey.log("setup", f"Changed the {', '.join(names).replace('_', ' ')}.")


def _review_samples(survey: Survey, before: MissionSettings) -> None:
    """Follow the settings that decide which samples count."""

    def ranges(settings: MissionSettings) -> set[tuple[object, ...]]:
        bounded = [v for v in settings.variables if (v.valid_min, v.valid_max) != (None, None)]
        return {(variable.name, variable.valid_min, variable.valid_max) for variable in bounded}

    def names(settings: MissionSettings) -> set[str]:
        return {name for variable in settings.variables for name in (variable.name, *variable.aliases)}

    if ranges(survey.settings) != ranges(before):
        # The next map puts back the flags that still apply.
        doubted = (
            update(Sample)
            .filter_by(mission_id=survey.id)
            .where(Sample.flag.in_([flags.INVALID, flags.GROSS]))
        )
        survey.session.execute(doubted.values(flag=None, flagged_variables=None))
        notices.withdraw(survey, "doubtful")
        survey.record_changed()
    if survey.settings.use_simulated != before.use_simulated and survey.row.simulated_count:
        survey.record_changed()
    if names(survey.settings) - names(before):
        renaming.catch_up(survey)


def add_alias(survey: Survey, name: str, variable: str) -> None:
    """Take readings sent as `name` for a variable's: those that were rejected, those stored, and those to come."""
    target = survey.variable(variable)
    variables = [
        each.model_dump()
        | ({"aliases": list(dict.fromkeys([*each.aliases, name]))} if each is target else {})
        for each in survey.settings.variables
    ]
    change(survey, {"variables": variables})


def _move(survey: Survey, ground: GroundSpec) -> None:
    survey.require("draft", to="change its area or grid")
    if ground.crs != survey.terrain.spec.crs and (survey.row.sample_count or survey.all_robots):
        raise ConflictError("The coordinate system cannot change once there are samples or robots.")
    # True fields and basemap images are tied to the frame, so it stays while the area stays near its origin.
    fresh = terrain.lay_out(ground)
    if (
        ground.crs == survey.terrain.spec.crs
        and survey.site.area.distance(survey.frame.point_to_metres(fresh.frame.origin)) < 20_000
    ):
        fresh = terrain.lay_out(ground, survey.frame)
    else:
        survey.session.execute(delete(Asset).filter_by(mission_id=survey.id))
    terrain.store(survey.row, fresh)
    survey.terrain = fresh
    for robot in survey.robots:
        if not survey.site.router.area.contains(survey.frame.to_metres(robot.spec.home))[0]:
            robot.spec = robot.spec.model_copy(
                update={"home": survey.frame.point_from_metres(survey.site.launch_point)}
            )
            survey.log(
                "setup", f"The home of {robot.name} was outside the new area, and has been moved into it."
            )
    for robot in survey.all_robots:
        robot.tracker = None  # Its positions were on the old plane.
    clearance.refit(survey)
    waters.forget(survey)
    for table in (Map, FittedModel):
        survey.session.execute(delete(table).filter_by(mission_id=survey.id))
    generated = [name for name, details in truth.details_of(survey).items() if details.generated]
    survey.session.execute(
        delete(Asset).filter_by(mission_id=survey.id, kind=truth.KIND).where(Asset.name.in_(generated))
    )
    survey.row.record_key = new_id()
    survey.request_maps()
    survey.log("setup", "Changed the area or its grid.")


def _start_afresh(survey: Survey) -> None:
    """A new design knows nothing of the old one's stops. Samples, of course, stay."""
    survey.row.memory, survey.row.findings = {}, None
    survey.session.execute(delete(Visit).filter_by(mission_id=survey.id))
    for robot in survey.robots:
        robot.suspended = [entry for entry in robot.suspended if entry.pinned]
        if robot.mode == "survey":
            orders.send(
                survey, robot, "survey", [stop for stop in orders.stops_of(survey, robot) if stop.pinned]
            )


def set_zones(survey: Survey, zones: list[Zone]) -> None:
    """Change the no-go zones, and route every robot round them at once."""
    spec = survey.terrain.spec.model_copy(update={"no_go": zones})
    before = {zone.id: zone.name for zone in survey.terrain.spec.no_go}
    after = {zone.id: zone.name for zone in zones}
    ground = terrain.lay_out(spec, survey.frame, survey.site.grid, survey.site.router.clearance)
    clearance.change_ground(survey, ground, "The zone")
    for verb, names in (
        ("Added", after.items() - before.items()),
        ("Removed", before.items() - after.items()),
    ):
        for _, name in names:
            survey.log("zone", f"{verb} the no-go zone {name!r}.")


def add_zone(survey: Survey, zone: Zone) -> None:
    zones = [other for other in survey.terrain.spec.no_go if other.id != zone.id]
    set_zones(survey, spec_of(survey, {"no_go": [*zones, zone]}).no_go)


def remove_zone(survey: Survey, zone_id: str) -> None:
    zones = survey.terrain.spec.no_go
    if all(zone.id != zone_id for zone in zones):
        raise NotFoundError(f"There is no zone {zone_id!r}.")
    set_zones(survey, [zone for zone in zones if zone.id != zone_id])


def set_archived(survey: Survey, archived: bool) -> None:
    if archived:
        survey.require("draft", "finished", to="archive it")
    survey.row.archived = archived
    survey.log("setup", "Archived the mission." if archived else "Took the mission out of the archive.")


def erase(survey: Survey) -> None:
    """Delete an archived mission for good. Its robots stay in the team."""
    if not survey.row.archived:
        raise ConflictError("Only an archived mission can be deleted. Archive it first.")
    text = f"Deleted the mission {survey.settings.name!r}, with {survey.row.sample_count:,} samples."
    survey.session.add(Event(mission_id=None, actor=survey.actor, kind="setup", text=text))
    survey.session.delete(survey.row)
