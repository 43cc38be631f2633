"""How far a mission's routes keep from land, and changing the ground under robots that are on it."""

import math
from contextlib import suppress

from isopleth.errors import ConflictError, IsoplethError
from isopleth.missions.core import belief, orders, terrain
from isopleth.missions.core.survey import Survey
from isopleth.missions.core.terrain import Terrain
from isopleth.space import narrows
from isopleth.space.site import least_clearance
from isopleth.store.documents.mission import GroundSpec


def needed(survey: Survey) -> float:
    """Metres, for the clumsiest robot. A retired one still has to drive home."""
    return round(max((robot.spec.handling.clearance for robot in survey.all_robots), default=0.0), 1)


def ground_for(survey: Survey, spec: GroundSpec) -> Terrain:
    """The mission's ground with another clearance. Where the spec names none, that is what the robots need, or as
    much of it as the water has room for."""
    site, least = survey.site, least_clearance(survey.site.grid)
    if spec.clearance is None and (clearance := needed(survey)) > least:
        homes = [belief.home_of(survey, robot) for robot in survey.all_robots]
        clearance = math.floor(10 * narrows.affordable(site.router.area, clearance, homes) + 1e-6) / 10
        while clearance > least:
            if spec == survey.terrain.spec and clearance == site.router.clearance:
                return survey.terrain
            with suppress(IsoplethError):  # No cell's centre is that far from land.
                return terrain.lay_out(spec, survey.frame, site.grid, clearance)
            clearance *= 0.75
    if spec == survey.terrain.spec and site.router.clearance == least:
        return survey.terrain
    return terrain.lay_out(spec, survey.frame, site.grid)


def change_ground(survey: Survey, ground: Terrain, cause: str) -> None:
    """Route every robot afresh on a ground with other zones or another clearance, unless that would strand one."""
    old, new = survey.site.router, ground.site.router
    for robot in survey.present_robots:
        state = orders.state_of(survey, robot)
        if not new.area.contains(state.home)[0] and not (robot.retired and belief.is_parked(robot)):
            raise ConflictError(f"{cause} would cover the home of {robot.name}. Move the home first.")
        if belief.is_out(survey, robot) or not robot.retired:
            is_cut_off = new.basin(state.home) is None or not new.route(state.position, state.home)
            if is_cut_off and old.route(state.position, state.home):
                raise ConflictError(
                    f"{cause} would cut {robot.name} off from its home. Leave it a way through."
                )
    terrain.store(survey.row, ground)
    survey.terrain = ground
    for robot in survey.present_robots:
        orders.reroute(survey, robot)
    survey.overrule_plans()
    survey.request("findings")
    if new.clearance != old.clearance:
        survey.log("setup", f"Routes now keep {new.clearance:.3g} m from land.")


def refit(survey: Survey) -> None:
    """Bring an automatic clearance up to date with the fleet. If that would strand a robot, `warnings` tells."""
    if survey.terrain.spec.clearance is None:
        ground = ground_for(survey, survey.terrain.spec)
        if ground.site.router.clearance != survey.site.router.clearance:
            with suppress(ConflictError):
                change_ground(survey, ground, "The clearance")


def warnings(survey: Survey) -> list[str]:
    clearance, found = survey.site.router.clearance, []
    if clearance < needed(survey) - 0.05:
        robot = max(survey.all_robots, key=lambda robot: robot.spec.handling.clearance)
        found.append(
            f"Routes keep {clearance:.3g} m from land, but {robot.name} may stray {needed(survey):.3g} m from its "
            "route. Widen the clearance if there is room, or state the robot's position error, acceptance radius "
            "and turning radius if they are smaller."
        )
    if channels := survey.terrain.closed_channels:
        places = ", ".join(survey.frame.describe(survey.frame.point_from_metres(c)) for c in channels[:3])
        which = "a channel" if len(channels) == 1 else f"{len(channels)} channels"
        found.append(
            f"The clearance of {clearance:.3g} m closes {which}, {'at' if len(channels) <= 3 else 'as at'} {places}. "
            "Routes go round, or do not reach the water beyond."
        )
    return found
