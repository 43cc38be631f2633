"""When a fence goes to the vehicle, and when a leg must wait for it."""

from collections.abc import Sequence

from isopleth.client.bridge.briefing import Fence
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.link import Link, mavlink
from isopleth.client.bridge.stored import StoredList
from isopleth.client.bridge.vehicle import Vehicle

_DEFAULT_MARGIN = 2.0  # metres: FENCE_MARGIN, until the vehicle has told its own


class Fencing:
    def __init__(self, link: Link, vehicle: Vehicle) -> None:
        self.list = StoredList(link, mavlink.MAV_MISSION_TYPE_FENCE)
        self.is_put_off = False  # the newest fence waits for the vehicle to be inside it
        self._vehicle = vehicle
        self._newest: Fence | None = None
        self._sent: Fence | None = None
        self._in_force: Fence | None = None

    @property
    def margin(self) -> float:
        """Metres from the fence at which the autopilot stops the vehicle."""
        return self._vehicle.parameters.get("FENCE_MARGIN", _DEFAULT_MARGIN)

    def tick(self, newest: Fence, now: float) -> None:
        """Get the newest fence onto the vehicle, whatever its mode and its orders."""
        vehicle = self._vehicle
        self._newest, self.is_put_off = newest, False
        if newest != self._sent:
            # A zone drawn over the vehicle would be a breach, and the autopilot would take it from the bridge
            # before it could be led out. By default it would then head straight for home, over any land.
            here = vehicle.fix.position
            is_at_risk = (vehicle.is_armed or self._sent is not None) and self._is_enforced()
            if is_at_risk and not (here and newest.holds([here])):
                self.is_put_off = True
            else:
                self._sent = newest
                self.list.want(newest.items)
        self.list.tick(now)
        if self.list.is_current:
            self._in_force = self._sent
        elif not self.list.stored:
            self._in_force = None

    def is_too_tight(self, path: Sequence[Position]) -> bool:
        """Whether to ask for another fence. One that cannot hold a whole lake is fitted round the route."""
        return self._newest is not None and not self._newest.holds(path, self.margin)

    def is_in_the_way(self, leg: Sequence[Position], is_expecting_another: bool) -> bool:
        """Whether the fence on the vehicle bars a leg, and is about to be replaced. A refused one never is."""
        is_coming = is_expecting_another or not (self.list.is_current or self.list.refusal)
        fence = self._in_force
        if not (is_coming and fence and self._is_enforced()):
            return False
        return fence.holds(leg[:1]) and not fence.holds(leg)

    def _is_enforced(self) -> bool:
        return self._vehicle.parameters.get("FENCE_ENABLE") != 0
