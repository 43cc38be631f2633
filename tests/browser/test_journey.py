"""From an empty server to a report, as docs/tutorial.md tells it. Its pictures come from here."""

import json

import numpy as np
import shapely
from playwright.sync_api import expect

from isopleth.simulation.fields import generate_lake
from tests.support.data import geojson
from tests.support.processes import Server


def write_files(folder):
    """A made-up lake with two islands, and simulated pilot samples saved as a German spreadsheet would."""
    rng = np.random.default_rng(4)
    lake = generate_lake(rng).geometry.difference(shapely.Point(850, 1000).buffer(70))
    points = rng.uniform(lake.bounds[:2], lake.bounds[2:], (90, 2))
    points = points[shapely.contains_xy(lake, *points.T)]
    values = 4 + 25 * np.exp(-(((points - [1750, 700]) / 380) ** 2).sum(axis=1)) + points[:, 1] / 400

    def on_earth(metres):
        return metres * [1.4e-5, 0.9e-5] + [10, 50]

    (folder / "lake.geojson").write_text(json.dumps(geojson(shapely.transform(lake, on_earth))))
    rows = [
        f"{y:.6f};{x:.6f};{value:.2f}".replace(".", ",")
        for (x, y), value in zip(on_earth(points), values, strict=True)
    ]
    (folder / "pilot.csv").write_text(
        "\n".join(["Pilot survey", "Latitude;Longitude;Chlorophyll", *rows]), "utf-16"
    )
    return len(rows)


def test_outline_pilot_data_rehearsal_simulated_run_report(open_browser, tmp_path):
    pilot = write_files(tmp_path)
    with Server(tmp_path) as server:
        person = open_browser(server.url)
        page = person.page
        person.arrive_as_owner()
        person.check("empty")

        person.press("New mission")
        page.get_by_label("Name", exact=True).focus()
        for text in ("North bay (simulated)", "chlorophyll", "µg/L"):
            page.keyboard.type(text)
            page.keyboard.press("Tab")
        page.get_by_label("Choose or drop an outline").set_input_files(tmp_path / "lake.geojson")
        expect(page.get_by_text("2 islands")).to_be_visible()
        person.check("new-mission")
        person.press("Create mission")

        person.unfold("Area")
        person.press("Draw a no-go zone")
        person.click_map((0.5, 0.25), (0.58, 0.25), (0.55, 0.33))
        person.press("Done")
        expect(page.get_by_text("Zone 1")).to_be_visible()
        person.press("Undo")
        expect(page.get_by_text("Zone 1")).to_be_hidden()
        # Coarse cells, and the sparse samples that follow from them, keep the rehearsal short.
        person.press("Cell size")
        page.get_by_label("Cell size (m)").fill("40")
        page.keyboard.press("Enter")
        expect(page.get_by_text("40 m", exact=True)).to_be_visible()
        person.unfold("Area")

        person.unfold("Earlier samples")
        page.get_by_label("Import samples").set_input_files(tmp_path / "pilot.csv")
        expect(person.button(f"Import {pilot} rows")).to_be_enabled()
        person.check("import")
        person.press(f"Import {pilot} rows")
        expect(page.get_by_role("dialog")).to_be_hidden()
        # The import's row pushes the next button down.
        expect(page.locator("details").get_by_text("pilot.csv")).to_be_visible()

        for number in (1, 2):
            person.press("Add a robot")
            page.get_by_label("Range (m)").fill("5000")
            person.check("robot")
            page.keyboard.press("Enter")
            expect(page.get_by_text("simulated · 5 km")).to_have_count(number)
        expect(page.get_by_role("cell", name="4.5 km")).to_have_count(2)
        person.button("Rehearse…").scroll_into_view_if_needed()
        person.check("plan")

        person.press("Rehearse…")
        page.get_by_label("Runs of each").fill("2")
        person.check("rehearse")
        person.press("Start rehearsal")
        expect(person.button("See the comparison")).to_be_visible(timeout=240_000)
        person.press("See the comparison")
        expect(page.locator("dialog .main-svg").first).to_be_visible()
        person.check("rehearsal")
        person.press("Adopt lawnmower")

        (mission,) = (f"/missions/{each['id']}" for each in server.api.get("/missions"))
        server.api.ok("PATCH", mission, json={"time_multiplier": 400})  # Only to spare the test a minute.
        person.press("Start simulation")
        expect(page.get_by_text("See the results")).to_be_visible(timeout=120_000)
        assert server.api.get(mission)["strategy"]["name"] == "lawnmower"
        page.get_by_text("See the results").click()
        expect(page.get_by_text("Average chlorophyll", exact=True)).to_be_visible()
        assert server.api.get(mission)["truth"] == {"chlorophyll": "drawn from the earlier samples"}
        expect(page.get_by_text("final", exact=True)).to_be_visible()
        person.check("results")
        person.unfold("Model")
        page.get_by_role("button", name="dark").click()
        person.check("model")
        person.unfold("Samples")
        person.press("Browse all samples")
        person.check("samples")
        page.keyboard.press("Escape")

        with page.expect_download() as download:
            person.follow("Download the report")
        download.value.save_as(tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.get_by_role("heading", level=1)).to_contain_text("North bay")
        person.check("report")
