"""The page's calendar in a real browser, on the real service."""

import io
import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.server.leftovers import deleting_what_is_added
from tests.server.page.browser import ZONE
from tests.server.page.samples import HOSTILE, HOSTILE_TABLE, THREE_WAYS
from tests.service.calendar.conftest import add_maintenance_called_dots

pytest_plugins = ["tests.service.harness"]

# From A to D, 45 TB take an hour by E, and ten hours by C.
HOUR_BY_E = "45TB"
DAY = (datetime.now(ZoneInfo(ZONE)) + timedelta(days=3)).date()
FULL, HALF, WORKS = "#b3261e", "#f09a2e", "#8a4fc7"


def at(hour):
    return datetime(DAY.year, DAY.month, DAY.day, hour, tzinfo=ZoneInfo(ZONE))


def between(start, end):
    return f"{start:02}:00 \N{EN DASH} {end:02}:00"


@pytest.fixture
def wan(deployment, name):
    deployment.client.upload(name, io.StringIO(THREE_WAYS))
    return deployment.client.network(name)


def show(tab, network, **view):
    period = {"from": at(0).isoformat(), "to": at(20).isoformat()}
    tab.open(tab="calendar", network=network, **period, **view)


def set_time(field, hour):
    field.fill(at(hour).strftime("%Y-%m-%dT%H:%M"))


def expect_hours(tab, bar, start, end):
    """That a bar lies at these hours of the period."""
    track, box = tab["#tracks"].bounding_box(), bar.bounding_box()
    edges = [box["x"] - track["x"], box["x"] + box["width"] - track["x"]]
    assert [20 * it / track["width"] for it in edges] == pytest.approx([start, end], abs=0.05)


def test_a_quote_follows_typing_and_a_refusal_offers_the_soonest_slot(tab, wan, name):
    show(tab, name)
    expect(tab["#timeline .zone"]).to_have_text(re.compile("Asia/Kath?mandu"))
    expect(tab["#legend .key"].first).to_be_visible()
    set_time(tab["#terms [name=earliest]"], 2)
    for field, text in (("#source", "A"), ("#target", "D"), ("#size", HOUR_BY_E)):
        tab[field].clear()
        tab[field].press_sequentially(text)
    expect(tab["#quote"]).to_contain_text(between(2, 3))
    expect(tab["#quote"]).to_contain_text("A → E → D")
    expect(tab["#size"]).to_be_focused()
    assert wan.bookings == []
    tab.press("Book")
    expect(tab["#chosen .badge"]).to_have_text("booked")
    [first] = wan.bookings
    assert (first.start, first.links) == (at(2), ["ae", "ed"])

    tab.press("Book a transfer")
    set_time(tab["#terms [name=due]"], 4)
    expect(tab["#quote .error"]).to_contain_text(re.compile(r"No room for 45 TB by [^:]*04:00\."))
    expect(tab["#quote"].get_by_role("button", name=first.id).first).to_be_visible()
    expect(tab["#quote"]).to_contain_text(between(3, 4))
    tab.press("Book the soonest slot")
    expect(tab[".bar.booked"]).to_have_count(2)
    expect_hours(tab, tab[".bar[aria-current=true]"], 3, 4)
    assert sorted(it.start for it in wan.bookings) == [first.start, first.end]


def test_a_hold_is_made_once_committed_moved_by_a_failure_and_cancelled(tab, deployment, wan, name):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    show(tab, name, source="A", target="D", size=HOUR_BY_E)
    set_time(tab["#terms [name=earliest]"], 2)
    tab["#terms summary"].click()
    tab["#terms [name=hold]"].select_option("1h")
    tab.page.route("**/bookings", lose_the_answer, times=1)
    tab.press("Hold")
    expect(tab["#book-status"]).to_contain_text("cannot be reached")
    tab.press("Hold")
    expect(tab["#chosen .notice"]).to_contain_text("unless committed")
    assert [it.state for it in wan.bookings] == ["held"]
    tab.press("Commit")
    expect(tab["#chosen .badge"]).to_have_text("booked")

    deployment.client.remove(name, "ae")
    expect(tab["#chosen dl"]).to_contain_text("A → C → D")
    expect(tab["#chosen li strong"]).to_have_text(["moved", "committed", "held"])
    expect(tab[".bar"]).to_have_attribute("title", re.compile(f"{between(2, 12)} at 10 Gbit/s"))
    tab.press("Cancel booking")
    tab.submit("Cancel booking", comment="Not needed")
    expect(tab["#chosen li"].first).to_contain_text("Not needed")
    expect(tab["#chosen .badge"]).to_have_text("cancelled")
    expect(tab[".bar.ended"]).to_have_count(1)
    assert wan.bookings == []


def test_maintenance_is_previewed_added_and_removed(tab, deployment, wan, name):
    wan.book("A", "D", HOUR_BY_E, id="copy", earliest=at(2), due=at(4), goal="soonest")
    show(tab, name, link="ae")
    tab.press("Plan its maintenance")
    set_time(tab["#works [name=start]"], 1)
    set_time(tab["#works [name=end]"], 5)
    expect(tab["#impact h2"]).to_have_text("It would move 1 booking, 1 of them late")
    expect(tab["#impact li"]).to_contain_text(re.compile(f"{between(5, 6)}.*was .*{between(2, 3)}"))
    assert (wan.maintenance, [it.start for it in wan.bookings]) == ([], [at(2)])

    tab["#works [name=comment]"].fill("New optics")
    tab.press("Add maintenance")
    expect(tab[".bar.late"]).to_be_visible()
    expect(tab[".bar.maintenance"]).to_be_visible()
    expect_hours(tab, tab[".bar.maintenance"], 1, 5)
    expect_hours(tab, tab[".bar.late"], 5, 6)
    tab.expect_colour(tab.spot(name, "A", "E"), WORKS)
    expect(tab["#chosen-facts"]).to_contain_text("New optics")
    tab.press("Remove maintenance")
    tab.submit("Remove maintenance")
    expect(tab[".bar.booked"]).to_be_visible()
    expect(tab[".bar.maintenance"]).to_have_count(0)
    assert (wan.maintenance, [it.start for it in wan.bookings]) == ([], [at(2)])

    add_maintenance_called_dots(deployment, wan, at(10), at(12), "ae")
    tab[".bar.maintenance"].click()
    tab.press("Remove maintenance")
    tab.submit("Remove maintenance")
    expect(tab[".bar.maintenance"]).to_have_count(0)
    assert (wan.maintenance, len(wan.bookings)) == ([], 1)


def test_a_bar_is_hollow_while_its_booking_waits_between_two_segments(tab, wan, name):
    start = wan.book("A", "D", "450TB").start
    hour = [start + timedelta(hours=count) for count in range(21)]
    wan.add_maintenance(hour[4], hour[6], links=["ae"])
    period = {"from": hour[0].isoformat(), "to": hour[20].isoformat()}
    tab.open(tab="calendar", network=name, **period)
    bar = tab[".bar.running"]
    expect(bar).to_have_attribute("title", re.compile(r"running(\n.* at 100 Gbit/s){2}$"))
    expect_hours(tab, bar, 0, 12)

    def pixel(hours):
        box = bar.bounding_box()
        spot = {"x": round(box["x"] + box["width"] * hours / 12), "y": round(box["y"] + 3)}
        return tab.page.screenshot(clip=spot | {"width": 1, "height": 1})

    assert pixel(3.8) == pixel(6.2) != pixel(4.2) == pixel(5.8)


def test_a_reader_sees_use_quotes_and_previews_and_changes_nothing(tab, deployment, wan, name):
    wan.book("A", "D", HOUR_BY_E, id="full", earliest=at(2))
    wan.book("D", "A", HOUR_BY_E, id="half", earliest=at(6), max_rate="50Gbps")
    wan.book("B", "D", "1GB", id="elsewhere", earliest=at(15), avoid_links=["ab"])
    reader = deployment.client.create_token(name, read_only=True)
    show(tab, name, token=reader.token, source="B", target="A")
    spot = tab.spot(name, "A", "E")
    for hour, colour in ((2, FULL), (7, HALF), (10, "#000000")):
        set_time(tab["#map-time"], hour)
        tab.expect_colour(spot, colour)
    expect(tab[".bar"]).to_have_count(3)
    tab.click_map(name, "A", "E")
    peaks = ["A → E, peak 100 Gbit/s of 100 Gbit/s", "E → A, peak 50 Gbit/s of 100 Gbit/s"]
    expect(tab["#usage p"]).to_have_text(peaks)
    expect_hours(tab, tab["#usage .taken[height='0.5']"], 6, 8)
    expect(tab[".bar"]).to_have_count(2)

    expect(tab["#quote"]).to_contain_text("It would end")
    expect(tab["#book"]).to_be_hidden()
    tab.press("Plan maintenance")
    tab["#cover-kind"].select_option("nodes")
    tab["#cover-name"].press_sequentially("E\n")
    set_time(tab["#works [name=start]"], 1)
    set_time(tab["#works [name=end]"], 9)
    expect(tab["#impact h2"]).to_have_text("It would move 2 bookings")
    expect(tab["#add-works"]).to_be_hidden()
    deployment.client.revoke_token(reader.id)


def test_names_stay_text_on_a_phone_and_a_conflict_is_shown(tab, deployment, name):
    def with_conflict(route):
        """A real conflict lasts only until a worker has repaired it."""
        route.fulfill(json=route.fetch().json() | {"conflict": f"{HOSTILE} is down."})

    id = "<img src=x onerror=alert(1)>?#&"
    deployment.client.upload(name, io.StringIO(HOSTILE_TABLE))
    wan = deployment.client.network(name)
    wan.book("A", HOSTILE, "1GB", id=id, earliest=at(2))
    wan.add_maintenance(at(5), at(6), nodes=[HOSTILE])
    tab.page.set_viewport_size({"width": 360, "height": 740})
    tab.page.route(re.compile("/bookings/[^/]+$"), with_conflict)
    show(tab, name, link=HOSTILE)
    tab[".bar.booked"].click()
    expect(tab["#chosen-facts h2"]).to_have_text(id)
    expect(tab["#chosen .badge"]).to_have_text(["booked", "conflict"])
    for part in ("#chosen .error", "#chosen dl", "#chosen li", "#usage", ".bar.maintenance"):
        expect(tab[part]).to_contain_text(HOSTILE)
    expect(tab["main img, main script"]).to_have_count(0)
    assert tab["main"].evaluate("main => main.scrollWidth") == 360
    tab.page.unroute_all(behavior="ignoreErrors")


def test_plans_say_whether_they_book_or_compete(tab, deployment, wan, name):
    terms = {"cron": f"0 2 {DAY.day} {DAY.month} *", "timezone": ZONE, "deadline": "2h"}
    with deleting_what_is_added(deployment):
        for plan, more in (("keeps", {"book": True, "book_ahead": 1}), ("hopes", {})):
            deployment.client.create_plan(
                f"{plan}-{name}", name, "A", "D", HOUR_BY_E, **terms, **more
            )
        [run] = wan.bookings
        tab.open(tab="plans")
        cells = tab["#plan-rows tr"].filter(has_text=name).locator("td:nth-child(5)")
        expect(cells).to_contain_text([f"with booking {run.id}", "Books 1 run ahead"])
        tab.press(run.id)
        expect(tab["#chosen dl"]).to_contain_text(f"Plankeeps-{name}")
        expect(tab[".bar[aria-current=true]"]).to_be_visible()
