"""Roles start together, so several may set up the schema at once."""

import time
from concurrent.futures import ThreadPoolExecutor

import neo4j
import pytest

from quickroute.store.connections import schema

pytest_plugins = ["tests.service.harness"]

CREATE = "CREATE CONSTRAINT quickroute_sync FOR (n:QuickrouteSync) REQUIRE n.name IS UNIQUE"


@pytest.mark.parametrize("ending", ["commit", "rollback"])
def test_a_constraint_that_another_role_is_making_is_waited_for(deployment, ending):
    server = deployment.servers.neo4j
    deployment.cypher("DROP CONSTRAINT quickroute_sync")
    with (
        ThreadPoolExecutor() as pool,
        neo4j.GraphDatabase.driver(server.uri, auth=("neo4j", server.password)) as driver,
        driver.session() as session,
    ):
        other = session.begin_transaction()
        other.run(CREATE).consume()
        ours = pool.submit(schema.set_up, deployment.store.database)
        time.sleep(1)
        waited = not ours.done()
        getattr(other, ending)()
        ours.result()
    made = deployment.cypher("SHOW CONSTRAINTS YIELD name")
    schema.set_up(deployment.store.database)  # whatever happened, other tests need it
    assert waited
    assert {"name": "quickroute_sync"} in made
