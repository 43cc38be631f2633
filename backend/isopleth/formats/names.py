"""What a column's name says about it."""

import re
from functools import lru_cache

AXES = {
    "longitude": ("longitude", "lon", "long", "lng", "längengrad", "longitud", "longitudine", "lengtegraad"),
    "latitude": ("latitude", "lat", "breitengrad", "latitud", "latitudine", "breedtegraad"),
    "x": ("x", "easting", "east", "rechtswert", "xcoord", "utmx", "utme"),
    "y": ("y", "northing", "north", "hochwert", "ycoord", "utmy", "utmn"),
}
WEST = {"w", "west", "oeste", "ouest", "ovest"}
SOUTH = {"s", "south", "sur", "sud", "sul", "süd"}
_COMPASS = WEST | SOUTH | {"n", "north", "e", "east", "o"}
# Any other word, as in "Next Lat" or "Lat error", makes a column something else than the sample's position.
_HARMLESS = {"gps", "gnss", "deg", "degree", "degrees", "decimal", "dd", "ddm", "dms", "wgs", "wgs84", "84"}
_HARMLESS |= {"m", "metres", "meters", "utm", "coord", "coordinate", "position", "pos", "point", "n", "e"}
_HARMLESS |= {"d", "dec", "degs", "e7", "1e7", "e6", "rad", "ddmm", "dddmm", "nad83", "etrs89", "º"}
_NUMBERING = {"id", "fid", "oid", "objectid", "index", "idx", "no", "nr", "number", "seq", "order", "row"}
_NUMBERING |= {"point", "pt", "vertex", "corner", "station", "sample", "record", "scan", "wp", "n"}
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]{0,80})[)\]]")


def all_words(label: str) -> list[str]:
    """Lower-case words, those of the unit included."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())


def words(name: str) -> list[str]:
    """Lower-case words, without what is in brackets."""
    return all_words(_BRACKETS.sub(" ", " ".join(name.split())))


def unit(name: str) -> str:
    """What a name ends with in brackets. In-Situ puts the sensor's serial number after that."""
    found = _BRACKETS.findall(" ".join(name.split())) if name.rstrip().endswith((")", "]")) else []
    return next((text.strip() for text in reversed(found) if not re.fullmatch(r"\d{4,}", text)), "")


@lru_cache(maxsize=1024)
def axis(name: str) -> str | None:
    """longitude, latitude, x or y, where the name says so and nothing else."""
    everything = {
        re.sub(r"^(?:gps)?(lat|long?|lng)(?:itude)?(?:deg|dd|d)?$", r"\1", word) for word in words(name)
    }
    if everything in ({"utm", "e"}, {"utm", "n"}):
        return "x" if "e" in everything else "y"
    said = everything - _HARMLESS
    for kind, spellings in AXES.items():
        own = said - _COMPASS if kind in ("longitude", "latitude") else said
        if own and own <= set(spellings):
            return kind
    return None


def hemisphere(label: str) -> str | None:
    """W or S, where a label such as "Longitude (°W)" says that its numbers count that way; or O, which may."""
    label = re.sub(r"(?i)\bd[ _]*m[ _]*s\b", "", label)
    said = set(all_words(re.sub(r"(?i)(?<=deg)(?=[ws]\b)|º", " ", label)))
    is_signed = said & {"negative", "neg", "minus"} or re.search(
        r"(?i)(?<![a-z])-\s*(ve\b|[ws]\b|west|south)|[ws]\s*=?\s*-", label
    )
    if is_signed or said & {"e", "east", "n", "north"}:
        return None
    return "W" if said & WEST else "S" if said & SOUTH else "O" if "o" in said else None


def is_numbering(name: str) -> bool:
    """Whether a column only numbers the rows."""
    return set(words(name)) <= _NUMBERING


def find(wanted: str, names: list[str]) -> str | None:
    """The name that the user means: as typed, or else the only one that differs in case, spacing or unit."""
    if wanted in names:
        return wanted
    same = [name for name in names if name.casefold() == wanted.strip().casefold()]
    alike = same or [name for name in names if "".join(words(name)) == "".join(words(wanted))]
    return alike[0] if len(alike) == 1 else None
