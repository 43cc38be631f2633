"""A real boat, played by the test, surveys a lake over two days, and then once more."""

from playwright.sync_api import expect

from tests.support.api import Boat, depth
from tests.support.processes import Server
from tests.support.services import wait_until


def test_a_two_day_survey_is_put_right_repeated_and_deleted(open_browser, tmp_path):
    with Server(tmp_path) as server:
        api, person = server.api, open_browser(server.url)
        page = person.page
        model = {"variogram": {"family": "exponential", "partial_sill": 2, "range": 80}}
        strategy = {"name": "lawnmower", "spacing": 150, "sample_spacing": 200}
        mission = api.mission(
            strategy, cell_size=40, variables=[{"name": "depth", "unit": "m", "model": model}]
        )

        def drive_until(condition):
            wait_until(lambda: condition(boat.step()), what="the boat's work")

        def is_over(reply):
            return reply["mission"] == "finished" and not reply["orders"]["waypoints"]

        person.arrive_as_owner()
        person.follow("Team's robots")
        person.press("Add a robot")
        page.get_by_label("Name").fill("Otter")
        person.press("Add robot")
        token = page.get_by_test_id("token").inner_text()
        person.press("Close")
        person.follow("Missions")
        person.follow("North bay")
        person.press("From the team")
        person.press("Assign")
        (robot,) = wait_until(lambda: api.get(f"{mission}/robots"))
        boat = Boat(api, robot | {"token": token}, depth)
        boat.sample = lambda sample=boat.sample, **fields: sample(**fields) | {"time": None}
        person.press("Start mission")
        person.press("Start it")
        drive_until(lambda _: boat.taken == 5)
        boat.report(samples=[{"id": "x", "values": {"Depth": 7}}, {"id": "y", "values": {"depth": -9999}}])
        person.press("Finish")
        person.press("Finish and call the robots home")
        wait_until(lambda: api.get(mission)["state"] == "finished")
        boat.report()
        drive_until(is_over)

        person.follow("Results")
        expect(page.get_by_text("Not yet known")).to_be_visible()
        expect(page.get_by_text("1 sample: gross outlier")).to_be_visible()
        person.check("left-out")
        person.press("Assign “Depth”")
        expect(page.get_by_text("1 sample rejected")).to_be_hidden()

        page.get_by_role("link", name="Operate").click()
        person.press("Carry on")
        person.press("Carry on with it")
        wait_until(lambda: boat.report()["mission"] == "running")
        drive_until(is_over)
        expect(page.get_by_text("The survey is complete.").first).to_be_visible()
        stops = {(row["x"], row["y"]) for row in api.rows(mission)}
        assert len(stops) == boat.taken > 10

        person.follow("Results")
        page.get_by_label("Make the same stops").check()
        person.check("series")
        person.press("Repeat this survey")
        expect(page.get_by_role("heading", name="North bay (survey 2)")).to_be_visible()
        person.check("repeat")
        person.press("Start mission")
        person.press("Start it")
        wait_until(lambda: boat.report()["mission"] == "running")
        drive_until(is_over)
        repeat = f"/missions/{api.get('/missions')[0]['id']}"
        assert {(row["x"], row["y"]) for row in api.rows(repeat)} == stops

        page.goto(f"{server.url}/#/team")
        expect(page.get_by_role("row", name="Otter")).to_contain_text("North bay (survey 2)")
        person.check("team")
        person.follow("Missions")
        page.get_by_role("row").last.get_by_role("button", name="Archive").click()
        expect(page.get_by_role("row")).to_have_count(2)
        page.get_by_label("Show the archive").check()
        person.press("Delete")
        with page.expect_download() as download:
            person.follow("Download its archive")
        page.get_by_label("I have the archive").check()
        person.check("delete")
        person.press("Delete for good")
        expect(page.get_by_text("Nothing is archived.")).to_be_visible()
        assert (
            api.ok("POST", "/archives", content=download.value.path().read_bytes())["sample_count"]
            == len(stops) + 2
        )
