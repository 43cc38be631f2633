"""Formats that people bring and Isopleth does not read, each with what to do instead."""

import re

from isopleth.errors import IsoplethError

_TO_CSV = "Export the samples as CSV from the program that wrote it."
_TO_GIS = "Convert it to GeoJSON or GeoPackage, with QGIS or ogr2ogr."
_TO_GRID = "Convert it to GeoTIFF, with QGIS or gdal_translate."
_UNPACK = "Unpack it, or pack it again as a zip."
_COPY_OUT = "Copy its table into a spreadsheet, and use that."
_PICTURE = "It holds no coordinates. To use it as a basemap, georeference it as a GeoTIFF."

# How the file begins, its name, and the remedy.
_OPENINGS = [
    (rb"%PDF", "a PDF document", _COPY_OUT),
    (rb"\{\\rtf", "an RTF document", "Save it as plain text."),
    (rb"\x89PNG", "a PNG picture", _PICTURE),
    (rb"\xff\xd8\xff", "a JPEG picture", _PICTURE),
    (rb"GIF8[79]a", "a GIF picture", _PICTURE),
    (rb"\0\0\0\x0cjP  ", "a JPEG 2000 picture", _TO_GRID),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"PAR1[\0-\x1f]", "a Parquet table", _TO_CSV),
    (rb"ARROW1\0", "an Arrow (Feather) table", _TO_CSV),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _TO_CSV),
    (rb"RD[XA]\d\n|X\n\0\0\0[\2\3]", "an R data file", "Write it out with write.csv."),
    (rb"\x93NUMPY", "a NumPy array", "Write it out with numpy.savetxt."),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _TO_GRID),
    (rb"GRIB.{3}[\1\2]", "a GRIB file", _TO_GRID),
    (rb"CDF\x05", "NetCDF in the 64-bit data form (CDF-5)", "Convert it with nccopy -k nc4."),
    (rb"DS(AA\s|BB|RB)", "a Surfer grid", _TO_GRID),
    (rb"LASF.{0,30}\0", "a LAS point cloud", "Export it as a table of x, y and z, or as a GeoTIFF."),
    (rb"ULog\x01", "a PX4 ULog", "Convert it to CSV with ulog2csv."),
    (rb"#ROSBAG|\x89MCAP", "a ROS bag", "Export the topic as CSV."),
    (rb"[\x0c\x0e].{7}\.FIT", "a Garmin FIT file", "Export it as GPX."),
    (rb"[\1-\3]\0[\0-\2]\0(\xb2\x07|\x80\x0c)", "a Lowrance sonar log", _TO_CSV),
    (rb"fgb\x03", "a FlatGeobuf file", _TO_GIS),
    (rb"AC10\d\d\0", "an AutoCAD drawing (DWG)", _TO_GIS),
    (rb"\s*(999\s[^\n]*\n[^\n]*\n\s*)?0\s+SECTION\s", "an AutoCAD drawing (DXF)", _TO_GIS),
    (
        rb"[\x03\x30\x83].[\1-\x0c][\1-\x1f].{3}\0",
        "a dBase table (.dbf), the attributes of a shapefile",
        "Zip it together with the .shp, .shx and .prj of the same name.",
    ),
    (
        rb"(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[",
        "a coordinate system (.prj), with no shapes",
        "Zip it together with the .shp, .shx and .dbf of the same name.",
    ),
]
_XML_ROOTS = {
    "FeatureCollection": ("GML", _TO_GIS),
    "osm": ("OpenStreetMap XML", _TO_GIS),
    "qgis": ("a QGIS project, which only points to its layers", "Export the layer as GeoPackage."),
    "Workbook": ("an Excel 2003 XML workbook", "Save it as xlsx or CSV."),
    "TrainingCenterDatabase": ("a Garmin TCX file", "Export it as GPX."),
    "VRTDataset": ("a GDAL virtual raster, which only points to other files", _TO_GRID),
    "OGRVRTDataSource": ("a GDAL virtual layer, which only points to other files", _TO_GIS),
}
# How the name of a zip's member ends.
_MEMBERS = {
    "word/document.xml": ("a Word document", _COPY_OUT),
    "ppt/presentation.xml": ("a PowerPoint presentation", _COPY_OUT),
    ".gdbtable": ("an Esri file geodatabase", _TO_GIS),
    "robots.jsonl": ("the archive of a mission", "Import it from the list of missions."),
}


def refusal(name: str, remedy: str) -> IsoplethError:
    """The error for a format that is known, and not read."""
    return IsoplethError(f"This is {name}. Isopleth does not read that. {remedy}")


def check_opening(data: bytes) -> None:
    """Refuse a file whose first bytes are those of such a format."""
    for opening, name, remedy in _OPENINGS:
        if re.match(opening, data[:300], re.DOTALL):
            raise refusal(name, remedy)


def check_members(names: list[str]) -> None:
    """Refuse a zip that is such a format underneath."""
    for ending, (name, remedy) in _MEMBERS.items():
        if any(member.endswith(ending) for member in names):
            raise refusal(name, remedy)


def xml_refusal(root: str) -> IsoplethError:
    """For XML that is neither KML, GPX nor HTML."""
    return refusal(*_XML_ROOTS.get(root, (f"XML of the kind <{root}>", "Export it as CSV, KML or GPX.")))
