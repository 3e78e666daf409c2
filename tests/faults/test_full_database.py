"""A Neo4j with too little memory: for one transaction, or in the pool that all of them share."""

from contextlib import ExitStack

import neo4j
import pytest

from quickroute.model.api.refusals import TooLarge
from quickroute.model.errors import ServiceUnavailable
from tests.networks import ring
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]

WRITE = "UNWIND $texts AS text CREATE (:Theirs {text: text})"


@pytest.fixture(scope="module")
def service(servers, tmp_path_factory):
    # Not at the top, as pytest wants to be the first to import a plugin.
    from tests.service.harness import own_deployment

    limits = "db.memory.transaction.max=20m\ndbms.memory.transaction.total.max=20m\n"
    with own_deployment(tmp_path_factory.mktemp("full"), limits) as made:
        made.start("api", "worker", "relay")
        yield made


def fill(driver, stack):
    """Leave transactions open until there is no room for even the smallest."""
    with pytest.raises(neo4j.exceptions.TransientError, match="MemoryPoolOutOfMemory"):  # noqa: PT012
        for _ in range(90):
            transaction = stack.enter_context(driver.session()).begin_transaction()
            transaction.run(WRITE, texts=["x"]).consume()


def test_a_result_that_is_too_large_to_store_fails_its_job_at_once(service):
    client = service.client
    client.upload("ring", ring(50))
    many = [*range(50)] * 40
    job = client.submit("matrix", "ring", size=1, sources=many, targets=many)
    with pytest.raises(TooLarge, match="result is too large to store"):
        client.wait(job.id)
    assert client.job(job.id).attempts == 1
    assert client.wait(client.submit("matrix", "ring", size=1, sources=[0]).id).result["times"]


def test_a_write_that_fills_the_pool_by_itself_is_too_large(service):
    with pytest.raises(TooLarge, match="larger heap") as refusal:
        service.store.database.run(WRITE, texts=[f"{it:01000}" for it in range(40_000)])
    assert isinstance(refusal.value.__cause__, ServiceUnavailable)


def test_a_pool_that_another_client_fills_is_a_passing_fault(service):
    server, relay = service.servers.neo4j, service.roles["relay"]
    with ExitStack() as stack:
        driver = neo4j.GraphDatabase.driver(server.uri, auth=("neo4j", server.password))
        stack.enter_context(driver)

        def all_are_refused():
            fill(driver, stack)  # again, as a transaction of the service may have left a gap
            replies = [service.http.get(path) for path in ("/readyz", "/v1/networks")]
            assert {reply.status_code for reply in replies} == {503}
            assert "memory for transactions is full" in replies[0].json()["detail"]
            return "memory for transactions is full" in relay.output()

        eventually(all_are_refused)
        with pytest.raises(ServiceUnavailable):
            service.store.database.run(WRITE, texts=["x"] * 20_000)
    eventually(lambda: service.http.get("/v1/networks").is_success)
    assert relay.running
