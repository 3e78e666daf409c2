"""Each step of docs/tutorial.md, done on the page, gives the figures that the tutorial states."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.oracle import ROOT
from tests.server.leftovers import deleting_what_is_added
from tests.server.page.browser import ZONE
from tests.service.receivers import receiving

pytest_plugins = ["tests.service.harness"]


def type_in(tab, **fields):
    for id, text in fields.items():
        tab[f"#{id}"].fill(text)
        tab[f"#{id}"].press("Tab")


def set_capacity(tab, link, capacity):
    tab.press("Links")
    tab[f"#link-rows [name='edit {link}']"].click()
    tab.submit("Save", capacity=capacity)
    expect(tab["#editor"]).to_be_hidden()


def test_the_tutorial_can_be_done_on_the_page(tab, deployment, name):
    table = re.search(r"<<END\n(.*?)END", (ROOT / "docs/tutorial.md").read_text(), re.S)[1]
    tab.open()
    with deleting_what_is_added(deployment), receiving() as receiver:
        tab.upload(name, table)
        expect(tab["#upload"]).to_be_hidden()
        expect(tab["#network"]).to_have_value(name)
        type_in(tab, source="Oslo", target="Rome", size="1GB")
        expect(tab["#time"]).to_have_text("120 ms")
        sizes = ["under 3.788 MB", "from 3.788 MB"]
        expect(tab["#segments td:first-child"]).to_have_text(sizes)
        tab.page.get_by_label("Split").check()
        expect(tab["#overlay-routes"]).to_contain_text("over 2 paths")

        tab.press("Calendar")
        type_in(tab, size="45TB")
        soon = datetime.now(ZoneInfo(ZONE)) + timedelta(hours=1)
        tab["#terms [name=earliest]"].fill(soon.strftime("%Y-%m-%dT%H:%M"))
        tab["#terms summary"].click()
        tab["#terms [name=id]"].fill("archive")
        tab["#terms [name=max_rate]"].fill("80Gbps")
        expect(tab["#quote"]).to_contain_text("80 Gbit/s for 1 h 15 min")
        tab.press("Book")
        expect(tab["#chosen .badge"]).to_have_text("booked")
        tab.press("Book a transfer")
        type_in(tab, size="4.5TB")
        expect(tab["#quote"]).to_contain_text("20 Gbit/s for 30 min 0 s")

        tab[".bar.booked"].click()
        tab.press("Edit")
        tab.submit("Save", webhook=receiver.url)
        secret = tab["#secret"].input_value()
        tab.press("Done")
        set_capacity(tab, "south", "0")
        tab.press("Calendar")
        expect(tab["#chosen dl"]).to_contain_text("1 Gbit/s for 4 d 4 h")
        expect(tab["#chosen li"].first).to_contain_text("south is down.")
        expect(tab["#chosen-deliveries tbody"]).to_contain_text("moveddelivered")
        assert receiver.posts[0].verified(secret)["data"]["links"] == ["direct"]

        set_capacity(tab, "south", "100Gbps")
        tab.press("Plans")
        tab.press("New plan…")
        tab.submit("Create", name=name, size="4TB", schedule="0 2 * * *", deadline="1h", book=True)
        row = tab["#plan-rows tr"].filter(has_text=name)
        expect(row).to_contain_text("Books 3 runs ahead")
        expect(row.locator(".badge")).to_have_text("ok")
