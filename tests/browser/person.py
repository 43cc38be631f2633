import os
import re
from pathlib import Path

from tests.support.api import TOKEN
from tests.support.data import ROOT

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
CHARTS_ARE_DRAWN = "() => [...document.querySelectorAll('.chart')].every((chart) => chart.childElementCount)"
# Only so that a hung test ends.
PATIENCE_MS = 120_000


class Person:
    def __init__(self, context, url):
        self.url, self.problems = url, []
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        # A pattern, which Playwright matches by itself. With a function, each request would wait for this
        # process, and so hang for as long as a test polls the server for that request's effect.
        context.route(re.compile(f"^(?!{re.escape(url)}|data:|blob:|file:)"), self._refuse)
        context.on("weberror", lambda error: self.problems.append(str(error.error)))
        context.on("console", self._hear)

    def _refuse(self, route):
        self.problems.append(f"a request left the server: {route.request.url}")
        route.abort()

    def _hear(self, message):
        # A page learns that nobody is signed in from a 401, which the browser logs.
        # It learns that a file is a log from its refusal as an outline. And a test ends by stopping its server.
        url, text = message.location["url"], message.text
        is_expected = (
            url.endswith("/api/v1/session")
            or "ERR_CONNECTION" in text
            or ("/outlines?" in url and "422" in text)
        )
        if message.type == "error" and not is_expected:
            self.problems.append(f"{message.text} at {message.location['url']}")

    def arrive_as_owner(self):
        self.page.goto(f"{self.url}/signin?token={TOKEN}")

    def sign_in(self, name, password):
        self.page.goto(self.url)
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.check("sign-in")
        self.page.keyboard.press("Enter")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).click()

    def unfold(self, title):
        self.page.locator("summary").get_by_text(title, exact=True).click()

    def click_map(self, *shares):
        box = self.page.get_by_role("application").first.bounding_box()
        for across, down in shares:
            self.page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])

    def photograph(self, name, whole=False):
        if folder := os.environ.get("ISOPLETH_TEST_SCREENSHOTS"):
            self.page.wait_for_function(CHARTS_ARE_DRAWN)
            self.page.screenshot(path=Path(folder) / f"{name}.png", full_page=whole)

    def check(self, name, whole=False):
        """Run axe on the screen as it is."""
        self.photograph(name, whole)
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate((ROOT / "frontend/node_modules/axe-core/axe.min.js").read_text())
        for found in self.page.evaluate(
            "axe.run({resultTypes: ['violations']}).then((result) => result.violations)"
        ):
            if found["impact"] in ("serious", "critical"):
                self.problems.append(
                    f"{name}: {found['id']} at {[node['html'][:150] for node in found['nodes'][:3]]}"
                )
