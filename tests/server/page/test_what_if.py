"""Failures, upgrades, risk groups and disjoint pairs on the page."""

import io

from playwright.sync_api import expect

pytest_plugins = ["tests.service.harness"]

DETOUR = "#9b59c7"

# The quickest route, A B C D, takes a link from each of the only two disjoint ones.
TRAP = """source,target,capacity,delay
A,B,1Gbps,1ms
B,C,1Gbps,1ms
C,D,1Gbps,1ms
A,C,1Gbps,5ms
B,D,1Gbps,6ms
"""


def test_failures_upgrades_and_an_avoided_risk_group_are_listed_and_drawn(tab, ducted, name):
    tab.open(network=name, source="A", target="F", size="1TB")
    names, times = (tab[f"#overlay-routes td:nth-child({at})"] for at in (2, 3))
    tab.page.get_by_label("Failures").check()
    expect(times).to_contain_text(["cut off", "13 min 20 s", "13 min 20 s"])
    names.last.get_by_role("button").click()
    expect(tab["#overlay-routes"]).to_contain_text("it goes via C, D")
    tab.expect_colour(tab.spot(name, "A", "C"), DETOUR)
    tab["#by"].select_option("node")
    expect(names).to_have_text(["D", "E"])
    tab["#by"].select_option("risk")
    expect(names).to_have_text(["duct"])
    expect(times).to_contain_text(["2 h 13 min"])

    tab["#avoid-risk"].press_sequentially("duct\n")
    tab.expect_route("A", "B", "D", "F")
    tab.page.get_by_label("Upgrades").check()
    for deadline, advice in (
        ("1ms", "the delay alone is 3 ms"),
        ("3h", "in time already"),
        ("1000s", "Widen 2 links to 8.001 Gbit/s"),  # a little over 8, as the delay is 3 ms
    ):
        tab["#deadline"].fill(deadline)
        tab["#deadline"].press("Enter")
        expect(tab["#overlay-routes"]).to_contain_text(advice)
    expect(tab["#overlay-routes td:nth-child(2)"]).to_have_text(["1 Gbit/s"] * 2)
    tab.press("Undo")
    expect(tab["#overlay-routes"]).to_contain_text("in time already")
    assert ducted.info().version == 1


def test_a_route_with_no_backup_is_offered_a_pair(tab, deployment, name):
    deployment.client.upload(name, io.StringIO(TRAP))
    tab.open(network=name, source="A", target="D", size="1MB", overlay="backup")
    tab.expect_route("A", "B", "C", "D")
    expect(tab["#overlay-routes td:nth-child(2)"]).to_have_text(["C", "B"])


def test_the_worst_failure_of_the_plans_opens_on_the_map(tab, deployment, ducted, name):
    for plan, deadline in (("tight", "1h"), ("loose", "3h")):
        deployment.client.create_plan(f"{plan}-{name}", name, "A", "D", "1TB", deadline=deadline)
    tab.open(tab="plans", network=name)
    tab["#worst"].select_option("risk")
    cells = ["duct", f"tight-{name} (2 h 13 min)", f"loose-{name} (2 h 13 min)"]
    expect(tab["#exposure-rows td"]).to_have_text(cells)
    tab["#exposure-rows button"].first.click()
    tab.expect_route("A", "B", "D")
    expect(tab["#failures"]).to_contain_text("without the risk group duct")
