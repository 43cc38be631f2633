import json

from playwright.sync_api import expect

from tests.support.processes import Server
from tests.support.services import wait_until


def test_the_demo_shows_robots_moving_and_the_variance_falling(open_browser, tmp_path):
    with Server(tmp_path, arguments=("demo", "--no-browser", "--seconds", "40")) as server:
        person, places = open_browser(server.url), set()
        page = person.page

        def hear(frame):
            if isinstance(frame, str):
                places.update(str(robot["position"]) for robot in json.loads(frame).get("robots") or [])

        page.on("websocket", lambda socket: socket.on("framereceived", hear))
        (mission,) = wait_until(lambda: [m for m in server.api.get("/missions") if m["state"] == "running"])
        person.arrive_as_owner()
        person.follow(mission["name"])
        if person.button("Kriging variance").get_attribute("aria-pressed") == "false":
            person.press("Kriging variance")

        def look():
            """The picture, and the legend's scale."""
            page.wait_for_timeout(300)
            return page.locator(".map canvas").last.screenshot(), page.locator("div.legend").inner_text()

        expect(page.locator("div.legend")).to_contain_text("Kriging variance")
        first = look()
        wait_until(
            lambda: all(now != then for now, then in zip(look(), first, strict=True)) and len(places) > 30,
            what="change on the map",
        )
        wait_until(
            lambda: server.api.get(f"/missions/{mission['id']}")["sample_count"] > 260, what="half the survey"
        )
        person.click_map((0.3, 0.45))
        expect(page.get_by_test_id("cursor-value")).to_be_visible()
        person.check("operate")

        expect(page.get_by_text("See the results")).to_be_visible(timeout=180_000)
        for robot in server.api.get(f"/missions/{mission['id']}/robots"):
            assert (robot["mode"], robot["range_left"] > 0, robot["sample_count"] > 50) == (
                "return",
                True,
                True,
            )
        progress = server.api.get(f"/missions/{mission['id']}/snapshot")["progress"]
        assert progress[-1]["error"] < 0.3 * progress[0]["error"]

        page.goto(f"{server.url}/docs")
        expect(page.get_by_text("/api/v1/robot/telemetry").first).to_be_visible()
        person.photograph("docs")
