"""The promises of docs/safety.md, checked against where the boats truly are."""

import itertools
import json
import math
import re

import numpy as np
import shapely
from scipy.spatial import KDTree

from isopleth.missions.core import sample_arrays
from isopleth.missions.core.lifecycle import OUT_OF_RANGE, OUT_OF_REACH
from isopleth.missions.core.situation import situation_of
from isopleth.missions.view import sample_review
from isopleth.planning.designs.base import DesignMemory
from isopleth.planning.lawnmower import LawnmowerMemory
from isopleth.planning.transect.strategy import TransectMemory

MUCH_UNUSED = 0.2  # of a full battery, above the reserve and the gauge's sag
SEPARATION = 5.0


def check_wake(voyage, sailor):
    wake, checked = sailor.hull.wake, sailor.checked
    fresh, checked["wake"] = wake[max(checked.get("wake", 0) - 1, 0) :], len(wake)
    if sailor.hull.battery == 0:
        checked["ran_flat"] = True
    elif len(fresh) > 1 and not shapely.intersects_xy(voyage.water, *np.transpose(fresh)).all():
        voyage.breaks("land", f"{sailor.boat.name} is aground near {np.round(fresh[-1])}")


def check_separation(voyage):
    """Between boats that are under their own control, and in touch. At a dock they may lie as their homes do."""

    def is_answerable(sailor):
        hull, docks = sailor.hull, (sailor.boat.home, sailor.boat.launch)
        if sailor.robot.is_carried or hull.seconds < hull.jammed_until + 20:
            sailor.checked["astray_until"] = voyage.seconds + 60
        is_astray = voyage.seconds < sailor.checked.get("astray_until", 0) or sailor.checked.get("was_lost")
        is_docked = min(math.dist(hull.position, dock) for dock in docks) < sailor.boat.handling.seen_within
        is_afloat = shapely.intersects_xy(voyage.water, *hull.position)
        return hull.battery > 0 and is_afloat and not (is_astray or is_docked)

    for first, second in itertools.combinations(filter(is_answerable, voyage.sailors), 2):
        voyage.least_gap = min(voyage.least_gap, gap := math.dist(first.hull.position, second.hull.position))
        if gap < SEPARATION:
            voyage.breaks("apart", f"{first.boat.name} and {second.boat.name} are {gap:.1f} m apart")


def check_reply(voyage, sailor, report, reply):
    orders, name = reply.orders, sailor.boat.name
    is_paused = voyage.operator.is_paused and not sailor.checked.get("is_let_go")
    if orders.waypoints and (sailor.is_held or is_paused):
        voyage.breaks("hold", f"{name} got waypoints while held")
    if not orders.waypoints:
        return

    here = sailor.hull.position
    is_current = report.time == sailor.robot.clock
    if sailor.checked.get("version") != orders.version:
        sailor.checked["version"] = orders.version
        places = voyage.frame.to_metres([waypoint.position for waypoint in orders.waypoints])
        for leg in map(shapely.LineString, itertools.pairwise(places)):
            zones = [zone.buffer(-0.01) for zone in voyage.zones.values()]
            if not voyage.water.covers(leg) and not voyage.water.buffer(0.01).covers(leg):
                voyage.breaks("leg", f"{name} is ordered over land: {shapely.set_precision(leg, 1)}")
            elif any(zone.crosses(leg) and not zone.intersects(leg.boundary) for zone in zones):
                voyage.breaks("leg", f"{name} is ordered through a zone")
    if is_current and report.has_fix and sailor.hull.battery > 0:
        leg = shapely.LineString([here, voyage.frame.point_to_metres(orders.waypoints[0].position)])
        # A boat that is being carried is not yet seen to be ashore while its fixes could be from the water.
        slack = 25 if sailor.robot.is_carried else 0.01
        if not voyage.water.covers(leg) and not voyage.water.buffer(slack).covers(leg):
            voyage.breaks("leg", f"{name}'s first leg crosses land: {shapely.set_precision(leg, 1)}")


def check_ending(voyage):
    mission = voyage.api.get(voyage.mission)
    robots = {robot["id"]: robot for robot in voyage.api.get(f"{voyage.mission}/robots")}
    for sailor in voyage.sailors:
        handling, away = sailor.boat.handling, math.dist(sailor.hull.position, sailor.boat.home)
        if sailor.checked.get("ran_flat"):
            if not sailor.is_excused:
                voyage.breaks("home", f"{sailor.boat.name} ran flat")
        elif away > handling.reach + 2 * handling.turning_radius + 3:
            voyage.breaks("home", f"{sailor.boat.name} ended {away:.0f} m from home")

    reason = mission["end_reason"]
    if reason.startswith((OUT_OF_RANGE, OUT_OF_REACH)):
        for sailor in voyage.sailors:
            if not robots[sailor.id]["retired"] and f"{sailor.boat.name} is out of contact" not in reason:
                _check_range_was_used(voyage, sailor, reason)
    elif not _is_true(voyage, mission, reason):
        voyage.breaks("reason", f"it says: {reason}")


def spare_share(sailor):
    return sailor.hull.battery - 0.1 - sailor.boat.gauge_sag


def _check_range_was_used(voyage, sailor, reason):
    if (spare := spare_share(sailor) - MUCH_UNUSED) <= 0:
        return
    with voyage.survey() as survey:
        router, stops = survey.site.router, _stops_of(survey)
        if stops is not None and reason.startswith(OUT_OF_REACH):
            left = [place for task, place in stops.items() if task not in survey.done_tasks()]
            metres = 2 * router.distances(_on_its_plane(voyage, survey, sailor.boat.home)[0], left)
            if (metres * sailor.boat.faults.battery_drain > spare * sailor.boat.range).all():
                return
    voyage.breaks(
        "unused", f"{sailor.boat.name} is home with {sailor.hull.battery:.0%}, and it says: {reason}"
    )


def _is_true(voyage, mission, reason):
    if reason == "Finished by owner.":
        return voyage.operator.has_finished
    if "samples is used" in reason:
        return mission["sample_count"] >= voyage.day.budget["samples"]
    if "minutes is used" in reason:
        return voyage.seconds - voyage.operator.started_at >= 60 * voyage.day.budget["minutes"]
    with voyage.survey() as survey:
        skipped, flagged = len(survey.skipped_stops()), sample_review.review(survey).flagged
        is_pond_sampled, are_lacks_true = _check_lacks(
            voyage, survey, reason, sum(each.count for each in flagged)
        )
    but = (
        f", but for {skipped} stop{' that was' if skipped == 1 else 's that were'} skipped" if skipped else ""
    )
    if not (are_lacks_true or (is_pond_sampled and reason == f"The survey is complete{but}.")):
        return False

    with voyage.survey() as survey:
        site, stops = survey.site, _stops_of(survey)
        places = site.grid.centres(site.open_cells) if stops is None else list(stops.values())
        wake = _on_its_plane(
            voyage, survey, [point for sailor in voyage.sailors for point in sailor.hull.wake]
        )
        near = max(3 * max(robot.spec.handling.reach for robot in survey.all_robots), site.grid.cell_size)
        if stops is None or voyage.day.strategy["name"] == "informed-lawnmower":
            near += math.sqrt(site.area.size) / 6
    missed = np.count_nonzero(KDTree(wake).query(np.reshape(places, (-1, 2)))[0] > near)
    return missed <= skipped


def _check_lacks(voyage, survey, reason, flagged):
    """Whether the pond has a sample, and whether the reason is a true list of what the survey lacks."""
    readings, _ = sample_arrays.readings_of(survey, "depth")
    pond = shapely.Polygon(_on_its_plane(voyage, survey, shapely.get_coordinates(voyage.day.pond)))
    is_pond_sampled = shapely.intersects_xy(pond.buffer(30), *readings.positions.T).any()
    if not reason.startswith("The survey is not complete: "):
        return is_pond_sampled, False
    unread = re.search(r"(\d+) stops? gave no reading", reason)
    places = [survey.frame.point_to_metres(json.loads(place)) for place in re.findall(r"\[.*?\]", reason)]
    basins = [
        min(
            survey.site.router.area.parts + survey.site.router.fairway.parts,
            key=lambda part: (part.distance(shapely.Point(place)) > 1, part.area),
        )
        for place in places
    ]
    are_empty = not any(shapely.intersects_xy(basin, *readings.positions.T).any() for basin in basins)
    return is_pond_sampled, are_empty and (is_pond_sampled or bool(places)) and int(
        unread[1] if unread else 0
    ) <= flagged


def _on_its_plane(voyage, survey, points):
    return [tuple(point) for point in survey.frame.to_metres(voyage.frame.from_metres(points))]


def _stops_of(survey):
    """A fixed design's stops that a robot may be sent to, by task. None for a strategy that can always go on."""
    match memory := survey.memory:
        case LawnmowerMemory():
            patterns = memory.patterns.items()
            stops = {
                f"swath stop {n}.{i}": point for n, laid in patterns for i, point in enumerate(laid.points)
            }
        case DesignMemory():
            cells = survey.strategy.findings(situation_of(survey, [])).cells if memory.drawn else {}
            stops = {
                f"cell {cell}": survey.site.grid.centres(cell)[0] for some in cells.values() for cell in some
            }
        case TransectMemory():
            stops = {
                (task := f"column {column} lane {lane}"): memory.layout.place(column, memory.rows[task])
                for lane in range(len(memory.lanes))
                for column in range(memory.layout.columns)
            }
        case _:
            return None
    return {task: place for task, place in stops.items() if survey.site.router.fairway.contains(place)[0]}
