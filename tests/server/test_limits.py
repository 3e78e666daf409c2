"""Each limit of the service gives a refusal that names it."""

import json
import time
from contextlib import suppress

import pytest

from quickroute.client import Client
from quickroute.model.api.refusals import TooFast, TooLarge
from quickroute.model.service_settings import ServiceSettings
from quickroute.server.throttle import Throttle
from quickroute.service import dispatch
from quickroute.store.records import jobs
from tests.memory import MIB, capped, needs_cap

pytest_plugins = ["tests.service.harness"]

GRID = "/v1/networks/grid"
ASKED = {"source": "0.0", "target": "5.5", "size": 1}
JOB = {"network": "grid"} | ASKED
REMOVAL = {"op": "remove", "link": "none"}
MILLION = 10**6


def many_keys():
    return dict.fromkeys(map(str, range(MILLION)), 0)


BODIES = {
    "bytes": ("/v1/jobs", lambda: b" " * (32 * MIB + 1), 413, "QUICKROUTE_MAX_REQUEST_BYTES"),
    "values": ("/v1/jobs", lambda: b"[" + b"{}," * 10 * MILLION, 413, "2,000,000 values"),
    "nesting": ("/v1/jobs", lambda: b"[" * MILLION, 422, "nested"),
    "keys": (f"{GRID}/matrix", many_keys, 422, "100 keys"),
    "keys of a plan": ("/v1/plans", many_keys, 422, "100 keys"),
    "keys of a sync": ("/v1/syncs", many_keys, 422, "100 keys"),
    "faults": (f"{GRID}/matrix", lambda: {"size": 1, "sources": [None] * MILLION}, 422, "sources"),
    "faults in a plan": ("/v1/plans", lambda: {"avoid_nodes": [None] * MILLION}, 422, "1000"),
    "changes": (f"{GRID}/changes", lambda: {"changes": [REMOVAL] * 100_001}, 422, "100000"),
    "routes": (f"{GRID}/routes", lambda: {"transfers": [ASKED] * 100_001}, 422, "100000"),
    "matrix": (
        f"{GRID}/matrix",
        lambda: {"size": 1, "sources": ["0.0"] * 50_000, "targets": ["0.0"] * 50_000},
        413,
        "250,000",
    ),
    "avoided": (
        "/v1/jobs",
        lambda: JOB | {"kind": "route", "avoid_links": ["e0.0"] * 10_001},
        422,
        "10000",
    ),
    "solver": ("/v1/jobs", lambda: JOB | {"kind": "split", "time_limit": 3601}, 422, "3600"),
}


@needs_cap
@pytest.mark.parametrize("case", BODIES)
def test_a_body_past_a_limit_is_refused_under_a_memory_cap(api, shared_grid, case):
    path, make, status, words = BODIES[case]
    body = make()
    assert api.get(f"{GRID}/route", params=ASKED).is_success
    with capped(api.process.pid, 300 * MIB):
        response = api.post(path, content=body if isinstance(body, bytes) else json.dumps(body))
    assert response.status_code == status
    assert words in response.json()["detail"]


@pytest.mark.parametrize(
    ("verb", "more", "status", "words"),
    [
        ("alternatives", {"k": 1001}, 422, "1 to 1000"),
        ("split", {"time_limit": 16}, 413, "as a job"),
    ],
)
def test_a_question_past_a_limit_is_refused(api, shared_grid, verb, more, status, words):
    response = api.get(f"{GRID}/{verb}", params=ASKED | more)
    assert response.status_code == status
    assert words in response.json()["detail"]


def test_a_matrix_too_large_for_a_job_fails_it(deployment, shared_grid):
    ends = ["0.0"] * 2001
    job = deployment.client.submit("matrix", shared_grid, sources=ends, targets=ends, size=1)
    with pytest.raises(TooLarge, match="4,000,000"):
        deployment.client.wait(job.id)


def test_a_full_queue_refuses_jobs_until_there_is_room(deployment, strict_api, shared_grid):
    def submit():
        return strict_api.post("/v1/jobs", json=JOB | {"kind": "route"})

    unserved = jobs.Submission("route", shared_grid, "{}", "a queue that no worker reads")
    waiting = [jobs.submit(deployment.store.database, unserved, None, 100) for _ in range(2)]
    try:
        response = submit()
    finally:
        for job in waiting:
            deployment.client.cancel(job.id)
    assert (response.status_code, response.headers["Retry-After"]) == (503, "1")
    assert "2 jobs are waiting" in response.text
    assert submit().status_code == 202


def test_a_bucket_holds_one_second_and_refills_evenly():
    throttle = Throttle(4)

    def admitted(now, caller="a"):
        count = 0
        with suppress(TooFast):
            while count < 100:
                throttle.admit(caller, now)
                count += 1
        return count

    assert [admitted(now) for now in (0, 0.125, 0.25, 0.75, 60)] == [4, 0, 1, 2, 4]
    assert admitted(60, "b") == 4


def test_a_token_that_is_too_fast_is_slowed_alone(deployment, strict_api, shared_grid):
    token = deployment.client.create_token("hasty", read_only=True)
    headers, started = {"Authorization": f"Bearer {token.token}"}, time.monotonic()
    responses = [strict_api.get("/v1/nothing", headers=headers) for _ in range(60)]
    refused = [response for response in responses if response.status_code == 429]
    assert 5 <= len(responses) - len(refused) <= 5 + 5 * (time.monotonic() - started)
    assert refused[0].headers["Retry-After"] == "1"
    assert "QUICKROUTE_MAX_REQUESTS_PER_SECOND" in refused[0].json()["detail"]
    assert strict_api.get("/v1/networks").is_success
    with Client(str(strict_api.base_url), token.token) as patient:
        assert all(patient.route(shared_grid, **ASKED).links for _ in range(3))


def test_celery_takes_json_only():
    from kombu import serialization
    from kombu.exceptions import ContentDisallowed

    app = dispatch.make_app(ServiceSettings(redis_url="redis://127.0.0.1:1"))
    accepted = serialization.prepare_accept_content(app.conf.accept_content)
    assert accepted == {"application/json"}
    kind, encoding, body = serialization.dumps([1], "pickle")
    with pytest.raises(ContentDisallowed):
        serialization.loads(body, kind, encoding, accept=accepted)
