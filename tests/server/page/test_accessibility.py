"""Every view under axe-core: wide and light, and then on a phone and dark."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

pytest_plugins = ["tests.service.harness"]

SCREENS = (("light", 1440), ("dark", 390))
QUICKEST = {"light": "#1559d6", "dark": "#74a9ff"}

# What sticks out of the screen, and the buttons of a list whose one word takes two lines.
_MISFITS = """() => [...document.querySelectorAll("main, .list > div, .list button")]
  .filter((it) => {
    if (it.tagName !== "BUTTON") return it.scrollWidth > it.clientWidth;
    const text = new Range();
    text.selectNodeContents(it);
    return /^\\w+$/.test(it.textContent) && text.getClientRects().length > 1;
  })
  .map((it) => it.id || it.textContent)"""


def faults(tab):
    found = Axe().run(tab.page).response["violations"]
    return [(it["id"], [node["target"] for node in it["nodes"]]) for it in found]


def on_each_screen(tab):
    for scheme, width in SCREENS:
        tab.page.emulate_media(color_scheme=scheme)
        tab.page.set_viewport_size({"width": width, "height": 800})
        yield scheme


def test_every_view_passes_axe_and_fits_the_screen(tab, deployment, ducted, name):
    def check(selector):
        expect(tab[selector].first).to_be_visible()
        expect(tab[".stale:visible"]).to_have_count(0)
        for scheme in on_each_screen(tab):
            assert faults(tab) + tab.page.evaluate(_MISFITS) == [], (selector, scheme)

    ducted.book("A", "D", "45TB", id="archive", earliest="+1h")
    ducted.update("ab", capacity=0)
    plan = name.replace("-", "")
    deployment.client.create_plan(plan, name, "A", "F", "1TB", deadline="1m", cron="0 2 * * *")
    tab.page.goto(deployment.url)
    check("#sign-in")
    tab.open(network=name, source="A", target="F", overlay="failures", link="ae", worst="link")
    check("#overlay-routes table")
    tab.press("Calendar")
    check("#quote dl")
    for view in ("Links", "History", "Jobs", "Tokens", "Plans"):
        tab.press(view)
        check("#exposure table" if view == "Plans" else f"#{view.lower()} table")
    tab.press("New plan…")
    tab["#editor summary"].click()
    check("#editor")

    tab["#editor h2"].evaluate("title => (title.style.color = '#222')")
    assert [rule for rule, _ in faults(tab)] == ["color-contrast"]


def test_the_map_follows_the_system_into_the_dark(tab, ducted, name):
    tab.open(network=name, source="A", target="D")
    tab.expect_route("A", "E", "D")
    spot = tab.spot(name, "A", "E")
    for scheme, colour in QUICKEST.items():
        tab.page.emulate_media(color_scheme=scheme)
        tab.expect_colour(spot, colour)
