"""Positions, times and readings in the many ways that a table holds them."""

from datetime import timedelta

import numpy as np
import pytest

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats.samples import ReadOptions, read_samples
from tests.formats.made_up import ROWS, START, table

PLACES = np.array([row[:2] for row in ROWS])
DEPTHS = [row[2] for row in ROWS]


def read(text, **options):
    return read_samples(text.encode(), ReadOptions(**options))


def parts(angle):
    degrees, minutes = divmod(abs(angle) * 60, 60)
    return int(degrees), round(minutes, 5)


def dms(angle, between=","):
    degrees, minutes = parts(angle)
    return between.join([str(degrees), f"{int(minutes):02}", f"{minutes % 1 * 60:06.3f}"])


def packed(angle):
    return "{}{:08.5f}".format(*parts(angle))


POSITIONS = {
    "Lat (N),Longitude (°W)": lambda x, y: f"{y},{-x}",
    "lat_N,lon_W": lambda x, y: f"{y},{-x}",
    "Latitude North,West Longitude": lambda x, y: f"{y},{-x}",
    "lat (degN),lon (degW)": lambda x, y: f"{y},{-x}",
    "Latitud,Longitud (O)": lambda x, y: f"{y},{-x}",
    "Latitude (°N),Longitude (°W) ": lambda x, y: f"{y},{x}",
    "Latitude (+N/-S),Longitude (+E/-W)": lambda x, y: f"{y},{x}",
    "Latitude,Longitude (west negative)": lambda x, y: f"{y},{x}",
    "lat,N/S,lon,E/W": lambda x, y: f"{y},N,{-x},W",
    "h1,lat,h2,lon": lambda x, y: f"North,{y},West,{-x}",
    "lat,lon,Lat Hemisphere,Lon Hemisphere": lambda x, y: f"{y},{-x},N,W",
    "latitud,longitud": lambda x, y: f"{y} N,{-x} O",
    "latitude,longitude": lambda x, y: f"N{y},O{-x}",
    "lat,ns,lon,ew": lambda x, y: f"{packed(y)},N,0{packed(x)},W",
    "lat,lon": lambda x, y: f"{packed(y)},-{packed(x)}",
    "Lat,Lng": lambda x, y: f"{y * 1e7:.0f},{x * 1e7:.0f}",
    "lat (rad),lon (rad)": lambda x, y: f"{np.radians(y)},{np.radians(x)}",
    "lat (deg),lat (min),lon (deg),lon (min)": lambda x, y: "{},{},-{},{}".format(*parts(y), *parts(x)),
    "Lat,Min,Lon W,Min": lambda x, y: "{},{},{},{}".format(*parts(y), *parts(x)),
    "latdeg,latmin,londeg,lonmin": lambda x, y: "{},{},-{},{}".format(*parts(y), *parts(x)),
    "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW": lambda x, y: f"{dms(y)},N,{dms(x)},W",
    "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec": lambda x, y: f"{dms(y)},-{dms(x)}",
    "Latitude Degrees,Latitude Decimal Minutes,Longitude Degrees (W),Longitude Decimal Minutes": (
        lambda x, y: "{},{},{},{}".format(*parts(y), *parts(x))
    ),
    "Lat (DMS),Lon (DMS)": lambda x, y: f"{dms(y, '-')}N,{dms(x, '-')}W",
    "LAT,LON": lambda x, y: f"{dms(y, '')}N,0{dms(x, '')}W",
    "decimalLatitude,decimalLongitude": lambda x, y: f"{y},{x}",
    "Home Lat,Home Lon,Vehicle Lat,Vehicle Lon": lambda x, y: f"1,2,{y},{x}",
    "x,y,lat,lon,GPS Latitude,GPS Longitude": lambda x, y: f"0.1,9.8,0,0,{y},{x}",
}


@pytest.mark.parametrize("header", POSITIONS)
def test_positions(header):
    file = read(table(f"{header},depth", lambda x, y, depth, _: f"{POSITIONS[header](x, y)},{depth}"))
    assert (file.positions, file.crs) == (pytest.approx(PLACES, abs=1e-6), "EPSG:4326")
    assert file.variable("depth").tolist() == DEPTHS


def test_a_row_of_units_can_give_the_hemispheres():
    assert read("lat,lon,v\ndeg S,degrees_west,m\n33.5,70.5,1\n").positions.tolist() == [[-70.5, -33.5]]


def test_less_than_a_degree_west_keeps_its_sign():
    assert read("lat d,lat m,lon d,lon m\n51,30,-0,15\n").positions.tolist() == [[-0.25, 51.5]]


def test_o_is_east_in_german():
    file = read("Breitengrad;Längengrad;Tiefe\n52,5 N;13,4 O;3\n")
    assert file.positions.tolist() == [[13.4, 52.5]]
    assert "Ost" in file.warnings[0]


def test_a_scale_that_the_numbers_do_not_show_is_asked_for():
    text = table("lat,lon", lambda x, y, *_: f"{y * 1e6:.0f},{x * 1e6:.0f}")
    with pytest.raises(AmbiguityError) as raised:
        read(text)
    assert (raised.value.option, set(raised.value.choices)) == ("angles", {"e6", "e7"})
    assert read(text, angles="e6").positions == pytest.approx(PLACES)


@pytest.mark.parametrize(
    "row",
    [
        lambda x, y, d, t: f"{x},{y},{d}",
        lambda x, y, d, t: f"{t.second + 60 * t.minute},{x},{y},{d}",
        lambda x, y, d, t: f"{t:%F %T},{d},{x},{y},bed,sand",
        lambda x, y, d, t: f"{t.timestamp():.0f} {x} {y} {d}",
        lambda x, y, d, t: f"A{t.second};{y}N;{-x}W;{d}",
    ],
)
def test_without_a_header_the_positions_are_found_by_their_looks(row):
    file = read("# made up for a test, by nobody in particular\n" + table("", row))
    assert file.positions == pytest.approx(PLACES)
    assert DEPTHS in [values.tolist() for values in file.variables.values()]
    assert "no header" in " ".join(file.warnings)


def local(time, hours=-4):
    return time + timedelta(hours=hours)


def of_day(time):
    return time.hour * 3600 + time.minute * 60 + time.second


TIMES = {
    "time": lambda t: f"{local(t):%a %b %d %Y %T} GMT-0400 (Eastern Daylight Time)",
    "Time": lambda t: f"{local(t, -3):%F %T} UTC-03:00",
    "TIME": lambda t: f"{local(t, 5.5):%d/%m/%Y %T} GMT+5:30",
    "stamp": lambda t: f"{local(t):%a %b %d %T} EDT 2025",
    "Zeit": lambda t: f"{local(t, 2):%d.%m.%Y %T} MESZ",
    "when": lambda t: f"{local(t, -6):%F %T} CST",
    "recorded": lambda t: f"{local(t):%FT%T}-04:00[America/New_York]",
    "timestamp": lambda t: f"{local(t):%F %T} -0400 EDT",
    "Timestamp": lambda t: f"{local(t):%F %T} America/Toronto",
    "Time (UTC+2)": lambda t: f"{local(t, 2):%F %T}",
    "Date Time (GMT -04:00)": lambda t: f"{local(t):%m/%d/%y %I:%M:%S %p}",
    "time_EST": lambda t: f"{local(t, -5):%F %T}",
    "Date,Time (PDT)": lambda t: f"{local(t, -7):%F,%T}",
    "date,time": lambda t: f"{local(t):%F,%T} EDT",
    "datetime,tz_cd": lambda t: f"{local(t):%F %T},EDT",
    "Date,Time": lambda t: f"{t:%Y%m%d,%H%M%S}",
    "Date,UTC": lambda t: f"{t:%d-%b-%Y,%H%M%S}.00",
    "Date (ddmmyy),Time (hhmmss)": lambda t: f"{t:%d%m%y,%H%M%S}",
    "Date,Time (UTC-9)": lambda t: f"{t:%F},{int(f'{local(t, -9):%H%M%S}')}",
    "Date,Seconds of day": lambda t: f"{t:%F},{of_day(t)}",
    "DATE,TIME": lambda t: f"45853,{of_day(t) / 86400:.9f}",
    "Year,Month,Day,Hour,Minute,Second": lambda t: (
        f"{t.year},{t.month},{t.day},{t.hour},{t.minute},{t.second}"
    ),
    "YY,MM,DD,hh,mm,ss": lambda t: f"{t:%y,%m,%d,%H,%M,%S}",
    "Year,Month,Day,Time": lambda t: f"{t:%Y,%b,%d,%T}",
    "Year,DOY,Time": lambda t: f"{t:%Y,%j,%T}",
    "Date,Hour,Min,Sec": lambda t: f"{t:%F,%H,%M,%S}",
    "DateTime": lambda t: f"{t:%Y%m%d%H%M%S}",
    "datetime": lambda t: f"{t:%Y%m%d_%H%M%S}",
    "GPSDateTime": lambda t: f"{t:%Y:%m:%d %T}",
    "date time": lambda t: f"{t:%F_%H-%M-%S}",
    "Sampled": lambda t: f"{t:%d%b%Y:%T}".upper(),
    "UTC": lambda t: f"{t:%Y-%jT%T}",
    "Date,Seconds": lambda t: f"{t:%F},{of_day(t)}",
    "Datum,Uhrzeit": lambda t: f"{t:%d.%m.%Y,%H.%M.%S}",
    "time_usec": lambda t: f"{t.timestamp() * 1e6:.0f}",
    "t": lambda t: f"{t.timestamp()}",
    "time (seconds since 2025-07-15)": lambda t: f"{of_day(t)}",
    "Date Time (GMT+1)": lambda t: f"{45853 + (of_day(t) + 3600) / 86400:.9f}",
    "TimeUS,Date,Time": lambda t: f"{612_000_000 + of_day(t) * 1000},{t:%F,%T}",
}


def timed(header, cell):
    return table(f"lon,lat,{header},depth", lambda x, y, depth, time: f"{x},{y},{cell(time)},{depth}")


@pytest.mark.parametrize("header", TIMES)
def test_times(header):
    file = read(timed(header, TIMES[header]))
    assert file.times == pytest.approx([row[3].timestamp() for row in ROWS], abs=1e-3)
    assert file.measured == ["depth"]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("TimeUS", lambda s: 612_000_000 + s * 10**6),
        ("time_boot_ms", lambda s: 1_700_000_000 + s * 1000),
        ("timestamp", lambda s: 1_612_000_123 + s * 10_000),
        ("timestamp", lambda s: 612_000_123 + s * 50),
        ("time (ms)", lambda s: 1_612_000_123 + s),
        ("Time (s)", lambda s: 36_000.5 + s),
        ("Time", lambda s: 36_000.5 + s),
        ("Time", lambda s: f"14{s // 60:02}{s % 60:02}"),
        ("Time", lambda s: f"day 196 at {s}"),
        ("Time", lambda s: f"2025-07-15 10:00:{s % 60:02} XYZT"),
    ],
)
def test_what_is_not_a_date_is_not_made_one_and_is_named(header, cell):
    file = read(timed(header, lambda time: cell((time - START).seconds)))
    assert file.times is None
    assert f"Column {header!r} was not used as a time" in " ".join(file.warnings)


def test_monthly_unix_times_are_not_a_counter():
    seconds = [1_600_000_000 + 30 * 86_400 * n for n in range(6)]
    assert read("x,y,time\n" + "".join(f"1,2,{at}\n" for at in seconds)).times.tolist() == seconds


def test_a_stated_date_carries_a_clock_over_midnight():
    file = read("x,y,time\n1,1,235950\n1,1,\n1,1,000010\n", date="2025-07-15")
    assert file.times[2] - file.times[0] == 20


def test_a_zone_above_the_header_counts_and_the_users_offset_outranks_it():
    text = "Time zone: UTC-4\n" + timed("time", lambda t: f"{local(t):%F %T}")
    assert read(text).times[0] == read(text, utc_offset=-3).times[0] + 3600 == START.timestamp()


def test_a_zone_with_two_meanings_is_settled_by_the_place_or_by_the_user():
    assert read("lon,lat,time\n120,30,2025-07-15 22:00 CST\n").times[0] == START.timestamp()
    with pytest.raises(AmbiguityError, match="CST") as raised:
        read(text := "x,y,time\n1,2,2025-07-15 08:00 CST\n")
    assert read(text, **{raised.value.option: next(iter(raised.value.choices))}).times[0] == START.timestamp()


@pytest.mark.parametrize(
    "name",
    [
        "CH4_mg_m2_day",
        "Day length",
        "Residence time",
        "GPP (g/m2/day)",
        "time_of_flight",
        "Daytime PAR",
        "Degree days",
    ],
)
@pytest.mark.parametrize("size", [1, 45_000.25, 1.7e9])
def test_a_quantity_named_like_a_time_is_a_variable(name, size):
    file = read(table(f"x,y,{name}", lambda x, y, depth, _: f"1,2,{size + depth}"))
    assert (file.times, file.variable(name).tolist()) == (None, [size + depth for depth in DEPTHS])


def column(cells, header="lead", **options):
    return read(f"x;y;{header}\n" + "".join(f"{n};0;{cell}\n" for n, cell in enumerate(cells)), **options)


@pytest.mark.parametrize("cell", ["<0.5", "< 0,5", "≤0.5", "ND (0.5)", "ND<0.5", "0.5 U", "<0.5 mg/L"])
@pytest.mark.parametrize(
    ("rule", "value"), [("half-limit", 0.25), ("limit", 0.5), ("zero", 0), ("missing", np.nan)]
)
def test_a_non_detect_keeps_its_limit_and_becomes_what_the_user_says(cell, rule, value):
    file = column([cell] * 9 + ["2"], non_detects=rule)
    assert file.variable("lead") == pytest.approx([value] * 9 + [2], nan_ok=True)
    assert file.limits["lead"] == dict.fromkeys(range(9), 0.5)
    assert "9 non-detects, below 0.5, read as" in file.warnings[0]


@pytest.mark.parametrize(
    "cell", ["ND", "n.d.", "BDL", "<LOD", "<MDL", "not detected", "non-detect", "below detection"]
)
def test_a_non_detect_without_a_limit_needs_one(cell):
    assert "no stated limit" in column([cell, "2"]).warnings[0]
    assert column([cell, "2"], detection_limit=1).variable("lead").tolist() == [0.5, 2]
    assert column([cell, "<3"]).variable("lead").tolist() == [1.5, 1.5]
    with pytest.raises(IsoplethError, match="non-detect"):
        column([cell, cell]).variable("lead")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("remark;lead;zinc", ["<;1;7", ";2;8"]),
        ("zinc;lead;lead flag;tin", ["7;1;U;3", "8;2;;4"]),
        ("lead;MDL;zinc", ["ND;1;7", "2;1;8"]),
    ],
)
def test_the_sign_or_the_limit_may_have_its_own_column(header, rows):
    file = column(rows, header)
    assert (file.variable("lead").tolist(), file.variable("zinc").tolist()) == ([0.5, 2], [7, 8])


def test_a_result_over_the_range_is_kept_at_its_bound():
    file = column([">2400", "20"])
    assert (file.variable("lead").tolist(), "over the range" in file.warnings[0]) == ([2400, 20], True)


@pytest.mark.parametrize(
    "code", ["-9.990e-29", "-7999", "6999", "-127", "65535", "999", "-88.88", "9.96921e36", "-1e10"]
)
def test_vendors_codes_are_not_readings(code):
    assert column(["6.5", code, "7.5"]).variable("lead") == pytest.approx([6.5, np.nan, 7.5], nan_ok=True)


def test_such_a_number_among_its_like_is_a_reading():
    assert column(["98.5", "99.9", "999", "640"]).variable("lead").tolist() == [98.5, 99.9, 999, 640]


def test_a_code_that_the_file_declares_is_used_and_an_unknown_one_is_pointed_out():
    rows = "x,y,v\n" + "".join(f"{n},0,{v}\n" for n, v in enumerate([1, 2, 3, 4, 5, 6, -4242, -4242]))
    assert "-4242 occurs 2 times" in read(rows).warnings[0]
    assert np.nanmin(read("# missing value = -4242\n" + rows).variable("v")) == 1


def test_elements_and_units_that_are_spelt_like_parts_of_a_time_stay_variables():
    file = read("x,y,Date,Time,mS,Mo,Mn,SS,Firmware\n1,2,2025-07-15,14:00,0.5,3,4,5,1.2.10\n")
    assert (list(file.variables), file.times[0]) == (["mS", "Mo", "Mn", "SS"], START.timestamp())


def test_a_minus_sign_after_the_number_is_not_lost():
    assert read("lon,lat,v\n77.43-,43.81,2.5-\n").positions.tolist() == [[-77.43, 43.81]]


def test_the_zero_bytes_that_a_power_cut_leaves_are_skipped():
    file = read("x,y,v\n1,2,3\n" + "\0" * 512 + "4,5,6\n")
    assert (file.variable("v").tolist(), "zero bytes" in file.warnings[0]) == ([3, 6], True)


def test_round_degrees_after_a_row_number_are_the_position():
    assert read("1 10 50\n2 10.01 50\n3 10.01 50.01\n").position_columns == ("column 2", "column 3")
