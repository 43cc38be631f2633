import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.person import OFFLINE, Person
from tests.support.services import HANG_SECONDS, unavailable

expect.set_options(timeout=1000 * HANG_SECONDS)
# Without a screen, Chromium would otherwise imitate a graphics card, at several times the cost of drawing.
_PLAIN_DRAWING = ["--disable-gpu", "--disable-software-rasterizer"]


@pytest.fixture
def open_browser():
    """Each call gives one more person. None may meet a console error, or cause a request to another server."""
    people = []
    with sync_playwright() as playwright:
        path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
        if not path and not Path(playwright.chromium.executable_path).exists():
            unavailable("there is no Chromium: run `make browser`")
        browser = playwright.chromium.launch(
            executable_path=path, args=OFFLINE + _PLAIN_DRAWING, timeout=1000 * HANG_SECONDS
        )

        def open_one(url, width=1360, height=820):
            people.append(Person(browser.new_context(viewport={"width": width, "height": height}), url))
            return people[-1]

        yield open_one
        for number, person in enumerate(people):
            person.photograph(f"last-{number}")
        browser.close()
    problems = [problem for person in people for problem in person.problems]
    assert not problems, "\n".join(problems)
