"""Tells the person at the bridge's terminal how things stand, and after that only what changes."""

import logging
from collections.abc import Sequence

from isopleth.client.bridge.checks import Check
from isopleth.client.bridge.sensors import Sensors

log = logging.getLogger(__name__)

_STEADY = 3.0  # seconds for which a change must last, so that a flickering sensor does not fill the screen


class Console:
    def __init__(self) -> None:
        self._told: dict[str, tuple[bool, str]] = {}
        self._changed_at: dict[str, float] = {}
        self._offer: list[str] | None = None
        self._problems: Sequence[str] = ()
        self._is_connected = True

    def tell_sensors(self, sensors: Sensors, variables: Sequence[str]) -> None:
        """What is on offer, and what feeds which variable."""
        if (offer := list(sensors.sources)) == self._offer:
            return
        self._offer = offer
        log.info("On offer: %s.", ", ".join(map(str, sensors.sources.values())) or "no sensor")
        for variable in variables:
            source = sensors.feed(variable)
            log.info("%s feeds %s.", source.name if source else "Nothing", variable)

    def tell_checks(self, checks: Sequence[Check], now: float) -> None:
        """Every line at first, and then those whose verdict or remedy has changed."""
        if not self._told:
            log.info("Check before launch:")
        has_news = False
        for check in checks:
            told = self._told.get(check.name)
            if told == (check.ok, check.remedy):
                self._changed_at.pop(check.name, None)
            elif told is None or now - self._changed_at.setdefault(check.name, now) >= _STEADY:
                self._told[check.name], has_news = (check.ok, check.remedy), True
                line = f"  {'ok  ' if check.ok else 'FAIL'} {check.name}: {check.text} {check.remedy}"
                log.log(logging.INFO if check.ok else logging.WARNING, "%s", line.rstrip())
        if has_news and all(ok for ok, _ in self._told.values()):
            log.info("All is in order. The bridge drives once the vehicle is armed and AUTO is selected.")

    def tell_problems(self, problems: Sequence[str]) -> None:
        """Each one when it begins."""
        for problem in problems:
            if problem not in self._problems:
                log.warning("%s", problem)
        self._problems = problems

    def tell_server(self, is_connected: bool) -> None:
        """When the server stops answering, and when it starts again."""
        if is_connected and not self._is_connected:
            log.info("The server answers again.")
        elif self._is_connected and not is_connected:
            log.warning("The server does not answer. Check --url and the network. Samples wait in the spool.")
        self._is_connected = is_connected
