"""MAVLink messages over a wire, to and from one vehicle."""

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from isopleth.client.bridge.wire import Wire

__all__ = ["OWN_SYSTEM", "Link", "Message", "mavlink"]

Message = Any  # pymavlink makes a class for each kind

OWN_SYSTEM = 254  # not 255, so that the autopilot's failsafe still watches the pilot's ground station


class Link:
    """Settles on the first autopilot that it hears, and passes on only what that vehicle sends."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.sender = mavlink.MAVLink(wire, OWN_SYSTEM, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
        self.sender.robust_parsing = True
        self.target = (0, 0)  # the autopilot's system and component
        self._beat_at = -math.inf

    def receive(self, now: float) -> list[Message]:
        """The messages that have arrived. Also keeps up the bridge's own heartbeat."""
        if now - self._beat_at >= 1:
            self._beat_at = now
            self.sender.heartbeat_send(
                mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0
            )
        messages = []
        for message in self.sender.parse_buffer(self.wire.read(now)) or ():
            kind, source = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
            if kind == "HEARTBEAT":
                if not self.target[0] and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID:
                    self.target = source
                if source != self.target:
                    continue
            if kind != "BAD_DATA" and self.target[0] and source[0] == self.target[0]:
                messages.append(message)
        return messages

    def command(self, command: int, *parameters: float) -> None:
        """Sent once. The caller watches for its effect, which tells more than an acknowledgement."""
        self.sender.command_long_send(*self.target, command, 0, *(*parameters, 0, 0, 0, 0, 0, 0, 0)[:7])
