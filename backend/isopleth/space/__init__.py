"""Coordinate frames, areas, grids and shortest paths. Past the frame, everything is in metres."""

from isopleth.space.area import Area
from isopleth.space.arrays import Floats, Indices, Mask, Point, as_point, as_points, path_length
from isopleth.space.frame import Frame
from isopleth.space.grid import Grid
from isopleth.space.outline import parse_outline
from isopleth.space.router import Router
from isopleth.space.site import Site

__all__ = [
    "Area",
    "Floats",
    "Frame",
    "Grid",
    "Indices",
    "Mask",
    "Point",
    "Router",
    "Site",
    "as_point",
    "as_points",
    "parse_outline",
    "path_length",
]
