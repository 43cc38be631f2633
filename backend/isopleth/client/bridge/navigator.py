"""Follows the server's orders with the helm: which waypoint is next, when it is done, and when to stop."""

import math

from isopleth.client.bridge import earth
from isopleth.client.bridge.briefing import Briefing
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.fencing import Fencing
from isopleth.client.bridge.helm import Helm
from isopleth.client.bridge.sampler import Sampler
from isopleth.client.bridge.uplink import Uplink
from isopleth.client.bridge.vehicle import Vehicle
from isopleth.client.robot import Orders, Robot, Waypoint

_LEGS_AHEAD = 3  # checked against the fence, so that a new one can arrive before it is needed
_FENCE_PERIOD = 0.5  # seconds between those checks
_LEAST_RADIUS = 2.0  # metres: the default WP_RADIUS. A boat that keeps station gets no nearer.
_MISSED = 2.0  # acceptance radii within which a waypoint that is falling behind counts as passed
_RECEDING = 1.0  # metres


class Navigator:
    def __init__(
        self,
        robot: Robot,
        vehicle: Vehicle,
        helm: Helm,
        sampler: Sampler,
        uplink: Uplink,
        fencing: Fencing | None,
    ) -> None:
        self._robot, self._vehicle, self._helm = robot, vehicle, helm
        self._sampler, self._uplink, self._fencing = sampler, uplink, fencing
        self.version = 0  # of the orders that the vehicle has taken up
        self._adrift_at = -math.inf  # when it was last somewhere unknown
        self._head: Waypoint | None = None
        self._nearest = math.inf
        self._arrived_at: float | None = None
        self._done: Position | None = None
        self._fence_checked: tuple[Waypoint | None, float] = None, -math.inf
        self._is_barred = False

    def tick(self, briefing: Briefing, now: float) -> None:
        """Steer, if the bridge has control."""
        helm, fix, orders = self._helm, self._vehicle.fix, self._robot.orders
        here = None if fix.trouble(now) else fix.position
        # If only the link is poor, the vehicle knows where it is, and will stop at its waypoint by itself.
        is_on_course = helm.is_driving and not fix.is_faulty(now)
        if here is None and not is_on_course:
            self._adrift_at = now
        if not helm.has_control:
            self._head = None
            if not (self._vehicle.is_armed or orders.waypoints):
                self.version = orders.version or 0
            return
        # A leg is safe only from where the server believes the vehicle to be, so after the pilot has had it, or
        # it has drifted without a fix, the server must first have its say on the new position.
        is_cleared = self._uplink.answered_at > max(self._adrift_at, helm.taken_at)
        if here is None and is_on_course and orders.waypoints and orders.waypoints[0].position == helm.target:
            return
        if (
            here
            and is_cleared
            and orders.waypoints
            and self._is_done(briefing, orders.waypoints[0], here, now)
        ):
            self._done, orders = orders.waypoints[0].position, self._robot.orders
        if here and is_cleared and orders.waypoints and not self._must_wait_for_fence(orders, here, now):
            self._done = None
            helm.go(orders.waypoints[0].position, now)
        elif not (here and helm.is_driving and helm.target == self._done and orders.mode != "hold"):
            # Otherwise it is coming to rest at the waypoint that it has just reached, and needs no other mode.
            self._head = None
            helm.halt(now)
        if helm.is_on_target or (helm.is_halted and not orders.waypoints):
            self.version = orders.version or 0

    def _is_done(self, briefing: Briefing, head: Waypoint, here: Position, now: float) -> bool:
        if head != self._head:
            self._head, self._nearest, self._arrived_at = head, math.inf, None
        distance = earth.metres(here, head.position)
        # The server's clearance allows for the robot's acceptance radius, and for no more.
        radius = min(self._vehicle.parameters.get("WP_RADIUS", 0.0), briefing.acceptance_radius)
        radius = max(radius, _LEAST_RADIUS)
        self._nearest = min(self._nearest, distance)
        # A boat that cannot turn tightly enough would circle a corner for ever.
        is_passed = not head.sample and self._nearest + _RECEDING < distance <= _MISSED * radius
        if self._arrived_at is None and (distance <= radius or is_passed):
            self._arrived_at = now
        if self._arrived_at is None:
            return False
        if head.sample:
            return self._sampler.finish_stop(briefing, head, radius, self._arrived_at, now)
        self._robot.reach(head)
        return True

    def _must_wait_for_fence(self, orders: Orders, here: Position, now: float) -> bool:
        head, (checked, checked_at) = orders.waypoints[0], self._fence_checked
        if self._fencing and (head != checked or now - checked_at >= _FENCE_PERIOD):
            self._fence_checked = head, now
            ahead = orders.waypoints[:_LEGS_AHEAD]
            path = [here, *(waypoint.position for waypoint in ahead)]
            if self._fencing.is_too_tight(path):
                self._uplink.occasion = ahead
            self._is_barred = self._fencing.is_in_the_way(path[:2], self._uplink.is_expecting_briefing)
        return self._is_barred
