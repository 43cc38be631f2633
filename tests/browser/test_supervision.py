from playwright.sync_api import expect

from tests.support.processes import Server
from tests.support.services import wait_until

TABLET, PASSWORD = (1024, 768), "correct horse"


def test_an_operator_and_a_viewer_on_tablets(open_browser, tmp_path):
    with Server(tmp_path) as server:
        api = server.api
        strategy = {"name": "cluster", "threshold": 12, "size": 80, "search_seconds": 0.2}
        mission = api.mission(
            strategy,
            name="<script>alert(1)</script> bay",
            time_multiplier=120,
            cell_size=40,
            lost_after=3,
            use_simulated=True,
        )
        heron = api.robot(mission, "Heron", range=90_000, simulator={})
        otter = api.robot(mission, "Otter", (50, 150), range=90_000)
        operator, viewer = people = [open_browser(server.url, *TABLET) for _ in range(2)]
        for person, role in zip(people, ("operator", "viewer"), strict=True):
            api.post("/users", {"name": role, "role": role, "password": PASSWORD})
            person.sign_in(role, PASSWORD)
            person.follow("<script>alert(1)</script> bay")
            person.follow("Operate")
        operator.press("Start mission")
        operator.press("Start it")
        wait_until(lambda: otter.report()["orders"]["waypoints"])
        otter.step()  # Its last word.
        wait_until(lambda: heron.view()["sample_count"] > 1)

        operator.press("Hold all")
        for person in people:
            expect(
                person.page.get_by_role("article", name="Heron").get_by_test_id("activity")
            ).to_contain_text("Holding")
        expect(viewer.button("Hold all")).to_be_disabled()
        refused = viewer.page.request.post(
            f"{server.url}/api/v1{mission}/commands", data={"command": "resume"}
        )
        assert refused.status == 403

        expect(viewer.page.get_by_text("Otter has stopped reporting.").first).to_be_visible()
        # The dead robot never echoed the hold, and the page does not pretend that it did.
        expect(operator.page.get_by_role("article", name="Otter")).to_contain_text("Not acknowledged")
        operator.check("alert")
        # On a busy machine Heron may miss a few seconds too, and have an alert of its own.
        alert = operator.page.get_by_role("alert").filter(has_text="Otter has stopped reporting.")
        alert.get_by_role("button", name="Acknowledge").click()
        expect(viewer.page.get_by_text("Acknowledged by operator")).to_be_visible()

        operator.page.get_by_role("article", name="Heron").get_by_role("button").click()
        operator.press("Go to…")
        operator.click_map((0.5, 0.6))
        operator.press("Send it")
        expect(viewer.page.get_by_role("article", name="Heron")).to_contain_text("(operator)")
        wait_until(
            lambda: (
                abs(heron.view()["position"][0] - 500) < 40 and not heron.view()["route"]["sent"]["waypoints"]
            )
        )
        operator.check("goto")

        operator.unfold("Fleet and safety")
        operator.press("Draw a no-go zone")
        operator.click_map((0.8, 0.35), (0.9, 0.35), (0.9, 0.45))
        operator.press("Done")
        expect(viewer.page.get_by_text("1 no-go zone")).to_be_visible()

        viewer.unfold("Log")
        expect(viewer.page.get_by_text("Hold: all robots.")).to_be_visible()
        viewer.check("viewer")
        viewer.page.get_by_label("Time", exact=True).fill("2")
        expect(viewer.page.get_by_text("Replay:")).to_be_visible()
        expect(viewer.page.get_by_text("Hold: all robots.")).to_be_hidden()
        viewer.check("replay")

        operator.page.context.clear_cookies()
        operator.arrive_as_owner()
        operator.check("missions")
        operator.page.goto(f"{server.url}/#/account")
        expect(operator.page.get_by_role("cell", name="viewer").first).to_be_visible()
        operator.check("account")
