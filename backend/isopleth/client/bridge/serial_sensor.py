"""A sounder or a sonde on a port of its own, which writes NMEA 0183 or lines of numbers."""

import math
import re
from functools import reduce
from operator import xor

from isopleth.client.bridge.sensors import Sensors, numbered
from isopleth.client.bridge.wire import Wire

_SENTENCE = re.compile(r"\$(\w\w(\w{3}),[^*]*)(?:\*([0-9A-Fa-f]{2}))?")
_FIELDS = {"DBT": 3, "DBS": 3, "DPT": 1, "MTW": 1}  # the one that holds metres, or degrees Celsius
_FOOT = 0.3048
_LABELLED = re.compile(r"([A-Za-z]\w*)\s*[=:]\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)")
_LONGEST_LINE = 2000  # bytes. At the wrong baud rate no line ever ends.


class SerialSensor:
    def __init__(self, wire: Wire, number: int = 0) -> None:
        """`number` counts the ports from 0, and tells their sources apart."""
        self.wire, self._number = wire, number
        self._rest = b""
        self._is_in_step = False

    def tick(self, sensors: Sensors, now: float) -> None:
        """Hand the readings that have arrived to `sensors`."""
        *lines, self._rest = re.split(rb"[\r\n]", self._rest + self.wire.read(now))
        if not self.wire.is_open or len(self._rest) > _LONGEST_LINE:
            self._rest, self._is_in_step, lines = b"", False, []
        for line in lines:
            # The port may have been opened in mid-line, and "2.5" is a fine number even if it began as "12.5".
            if self._is_in_step or line.startswith(b"$"):
                for name, value in parse_line(line.decode("ascii", "replace").strip()).items():
                    sensors.note(numbered(name, self._number), value, now)
            self._is_in_step = True


def parse_line(line: str) -> dict[str, float]:
    """The readings in a line, by the names of their sources. NaN stands for a sounder that has no bottom.

    >>> parse_line("$IIDBT,034.25,f,010.44,M,005.64,F*27")
    {'DBT': 10.44}
    >>> parse_line("12:30:05, 18.2,,7.9")
    {'COLUMN1': 18.2, 'COLUMN3': 7.9}
    >>> parse_line("Temp=18.2 pH=7.9")
    {'Temp': 18.2, 'pH': 7.9}
    """
    if "\ufffd" in line:
        return {}
    if "$" in line or line.startswith("!"):
        return _parse_sentence(line)
    if labelled := _LABELLED.findall(line):
        cells = dict(labelled)
    else:
        # Where semicolons part the columns, a comma is a decimal mark.
        parts = line.replace(",", ".").split(";") if ";" in line else re.split(r"\s*,\s*|\s+", line)
        cells = {f"COLUMN{number}": cell for number, cell in enumerate(parts)}
    return {name: value for name, cell in cells.items() if math.isfinite(value := _number(cell))}


def _parse_sentence(line: str) -> dict[str, float]:
    match = _SENTENCE.fullmatch(line)
    if not match or match[2] not in _FIELDS:
        return {}
    if match[3] and reduce(xor, match[1].encode()) != int(match[3], 16):
        return {}
    kind, fields = match[2], match[1].split(",") + [""] * 3
    value = _number(fields[_FIELDS[kind]])
    if kind in ("DBT", "DBS") and math.isnan(value):
        value = _number(fields[1]) * _FOOT
    return {kind: value if kind == "MTW" or value > 0 else math.nan}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
