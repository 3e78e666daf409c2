"""Secrets are stored encrypted, and one whose key is missing is kept until the key is back."""

import io
from zipfile import ZipFile

import pytest

from quickroute.model.errors import InputError
from quickroute.store import backups
from quickroute.store.connections.keyring import Keyring, Undecryptable
from tests.service.checks import eventually
from tests.service.receivers import receiving

pytest_plugins = ["tests.service.harness"]

TABLE = "id,source,target,capacity,delay\nab,A,B,8Gbps,1ms\nslow,A,B,1Gbps,1ms\n"
FOREIGN = Keyring(["the key of some other service, which ours lacks"])


@pytest.fixture
def hooked(deployment, name):
    """A plan with a webhook, and its receiver. The network has a sync and telemetry too."""
    client = deployment.client
    client.upload(name, io.StringIO(TABLE))
    with receiving() as receiver, receiving() as source:
        plan = client.create_plan(name, name, "A", "B", "1GB", webhook=f"{receiver.url}?k=hush-1")
        netbox = {"kind": "netbox", "url": source.url, "token": "hush-2"}
        job = client.create_sync(name, netbox, cron="0 0 1 1 *").job
        client.add_telemetry(name, source.url, preset="node", every="1d", token="hush-3")
        eventually(lambda: client.job(job.id).finished)
        sent = "".join(post.headers["authorization"] for post in source.posts)
        assert ("hush-2" in sent, "hush-3" in sent) == (True, True)
        yield plan, receiver
        client.delete_plan(name)


def test_neither_neo4j_nor_a_backup_holds_one(deployment, name, hooked):
    (plan, receiver), wan = hooked, deployment.client.network(name)
    receiver.replies.append((500, {}))  # so that a delivery waits, with its copy of the secret
    terms = {"earliest": "+1h", "webhook": f"{receiver.url}?k=hush-4", "idempotency_key": "k"}
    booking = wan.book("A", "B", "1GB", **terms)
    assert wan.book("A", "B", "1GB", **terms).webhook_secret == booking.webhook_secret
    wan.cancel(booking.id)

    stored = str(deployment.cypher("MATCH (n) WHERE NOT n:QuickrouteBlob RETURN properties(n)"))
    backups.write(deployment.store, file := io.BytesIO())
    with ZipFile(file) as archive:
        saved = str([*map(archive.read, archive.namelist())])
    for text in (stored, saved):
        assert receiver.url in text
        assert not [
            it for it in ("hush-", plan.webhook_secret, booking.webhook_secret) if it in text
        ]
    post = eventually(lambda: receiver.posts)[0]
    assert post.path == "/hook?k=hush-4"
    assert post.verified(booking.webhook_secret)["type"] == "booking.ended"


def test_a_missing_key_is_named_and_loses_no_event(deployment, name, hooked):
    (plan, receiver), client = hooked, deployment.client

    def store(label, key, value):
        query = f"MATCH (n:Quickroute{label} {{name: $name}}) SET n.{key} = $value"
        deployment.cypher(query, name=name, value=value)

    store("Plan", "secret", FOREIGN.encrypt(plan.webhook_secret))
    store("Sync", "credential", FOREIGN.encrypt("hush-2"))
    store("Telemetry", "credential", FOREIGN.encrypt('{"token": "hush-3"}'))
    with pytest.raises(InputError, match=f"under the key {FOREIGN.first}"):
        client.wait(client.run_sync(name).id)
    assert FOREIGN.first in client.run_telemetry(name).problem

    client.remove(name, "ab")
    (waiting,) = eventually(lambda: [it for it in client.plan_deliveries(name) if it.attempts])
    assert FOREIGN.first in waiting.attempts[0].error
    client.edit_plan(name, webhook_secret=plan.webhook_secret)
    query = "MATCH (d:QuickrouteDelivery {id: $id}) SET d.due = 0 RETURN d.taken AS used"
    assert deployment.cypher(query, id=waiting.id) == [{"used": 0}]
    post = eventually(lambda: receiver.posts)[0]
    assert post.path == "/hook?k=hush-1"
    assert post.verified(plan.webhook_secret)["type"] == "plan.route_changed"


def test_a_ciphertext_that_was_altered_is_refused():
    stored = FOREIGN.encrypt("secret")
    assert FOREIGN.decrypt(stored) == "secret"
    with pytest.raises(Undecryptable, match="damaged"):
        FOREIGN.decrypt(stored[:-9] + stored[-9:][::-1])
