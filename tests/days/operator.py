"""The operator's day, and the mishaps. Each story is a generator that yields how many seconds to wait."""

import math

import shapely

from isopleth.simulation.faults import Mishap
from isopleth.simulation.hull import Weed
from tests.days.draw import by_the_shore, in_open_water

LONGEST_DRIFT = 3.0  # metres that a boat is set by the current while it cannot steer


class Operator:
    def __init__(self, voyage):
        self.voyage, self.rng, self.lake = voyage, voyage.rng, voyage.day.lake
        self.is_paused = self.has_finished = False
        self.started_at = 0.0
        self._events, self._stories, self._busy_with = [], [], set()

    @property
    def is_idle(self):
        return not self._stories

    def prepare(self):
        voyage = self.voyage
        if voyage.day.has_link_test:
            for place in ((3000.0, 500.0), None):
                for sailor in voyage.sailors:
                    sailor.hull.put(place or sailor.boat.launch, 1800)
                for _ in range(3):
                    voyage.tick()
        for _ in range(self.rng.choice([0, 3, 30])):
            voyage.tick()
        self._start()
        self.started_at = voyage.seconds
        self._events = [(self.started_at + when, what, who) for when, what, who in voyage.day.events]

    def act(self):
        voyage = self.voyage
        while self._events and self._events[0][0] <= voyage.seconds and voyage.state != "finished":
            _, what, who = self._events.pop(0)
            self._begin(
                getattr(self, f"_{what.replace('-', '_')}", None) or self._suffer(what), voyage.sailors[who]
            )
        for alert in voyage.alerts:
            sailor = next((sailor for sailor in voyage.sailors if sailor.id == alert.subject), None)
            if alert.kind in ("held", "no-progress") and sailor.id not in self._busy_with:
                self._busy_with.add(sailor.id)
                self._begin(self._fetch if alert.kind == "held" else self._free, sailor)
        voyage.alerts = []
        due, self._stories = self._stories, []
        for when, story in due:
            if when > voyage.seconds:
                self._stories.append((when, story))
            elif (wait := next(story, None)) is not None:
                self._stories.append((voyage.seconds + wait, story))

    def _begin(self, story, sailor):
        self._stories.append((0, iter(story(sailor) or ())))

    def _ask(self, method, path, body=None):
        """A refusal is part of the day."""
        response = self.voyage.api.call(method, path, json=body)
        assert response.status_code in (200, 201, 204, 404, 409, 422), response.text
        return response.is_success

    def _command(self, sailor, command, place=None):
        body = {"command": command, "position": place and self.voyage.frame.point_from_metres(place)}
        if is_done := self._ask("POST", f"/robots/{sailor.id}/commands", body):
            if command in ("hold", "take-control"):
                sailor.is_held = True
            elif command not in ("swap-battery", "skip"):
                sailor.is_held = False
                sailor.checked["is_let_go"] = self.is_paused
        return is_done

    def _start(self):
        if self._ask("POST", f"{self.voyage.mission}/start"):
            self.is_paused = False

    def _a_while(self):
        return self.rng.uniform(10, 120)

    def _until_home(self, sailor):
        for _ in range(300):
            if (
                math.dist(sailor.hull.position, sailor.boat.home) < 20
                and not sailor.robot.client.orders.waypoints
            ):
                break
            yield 5

    # What goes wrong

    def _suffer(self, kind):
        def story(sailor):
            seconds, flow = self._a_while(), math.hypot(*self.voyage.day.current)
            if kind in ("lost-fix", "reboot", "jammed-rudder"):
                if (
                    self.lake.boundary.distance(shapely.Point(sailor.hull.position))
                    < 2 * sailor.boat.handling.turning_radius + 2 * LONGEST_DRIFT
                ):
                    return
                seconds = min(seconds, LONGEST_DRIFT / max(flow, 1e-9))
            elif kind == "clock-step":
                seconds = self.rng.choice([-1e8, -3600, -30, -3, 30, 3600])
            elif kind == "lost-link":
                seconds *= 2.5
            elif kind == "sag":
                seconds /= 2
            if kind in ("weed", "jammed-rudder", "flat-battery"):
                self._excuse_if_late(sailor, always=kind == "flat-battery")
            sailor.robot.suffer(Mishap(kind=kind, seconds=seconds))
            if kind == "reboot":
                sailor.robot.suffer(Mishap(kind="clock-step", seconds=-1e7))

        return story

    def _excuse_if_late(self, sailor, always=False):
        """Range that is lost early can be saved later. On the way home, only the reserve is left."""
        sailor.is_excused |= (
            always or sailor.hull.battery < 0.6 or sailor.robot.client.orders.mode == "return"
        )

    def _weed_at_a_stop(self, sailor):
        if stops := [waypoint for waypoint in sailor.robot.client.orders.waypoints if waypoint.sample]:
            self._excuse_if_late(sailor)
            place = self.voyage.frame.point_to_metres(stops[0].position)
            for each in self.voyage.sailors:
                each.hull.weeds.append(Weed(place, 15))

    def _carry(self, sailor, place):
        sailor.was_carried = True
        sailor.robot.suffer(Mishap(kind="carried", position=self.voyage.frame.point_from_metres(place)))
        while sailor.robot.is_carried:
            yield 0

    def _carried(self, sailor):
        self._excuse_if_late(sailor)
        yield from self._carry(sailor, by_the_shore(self.rng, self.lake, 2 + 2 * sailor.boat.wander))

    def _carried_to_the_pond(self, sailor):
        if sailor.robot.client.orders.waypoints:
            yield from self._carry(sailor, self.voyage.day.pond.centroid.coords[0])
            yield 60
            if math.dist(sailor.hull.position, self.voyage.day.pond.centroid.coords[0]) < 40:
                yield from self._fetch(sailor)

    # Answering alerts

    def _fetch(self, sailor):
        if not sailor.was_carried and sailor.hull.battery > 0:
            self.voyage.breaks("hold", f"{sailor.boat.name} was held for no reason")
        yield 30
        self._command(sailor, "hold")
        yield from self._carry(sailor, sailor.boat.home)
        yield 30
        self._command(sailor, "resume")
        yield 30
        self._busy_with.discard(sailor.id)

    def _free(self, sailor):
        self._excuse_if_late(sailor)
        if sailor.hull.battery == 0:
            sailor.checked["ran_flat"] = True
            yield from self._fetch(sailor)
            return
        yield self.rng.uniform(10, 60)
        for each in self.voyage.sailors:
            each.hull.weeds.clear()
        self._busy_with.discard(sailor.id)

    # Commands

    def _hold(self, sailor):
        self._command(sailor, "hold")
        yield self._a_while()
        self._command(sailor, "resume")

    def _hold_all(self, _):
        for command in ("hold", "resume"):
            self._ask("POST", f"{self.voyage.mission}/commands", {"command": command})
            for sailor in self.voyage.sailors:
                sailor.is_held = command == "hold"
            yield self._a_while()

    def _pause(self, _):
        if self._ask("POST", f"{self.voyage.mission}/pause"):
            self.is_paused = True
            for sailor in self.voyage.sailors:
                sailor.checked["is_let_go"] = False
            yield self._a_while()
            self._start()
            # A pause also stops those that a person had sent somewhere, and Start leaves them be.
            for robot in self.voyage.api.get(f"{self.voyage.mission}/robots"):
                if robot["retired"] or (robot["commanded"] and robot["mode"] == "hold"):
                    sailor = next(sailor for sailor in self.voyage.sailors if sailor.id == robot["id"])
                    self._command(sailor, "return" if robot["retired"] else "resume")

    def _return(self, sailor):
        self._command(sailor, "return")
        yield from self._until_home(sailor)
        if self.rng.random() < 0.5:
            self._swap(sailor)
        self._command(sailor, "resume")

    def _swap(self, sailor):
        if self._command(sailor, "swap-battery"):
            sailor.hull.used, sailor.checked["swapped_at"] = 0.0, self.voyage.seconds

    def _hands_on(self, sailor):
        self._command(sailor, "take-control")
        yield 20
        if self.rng.random() < 0.3:
            self._swap(sailor)
        yield self._a_while()
        self._command(sailor, "resume")

    def _goto(self, sailor):
        if self._command(sailor, "goto", in_open_water(self.rng, self.lake)):
            yield self._a_while()
            self._command(sailor, "resume")

    def _sample(self, sailor):
        if self._command(sailor, "sample", in_open_water(self.rng, self.lake)):
            yield self._a_while()
            self._command(sailor, "resume")

    def _skip(self, sailor):
        self._command(sailor, "skip")

    def _retire(self, sailor):
        if sailor is not self.voyage.sailors[0]:
            self._command(sailor, "retire")

    def _zone(self, _):
        zone = shapely.Point(in_open_water(self.rng, self.lake)).buffer(self.rng.uniform(8, 25), quad_segs=2)
        name, path = f"zone {self.voyage.seconds}", f"{self.voyage.mission}/zones"
        if self._ask("POST", path, {"id": name, "geometry": self.voyage.outline(zone)}):
            self.voyage.zones[name] = zone
            for sailor in self.voyage.sailors:
                self._excuse_if_late(sailor)
            if self.rng.random() < 0.5:
                yield 2 * self._a_while()
                del self.voyage.zones[name]
                self._ask("DELETE", f"{path}/{name}")

    def _clearance(self, _):
        wider = self.voyage.api.get(self.voyage.mission)["clearance"] * 1.2
        self._ask("PATCH", self.voyage.mission, {"clearance": wider})

    def _finish(self, _):
        if self.rng.random() < 0.4 and self._ask("POST", f"{self.voyage.mission}/finish"):
            self.has_finished, self.is_paused = True, False
            for sailor in self.voyage.sailors:
                sailor.is_held = False
