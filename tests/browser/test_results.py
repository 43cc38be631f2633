"""From a log alone to a volume, contours and a report, as docs/tutorial.md tells it."""

import json
import re

import numpy as np
import pytest
import shapely
from playwright.sync_api import expect
from scipy.interpolate import griddata

from tests.support import bowl
from tests.support.data import columns, shared
from tests.support.processes import Server


def start_from(person, path):
    person.arrive_as_owner()
    person.press("New mission")
    person.page.get_by_label("Choose or drop an outline").set_input_files(path)


def volume_by_nearest(soundings):
    """Within the lake's surveyed shore, which the page is not given."""
    shore = shapely.from_geojson(shared("lake_rotoma/shoreline.geojson").read_text())
    shore = shapely.transform(shore, lambda points: bowl.convert(points, "EPSG:4326", "EPSG:2193"))
    x, y = np.meshgrid(*(np.arange(shore.bounds[axis], shore.bounds[axis + 2], 25) for axis in (0, 1)))
    wet = shapely.contains_xy(shapely.union_all(shore.geoms), x, y)
    places = bowl.convert(soundings[:, :2], "EPSG:4326", "EPSG:2193")
    return -(25**2) * griddata(places, soundings[:, 2], (x[wet], y[wet]), "nearest").sum()


def test_rotomas_soundings_become_a_volume_contours_and_a_report(open_browser, tmp_path):
    soundings = columns("lake_rotoma/depth_points.csv", "lon", "lat", "depth")
    with Server(tmp_path) as server:
        person = open_browser(server.url)
        page = person.page
        start_from(person, shared("lake_rotoma/depth_points.csv"))
        expect(page.get_by_text("holds 10,000 samples")).to_be_visible()
        person.check("from-log")
        person.press("Map it")

        expect(page.get_by_test_id("answer")).to_contain_text("The volume is")
        expect(page.get_by_text("being updated")).to_be_hidden()
        sentence = page.get_by_test_id("answer").inner_text()
        volume = float(re.search(r"([\d.]+) million m³", sentence)[1])
        assert volume == pytest.approx(volume_by_nearest(soundings) / 1e6, rel=0.03)
        person.check("volume")

        with page.expect_download() as download:
            person.follow("Contours")
        assert download.value.suggested_filename == "depth_points-depth-contours.geojson"
        features = json.loads(download.value.path().read_text())["features"]
        deep = [shapely.geometry.shape(f["geometry"]) for f in features if f["properties"]["level"] == -60]
        near = shapely.dwithin(shapely.union_all(deep), shapely.points(soundings[:, :2]), 1e-4)
        assert np.median(soundings[near, 2]) == pytest.approx(-60, abs=1)

        with page.expect_download() as download:
            person.follow("Download the report")
        download.value.save_as(tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.get_by_text(sentence)).to_be_in_viewport()
        person.check("volume-report", whole=True)


def test_a_log_in_a_national_grid_is_cleaned_questioned_and_styled(open_browser, tmp_path):
    def spiked(points):
        return bowl.depth_at(points) - 30 * (np.arange(len(points)) // 3 == 40)

    (tmp_path / "bowl.csv").write_bytes(bowl.log(depth=spiked))
    with Server(tmp_path) as server:
        person = open_browser(server.url)
        page = person.page
        start_from(person, tmp_path / "bowl.csv")
        page.get_by_label("The file's coordinate system").fill(bowl.GRID)
        person.press("Map it")
        answer = page.get_by_test_id("answer")
        expect(answer).to_contain_text("The volume is")

        person.unfold("Samples")
        person.press("Browse all samples")
        expect(page.locator("dialog .point")).to_have_count(220)
        box = page.locator("dialog .nsewdrag").bounding_box()
        page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 0.7 * box["height"])
        page.mouse.down()
        page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + box["height"] - 1, steps=3)
        page.mouse.up()
        expect(page.get_by_text("3 readings of depth")).to_be_visible()
        person.press("Flag these")
        expect(page.get_by_role("dialog").get_by_text("flagged by hand")).to_have_count(3)
        person.check("cleaning")
        page.keyboard.press("Escape")
        expect(page.get_by_text("From 217 samples")).to_be_visible()
        expect(page.get_by_text("being updated")).to_be_hidden()
        answer.scroll_into_view_if_needed()
        person.photograph("bowl")

        person.unfold("Limit and total")
        page.get_by_label("Limit", exact=True).fill("10")
        page.get_by_label("What matters is").select_option("below")
        person.press("Apply")
        expect(answer).to_contain_text("The area with depth less than 10 m is 2")
        person.unfold("Regions")
        person.press("Draw a region")
        person.click_map((0.55, 0.3), (0.75, 0.3), (0.75, 0.6))
        person.press("Done")
        expect(page.get_by_role("group", name="Region 1")).to_contain_text("Volume")
        person.unfold("Colours and contours")
        page.get_by_label("Colours", exact=True).select_option("blues")
        page.get_by_label("Contours every").fill("2.5")
        person.press("Apply")
        expect(page.locator("div.legend")).to_contain_text("Contours every 2.5")

        # The spiral starts 19 m east of the middle.
        person.click_map((0.516, 0.5))
        expect(page.get_by_role("group", name="Sample 1")).to_contain_text("20.9")
        answer.scroll_into_view_if_needed()
        person.check("limit")
        page.get_by_role("group", name="Sample 1").get_by_role("button", name="Flag").click()
        person.press("Undo flagging 1 reading")
        expect(person.button("Undo flagging 3 readings")).to_be_visible()
        with page.expect_download() as download:
            person.follow("Samples (CSV)")
        assert ",155018.9" in download.value.path().read_text("utf-8-sig")
