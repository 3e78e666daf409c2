"""A Neo4j that has too little memory for what it is asked to store."""

import pytest

from quickroute.model.api.refusals import TooLarge
from tests.networks import ring

pytest_plugins = ["tests.service.harness"]


def test_a_result_that_is_too_large_to_store_fails_its_job_at_once(servers, tmp_path):
    # Not at the top, as pytest wants to be the first to import a plugin.
    from tests.service.harness import own_deployment

    with own_deployment(tmp_path, "db.memory.transaction.max=8m\n") as service:
        service.start("api", "worker", "relay")
        client = service.client
        client.upload("ring", ring(50))
        many = [*range(50)] * 36
        job = client.submit("matrix", "ring", size=1, sources=many, targets=many)
        with pytest.raises(TooLarge, match="result is too large to store"):
            client.wait(job.id)
        assert client.job(job.id).attempts == 1
        assert client.wait(client.submit("matrix", "ring", size=1, sources=[0]).id).result["times"]
