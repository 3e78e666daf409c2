"""Links, history, plans and tokens on the page, and what a lesser token is shown."""

import io

from playwright.sync_api import expect

import quickroute as qr
from tests.oracle import Link, links_of
from tests.server.page.samples import HOSTILE, THREE_WAYS
from tests.service.receivers import receiving

pytest_plugins = ["tests.service.harness"]


def test_links_are_searched_changed_and_exported_and_history_says_who_and_why(
    tab, deployment, ducted, name
):
    writer = deployment.client.create_token(name)
    tab.open(token=writer.token, tab="links", network=name)
    ids = tab["#link-rows td:first-child"]
    tab["#link-search"].fill("DUCT gbit")
    expect(ids).to_have_text(["ac", "ae"])
    for order in ("ascending", "descending"):
        tab.press("Capacity")
        expect(tab["#link-rows [aria-sort]"]).to_have_attribute("aria-sort", order)
    expect(ids).to_have_text(["ae", "ac"])

    tab.press("Add a link…")
    tab.submit("Add", link="fg", source="F", target="G", capacity="wide", delay="2ms")
    expect(tab["#editor .error"]).to_contain_text('"wide" is not a number')
    tab.submit("Add", capacity="5Gbps", directed=True, comment=HOSTILE)
    expect(ids).to_have_text(["fg"])
    tab.tab_to("[name='edit fg']")
    tab.page.keyboard.press("Enter")
    tab.page.keyboard.press("Control+a")
    tab.page.keyboard.type("7Gbps\n")
    expect(tab["#link-rows"]).to_contain_text("7 Gbit/s")
    expect(tab["[name='edit fg']"]).to_be_focused()
    with tab.page.expect_download() as download:
        tab.press("CSV")
    exported = qr.read(io.BytesIO(download.value.path().read_bytes()))
    assert Link("fg", "F", "G", 7e9, 0.002, True) in links_of(exported)
    tab.press("Remove")
    tab.submit("Remove", comment="Lease ended")
    expect(tab["#link-count"]).to_have_text("0 links found")

    tab.press("History")
    who, why, what = (tab[f"#history-rows td:nth-child({at})"] for at in (2, 3, 4))
    expect(why).to_have_text(["Lease ended", "", HOSTILE, ""])
    expect(who).to_contain_text([name] * 3)
    expect(what).to_contain_text(["removed", "5 Gbit/s → 7 Gbit/s", "added", "created"])
    tab.press("Restore")
    tab.submit("Restore")
    expect(why).to_have_count(5)
    assert links_of(ducted.network) == links_of(exported)
    deployment.client.revoke_token(writer.id)


def test_a_plan_is_made_edited_and_deleted(tab, deployment, ducted, name):
    def stored():
        return deployment.http.get(f"/v1/plans/{name}").json()

    tab.open(tab="plans", network=name, source="A", target="D")
    tab.press("New plan…")
    tab["#editor summary"].click()
    terms = {"size": "1TB", "deadline": "1h", "avoid_risk_groups": "duct", "margin": "0.2"}
    tab.submit("Create", name=name, schedule="often", **terms)
    expect(tab["#editor .error"]).to_contain_text('"often" is not an interval')
    tab.submit("Create", schedule="6h")
    row = tab["#plan-rows tr"].filter(has_text=name)
    expect(row.locator(".badge").first).to_have_text("at risk")

    row.get_by_role("button", name="Edit").click()
    deployment.http.patch(f"/v1/plans/{name}", json={"size": "2TB"}).raise_for_status()
    tab.submit("Save", deadline="", schedule="0 2 * * *", comment="No hurry")
    expect(row.locator(".badge").first).to_have_text("ok")
    expect(tab["#plan-history tbody tr"].first).to_contain_text("No hurry")
    kept = {"size": "2TB", "avoid_risk_groups": ["duct"], "margin": 0.2}
    edited = {"deadline": None, "every": None, "cron": "0 2 * * *"}
    assert (kept | edited).items() <= stored().items()

    row.get_by_role("button", name="Delete").click()
    tab.submit("Delete")
    expect(row).to_have_count(0)
    assert stored()["status"] == 404


def test_a_plans_posts_include_those_of_its_runs(tab, deployment, ducted, name):
    yearly = {"cron": "0 2 1 1 *", "deadline": "2h", "book": True, "book_ahead": 1}
    with receiving() as receiver:
        deployment.client.create_plan(name, name, "A", "D", "1GB", webhook=receiver.url, **yearly)
        run = ducted.cancel(ducted.bookings[0].id)
        tab.open(tab="plans", network=name, plan=name)
        expect(tab["#plan-deliveries tbody"]).to_contain_text(f"ended{run.id}delivered")


def test_a_token_made_on_the_page_sees_only_its_network_and_no_way_to_write(
    tab, deployment, ducted, name
):
    deployment.client.upload(f"other-{name}", io.StringIO(THREE_WAYS))
    for network in (name, f"other-{name}"):
        deployment.client.create_plan(network, network, "A", "D", "1TB")
    tab.open(tab="tokens")
    tab.press("New token…")
    tab.submit("Create", name=name, networks=name, expires="2099-01-01T05:45")
    secret = tab["#secret"].input_value()
    tab.press("Done")
    [made] = [it for it in deployment.client.tokens() if it.name == name]
    assert (made.scope, made.expires.isoformat()) == ("read", "2099-01-01T00:00:00+00:00")

    tab.open(token=secret, network=f"other-{name}")
    expect(tab["#empty-title"]).to_contain_text("for this token")
    expect(tab["#network option"]).to_have_text([name])
    tab["#network"].select_option(name)
    writes = "^(Tokens|Upload|Add|New|Edit|Remove|Delete|Pause|Run now)"
    for view, rows, count in (
        ("Links", "link", 7),
        ("History", "history", 1),
        ("Plans", "plan", 1),
    ):
        tab.press(view)
        expect(tab[f"#{rows}-rows tbody tr"]).to_have_count(count)
        expect(tab[f"button:visible:text-matches('{writes}')"]).to_have_count(0)
        expect(tab[".error:visible"]).to_have_count(0)

    tab.open(tab="tokens")
    row = tab["#token-rows tr"].filter(has_text=name)
    row.get_by_role("button", name="Revoke").click()
    tab.submit("Revoke")
    expect(row.locator(".badge")).to_have_text("revoked")
