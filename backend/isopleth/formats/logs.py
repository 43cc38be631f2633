"""Logs that are not tables to begin with: NMEA 0183, GPX, GeoJSON points, and samples as robots send them."""

import re
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import xor
from typing import Any
from xml.etree.ElementTree import Element

from isopleth.errors import IsoplethError
from isopleth.estimation.readings import check_cloud
from isopleth.formats.table import Table, count_lines

_SENTENCE = re.compile(r"[$!]([A-Z]{2}([A-Z]{3}),[^*$]*)(?:\*([0-9A-Fa-f]{2}))?")
# Sentence: the field of the time, of the latitude, and of the status with the values that mean "no fix".
_FIXES = {"GGA": (1, 2, 6, ("0",)), "RMC": (1, 3, 2, ("V",)), "GLL": (5, 1, 6, ("V",))}
# Sentence: the variable and its field.
_MEASURES = {
    "DBT": ("depth", 3),
    "DPT": ("depth", 1),
    "DBS": ("depth below surface", 3),
    "MTW": ("temperature", 1),
}
_UNITS = {"depth": "m", "depth below surface": "m", "temperature": "°C", "elevation": "m"}


def is_nmea(text: str) -> bool:
    lines = [line for line in text[:20_000].split("\n") if line.strip()]
    return 2 * sum(bool(_SENTENCE.search(line)) for line in lines) > len(lines)


def read_nmea(text: str, warnings: list[str]) -> Table:
    """One row for each fix, with the latest of each measurement since the fix before."""
    records: list[dict[str, str]] = []
    lines, corrupt, unfixed = [], [], []
    pending: dict[str, str] = {}
    day = ""
    for line, raw in enumerate(text.split("\n"), 1):
        match = _SENTENCE.search(raw)
        if not match or (match[3] and reduce(xor, match[1].encode()) != int(match[3], 16)):
            corrupt += [line] if raw.strip() and not raw.lstrip().startswith("$P") else []
            continue
        kind, fields = match[2], match[1].strip().split(",") + [""] * 12
        if kind == "ZDA" and all(fields[2:5]):
            day = f"{fields[4]}-{fields[3]}-{fields[2]}"
        elif kind == "RMC" and len(stamp := fields[9]) == 6:
            day = f"{'19' if stamp[4] in '89' else '20'}{stamp[4:]}-{stamp[2:4]}-{stamp[:2]}"
        if kind in _MEASURES and fields[_MEASURES[kind][1]]:
            pending[_MEASURES[kind][0]] = fields[_MEASURES[kind][1]]
        elif kind in _FIXES:
            at_time, at, at_status, void = _FIXES[kind]
            if fields[at_status] in void or not (fields[at] and fields[at + 2]):
                unfixed.append(line)
                pending = {}
                continue
            clock = re.sub(r"^(\d\d)(\d\d)", r"\1:\2:", fields[at_time])
            fix = {"latitude": "".join(fields[at : at + 2]), "longitude": "".join(fields[at + 2 : at + 4])}
            # Receivers report one fix in several sentences.
            if not (records and clock and records[-1]["time (UTC)"] == clock):
                records.append(fix | {"time (UTC)": clock})
                lines.append(line)
            records[-1] |= pending | ({"date": day} if day else {})
            pending = {}
    if corrupt:
        warnings.append(f"{count_lines(corrupt)} failed the NMEA checksum or syntax, and could not be used.")
    if unfixed:
        warnings.append(f"{count_lines(unfixed)} had no GPS fix; readings taken then were left out.")
    if not records:
        raise IsoplethError("The NMEA log has no position: no valid GGA, RMC or GLL sentence.")
    records[-1] = pending | records[-1]
    return _table(records, lines)


def read_gpx(root: Element, warnings: list[str]) -> Table:
    """Track points, or else route points or waypoints, with every number that they carry."""
    kinds = {"trkpt": "track points", "rtept": "route points", "wpt": "waypoints"}
    found = [(label, points) for tag, label in kinds.items() if (points := list(root.iter(tag)))]
    if not found:
        raise IsoplethError("The GPX file has no points.")
    for label, others in found[1:]:
        warnings.append(f"Only the {found[0][0]} were read, not the {len(others)} {label}.")
    records = [
        {"longitude": point.get("lon", ""), "latitude": point.get("lat", "")}
        | {
            "elevation" if leaf.tag == "ele" else leaf.tag: (leaf.text or "").strip()
            for leaf in point.iter()
            if leaf is not point and not len(leaf) and leaf.tag not in ("name", "desc", "cmt", "sym")
        }
        for point in found[0][1]
    ]
    return _table(records)


def read_json(document: Any) -> tuple[Table, dict[int, Any]]:
    """A table, and the particles of the rows that have them."""
    if isinstance(document, dict):
        document = document.get("samples", document.get("features"))
    if not isinstance(document, list) or not document:
        raise IsoplethError("The JSON must be an array of samples, each with a position and values.")
    records, particles = [], {}
    for row, item in enumerate(document):
        try:
            if "geometry" in item:
                x, y = (item["geometry"] or {"coordinates": ["", ""]})["coordinates"][:2]
                record = {**(item.get("properties") or {}), "longitude": x, "latitude": y}
            elif "position" in item:
                x, y = item["position"]
                record = {"x": x, "y": y, "time": item.get("time"), **item["values"]}
            else:
                record = dict(item)
            if item.get("particles"):
                particles[row] = [[float(x), float(y), float(weight)] for x, y, weight in item["particles"]]
                check_cloud(row, particles[row])
        except (AttributeError, KeyError, TypeError, ValueError):
            raise IsoplethError(
                f"Sample {row + 1} needs a position [x, y], values by name, and any particles as [x, y, weight]."
            ) from None
        records.append({name: "" if value is None else str(value) for name, value in record.items()})
    return _table(records), particles


def _table(records: Sequence[Mapping[str, str]], lines: Sequence[int] | None = None) -> Table:
    names = dict.fromkeys(name for record in records for name in record)
    return Table(
        {name: [record.get(name, "") for record in records] for name in names},
        lines or range(1, len(records) + 1),
        units={name: _UNITS[name] for name in names if name in _UNITS},
        plain_numbers=True,
    )
