"""The operator's page on a phone, by measuring it. The test plays the boats, so nothing changes unless it says so."""

import pytest
import shapely
from playwright.sync_api import expect

from tests.support.data import geojson
from tests.support.processes import Server
from tests.support.services import wait_until

PHONE, LAPTOP = (390, 844), (1360, 820)
FINGER = 44
ASHORE = (-40, 50)

# Where each button and tab is, as if nothing were scrolled. Alerts and questions come and go, over the map.
PLACES = """() => [...document.querySelectorAll('button, .button, .tabs a')]
    .filter((each) => !each.closest('.attention, .question, .toast'))
    .map((each) => {
        const {x, y, width, height} = each.getBoundingClientRect();
        const scrolled = each.closest('.panel-body, .segments') ?? {scrollLeft: 0, scrollTop: 0};
        return [x + scrolled.scrollLeft, y + scrolled.scrollTop, width, height].map(Math.round);
    })"""
# Whether a finger would land on it, at its middle and near each edge.
IS_REACHABLE = """(target) => {
    const {x, y, width, height} = target.getBoundingClientRect();
    return [[0.5, 0.5], [0.05, 0.5], [0.95, 0.5], [0.5, 0.1], [0.5, 0.9]].every(([across, down]) =>
        target.contains(document.elementFromPoint(x + across * width, y + down * height)));
}"""
# The shares of pixels in the middle of the map that are the red of a zone, and white, once it is drawn.
STRIPES = """async (canvas) => {
    await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
    const side = 28;
    const {data} = canvas.getContext('2d').getImageData(
        (canvas.width - side) / 2, (canvas.height - side) / 2, side, side);
    const share = (colour) => [...Array(side * side).keys()].filter((pixel) =>
        colour.every((part, at) => Math.abs(data[4 * pixel + at] - part) < 45)).length / side ** 2;
    return [share([217, 45, 32]), share([255, 255, 255])];
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("phone")) as running:
        yield running


@pytest.fixture
def mission(server):
    """No silence of a boat ends it, however long the test takes."""
    return server.api.mission(lost_after=3600)


def arrive(person, mission):
    person.arrive_as_owner()
    person.page.goto(f"{person.url}/#{mission}/operate")
    expect(person.page.get_by_role("group", name="Goal")).to_contain_text("Lawnmower")
    return person


def is_reachable(target):
    return target.evaluate(IS_REACHABLE)


def test_the_map_the_alerts_and_the_fleets_buttons_are_in_reach_in_every_view(open_browser, server, mission):
    heron, *_ = (server.api.robot(mission, name) for name in ("Heron", "Otter", "Grebe", "Coot"))
    server.api.post(f"{mission}/start")
    heron.position = ASHORE
    heron.report()
    person = arrive(open_browser(server.url, *PHONE), mission)
    page = person.page
    alert = page.get_by_role("region", name="Alerts").get_by_text("Heron is outside the area.")
    expect(alert).to_be_visible()

    for view in ("Plan", "Results", "Operate"):
        page.get_by_role("link", name=view).click()
        panel = page.get_by_role("region", name=view)
        panel.locator(".panel-body").evaluate("(body) => body.scrollTo(0, body.scrollHeight)")
        chart = page.get_by_role("application").bounding_box()
        assert (chart["width"], chart["height"] > 300) == (PHONE[0], True)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE[0]
        assert is_reachable(alert)
        for button in map(person.button, ("Hold all", "Return all")):
            assert is_reachable(button)
            assert button.bounding_box()["height"] >= FINGER
        person.check(f"phone-{view.lower()}")


@pytest.mark.parametrize("window", [PHONE, LAPTOP], ids=["phone", "laptop"])
def test_no_button_moves_from_the_draft_to_the_finish(open_browser, server, mission, window):
    heron, otter = (server.api.robot(mission, name) for name in ("Heron", "Otter"))
    person = arrive(open_browser(server.url, *window), mission)
    page, card = person.page, person.page.get_by_role("article", name="Heron")
    card.get_by_role("button").click()
    expect(person.button("Take control")).to_be_visible()
    places = page.evaluate(PLACES)

    def see(text, where=card):
        expect(where).to_contain_text(text)
        assert page.evaluate(PLACES) == places, f"a button moved on {text!r}"

    def obey():
        """One report fetches the orders, and the next echoes them."""
        heron.report()
        heron.report(battery=0.9)

    person.press("Start mission")
    person.press("Start it")
    wait_until(lambda: heron.report()["orders"]["waypoints"], what="a route")
    obey()
    see("Surveying")
    person.press("Take control")
    see("Not acknowledged yet")
    obey()
    see("Manual (owner)")
    otter.position = ASHORE
    otter.report()
    see("Otter is outside the area.", page.get_by_role("region", name="Alerts"))
    person.press("Retire")
    person.press("Retire it")
    expect(person.button("Retire")).to_be_disabled()
    see("Sent: return home")
    person.press("Hold")
    see("Sent: hold")
    for press, state in (("Pause",), "paused"), (("Finish", "Finish and call the robots home"), "finished"):
        for name in press:
            person.press(name)
        see(state, page.locator(".badge"))
        with page.expect_response("**/commands") as held:
            person.press("Hold all")
        assert held.value.ok
        assert otter.view()["mode"] == "hold"


def test_a_motor_starts_only_on_a_yes_that_is_away_from_the_finger(open_browser, server, mission):
    heron = server.api.robot(mission, "Heron")
    server.api.post(f"{mission}/start")
    heron.command("hold")
    heron.report()
    heron.report()
    person = arrive(open_browser(server.url, *PHONE), mission)
    page, question = person.page, person.page.get_by_role("alertdialog")
    page.get_by_role("article", name="Heron").get_by_role("button").click()

    for name in ("Resume all", "Resume", "Return all"):
        person.button(name).dblclick()
        expect(question).to_contain_text("Heron may start moving")
        assert is_reachable(person.button(name))
        assert is_reachable(person.button("Hold all"))
    person.check("phone-question")
    person.press("Hold all")
    expect(question).to_be_hidden()

    person.press("Go to…")
    person.click_map((0.5, 0.6))
    expect(question).to_contain_text("Send Heron there?")
    assert heron.view()["mode"] == "hold"
    person.press("Send it")
    wait_until(lambda: heron.view()["mode"] == "manual", what="the order")


def test_a_zone_is_hatched_on_every_layer_and_can_be_put_back(open_browser, server):
    api = server.api
    zone = {"id": "reeds", "name": "Reeds", "geometry": geojson(shapely.box(150, 150, 350, 350))}
    mission = api.mission(area=geojson(shapely.box(0, 0, 500, 500)), no_go=[zone], lost_after=3600)
    heron = api.robot(mission, "Heron")
    api.post(f"{mission}/start")
    heron.report(samples=[heron.sample(position=(50 + 9 * n, 50 + 7 * (n % 4))) for n in range(12)])
    before = api.get(f"{mission}/snapshot")["ground"]["no_go"]
    person = arrive(open_browser(server.url, *PHONE), mission)
    page = person.page
    person.press("Routes")

    def is_hatched():
        red, white = page.locator("canvas.scene").evaluate(STRIPES)
        return 0.1 < red < 0.5 and white > 0.05

    for layer in ("Estimate", "Scatter", "Uncertainty"):
        person.press(layer)
        expect(person.button(layer)).to_have_attribute("aria-pressed", "true")
        assert is_hatched(), layer

    person.unfold("Fleet and safety")
    person.press("Remove Reeds")
    wait_until(lambda: not is_hatched(), what="a map without the zone")
    assert api.get(f"{mission}/snapshot")["ground"]["no_go"] == []
    person.check("phone-zone")
    person.press("Put back Reeds")
    wait_until(is_hatched, what="the zone on the map")
    assert api.get(f"{mission}/snapshot")["ground"]["no_go"] == before
