"""Areas from lines: a shore that comes in pieces, is left open, or has its islands drawn apart."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from isopleth.formats.account import counted
from isopleth.formats.vectors.features import Feature, Line, closed, nested, untangled

_WIDEST_GAP = 0.05  # between the ends of two pieces, as a share of the longer one's length
_ISLAND = re.compile(r"(?i)\b(isl(and|e|et)s?|islas?|insel|[iî]le|eiland|holm|hole)\b")


@dataclass
class _Ring:
    name: str
    feature: int
    line: Line


def enclose(features: Sequence[Feature], warnings: list[str]) -> list[tuple[str, list[list[Line]]]]:
    """The polygons that the features' lines enclose, each with its name."""
    pieces = [_Ring(feature.name, at, line) for at, feature in enumerate(features) for line in feature.lines]
    rings = [piece for piece in pieces if piece.line[0] == piece.line[-1]]
    for chain in _chains([piece for piece in pieces if piece.line[0] != piece.line[-1]]):
        name, line = (
            next((piece.name for piece in chain if piece.name), ""),
            [v for piece in chain for v in piece.line],
        )
        if len(chain) > 1:
            warnings.append(f"{len(chain):,} lines were joined end to end, as {name or 'Unnamed'!r}.")
        if line[0] != line[-1] and len(line) > 2:
            warnings.append(f"The line {name or 'Unnamed'!r} was closed by joining its ends.")
        rings.append(_Ring(name, chain[0].feature, closed(line)))
    usable = sorted(
        (ring for ring in rings if len(set(map(tuple, ring.line))) > 2), key=lambda ring: ring.feature
    )
    if short := len(rings) - len(usable):
        warnings.append(f"{counted(short, 'line')} had too few points to enclose anything.")
    return [
        (group[0].name, nested([ring.line for ring in group])) for group in _with_islands(usable, warnings)
    ]


def _chains(pieces: list[_Ring]) -> Iterator[list[_Ring]]:
    """Pieces in order along the shore, all running the same way. Ends join if each is the other's nearest."""
    if not pieces:
        return
    ends = np.array(
        [piece.line[at] for piece in pieces for at in (0, -1)]
    )  # those of piece n are 2n and 2n + 1
    lengths = np.repeat([shapely.LineString(piece.line).length for piece in pieces], 2)
    gaps, found = KDTree(ends).query(ends, 2)
    nearest = np.where(found[:, 0] == np.arange(len(ends)), found[:, 1], found[:, 0])
    is_joined = (nearest[nearest] == np.arange(len(ends))) & (
        gaps[:, 1] <= _WIDEST_GAP * np.maximum(lengths, lengths[nearest])
    )
    seen: set[int] = set()
    # A chain is walked from a loose end, and those that are left over are loops.
    for end in [*np.flatnonzero(~is_joined).tolist(), *range(0, len(ends), 2)]:
        chain = []
        while end // 2 not in seen:
            seen.add(end // 2)
            piece = pieces[end // 2]
            chain.append(_Ring(piece.name, piece.feature, piece.line[::-1] if end % 2 else piece.line))
            if is_joined[end ^ 1]:
                end = int(nearest[end ^ 1])
        if chain:
            yield chain


def _with_islands(rings: list[_Ring], warnings: list[str]) -> list[list[_Ring]]:
    """Rings by the area that they belong to. One with a name of its own, such as a contour's, stays apart."""
    if not rings:
        return []
    shapes = [untangled(shapely.Polygon(ring.line)) for ring in rings]
    tree = shapely.STRtree(shapes)
    groups: dict[int, list[_Ring]] = {}
    owner: dict[int, int] = {}
    for at in sorted(range(len(rings)), key=lambda at: -shapes[at].area):
        ring = rings[at]
        shores = [other for other in tree.query(shapes[at], "within").tolist() if other in owner]
        shore = min(shores, key=lambda other: shapes[other].area, default=None)
        is_island = shore is not None and (ring.name in ("", rings[shore].name) or _ISLAND.search(ring.name))
        owner[at] = owner[shore] if shore is not None and is_island else ring.feature
        groups.setdefault(owner[at], []).append(ring)
    if islands := sum(owner[at] != ring.feature for at, ring in enumerate(rings)):
        warnings.append(f"{counted(islands, 'closed line')} inside another became islands.")
    return [groups[feature] for feature in sorted(groups)]
