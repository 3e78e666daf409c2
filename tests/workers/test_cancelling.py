"""Cancelling a job stops its work, on a real worker, though that work never looks up."""

import os
import socket
from contextlib import suppress

from tests.algorithms.flows.samples import grid
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]


def is_gone(pid):
    with suppress(ProcessLookupError):
        os.kill(pid, 0)
        return False
    return True


def test_a_solver_and_a_reader_are_stopped_and_their_places_are_free_again(deployment, name):
    """The two take both processes for long jobs, and neither reports any progress."""
    client = deployment.client
    client.upload(name, grid(5))
    transfer = {"source": 6, "target": 18, "size": 10**9}  # HiGHS is long at this one
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(90)
        source = {"kind": "netbox", "url": f"http://127.0.0.1:{silent.getsockname()[1]}"}
        sync = {"network": f"{name}-live", "source": source, "every": "1d"}
        deployment.http.post("/v1/syncs", json=sync).raise_for_status()
        solving = client.submit("split", name, **transfer, model="full-rate", time_limit=600).id
        reader, _ = silent.accept()
        ids = [solving, client.jobs(network=sync["network"])[0].id]
        begun = [
            eventually(lambda id=id: deployment.events("worker", "job begun", job=id)) for id in ids
        ]
        waiting = client.submit("split", name, **transfer).id
        assert client.job(waiting).state == "queued"

        assert [client.cancel(id).state for id in ids] == ["cancelled"] * 2
        eventually(lambda: all(is_gone(entry["pid"]) for [entry] in begun), 30)
        with reader:
            reader.settimeout(10)
            while reader.recv(4096):  # until the reader's own process has gone too
                pass
    client.delete_sync(sync["network"])
    assert client.wait(waiting).result["parts"]
    assert [(client.job(id).state, client.job(id).attempts) for id in ids] == [("cancelled", 1)] * 2
    assert all(deployment.events("worker", "job ended", job=id, exits=True) for id in ids)
