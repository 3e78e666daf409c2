"""A token that is limited to some networks, or to some time, gets no further."""

import io
import re
from datetime import UTC, datetime, timedelta

import pytest

from quickroute.client import Client
from quickroute.model.api.access import Caller
from quickroute.model.api.refusals import Conflict, Forbidden, NotFound, Unauthorized
from quickroute.model.errors import InputError
from quickroute.server import reach
from quickroute.server.endpoints import page
from tests.service.receivers import receiving

pytest_plugins = ["tests.service.harness"]

TABLE = "id,source,target,capacity,delay\nab,A,B,1Gbps,1ms\n"
OWN, OTHER = "tenant-own", "tenant-other"


@pytest.fixture(scope="module")
def tenants(deployment):
    """A client that is limited to OWN, and the job of OTHER, which has a record of each kind."""
    admin = deployment.client
    token = admin.create_token("tenant", networks=[OWN, "tenant-others"]).token
    with Client(deployment.url, token) as limited, receiving() as source:
        limited.upload(OWN, io.StringIO(TABLE))
        job = admin.upload(OTHER, io.StringIO(TABLE))
        admin.create_plan(OTHER, OTHER, "A", "B", "1GB")
        admin.book(OTHER, "A", "B", "1GB", id=OTHER, earliest="+1h")
        admin.create_sync(OTHER, {"kind": "netbox", "url": source.url}, cron="0 0 1 1 *")
        admin.add_telemetry(OTHER, source.url, preset="node", every="1d")
        limited.headers = {"Authorization": f"Bearer {token}"}
        yield limited, job
        admin.delete_plan(OTHER)
        for name in (OWN, OTHER):
            admin.delete(name)


def test_no_route_shows_or_changes_another_network(deployment, tenants):
    (limited, job), admin = tenants, deployment.client
    paths = deployment.http.get("/openapi.json").json()["paths"]
    routes = {(method.upper(), path) for path in paths for method in paths[path]}
    routes |= {(method, it.path) for it in page.router.routes for method in it.methods}
    source = {"kind": "netbox", "url": deployment.url}
    transfer = {"network": OTHER, "source": "A", "target": "B", "size": 1}
    bodies = {
        "/v1/jobs": transfer | {"kind": "route"},
        "/v1/plans": transfer | {"name": "intruder"},
        "/v1/syncs": {"network": OTHER, "source": source},
        "/v1/telemetry": {"network": OTHER, "source": source},
        "/v1/tokens": {"name": "intruder", "scope": "read", "networks": [OTHER]},
    }
    wider = admin.create_token(OTHER, networks=[OWN, OTHER])
    assert len(routes) > 70
    for method, path in sorted(routes):
        url = re.sub(r"{[\w:]+}", job.id if path.startswith("/v1/jobs") else OTHER, path)
        body = {} if method == "GET" else {"json": bodies.get(path, {})}
        reply = deployment.http.request(method, url, headers=limited.headers, **body)
        if method != "GET" or "{" in path:
            assert reply.status_code in (403, 404), (method, path)
        elif path not in ("/metrics", "/v1/status"):
            assert reply.is_success, path
            assert f'"{OTHER}"' not in reply.text, path
    assert admin.plan(OTHER).author == "QUICKROUTE_TOKEN"
    assert admin.revoke_token(OTHER).id == wider.id


def test_a_path_that_nobody_has_thought_about_is_refused():
    caller = Caller("id", "name", "write", frozenset({OWN}), None)
    for method, path in (("GET", "/v1/new"), ("PUT", "/v1/plans/x"), ("GET", "/v1/jobs/x/log")):
        reach.check(caller._replace(networks=None), method, path)
        with pytest.raises(Forbidden):
            reach.check(caller, method, path)


def test_its_own_network_is_all_there_and_no_hint_names_another(tenants):
    limited, _ = tenants
    assert [it.name for it in limited.networks()] == [OWN]
    assert limited.update(OWN, "ab", capacity="2Gbps") == 2
    job = limited.wait(limited.submit("route", OWN, source="A", target="B", size="1GB").id)
    assert limited.jobs(limit=1)[0].id == job.id
    limited.create_plan(OWN, OWN, "A", "B", "1GB")
    assert limited.pause_plan(OWN).paused
    assert [it.name for it in limited.plans()] == [OWN]
    with pytest.raises(Forbidden):
        limited.edit_plan(OWN, network=OTHER)
    with pytest.raises(Forbidden):
        limited.plans(network=OTHER)
    for ask in (
        limited.network("tenant-others").info,
        lambda: limited.edit_plan(OWN, network="tenant-others"),
    ):
        with pytest.raises(NotFound) as refusal:
            ask()
        assert f'"{OTHER}"' not in str(refusal.value)
    limited.delete_plan(OWN)


def test_a_token_makes_sees_and_revokes_only_what_it_covers(deployment):
    admin = deployment.client
    own = admin.create_token("team", networks=["a1", "b1"], expires="2h")
    lasting = admin.create_token("lasting", networks="a1")
    assert abs(own.expires - datetime.now(UTC) - timedelta(hours=2)) < timedelta(minutes=2)
    with Client(deployment.url, own.token) as team:
        for networks, expires in ((None, "1h"), (["a1", "c"], "1h"), ("a1", None), ("a1", "3h")):
            with pytest.raises(Forbidden, match="wider or lasts longer"):
                team.create_token("more", networks=networks, expires=expires)
        with pytest.raises(Conflict, match="wider token"):
            team.create_token("QUICKROUTE_TOKEN", networks="a1", expires="1h")
        made = team.create_token("less", networks="a1", expires=own.expires)
        assert (made.networks, made.author) == (["a1"], "team")
        assert [it.id for it in team.tokens()] == [own.id, made.id]
        with pytest.raises(NotFound):
            team.revoke_token(lasting.id)
        assert team.revoke_token("less").revoked


def test_a_token_stops_working_when_it_expires(deployment):
    token = deployment.client.create_token("expiring", expires="1h")
    with Client(deployment.url, token.token) as brief:
        brief.networks()
        query = "MATCH (t:QuickrouteToken {id: $id}) SET t.expires = timestamp() - 1"
        deployment.cypher(query, id=token.id)
        deployment.store.announce()
        with pytest.raises(Unauthorized, match="expired at"):
            brief.networks()


@pytest.mark.parametrize(
    "limits", [{"networks": []}, {"networks": "a/b"}, {"expires": "2020-01-01"}, {"expires": ""}]
)
def test_a_limit_that_makes_no_sense_makes_no_token(deployment, limits):
    with pytest.raises(InputError, match=r"networks|expiry"):
        deployment.client.create_token("senseless", **limits)
