"""The coordinate systems that files name."""

import re
from functools import lru_cache

from isopleth.errors import IsoplethError
from isopleth.space.frame import parse_crs

LONGITUDE_LATITUDE = "EPSG:4326"
_LONGEST_DEFINITION = 20_000  # characters
# A definition can name grids and other files for PROJ to open.
_NAMES_A_FILE = re.compile(
    r"(?:init|grids|file|model)\s*=\s*\S{0,500}[/\\]|(?:PARAMETERFILE|PROJ4_GRIDS|MODEL)\s*[\[(][^\])]{0,500}[/\\]|^\s*\{",
    re.IGNORECASE,
)


@lru_cache(maxsize=32)
def stated(definition: str) -> str:
    """The system that a file states, by its code where it has one. No file or address in it is ever followed."""
    if re.search(r"CRS:?84", definition) and "[" not in definition:
        return LONGITUDE_LATITUDE
    if code := re.fullmatch(
        r"(?i)(?:urn:.*|https?://.*/)?(EPSG|ESRI)[:/#]+(?:[\d.]*[:/])?(\d+)", definition.strip()[:200]
    ):
        definition = f"{code[1].upper()}:{code[2]}"
    elif len(definition) > _LONGEST_DEFINITION or _NAMES_A_FILE.search(definition):
        raise IsoplethError("The file's coordinate system refers to other files. Save it with an EPSG code.")
    parsed = parse_crs(definition)
    if parsed is None or code:
        return definition
    # Esri's definitions carry no code, and differ from the register's in the order of their axes at most.
    if parsed.equals(LONGITUDE_LATITUDE, ignore_axis_order=True):
        return LONGITUDE_LATITUDE
    authority = parsed.to_authority(min_confidence=90)
    return ":".join(authority) if authority else definition


def is_geographic(crs: str | None) -> bool:
    """Whether a system is in longitude and latitude. None stands for an unknown one."""
    return crs is not None and (parsed := parse_crs(crs)) is not None and parsed.is_geographic


def is_on_earth(crs: str | None) -> bool:
    """Whether a system is known, and is not `local`."""
    return crs is not None and parse_crs(crs) is not None


def title(crs: str) -> str:
    """A system's code, or the name in its definition."""
    parsed = parse_crs(crs)
    return crs if parsed is None or len(crs) < 30 else parsed.name
