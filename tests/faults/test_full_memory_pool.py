"""The memory that all of Neo4j's transactions share, filled by another client or by us."""

from contextlib import ExitStack

import neo4j
import pytest

from quickroute.model.api.refusals import TooLarge
from quickroute.model.errors import ServiceUnavailable
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]

WRITE = "UNWIND $texts AS text CREATE (:Theirs {text: text})"


def fill(driver, stack):
    """Leave transactions open until there is no room for even the smallest."""
    with pytest.raises(neo4j.exceptions.TransientError, match="MemoryPoolOutOfMemory"):  # noqa: PT012
        for _ in range(90):
            transaction = stack.enter_context(driver.session()).begin_transaction()
            transaction.run(WRITE, texts=["x"]).consume()


def test_a_pool_that_another_client_fills_is_a_passing_fault(servers, tmp_path):
    # Not at the top, as pytest wants to be the first to import a plugin.
    from tests.service.harness import own_deployment

    with own_deployment(tmp_path, "dbms.memory.transaction.total.max=32m\n") as service:
        service.start("api", "relay")
        server, relay, database = (
            service.servers.neo4j,
            service.roles["relay"],
            service.store.database,
        )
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
                database.run(WRITE, texts=["x"] * 20_000)
        eventually(lambda: service.http.get("/v1/networks").is_success)
        assert relay.running

        with pytest.raises(TooLarge, match="larger heap"):
            database.run(WRITE, texts=[f"{number:01000}" for number in range(40_000)])
