"""Every route, documented or not, needs a token, and a read-only token changes nothing."""

import re
import socket

import httpx
import pytest

from quickroute.model.errors import InputError
from quickroute.server.endpoints import page

pytest_plugins = ["tests.service.harness"]

OPEN = {"/", "/docs", "/healthz", "/readyz", "/openapi.json", "/static/{name:path}"}
QUESTIONS = "route routes profile alternatives backup split matrix hammocks"
QUESTIONS += " pair failures exposure plan-exposure upgrades quote most usage utilization impact"
POSTED_QUESTIONS = {f"/v1/networks/{{name}}/{question}" for question in QUESTIONS.split()}


@pytest.fixture(scope="module")
def routes(deployment):
    paths = deployment.http.get("/openapi.json").json()["paths"]
    found = {(method.upper(), path) for path in paths for method in paths[path]}
    assert {("PATCH", "/v1/plans/{name}"), ("PUT", "/v1/networks/{name}")} < found
    return found | {(method, it.path) for it in page.router.routes for method in it.methods}


def send(deployment, method, path, token=None, name="x"):
    url = deployment.url + re.sub(r"{[\w:]+}", name, path)
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return deployment.http.send(httpx.Request(method, url, headers=headers))


def test_only_the_health_checks_and_the_pages_files_are_open(deployment, routes):
    revoked = deployment.client.create_token("former")
    deployment.client.revoke_token(revoked.id)
    for token in (None, revoked.token):
        for method, path in routes:
            status = send(deployment, method, path, token, "main.js").status_code
            assert status == (200 if path in OPEN else 401), (method, path)


def test_the_document_says_which_routes_need_a_token(deployment):
    for path, operations in deployment.http.get("/openapi.json").json()["paths"].items():
        for operation in operations.values():
            assert bool(operation["security"]) == (path not in OPEN), path


@pytest.mark.parametrize("called", ["matrix", "routes", "backup", "quote"])
def test_no_name_makes_a_write_look_like_a_question(deployment, routes, called):
    token = deployment.client.create_token("watcher", read_only=True).token
    for method, path in routes:
        if method != "GET" and path not in POSTED_QUESTIONS:
            assert send(deployment, method, path, token, called).status_code == 403, (method, path)


@pytest.mark.parametrize("path", ["..%2Fapp.py", "%2E%2E/example.csv", "%2E%2E/v1/networks"])
def test_the_open_folder_leads_nowhere_else(deployment, path):
    assert send(deployment, "GET", f"/static/{path}").status_code == 404


def test_an_upload_never_reads_a_file_that_it_names(deployment, name, tmp_path):
    (private := tmp_path / "private.csv").write_text("source,target,capacity,delay\nA,B,1,1\n")
    address = f"/v1/networks/{name}"
    job = deployment.http.put(address, params={"filename": str(private)}, content=str(private))
    with pytest.raises(InputError):
        deployment.client.wait(job.json()["id"])
    assert deployment.http.get(address).status_code == 404


def test_by_default_the_api_takes_no_host_from_a_caller(api, shared_grid):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        plan = {"name": "n", "network": shared_grid, "source": "0.0", "target": "5.5", "size": 1}
        sync = {"network": "n", "every": "1h", "source": {"kind": "netbox", "url": url}}
        for path, body in (("/v1/plans", plan | {"webhook": url}), ("/v1/syncs", sync)):
            assert "may not connect" in api.post(path, json=body).json()["detail"]
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
