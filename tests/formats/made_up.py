"""One made-up survey and one made-up pond, written in every format: by another library wherever one can."""

import gzip
import io
import json
import struct
import tempfile
import zipfile
from datetime import UTC, datetime, timedelta
from functools import cache, reduce
from operator import xor
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio.raw
import pyproj
import rasterio
import rasterio.shutil
import shapely
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from scipy.io import netcdf_file

NETCDF_4 = Path(__file__).parent / "netcdf"  # made up, and written by the netCDF4 library
START = datetime(2025, 7, 15, 14, tzinfo=UTC)
# Longitude, latitude, depth and time.
ROWS = [
    (
        round(-77.43 + 0.00071 * (n * 3 % 7), 5),
        round(43.81 + 0.00053 * n, 5),
        5.25 + n / 2,
        START + timedelta(seconds=20 * n),
    )
    for n in range(6)
]
POND = shapely.box(10, 50, 10.01, 50.01).difference(shapely.box(10.004, 50.004, 10.006, 50.006))
SHORE, ISLAND = (shapely.get_coordinates(ring).tolist() for ring in (POND.exterior, POND.interiors[0]))
GRID = np.arange(12, dtype="float32").reshape(
    3, 4
)  # from the north-west, in cells of 0.5° from 10° E, 51.5° N


def true_area(shape):
    return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(shape))[0]


def projected(shape, crs):
    return shapely.transform(
        shape, pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform, interleaved=False
    )


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def table(header, row, rows=ROWS):
    """Text with a line from `row(longitude, latitude, depth, time)` for each sample."""
    return "\n".join([*([header] if header else []), *(row(*each) for each in rows)]) + "\n"


CSV = table("lon,lat,depth,time", lambda x, y, depth, time: f"{x},{y},{depth},{time:%FT%TZ}")


def by_gdal(suffix, *layers):
    """The files that GDAL writes for layers of (name, shapes, EPSG code, {attribute: values})."""
    with tempfile.TemporaryDirectory() as folder:
        for name, shapes, crs, fields in layers:
            pyogrio.raw.write(
                Path(folder) / f"{'layers' if suffix == 'gpkg' else name}.{suffix}",
                shapely.to_wkb([shape if crs == 4326 else projected(shape, crs) for shape in shapes]),
                [np.array(values) for values in fields.values()],
                list(fields),
                layer=name,
                driver="KML" if suffix == "kml" else None,
                geometry_type=shapes[0].geom_type + " Z" * shapes[0].has_z,
                crs=f"EPSG:{crs}",
            )
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def cores(crs=4326):
    return "cores", [shapely.Point(row[:2]) for row in ROWS], crs, {"depth": [row[2] for row in ROWS]}


def pond(crs=4326):
    return "pond", [POND], crs, {}


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def nmea_position(x, y):
    return f"{int(y):02}{y % 1 * 60:07.4f},N,{int(-x):03}{-x % 1 * 60:07.4f},W"


def rmc(x, y, time, mode="A"):
    return sentence(f"GPRMC,{time:%H%M%S},A,{nmea_position(x, y)},2.0,90,{time:%d%m%y},,,{mode}")


def gga(x, y, time, quality=1):
    return sentence(f"GPGGA,{time:%H%M%S}.00,{nmea_position(x, y)},{quality},8,1.0,80.0,M,-35,M,,")


def seabird():
    header = """* Sea-Bird SBE 21 Data File:
# name 0 = timeS: Time, Elapsed [seconds]
# name 1 = latitude: Latitude [deg]
# name 2 = longitude: Longitude [deg]
# name 3 = depth: Depth [fresh water, m]
# name 4 = flag:  0.000e+00
# start_time = Jul 15 2025 14:00:00 [NMEA time, header]
# bad_flag = -9.990e-29
*END*"""
    return table(
        header,
        lambda x, y, depth, time: f"{(time - START).seconds:11.3f}{y:11.5f}{x:11.5f}{depth:11.4f} -9.990e-29",
    )


def in_situ():
    header = """<!DOCTYPE html><html><head><meta charset="utf-8"><style>td { color: red }</style></head><body><table>
<tr><td isi-group="LocationProperties">Location Properties</td></tr>
<tr><td><span>Latitude</span> = <span>43.8</span></td></tr><tr><td>Time Offset = -04:00:00</td></tr>
<tr class="dataHeader"><td>Date Time<td>Depth (m) (790478)<td>Latitude (&deg;)<td>Longitude (&deg;)<td>Marked"""
    return table(
        header, lambda x, y, d, t: f"<tr><td>{t - timedelta(hours=4):%F %T}<td>{d}<td>{y}<td>{x}<td></tr>"
    )


def ysi():
    def block(rows, order):
        names = ["Depth m", "GPS Latitude °", "GPS Longitude °"][::order]
        header = (
            ",,MEAN VALUE:,1,2,3\n,,STANDARD DEVIATION:,1,2,3\n\n,,SENSOR SERIAL NUMBER:,18L1,19A1,19A1\n"
            f"Date (MM/DD/YYYY),Time (HH:mm:ss),Site Name,{','.join(names)}"
        )
        return table(
            header, lambda x, y, d, t: f"{t:%m/%d/%Y,%T},Bay,{','.join(map(str, [d, y, x][::order]))}", rows
        )

    return (
        f"sep=,\nKorEXO MEASUREMENT DATA FILE EXPORT\n\n{block(ROWS[:3], 1)}\n{block(ROWS[3:], -1)}".encode(
            "utf-16"
        )
    )


# Name: its number, the types of its fields, how struct packs them, and their names.
_DATAFLASH = {
    "GPS": (1, "QBBIHLL", "QBBIHii", "TimeUS,I,Status,GMS,GWk,Lat,Lng"),
    "DPTH": (2, "QBLLff", "QBiiff", "TimeUS,Inst,Lat,Lng,Depth,Temp"),
    "SOND": (3, "Qf", "Qf", "TimeUS,pH"),
}


def dataflash_messages():
    for x, y, depth, time in ROWS:
        boot = 90_000_000 + (time - START).seconds * 10**6
        week, seconds = divmod(int(time.timestamp()) - 315_964_800 + 18, 604_800)
        yield "SOND", [boot, 7.5]
        yield "GPS", [boot, 0, 3, seconds * 1000, week, y, x]
        yield "DPTH", [boot, 0, y, x, depth, 0]


def dataflash_binary():
    def fmt(number, length, *texts):
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, length, *map(str.encode, texts))

    data = fmt(128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")
    for name, (number, codes, packing, fields) in _DATAFLASH.items():
        data += fmt(number, 3 + struct.calcsize("<" + packing), name, codes, fields)
    for name, values in dataflash_messages():
        number, codes, packing, _ = _DATAFLASH[name]
        scaled = [
            round(value * 1e7) if code == "L" else value for code, value in zip(codes, values, strict=True)
        ]
        data += b"\xa3\x95" + bytes([number]) + struct.pack("<" + packing, *scaled)
    return data


def dataflash_text():
    lines = [
        f"FMT, {number}, 30, {name}, {codes}, {fields}"
        for name, (number, codes, _, fields) in _DATAFLASH.items()
    ]
    return "\n".join(lines + [", ".join(map(str, [name, *values])) for name, values in dataflash_messages()])


def tlog():
    link, data = mavlink.MAVLink(None, 1, 1), b""
    for x, y, depth, time in ROWS:
        place = round(y * 1e7), round(x * 1e7)
        for message in (
            link.heartbeat_encode(11, 3, 0, 0, 4),
            link.named_value_float_encode(0, b"pH", 7.5),
            link.global_position_int_encode(0, *place, 0, 0, 0, 0, 0, 0),
            link.water_depth_encode(0, 0, 1, *place, 0, 0, 0, 0, depth, 0),
        ):
            data += struct.pack(">Q", int(time.timestamp()) * 10**6) + message.pack(link)
    return data


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["lon", "lat", "depth", "time"], *([*row[:3], row[3].replace(tzinfo=None)] for row in ROWS)):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def netcdf_classic():
    """Packed into integers, with its rows from the south, and with a second layer."""
    with netcdf_file(buffer := io.BytesIO(), "w") as file:
        for name, values, unit in (
            ("time", [0, 1], "days since 2025-07-15"),
            ("lat", [50.25, 50.75, 51.25], "degrees_north"),
            ("lon", [10.25, 10.75, 11.25, 11.75], "degrees_east"),
        ):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f", (name,))
            axis[:], axis.units = values, unit
        depth = file.createVariable("depth", "h", ("time", "lat", "lon"))
        depth[:] = [2 * (GRID[::-1] - 1), np.where(GRID[::-1] == 0, -5, 200)]
        depth.scale_factor, depth.add_offset, depth._FillValue = 0.5, 1.0, np.int16(-5)
        file.flush()
        return buffer.getvalue()


def raster(driver, crs="EPSG:4326", transform=(0.5, 0, 10, 0, -0.5, 51.5), values=GRID):
    with tempfile.TemporaryDirectory() as folder, rasterio.MemoryFile() as memory:
        with memory.open(
            "GTiff", *values.shape[::-1], 1, crs, rasterio.Affine(*transform), "float32"
        ) as dataset:
            dataset.write(values, 1)
        rasterio.shutil.copy(memory.name, path := Path(folder) / "grid", driver=driver)
        return path.read_bytes()


def latitude_first(ring):
    return [[y, x] for x, y in ring[:-1]]


def plan(fence=None, items=()):
    return json.dumps(
        {"fileType": "Plan", "version": 1, "geoFence": fence or {}, "mission": {"items": list(items)}}
    )


def collection(*geometries, names=()):
    named = zip(geometries, [*names, *[""] * len(geometries)], strict=False)
    features = [{"type": "Feature", "properties": {"name": name}, "geometry": shape} for shape, name in named]
    return json.dumps({"type": "FeatureCollection", "features": features})


def _as_bytes(files):
    return {
        name: content.encode() if isinstance(content, str) else content for name, content in files.items()
    }


@cache
def sample_files():
    """Each holds ROWS, with a variable whose name begins with depth."""
    records = [{"gps": {"lon": x, "lat": y}, "depth": d, "time": t.isoformat()} for x, y, d, t in ROWS]
    esri = [{"attributes": {"depth": d}, "geometry": {"x": x, "y": y}} for x, y, d, _ in ROWS]
    reports = [
        {"time": t.isoformat(), "position": [x, y], "samples": [{"values": {"depth": d}}]}
        for x, y, d, t in ROWS
    ]
    gpx = '<trkpt lon="{}" lat="{}"><time>{:%FT%TZ}</time><extensions><g:depth>{}</g:depth></extensions></trkpt>'
    return _as_bytes(
        {
            "csv": CSV,
            "csv.gz": gzip.compress(CSV.encode(), mtime=0),
            "zipped csv": zipped({"README.txt": "Made up. " * 200, "day 1/survey.csv": CSV}),
            "xlsx": workbook(),
            "wkt column": table("WKT,depth", lambda x, y, depth, _: f"POINT ({x} {y}),{depth}"),
            "json": json.dumps({"data": records}),
            "json lines": "\n".join(map(json.dumps, records)),
            "robot's reports": "\n".join(map(json.dumps, reports)),
            "esri json": json.dumps({"spatialReference": {"wkid": 4326}, "features": esri}),
            "geojson": by_gdal("geojson", cores())["cores.geojson"],
            "geojson lines": by_gdal("geojsonl", cores())["cores.geojsonl"],
            "kml": by_gdal("kml", cores())["cores.kml"],
            "shapefile": zipped(by_gdal("shp", cores())),
            "geopackage": by_gdal("gpkg", cores())["layers.gpkg"],
            "gpx": f"<gpx><trk><trkseg>{table('', lambda x, y, d, t: gpx.format(x, y, t, d))}</trkseg></trk></gpx>",
            "nmea": table("", lambda x, y, d, t: f"{sentence(f'SDDPT,{d},0')}\n{rmc(x, y, t)}"),
            "ysi": ysi(),
            "sea-bird": seabird(),
            "in-situ": in_situ(),
            "ardupilot bin": dataflash_binary(),
            "ardupilot log": dataflash_text(),
            "tlog": tlog(),
        }
    )


@cache
def outline_files():
    """Each holds POND, with its island."""
    zones = [{"inclusion": ring is SHORE, "polygon": latitude_first(ring)} for ring in (SHORE, ISLAND)]
    survey = {"complexItemType": "survey", "polygon": latitude_first(SHORE)}
    items = [
        (5001 if ring is SHORE else 5002, *corner)
        for ring in (SHORE, ISLAND)
        for corner in latitude_first(ring)
    ]
    mercator = [
        shapely.get_coordinates(projected(shapely.LinearRing(ring), 3857)).tolist()
        for ring in (ISLAND, SHORE)
    ]
    lines = [{"type": "LineString", "coordinates": line} for line in (SHORE[:3], ISLAND, SHORE[:1:-1])]
    return _as_bytes(
        {
            "geojson": collection(shapely.geometry.mapping(POND)),
            "lines": collection(*lines),
            "esri json": json.dumps({"rings": mercator, "spatialReference": {"wkid": 102100}}),
            "wkt": POND.wkt,
            "ewkt": f"SRID=32632;{projected(POND, 32632).wkt}".replace(", ", ",\n  "),
            "wkt column": f'name,WKT\nPond,"{POND.wkt}"\n',
            "corners": "\n".join(
                ["id,lon,lat", *(f"{n},{x},{y}" for n, (x, y) in enumerate(SHORE + ISLAND))]
            ),
            "kmz": zipped(by_gdal("kml", pond())),
            "shapefile": zipped(by_gdal("shp", cores(), pond(32632))),
            "geopackage": by_gdal("gpkg", cores(), pond(32632))["layers.gpkg"],
            "plan": plan({"version": 2, "polygons": zones}),
            "survey": plan({"version": 2, "polygons": zones[1:]}, [survey]),
            "waypoints": "\n".join(
                ["QGC WPL 110", *("0\t0\t0\t{}\t4\t0\t0\t0\t{}\t{}\t0\t1".format(*i) for i in items)]
            ),
        }
    )


@cache
def raster_files():
    """Each holds GRID."""
    return {
        "geotiff": raster("GTiff"),
        "ascii": raster("AAIGrid"),
        "zipped ascii": zipped({"a.asc": raster("AAIGrid"), "a.prj": pyproj.CRS(4326).to_wkt("WKT1_ESRI")}),
        "netcdf": netcdf_classic(),
        "netcdf by gdal": raster("netCDF"),
        "netcdf-4": (NETCDF_4 / "degrees.nc").read_bytes(),
    }
