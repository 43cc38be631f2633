"""From a user's file to the field that simulated robots read."""

from isopleth.formats import volumes
from isopleth.formats.options import ReadOptions
from isopleth.formats.truth import read_field
from isopleth.simulation.fields import TrueField, TrueVolume
from isopleth.space import Frame, Site


def read_truth(
    data: bytes,
    site: Site,
    frame: Frame,
    value: str | None,
    options: ReadOptions,
    warnings: list[str],
    likely: str = "",
) -> TrueField:
    """A `value` of NAME:all takes every depth and time of a NetCDF variable."""
    if value and value.endswith(volumes.ALL):
        return TrueVolume.stack(site, *volumes.read_volume(data, frame, value, options, site.area))
    return TrueField.tabulate(
        site, read_field(data, frame, value, options, likely, over=site.area, warnings=warnings)
    )
