"""Picks the table of samples in an upload, and hands it to the reader of its format."""

from isopleth.errors import IsoplethError
from isopleth.formats import vectors
from isopleth.formats.account import listing
from isopleth.formats.delimited import read_delimited, read_workbook
from isopleth.formats.logs import dataflash, html, nmea, records, seabird, telemetry
from isopleth.formats.options import ReadOptions
from isopleth.formats.recognition import RASTERS, Kind, Source, choose
from isopleth.formats.table import Table
from isopleth.formats.vectors import points, xml


def open_table(sources: list[Source], options: ReadOptions, warnings: list[str]) -> Table:
    """Of several: the one that `options.sheet` names, or else the fullest layer of points, or the largest file."""
    drawn = [source for source in sources if source.kind is not Kind.GPX and vectors.holds_layers(source)]
    plain = [source for source in sources if source not in drawn and source.kind not in RASTERS]
    notes: list[str] = []
    layers = [layer for source in drawn for layer in vectors.read_layers(source, notes)]
    marked = [layer for layer in layers if any(feature.points for feature in layer.features)]
    if not marked and not plain:
        if layers:
            raise IsoplethError(f"This {drawn[0].kind} holds no points, so no samples. Use it as an outline.")
        raise IsoplethError(f"This {sources[0].kind} is a grid, not samples. Use it as a true field.")

    found = [layer.name for layer in marked] + [source.name for source in plain]
    sizes = [(True, len(layer.features)) for layer in marked] + [
        (False, len(source.data)) for source in plain
    ]
    is_named = options.sheet is not None and (len(found) > 1 or bool(marked))
    at = choose(found, options.sheet or "", "layer or file") if is_named else sizes.index(max(sizes))
    everything = [layer.name for layer in layers] + [source.name for source in sources if source not in drawn]
    everything.remove(found[at])
    if everything:
        remedy = " Set the sheet to read another." if len(found) > 1 and not is_named else ""
        warnings.append(f"Only {found[at]!r} was read, and not {listing(everything)}.{remedy}")
    if at < len(marked):
        warnings += notes
        return points.to_table(marked[at], warnings)
    return _read(
        plain[at - len(marked)], options.model_copy(update={"sheet": None}) if is_named else options, warnings
    )


def _read(source: Source, options: ReadOptions, warnings: list[str]) -> Table:
    warnings += source.warnings
    match source.kind:
        case Kind.WORKBOOK:
            return read_workbook(source.data, warnings, options.sheet)
        case Kind.HTML:
            return html.read_html(source.text, warnings)
        case Kind.NMEA:
            return nmea.read_nmea(source.text, warnings)
        case Kind.SEABIRD:
            return seabird.read_cnv(source.text, warnings, options.date)
        case Kind.DATAFLASH:
            return dataflash.read_binary(source.data, warnings, options.sheet)
        case Kind.DATAFLASH_TEXT:
            return dataflash.read_text(source.text, warnings, options.sheet)
        case Kind.TELEMETRY:
            return telemetry.read_tlog(source.data, warnings)
        case Kind.JSON:
            return records.read_json(source.document, warnings)
        case Kind.JSON_LINES:
            return records.read_json_lines(source.text, warnings)
        case Kind.GPX:
            return xml.read_gpx_points(source.text, warnings)
    return read_delimited(source.text, warnings)
