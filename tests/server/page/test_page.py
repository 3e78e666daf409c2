"""The page in a real browser, on the real service."""

import io
import math
import re
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

import quickroute as qr
from quickroute.model import units
from tests.networks import network_of
from tests.oracle import Link, links_of, quickest_time
from tests.server.page.browser import QUICKEST
from tests.server.page.samples import EXAMPLE, HOSTILE, HOSTILE_TABLE, THREE_WAYS

pytest_plugins = ["tests.service.harness"]


def read(table):
    return qr.read(io.BytesIO(table.encode()))


@pytest.fixture
def ways(deployment, name):
    deployment.client.upload(name, read(THREE_WAYS))
    return name


def test_upload_pick_a_pair_move_the_slider_and_see_the_route_switch(tab, name):
    tab.open()
    tab.upload(name, THREE_WAYS)
    expect(tab["#network"]).to_have_value(name)
    expect(tab["#report"]).to_contain_text("1 Gbit/s to 100 Gbit/s")
    assert "token" not in tab.page.url

    tab.click_map(name, "A")
    tab.click_map(name, "D")
    tab.expect_route("A", "E", "D")
    expect(tab["#chart .switch"]).to_have_text(["2.5 MB", "527.8 MB"])
    spots = {middle: tab.spot(name, "A", middle) for middle in "BCE"}
    asked = len(tab.requests)
    for power, middle in ((3, "B"), (8, "C"), (12, "E"), (6, "B")):
        tab["#slider"].fill(str(power))
        tab.expect_route("A", middle, "D")
        best = quickest_time(links_of(read(THREE_WAYS)), "A", "D", 8 * 10**power)
        expect(tab["#time"]).to_have_text(units.format_time(best))
        assert [node for node, spot in spots.items() if tab.colour_at(spot) == QUICKEST] == [middle]
    assert [url for url in tab.requests[:asked] if f"/{name}/profile" in url]
    assert [url for url in tab.requests[asked:] if name in url] == []

    expect(tab.page).to_have_url(re.compile(r"source=A&target=D&size=1\+MB"))
    tab.page.reload()
    tab.expect_route("A", "B", "D")
    tab.page.go_back()
    expect(tab["#target"]).to_have_value("")


def test_a_failure_is_only_tried_an_edit_is_saved_and_other_changes_appear(tab, deployment, ways):
    tab.open(network=ways, source="A", target="D")
    tab.expect_route("A", "E", "D")
    tab.click_map(ways, "A", "E")
    card, map = (tab[part].bounding_box() for part in ("#link", "#map"))
    assert card["x"] + card["width"] <= map["x"]
    tab.press("Try its failure")
    tab.expect_route("A", "C", "D")
    assert deployment.client.network(ways).info().version == 1
    tab.press("Undo")
    tab.expect_route("A", "E", "D")

    tab["#link-capacity"].fill("fast")
    tab.press("Save")
    expect(tab["#link-status"]).to_contain_text('"fast" is not a number')
    tab["#link-capacity"].clear()
    tab["#link-capacity"].press_sequentially("2Gbps\n")
    tab.expect_route("A", "C", "D")
    stored = links_of(deployment.client.network(ways).network)
    assert Link("ae", "A", "E", 2e9, 0.2, False) in stored

    deployment.second.change(ways, [{"op": "remove", "link": id} for id in ("ab", "ac", "ae")])
    expect(tab["#verdict .error"]).to_contain_text("No route")
    expect(tab["#version"]).to_have_text("5 nodes, 3 links, version 3")
    expect(tab["#link"]).to_be_hidden()


def test_overlays_are_listed_and_drawn(tab, ways):
    tab.open(network=ways, source="A", target="D")
    on_backup = tab.spot(ways, "A", "C")
    assert tab.colour_at(on_backup)[3] == 0
    for overlay, middles in (("Alternatives", "CB"), ("Split", "ECB"), ("Backup", "C")):
        tab.page.get_by_label(overlay).check()
        expect(tab["#overlay-routes td:nth-child(2)"]).to_have_text(list(middles))
        assert tab.colour_at(on_backup)[3] == 255
    tab["#slider"].fill("8")
    expect(tab["#overlay-routes td:nth-child(2)"]).to_have_text(["E"])


def test_the_backup_is_asked_for_the_route_that_is_shown(tab, deployment, ways):
    tab.open(network=ways, source="A", target="D")
    with tab.page.expect_request(re.compile(r"/backup\?")) as asked:
        tab.page.get_by_label("Backup").check()
    shown = deployment.client.route(ways, "A", "D", "500GB").links
    assert parse_qs(urlsplit(asked.value.url).query)["primary"] == shown


def test_it_works_by_keyboard_alone(tab, ways):
    tab.open(network=ways)
    keyboard = tab.page.keyboard
    expect(tab["#legend .key"].first).to_be_visible()
    for field, text in (("#source", "A"), ("#target", "D"), ("#size", "2.4MB")):
        tab.tab_to(field)
        keyboard.type(text)
    tab.tab_to("#slider")
    tab.expect_route("A", "B", "D")
    keyboard.press("ArrowRight")
    tab.expect_route("A", "C", "D")
    tab.tab_to("#hops button")
    keyboard.press("Enter")
    expect(tab["#link-fail"]).to_be_focused()
    keyboard.press("Enter")
    tab.expect_route("A", "B", "D")
    keyboard.press("Escape")
    expect(tab["#route-layer"]).to_be_focused()
    before = tab.spot(ways, "A")
    keyboard.press("ArrowLeft")
    assert tab.spot(ways, "A") == pytest.approx(before | {"x": before["x"] + 80})


def test_a_hostile_name_is_only_ever_text(tab, deployment, name):
    deployment.client.upload(name, read(HOSTILE_TABLE))
    tab.open(network=name, source="A", target="D", size="1kB", link=HOSTILE, overlay="split")
    tab.expect_route("A", HOSTILE, "D")
    for part in ("#segments", "#overlay-routes", "#link-title", "#report"):
        expect(tab[part]).to_contain_text(HOSTILE)
    tab.press("Close")
    tab["#route-layer"].hover(position=tab.spot(name, HOSTILE))
    expect(tab["#tooltip"]).to_have_text(HOSTILE)
    tab["#target"].fill("<b>nowhere</b>")
    tab["#target"].press("Enter")
    expect(tab["#verdict .error"]).to_contain_text('No node "<b>nowhere</b>"')
    expect(tab["main img, main script, main b"]).to_have_count(0)


def test_signing_in_and_each_error_say_what_is_wrong(tab, deployment, ways):
    reader = deployment.client.create_token(ways, read_only=True)
    tab.open(token="wrong", network=ways, source="A", target="D", size="5 miles", link="ab")
    expect(tab["#sign-in-error"]).to_contain_text("unknown, expired or revoked")
    tab["#token"].fill(reader.token)
    tab.press("Sign in")
    expect(tab["#size-error"]).to_contain_text('"5 miles" is not a size')
    expect(tab["#caller"]).to_have_text(f"Read only: {ways}")
    expect(tab["#link-delay"]).not_to_be_editable()

    tab.page.context.set_offline(True)
    expect(tab["#outage"]).to_contain_text("cannot be reached")
    deployment.client.revoke_token(reader.id)
    tab.page.context.set_offline(False)
    expect(tab["#sign-in"]).to_be_visible()
    expect(tab["#outage"]).to_be_hidden()


def test_a_refused_upload_can_be_mended_and_shows_among_the_jobs(tab, name):
    tab.open(tab="jobs")
    tab.upload(name, "source,target,capacity,delay\nA,B,10,5ms\n")
    expect(tab["#upload-status"]).to_contain_text("--capacity-unit")
    tab.page.get_by_label("--capacity-unit").fill("Gbps")
    tab.press("Import")
    expect(tab["#report"]).to_contain_text("10 Gbit/s")
    tab.press("Jobs")
    rows = tab["#job-rows tr"].filter(has_text=name)
    expect(rows.locator(".badge")).to_have_text(["done", "failed"])
    rows.first.get_by_role("button").click()
    expect(tab["#job-result"]).to_contain_text('"outcome": "created"')


def test_a_plan_shows_its_route_and_history_and_can_be_paused(tab, deployment, ways):
    terms = {"network": ways, "source": "A", "target": "D", "size": "1TB", "every": "1h"}
    deployment.http.post("/v1/plans", json=terms | {"name": ways}).raise_for_status()
    try:
        tab.open(tab="plans", plan=ways)
        row = tab["#plan-rows tr"].filter(has_text=ways)
        expect(row).to_contain_text("80.4 s")
        deployment.client.remove(ways, "ae")
        expect(row).to_contain_text("13 min 20 s")
        newest = tab["#plan-history tbody tr"].first
        expect(newest).to_contain_text("the old route broke")
        expect(newest).to_contain_text("Changed: ae")
        row.get_by_role("button", name="Pause").click()
        expect(row).to_contain_text("paused")
        assert deployment.http.get(f"/v1/plans/{ways}").json()["paused"]
        row.get_by_role("button", name="A → D").click()
        tab.expect_route("A", "C", "D")
    finally:
        deployment.http.delete(f"/v1/plans/{ways}")


def test_the_example_is_offered_and_its_route_crosses_the_date_line(tab, deployment):
    try:
        tab.open(network="missing")
        expect(tab["#empty-title"]).to_have_text('There is no network "missing"')
        tab.press("Load the example")
        tab.expect_route(*qr.Router(qr.read(EXAMPLE)).route("London", "Tokyo", "500GB").nodes)
        tokyo = tab.spot("example", "Tokyo")
        assert tab.colour_at(tokyo | {"x": tokyo["x"] + 40, "y": tokyo["y"] + 1}) == QUICKEST
        assert tab.colour_at(tab.spot("example", *["Tokyo"] * 3, "Los Angeles")) != QUICKEST
    finally:
        with suppress(qr.InputError):
            deployment.client.delete("example")


def test_ten_thousand_links_can_be_zoomed_into_and_picked(tab, deployment, name):
    side = 72
    pairs = [(at, at + 1) for at in range(side**2) if (at + 1) % side]
    pairs += [(at, at + side) for at in range(side**2 - side)]
    links = [Link(f"{u}-{v}", str(u), str(v), 1 + u % 7, 1 + v % 5, False) for u, v in pairs]
    assert len(links) > 10_000
    deployment.client.upload(name, network_of(links))
    tab.open(network=name, source="0", size="100")
    expect(tab["#legend .key"]).to_have_text(["from 1", "from 2", "from 4", "from 6"])
    scales = "keys => keys.map((key) => getComputedStyle(key, '::before').scale)"
    assert len({*tab["#legend .key"].evaluate_all(scales)}) == 4
    tab["#route-layer"].hover(position=tab.spot(name, "2600"))
    tab.page.mouse.wheel(0, -1500)
    expect(tab.page).to_have_url(re.compile("at="))
    tab.click_map(name, "2600", "2601")
    expect(tab["#link-facts"]).to_contain_text("Link 2600-2601")
    tab.click_map(name, "2600")
    best = quickest_time(links, "0", "2600", 100)
    expect(tab["#time"]).to_have_text(units.format_time(best, unitless=True))


def test_the_page_reads_and_writes_quantities_as_the_service_does(tab):
    def parsed(text):
        with suppress(qr.InputError):
            return units.parse_size(text)
        return None

    texts = "500GB|500gb|80Gb|1.5 TiB|2kibit|3 megabytes|4KB|5M|7|1e3b|.5Pb|0|-1|GB|5 m/s|inf|9e999"
    values = [0, *(digits * 10.0**power for power in range(-9, 19) for digits in (1, 3.14159))]
    tab.open()
    got = tab.page.evaluate(
        """async ([texts, values]) => {
          const units = await import("./static/common/units.js");
          const formats = [units.formatSize, units.formatCapacity, units.formatTime];
          const written = formats.map((format) => values.map((value) => format(value)));
          return [texts.map((text) => units.parseSize(text)), ...written];
        }""",
        [texts.split("|"), values],
    )
    sizes = [None if math.isnan(size) else size for size in got[0]]
    assert sizes == [parsed(text) for text in texts.split("|")]
    formats = {units.format_size: 1e20, units.format_capacity: 1e20, units.format_time: 1e10}
    for written, (format, most) in zip(got[1:], formats.items(), strict=True):
        least = 0 if format is units.format_time else 0.01
        usual = [pair for pair in zip(values, written, strict=True) if least <= pair[0] < most]
        assert [text for _, text in usual] == [format(value) for value, _ in usual]


def test_the_api_reference_needs_no_other_host(tab, deployment):
    response = tab.page.goto(f"{deployment.url}/docs")
    assert "default-src 'self'" in response.headers["content-security-policy"]
    expect(tab['[data-path="/v1/networks/{name}/route"]'].first).to_be_visible()
