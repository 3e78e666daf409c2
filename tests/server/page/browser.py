"""Headless Chromium, on the page of the running service."""

import shutil
from itertools import pairwise
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import skip_unless_required

PATIENCE_MS = 60_000
QUICKEST = [0x15, 0x59, 0xD6, 0xFF]
ZONE = "Asia/Kathmandu"  # far from UTC, by no whole hour, and with no summer time
_NAMES = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        skip_unless_required(
            f"The page needs a browser, and none of {', '.join(_NAMES)} is on PATH."
        )
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]
        chromium = playwright.chromium.launch(executable_path=program, args=flags)
        yield chromium
        chromium.close()


class Tab:
    """A browser tab, which notes its requests and whatever goes wrong in it."""

    def __init__(self, page, deployment):
        self.page, self.deployment = page, deployment
        self.requests, self.faults = [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", self._note)

    def _note(self, message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def open(self, token=None, **view):
        secret = token or self.deployment.token
        self.page.goto(f"{self.deployment.url}/?{urlencode(view, True)}#token={secret}")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def submit(self, verb, **fields):
        """Fill in the open dialog, and press its button."""
        for name, value in fields.items():
            field = self[f"#editor [name={name}]"]
            if isinstance(value, bool):
                field.set_checked(value)
            else:
                field.fill(value)
        self["#editor"].get_by_role("button", name=verb, exact=True).click()

    def upload(self, name, table):
        self.press("Upload…")
        file = {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": table.encode()}
        self["#upload-file"].set_input_files(file)
        self.press("Import")

    def tab_to(self, selector):
        for _ in range(60):
            if self[f"{selector}:focus"].count():
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {selector}.")

    def expect_route(self, *names):
        hops = [f"{one} → {other}" for one, other in pairwise(names)]
        expect(self["#hops td:first-child"]).to_have_text(hops)

    def spot(self, network, *nodes):
        """The place on the map that lies midway between these nodes."""
        expect(self["#legend .key"].first).to_be_visible()
        drawing = self.deployment.http.get(f"/page/drawings/{network}").json()
        points = [drawing["points"][drawing["nodes"].index(node)] for node in nodes]
        middle = [sum(axis) / len(nodes) for axis in zip(*points, strict=True)]
        x, y = self["#route-layer"].evaluate("(map, at) => d3.zoomTransform(map).apply(at)", middle)
        return {"x": x, "y": y}

    def click_map(self, network, *nodes):
        self["#route-layer"].click(position=self.spot(network, *nodes))

    def colour_at(self, spot):
        read = "(map, {x, y}) => [...map.getContext('2d').getImageData(x, y, 1, 1).data]"
        return self["#route-layer"].evaluate(read, spot)

    def expect_colour(self, spot, colour):
        has_it = """([{x, y}, colour]) => {
          const pen = document.getElementById("route-layer").getContext("2d");
          return d3.rgb(...pen.getImageData(x, y, 1, 1).data.slice(0, 3)).formatHex() === colour;
        }"""
        self.page.wait_for_function(has_it, arg=[spot, colour])


@pytest.fixture
def tab(browser, deployment):
    """After each test: no script failed, nothing left the host, and no URL held the token."""
    viewport = {"width": 1280, "height": 800}
    with browser.new_context(viewport=viewport, timezone_id=ZONE, locale="en-US") as context:
        made = Tab(context.new_page(), deployment)
        yield made
    assert made.faults == []
    assert [url for url in made.requests if not url.startswith(f"{deployment.url}/")] == []
    assert [url for url in made.requests if deployment.token in url] == []
