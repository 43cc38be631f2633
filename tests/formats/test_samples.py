import io
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.errors import AmbiguityError, IsoplethError
from isopleth.formats.samples import ReadOptions, read_samples
from tests.support.data import shared

HEADER = ["Longitude", "Latitude", "Température", "Time"]
ROWS = [
    (-80.25, 25.5, 12.5, datetime(2024, 3, 21, 10, 30, tzinfo=UTC)),
    (-80.125, 25.75, 1250.25, datetime(2024, 3, 22, 14, 5, tzinfo=UTC)),
]


def read(text, **options):
    return read_samples(text.encode() if isinstance(text, str) else text, ReadOptions(**options))


def assert_is_the_clean_file(file):
    assert file.positions.tolist() == [pytest.approx(row[:2]) for row in ROWS]
    assert file.variable("température").tolist() == [row[2] for row in ROWS]
    assert file.times.tolist() == [row[3].timestamp() for row in ROWS]


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    marks=st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    dates=st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M:%S"]),
    title=st.sampled_from([[], ["Lake survey 2024", ""]]),
    units=st.booleans(),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(encoding, marks, newline, case, dates, title, units):
    separator, decimal = marks
    rows = [[*(str(number).replace(".", decimal) for number in row[:3]), f"{row[3]:{dates}}"] for row in ROWS]
    lines = [map(case, HEADER), *([["deg", "deg", "°C", "UTC"]] if units else []), *rows]
    assert_is_the_clean_file(read(newline.join([*title, *map(separator.join, lines)]).encode(encoding)))


def test_a_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["Lake survey"], [], HEADER, *([*row[:3], row[3].replace(tzinfo=None)] for row in ROWS)):
        book.active.append(row)
    book.save(file)
    assert_is_the_clean_file(read(file.getvalue()))


@pytest.mark.parametrize(
    "cells",
    ["80°15'W,25°30'N", "W 80 15.0,N 25 30.0", "80.25W,25.5N", "-80°15\u203200\u2033,25°30\u203200\u2033"],
)
def test_degrees_and_minutes(cells):
    assert read(f"lon,lat,v\n{cells},1\n").positions.tolist() == [[-80.25, 25.5]]


def test_day_or_month_first_is_asked_and_not_guessed():
    text = "x,y,v,date\n1,2,3,01/02/2024\n"
    with pytest.raises(AmbiguityError) as raised:
        read(text)
    assert raised.value.option == "date_order"
    months = [
        datetime.fromtimestamp(read(text, date_order=order).times[0], UTC).month
        for order in raised.value.choices
    ]
    assert sorted(months) == [1, 2]


def test_decoys_missing_codes_and_lost_fixes_are_handled_and_reported():
    file = read(
        "Next Lat,Next Long,Latitude,Longitude,v\n1,1,25.5,-80,9999.99\n1,1,0,0,2\n1,1,25.6,-80,-9\n1,1,25.7,-80,3\n"
    )
    assert file.positions[:, 1].tolist() == [25.5, 25.6, 25.7]
    assert file.variable("v") == pytest.approx([np.nan, np.nan, 3], nan_ok=True)
    assert all(cause in " ".join(file.warnings) for cause in ("9999.99", "-9 ", "fix"))


def test_minus_nine_among_other_negative_readings_is_a_reading():
    assert read("x,y,v\n1,1,-8.5\n2,1,-9\n3,1,-9.5\n").variable("v").tolist() == [-8.5, -9, -9.5]


def test_a_good_clock_is_preferred_to_a_broken_one():
    file = read(
        "Date,Time,Unix Timestamp,x,y,v\n0-0-0,43:37.0,1703025363,1,1,1\n0-0-0,43:38.0,1703025364,2,1,1\n"
    )
    assert file.times.tolist() == [1703025363, 1703025364]


def test_a_log_without_positions_is_refused_for_that_reason():
    file = read(
        ("SONDE EXPORT\n" + "\n" * 8 + "Date (MM/DD/YYYY),Sal psu\n03/28/2019,0.2\n").encode("utf-16")
    )
    assert file.variable("Sal psu").tolist() == [0.2]
    with pytest.raises(IsoplethError, match="no positions"):
        file.require_positions()


def test_nmea_sentences_with_a_bad_checksum_are_left_out_and_counted():
    def sentence(body):
        return f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}\n"

    fix = sentence("GPRMC,103000,A,2530.000,N,08015.000,W,0.0,0.0,210324,,")
    file = read(fix + sentence("SDDPT,12.5,0.0") + sentence("SDDPT,12.5,0.0").replace("12.5", "92.5"))
    assert (file.positions.tolist(), file.variable("depth").tolist()) == ([[-80.25, 25.5]], [12.5])
    assert "checksum" in " ".join(file.warnings)


@given(st.binary(max_size=200) | st.text('xy,;"\n\t-.019eE:/ lonat$[{<', max_size=80).map(str.encode))
def test_any_bytes_are_read_or_refused_in_words(data):
    try:
        file = read(data)
    except IsoplethError as error:
        assert len(str(error).split()) > 3  # noqa: PT017
    else:
        assert all(len(values) == len(file.lines) for values in file.variables.values())


@pytest.mark.parametrize(
    ("name", "rows", "position", "first_time"),
    [
        ("brooms_barn/BroomsBarn.dat", 435, "East", None),
        ("geom_gpx/cerknicko-jezero.gpx", 296, "longitude", "2010-08-05 14:23:59"),
        ("lake_rotoma/depth_points.csv", 10_000, "lon", None),
        ("log_ecomapper_biscayne/08-28-22-mission1.csv", 620, "Longitude", "2022-08-28 10:44:36"),
        (
            "log_ecomapper_biscayne/20201004_180324_LittleRiverOct4_IVER2-218.csv",
            772,
            "Longitude",
            "2020-10-04 17:43:37",
        ),
        (
            "log_erddap_glider/whoi_406-20160902T1700.csvp.csv",
            10_668,
            "longitude (degrees_east)",
            "2016-09-02 17:05:38",
        ),
        ("log_korexo/chalgrove_lake_4April2019_raw.csv", 2025, None, "2019-03-28 13:15:00"),
        ("log_nmea/plaka.log", 2127, "longitude", None),
        ("log_ping_sonar/sensordata_2023-12-19.csv", 1758, "Longitude", "2023-12-19 22:36:03"),
        ("meuse/meuse.csv", 155, "x", None),
        ("walker_lake/walker_samples.csv", 470, "X", None),
    ],
)
@pytest.mark.slow
def test_real_logs(name, rows, position, first_time):
    file = read(shared(name).read_bytes())
    assert (len(file.lines), file.position_columns and file.position_columns[0]) == (rows, position)
    assert first_time == (
        None if file.times is None else f"{datetime.fromtimestamp(file.times[0], UTC):%F %T}"
    )
    assert not any(np.isin(values, [9999.99]).any() for values in file.variables.values())
