from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from isopleth.formats.samples import read_samples
from tests.formats.made_up import ROWS, gga, nmea_position, rmc, sentence, table

DEPTHS = [row[2] for row in ROWS]


def read(log, rows=ROWS):
    """`log` gives the sentences for one sample."""
    return read_samples(table("", lambda *row: "\n".join(log(*row)), rows).encode("latin-1"))


def said(file):
    return " ".join(file.warnings)


def dpt(depth, offset=""):
    return sentence(f"SDDPT,{depth},{offset}")


@pytest.mark.parametrize(
    ("body", "name"),
    [
        (lambda d: f"SDDBT,{d / 0.3048:.3f},f,,M,,F", "depth"),
        (lambda d: f"SDDBT,,f,,M,{d / 1.8288:.4f},F", "depth"),
        (lambda d: f"SDDBK,,f,{d},M,,F", "depth below keel"),
        (lambda d: f"24DBS,{d / 0.3048:.3f},f,,M,,F", "depth below surface"),
    ],
)
def test_depths_in_any_unit_come_out_in_metres(body, name):
    assert read(lambda x, y, d, t: [sentence(body(d)), rmc(x, y, t)]).variable(name) == pytest.approx(
        DEPTHS, abs=1e-3
    )


@pytest.mark.parametrize(
    ("offset", "added", "other"), [(0.5, 0.5, "depth below transducer"), (-0.5, 0, "depth below keel")]
)
def test_the_transducers_offset(offset, added, other):
    file = read(lambda x, y, d, t: [dpt(d, offset), sentence(f"SDDBT,,f,{d},M,,F"), rmc(x, y, t)])
    assert file.variable("depth").tolist() == [depth + added for depth in DEPTHS]
    assert file.variable(other).tolist() == [depth + added - 0.5 for depth in DEPTHS]
    assert f"offset of {offset} m" in said(file)


def test_gns_and_readings_that_follow_their_fix():
    file = read(
        lambda x, y, d, t: [sentence(f"GNGNS,{t:%H%M%S},{nmea_position(x, y)},NA,9,1,80,-35,,"), dpt(d)]
    )
    assert file.positions == pytest.approx(np.array([row[:2] for row in ROWS]), abs=1e-6)
    assert file.variable("depth").tolist() == DEPTHS


@pytest.mark.parametrize("dated", range(len(ROWS)))
@pytest.mark.parametrize("zda", [False, True])
def test_midnight_falls_right_whichever_fix_carries_the_date(dated, zda):
    times = [datetime(2025, 12, 31, 23, 59, 57, tzinfo=UTC) + timedelta(seconds=n) for n in range(len(ROWS))]

    def log(x, y, _, time):
        date = sentence(f"GPZDA,{time:%H%M%S,%d,%m,%Y},,") if zda else rmc(x, y, time)
        return [gga(x, y, time), *[date] * (time == times[dated])]

    file = read(log, [(*row[:3], time) for row, time in zip(ROWS, times, strict=True)])
    assert file.times.tolist() == [time.timestamp() for time in times]


@pytest.mark.parametrize(
    "guess",
    [
        lambda *fix: [gga(*fix, quality=6)],
        lambda *fix: [rmc(*fix, mode="E")],
        lambda *fix: [rmc(*fix), gga(*fix, quality=6)],
        lambda *fix: [gga(*fix, quality=8), rmc(*fix)],
    ],
)
def test_an_estimated_fix_is_left_out_with_its_reading(guess):
    file = read(lambda x, y, d, t: [dpt(d), *(guess(x, y, t) if d == DEPTHS[2] else [rmc(x, y, t)])])
    assert file.variable("depth").tolist() == DEPTHS[:2] + DEPTHS[3:]
    assert "estimated" in said(file)


@pytest.mark.parametrize("has_checksums", [True, False])
def test_no_sentence_cut_short_gives_a_wrong_number(has_checksums):
    lines = [
        line if has_checksums else line[:-3] for x, y, d, t in ROWS for line in (dpt(d, 0), rmc(x, y, t))
    ]
    whole = read_samples("\n".join(lines).encode())
    for at in (4, 5):
        for length in range(1, len(lines[at]) - 6):
            file = read_samples("\n".join([*lines[:at], lines[at][:length], *lines[at + 1 :]]).encode())
            rows = np.searchsorted(whole.times, file.times)
            assert np.array_equal(file.positions, whole.positions[rows])
            assert not (np.abs(file.variable("depth") - whole.variable("depth")[rows]) > 0).any()
            assert f"Line {at + 1} " in said(file)


def test_stamps_noise_and_other_sentences_do_no_harm_and_are_counted():
    file = read(
        lambda x, y, d, t: [f"{t:%F %T} {dpt(d)}{rmc(x, y, t)}", "\xb5b\1\7\0\0", sentence("GPGSV,1,1")]
    )
    assert file.variable("depth").tolist() == DEPTHS
    assert all(words in said(file) for words in ("GSV (6)", "6 rows, from line 2 on, failed"))


def test_a_sounder_that_always_sends_short_sentences_is_believed():
    assert read(lambda x, y, d, t: [f"$SDDPT,{d}", rmc(x, y, t)]).variable("depth").tolist() == DEPTHS
