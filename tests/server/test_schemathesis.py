"""Requests generated from the OpenAPI document get an answer or a refusal, and never a 500."""

import os
from collections import Counter

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from schemathesis.specs.openapi.checks import response_schema_conformance

from tests.networks import network_of
from tests.server.leftovers import deleting_what_is_added
from tests.service.checks import grid

pytest_plugins = ["tests.service.harness"]

EXAMPLES = int(os.environ.get("QUICKROUTE_TEST_EXAMPLES", 5))
NAME = "fuzzed"
TRANSFER = {"network": NAME, "source": "0.0", "target": "2.2", "size": "300"}
REAL = TRANSFER | {"method": "auto", "avoid_nodes": [], "avoid_links": [], "time_limit": 0.1}
REAL |= {"link": "e0.0", "links": ["e0.0"], "start": "+1h", "end": "+2h", "at": "+1h"}


@pytest.fixture
def own_things(deployment):
    """A network, a booking and a plan called NAME. Whatever the requests leave is deleted."""
    with deleting_what_is_added(deployment):
        deployment.client.upload(NAME, network_of(grid(3).values(), unitless=False))
        deployment.client.book(NAME, "0.0", "2.2", 300, id=NAME, earliest="+1h")
        deployment.http.post("/v1/plans", json={"name": NAME} | TRANSFER).raise_for_status()
        yield
        for state in ("queued", "running"):
            for job in deployment.client.jobs(state=state, limit=500):
                if job.network.startswith(NAME):
                    deployment.http.post(f"/v1/jobs/{job.id}/cancel")


def aim(case, real):
    """Keep the request off other tests' data. If `real`, name things that exist, to get further."""
    for key, value in (case.path_parameters or {}).items():
        case.path_parameters[key] = NAME if real else f"{NAME}{value}"
    for given_values in (case.query, case.body):
        if real and isinstance(given_values, dict):
            given_values.update({key: REAL[key] for key in given_values.keys() & REAL})


def is_asked_to_retry(response):
    """A machine that is overloaded may give this, and it is the documented answer."""
    return response.status_code == 503 and "retry-after" in response.headers


def test_no_request_gets_a_server_error(api, own_things):
    schema = schemathesis.openapi.from_dict(api.get("/openapi.json").json())
    operations = [result.ok() for result in schema.get_all_operations()]
    credentials, statuses = {"Authorization": api.headers["Authorization"]}, Counter()

    def try_out(operation, mode):
        @settings(max_examples=EXAMPLES, phases=[Phase.generate])
        @given(case=operation.as_strategy(generation_mode=mode))
        def check(case):
            for real in (False, True):
                aim(case, real)
                response = case.call(str(api.base_url), headers=credentials, allow_redirects=False)
                statuses[response.status_code] += 1
                assert response.status_code < 500 or is_asked_to_retry(response), response.text
                case.validate_response(response, checks=[response_schema_conformance])

        check()

    for operation in sorted(operations, key=lambda operation: operation.method == "delete"):
        try_out(operation, schemathesis.GenerationMode.POSITIVE)
        if operation.body or operation.query:
            try_out(operation, schemathesis.GenerationMode.NEGATIVE)
    assert statuses.keys() >= {200, 201, 202, 204, 404, 422}
    assert "crashed" not in api.process.log.read_text()
