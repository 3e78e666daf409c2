"""A Neo4j with too little memory: for one transaction, or in the pool that all of them share."""

from contextlib import ExitStack, contextmanager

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

    limits = "db.memory.transaction.max=24m\ndbms.memory.transaction.total.max=26m\n"
    with own_deployment(tmp_path_factory.mktemp("full"), limits) as made:
        made.start("api", "worker", "relay")
        yield made


@contextmanager
def another_client(service):
    """Gives a way to open a small transaction, which stays open until the block ends."""
    server = service.servers.neo4j
    with ExitStack() as stack:
        driver = neo4j.GraphDatabase.driver(server.uri, auth=("neo4j", server.password))
        stack.enter_context(driver)

        def hold():
            transaction = stack.enter_context(driver.session()).begin_transaction()
            transaction.run(WRITE, texts=["x"]).consume()

        yield hold


def test_a_result_that_is_too_large_to_store_fails_its_job_at_once(service):
    client = service.client
    client.upload("ring", ring(50))
    many = [*range(50)] * 40
    job = client.submit("matrix", "ring", size=1, sources=many, targets=many)
    with pytest.raises(TooLarge, match="result is too large to store"):
        client.wait(job.id)
    assert client.job(job.id).attempts == 1
    assert client.wait(client.submit("matrix", "ring", size=1, sources=[0]).id).result["times"]


@pytest.mark.parametrize(("others", "limit"), [(0, "TransactionOutOf"), (2, "is full")])
def test_a_write_that_is_too_large_is_told_so_at_either_limit(service, others, limit):
    """Each transaction takes 2 MiB of the pool at least, so with two more that runs out first."""
    with another_client(service) as hold:
        for _ in range(others):
            hold()
        with pytest.raises(TooLarge, match="larger heap") as refusal:
            service.store.database.run(WRITE, texts=[f"{it:01000}" for it in range(40_000)])
    assert limit in str(refusal.value.__cause__)


def test_a_pool_that_another_client_fills_is_a_passing_fault(service):
    relay = service.roles["relay"]
    with another_client(service) as hold:

        def all_are_refused():
            # Filled each time, as a transaction of the service may have left a gap.
            with pytest.raises(neo4j.exceptions.TransientError, match="MemoryPoolOutOfMemory"):
                [hold() for _ in range(90)]
            replies = [service.http.get(path) for path in ("/readyz", "/v1/networks")]
            assert {reply.status_code for reply in replies} == {503}
            assert "memory for transactions is full" in replies[0].json()["detail"]
            return "memory for transactions is full" in relay.output()

        eventually(all_are_refused)
        with pytest.raises(ServiceUnavailable):
            service.store.database.run(WRITE, texts=["x"] * 20_000)
    eventually(lambda: service.http.get("/v1/networks").is_success)
    assert relay.running
