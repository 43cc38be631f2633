"""Joins readings to positions, for logs that report the two apart."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from isopleth.formats.account import counted
from isopleth.formats.table import Table, from_records, require_room

TIME = "time (UTC)"


@dataclass
class _Stretch:
    """The readings that came between two fixes."""

    values: dict[str, Any] = field(default_factory=dict)
    count: int = 0


class Track:
    """Takes a log's fixes and readings in their order, and gives one row for each fix."""

    def __init__(self) -> None:
        self.fixes: list[dict[str, Any] | None] = []  # None for a fix that was void
        self.units: dict[str, str] = {}
        self._lines: list[int] = []
        self._stretches = [_Stretch()]  # one before each fix, and one after the last

    def fix(self, line: int, record: Mapping[str, Any] | None) -> None:
        """`record` has longitude, latitude and anything else that belongs to the fix. None says that there is none."""
        self.fixes.append(None if record is None else dict(record))
        self._lines.append(line)
        self._stretches.append(_Stretch())
        require_room(len(self.fixes))

    def read(self, name: str, value: Any, unit: str = "") -> None:
        """A reading that has no position of its own."""
        self.units.setdefault(name, unit)
        self._stretches[-1].values[name] = value
        self._stretches[-1].count += 1

    def rows(self, warnings: list[str]) -> tuple[list[dict[str, Any]], list[int]]:
        """Each good fix with the latest readings since the one before, and its line.

        A log that begins with a fix and ends with readings reports in that order, so there they join the fix before.
        """
        first, last = self._stretches[0], self._stretches[-1]
        stretches = self._stretches[1:] if last.values and not first.values else self._stretches
        rows, lines, used = [], [], 0
        for fix, line, stretch in zip(self.fixes, self._lines, stretches, strict=False):
            if fix is not None:
                rows.append(fix | stretch.values)
                lines.append(line)
                used += len(stretch.values)
        if rows and self.fixes[-1] is not None:
            used += len(last.values.keys() - rows[-1].keys())
            rows[-1] |= {name: value for name, value in last.values.items() if name not in rows[-1]}
        if spare := sum(stretch.count for stretch in self._stretches) - used:
            warnings.append(
                f"{counted(spare, 'reading')} went unused, having come without a good fix, or being followed by "
                "another before the next."
            )
        return rows, lines

    def table(self, rows: list[dict[str, Any]], lines: list[int], noun: str = "line") -> Table:
        """From `rows`, once the format has had its say on them."""
        table = from_records(rows, lines, self.units, noun)
        table.axes, table.crs = ("longitude", "latitude"), "EPSG:4326"
        return table


def numbered(name: str, instance: Any) -> str:
    """A second sensor of a kind ends in _1, and so on."""
    return f"{name}_{instance:g}" if isinstance(instance, int | float) and instance else name


def single(value: float) -> float:
    """A 32-bit float has seven digits, and the rest of its double is noise."""
    return float(f"{value:.7g}")


def sounding(track: Track, instance: Any, depth: Any, temperature: Any) -> dict[str, Any]:
    """An autopilot's depth and temperature by name. It reports 0 degrees for a sounder with no thermometer."""
    names = numbered("depth", instance), numbered("temperature", instance)
    track.units |= dict(zip(names, ("m", "°C"), strict=True))
    return {names[0]: depth} | ({names[1]: temperature} if temperature else {})
