"""Loading a frozen `format-*/` folder into a service, and checking that all of it is there."""

import base64
import json
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from quickroute.client import Client
from quickroute.model.api.refusals import Forbidden, Unauthorized
from quickroute.store.connections import schema
from quickroute.store.connections.keyring import key_of
from quickroute.store.records import jobs
from tests.faults.clients import stored_links
from tests.oracle import Link
from tests.service.checks import check_answer, eventually

FROZEN = Path(__file__).parent / "format-1"
WRITER = "fixture-write-token"
KEY = "fixture-encryption-key-of-format-4"


def lines(name, frozen=FROZEN):
    return [json.loads(line) for line in (frozen / name).read_text("utf-8").splitlines()]


def load_frozen_database(cypher, frozen):
    for statement in (frozen / "schema.cypher").read_text().splitlines():
        cypher(statement)
    load_frozen_records(cypher, frozen)


def load_frozen_records(cypher, frozen):
    for node in lines("nodes.jsonl", frozen):
        properties = {
            name: base64.b64decode(value["base64"]) if isinstance(value, dict) else value
            for name, value in node["properties"].items()
        }
        cypher(f"CREATE (n:{node['label']}) SET n = $properties", properties=properties)
    cypher(
        """
        UNWIND $rows AS row
        MATCH (a:NetworkNode {network: row.properties.network, id: row.source})
        MATCH (b:NetworkNode {network: row.properties.network, id: row.target})
        CREATE (a)-[l:NETWORK_LINK]->(b) SET l = row.properties
        """,
        rows=lines("links.jsonl", frozen),
    )


@contextmanager
def opening(frozen, folder, key=KEY):
    """A service on a Neo4j of its own, which was filled before any role saw it.

    It has no scheduler and allows no host, so nothing in the data comes due or is contacted.
    """
    # Not at the top, as pytest wants to be the first to import a plugin.
    from tests.service.harness import own_deployment

    with ExitStack() as stack:
        service = stack.enter_context(own_deployment(folder, token=WRITER, encryption_key=key))
        service.http.headers["Authorization"] = f"Bearer {WRITER}"
        service.client = stack.enter_context(Client(service.url, WRITER))
        load_frozen_database(service.cypher, frozen)
        service.start("api", "worker", "relay")
        eventually(lambda: service.http.get("/readyz").is_success)
        yield service


def load_in_place(service, frozen):
    """Into an emptied service, which saves starting another."""
    service.roles["relay"].kill()  # it would take a graph that is half loaded for an edit
    service.cypher("MATCH (f:QuickrouteFormat) DELETE f")
    load_frozen_records(service.cypher, frozen)
    schema.set_up(service.store.database)
    service.store.announce()


def empty(service):
    """Lose the data. The service runs on, with whatever it has cached."""
    eventually(lambda: all(job.finished for job in jobs_of(service)))
    service.cypher("MATCH (n) WHERE NOT n:QuickrouteFormat DETACH DELETE n")
    service.store.announce()


def jobs_of(service):
    return jobs.page(service.store.database, None, 500, None, None).items


def as_frozen(value, frozen):
    """`value` without the keys that later releases have added."""
    if isinstance(value, dict) and isinstance(frozen, dict):
        return {key: as_frozen(value[key], frozen[key]) for key in frozen if key in value}
    if isinstance(value, list) and isinstance(frozen, list) and len(value) == len(frozen):
        return list(map(as_frozen, value, frozen))
    return value


def frozen_links(name):
    rows = [row | row["properties"] for row in lines("links.jsonl")]
    links = (Link(*map(row.get, Link._fields)) for row in rows if row["network"] == name)
    return {link.id: link for link in links}


def decrypted(service, query, **parameters):
    """The secrets that a query finds, all of which must be under the service's key, if any."""
    keyring, stored = service.store.keyring, service.cypher(query, **parameters)
    assert {key_of(row["secret"]) for row in stored} == {keyring.first}
    return sorted(keyring.decrypt(row["secret"]) for row in stored)


def check_answers(service, with_jobs, frozen):
    for answer in lines("answers.jsonl", frozen):
        if with_jobs or not answer["path"].startswith("/v1/jobs"):
            # Format 5 has a plan's deliveries with those of its runs, which must be asked for.
            has_runs = any(item.get("booking") for item in answer["body"].get("items", ()))
            body = service.http.get(answer["path"] + "?runs=true" * has_runs).json()
            assert as_frozen(body, answer["body"]) == answer["body"], answer["path"]


def check_whole(service, with_jobs, frozen=FROZEN):
    check_answers(service, with_jobs, frozen)
    for name in ("wan", "numbers"):
        assert stored_links(service.store.database, name) == frozen_links(name)
    route = service.client.route("wan", "London", "mil", "1GB")
    check_answer(route, frozen_links("wan"), "lon", "mil", 8e9, closed={"osl"})

    with Client(service.url, "fixture-read-token") as reader, pytest.raises(Forbidden):
        reader.remove("wan", "l1")
    with Client(service.url, "fixture-revoked-token") as retired, pytest.raises(Unauthorized):
        retired.networks()
    # The API never shows these.
    for label, key, name in (("Plan", "secret", "nightly"), ("Sync", "credential", "inventory")):
        records = (it["properties"] for it in lines("nodes.jsonl") if it["label"].endswith(label))
        (secret,) = (record[key] for record in records if record["name"] == name)
        query = f"MATCH (n:Quickroute{label} {{name: $name}}) RETURN n.{key} AS secret"
        assert decrypted(service, query, name=name) == [secret]
