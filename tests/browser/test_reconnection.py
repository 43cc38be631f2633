"""A link that comes and goes. The test decides when, so nothing here depends on the machine's pace."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.processes import Server
from tests.support.services import wait_until

CHART_LIBRARY = "**/assets/plotly*"
# Well past the eight seconds that the page gives a socket that has gone quiet.
LONG_SILENCE_MS = 60_000


class Link:
    """Carries a page's live sockets. While it is down, a new one hangs, as it does out of radio range."""

    def __init__(self, page):
        self._is_up, self._sockets = True, []
        page.route_web_socket(re.compile(r"/live$"), self._carry)

    def _carry(self, socket):
        self._sockets.append(socket)
        if self._is_up:
            socket.connect_to_server().on_message(lambda message: self._is_up and socket.send(message))

    def go_quiet(self):
        self._is_up = False

    def cut(self):
        self._is_up = False
        self._close_sockets()

    def restore(self):
        self._close_sockets()
        self._is_up = True

    def _close_sockets(self):
        while self._sockets:
            self._sockets.pop().close()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("reconnection")) as running:
        yield running


def test_the_page_says_when_the_link_is_down_and_catches_up_afterwards(open_browser, server):
    api, person = server.api, open_browser(server.url)
    mission, page = api.mission(), person.page
    heron = api.robot(mission, "Heron")
    api.post(f"{mission}/start")
    heron.report()
    page.clock.install()
    link = Link(page)
    person.arrive_as_owner()
    page.goto(f"{server.url}/#{mission}/operate")
    banner, card = page.get_by_text("No connection to the server"), page.get_by_role("article", name="Heron")
    person.unfold("Log")
    page.get_by_label("Note").fill("half a thought")

    link.cut()
    expect(banner).to_be_visible()
    heron.report(samples=[heron.sample()])
    api.post(f"{mission}/events", {"text": "Written during the gap"})
    with page.expect_response("**/commands"):
        person.press("Hold all")
    assert heron.report()["orders"]["mode"] == "hold"
    heron.report()
    expect(card).to_contain_text("No orders confirmed")

    link.restore()
    expect(banner).to_be_hidden()
    expect(card).to_contain_text("Holding")
    expect(card).to_contain_text("1 sample")
    for once in ("Started the mission.", "Written during the gap"):
        expect(page.get_by_text(once)).to_have_count(1)
    expect(page.get_by_label("Note")).to_have_value("half a thought")

    # A link that dies often closes nothing, and the page has to notice by itself.
    link.go_quiet()
    # More than once if need be: a last message may have been on its way.
    wait_until(lambda: page.clock.fast_forward(LONG_SILENCE_MS) or banner.is_visible(), what="the banner")
    heron.report(samples=[heron.sample()])
    link.restore()
    expect(banner).to_be_hidden()
    expect(card).to_contain_text("2 samples")


def test_a_chart_whose_library_was_cut_off_appears_later_and_starts_at_zero(open_browser, server):
    api, person = server.api, open_browser(server.url)
    mission, page = api.mission(), person.page
    heron = api.robot(mission, "Heron")
    api.post(f"{mission}/start")
    heron.report(
        samples=[heron.sample(position=(x, y)) for x in range(20, 1000, 120) for y in range(20, 600, 110)]
    )
    wait_until(lambda: api.get(f"{mission}/snapshot")["progress"], what="the first map")
    page.route(CHART_LIBRARY, lambda route: route.abort("connectionreset"))
    person.arrive_as_owner()
    page.goto(f"{server.url}/#{mission}/operate")
    expect(page.get_by_text("The chart appears once the server answers.")).to_be_visible()

    page.unroute(CHART_LIBRARY)
    minutes = page.get_by_role("img", name="Uncertainty of depth").locator(".xtick")
    expect(minutes.first).to_have_text("0")
