"""What a column's name says about it."""

import re

AXES = {
    "longitude": ("longitude", "lon", "long", "lng", "längengrad", "longitud", "longitudine"),
    "latitude": ("latitude", "lat", "breitengrad", "latitud", "latitudine"),
    "x": ("x", "easting", "east", "rechtswert"),
    "y": ("y", "northing", "north", "hochwert"),
}
# Any other word, as in "Next Lat" or "Lat error", makes a column something else than the sample's position.
_HARMLESS = {"gps", "gnss", "deg", "degree", "degrees", "decimal", "dd", "ddm", "dms", "wgs", "wgs84", "84"}
_HARMLESS |= {"m", "metres", "meters", "utm", "coord", "coordinate", "position", "pos", "point", "n", "e"}
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


def words(name: str) -> list[str]:
    """Lower-case words, without a unit in brackets."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _UNIT.sub("", name)).lower())


def unit(name: str) -> str:
    match = _UNIT.search(name)
    return match[1].strip() if match else ""


def axis(name: str) -> str | None:
    """longitude, latitude, x or y, where the name says so and nothing else."""
    said = [word for word in words(name) if word not in _HARMLESS]
    return next((kind for kind, names in AXES.items() if len(said) == 1 and said[0] in names), None)


def find(wanted: str, names: list[str]) -> str | None:
    """The name that the user means: as typed, or else the only one that differs in case, spacing or unit."""
    if wanted in names:
        return wanted
    same = [name for name in names if name.casefold() == wanted.strip().casefold()]
    alike = same or [name for name in names if "".join(words(name)) == "".join(words(wanted))]
    return alike[0] if len(alike) == 1 else None
