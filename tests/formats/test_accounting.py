"""Nothing in a file vanishes unmentioned. The user's own warnings are all that these tests count from."""

import json
import re

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from isopleth.formats.outlines import read_outlines
from isopleth.formats.samples import ReadOptions, read_samples
from tests.formats import made_up
from tests.formats.made_up import ISLAND, POND, SHORE, collection, latitude_first, plan, sample_files

seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)

COLUMNS = {
    "depth": lambda n: f"{5 + n / 4}",
    "CH4 per day": lambda n: f"{n + 1}",
    "lead": lambda n: "<0.5" if n % 2 else "ND",
    "tin": lambda n: "BDL",
    "Site": lambda n: "North bay",
    "empty": lambda n: "",
    "dead": lambda n: "-9999",
    "Date": lambda n: "2025-07-15",
    "Time": lambda n: f"10:00:{n:02}",
    "Logger time": lambda n: f"day 4 at {n}",
    "TimeUS": lambda n: f"{612_000_000 + n * 200_000}",
    "mixed": lambda n: "3" if n == 0 else "fault",
}
ODD_LINES = {
    "no fix": lambda names, row: row | {"lat": "", "lon": "-77.4"},
    "zeros": lambda names, row: row | {"lat": "0", "lon": "0"},
    "impossible": lambda names, row: row | {"lat": "943.8"},
    "comment": lambda names, row: {names[0]: "# pump restarted"},
    "mean": lambda names, row: row | {names[0]: "MEAN VALUE:"},
    "stray quote": lambda names, row: row | ({"Site": '"North bay'} if "Site" in names else {}),
}


def left_out(warnings, noun):
    """How many lines or features the warnings own up to."""
    found = (
        re.match(rf"(?:In '.*': )?(?:{noun} \d+|(\d+) \w+s, from \w+ \d+ on,) .* left out", w)
        for w in warnings
    )
    return sum(int(match[1] or 1) for match in found if match)


def assert_every_column_is_accounted_for(file):
    used = {*file.position_columns, *file.time_columns, *file.variables}
    assert [
        name for name in file.columns if name not in used and repr(name) not in " ".join(file.warnings)
    ] == []


blocks = st.tuples(
    st.lists(st.sampled_from(list(COLUMNS)), min_size=1, unique=True).flatmap(
        lambda names: st.permutations(["lat", "lon", *names])
    ),
    st.lists(st.sampled_from(list(ODD_LINES)), max_size=2),
)


@seeded
@given(st.lists(blocks, min_size=1, max_size=3), st.integers(0, 2), st.sampled_from(",;\t"))
@pytest.mark.slow
def test_every_column_and_every_line_of_a_table(blocks, titles, separator):
    lines, depths, n = ["Made-up export"] * titles, {}, 0
    for names, odd in blocks:
        lines.append(separator.join(names))
        for kind in [None, None, *odd, None]:
            row = {"lat": f"{43.8 + n / 1e4:.4f}", "lon": "-77.4"} | {
                name: cell(n) for name, cell in COLUMNS.items()
            }
            row = ODD_LINES[kind](names, row) if kind else row
            lines.append(separator.join(row[name] for name in names if name in row))
            if kind in (None, "stray quote"):
                depths[len(lines)] = 5 + n / 4 if "depth" in names else float("nan")
            n += 1
    file = read_samples("\n".join(lines).encode())
    assert set(file.columns) == {name for names, _ in blocks for name in names}
    assert_every_column_is_accounted_for(file)
    assert list(file.lines) == list(depths)
    assert len(file.lines) + len(blocks) + left_out(file.warnings, "Line") == len(lines)
    if "depth" in file.columns:
        assert file.variable("depth") == pytest.approx(list(depths.values()), nan_ok=True)


@pytest.mark.parametrize("name", sample_files())
@pytest.mark.parametrize("time", [None, "none"])
def test_every_column_of_every_format(name, time):
    assert_every_column_is_accounted_for(read_samples(sample_files()[name], ReadOptions(time=time)))


def square(n):
    return shapely.get_coordinates(shapely.box(11 + n / 50, 50, 11.01 + n / 50, 50.01)).tolist()


FEATURES = {
    "polygon": lambda n: {"type": "Polygon", "coordinates": [square(n)]},
    "closed line": lambda n: {"type": "MultiLineString", "coordinates": [square(n)]},
    "open line": lambda n: {"type": "LineString", "coordinates": square(n)[:-1]},
    "point": lambda n: {"type": "Point", "coordinates": square(n)[0]},
    "null": lambda n: None,
    "empty": lambda n: {"type": "Polygon", "coordinates": [[]]},
    "sliver": lambda n: {"type": "Polygon", "coordinates": [square(n)[:2]]},
    "broken": lambda n: {"type": "Polygon", "coordinates": [["a", 1]]},
    "curve": lambda n: {"type": "CircularString", "coordinates": square(n)},
}


@seeded
@given(st.lists(st.lists(st.sampled_from(list(FEATURES)), min_size=1, max_size=5), max_size=2))
def test_every_feature_of_every_layer(layers):
    layers = [*layers, ["polygon"]]
    files = {
        f"{at}.geojson": collection(*(FEATURES[kind](10 * at + n) for n, kind in enumerate(kinds)))
        for at, kinds in enumerate(layers)
    }
    file = read_outlines(made_up.zipped(files))
    kinds = [kind for layer in layers for kind in layer]
    assert len(file.outlines) == sum(kind in ("polygon", "closed line", "open line") for kind in kinds)
    assert len(file.outlines) + left_out(file.warnings, "Feature") == len(kinds)


@seeded
@given(
    st.lists(st.tuples(st.booleans(), st.booleans()), max_size=4),
    st.sampled_from(["fence", "old fence", "survey"]),
)
def test_every_keep_out_fence_is_cut_out_or_said_to_lie_outside(zones, area):
    fence = {"polygons": [], "circles": []}
    for n, (is_inside, is_circle) in enumerate(zones):
        x, y = 10.001 + n / 500, 50.002 if is_inside else 50.05
        shape = (
            {"circle": {"center": [y, x], "radius": 20}}
            if is_circle
            else {"polygon": [[y, x], [y, x + 5e-4], [y + 5e-4, x]]}
        )
        fence["circles" if is_circle else "polygons"].append(shape | {"inclusion": False})
    shore = {"polygon": latitude_first(SHORE)}
    fence["polygons"] += [shore | {"inclusion": True}] * (area == "fence")
    file = read_outlines(
        plan(fence | (shore if area == "old fence" else {}), [shore] * (area == "survey")).encode()
    )
    outside = re.search(r"(\d+) keep-out fences? lay outside", " ".join(file.warnings))
    assert len(file.pick(None).shape.interiors) == sum(is_inside for is_inside, _ in zones)
    assert len(file.pick(None).shape.interiors) + int(outside[1] if outside else 0) == len(zones)


def lines(*parts, names=()):
    return read_outlines(
        collection(*({"type": "LineString", "coordinates": p} for p in parts), names=names).encode()
    )


@seeded
@given(st.permutations(range(4)), st.lists(st.booleans(), min_size=4, max_size=4), st.sampled_from([0, 1e-5]))
def test_a_shore_in_pieces_is_one_lake_in_any_order_and_direction(order, reversals, gap):
    pieces = [
        [SHORE[n], [SHORE[n + 1][0] + gap, SHORE[n + 1][1]]][:: -1 if reversals[n] else 1] for n in order
    ]
    assert lines(*pieces, ISLAND).pick(None).shape.area == pytest.approx(POND.area, rel=0.01)


def test_a_ring_with_a_name_of_its_own_is_not_cut_out_but_is_pointed_out():
    assert len(lines(SHORE, ISLAND, names=["Pond", "Goat Island"]).outlines) == 1
    file = lines(SHORE, ISLAND, names=["Pond", "5 m contour"])
    assert (len(file.outlines), "'5 m contour'" in file.warnings[0]) == (2, True)


def corners(ring):
    return "".join(f"{y} {x}\n" for x, y in ring)


@pytest.mark.parametrize(
    "text",
    [
        "#saved by APM Planner 1.3\n50.005 10.005\n" + corners(SHORE),
        "#saved by APM Planner 1.3\n50.005 10.005\n" + corners(SHORE[:-1]),
        "#saved by Mission Planner 1.3\n50.005 10.005\n" + corners(SHORE),
        "#saved by Mission Planner 1.3\n" + corners(SHORE).replace(".", ","),
        "#saved by Mission Planner 1.3\n" + corners(SHORE[:-1]),
        json.dumps({"fileType": "GeoFence", "version": 1, "polygon": latitude_first(SHORE)}),
        json.dumps(
            {"fileType": "Mission", "complexItems": [{"type": "survey", "polygon": latitude_first(SHORE)}]}
        ),
        '<kml xsi:schemaLocation="a b"><Placemark><name>A & B</name><gx:x/><LinearRing><coordinates>'
        + " ".join(f"{x}, {y}" for x, y in SHORE)
        + "</coordinates></LinearRing></Placemark></kml>",
        "WKT\n" + f'"{POND.envelope.wkt}"',
        "id;geometry\n" + f"1;{POND.envelope.wkt}",
        f"POINT (10 50)\n{POND.envelope.wkt}\n",
        f"GEOMETRYCOLLECTION (\n POINT (10 50),\n {POND.envelope.wkt})",
    ],
    ids=lambda text: text[:28],
)
def test_older_and_odder_outlines(text):
    assert read_outlines(text.encode()).pick(None).shape.equals(POND.envelope)


def test_a_corridor_is_its_line_times_its_width():
    corridor = {"complexItemType": "CorridorScan", "CorridorWidth": 40, "polyline": latitude_first(SHORE[:4])}
    length = made_up.projected(shapely.LineString(SHORE[:3]), 32632).length
    shape = read_outlines(plan(items=[corridor]).encode()).pick(None).shape
    assert made_up.true_area(shape) == pytest.approx(40 * length, rel=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        "x y depth\nA 1 10 5.5\nB 2 20 6.5\n",
        '"x","y","depth"\n"7",1,10,5.5\n"9",2,20,6.5\n',
        "# x y depth\n1 10 5.5\n2 20 6.5\n",
        "time x y depth\n2025-07-15 10:00:00 1 10 5.5\n2025-07-15 10:00:01 2 20 6.5\n",
        "#\n" * 300 + "x\ty\tdepth\n5s\t5s\t14n\n1\t10\t5.5\n2\t20\t6.5\n",
        'x,y,depth,note\n1,10,5.5,"two\nlines"\n2,20,6.5,\n',
        "x,y,depth\n1,10,5.5\n2,20,6.5\nAverage,15,6\n\nSensor,Slope\npH,0.98\n",
        "fraction,x,y,depth\nTotal,1,10,5.5\nTotal,2,20,6.5\n",
    ],
    ids=lambda text: text[:20],
)
def test_what_surrounds_a_table_does_not_get_into_it(text):
    file = read_samples(text.encode())
    assert (file.positions.tolist(), file.variable("depth").tolist()) == ([[1, 10], [2, 20]], [5.5, 6.5])
