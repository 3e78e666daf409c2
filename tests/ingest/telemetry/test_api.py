"""What a real Prometheus cannot be made to do: other servers' answers, and a view of requests."""

import io
import json
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import pytest

import quickroute as qr
from quickroute.ingest.telemetry import prometheus_api
from quickroute.ingest.telemetry.reading import take_reading
from quickroute.ingest.telemetry.snapshot import read_telemetry
from quickroute.ingest.telemetry.source import describe_telemetry

HEADER = "id,source,target,capacity,delay,source_interface,target_interface\n"
NOW = datetime(2031, 1, 6, 12, tzinfo=UTC)


def answer(*nodes, **more):
    found = [{"metric": {"instance": it, "device": "e"}, "value": [0, "1"]} for it in nodes]
    return {"status": "success", "data": {"result": found}, **more}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.server.requests.append((self.headers, form))
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(answer() if "step" in form else self.server.body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as made:
        made.requests, made.status, made.body = [], 200, answer("A", "B")
        made.url = f"http://127.0.0.1:{made.server_port}"
        threading.Thread(target=made.serve_forever, args=(0.01,)).start()
        yield made
        made.shutdown()


def read(server, rows="l,A,B,1Gbps,1ms,e,e", **options):
    return read_telemetry(server.url, qr.read(io.StringIO(HEADER + rows)), preset="node", **options)


@pytest.mark.slow
def test_ten_thousand_links_take_a_handful_of_queries(server):
    server.body = answer(*(f"{end}{n}" for n in range(10_000) for end in "ab"))
    rows = "\n".join(f"l{n},a{n},b{n},1Gbps,1ms,e,e" for n in range(10_000))
    assert read(server, rows).report["measured"] == 20_000
    assert len(server.requests) == 11


def test_a_long_history_comes_in_parts_that_prometheus_allows(server):
    read(server, history_days=56)
    parts = [form for _, form in server.requests if "step" in form]
    points = [(int(it["end"]) - int(it["start"])) // 300 + 1 for it in parts]
    assert points == [11_000, 56 * 288 - 11_000]


@pytest.mark.parametrize("sign", [{"warnings": ["store 2 is away"]}, {"isPartial": True}])
def test_a_partial_answer_is_no_answer(server, sign):
    server.body |= sign
    with pytest.raises(qr.ServiceUnavailable, match="only part of the load"):
        read(server)
    form = server.requests[0][1]
    assert (form["partial_response"], form["deny_partial_response"]) == ("false", "1")


def test_a_remark_on_the_query_is_not_a_partial_answer(server):
    server.body["warnings"] = ["PromQL info: metric might not be a counter"]
    assert read(server).report["measured"] == 2


@pytest.mark.parametrize(
    ("secrets", "header", "value"),
    [
        ({"token": "s3cret"}, "Authorization", "Bearer s3cret"),
        ({"user": "me", "password": "s3cret"}, "Authorization", "Basic bWU6czNjcmV0"),
        ({"tenant": "s3cret"}, "X-Scope-OrgID", "s3cret"),
    ],
)
def test_a_secret_is_sent_and_never_shown(server, secrets, header, value):
    source = describe_telemetry({"url": server.url, "preset": "node", **secrets})
    take_reading(source, qr.read(io.StringIO(HEADER + "l,A,B,1Gbps,1ms,e,e")), NOW)
    assert {headers[header] for headers, _ in server.requests} == {value}
    assert "s3cret" not in source.model_dump_json() + repr(source)
    assert describe_telemetry(source.model_dump() | secrets) == source


@pytest.mark.parametrize(
    ("status", "body", "error", "words"),
    [
        (401, {}, qr.InputError, "QUICKROUTE_TELEMETRY_TOKEN"),
        (307, {}, qr.InputError, "HTTP 307. Give the address"),
        (503, {"error": "busy"}, qr.ServiceUnavailable, "busy"),
        (200, ["hello"], qr.InputError, "as Prometheus does"),
    ],
)
def test_a_refusal_says_what_to_do(server, status, body, error, words):
    server.status, server.body = status, body
    with pytest.raises(error, match=words):
        read(server)
    assert len(server.requests) == 1


def test_an_answer_has_a_limit(server, monkeypatch):
    monkeypatch.setattr(prometheus_api, "MAX_ANSWER_BYTES", 50)
    with pytest.raises(qr.InputError, match="fewer series"):
        read(server)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"url": "http://me:s3cret@127.0.0.1"}, "must not hold a user"),
        ({"url": "prometheus://127.0.0.1"}, "must look like"),
        ({"preset": None}, "give --preset"),
        ({"preset": "netflow"}, "'snmp', 'node' or 'gnmic'"),
        ({"confidence": 95}, "Write it like"),
        ({"window": "0s"}, "window"),
        ({"token": "s3cret\nmore"}, "odd character"),
        ({"password": "s3cret"}, "needs a user"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_a_bad_description_is_refused(given, words):
    with pytest.raises(qr.InputError, match=words) as refusal:
        describe_telemetry({"url": "http://127.0.0.1", "preset": "node", **given})
    assert "s3cret" not in str(refusal.value)
