"""Users' text stays text in Cypher, Redis, logs, the terminal and exported tables."""

import csv
import io
import json
import re
from itertools import pairwise
from urllib.parse import quote

import pytest
import redis

import quickroute as qr
from tests.commands import run
from tests.networks import network_of
from tests.oracle import Link

pytest_plugins = ["tests.service.harness"]

MARK = "zqzq"
TEXTS = [
    f"{MARK}'}}) SET n.broken = true RETURN n",
    f'{MARK}"` $name {{id}} \\u0060 %s',
    f'{MARK}\r\n{{"message": "forged"}}\u2028.',
    f"{MARK}\x1b[2J\x9b31m\u202e.",
    f"{MARK}:*?[a]",
    f"=SUM(1,{MARK})",
    f"@{MARK}",
    f"+{MARK}",
    f"-{MARK}",
]


@pytest.fixture
def chain(deployment, name):
    """A stored path whose nodes and links have those names."""
    links = [Link(start, start, end, 10.0, 1.0) for start, end in pairwise(TEXTS)]
    deployment.client.upload(name, network_of(links))
    return deployment.client.network(name)


def test_text_comes_back_from_neo4j_and_reaches_no_redis_key_or_log_line(deployment, name, chain):
    client = deployment.client
    for text in TEXTS[:-1]:
        chain.update(text, capacity=20)
        assert client.revoke_token(client.create_token(text).id).name == text
        assert client.jobs(network=text) == []
        for path in ("networks", "jobs", "plans"):
            assert deployment.http.get(f"/v1/{path}/{quote(text, safe='')}").status_code == 404
    ends = {"source": TEXTS[0], "target": TEXTS[-1], "size": 20}
    job = client.submit("route", name, idempotency_key=TEXTS[0] + name, **ends)
    answer = client.wait(job.id).result
    assert (answer["nodes"], answer["links"], answer["capacity"]) == (TEXTS, TEXTS[:-1], 20)
    stored = deployment.cypher(
        "MATCH (n:NetworkNode {network: $name}) RETURN n.id AS id", name=name
    )
    assert sorted(row["id"] for row in stored) == sorted(TEXTS)
    assert not deployment.cypher("MATCH (n) WHERE n.broken RETURN n")

    deployment.manifest(name)
    keys = deployment.cache.keys() + redis.Redis.from_url(deployment.servers.redis.url(0)).keys()
    assert keys
    assert not [key for key in keys if MARK.encode() in key or name.encode() in key]

    assert deployment.events("api", "request", path=f"/v1/networks/{TEXTS[2]}")
    for role in deployment.roles.values():
        for line in role.log.read_text().splitlines():
            assert "forged" not in line or json.loads(line)["message"] != "forged"
            assert MARK not in line or (line.isprintable() and json.loads(line))


def test_text_cannot_steer_the_terminal(deployment, name, chain, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)
    chain.remove(TEXTS[3])
    chain.restore(TEXTS[3])
    ends = (f"@{name}", TEXTS[0], TEXTS[4])
    for command in (
        ("route", *ends, 1),
        ("route", *ends, 1, "--json"),
        ("route", f"@{name}", TEXTS[3] + "?", TEXTS[0], 1),
        ("profile", *ends),
        ("alternatives", *ends, 1),
        ("split", *ends, 1),
        ("networks", "history", name),
    ):
        outcome = run(*command)
        assert MARK in outcome.out + outcome.err, command
        assert not re.search("[\x1b\x9b\u202e]", outcome.out + outcome.err), command


@pytest.mark.parametrize("format", ["csv", "json"])
def test_an_export_to_a_terminal_is_escaped(format):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    qr.write(network_of([Link("l", TEXTS[3], "Köln", 1.0, 1.0)]), shown := Terminal(), format)
    assert "Köln" in shown.getvalue()
    assert not re.search("[\x1b\x9b\u202e]", shown.getvalue())


def test_an_exported_table_has_no_formula_and_reads_back(deployment, name, chain):
    text = deployment.http.get(f"/v1/networks/{name}/export?format=csv").text
    cells = [cell for row in csv.reader(io.StringIO(text, newline="")) for cell in row]
    assert not [cell for cell in cells if MARK in cell and cell[0] in "=+-@"]
    network = qr.read(io.BytesIO(text.encode()))
    assert (sorted(network.nodes), sorted(network.links)) == (sorted(TEXTS), sorted(TEXTS[:-1]))
