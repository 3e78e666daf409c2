"""Tokens, problem documents, limits, health and metrics."""

import re

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from quickroute.client import Client
from quickroute.model.api.refusals import Unauthorized
from quickroute.model.errors import InputError
from quickroute.store.connections import schema
from tests.server.test_access import POSTED_QUESTIONS

pytest_plugins = ["tests.service.harness"]

ROUTE = "/v1/networks/grid/route?source=0.0&target=5.5"


def operations(deployment):
    paths = deployment.http.get("/openapi.json").json()["paths"]
    found = [(method.upper(), path) for path in paths for method in paths[path]]
    assert len(found) > 20
    return found


def status_of(deployment, method, path, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    request = httpx.Request(method, deployment.url + re.sub(r"{\w+}", "x", path), headers=headers)
    return deployment.http.send(request).status_code


@pytest.mark.parametrize("authorization", [None, "Bearer", "Bearer wrong", "Basic YTpi"])
def test_every_route_but_the_health_checks_needs_a_token(deployment, authorization):
    for method, path in operations(deployment):
        expected = 200 if path in ("/healthz", "/readyz") else 401
        assert status_of(deployment, method, path, authorization) == expected, (method, path)


def test_a_read_only_token_can_only_ask(deployment, shared_grid):
    token = deployment.client.create_token("dashboard", read_only=True).token
    for method, path in operations(deployment):
        asks = method == "GET" or path in POSTED_QUESTIONS
        refused = status_of(deployment, method, path, f"Bearer {token}") == 403
        assert refused == (not asks or "/tokens" in path), (method, path)
    with Client(deployment.url, token) as reader:
        assert reader.times(shared_grid, ["0.0"], ["0.0"], 1).tolist() == [[0]]


def test_a_token_works_and_stops_working_at_once_in_every_process(deployment, shared_grid):
    deployment.second.route(shared_grid, "0.0", "5.5", 1)
    token = deployment.client.create_token("brief")
    with Client(deployment.roles["second"].url, token.token) as client:
        client.route(shared_grid, "0.0", "5.5", 1)
        assert deployment.client.revoke_token("brief").id == token.id
        with pytest.raises(Unauthorized):
            client.route(shared_grid, "0.0", "5.5", 1)


def test_no_secret_is_stored_listed_or_logged(deployment):
    secrets = [deployment.client.create_token("kept").token, deployment.token]
    secrets.append(deployment.servers.neo4j.password)
    texts = [process.log.read_text() for process in deployment.roles.values()]
    texts += [deployment.http.get("/v1/tokens").text]
    texts += [str(deployment.cypher("MATCH (t:QuickrouteToken) RETURN properties(t)"))]
    assert "kept" in texts[-1]
    assert not [secret for secret in secrets for text in texts if secret in text]


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "words"),
    [
        ("GET", ROUTE, None, 422, "size: Field required"),
        ("GET", f"{ROUTE}&size=lots", None, 422, "not a number"),
        ("GET", f"{ROUTE}&size=1&avoid_link=e0.0", None, 422, "avoid_link"),
        ("GET", f"{ROUTE}&size=1&method=indx", None, 422, 'Did you mean "index"'),
        ("GET", "/v1/networks/gird", None, 404, 'Did you mean "grid"'),
        ("GET", "/v1/nothing", None, 404, "Not Found"),
        ("GET", "/v1/jobs/0", None, 404, "No job"),
        ("GET", "/v1/jobs?limit=0", None, 422, "limit"),
        ("PATCH", "/v1/jobs", None, 405, "Not Allowed"),
        ("POST", "/v1/jobs", b"{", 422, "JSON"),
        ("POST", "/v1/jobs", b'{"kind": "import", "network": "grid"}', 422, "import"),
        ("POST", "/v1/networks/grid/changes", b'{"changes": []}', 422, "at least 1"),
        ("POST", "/v1/tokens", b'{"name": "\\ud800", "scope": "read"}', 422, "name"),
        ("PUT", "/v1/networks/a b", b"x", 422, "cannot name a network"),
        ("PUT", "/v1/networks/new", b"", 422, "empty"),
        ("PUT", "/v1/networks/new?format=doc", b"x", 422, "--format"),
    ],
)
def test_errors_are_problem_documents(deployment, shared_grid, method, path, body, status, words):
    headers = {"Content-Type": "application/json"}
    response = deployment.http.request(method, path, content=body, headers=headers)
    assert response.headers["Content-Type"] == "application/problem+json"
    problem = response.json()
    assert response.status_code == problem["status"] == status
    assert words in problem["detail"]
    assert problem["type"]
    assert problem["title"]


def test_json_is_read_whatever_type_curl_gives_it(deployment, shared_grid):
    body = b'{"kind": "route", "network": "grid", "source": "0.0", "target": "5.5", "size": 1}'
    for headers in ({}, {"Content-Type": "application/x-www-form-urlencoded"}):
        assert deployment.http.post("/v1/jobs", content=body, headers=headers).status_code == 202


def test_limits_are_refused_in_words(deployment, shared_grid):
    for body in (bytes(3_000_001), iter([bytes(1_000_000)] * 3 + [b"x"])):  # declared, streamed
        response = deployment.http.put("/v1/networks/huge", content=body)
        assert response.status_code == 413
        assert "QUICKROUTE_MAX_UPLOAD_BYTES" in response.text
    transfers = [{"source": "0.0", "target": "0.1", "size": 1}] * 1001
    response = deployment.http.post("/v1/networks/grid/routes", json={"transfers": transfers})
    assert response.status_code == 413
    assert "as a job" in response.text


def test_metrics_count_requests_and_show_networks(deployment, shared_grid):
    def samples():
        families = text_string_to_metric_families(deployment.http.get("/metrics").text)
        return {
            (it.name, *sorted(it.labels.values())): it.value for f in families for it in f.samples
        }

    routes = ("quickroute_request_seconds_count", "/v1/networks/{name}/route", "200", "GET")
    before = samples().get(routes, 0)
    deployment.client.route(shared_grid, "0.0", "5.5", 1)
    after = samples()
    assert after[routes] == before + 1
    assert after["quickroute_network_links", "grid"] == 60
    assert after["quickroute_jobs", "done"] >= 1


def test_an_older_format_is_migrated_and_a_newer_one_refused(deployment, monkeypatch):
    database, steps, now = deployment.store.database, [], schema.FORMAT
    try:
        with monkeypatch.context() as next_release:
            next_release.setattr(schema, "FORMAT", now + 1)
            next_release.setitem(schema.MIGRATIONS, now, steps.append)
            schema.set_up(database)
            schema.set_up(database)
        assert len(steps) == 1
        with pytest.raises(InputError, match=f"format {now + 1}"):
            schema.set_up(database)
    finally:
        deployment.cypher("MATCH (f:QuickrouteFormat) SET f.version = $now", now=now)
