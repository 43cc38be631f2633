"""Samples in JSON and JSON Lines: as robots send them, or as plain records."""

import json
from collections.abc import Iterator
from typing import Any

from isopleth.errors import IsoplethError
from isopleth.estimation.readings import check_cloud
from isopleth.formats.account import MALFORMED, left_out, listing
from isopleth.formats.blocks import tabulate
from isopleth.formats.table import Table, from_records, require_room

_DEEPEST = 4  # levels of objects that are flattened into columns


def read_json(document: Any, warnings: list[str]) -> Table:
    """From an array of samples, an object that holds one, an object of columns, or an array of rows."""
    if isinstance(document, dict):
        document = _array_in(document, warnings)
    if not isinstance(document, list) or not document:
        raise IsoplethError("The JSON must be an array of samples, each with a position and values.")
    if all(isinstance(row, list) for row in document):
        rows = (
            (n, ["" if cell is None else str(cell) for cell in row])
            for n, row in enumerate(document, 1)
            if row
        )
        return tabulate(rows, warnings)
    return _table(list(enumerate(document, 1)), "sample")


def read_json_lines(text: str, warnings: list[str]) -> Table:
    """From one object on each line. A robot's whole report counts as the samples in it."""
    items, idle = [], []
    for line, item in objects_in(text, warnings):
        if isinstance(samples := item.get("samples"), list):
            shared = {name: item[name] for name in ("time", "position") if name in item}
            items += [(line, shared | sample if isinstance(sample, dict) else sample) for sample in samples]
            idle += [] if samples else [line]
        else:
            items.append((line, item))
    warnings += left_out(idle, "held no samples")
    if not items:
        raise IsoplethError("No line of the JSON Lines file holds a sample.")
    return _table(items, "line")


def objects_in(text: str, warnings: list[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each line of JSON Lines that is a whole object, with its number."""
    broken: list[int] = []
    for line, raw in enumerate(text.split("\n"), 1):
        try:
            item = json.loads(raw.strip("\x1e \t,"))
        except (ValueError, RecursionError):
            item = None
        if isinstance(item, dict):
            require_room(line - len(broken))
            yield line, item
        elif raw.strip():
            broken.append(line)
    warnings += left_out(broken, "held no whole JSON object")


def flatten(item: dict[str, Any], depth: int = 0) -> dict[str, Any]:
    """With {"gps": {"lat": 1}} as {"gps.lat": 1}."""
    flat: dict[str, Any] = {}
    for name, value in item.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            flat |= {f"{name}.{inner}": each for inner, each in flatten(value, depth + 1).items()}
        else:
            flat[name] = "…" if isinstance(value, dict | list) else value
    return flat


def _array_in(document: dict[str, Any], warnings: list[str]) -> Any:
    arrays = {name: value for name, value in document.items() if isinstance(value, list) and value}
    of_objects = [name for name, array in arrays.items() if isinstance(array[0], dict)]
    if of_objects:
        used = ["samples" if "samples" in arrays else max(of_objects, key=lambda name: len(arrays[name]))]
        rows = arrays[used[0]]
    else:
        longest = max(map(len, arrays.values()), default=0)
        used = [name for name, array in arrays.items() if len(array) == longest]
        rows = [dict(zip(used, row, strict=True)) for row in zip(*map(arrays.__getitem__, used), strict=True)]
    if others := [name for name in document if name not in used]:
        warnings.append(f"Of the JSON's members, these were not read: {listing(others)}.")
    return rows if len(used) > 1 or of_objects else None


def _table(items: list[tuple[int, Any]], noun: str) -> Table:
    records, particles, has_pairs = [], {}, False
    for row, (number, item) in enumerate(items):
        try:
            record = {name: value for name, value in item.items() if name != "particles"}
            if isinstance(record.get("position"), list):
                x, y = record.pop("position")
                values = record.pop("values") if "values" in record else {}
                record, has_pairs = {"x": x, "y": y} | record | {**values, "x": x, "y": y}, True
            if item.get("particles"):
                particles[row] = [[float(x), float(y), float(weight)] for x, y, weight in item["particles"]]
                check_cloud(row, particles[row])
        except MALFORMED:
            raise IsoplethError(
                f"{noun.capitalize()} {number} needs a position [x, y], values by name, "
                "and any particles as [x, y, weight]."
            ) from None
        records.append(flatten(record))
    table = from_records(records, [number for number, _ in items], noun=noun)
    table.particles, table.axes = particles, ("x", "y") if has_pairs else None
    return table
