"""Keeps one of the autopilot's stored lists, its mission or its fence, as the bridge wants it."""

import itertools
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

from isopleth.client.bridge import earth
from isopleth.client.bridge.earth import Position
from isopleth.client.bridge.link import OWN_SYSTEM, Link, Message, mavlink

log = logging.getLogger(__name__)

_RESEND = 0.7  # seconds without progress: more than a slow radio's round trip
_GIVE_UP = 9.0  # seconds without progress. ArduPilot abandons an upload after 8.
# ArduPilot takes the next item whether or not its request has gone out, so a few can be under way at once.
_WINDOW = 4
_RETRY, _RETRY_TOO_LARGE = 2.0, 60.0
_TRIES_BEFORE_TELLING = 3
_AUDIT_PERIOD, _AUDIT_ITEMS = 3.0, 2
_SAME_PLACE = 0.1  # metres


@dataclass(frozen=True)
class Item:
    command: int
    position: Position = (0.0, 0.0)
    parameter: float = 0.0


@dataclass
class _Upload:
    items: tuple[Item, ...]
    progress_at: float
    sent_at: float
    asked: int | None = None  # the highest item that the vehicle has asked for
    unsent: int = 0


class StoredList:
    """Uploads without holding anything else up, and then keeps reading back, since others can write there too."""

    def __init__(self, link: Link, kind: int) -> None:
        self._link, self._kind = link, kind
        self._is_fence = kind == mavlink.MAV_MISSION_TYPE_FENCE
        self._name = "fence" if self._is_fence else "mission"
        self.wanted: tuple[Item, ...] = ()
        self.stored: tuple[Item, ...] = ()  # as far as is known
        self.refusal: str | None = None  # why the wanted list is not on the vehicle, after a fair try
        self._upload: _Upload | None = None
        self._failures = 0
        self._retry_at = self._audit_at = -math.inf
        self._turns = itertools.count()

    @property
    def is_current(self) -> bool:
        return bool(self.wanted) and self.stored == self.wanted

    def want(self, items: Sequence[Item]) -> None:
        """Have these uploaded, in place of any that are on their way."""
        if tuple(items) != self.wanted:
            if self._upload:
                self.stored = ()  # its last item may be about to arrive
            self.wanted, self._upload, self.refusal = tuple(items), None, None
            self._failures, self._retry_at = 0, -math.inf

    def forget(self) -> None:
        """Take it that the vehicle has lost the list."""
        self.stored, self._upload = (), None

    def tick(self, now: float) -> None:
        """Start, repeat or give up an upload, or read a little back."""
        if upload := self._upload:
            if now - upload.progress_at > _GIVE_UP:
                self._fail("no answer", now)
            elif now - upload.sent_at > _RESEND:
                upload.unsent = upload.asked or 0
                self._send(upload, now)
        elif self.is_current:
            self._audit(now)
        elif self.wanted and now >= self._retry_at:
            self._upload = _Upload(self.wanted, now, now)
            self._send(self._upload, now)

    def take(self, message: Message, now: float) -> None:
        """Answer a message of the mission protocol."""
        if getattr(message, "mission_type", None) != self._kind or message.target_system not in (
            0,
            OWN_SYSTEM,
        ):
            return
        kind, upload = message.get_type(), self._upload
        if upload and kind in ("MISSION_REQUEST", "MISSION_REQUEST_INT") and message.seq < len(upload.items):
            if upload.asked is not None and message.seq < upload.asked:
                upload.unsent = message.seq  # A repeated count has made it start again.
            if message.seq != upload.asked:
                upload.asked, upload.progress_at = message.seq, now
                self._send(upload, now)
        elif upload and kind == "MISSION_ACK":
            self._take_verdict(upload, message.type, now)
        elif self.is_current and self._contradicts(message):
            log.warning("Something else has changed the vehicle's %s. Sending it again.", self._name)
            self.forget()

    def _send(self, upload: _Upload, now: float) -> None:
        sender, target = self._link.sender, self._link.target
        upload.sent_at = now
        if upload.asked is None:
            sender.mission_count_send(*target, len(upload.items), self._kind)
            return
        frame = mavlink.MAV_FRAME_GLOBAL if self._is_fence else mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
        end = min(upload.asked + _WINDOW, len(upload.items))
        for number in range(max(upload.unsent, upload.asked), end):
            item = upload.items[number]
            place = (*earth.to_mavlink(item.position), 0)
            sender.mission_item_int_send(
                *target, number, frame, item.command, 0, 1, item.parameter, 0, 0, 0, *place, self._kind
            )
        upload.unsent = end

    def _take_verdict(self, upload: _Upload, verdict: int, now: float) -> None:
        if verdict == mavlink.MAV_MISSION_ACCEPTED:
            if upload.unsent == len(upload.items):
                self.stored, self._upload, self.refusal, self._failures = upload.items, None, None, 0
                self._audit_at = now
                if self._is_fence:
                    log.info("The vehicle has a fence of %d corners.", len(upload.items))
        elif verdict != mavlink.MAV_MISSION_INVALID_SEQUENCE:
            names = mavlink.enums["MAV_MISSION_RESULT"]
            reason = names[verdict].name if verdict in names else f"result {verdict}"
            self._fail(reason, now, is_final=verdict == mavlink.MAV_MISSION_NO_SPACE)

    def _fail(self, reason: str, now: float, is_final: bool = False) -> None:
        # A lost acknowledgement looks like a refusal, since the item that is sent again is one too many.
        self._failures += 1
        self._upload, self._retry_at = None, now + (_RETRY_TOO_LARGE if is_final else _RETRY)
        if is_final or self._failures >= _TRIES_BEFORE_TELLING:
            self.refusal = reason

    def _audit(self, now: float) -> None:
        if now - self._audit_at < _AUDIT_PERIOD:
            return
        self._audit_at = now
        sender, target = self._link.sender, self._link.target
        sender.mission_request_list_send(*target, self._kind)
        numbers = range(0 if self._is_fence else 1, len(self.stored))
        for _ in numbers[:_AUDIT_ITEMS]:
            sender.mission_request_int_send(*target, numbers[next(self._turns) % len(numbers)], self._kind)

    def _contradicts(self, message: Message) -> bool:
        if message.get_type() == "MISSION_COUNT":
            return bool(message.count != len(self.stored))
        if message.get_type() != "MISSION_ITEM_INT" or message.seq >= len(self.stored):
            return False
        item, position = self.stored[message.seq], (message.y / 1e7, message.x / 1e7)
        return message.command != item.command or earth.metres(item.position, position) > _SAME_PLACE
