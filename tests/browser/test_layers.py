"""Vehicles' own logs, from a dropped file to a slice, a profile and a section."""

from playwright.sync_api import expect

from tests.browser.test_results import start_from
from tests.support.data import shared
from tests.support.processes import Server


def test_a_gliders_log_is_mapped_in_layers(open_browser, tmp_path):
    with Server(tmp_path) as server:
        person = open_browser(server.url)
        page = person.page
        start_from(person, shared("log_erddap_glider/whoi_406-20160902T1700.csvp.csv"))
        expect(page.get_by_label("Depth of the sensor")).to_have_value("pressure (dbar)")
        person.check("layers-from-log")
        person.press("Map it")
        page.get_by_label("Variable", exact=True).select_option("temperature")
        expect(page.get_by_role("slider", name="Depth")).to_be_visible()
        expect(page.get_by_text("being updated")).to_be_hidden()
        person.check("layers-surface")

        def top_of_scale():
            return page.locator("div.legend .row.between small").last

        warmest = top_of_scale().inner_text()
        page.get_by_role("slider", name="Depth").fill("30")
        expect(top_of_scale()).not_to_have_text(warmest)
        assert float(top_of_scale().inner_text()) < float(warmest) - 3
        person.check("layers-deep")

        person.press("Profile")
        person.click_map((0.5, 0.5))
        expect(page.get_by_role("img", name="temperature against depth")).to_be_visible()
        person.check("layers-profile")
        person.press("Close")
        person.press("Section")
        person.click_map((0.45, 0.45), (0.55, 0.55))
        expect(page.get_by_role("img", name="along the line, by depth")).to_have_count(2)
        person.check("layers-section")
