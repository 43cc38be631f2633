import json

from playwright.sync_api import expect

from tests.support.processes import Server
from tests.support.services import HANG_SECONDS, wait_until

DAWDLING_SECONDS, HURRYING_SECONDS = 2 * HANG_SECONDS, 12


def test_the_demo_shows_robots_moving_and_the_variance_falling(open_browser, tmp_path):
    # The boats dawdle until the page has been seen to follow them, however long the browser takes to start.
    with Server(tmp_path, arguments=("demo", "--no-browser", "--seconds", DAWDLING_SECONDS)) as server:
        person, places = open_browser(server.url), set()
        page = person.page

        def hear(frame):
            if isinstance(frame, str):
                places.update(str(robot["position"]) for robot in json.loads(frame).get("robots") or [])

        page.on("websocket", lambda socket: socket.on("framereceived", hear))
        (mission,) = wait_until(lambda: [m for m in server.api.get("/missions") if m["state"] == "running"])
        person.arrive_as_owner()
        person.follow(mission["name"])
        if person.button("Uncertainty").get_attribute("aria-pressed") == "false":
            person.press("Uncertainty")

        def look():
            """The picture, and the legend's scale."""
            page.wait_for_timeout(300)  # Only so that looking leaves time for drawing.
            return page.locator(".map canvas").last.screenshot(), page.locator("div.legend").inner_text()

        expect(page.locator("div.legend")).to_contain_text("Uncertainty")
        first = look()
        wait_until(
            lambda: all(now != then for now, then in zip(look(), first, strict=True)) and len(places) > 30,
            what="change on the map",
        )
        path = f"/missions/{mission['id']}"
        faster = server.api.get(path)["time_multiplier"] * DAWDLING_SECONDS / HURRYING_SECONDS
        server.api.ok("PATCH", path, json={"time_multiplier": faster})
        wait_until(lambda: server.api.get(path)["sample_count"] > 260, what="half the survey")
        person.click_map((0.3, 0.45))
        expect(page.get_by_test_id("cursor-value")).to_be_visible()
        person.check("operate")

        expect(page.get_by_text("See the results")).to_be_visible()
        for robot in server.api.get(f"{path}/robots"):
            assert (robot["mode"], robot["range_left"] > 0, robot["sample_count"] > 50) == (
                "return",
                True,
                True,
            )
        taken = server.api.get(path)["sample_count"]
        wait_until(lambda: server.api.get(f"{path}/map")["sample_count"] == taken, what="the last map")
        progress = server.api.get(f"{path}/snapshot")["progress"]
        assert progress[-1]["error"] < 0.3 * progress[0]["error"]

        page.goto(f"{server.url}/docs")
        expect(page.get_by_text("/api/v1/robot/telemetry").first).to_be_visible()
        person.photograph("docs")
