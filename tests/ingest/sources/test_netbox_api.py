"""Paging, retries and credentials, against a server that misbehaves."""

from itertools import pairwise

import pytest

from quickroute.cli.flags.live_options import read_source
from quickroute.ingest.sources import netbox_api
from quickroute.ingest.sources.live_source import describe
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.store.live_sources import read_live, read_netbox
from tests.ingest.sources.netbox_server import TOKEN, serving
from tests.oracle import SHARED, links_of, needs_shared

INTERFACES = "/api/dcim/interfaces/"


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(netbox_api, "sleep", taken.append)
    return taken


@pytest.fixture
def chain(netbox):
    """Twelve links, whose lists take several pages and are not in the order of their names."""
    site = netbox.site("Lab")
    devices = [netbox.device(f"r{number}", site) for number in range(13, 0, -1)]
    for one, other in pairwise(devices):
        netbox.cable(netbox.interface(one), netbox.interface(other), 5)
    netbox.max_page_size = 5
    return netbox


def test_paging_loses_and_repeats_nothing_while_records_are_deleted(chain):
    whole = read_netbox(chain.url, TOKEN).links
    assert len(whole) == 12
    assert chain.requests.count(INTERFACES) == 7  # five pages, the newest id, and the wireless

    def delete_what_has_been_read(path):
        if path == INTERFACES and chain.requests.count(path) > 10:
            chain.lists["dcim/interfaces"] = chain.lists["dcim/interfaces"][1:]

    chain.before_answer = delete_what_has_been_read
    assert read_netbox(chain.url, TOKEN).links == whole


def test_long_lists_are_read_in_ranges_and_batches_with_nothing_lost(chain, monkeypatch):
    one, other = chain.lists["dcim/devices"][:2]
    for n in range(4):
        for device, end in zip((one, other), chain.circuit(str(n), None, None, n), strict=True):
            chain.cable(chain.interface(device), end, 1)
    chain.max_page_size = 1000
    whole = links_of(read_netbox(chain.url, TOKEN))
    monkeypatch.setattr(netbox_api, "_SHORT_LIST", 10)
    monkeypatch.setattr(netbox_api, "_IDS_A_REQUEST", 3)
    chain.requests.clear()
    assert links_of(read_netbox(chain.url, TOKEN)) == whole
    assert len(whole) == 16
    assert [chain.requests.count(path) for path in (INTERFACES, "/api/dcim/cables/")] == [6, 4]


@pytest.mark.parametrize("ignored", ["id__gt", "ordering"])
def test_a_server_that_does_not_page_by_id_is_refused(chain, ignored):
    chain.ignored_parameters = [ignored]
    with pytest.raises(InputError, match="records could be lost"):
        read_netbox(chain.url, TOKEN)


def test_no_request_goes_to_a_server_that_a_next_link_or_a_redirect_names(chain):
    with serving() as other:
        chain.next_url = other.url
        assert len(read_netbox(chain.url, TOKEN).links) == 12
        chain.before_answer = lambda path: (302, {"Location": other.url + path}, "")
        with pytest.raises(InputError, match=f"redirects to {other.url}"):
            read_netbox(chain.url, TOKEN)
        assert other.requests == []


def test_passing_trouble_is_retried(chain, pauses):
    troubles = [(429, {"Retry-After": "7"}, ""), (None, {}, ""), (502, {}, "Bad gateway")]
    chain.before_answer = lambda path: path == "/api/dcim/cables/" and troubles and troubles.pop()
    assert len(read_netbox(chain.url, TOKEN).links) == 12
    assert pauses == [0.25, 0.5, 7]


def test_lasting_trouble_is_an_outage(chain, pauses):
    chain.before_answer = lambda path: (503, {}, "")
    with pytest.raises(ServiceUnavailable, match=r"6 attempts \(HTTP 503\)"):
        read_netbox(chain.url, TOKEN)
    assert len(chain.requests) == len(pauses) + 1 == 6


@pytest.mark.parametrize(
    ("token", "message"),
    [(None, "QUICKROUTE_NETBOX_TOKEN"), ("hush", "refuses the token"), ("hu\nsh", "odd character")],
)
def test_a_bad_token_is_named_but_not_shown(chain, token, message):
    with pytest.raises(InputError, match=message) as caught:
        read_netbox(chain.url, token)
    assert "hu" not in str(caught.value)


def test_a_refusal_that_quotes_the_token_does_not_show_it(chain):
    chain.before_answer = lambda path: (403, {}, f'{{"detail": "No {TOKEN}\\u001b here"}}')
    with pytest.raises(InputError, match='HTTP 403: "No … here"'):
        read_netbox(chain.url, TOKEN)


def test_a_version_2_token_is_sent_as_a_bearer(chain):
    chain.authorization = "Bearer nbt_key.secret"
    assert len(read_netbox(f"{chain.url}/api/", "nbt_key.secret\n").links) == 12


def test_something_other_than_netbox_is_told_apart(chain):
    with pytest.raises(InputError, match=r"HTTP 404.*home page"):
        read_netbox(f"{chain.url}/dcim/devices", TOKEN)
    chain.before_answer = lambda path: (200, {}, "<html>Sign in</html>")
    with pytest.raises(InputError, match=r"did not answer as NetBox 3\.3"):
        read_netbox(chain.url, TOKEN)


@needs_shared
def test_the_answers_of_an_old_netbox_are_not_misread(chain):
    old = (SHARED / "data/netbox/interfaces_2.json").read_text()
    chain.before_answer = lambda path: path == INTERFACES and (200, {}, old)
    with pytest.raises(InputError, match="NetBox's version"):
        read_netbox(chain.url, TOKEN)


def test_a_description_survives_json_and_keeps_its_token_out(chain):
    source = describe({"kind": "netbox", "url": chain.url, "token": TOKEN, "site": "lab"})
    stored = source.model_dump(mode="json")
    assert TOKEN not in f"{source} {source!r} {stored} {source.model_dump_json()}"
    assert describe(stored | {"token": TOKEN}) == source
    network = read_live(source)
    assert len(network.links) == 12
    assert TOKEN not in f"{network.name} {network.report}"


def test_a_description_stores_later_options_only_if_they_are_given():
    source = {"kind": "netbox", "url": "http://localhost"}
    gaps = {"default_capacity": None, "default_delay": None, "skip_incomplete": False}
    first = source | gaps | {"site": [], "tag": [], "nodes": "devices"}
    assert describe(first).model_dump(mode="json") == first
    later = first | {"map": {"delay": "latency"}, "delay_unit": "ms", "strict": True}
    assert describe(later).model_dump(mode="json") == later


def test_an_argument_names_netbox_and_the_environment_has_the_token(chain, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_NETBOX_TOKEN", TOKEN)
    assert len(read_source(f"netbox+{chain.url}", {"site": ["lab"]}).links) == 12


@pytest.mark.parametrize(
    ("argument", "options", "message"),
    [
        ("netbox://HOST", {}, r"netbox\+https://"),
        ("netbox+ftp://HOST", {}, "must look like"),
        ("netbox+http://HOST?token=hush", {}, "must look like"),
        ("netbox+http://HOST:port", {}, "must look like"),
        ("netbox+http://me:hush@HOST", {}, "must not hold a user or password"),
        ("netbox+http://HOST", {"nodes": "racks"}, "'devices' or 'sites'"),
        ("netbox+http://HOST", {"sheet": "1"}, "--sheet does not apply to a NetBox"),
        ("bolt://me:hush@HOST", {}, "must not hold a user or password"),
        ("bolt://HOST/movies", {}, "--database"),
        ("bolt://HOST", {"map": ["speed"]}, "must be ROLE=COLUMN"),
        ("bolt://HOST", {"site": ["lab"]}, "--site does not apply to a Neo4j"),
        ("wan.csv", {"node_label": ["Router"]}, "--node-label is for a live source"),
    ],
)
def test_a_bad_argument_is_refused_before_any_request(netbox, argument, options, message):
    with pytest.raises(InputError, match=message) as caught:
        read_source(argument.replace("HOST", netbox.url.removeprefix("http://")), options)
    assert "hush" not in str(caught.value)
    assert netbox.requests == []
