import csv
import io
import json
import sys

import numpy as np
import pytest
import rasterio
import shapely
from pykrige import OrdinaryKriging

from isopleth.cli import main
from tests.support import bowl
from tests.support.data import geojson


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Returns standard output; or, where the command should fail, standard error."""
    monkeypatch.chdir(tmp_path)

    def run(line, fails=False):
        monkeypatch.setattr(sys, "argv", ["isopleth", *line.split()])
        with pytest.raises(SystemExit) as ended:
            sys.exit(main())
        out, err = capsys.readouterr()
        err += str(ended.value.code)
        assert bool(ended.value.code) == fails, err
        assert "Traceback" not in err
        assert not (fails and out)
        return err if fails else out

    return run


@pytest.fixture
def samples(tmp_path):
    places = np.random.default_rng(0).uniform(0, 1000, (40, 2))
    table = np.column_stack([places, 5 + np.sin(places[:, 0] / 200) + places[:, 1] / 500])
    np.savetxt(tmp_path / "samples.csv", table, delimiter=",", header="x,y,depth", comments="")
    (tmp_path / "points.csv").write_text("x,y\n100,200\n640,480\n")
    return table


def numbers(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["x", "y", "mean", "kv", "iv"]
    return np.array(rows, dtype=float)


GIVEN = "--value depth --variogram spherical:psill=0.59,range=897,nugget=0.05 --at points.csv --out -"


@pytest.mark.parametrize(
    ("flags", "scale", "nearest"),
    [("", np.array, None), ("--log", np.log, None), ("--neighbours 8", np.array, 8)],
)
def test_map_agrees_with_pykrige(run, samples, flags, scale, nearest):
    result = numbers(run(f"map samples.csv {GIVEN} {flags}"))
    peer = OrdinaryKriging(
        *samples[:, :2].T, scale(samples[:, 2]), "spherical", {"psill": 0.59, "range": 897, "nugget": 0.05}
    )
    expected = peer.execute("points", *result[:, :2].T, backend="loop", n_closest_points=nearest)
    assert pytest.approx(np.array(expected)) == result[:, 2:4].T


def test_map_takes_samples_as_robots_send_them(run, samples, tmp_path):
    sent = [
        {"id": str(x), "position": [x, y], "values": {"depth": v}, "particles": [[x, y, 2], [x + 40, y, 1]]}
        for x, y, v in samples
    ]
    (tmp_path / "samples.json").write_text(json.dumps(sent))
    plain, best, clouds = (
        numbers(run(f"map {start} {GIVEN}"))
        for start in ("samples.csv", "samples.json --pose best", "samples.json --pose particles")
    )
    assert best == pytest.approx(plain)
    assert np.abs(clouds - plain).max() > 1e-3


def test_map_with_no_tuning_writes_a_geotiff(run, samples):
    run("map samples.csv --value depth --crs EPSG:32632 --cell-size 20 --out map.tif")
    with rasterio.open("map.tif") as dataset:
        assert next(dataset.sample([(500, 500)]))[0] == pytest.approx(6 + np.sin(2.5), abs=0.1)


def table_of(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), fmt="%s", delimiter=",", header=header, comments="")


QUICK = "--variogram exponential --transform none --out -"


def test_map_withholds_its_summary_until_the_samples_support_the_area(run, samples, tmp_path):
    for name, east in (("lake", 1000), ("sea", 3000)):
        (tmp_path / f"{name}.json").write_text(shapely.to_geojson(shapely.box(0, 0, east, 1000)))
    command = f"map samples.csv --value depth {QUICK} --interval --limit 6.5 --summary summary.json"
    text = run(f"{command} --area sea.json --cell-size 100")
    rows, summary = table_of(text), json.loads((tmp_path / "summary.json").read_text())
    assert {line[-2:] for line in text.splitlines()[1:]} == {",0", ",1"}
    assert not rows["supported"][rows["x"] > 1500].any()
    assert all(hotspot["x"] < 1500 for hotspot in summary.pop("hotspots"))
    assert {name: value for name, value in summary.items() if value} == {
        "supported": rows["supported"].mean()
    }

    run(f"{command} --area lake.json --at points.csv")
    summary, true = json.loads((tmp_path / "summary.json").read_text()), 6 + (1 - np.cos(5)) / 5
    assert summary["mean"]["lower"] < true < summary["mean"]["upper"]
    assert summary["total"]["value"] == pytest.approx(1e6 * true, rel=0.01)
    assert 0 < summary["area_above"]["lower"] < summary["area_above"]["upper"] < 1e6


@pytest.mark.parametrize(("flag", "scale"), [("", np.array), ("--log", np.log)])
def test_map_keeps_to_stated_bounds(run, samples, flag, scale):
    rows = table_of(
        run(f"map samples.csv --value depth {QUICK} --cell-size 90 --interval --lowest 5 --highest 7 {flag}")
    )
    assert [rows["lower"].min(), rows["upper"].max()] == pytest.approx(scale([5, 7]))


def test_map_does_not_reach_across_a_spit_and_comes_to_the_shores_value(run, tmp_path):
    arms = shapely.box(0, 0, 150, 600).difference(shapely.box(60, 60, 90, 600))
    (tmp_path / "arms.json").write_text(shapely.to_geojson(arms))
    west, east = np.arange(20, 600, 30), np.arange(20, 600, 140)
    x, y = np.r_[np.resize([15, 50], 20), np.full(5, 140)], np.r_[west, east]
    save("arms.csv", "x,y,v", x, y, np.r_[10 + west / 20, 10 - east / 100])
    (tmp_path / "points.csv").write_text("x,y\n100,500\n150,300\n")
    command = "map arms.csv --value v --area arms.json --at points.csv --out -"
    assert table_of(run(command))["mean"][0] < 10 < table_of(run(f"{command} --barrier off"))["mean"][0]
    assert table_of(run(f"{command} --shore 3"))["mean"][1] == pytest.approx(3)


def test_map_follows_a_covariate(run, samples, tmp_path):
    image = np.random.default_rng(1).uniform(0, 9, (10, 10)).round(2)
    header = "ncols 10\nnrows 10\nxllcorner 0\nyllcorner 0\ncellsize 100"
    np.savetxt("image.asc", image, header=header, comments="")
    row, column = np.divmod(np.arange(0, 100, 3), 10)
    save("cells.csv", "x,y,v", 50 + 100 * column, 950 - 100 * row, 2 * image[row, column] + row / 9)
    (tmp_path / "points.csv").write_text("x,y\n150,950\n450,550\n")
    rows = table_of(run(f"map cells.csv --value v {QUICK} --at points.csv --covariate image.asc"))
    assert rows["mean"] == pytest.approx([2 * image[0, 1], 2 * image[4, 4] + 4 / 9], abs=0.2)
    np.savetxt("far.asc", image, header=header.replace("xllcorner 0", "xllcorner 9000"), comments="")
    assert "no data at any sample" in run(
        f"map cells.csv --value v {QUICK} --at points.csv --covariate far.asc", True
    )


def test_map_allows_for_a_stated_lag_and_offset(run, tmp_path):
    """Each boat goes east at 10 m/s, and reads where it was 2 s before."""
    second, boat = np.tile(np.arange(12), 2), np.repeat(["gull", "tern"], 12)
    times, is_tern = [f"2026-06-01T10:00:{each:02}Z" for each in second], boat == "tern"
    values = 10 * np.maximum(second - 2, 0) + 7 * is_tern
    save("boats.csv", "time,robot,x,y,v", times, boat, 10 * second, 30 * is_tern, values)
    (tmp_path / "points.csv").write_text("x,y\n50,0\n70,30\n")
    rows = table_of(run(f"map boats.csv --value v {QUICK} --at points.csv --lag 2 --offset tern=-7"))
    assert rows["mean"] == pytest.approx([50, 70])


def test_estimate_and_its_missing_cells(run, tmp_path):
    cells = "row,column,value,initial\n0,0,6,1\n0,1,0,0\n1,0,0,0\n2,2,0,1\n"
    (tmp_path / "cells.csv").write_text(cells)
    command = "estimate cells.csv --rows 3 --columns 3 --threshold 1 --json"
    estimates = json.loads(run(command))
    # With one network of one cell, all four are the mean of the initial cells, with its usual variance.
    assert [
        (estimates[name]["mean"], estimates[name]["variance"]) for name in ("ht", "hh", "rbht", "rbhh")
    ] == [pytest.approx((3, 7))] * 4
    (tmp_path / "cells.csv").write_text(cells.replace("1,0,0,0\n", ""))
    assert "(1, 0)" in run(command, fails=True)


STRIP = "transect --spacing 5,5 --length 20,8 --signal-variance 1 --noise-variance 0.1 --json"


@pytest.mark.parametrize("planner", ["mepp", "m2ipp", "greedy-entropy", "greedy-mi"])
def test_transect(run, planner):
    result = json.loads(run(f"{STRIP} --rows 4 --columns 6 --robots 2 --planner {planner}"))
    assert np.shape(result["path"]) == (6, 2)
    cells = np.array([(5 * column / 20, 5 * row / 8) for column in range(6) for row in range(4)])
    covariance = np.exp(-0.5 * ((cells[:, None] - cells) ** 2).sum(axis=2)) + 0.1 * np.eye(24)
    seen = [4 * column + row for column, rows in enumerate(result["path"]) for row in rows]
    whole, part = (
        0.5 * np.linalg.slogdet(2 * np.pi * np.e * each)[1]
        for each in (covariance, covariance[np.ix_(seen, seen)])
    )
    assert result["EN"] == pytest.approx(whole - part)


@pytest.mark.slow
def test_study_is_reproducible_and_keeps_to_its_range(run, tmp_path):
    rows = "\n".join(" ".join(f"{np.sin(r / 4) + c / 9:.3f}" for c in range(20)) for r in range(20))
    (tmp_path / "field.asc").write_text(
        f"ncols 20\nnrows 20\nxllcorner 0\nyllcorner 0\ncellsize 10\n{rows}\n"
    )
    command = (
        "study --field field.asc --crs local --strategy lawnmower --strategy adaptive --goal threshold --threshold 1 "
        "--robots 2 --range 500 --sample-spacing 25 --runs 1 --seed 3 --json"
    )
    runs = json.loads(run(f"{command} --report report.html"))["runs"]
    assert runs == json.loads(run(command))["runs"]
    assert {each["strategy"] for each in runs} == {"lawnmower", "adaptive"}
    for each in runs:
        assert [300 < shapely.LineString(path).length <= 500 for path in each["paths"]] == [True, True]
        assert each["misclassified"] < 0.2
    assert "adaptive" in (tmp_path / "report.html").read_text()


def test_inspect(run, samples):
    found = json.loads(run("inspect samples.csv --json"))
    assert (found["kind"], found["rows"], found["bounds"][0]) == ("samples", 40, samples[:, 0].min())
    assert found["variables"]["depth"]["mean"] == pytest.approx(samples[:, 2].mean())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("map nothing.csv --value v --cell-size 5 --out -", "nothing.csv"),
        ("map samples.csv --value salt --cell-size 5 --out -", "numeric ones are: depth"),
        ("map samples.csv --value depth --out -", "--cell-size"),
        ("map samples.csv --value depth --cell-size 0.001 --out -", "cells"),
        ("map samples.csv --value depth --cell-size 50 --variogram round:a=1 --out -", "spherical"),
        ("map samples.csv --value depth --cell-size 50 --out no/such/folder.csv", "folder"),
        ("map samples.csv --value depth --cell-size 50 --out - --shore 0", "--area"),
        ("map samples.csv --value depth --cell-size 50 --out - --lag 5", "time of each sample"),
        ("map samples.csv --value depth --cell-size 50 --out - --lowest 5 --highest 2", "below highest"),
        ("map samples.csv --value depth --cell-size 50 --out - --offset gull=1", "column called robot"),
        ("map samples.csv --value depth --cell-size 50 --out - --offset high", "ROBOT=NUMBER"),
        ("map samples.csv --value depth --cell-size 50 --out - --covariate points.csv", "GeoTIFF"),
        (f"{STRIP} --rows 8 --columns 40 --robots 2 --planner m2ipp --m 5", "largest m"),
        ("restore samples.csv --data-dir data", "not a sound Isopleth backup"),
        ("worker", "ISOPLETH_REDIS_URL"),
        ("demo --field samples.csv --value salt --no-browser", "salt"),
    ],
)
def test_errors_name_their_cause(run, samples, line, cause):
    assert cause in run(line, fails=True)


def test_map_gives_the_volume_the_deepest_place_and_contours_in_the_files_own_system(run, tmp_path):
    (tmp_path / "log.csv").write_bytes(bowl.log())
    (tmp_path / "shore.json").write_text(json.dumps(geojson(bowl.SHORE)))
    line = f"map log.csv --value depth --crs {bowl.GRID} --area shore.json --cell-size 20 --out map.nc"
    line += " --variogram gaussian:psill=150,range=1500,nugget=0.0001"
    run(f"{line} --summary summary.json --contours lines.geojson --contour-interval 5")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["total"]["value"] == pytest.approx(bowl.VOLUME, rel=0.01)
    (deepest,) = summary["hotspots"]
    assert (deepest["x"], deepest["y"]) == pytest.approx(bowl.CENTRE, abs=5)
    lines = json.loads((tmp_path / "lines.geojson").read_text())["features"]
    assert [each["properties"]["level"] for each in lines] == [5, 10, 15, 20]
    assert bowl.depth_at(lines[0]["geometry"]["coordinates"]) == pytest.approx(5, abs=0.1)
    assert ".gpkg" in run(f"{line} --contours lines.shp", fails=True)


def test_map_takes_a_depth_and_a_time(run, tmp_path):
    x, y, z, t = np.random.default_rng(0).uniform(0, [1000, 1000, 20, 3600], (150, 4)).T
    rows = zip(
        x,
        y,
        z,
        np.datetime64("2026-06-01T10:00:00") + t.astype(int),
        20 - z / 2 + t / 1800 + x / 1000,
        strict=True,
    )
    (tmp_path / "casts.csv").write_text(
        "\n".join(["x,y,depth,time,warmth", *(",".join(map(str, row)) for row in rows)])
    )
    (tmp_path / "points.csv").write_text("x,y\n500,500\n")
    line = "map casts.csv --value warmth --crs local --at points.csv --out -"
    found = numbers(run(f"{line} --sensor-depth depth --at-depth 6 --at-time 2026-06-01T10:45:00Z"))
    assert found[0, 2] == pytest.approx(20 - 3 + 1.5 + 0.5, abs=0.1)
    assert "--sensor-depth" in run(f"{line} --at-depth 6", fails=True)
    assert "2026-06-01T10:00:00Z" in run(f"{line} --at-time noon", fails=True)


@pytest.mark.slow
def test_a_study_takes_the_flag_that_its_refusal_names(run, tmp_path):
    """Millionths of a degree might be other things too."""
    places = np.mgrid[50_000_000:50_004_001:1000, 10_000_000:10_006_001:1000].reshape(2, -1).T
    rows = (f"{north},{east},{(north + east) % 7}" for north, east in places)
    (tmp_path / "field.csv").write_text("\n".join(["lat,lon,depth", *rows]))
    line = (
        "study --field field.csv --strategy lawnmower --range 500 --cell-size 60 --runs 1 --workers 1 --json"
    )
    assert "--angles e6" in run(line, fails=True)
    (flown,) = json.loads(run(f"{line} --angles e6"))["runs"]
    assert np.array(flown["samples"])[:, :2].mean(axis=0) == pytest.approx([10.003, 50.002], abs=0.003)
