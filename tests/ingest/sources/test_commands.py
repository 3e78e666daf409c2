"""Commands take a live source in place of a file."""

from tests.commands import run
from tests.ingest.sources.netbox_server import TOKEN
from tests.oracle import close_to


def test_a_route_over_netbox(netbox, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_NETBOX_TOKEN", TOKEN)
    london, paris = netbox.site("London"), netbox.site("Paris")
    netbox.circuit("near", london, paris, 400, commit_rate=10**7, tags=["gold"])
    netbox.circuit("wide", london, paris, 900, commit_rate=10**8)
    question = ["route", f"netbox+{netbox.url}", "London", "Paris", "10GB", "--nodes", "sites"]
    assert run(*question, "--json").json()["time"] == close_to(0.8 + 900 * 5e-6)
    assert run(*question, "--tag", "gold", "--json").json()["links"] == ["carrier:near"]
    shown = run("inspect", f"netbox+{netbox.url}", "--nodes", "sites")
    assert shown.code == 0
    assert "netbox" in shown.out
